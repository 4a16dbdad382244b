package mus

import (
	"context"
	"math/big"
	"slices"
)

// SmallestCorrection drops as few selectors as it can of the first group, then
// of the second, and so on, and returns them in order. Among equally small
// corrections it takes the one that keeps the earlier selectors, so the answer
// is the same on any solver. A selector counts only where it first appears.
//
// It defines helper literals in s, which rule nothing out. So if ctx ends
// first, [MinimalCorrection] can take over on the same solver.
func SmallestCorrection(ctx context.Context, s Solver, groups [][]Lit) (drop []Lit, err error) {
	drop, _, err = SmallestCorrectionWithBound(ctx, s, groups)
	return drop, err
}

// SmallestCorrectionWithBound is [SmallestCorrection] for a search that may be stopped.
// Even with an error, it returns how many selectors the answer is known to drop at least.
func SmallestCorrectionWithBound(ctx context.Context, s Solver, groups [][]Lit) (drop []Lit, lowerBound int, err error) {
	var selectors, optimal []Lit
	seen := litSet{}
	for _, group := range groups {
		group = seen.addNew(group)
		conditions, cost, err := maximize(ctx, s, optimal, group)
		lowerBound += cost
		if err != nil {
			return nil, lowerBound, err
		}
		selectors, optimal = append(selectors, group...), append(optimal, conditions...)
	}
	witness, err := keepInTurn(ctx, s, optimal, selectors)
	if err != nil {
		return nil, lowerBound, err
	}
	return slices.DeleteFunc(selectors, witness.Holds), lowerBound, nil
}

// A goal is a literal that costs one to give up: a selector, or the claim that
// bound of the members of a core hold.
type goal struct {
	lit     Lit
	members []Lit
	bound   int
}

// maximize returns literals that, given fixed, all hold exactly when as many
// of the selectors hold as can. It is the OLL algorithm (Morgado, Dodaro and
// Marques-Silva, 2014): each core costs one, and gives way to the goal of
// losing no second member. cost is how many must be dropped, or after an error
// how many at least.
func maximize(ctx context.Context, s Solver, fixed, selectors []Lit) (conditions []Lit, cost int, err error) {
	goals := make([]goal, len(selectors))
	for i, l := range selectors {
		goals[i].lit = l
	}
	for first := true; ; first = false {
		cores, rest, err := disjointCores(ctx, s, fixed, goals)
		cost += len(cores)
		if err != nil || len(cores) == 0 {
			return litsOf(rest), cost, err
		}
		if first {
			core := litsOf(cores[0])
			quota, err := isQuota(ctx, s, fixed, selectors, core[1:])
			if err != nil {
				return nil, cost, err
			}
			if quota {
				return []Lit{atLeast(s, selectors, len(core)-1)}, len(selectors) - len(core) + 1, nil
			}
		}
		goals = rest
		for _, core := range cores {
			goals = appendGoal(goals, s, litsOf(core), len(core)-1)
			for _, g := range core {
				goals = appendGoal(goals, s, g.members, g.bound-1)
			}
		}
	}
}

// isQuota reports whether no more selectors can hold than those of kept, which
// is a minimal core less one member. It looks for a single rule "at most k of
// these", on which OLL stalls and a bare bound does not, so it tries the bound
// only if nothing can be added to kept.
func isQuota(ctx context.Context, s Solver, fixed, selectors, kept []Lit) (bool, error) {
	if len(kept) < 2 {
		return false, nil
	}
	others := setOf(kept).addNew(selectors)
	r, err := refute(ctx, s, fixed, kept, []Lit{atLeast(s, others, 1)})
	if err == nil && r.Status == Unsat {
		r, err = refute(ctx, s, fixed, []Lit{atLeast(s, selectors, len(kept)+1)})
	}
	return err == nil && r.Status == Unsat, err
}

// disjointCores takes minimal cores out of goals until the rest can hold with fixed.
func disjointCores(ctx context.Context, s Solver, fixed []Lit, goals []goal) (cores [][]goal, rest []goal, err error) {
	for {
		lits := litsOf(goals)
		r, err := refute(ctx, s, fixed, lits)
		if err != nil || r.Status == Sat {
			return cores, goals, err
		}
		core := distinct(setOf(r.Core).among(lits))
		minimal, err := shrink(ctx, assume(s, slices.Concat(fixed, core)), core)
		if err != nil {
			return cores, nil, err
		}
		if len(minimal) == 0 {
			return nil, nil, ErrUnsatisfiable
		}
		taken := make([]goal, len(minimal))
		for i, l := range minimal {
			// Two goals may have one literal; each is paid for by a core of its own.
			at := slices.IndexFunc(goals, func(g goal) bool { return g.lit == l })
			taken[i] = goals[at]
			goals = slices.Delete(goals, at, at+1)
		}
		cores = append(cores, taken)
	}
}

// appendGoal adds the goal that bound of members hold, unless that asks nothing.
func appendGoal(goals []goal, b Builder, members []Lit, bound int) []goal {
	if bound < 1 {
		return goals
	}
	return append(goals, goal{lit: atLeast(b, members, bound), members: members, bound: bound})
}

func atLeast(b Builder, lits []Lit, bound int) Lit {
	one := big.NewInt(1)
	terms := make([]Term, len(lits))
	for i, l := range lits {
		terms[i] = Term{Lit: l, Weight: one}
	}
	return b.AtLeast(terms, big.NewInt(int64(bound)))
}

func litsOf(goals []goal) []Lit {
	lits := make([]Lit, len(goals))
	for i, g := range goals {
		lits[i] = g.lit
	}
	return lits
}
