package prove

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// A query asks for a database in which some rules hold, and a goal.
type query struct {
	given []*rule
	goal  func(*examination) circuit.Bit
	all   bool // it wants every conflict, up to the limit, and not just one
	// conflicts are minimal sets among given that rule the goal out. They are nil if there
	// is such a database.
	conflicts [][]*rule
}

// An examination is an unknown database, of which nothing is required.
type examination struct {
	problem   *problem
	instances map[*rule][]falseInstance
	selectors map[*rule]circuit.Bit // each makes its rule hold
}

// examine settles some queries. Most fall at a small bound, so only the others go on to the next.
func (p *Prover) examine(queries ...*query) error {
	for _, bound := range p.bounds() {
		err := p.withProblem(p.uniform(bound), func(q *problem) error { return settleAll(q, queries) })
		queries = slices.DeleteFunc(slices.Clone(queries), func(asked *query) bool { return asked.conflicts == nil })
		if err != nil || len(queries) == 0 {
			return withBound(bound, err)
		}
	}
	return nil
}

func settleAll(q *problem, queries []*query) error {
	x := &examination{problem: q, instances: map[*rule][]falseInstance{}, selectors: map[*rule]circuit.Bit{}}
	for _, r := range q.prover.rules {
		x.instances[r] = q.falseInstances(r.ground, q.truth)
	}
	goals := make([]circuit.Bit, len(queries))
	for i, asked := range queries {
		goals[i] = asked.goal(x)
	}
	q.addTransitivity()
	for i, asked := range queries {
		if err := x.settle(asked, goals[i]); err != nil {
			return err
		}
	}
	return nil
}

// settle works out a query's conflicts. Those of a smaller bound are still minimal, if they still stand.
func (x *examination) settle(asked *query, goal circuit.Bit) error {
	s, stand := x.problem.solvers[0], asked.conflicts != nil
	for i := 0; stand && i < len(asked.conflicts); i++ {
		possible, err := s.possible(append(x.selecting(asked.conflicts[i]), goal)...)
		if err != nil {
			return err
		}
		stand = !possible
	}
	if stand {
		return nil
	}
	asked.conflicts = nil
	selectors := x.selecting(asked.given)
	if possible, err := s.possible(append(selectors, goal)...); possible || err != nil {
		return err
	}
	o, err := s.assuming(goal)
	if err != nil {
		return err
	}
	sets, err := x.minimalSets(o, s.lits(selectors), asked.all)
	for _, set := range sets {
		outside := func(r *rule) bool { return !slices.Contains(set, s.encoder.Lit(x.selectors[r])) }
		asked.conflicts = append(asked.conflicts, slices.DeleteFunc(slices.Clone(asked.given), outside))
	}
	return err
}

// selecting returns the selectors of some rules. The solver hears of a rule only then.
func (x *examination) selecting(rules []*rule) (bits []circuit.Bit) {
	q := x.problem
	for _, r := range rules {
		if _, known := x.selectors[r]; !known {
			x.selectors[r] = q.newInput()
			q.require(q.implies(x.selectors[r], q.noneFails(x.instances[r])))
		}
		bits = append(bits, x.selectors[r])
	}
	return bits
}

// minimalSets returns one minimal unsatisfiable set among some selectors, or all.
func (x *examination) minimalSets(o mus.Oracle, selectors []mus.Lit, all bool) ([][]mus.Lit, error) {
	p := x.problem.prover
	if !all {
		set, err := mus.Shrink(p.ctx, o, selectors)
		return [][]mus.Lit{set}, err
	}
	sets, _, err := p.opts.Solvers.Enumerate(p.ctx, p.opts.Stats, o, selectors, p.opts.Limits.Of(limit.Conflicts))
	return sets, err
}
