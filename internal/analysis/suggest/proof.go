package suggest

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/believable"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
	"github.com/coverstory/coverstory/mus"
)

// A relaxation is a problem that has a solution if any story of any size exists.
//
// Cut a story down to one witness for each exists of some goals. Those goals still hold, as do all
// that no new row can mend. That leaves totals and inner foralls, which may need any number of rows.
// Each of their atoms gets a few rows and one spare, which exists only if the story has a matching row
// beyond all others. A goal with a spare row counts as met, so it binds only where the rules leave no
// room for one. Any fact that a goal reads may be dropped.
type relaxation struct {
	s      *levelSearch
	rows   []*candidate
	drops  []model.Ref
	spares map[ground.Key][]int // the places of each chased goal's spare rows
	spare  map[int]bool
}

// prove returns a minimal set of goals, with one of some leaks among them, that no story can meet.
// It returns nil if it finds none.
func (s *levelSearch) prove(leaks []ground.Instance) []Goal {
	const firstRows, moreRows, mostRounds = 256, 8, 3 // totals over unknown rows grow fast
	if !s.w.going() {
		return nil
	}
	start := *s
	start.proving, start.world, start.waiting = true, s.w.originalWorld(s.level), nil
	x := &relaxation{s: &start, spares: map[ground.Key][]int{}, spare: map[int]bool{}}
	defer func() { // what cannot be decided is not proved
		if s.w.tooLarge() || errors.Is(s.w.err, ground.ErrNonlinear) || errors.Is(s.w.err, ground.ErrUnsupported) {
			s.w.err = nil
		}
	}()
	if start.countFacts() <= mostListed {
		x.rows, x.drops = start.everyFact(bound{})
		return x.refute(leaks, true)
	}
	for round, most := 0, firstRows; round < mostRounds; round, most = round+1, len(x.rows)+moreRows/(round+1) {
		before := len(x.spares)
		for _, g := range x.problem().goals(leaks) {
			if _, chased := x.spares[g.Instance.Key()]; !chased && g.Secret == nil && len(x.rows) < most {
				x.chase(g.Instance)
			}
		}
		if len(x.spares) == before {
			break
		}
		if proof := x.refute(leaks, false); proof != nil {
			return proof
		}
	}
	return nil
}

func (x *relaxation) problem() *problem { return x.s.newProblem(x.rows, x.drops, bound{relaxed: true}) }

// chase adds the rows for one goal.
func (x *relaxation) chase(instance ground.Instance) {
	const rowsPerTotal = 3
	spares, unbounded := []int{}, 0
	within := func(in scope, visit func(scope)) {
		unbounded++
		visit(in)
		unbounded--
	}
	walk := atomWalk{
		atom: func(atom *model.Expr, in scope) {
			pattern, given := in.pattern(atom)
			if !x.s.admits(pattern) {
				return
			}
			row := &candidate{Row: believable.Row{Fact: pattern}, given: given}
			x.rows = append(x.rows, row)
			if unbounded > 0 {
				x.rows = append(x.rows, slices.Repeat([]*candidate{row}, rowsPerTotal)...)
				spares, x.spare[len(x.rows)-1] = append(spares, len(x.rows)-1), true
			}
		},
		some: func(e *model.Expr, in scope, visit func(scope)) {
			if !e.Op.IsAggregate() {
				visit(in)
				return
			}
			for _, inner := range x.s.members(e, in) {
				within(inner, visit)
			}
		},
		every: func(_ *model.Expr, _ bool, in scope, visit func(scope)) { within(in, visit) },
	}
	walk.walk(instance.Rule.Body, true, scopeOf(instance, func(model.Value) bool { return true }))
	x.spares[instance.Key()] = spares
	for _, r := range x.s.w.reads(instance, x.s.believed) {
		if x.s.mayDrop(r.ref, bound{}) && len(x.drops) < mostListed {
			x.drops = sets.Add(x.drops, r.ref)
		}
	}
}

// members returns scopes that cover all that a total could ever add up: one for each row of
// a relation in it that no story may change, if those are few.
func (s *levelSearch) members(total *model.Expr, in scope) []scope {
	for _, atom := range plainAtoms(total) {
		if !atom.Relation.NeverCover {
			continue
		}
		if scopes := s.answers(atom, in, true); len(scopes) <= smallTable {
			return scopes
		}
	}
	return []scope{in}
}

// refute returns a minimal set of goals that cannot be met, or nil. With exact, the rows are all possible facts.
func (x *relaxation) refute(leaks []ground.Instance, exact bool) (proof []Goal) {
	s, p := x.s, x.problem()
	goals := p.goals(leaks)
	if !exact {
		goals = slices.DeleteFunc(goals, func(g Goal) bool {
			_, chased := x.spares[g.Instance.Key()]
			return !chased && s.canMend(g.Instance.Rule.Body, g.Secret == nil)
		})
		x.dropAllRead(p)
	}
	met := make([]circuit.Bit, len(goals))
	for i, g := range goals {
		met[i] = p.build(g)
		for _, place := range x.spares[g.Instance.Key()] {
			met[i] = p.gates.Or(met[i], p.rows[place].exists)
		}
		met[i] = p.gates.Opaque(met[i]) // so that each has a literal of its own
	}
	required := append(p.frame(), x.sparesComeLast(p)...)
	if exact {
		required = append(required, p.standInsFound()...)
	}
	q := p.open(required)
	if q == nil {
		return nil
	}
	defer q.close()
	ctx, cancel := context.WithTimeout(s.w.ctx, solveTimeout)
	defer cancel()
	lits := q.lits(met)[0]
	r, err := q.solver.Solve(ctx, lits)
	var core []mus.Lit
	if r.Status == mus.Unsat {
		core, err = mus.Shrink(ctx, q.solver, lits)
	}
	if ctx.Err() == nil {
		s.w.fail(err)
	} else {
		s.w.gaveUp = true
	}
	for _, lit := range core {
		proof = append(proof, goals[slices.Index(lits, lit)])
	}
	if !slices.ContainsFunc(leaks, func(i ground.Instance) bool { return mentions(proof, i) }) {
		return nil
	}
	return proof
}

func mentions(proof []Goal, instance ground.Instance) bool {
	return slices.ContainsFunc(proof, func(g Goal) bool { return g.Instance.Key() == instance.Key() })
}

// dropAllRead gives an input to every fact that a story could drop, as the goals come across it.
func (x *relaxation) dropAllRead(p *problem) {
	p.stored = func(t *model.Table, row model.Row) circuit.Bit {
		ref := t.Ref(row)
		if !x.s.mayDrop(ref, bound{}) {
			return x.s.world(t, row)
		}
		p.stays[ref] = p.gates.Input(len(p.rows) + len(p.stays))
		return p.stays[ref]
	}
}

// sparesComeLast returns whether each spare row that exists differs from all the others that it could be.
func (x *relaxation) sparesComeLast(p *problem) (bits []circuit.Bit) {
	for i, spare := range p.rows {
		for j, row := range p.rows {
			if x.spare[i] && !x.spare[j] && row.pattern.Relation == spare.pattern.Relation {
				fits := p.gates.And(spare.exists, p.same(spare, row.pattern.Values))
				bits = append(bits, p.gates.Or(^fits, p.gates.And(row.exists, ^p.same(spare, row.cells))))
			}
		}
	}
	return bits
}
