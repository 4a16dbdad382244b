package believable

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A Row is an invented row.
type Row struct {
	Fact    model.Fact
	Variant int // it is the nth row for its pattern
	Rand    Rand
	Avoid   [][]model.Value // by column, the values that would give something away
}

// NewDrawer returns a drawer whose rows all get different keys.
func (s *Survey) NewDrawer() *Drawer { return &Drawer{s, map[string]bool{}, map[Column]int{}} }

// A Drawer gives believable values to the rows of one chase.
type Drawer struct {
	s     *Survey
	taken map[string]bool // the keys of those rows, as patterns
	next  map[Column]int  // how far each column's sequence has gone
}

// Fill draws a value for each wildcard of a row. It draws again where a key would be in use.
func (d *Drawer) Fill(row *Row) {
	const tries, firstFresh = 12, 8
	pattern, r := slices.Clone(row.Fact.Values), row.Fact.Relation
	row.Avoid = d.s.valuesToAvoid(row.Fact)
	var places, all []int
	for place, v := range pattern {
		all = append(all, place)
		if v == model.Wildcard {
			places = append(places, place)
		}
	}
	keys := slices.DeleteFunc(append(slices.Clip(d.s.roles.keys[r]), all), func(key []int) bool {
		return !slices.ContainsFunc(key, func(place int) bool { return pattern[place] == model.Wildcard })
	})
	for try := 0; try < tries && places != nil; try++ {
		for _, place := range places {
			if c := (Column{r, place}); pattern[place] == model.Wildcard {
				// A second row for a pattern refers to something new, in case nothing that is there will do.
				fresh := try >= firstFresh || row.Variant == 1 && len(d.s.roles.of(c).links) > 0
				row.Fact.Values[place] = d.value(row, pattern, c, row.Rand.With(try), fresh)
			}
		}
		places = nil
		if i := slices.IndexFunc(keys, func(key []int) bool { return d.inUse(keyOf(row.Fact, key...)) }); i >= 0 {
			places = keys[i]
		}
	}
	for place, v := range pattern {
		if v == model.Wildcard && d.s.mustBeNew(Column{r, place}) {
			keys = append(keys, []int{place})
		}
	}
	for _, key := range keys {
		d.taken[d.s.working.Values.ShowFact(keyOf(row.Fact, key...))] = true
	}
}

// keyOf returns a fact with a wildcard in all places but some.
func keyOf(fact model.Fact, places ...int) model.Fact {
	key := model.Fact{Relation: fact.Relation, Values: slices.Repeat([]model.Value{model.Wildcard}, len(fact.Values))}
	for _, place := range places {
		key.Values[place] = fact.Values[place]
	}
	return key
}

func (c Column) holding(v model.Value) model.Fact {
	return keyOf(model.Fact{Relation: c.Relation, Values: slices.Repeat([]model.Value{v}, len(c.Relation.Columns))}, c.Place)
}

// inUse reports whether a drawn row or a stored one, hidden or not, has a key.
func (d *Drawer) inUse(key model.Fact) bool {
	db := d.s.working
	return len(db.Table(key.Relation).Matching(key.Values)) > 0 || d.taken[db.Values.ShowFact(key)]
}

// valuesToAvoid returns, by column, the values that would repeat the hidden rows which a pattern
// stands for, or would make it a stored fact.
func (s *Survey) valuesToAvoid(pattern model.Fact) [][]model.Value {
	const mostRows = 32 // past that, it stands for none in particular
	t, avoid := s.working.Table(pattern.Relation), make([][]model.Value, len(pattern.Values))
	lone := len(slices.DeleteFunc(slices.Clone(pattern.Values), func(v model.Value) bool { return v != model.Wildcard })) == 1
	rows := slices.DeleteFunc(t.Matching(pattern.Values), func(row model.Row) bool {
		return s.working.True(t, row, s.level) && !lone || len(t.Marks(nil, row)) == 0
	})
	for place, known := range pattern.Values {
		for i := 0; known == model.Wildcard && i < len(rows) && len(rows) <= mostRows; i++ {
			v := t.Value(rows[i], place)
			if lone || v != model.Null && v.Kind() != model.KindBool && !s.Profile(Column{pattern.Relation, place}).common(v) {
				avoid[place] = sets.Add(avoid[place], v)
			}
		}
		for _, other := range s.roles.of(Column{pattern.Relation, place}).links { // nobody is their own manager
			if other.Relation == pattern.Relation && known == model.Wildcard && pattern.Values[other.Place] != model.Wildcard {
				avoid[place] = append(avoid[place], pattern.Values[other.Place])
			}
		}
		slices.SortFunc(avoid[place], s.working.Values.Compare)
	}
	return avoid
}

// mustBeNew reports whether a column names its rows: by a key, or as far as the visible rows show.
func (s *Survey) mustBeNew(c Column) bool {
	role, p := s.roles.of(c), s.Profile(c)
	switch {
	case role.key:
		return true
	case role.solved() && c.ordered():
		return false
	case len(c.Relation.Columns) == 1:
		return !c.ordered() || role.joined
	}
	return s.keyByHabit(c) || p.unique && p.filled >= someRows && p.mostlyHold("@0123456789")
}

// IsAmount reports whether a column holds a quantity or a time, and no name.
func (s *Survey) IsAmount(c Column) bool {
	role := s.roles.of(c)
	return c.ordered() && (role.solved() || !role.joined && !s.mustBeNew(c))
}

// value draws one cell: from the decoys, or else like a visible row's, or else from what readers know.
func (d *Drawer) value(row *Row, pattern []model.Value, c Column, rand Rand, fresh bool) model.Value {
	s, p := d.s, d.s.Profile(c)
	unique, own := s.mustBeNew(c), rand.With(c.Place)
	usable := func(v model.Value) bool {
		return !slices.Contains(row.Avoid[c.Place], v) && c.Admits(p.dictionary, v) && (v == model.Null || !unique && !fresh || !d.inUse(c.holding(v)))
	}
	options := shuffled(own, c.Decoys(), p.dictionary.Plain)
	like, found := s.donor(row, pattern, c, rand)
	switch {
	case s.roles.isFixedFactor(c) && row.Variant == 1: // any product can be made with it
		options = append(options, p.ValueAt(arith.Int(1)))
	case fresh:
	case !found && len(s.roles.of(c).links) > 0 && len(s.knownValues(c, own)) == 0: // to refer to nothing takes no more lies
		options = append(options, model.Null)
	case found && (like == model.Null || !unique && (!s.IsAmount(c) || p.repeats())):
		options = append(options, like)
	case s.IsAmount(c):
		options = append(options, p.near(own, like), p.near(own.With(0), like), p.near(own.With(1), model.Null))
	}
	if !slices.ContainsFunc(options, usable) && !fresh && !s.IsAmount(c) {
		options = s.knownValues(c, own)
	}
	options = slices.Concat(options, shuffled(own, c.Listed(), p.dictionary.Plain))
	switch i := slices.IndexFunc(options, usable); {
	case i >= 0:
		return options[i]
	case c.Listed() != nil:
		return options[0]
	case c.Declared().Type.Domain != nil:
		return p.near(own, model.Null)
	}
	return d.newValue(c, own, like)
}

func (r *roles) isFixedFactor(c Column) bool {
	return slices.ContainsFunc(r.products, func(factors [2][]Column) bool { return factors[0] != nil && slices.Contains(factors[1], c) })
}

// donor returns a column's value in a visible row that the new row is to resemble. Columns that go
// together get the same donor: one that agrees with what is known of the row, and repeats nothing hidden.
func (s *Survey) donor(row *Row, pattern []model.Value, c Column, rand Rand) (_ model.Value, found bool) {
	peers, together := s.associations(c.Relation)
	if peers == nil {
		return model.Null, false
	}
	set := together.Find(c.Place)
	var avoided []int
	for place, v := range s.extend(c.Relation, pattern) {
		if together.Find(place) != set {
			continue
		}
		if place < len(pattern) && row.Avoid[place] != nil {
			avoided = append(avoided, place)
		}
		agrees := func(peer []model.Value) bool { return peer[place] == v }
		if v != model.Wildcard && slices.ContainsFunc(peers, agrees) {
			peers = slices.DeleteFunc(slices.Clone(peers), func(peer []model.Value) bool { return !agrees(peer) })
		}
	}
	var peer []model.Value
	for try := range enoughRows {
		peer = peers[rand.With(-1-set).With(try).below(len(peers))]
		if !slices.ContainsFunc(avoided, func(place int) bool { return slices.Contains(row.Avoid[place], peer[place]) }) {
			break
		}
	}
	return peer[c.Place], true
}

// knownValues returns values that readers know for a column, in a random order: its own, then those
// of the columns that it is joined with, then the constants of the rules.
func (s *Survey) knownValues(c Column, rand Rand) []model.Value {
	role, values := s.roles.of(c), s.working.Values
	var linked []model.Value
	for _, other := range role.links {
		linked = append(linked, s.Profile(other).values...)
	}
	own := s.Profile(c).values
	if s.mustBeNew(c) {
		own = nil
	}
	known := slices.Concat(shuffled(rand, own, values.Plain), shuffled(rand, linked, values.Plain), shuffled(rand, role.constants, values.Plain))
	return slices.DeleteFunc(known, func(v model.Value) bool { return !c.Admits(values, v) })
}

// Alternatives returns the values for an unknown cell, the most believable first.
func (s *Survey) Alternatives(row *Row, place int) []model.Value {
	c, rand, text := Column{row.Fact.Relation, place}, row.Rand.With(place), s.working.Values.Plain
	values := append([]model.Value{row.Fact.Values[place]}, shuffled(rand, c.Decoys(), text)...)
	if s.IsAmount(c) {
		return values
	}
	values = slices.Concat(values, s.knownValues(c, rand), shuffled(rand, c.Listed(), text))
	if c.Declared().Type.Domain == nil && c.Listed() == nil {
		d := s.NewDrawer()
		for n := range someRows { // other rows of the story may take some
			values = append(values, d.newValue(c, rand.With(n), model.Null))
		}
	}
	return values
}

// near draws a round value in the believable range, and nearer to like than to its neighbours unless like is null.
func (p *Profile) near(rand Rand, like model.Value) model.Value {
	low, high := p.Low, p.High
	if i, found := slices.BinarySearchFunc(p.values, like, p.dictionary.Compare); found && len(p.values) > 1 {
		at, reach := p.Ordinal(like), p.High.Sub(p.Low)
		for _, neighbour := range p.values[max(0, i-1):min(len(p.values), i+2)] {
			if gap := p.Ordinal(neighbour).Sub(at).Abs(); neighbour != like && gap.Cmp(reach) < 0 {
				reach = gap
			}
		}
		reach = reach.Quo(arith.Int(2)).Add(p.Grain)
		low = slices.MaxFunc([]arith.Rat{low, at.Sub(reach)}, arith.Rat.Cmp)
		high = slices.MinFunc([]arith.Rat{high, at.Add(reach)}, arith.Rat.Cmp)
	}
	return p.ValueAt(DrawBetween(rand, low, high, p.Grain))
}

// DrawBetween returns a multiple of grain from low to high, or the first above low if there is none.
func DrawBetween(rand Rand, low, high, grain arith.Rat) arith.Rat {
	const resolution = 1 << 30
	first := low.Quo(grain).Ceil()
	count := high.Quo(grain).Floor().Sub(first).Add(arith.Int(1))
	fraction := arith.Int(int64(rand.below(resolution))).Quo(arith.Int(resolution))
	return first.Add(count.Mul(fraction).Floor()).Mul(grain)
}

// newValue makes up a value that no row holds in a column, or in those that it is joined with.
func (d *Drawer) newValue(c Column, rand Rand, like model.Value) model.Value {
	const mostSkipped, mostTries = 4, 40
	p := d.s.Profile(c)
	if _, begun := d.next[c]; !begun {
		d.next[c] = d.s.used[c] + d.s.seed.About(c.Relation.Name).With(c.Place).below(mostSkipped)
	}
	for try := 0; ; try++ {
		d.next[c] += 1 << max(0, try-enoughRows) // a long run of hidden keys is passed in strides
		var v model.Value
		if c.ordered() {
			v = p.ValueAt(p.High.Add(p.Grain.Mul(arith.Int(int64(d.next[c])))))
		} else {
			v = p.dictionary.Intern(d.s.newText(c, rand.With(try), like, d.next[c], try))
		}
		held := slices.ContainsFunc(append(slices.Clip(d.s.roles.of(c).links), c), func(in Column) bool { return d.inUse(in.holding(v)) })
		if !held || try > mostTries {
			return v
		}
		if try > enoughRows { // the next story need not pass these again
			d.s.used[c] = d.next[c]
		}
	}
}

var lastNumber = lazy.Regexp(`(?s)^(.*?)([0-9]{1,15})([^0-9]*)$`)

// newText makes up a text in the pattern of a column's neighbours. It never changes the letters of a word.
// Numbered texts go on counting, by n. Otherwise a number is drawn anew, or two texts are joined at
// a separator, or a number is added.
func (s *Survey) newText(c Column, rand Rand, like model.Value, n, try int) string {
	values, neighbours := s.working.Values, s.Profile(c).values
	for _, other := range s.roles.of(c).links {
		if len(neighbours) < len(s.Profile(other).values) && !other.ordered() {
			neighbours = s.Profile(other).values
		}
	}
	if len(neighbours) == 0 {
		return c.Declared().Name + "-" + strconv.Itoa(n+rand.below(99))
	}
	other := values.Text(neighbours[rand.below(len(neighbours))])
	text := values.Text(neighbours[rand.With(0).below(len(neighbours))])
	if like != model.Null && try < enoughRows {
		text = values.Text(like)
	}
	parts := lastNumber().FindStringSubmatch(text)
	highest, alike := 0, 0
	for i := 0; parts != nil && i < len(neighbours); i++ {
		digits, ok := strings.CutPrefix(strings.TrimSuffix(values.Text(neighbours[i]), parts[3]), parts[1])
		if number, err := strconv.Atoi(digits); ok && err == nil {
			highest, alike = max(highest, number), alike+1
		}
	}
	numbered := func(number int) string {
		return fmt.Sprintf("%s%0*d%s", parts[1], len(parts[2])*strings.Count(parts[2][:1], "0"), number, parts[3])
	}
	head, _, isMail := strings.Cut(text, "@")
	switch {
	case parts != nil && (5*alike > 4*len(neighbours) || try >= enoughRows):
		return numbered(highest + n)
	case isMail && try >= enoughRows/2:
		return head + strconv.Itoa(1+rand.With(1).below(9+try)) + text[len(head):]
	case parts != nil && !isMail:
		own, _ := strconv.Atoi(parts[2])
		if own < 10 {
			return numbered(1 + rand.With(1).below(9))
		}
		return numbered(own/100*100 + 10 + rand.With(1).below(90))
	}
	for _, separator := range []string{"@", " ", "-", "_", "."} {
		head, _, cut := strings.Cut(text, separator)
		if _, tail, ok := strings.Cut(other, separator); cut && ok && try < enoughRows {
			return head + separator + tail
		}
	}
	return text + strconv.Itoa(1+n)
}
