package mus

import (
	"cmp"
	"context"
	"errors"
	"slices"
)

// ErrUnsatisfiable says that a problem fails with nothing assumed, so that
// dropping selectors cannot correct it.
var ErrUnsatisfiable = errors.New("the problem is unsatisfiable without any selector")

// Forced returns, in order, the selectors that cannot hold with fixed whichever others
// are dropped. They are in every correction set. It returns [ErrUnsatisfiable] if
// fixed itself cannot hold. No literal may appear twice in the two lists.
func Forced(ctx context.Context, s Oracle, fixed, selectors []Lit) (drop []Lit, err error) {
	set := assume(s, fixed)
	defer retract(set, fixed)
	return tryEach(ctx, set, selectors, false)
}

// tryEach adds each selector to the set in turn, and returns those that cannot hold
// with it. With keep, the others stay in the set until the end.
func tryEach(ctx context.Context, set assumptions, selectors []Lit, keep bool) (drop []Lit, err error) {
	if satisfiable, err := set.Satisfiable(ctx); err != nil || !satisfiable {
		return nil, cmp.Or(err, ErrUnsatisfiable)
	}
	var kept []Lit
	for _, l := range selectors {
		set.Assume(l)
		holds, err := set.Satisfiable(ctx)
		if err != nil {
			return nil, err
		}
		if holds && keep {
			kept = append(kept, l)
			continue
		}
		set.Retract(l)
		if !holds {
			drop = append(drop, l)
		}
	}
	retract(set, kept)
	return drop, nil
}

// MinimalCorrection keeps each selector in turn that can hold with those kept,
// and returns the others, in order. None of them can be put back.
func MinimalCorrection(ctx context.Context, s Oracle, selectors []Lit) (drop []Lit, err error) {
	selectors = distinct(selectors)
	if set, ok := s.(assumptions); ok {
		return tryEach(ctx, set, selectors, true)
	}
	witness, err := keepInTurn(ctx, s, nil, selectors)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(selectors, witness.Holds), nil
}

// keepInTurn returns an assignment in which fixed holds, and each of the
// distinct selectors that can hold with fixed and the earlier ones that do.
func keepInTurn(ctx context.Context, s Oracle, fixed, selectors []Lit) (Assignment, error) {
	r, err := solve(ctx, s, fixed)
	if err != nil {
		return nil, err
	}
	if r.Status == Unsat {
		return nil, ErrUnsatisfiable
	}
	// Invariant: witness satisfies kept. Selectors are tried a run at a time,
	// so that a few conflicts among many selectors take few calls.
	witness, kept, rest := r.Assignment, slices.Clone(fixed), slices.Clone(selectors)
	for width := len(rest); ; {
		held := witness.leading(rest)
		kept, rest = append(kept, rest[:held]...), rest[held:]
		if len(rest) == 0 {
			return witness, nil
		}
		run := rest[:min(width, len(rest))]
		r, err := solve(ctx, s, kept, run)
		if err != nil {
			return nil, err
		}
		if r.Status == Sat {
			witness, width = r.Assignment, 2*len(run)
			continue
		}
		switch last := reach(run, r.Core) - 1; {
		case last < 0:
			return nil, errors.New("the solver contradicted its own assignment")
		case reach(run[:last], r.Core) == 0:
			rest = slices.Delete(rest, last, last+1) // it fails with kept alone
		default:
			width = min(last, len(run)/2)
		}
	}
}

// reach returns the length of the shortest prefix of lits that has all that lits has of core.
func reach(lits, core []Lit) int {
	blamed := setOf(core)
	n := len(lits)
	for n > 0 && !blamed[lits[n-1]] {
		n--
	}
	return n
}
