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
	var selectors, optimal []Lit
	seen := litSet{}
	for _, group := range groups {
		group = seen.addNew(group)
		conditions, err := maximize(ctx, s, optimal, group)
		if err != nil {
			return nil, err
		}
		selectors, optimal = append(selectors, group...), append(optimal, conditions...)
	}
	witness, err := keepInTurn(ctx, s, optimal, selectors)
	if err != nil {
		return nil, err
	}
	return slices.DeleteFunc(selectors, witness.Holds), nil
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
// losing no second member.
func maximize(ctx context.Context, s Solver, fixed, selectors []Lit) ([]Lit, error) {
	goals := make([]goal, len(selectors))
	for i, l := range selectors {
		goals[i].lit = l
	}
	for {
		cores, rest, err := disjointCores(ctx, s, fixed, goals)
		if err != nil || len(cores) == 0 {
			return litsOf(rest), err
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

// disjointCores takes minimal cores out of goals until the rest can hold with fixed.
func disjointCores(ctx context.Context, s Solver, fixed []Lit, goals []goal) (cores [][]goal, rest []goal, err error) {
	for {
		lits := litsOf(goals)
		r, err := solve(ctx, s, fixed, lits)
		if err != nil || r.Status == Sat {
			return cores, goals, err
		}
		minimal, err := shrink(ctx, s, fixed, distinct(setOf(r.Core).among(lits)))
		if err != nil {
			return nil, nil, err
		}
		if len(minimal) == 0 {
			return nil, nil, ErrUnsatisfiable
		}
		core := make([]goal, len(minimal))
		for i, l := range minimal {
			// Two goals may have one literal; each is paid for by a core of its own.
			at := slices.IndexFunc(goals, func(g goal) bool { return g.lit == l })
			core[i] = goals[at]
			goals = slices.Delete(goals, at, at+1)
		}
		cores = append(cores, core)
	}
}

// appendGoal adds the goal that bound of members hold, unless that asks nothing.
func appendGoal(goals []goal, b Builder, members []Lit, bound int) []goal {
	if bound < 1 {
		return goals
	}
	one := big.NewInt(1)
	terms := make([]Term, len(members))
	for i, l := range members {
		terms[i] = Term{Lit: l, Weight: one}
	}
	return append(goals, goal{lit: b.AtLeast(terms, big.NewInt(int64(bound))), members: members, bound: bound})
}

func litsOf(goals []goal) []Lit {
	lits := make([]Lit, len(goals))
	for i, g := range goals {
		lits[i] = g.lit
	}
	return lits
}
