package mus

import (
	"context"
	"errors"
	"slices"
)

// solve is Solve with Unknown always an error, whatever the solver.
func solve(ctx context.Context, s Oracle, assume ...[]Lit) (Result, error) {
	return ask(ctx, s.Solve, assume)
}

// refute is solve for callers that need no assignment. Reading one from
// another process can cost more than finding it, so a solver may leave it out.
func refute(ctx context.Context, s Oracle, assume ...[]Lit) (Result, error) {
	if s, ok := s.(interface {
		Refute(context.Context, []Lit) (Result, error)
	}); ok {
		return ask(ctx, s.Refute, assume)
	}
	return solve(ctx, s, assume...)
}

func ask(ctx context.Context, call func(context.Context, []Lit) (Result, error), assume [][]Lit) (Result, error) {
	if err := ctx.Err(); err != nil {
		return Result{}, err
	}
	r, err := call(ctx, slices.Concat(assume...))
	if err == nil && r.Status != Sat && r.Status != Unsat {
		err = errors.New("the solver gave no verdict")
	}
	return r, err
}

// A litSet holds the literals that map to true.
type litSet map[Lit]bool

func setOf(lits []Lit) litSet {
	set := make(litSet, len(lits))
	for _, l := range lits {
		set[l] = true
	}
	return set
}

// among returns those of lits that are in the set, in their order.
func (set litSet) among(lits []Lit) []Lit {
	return slices.DeleteFunc(slices.Clone(lits), func(l Lit) bool { return !set[l] })
}

// addNew adds lits to the set, and returns those that were new to it.
func (set litSet) addNew(lits []Lit) []Lit {
	var added []Lit
	for _, l := range lits {
		if !set[l] {
			set[l] = true
			added = append(added, l)
		}
	}
	return added
}

// distinct returns lits with each literal at its first place only.
func distinct(lits []Lit) []Lit {
	sorted := slices.Clone(lits)
	slices.Sort(sorted)
	if len(slices.Compact(sorted)) == len(lits) {
		return append(sorted[:0], lits...)
	}
	return litSet{}.addNew(lits)
}

// leading returns how many of lits hold before the first that does not.
func (a Assignment) leading(lits []Lit) int {
	for i, l := range lits {
		if !a.Holds(l) {
			return i
		}
	}
	return len(lits)
}
