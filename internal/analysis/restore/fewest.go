package restore

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// fewest covers as few facts as it can of the first group, then of the second and so on.
// Among equals it keeps the earlier facts. Past the deadline it settles for a minimal repair.
func (w *partWorker) fewest(groups [][]mus.Lit) (covers []mus.Lit, unproved bool, err error) {
	o := w.oracle
	if !w.checker.SolverOnly {
		if covers := w.fewestByEvaluation(groups); covers != nil {
			return covers, false, nil
		}
	}
	if err := o.openSolver(w.ctx); err != nil {
		return nil, false, err
	}
	selectors := make([][]mus.Lit, len(groups))
	for i, group := range groups {
		selectors[i] = o.toSolver(group)
	}
	ctx, cancel := context.WithDeadline(w.ctx, w.deadline)
	defer cancel()
	drop, err := mus.SmallestCorrection(ctx, o.solver, selectors)
	if !errors.Is(err, context.DeadlineExceeded) || w.ctx.Err() != nil {
		return o.fromSolver(drop), false, err
	}
	if err := o.finish(); err != nil { // a solver that was stopped may be of no more use
		return nil, false, err
	}
	covers, err = mus.MinimalCorrection(w.ctx, o, slices.Concat(groups...))
	return covers, true, err
}

// fewestByEvaluation finds the answer of fewest in the two cases that need no solver:
// one cover in the last group will do, or every false instance is a quota. It returns nil
// in any other case.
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
	return byQuotas(o, world)
}

// byQuotas repairs each instance that is false in the world of all facts on its own, if
// all are quotas with no fact in common. No repair is smaller than that, so it is the
// answer unless it breaks some other instance.
func byQuotas(o *partOracle, world *circuit.Simulator) (covers []mus.Lit) {
	taken := make([]bool, len(o.inputs))
	for _, output := range world.Failing() {
		q, ok := quotaOf(o.gates, o.outputs[output], taken)
		if !ok {
			return nil
		}
		covers = append(covers, q.fewest()...)
	}
	for _, fact := range covers {
		world.Set(o.inputs[fact], false)
	}
	if !world.Holds() {
		return nil
	}
	return covers
}
