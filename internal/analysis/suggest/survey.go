package suggest

import (
	"math"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
)

const (
	mostSamples = 256
	someRows    = 5  // to tell a name from a category
	enoughRows  = 12 // to tell a pattern from chance
)

// A survey is how the tables look to the readers at one level, before any story. It holds nothing hidden.
type survey struct {
	db     *model.Database
	level  model.Label
	roles  *roles
	ranked map[*model.Relation]*ranking
	tables map[*model.Relation]*tableProfile
	used   map[column]int // how far each sequence of new values is known to be in use
}

// A tableProfile is a sample of the visible rows, the same whatever their order.
type tableProfile struct {
	rows    [][]model.Value
	columns []*columnProfile // each made at first use
	// extended holds the rows with the cells of their partners' rows appended. Its columns
	// that go together are in one set.
	extended [][]model.Value
	together sets
}

// A columnProfile describes one column of the sample.
type columnProfile struct {
	column
	dictionary *model.Dictionary
	values     []model.Value // distinct, sorted and not null
	counts     map[model.Value]int
	filled     int      // cells that are not null
	unique     bool     // no two visible rows share a value
	partners   []column // each value stands in exactly one visible row of these

	low, high   arith.Rat // a believable range, of ordinals
	grain, unit arith.Rat // what the values are multiples of, and the finest step that is natural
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
	r.rows = shuffledRefs(0, db, r.rows)
	for rank, ref := range r.rows {
		label, plain := t.Plain(ref.Row)
		if !plain {
			label = model.NoLabel
		}
		r.byLabel[label] = append(r.byLabel[label], rank)
	}
	return r
}

func (s *survey) table(r *model.Relation) *tableProfile {
	if s.tables[r] != nil {
		return s.tables[r]
	}
	if s.ranked[r] == nil {
		s.ranked[r] = newRanking(s.db, s.db.Table(r))
	}
	t, ranking := s.db.Table(r), s.ranked[r]
	var visible []int
	for label, ranks := range ranking.byLabel {
		if label == model.NoLabel {
			ranks = slices.DeleteFunc(slices.Clone(ranks), func(rank int) bool { return !s.db.True(t, ranking.rows[rank].Row, s.level) })
		} else if !s.db.Lattice.Leq(label, s.level) {
			continue
		}
		visible = append(visible, firstOf(ranks, mostSamples)...)
	}
	slices.Sort(visible)
	profile := &tableProfile{columns: make([]*columnProfile, len(r.Columns))}
	for _, rank := range firstOf(visible, mostSamples) {
		profile.rows = append(profile.rows, s.db.FactOf(ranking.rows[rank]).Values)
	}
	s.tables[r] = profile
	return profile
}

// onlyRow returns the one visible row with a value in a column, or NoRow if there are more or fewer.
func (s *survey) onlyRow(c column, v model.Value) model.Row {
	t, only := s.db.Table(c.relation), model.NoRow
	index := t.Index([]int{c.place}, nil)
	for row := index.First([]model.Value{v}); row != model.NoRow; row = index.Next(row) {
		switch {
		case !s.db.True(t, row, s.level):
		case only != model.NoRow:
			return model.NoRow
		default:
			only = row
		}
	}
	return only
}

func (s *survey) column(c column) *columnProfile {
	table := s.table(c.relation)
	if table.columns[c.place] != nil {
		return table.columns[c.place]
	}
	p := &columnProfile{column: c, dictionary: s.db.Values, counts: map[model.Value]int{}}
	table.columns[c.place] = p
	for _, row := range table.rows {
		if v := row[c.place]; v != model.Null {
			p.counts[v]++
			p.values, p.filled = append(p.values, v), p.filled+1
		}
	}
	slices.SortFunc(p.values, s.db.Values.Compare)
	p.values = slices.Compact(p.values)
	oneEach := func(in column) bool {
		return len(p.values) > 1 && !slices.ContainsFunc(p.values, func(v model.Value) bool { return s.onlyRow(in, v) == model.NoRow })
	}
	p.unique = len(p.values) == p.filled && oneEach(c)
	others := slices.Clone(s.roles.of(c).links)
	for _, r := range s.db.Relations { // names need no rule to join them
		if r.Columns[0].Type.Base == model.BaseString && c.declared().Type.Base == model.BaseString {
			others = appendNew(others, column{r, 0})
		}
	}
	p.partners = slices.DeleteFunc(others, func(other column) bool { return other.relation == c.relation || !oneEach(other) })
	if c.ordered() {
		p.measure(s.roles.of(c).constants)
	}
	return p
}

// repeats reports whether the column draws on a short list, as a country does.
func (p *columnProfile) repeats() bool { return p.filled > 1 && 2*len(p.values) <= p.filled }

// mostlyHold reports whether most values are texts with one of some characters.
func (p *columnProfile) mostlyHold(characters string) bool {
	lacks := func(v model.Value) bool {
		return v.Kind() != model.KindText || !strings.ContainsAny(p.dictionary.Text(v), characters)
	}
	return 2*len(slices.DeleteFunc(slices.Clone(p.values), lacks)) > len(p.values)
}

// common reports whether so many rows hold a value that it says little of any one.
func (p *columnProfile) common(v model.Value) bool { return p.counts[v] >= max(2, p.filled/10) }

// measure finds the range and the steps of numbers, dates and timestamps. Where readers see too few
// values to give a range, the constants of the rules give one.
func (p *columnProfile) measure(constants []model.Value) {
	const day, year2020 = 86_400_000_000, 18262
	t, points := p.declared().Type, slices.Clone(p.values)
	grains, room, origin := []int64{1e10, 1e9, 1e8, 1e7, 1e6, 1e5, 1e4, 1e3, 100, 10, 1}, arith.Int(99), arith.Int(1)
	scale := arith.Int(1).Quo(arith.Int(1e6))
	p.unit = arith.Int(1)
	switch t.Base {
	case model.BaseDecimal:
		p.unit = arith.Int(1).Quo(arith.Int(100))
	case model.BaseDate:
		grains, scale, room, origin = []int64{1}, arith.Int(1), arith.Int(365), arith.Int(year2020)
	case model.BaseTimestamp:
		grains, scale, room, origin = []int64{day, day / 24, day / 24 / 60, 1e6, 1}, arith.Int(1), arith.Int(365*day), arith.Int(year2020*day)
		p.unit = arith.Int(1e6)
	case model.BaseString, model.BaseBool, model.BaseInt:
	}
	if len(points) < 2 && !p.repeats() {
		points = appendNew(points, slices.DeleteFunc(slices.Clone(constants), func(v model.Value) bool { return v.Kind() != t.Base.Kind() })...)
		slices.SortFunc(points, p.dictionary.Compare)
	}
	switch {
	case points == nil && t.Domain != nil:
		p.low, p.high = arith.Int(t.Domain.From), arith.Int(t.Domain.To)
	case points == nil:
		p.low, p.high = origin, origin.Add(room)
	default:
		p.low, p.high = p.ordinal(points[0]), p.ordinal(points[len(points)-1])
	}
	if len(points) == 1 {
		if half := p.low.Abs().Quo(arith.Int(2)).Floor(); t.Base.Kind() == model.KindNumber && !half.IsZero() {
			p.low, room = p.low.Sub(half), half
		}
		p.high = p.high.Add(room)
	}
	for _, grain := range grains { // a few round values must not leave the lies only those same values
		p.grain = arith.Int(grain).Mul(scale)
		roomy := p.grain.Cmp(p.unit) <= 0 || p.high.Sub(p.low).Cmp(p.grain.Mul(arith.Int(8))) >= 0
		if roomy && !slices.ContainsFunc(points, func(v model.Value) bool { return !p.ordinal(v).Quo(p.grain).IsInt() }) {
			break
		}
	}
	if points == nil && t.Base != model.BaseTimestamp {
		p.grain = arith.Int(1)
	}
	if p.grain.Cmp(p.unit) < 0 {
		p.unit = p.grain
	}
}

// stride returns a round number that is about an eighth of the range.
func (p *columnProfile) stride() arith.Rat {
	return p.high.Sub(p.low).Quo(p.grain.Mul(arith.Int(8))).Floor().Add(arith.Int(1)).Mul(p.grain)
}

// ordinal returns the place of a value on the number line. Null counts as the low end.
func (p *columnProfile) ordinal(v model.Value) arith.Rat {
	if v == model.Null {
		return p.low
	}
	return arith.FromNumber(p.dictionary.Ordinal(v))
}

// valueAt is the inverse of ordinal. Times keep within the years that can be written.
func (p *columnProfile) valueAt(at arith.Rat) model.Value {
	const places = 12
	kind := p.declared().Type.Base.Kind()
	for {
		if v, ok := p.dictionary.FromOrdinal(kind, at.RoundDown(places)); ok {
			return v
		}
		at = at.Quo(arith.Int(2)).Floor()
	}
}

// extend returns a row with the cells of its partners' rows appended, and a wildcard for each that is not known.
func (s *survey) extend(r *model.Relation, row []model.Value) []model.Value {
	extended := slices.Clone(row)
	for place, v := range row {
		for _, partner := range s.column(column{r, place}).partners {
			cells := slices.Repeat([]model.Value{model.Wildcard}, len(partner.relation.Columns))
			if only := s.onlyRow(partner, v); only != model.NoRow {
				cells = s.db.Table(partner.relation).Fact(only).Values
			}
			extended = append(extended, slices.Delete(cells, partner.place, partner.place+1)...)
		}
	}
	return extended
}

// associations returns the extended sample of a relation, and which of its columns go together.
// Codes, such as addresses and phone numbers, go with the largest set. In a small sample all
// columns may go together, but names.
func (s *survey) associations(r *model.Relation) ([][]model.Value, sets) {
	t := s.table(r)
	if t.extended != nil || t.rows == nil {
		return t.extended, t.together
	}
	for _, row := range t.rows {
		t.extended = append(t.extended, s.extend(r, row))
	}
	t.together = newSets(len(t.extended[0]))
	var followers []int
	for a := range t.together {
		p := s.column(column{r, min(a, len(r.Columns)-1)})
		isName := a == p.place && p.unique && p.filled >= someRows && !p.ordered()
		if a == p.place && p.mostlyHold("0123456789") || len(t.rows) < enoughRows && !isName {
			followers = append(followers, a)
		}
		sorted := slices.SortedStableFunc(slices.Values(t.extended), func(x, y []model.Value) int { return s.db.Values.Compare(x[a], y[a]) })
		for b := 0; b < len(t.together) && len(t.rows) >= enoughRows; b++ {
			if s.tells(sorted, t.extended, a, b) {
				t.together.join(a, b)
			}
		}
	}
	largest := slices.MaxFunc(groupsOf(t.together, newSets(len(t.together))), func(a, b []int) int { return len(a) - len(b) })
	for _, a := range followers {
		if len(largest) == 1 {
			largest = followers
		}
		t.together.join(a, largest[0])
	}
	return t.extended, t.together
}

// tells reports whether column a tells much of column b: rows that are sorted by a lie nearer in b,
// or those that are equal in a are equal in b.
func (s *survey) tells(sorted, unsorted [][]model.Value, a, b int) bool {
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
func (s *survey) distance(rows [][]model.Value, place int) (sum float64) {
	for i := 1; i < len(rows); i++ {
		a, b := rows[i-1][place], rows[i][place]
		measured := a.Kind() == model.KindNumber || a.Kind() == model.KindDate || a.Kind() == model.KindTimestamp
		if measured && a.Kind() == b.Kind() {
			sum += math.Abs(arith.FromNumber(s.db.Values.Ordinal(a).Sub(s.db.Values.Ordinal(b))).Float64())
		} else if a != b {
			sum++
		}
	}
	return sum
}
