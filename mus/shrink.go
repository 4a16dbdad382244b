package mus

import (
	"context"
	"errors"
	"slices"
)

// Shrink reduces a core to a MUS, in the core's order. The MUS is empty if the
// problem fails with nothing assumed. Where the core holds several, Shrink does
// without the later literals if it can, so the answer is the same on any solver.
//
// It is an error if the literals can hold together.
func Shrink(ctx context.Context, s Oracle, core []Lit) (mus []Lit, err error) {
	mus, satisfiable, err := earliestMUS(ctx, s, distinct(core))
	if satisfiable {
		return nil, errors.New("the literals to shrink can hold together")
	}
	return mus, err
}

// earliestMUS is Shrink for distinct literals that may turn out to be satisfiable.
func earliestMUS(ctx context.Context, s Oracle, lits []Lit) (mus []Lit, satisfiable bool, err error) {
	set := assume(s, lits)
	satisfiable, err = set.Satisfiable(ctx)
	if err != nil || satisfiable {
		retract(set, lits)
		return nil, satisfiable, err
	}
	mus, err = shrink(ctx, set, lits)
	return mus, false, err
}

// shrink deletes each of some literals from a set that cannot hold, from the last to the
// first, unless the rest could then hold. It returns those that were needed, and retracts them too.
func shrink(ctx context.Context, set assumptions, lits []Lit) (mus []Lit, err error) {
	for _, l := range slices.Backward(lits) {
		set.Retract(l)
		needed, err := set.Satisfiable(ctx)
		if err != nil {
			return nil, err
		}
		if needed {
			set.Assume(l)
			mus = append(mus, l)
		}
	}
	retract(set, mus)
	slices.Reverse(mus)
	return mus, nil
}
