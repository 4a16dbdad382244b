package restore

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/mus"
)

// What one second of Options.FewestBudget pays for, on each part.
const (
	exactStepsPerSecond = 20_000_000
	localStepsPerSecond = 5_000_000
	movesPerFactSecond  = 10
)

var errOutOfSteps = errors.New("the search for a smallest repair ran out of steps")

// fewest covers as few facts as it can of the first group, then of the second and so on.
// Among equals it keeps the earlier facts. If the budget runs out first, it returns the best
// minimal repair that it found, and says by how many covers that may be too large.
func (w *partWorker) fewest(groups [][]mus.Lit) (covers []mus.Lit, gap Gap, err error) {
	if !w.checker.SolverOnly {
		covers := w.fewestByEvaluation(groups)
		if covers != nil {
			return covers, Gap{}, nil
		}
	}
	// The work of a search depends on the order of the instances, so that must not vary.
	slices.SortFunc(w.part.instances, func(a, b *instanceNode) int {
		return cmp.Or(compareRules(a.instance.Rule, b.instance.Rule), w.checker.DB.Values.CompareAll(a.instance.Binding, b.instance.Binding))
	})
	if err := w.oracle.finish(); err != nil {
		return nil, Gap{}, err
	}
	w.load(w.part, nil)
	covers, lowerBound, err := w.fewestBySolver(groups)
	switch {
	case w.outOfTime(err):
		lowerBound = 0 // how far the solver had come depends on the clock
	case !errors.Is(err, errOutOfSteps):
		return covers, Gap{}, err
	}
	lowerBound = max(lowerBound, disjointConflicts(w.oracle), disjointQuotas(w.oracle, &w.world))
	covers, err = w.fewestByLocalSearch(groups, lowerBound)
	return covers, Gap{Unproved: len(covers) > lowerBound || len(groups) > 1, Covers: len(covers) - lowerBound}, err
}

// outOfTime reports whether an error comes from the end of the budget, and not of the whole run.
func (w *partWorker) outOfTime(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) && w.ctx.Err() == nil
}

// paidFor returns how much of something the budget pays for.
func (w *partWorker) paidFor(perSecond int) int {
	return int(min(w.opts.FewestBudget.Seconds()*float64(perSecond), math.MaxInt/2))
}

// fewestBySolver searches until the budget's steps are spent. A solver cannot be told to stop
// after some amount of work, so the budget's time is the last resort against one hard question.
func (w *partWorker) fewestBySolver(groups [][]mus.Lit) (covers []mus.Lit, lowerBound int, err error) {
	o := w.oracle
	if err := o.openSolver(w.ctx); err != nil {
		return nil, 0, err
	}
	selectors := lists.Map(groups, o.toSolver)
	ctx, cancel := context.WithTimeout(w.ctx, w.opts.FewestBudget)
	defer cancel()
	solver := &meteredSolver{Solver: o.solver, lastFact: o.lits[len(o.lits)-1], size: encodedSize(o.gates), steps: w.paidFor(exactStepsPerSecond)}
	drop, lowerBound, err := mus.SmallestCorrectionWithBound(ctx, solver, selectors)
	return o.fromSolver(drop), lowerBound, cmp.Or(o.finish(), err)
}

// encodedSize estimates the size of a circuit as clauses, where each term of a count or a sum takes many.
func encodedSize(c *circuit.Circuit) int {
	const wiresPerTerm = 100
	size := c.Size()
	for g := range c.Len() {
		if c.Kind(g) != circuit.And {
			size += wiresPerTerm * len(c.Args(g))
		}
	}
	return size
}

// A meteredSolver fails once its calls have cost a number of steps. A call costs a step for
// each wire of the problem. Its cost also doubles with each bound on a count in its core,
// since proofs that combine many such bounds are what a solver is slow at.
type meteredSolver struct {
	mus.Solver
	lastFact    mus.Lit // the literals after it are bounds on counts
	size, steps int
}

func (s *meteredSolver) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	return s.charge(ctx, s.Solver.Solve, assume)
}

// Refute passes on the cheaper call of a solver that has one. Package mus looks for this method.
func (s *meteredSolver) Refute(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	return s.charge(ctx, solve.RefuteOf(s.Solver), assume)
}

func (s *meteredSolver) charge(ctx context.Context, call solve.Call, assume []mus.Lit) (mus.Result, error) {
	if s.steps <= 0 {
		return mus.Result{}, errOutOfSteps
	}
	answer, err := call(ctx, assume)
	bounds := 0
	for _, l := range answer.Core {
		if l > s.lastFact {
			bounds++
		}
	}
	s.steps -= s.size + int(min(math.Exp2(float64(bounds)), float64(s.steps)))
	return answer, err
}

// fewestByLocalSearch starts from a greedy repair and improves it. Even under SolverOnly the
// search takes shortcuts, since it only proposes an order in which to keep the facts.
func (w *partWorker) fewestByLocalSearch(groups [][]mus.Lit, lowerBound int) ([]mus.Lit, error) {
	o := w.oracle
	o.start(true)
	order := leastBlamedFirst(o, &w.world, groups)
	ctx, cancel := context.WithTimeout(w.ctx, max(w.opts.FewestBudget, DefaultFewestBudget))
	defer cancel()
	search := newLocalSearch(o, groups, w.paidFor(localStepsPerSecond))
	err := search.run(ctx, order, w.paidFor(movesPerFactSecond*len(order)), lowerBound)
	if err := cmp.Or(o.finish(), err); err != nil && !w.outOfTime(err) {
		return nil, err
	}
	rank := func(fact mus.Lit) int {
		if o.assumed[fact] {
			return 2 * search.groupOf[fact]
		}
		return 2*search.groupOf[fact] + 1
	}
	slices.SortStableFunc(order, func(a, b mus.Lit) int { return rank(a) - rank(b) })
	o.start(!w.checker.SolverOnly)
	return mus.MinimalCorrection(w.ctx, o, order)
}

// fewestByEvaluation finds the answer of fewest in the cases that need no solver, and returns
// nil in any other. One cover in the last group may do. Or the false instances may all be quotas,
// or all dependencies, and then each can be repaired on its own. No repair is smaller than that,
// so it is the answer unless it breaks some other instance.
func (w *partWorker) fewestByEvaluation(groups [][]mus.Lit) []mus.Lit {
	o, world := w.oracle, &w.world
	world.Start(o.gates, o.outputs)
	for _, fact := range slices.Backward(groups[len(groups)-1]) {
		world.Set(o.inputs[fact], false)
		if world.Holds() {
			return []mus.Lit{fact}
		}
		world.Set(o.inputs[fact], true)
	}
	if len(groups) > 1 {
		return nil
	}
	covers := byQuotas(o, world.Failing())
	if covers == nil {
		covers = byDependencies(o, world.Failing())
	}
	for _, fact := range covers {
		world.Set(o.inputs[fact], false)
	}
	if !world.Holds() {
		return nil
	}
	return covers
}
