// Package believable draws values for invented rows that would not stand out.
//
// The rows that readers see at a level, the rules and the decoys go in, and values come out.
// They depend on a seed and on what the rows say, and not on their order. The package
// evaluates no rule: whether a row may be told is for package believable to decide.
package believable

import (
	"math"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

const (
	mostSamples = 256
	someRows    = 5  // to tell a name from a category
	enoughRows  = 12 // to tell a pattern from chance
)

// A Population is the rows that lies are to resemble, at any level.
type Population struct {
	source, working *model.Database
	ranked          map[*model.Relation]*ranking
}

// NewPopulation takes the rows of source, which must not change. New keys also avoid all that
// is in working, a copy that gains the lies.
func NewPopulation(source, working *model.Database) *Population {
	return &Population{source, working, map[*model.Relation]*ranking{}}
}

// A Survey is how the tables look to the readers at one level, before any story. It reads
// hidden rows only to avoid their values.
type Survey struct {
	source, working *model.Database
	level           model.Label
	seed            Rand
	roles           *roles
	ranked          map[*model.Relation]*ranking
	tables          map[*model.Relation]*tableProfile
	used            map[Column]int // how far each sequence of new values is known to be in use
}

// At returns the survey at a level, where some rules apply.
func (p *Population) At(level model.Label, rules []*ground.Rule, seed Rand) *Survey {
	return &Survey{p.source, p.working, level, seed, newRoles(rules), p.ranked, map[*model.Relation]*tableProfile{}, map[Column]int{}}
}

// A tableProfile is a sample of the visible rows, the same whatever their order.
type tableProfile struct {
	rows    [][]model.Value
	columns []*Profile // each made at first use
	// extended holds the rows with the cells of their partners' rows appended. Its columns
	// that go together are in one set.
	extended [][]model.Value
	together sets.Partition
}

// A Profile describes one column of the sample.
type Profile struct {
	Column
	dictionary *model.Dictionary
	values     []model.Value // distinct, sorted and not null
	counts     map[model.Value]int
	filled     int      // cells that are not null
	unique     bool     // no two visible rows share a value
	partners   []Column // each value stands in exactly one visible row of these

	Low, High   arith.Rat // a believable range, of ordinals
	Grain, Unit arith.Rat // what the values are multiples of, and the finest step that is natural
}

// A ranking is the order in which the rows of a table are sampled, at every level.
type ranking struct {
	rows    []model.Ref
	byLabel map[model.Label][]int // places in rows; under NoLabel, of rows with more than a copy
}

func newRanking(db *model.Database, t *model.Table) *ranking {
	r := &ranking{byLabel: map[model.Label][]int{}}
	for row := range model.Row(t.Len()) {
		r.rows = append(r.rows, t.Ref(row))
	}
	r.rows = ShuffledRefs(0, db, r.rows)
	for rank, ref := range r.rows {
		label, plain := t.Plain(ref.Row)
		if !plain {
			label = model.NoLabel
		}
		r.byLabel[label] = append(r.byLabel[label], rank)
	}
	return r
}

func (s *Survey) table(r *model.Relation) *tableProfile {
	if s.tables[r] != nil {
		return s.tables[r]
	}
	if s.ranked[r] == nil {
		s.ranked[r] = newRanking(s.source, s.source.Table(r))
	}
	t, ranking := s.source.Table(r), s.ranked[r]
	var visible []int
	for label, ranks := range ranking.byLabel {
		if label == model.NoLabel {
			ranks = slices.DeleteFunc(slices.Clone(ranks), func(rank int) bool { return !s.source.True(t, ranking.rows[rank].Row, s.level) })
		} else if !s.source.Lattice.Leq(label, s.level) {
			continue
		}
		visible = append(visible, ranks[:min(len(ranks), mostSamples)]...)
	}
	slices.Sort(visible)
	profile := &tableProfile{columns: make([]*Profile, len(r.Columns))}
	for _, rank := range visible[:min(len(visible), mostSamples)] {
		profile.rows = append(profile.rows, s.source.FactOf(ranking.rows[rank]).Values)
	}
	s.tables[r] = profile
	return profile
}

// onlyRow returns the one visible row with a value in a column, or NoRow if there are more or fewer.
func (s *Survey) onlyRow(c Column, v model.Value) model.Row {
	t, only := s.source.Table(c.Relation), model.NoRow
	index := t.Index([]int{c.Place}, nil)
	for row := index.First([]model.Value{v}); row != model.NoRow; row = index.Next(row) {
		switch {
		case !s.source.True(t, row, s.level):
		case only != model.NoRow:
			return model.NoRow
		default:
			only = row
		}
	}
	return only
}

// Profile returns the profile of a column.
func (s *Survey) Profile(c Column) *Profile {
	table := s.table(c.Relation)
	if table.columns[c.Place] != nil {
		return table.columns[c.Place]
	}
	p := &Profile{Column: c, dictionary: s.source.Values, counts: map[model.Value]int{}}
	table.columns[c.Place] = p
	for _, row := range table.rows {
		if v := row[c.Place]; v != model.Null {
			p.counts[v]++
			p.values, p.filled = append(p.values, v), p.filled+1
		}
	}
	slices.SortFunc(p.values, s.source.Values.Compare)
	p.values = slices.Compact(p.values)
	oneEach := func(in Column) bool {
		return len(p.values) > 1 && !slices.ContainsFunc(p.values, func(v model.Value) bool { return s.onlyRow(in, v) == model.NoRow })
	}
	p.unique = len(p.values) == p.filled && oneEach(c)
	others := slices.Clone(s.roles.of(c).links)
	for _, r := range s.source.Relations { // names need no rule to join them
		if r.Columns[0].Type.Base == model.BaseString && c.Declared().Type.Base == model.BaseString {
			others = sets.Add(others, Column{r, 0})
		}
	}
	p.partners = slices.DeleteFunc(others, func(other Column) bool { return other.Relation == c.Relation || !oneEach(other) })
	if c.ordered() {
		p.measure(s.roles.of(c).constants)
	}
	return p
}

// repeats reports whether the column draws on a short list, as a country does.
func (p *Profile) repeats() bool { return p.filled > 1 && 2*len(p.values) <= p.filled }

// mostlyHold reports whether most values are texts with one of some characters.
func (p *Profile) mostlyHold(characters string) bool {
	lacks := func(v model.Value) bool {
		return v.Kind() != model.KindText || !strings.ContainsAny(p.dictionary.Text(v), characters)
	}
	return 2*len(slices.DeleteFunc(slices.Clone(p.values), lacks)) > len(p.values)
}

// common reports whether so many rows hold a value that it says little of any one.
func (p *Profile) common(v model.Value) bool { return p.counts[v] >= max(2, p.filled/10) }

// measure finds the range and the steps of numbers, dates and timestamps. Where readers see too few
// values to give a range, the constants of the rules give one.
func (p *Profile) measure(constants []model.Value) {
	const day, year2020 = 86_400_000_000, 18262
	t, points := p.Declared().Type, slices.Clone(p.values)
	grains, room, origin := []int64{1e10, 1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}, arith.Int(99), arith.Int(1)
	scale := arith.Int(1).Quo(arith.Int(1e6))
	p.Unit = arith.Int(1)
	switch t.Base {
	case model.BaseDecimal:
		p.Unit = arith.Int(1).Quo(arith.Int(100))
	case model.BaseDate:
		grains, scale, room, origin = []int64{1}, arith.Int(1), arith.Int(365), arith.Int(year2020)
	case model.BaseTimestamp:
		grains, scale, room, origin = []int64{day, day / 24, day / 24 / 60, 1e6, 1}, arith.Int(1), arith.Int(365*day), arith.Int(year2020*day)
		p.Unit = arith.Int(1e6)
	case model.BaseString, model.BaseBool, model.BaseInt:
	}
	if len(points) < 2 && !p.repeats() {
		points = sets.Add(points, slices.DeleteFunc(slices.Clone(constants), func(v model.Value) bool { return v.Kind() != t.Base.Kind() })...)
		slices.SortFunc(points, p.dictionary.Compare)
	}
	switch {
	case points == nil && t.Domain != nil:
		p.Low, p.High = arith.Int(t.Domain.From), arith.Int(t.Domain.To)
	case points == nil:
		p.Low, p.High = origin, origin.Add(room)
	default:
		p.Low, p.High = p.Ordinal(points[0]), p.Ordinal(points[len(points)-1])
	}
	if len(points) == 1 {
		if half := p.Low.Abs().Quo(arith.Int(2)).Floor(); t.Base.Kind() == model.KindNumber && !half.IsZero() {
			p.Low, room = p.Low.Sub(half), half
		}
		p.High = p.High.Add(room)
	}
	for _, grain := range grains { // a few round values must not leave the lies only those same values
		p.Grain = arith.Int(grain).Mul(scale)
		roomy := p.Grain.Cmp(p.Unit) <= 0 || p.High.Sub(p.Low).Cmp(p.Grain.Mul(arith.Int(8))) >= 0
		if roomy && !slices.ContainsFunc(points, func(v model.Value) bool { return !p.Ordinal(v).Quo(p.Grain).IsInt() }) {
			break
		}
	}
	if points == nil && t.Base != model.BaseTimestamp {
		p.Grain = arith.Int(1)
	}
	if p.Grain.Cmp(p.Unit) < 0 {
		p.Unit = p.Grain
	}
}

// Stride returns a round number that is about an eighth of the range.
func (p *Profile) Stride() arith.Rat {
	return p.High.Sub(p.Low).Quo(p.Grain.Mul(arith.Int(8))).Floor().Add(arith.Int(1)).Mul(p.Grain)
}

// Ordinal returns the place of a value on the number line. Null counts as the low end.
func (p *Profile) Ordinal(v model.Value) arith.Rat {
	if v == model.Null {
		return p.Low
	}
	return arith.FromNumber(p.dictionary.Ordinal(v))
}

// ValueAt is the inverse of ordinal. Times keep within the years that can be written.
func (p *Profile) ValueAt(at arith.Rat) model.Value {
	const places = 12
	kind := p.Declared().Type.Base.Kind()
	for {
		if v, ok := p.dictionary.FromOrdinal(kind, at.RoundDown(places)); ok {
			return v
		}
		at = at.Quo(arith.Int(2)).Floor()
	}
}

// extend returns a row with the cells of its partners' rows appended, and a wildcard for each that is not known.
func (s *Survey) extend(r *model.Relation, row []model.Value) []model.Value {
	extended := slices.Clone(row)
	for place, v := range row {
		for _, partner := range s.Profile(Column{r, place}).partners {
			cells := slices.Repeat([]model.Value{model.Wildcard}, len(partner.Relation.Columns))
			if only := s.onlyRow(partner, v); only != model.NoRow {
				cells = s.source.Table(partner.Relation).Fact(only).Values
			}
			extended = append(extended, slices.Delete(cells, partner.Place, partner.Place+1)...)
		}
	}
	return extended
}

// associations returns the extended sample of a relation, and which of its columns go together.
// Codes, such as addresses and phone numbers, go with the largest set. In a small sample all
// columns may go together, but names.
func (s *Survey) associations(r *model.Relation) ([][]model.Value, sets.Partition) {
	t := s.table(r)
	if t.extended != nil || t.rows == nil {
		return t.extended, t.together
	}
	for _, row := range t.rows {
		t.extended = append(t.extended, s.extend(r, row))
	}
	t.together = sets.NewPartition(len(t.extended[0]))
	var followers []int
	for a := range t.together {
		p := s.Profile(Column{r, min(a, len(r.Columns)-1)})
		isName := a == p.Place && p.unique && p.filled >= someRows && !p.ordered()
		if a == p.Place && p.mostlyHold("0123456789") || len(t.rows) < enoughRows && !isName {
			followers = append(followers, a)
		}
		sorted := slices.SortedStableFunc(slices.Values(t.extended), func(x, y []model.Value) int { return s.source.Values.Compare(x[a], y[a]) })
		for b := 0; b < len(t.together) && len(t.rows) >= enoughRows; b++ {
			if s.tells(sorted, t.extended, a, b) {
				t.together.Join(a, b)
			}
		}
	}
	largest := slices.MaxFunc(sets.Groups(t.together, sets.NewPartition(len(t.together))), func(a, b []int) int { return len(a) - len(b) })
	for _, a := range followers {
		if len(largest) == 1 {
			largest = followers
		}
		t.together.Join(a, largest[0])
	}
	return t.extended, t.together
}

// tells reports whether column a tells much of column b: rows that are sorted by a lie nearer in b,
// or those that are equal in a are equal in b.
func (s *Survey) tells(sorted, unsorted [][]model.Value, a, b int) bool {
	const nearer = 0.65
	pairs, agreeing, byChance := 0, 0, 0
	for i := 1; i < len(sorted); i++ {
		if sorted[i][a] == sorted[i-1][a] && sorted[i][a] != model.Null {
			pairs++
			agreeing += same(sorted[i-1:], b)
		}
		byChance += same(unsorted[i-1:], b)
	}
	return pairs >= 3 && agreeing == pairs && 2*byChance < len(sorted) || s.distance(sorted, b) < nearer*s.distance(unsorted, b)
}

// same returns 1 if the first two rows agree in a column, and otherwise 0.
func same(rows [][]model.Value, place int) int {
	if rows[0][place] == rows[1][place] {
		return 1
	}
	return 0
}

// distance adds up how far each row lies from the next, in one column.
func (s *Survey) distance(rows [][]model.Value, place int) (sum float64) {
	for i := 1; i < len(rows); i++ {
		a, b := rows[i-1][place], rows[i][place]
		measured := a.Kind() == model.KindNumber || a.Kind() == model.KindDate || a.Kind() == model.KindTimestamp
		if measured && a.Kind() == b.Kind() {
			sum += math.Abs(arith.FromNumber(s.source.Values.Ordinal(a).Sub(s.source.Values.Ordinal(b))).Float64())
		} else if a != b {
			sum++
		}
	}
	return sum
}
