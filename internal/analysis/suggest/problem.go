package suggest

import (
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Goal is an instance that a story must keep true or, with a Secret, one that tells that
// secret and must stay false. Its binding may hold unknown cells.
type Goal struct {
	Instance ground.Instance
	Secret   *model.Secret
}

// A problem is the circuit for one bound. Its inputs say which candidates exist, with their
// places for tags, and which stored facts stay.
type problem struct {
	s        *levelSearch
	bound    bound
	gates    *circuit.Circuit
	unknowns *ground.Unknowns
	symbolic *ground.Symbolic

	rows   []*unknownRow
	byRef  map[model.Ref]*unknownRow
	drops  []model.Ref // the first are the soonest dropped
	stays  map[model.Ref]circuit.Bit
	stored ground.World // for the other stored facts
}

// An unknownRow is a candidate in a problem.
type unknownRow struct {
	*candidate
	ref     model.Ref
	pattern model.Fact    // with a wildcard for each unknown cell
	cells   []model.Value // with the unknowns themselves
	exists  circuit.Bit
}

func (s *levelSearch) newProblem(rows []*candidate, drops []model.Ref, b bound) *problem {
	p := &problem{
		s: s, bound: b, gates: circuit.New(), unknowns: ground.NewUnknowns(s.w.db.Schema),
		byRef: make(map[model.Ref]*unknownRow, len(rows)), drops: drops, stays: map[model.Ref]circuit.Bit{}, stored: s.world,
	}
	unknown := s.unknownColumns(rows, b)
	for i, c := range rows {
		row := &unknownRow{candidate: c, pattern: model.Fact{Relation: c.Fact.Relation, Values: slices.Clone(c.Fact.Values)}, exists: p.gates.Input(i)}
		for place, given := range c.given {
			if !given && unknown[column{Relation: c.Fact.Relation, Place: place}] {
				row.pattern.Values[place] = model.Wildcard
			}
		}
		if !s.admits(row.pattern) {
			row.exists = circuit.False
		}
		row.ref = p.unknowns.Add(row.pattern)
		row.cells = p.unknowns.TableOf(row.ref).Fact(row.ref.Row).Values
		p.rows, p.byRef[row.ref] = append(p.rows, row), row
	}
	for i, ref := range drops {
		p.stays[ref] = p.gates.Input(len(rows) + i)
	}
	p.symbolic = s.w.checker.Ground.Symbolic(s.w.ctx, p.gates, p.unknowns, p.world)
	return p
}

// drawnOnly is the bound of a problem in which every cell has its drawn value.
func drawnOnly(relaxed bool) bound { return bound{open: -1, relaxed: relaxed} }

// unknownColumns returns the columns whose cells the solver settles. In the others a cell keeps its
// drawn value, which spares comparing it with every row of a table.
func (s *levelSearch) unknownColumns(rows []*candidate, b bound) map[column]bool {
	unknown := map[column]bool{}
	for _, row := range rows {
		for place, given := range row.given {
			c := row.column(place)
			if _, done := unknown[c]; !done && !given && b.open >= 0 {
				unknown[c] = s.proving || s.survey.Solvable(c, b.open, b.open > smallTable)
			}
		}
	}
	if !s.proving {
		s.survey.KeepLinear(unknown)
	}
	return unknown
}

func (p *problem) world(t *model.Table, row model.Row) circuit.Bit {
	if p.unknowns.Owns(t) {
		return p.byRef[t.Ref(row)].exists
	}
	if stays, ok := p.stays[t.Ref(row)]; ok {
		return stays
	}
	return p.stored(t, row)
}

// supposeAll makes every candidate exist.
func (p *problem) supposeAll() {
	for _, row := range p.rows {
		row.exists = circuit.True
	}
}

// build returns whether a goal is met. An instance for the cells of some rows matters only if they
// exist. Taking that for granted spares comparing the cells with those of every other row.
func (p *problem) build(g Goal) circuit.Bit {
	absent, was := circuit.False, map[*unknownRow]circuit.Bit{}
	for _, v := range g.Instance.Binding {
		if !p.unknowns.IsCell(v) {
			continue
		}
		if row := p.byRef[p.unknowns.Cell(v).Ref]; row.exists != circuit.True {
			absent, was[row], row.exists = p.gates.Or(absent, ^row.exists), row.exists, circuit.True
			p.symbolic.Forget()
		}
	}
	bit, err := p.symbolic.Build(g.Instance)
	p.s.w.fail(err)
	for row, exists := range was {
		row.exists = exists
		p.symbolic.Forget()
	}
	return p.gates.Or(absent, bit^circuit.Const(g.Secret != nil))
}

// touching returns the instances that a row, stored or not, may bear on, in order.
func (p *problem) touching(t *model.Table, row model.Row) (found []ground.Instance) {
	for _, rule := range p.s.rules {
		p.s.w.fail(p.symbolic.Touching(rule, t, row, func(i ground.Instance) bool {
			found = append(found, i.Clone())
			return true
		}))
	}
	slices.SortFunc(found, p.s.w.compareInstances)
	return found
}

// affectedBy returns the instances of rules and habits that a candidate may bear on.
func (p *problem) affectedBy(row *unknownRow) []ground.Instance {
	found := p.touching(p.unknowns.TableOf(row.ref), row.ref.Row)
	if !p.bound.relaxed {
		found = append(found, p.s.habitsOf(row)...)
	}
	return found
}

// holdsNow reports whether a story must keep an instance true.
func (s *levelSearch) holdsNow(i ground.Instance) bool {
	return slices.ContainsFunc(i.Binding, model.Value.IsUnknown) || !s.waiting[i.Key()] && s.w.holds(s.world, i)
}

// goals returns the leaks, then the true instances that the story could break, then the secrets
// that it could tell.
func (p *problem) goals(leaks []ground.Instance) (goals []Goal) {
	w, seen := p.s.w, map[ground.Key]bool{}
	add := func(instances []ground.Instance, test func(ground.Instance) bool) {
		for _, i := range instances {
			if key := i.Key(); !seen[key] && test(i) {
				goals = append(goals, Goal{Instance: i})
			}
			seen[i.Key()] = true
		}
	}
	add(leaks, func(ground.Instance) bool { return true })
	var patterns []model.Fact
	for _, row := range p.rows {
		add(p.affectedBy(row), p.s.holdsNow)
		patterns = append(patterns, row.pattern)
	}
	for _, ref := range p.drops {
		add(p.touching(w.db.TableOf(ref), ref.Row), p.s.holdsNow)
		patterns = append(patterns, w.db.FactOf(ref))
	}
	kept, err := p.s.v.secrets.Kept(p.s.level, patterns)
	w.fail(err)
	for _, k := range kept {
		told := ground.Instance{Rule: w.ownRule(k.Instance.Rule), Binding: k.Instance.Binding}
		if !w.holds(p.s.world, told) {
			goals = append(goals, Goal{told, k.Secret})
		}
	}
	return goals
}

// same returns whether a row holds some values. A wildcard stands for any.
func (p *problem) same(row *unknownRow, values []model.Value) circuit.Bit {
	same := circuit.True
	for place, v := range values {
		if v != model.Wildcard && same != circuit.False {
			same = p.gates.And(same, p.symbolic.Compare(model.OpEq, row.cells[place], v))
		}
	}
	return same
}

// frame returns what every story obeys, whatever the rules: no invented fact is a stored one.
func (p *problem) frame() (bits []circuit.Bit) {
	exists := map[*candidate]circuit.Bit{}
	for _, row := range p.rows {
		if before := exists[row.after]; before != circuit.False {
			bits = append(bits, p.gates.Or(^row.exists, before))
		}
		exists[row.candidate] = row.exists
		t := p.s.w.db.Table(row.pattern.Relation)
		for _, stored := range t.Matching(row.pattern.Values) {
			if !p.s.inventable(t.Ref(stored)) {
				bits = append(bits, ^p.gates.And(row.exists, p.same(row, t.Fact(stored).Values)))
			}
		}
	}
	return bits
}

// standInsFound returns whether each true fact that is dropped has an invented one of its relation to take its place.
func (p *problem) standInsFound() (bits []circuit.Bit) {
	for _, r := range p.s.w.db.Relations {
		var surplus []circuit.Term
		for _, ref := range p.drops {
			if int(ref.Relation) == r.Number && p.s.replaces(ref) {
				surplus = append(surplus, circuit.Term{Bit: ^p.stays[ref], Weight: model.Int(-1)})
			}
		}
		if surplus == nil {
			continue
		}
		rows := slices.DeleteFunc(slices.Clone(p.rows), func(row *unknownRow) bool { return row.pattern.Relation != r })
		for i, row := range rows {
			surplus = append(surplus, circuit.Term{Bit: row.exists, Weight: model.Int(1)})
			for _, other := range rows[:i] {
				bits = append(bits, ^p.gates.And(row.exists, other.exists, p.same(row, other.cells)))
			}
		}
		bits = append(bits, p.gates.Compare(surplus, model.OpGe))
	}
	return bits
}

func refuseRecursion(r *model.Relation) error {
	return fmt.Errorf("a cover story for the recursive relation %s %w", model.QuoteName(r.Name), ground.ErrUnsupported)
}
