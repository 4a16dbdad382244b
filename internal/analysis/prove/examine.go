package prove

import (
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// A doubt asks for a database in which some rules hold, and a goal.
type doubt struct {
	given []*rule
	goal  func(*examination) circuit.Bit
	all   bool // it wants every obstacle, up to the limit on conflicts, and not just one
	// obstacles are minimal sets among given that rule the goal out. They are nil if there
	// is such a database.
	obstacles [][]*rule
}

// An examination is an unknown database, of which nothing is required.
type examination struct {
	problem   *problem
	instances map[*rule][]falseInstance
	selectors map[*rule]circuit.Bit // each makes its rule hold
}

// examine settles some doubts. Most fall at a small bound, so only the others go on to the next.
func (p *Prover) examine(doubts ...*doubt) error {
	for _, bound := range p.bounds() {
		err := p.withProblem(p.uniform(bound), func(q *problem) error { return settleAll(q, doubts) })
		doubts = slices.DeleteFunc(slices.Clone(doubts), func(d *doubt) bool { return d.obstacles == nil })
		if err != nil || len(doubts) == 0 {
			return withBound(bound, err)
		}
	}
	return nil
}

func settleAll(q *problem, doubts []*doubt) error {
	x := &examination{problem: q, instances: map[*rule][]falseInstance{}, selectors: map[*rule]circuit.Bit{}}
	for _, r := range q.prover.rules {
		x.instances[r] = q.falseInstances(r.ground, q.truth)
	}
	goals := make([]circuit.Bit, len(doubts))
	for i, d := range doubts {
		goals[i] = d.goal(x)
	}
	q.addTransitivity()
	for i, d := range doubts {
		if err := x.settle(d, goals[i]); err != nil {
			return err
		}
	}
	return nil
}

// settle works out a doubt's obstacles. Those of a smaller bound are still minimal, if they still stand.
func (x *examination) settle(d *doubt, goal circuit.Bit) error {
	s, stand := x.problem.solvers[0], d.obstacles != nil
	for i := 0; stand && i < len(d.obstacles); i++ {
		possible, err := s.possible(append(x.selecting(d.obstacles[i]), goal)...)
		if err != nil {
			return err
		}
		stand = !possible
	}
	if stand {
		return nil
	}
	d.obstacles = nil
	selectors := x.selecting(d.given)
	if possible, err := s.possible(append(selectors, goal)...); possible || err != nil {
		return err
	}
	o, err := s.assuming(goal)
	if err != nil {
		return err
	}
	sets, err := x.minimalSets(o, s.lits(selectors), d.all)
	for _, set := range sets {
		outside := func(r *rule) bool { return !slices.Contains(set, s.encoder.Lit(x.selectors[r])) }
		d.obstacles = append(d.obstacles, slices.DeleteFunc(slices.Clone(d.given), outside))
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
func (x *examination) minimalSets(o *oracle, selectors []mus.Lit, all bool) ([][]mus.Lit, error) {
	p := x.problem.prover
	if !all {
		set, err := mus.Shrink(p.ctx, o, selectors)
		return [][]mus.Lit{set}, err
	}
	seeds, err := p.opts.Solvers.Open(p.ctx, p.opts.Stats)
	if err != nil {
		return nil, err
	}
	sets, _, err := mus.Enumerate(p.ctx, o, seeds, selectors, p.opts.Limits.Of(limit.Conflicts))
	return sets, errors.Join(err, seeds.Close())
}
