package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// mostDraws is how often a value is drawn before one that tells is taken. By then the
// public rules and values leave hardly any other.
const mostDraws = 24

// fill gives the cells that a draft brings with it their first values. What is drawn from
// a short list comes from one visible row, so that a city stays in its country.
func (s *site) fill(k *sketch, d *draft, throw dice, bold bool) {
	d.secret = s.secret(model.Fact{Relation: d.relation, Values: d.anchor})
	for try := range mostDraws {
		for place, c := range d.cells {
			if c.draft == d && c.free && c.home.place == place {
				s.draw(c, throw.with(try), bold || try >= mostDraws/2)
			}
		}
		fact := d.fact()
		if s.inventable(s.DB.RefOf(fact)) && !slices.ContainsFunc(k.rows, func(other *draft) bool { return other.fact().Equal(fact) }) {
			return
		}
	}
}

// A secret is the cells of some hidden rows of one relation.
type secret map[placed]bool

type placed struct {
	place int
	value model.Value
}

// secret returns the cells of the hidden rows that fit a pattern.
func (s *site) secret(pattern model.Fact) secret {
	const worthKeeping = 64 // rows
	key := s.DB.Values.ShowFact(pattern)
	if known := s.secrets[key]; known != nil {
		return known
	}
	t, cells := s.DB.Table(pattern.Relation), secret{}
	rows := t.Matching(pattern.Values)
	for _, row := range rows {
		if s.hidden(t.Ref(row)) {
			for place := range pattern.Values {
				cells[placed{place, t.Value(row, place)}] = true
			}
		}
	}
	if len(rows) >= worthKeeping {
		s.secrets[key] = cells
	}
	return cells
}

// draw gives a cell a value that tells nothing, if it can.
func (s *site) draw(c *cell, row dice, bold bool) {
	l, r := s.look(c.home), s.role(c.home)
	for try := range mostDraws {
		d := row.with(c.home.place).with(try)
		var seen model.Value
		if len(l.samples) > 0 && try == 0 {
			seen = pick(row, l.samples)
		} else if len(l.samples) > 0 {
			seen = pick(d, l.samples)
		}
		linked := s.linkedValue(c.home, d)
		switch late := try >= mostDraws/2; {
		case c.novel, r.unique && len(r.parents) == 0, bold && len(r.links) > 0 && d.below(2) == 0:
			c.value = s.unused(c.home, d)
		case len(l.samples) > 0 && seen == model.Null && !r.summed:
			c.value = seen
		case seen != model.Null && !r.unique && (len(r.links) > 0 && !late || l.repeats() && (!late || len(r.parents) > 0)):
			c.value = seen
		case linked != model.Null && late && s.taken(c.home, linked):
			c.value = s.unused(c.home, d)
		case linked != model.Null:
			c.value = linked
		default:
			c.value = l.plausible(d, r.constants)
		}
		if !s.tells(c, c.value) && !s.taken(c.home, c.value) {
			return
		}
	}
}

// linkedValue returns a visible value of another column that the rules tie to this one, or null.
func (s *site) linkedValue(c column, d dice) model.Value {
	others := s.role(c).parents
	if len(others) == 0 {
		others = slices.DeleteFunc(slices.Clone(s.role(c).links), func(other column) bool { return other == c })
	}
	if len(others) == 0 {
		return model.Null
	}
	other := pick(d.with(1), others)
	values := s.look(other).filled
	if len(values) == 0 {
		values = s.ownValues(other)
	}
	if len(values) == 0 || !c.admits(s.DB.Values, pick(d, values)) {
		return model.Null
	}
	return pick(d, values)
}

// ownValues returns what the last few lies that are believed here hold in a column.
func (s *site) ownValues(c column) []model.Value {
	const most = 8
	var values []model.Value
	lies := s.told[c.relation]
	for _, ref := range lies[max(0, len(lies)-most):] {
		if s.believed(ref) {
			values = append(values, s.DB.TableOf(ref).Value(ref.Row, c.place))
		}
	}
	return values
}

// unused returns a value that no stored row holds in a column, if it can.
func (s *site) unused(c column, d dice) (v model.Value) {
	anywhere := func(t *model.Table, row model.Row) circuit.Bit { return circuit.Const(stored(t, row)) }
	for try := range mostDraws {
		v = s.look(c).fresh(d.with(try), try)
		if !anyTrue(s.DB.Table(c.relation), []int{c.place}, []model.Value{v}, anywhere) {
			break
		}
	}
	return v
}

// taken reports whether a value would repeat a key of the supposed world. A wide search tries
// such values too, since it may drop the other row.
func (s *site) taken(c column, v model.Value) bool {
	return s.crowded && v != model.Null && s.role(c).unique && anyTrue(s.DB.Table(c.relation), []int{c.place}, []model.Value{v}, s.world)
}

// tells reports whether a value in a cell would repeat that cell of the secret. Null, a
// Boolean and a value that many visible rows hold tell nothing, but avoiding them would.
func (s *site) tells(c *cell, v model.Value) bool {
	return c.draft.secret[placed{c.home.place, v}] && v != model.Null && v.Kind() != model.KindBool && !s.look(c.home).common(v)
}

// polish changes free cells, one at a time, for as long as that breaks fewer rules. Sums
// are left to balance.
func (s *site) polish(k *sketch) {
	mostTrials := 200
	if k.source.Rule == nil || k.parent != nil {
		mostTrials = 40
	}
	cells := k.freeCells()
	if len(cells) == 0 {
		return
	}
	flaws, trials := s.flaws(k), 0
	for better := true; better; {
		better = false
		for i, c := range cells {
			rules := s.role(c.home).rules
			if c.novel || !slices.ContainsFunc(flaws, func(flaw ground.Instance) bool { return slices.Contains(rules, flaw.Rule) }) {
				continue
			}
			best := c.value
			for _, c.value = range s.alternatives(k, c, flaws, k.dice.with(-i)) {
				if trials += len(k.rows); trials > mostTrials || len(flaws) == 0 {
					break
				}
				if now := s.flaws(k); len(now) < len(flaws) {
					best, flaws, better = c.value, now, true
				}
			}
			c.value = best
		}
	}
}

// flaws returns the instances without sums that a sketch breaks, or fails to mend.
func (s *site) flaws(k *sketch) []ground.Instance {
	s.trials++
	touched := s.touching(s.supposing(k), circuit.Negative)
	flaws := s.guarded(slices.DeleteFunc(touched, func(i ground.Instance) bool { return s.sums[i.Rule] != nil || s.holds(i) }))
	if k.source.Rule != nil && s.sums[k.source.Rule] == nil && !s.holds(k.source) {
		flaws = append(flaws, k.source)
	}
	return flaws
}

// alternatives lists other values for a cell: ordinary ones first, then those at the edges
// that the rules draw, and null.
func (s *site) alternatives(k *sketch, c *cell, flaws []ground.Instance, d dice) []model.Value {
	const draws = 6
	l, r := s.look(c.home), s.role(c.home)
	var values []model.Value
	for i := range draws {
		trial := *c
		s.draw(&trial, d.with(i), false)
		values = append(values, trial.value)
		if v := s.linkedValue(c.home, d.with(i).with(0)); v != model.Null {
			values = append(values, v)
		}
	}
	for _, other := range r.links {
		values = append(values, s.ownValues(other)...)
	}
	if r.counted {
		s.supposing(k)
		values = append(values, s.nearCounts(flaws)...)
	}
	edges := slices.Concat(r.constants, k.source.Binding)
	for _, other := range c.draft.cells {
		edges = append(edges, other.value)
	}
	edges = slices.DeleteFunc(edges, func(v model.Value) bool { return v.Kind() != l.declared().Type.Base.Kind() })
	if l.measured() {
		values = slices.Concat(values, l.around(edges, d), edges, []model.Value{s.unused(c.home, d), model.Null})
	} else { // a new name stands out less than that of another column
		values = slices.Concat(values, []model.Value{s.unused(c.home, d)}, edges, []model.Value{model.Null})
	}
	return slices.DeleteFunc(appendNew(nil, values...), func(v model.Value) bool {
		return v == c.value || !c.home.admits(s.DB.Values, v) || s.tells(c, v) || s.taken(c.home, v)
	})
}

// around returns values on both sides of each edge, the farther first: a lie that hugs a
// bound stands out.
func (l *look) around(edges []model.Value, d dice) []model.Value {
	var values []model.Value
	for _, reach := range []int{200, 10, 1} {
		for i, edge := range edges {
			by := int64(1 + d.with(reach).with(i).below(reach))
			if reach > 1 && l.grain.IsInt64() {
				by *= l.grain.Int64()
			}
			values = append(values, l.shifted(edge, by), l.shifted(edge, -by))
		}
	}
	return values
}
