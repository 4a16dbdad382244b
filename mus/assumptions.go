package mus

import (
	"context"
	"slices"
)

// assumptions is a set of assumed literals that changes by one literal at a time.
//
// An [Oracle] may have these methods itself. Then a step costs what that one literal
// touches, where a call of Solve costs at least a pass over all the assumptions. Its
// set is empty between the calls of this package.
type assumptions interface {
	// Assume adds a literal that is not in the set.
	Assume(l Lit)
	// Retract removes a literal that is in the set.
	Retract(l Lit)
	// Satisfiable reports whether the literals of the set can hold together.
	Satisfiable(ctx context.Context) (bool, error)
}

// assume returns a set of assumptions on s that starts with some distinct literals.
func assume(s Oracle, lits []Lit) assumptions {
	set, ok := s.(assumptions)
	if !ok {
		set = &solverAssumptions{oracle: s, assumed: litSet{}}
	}
	for _, l := range lits {
		set.Assume(l)
	}
	return set
}

func retract(set assumptions, lits []Lit) {
	for _, l := range slices.Backward(lits) {
		set.Retract(l)
	}
}

// solverAssumptions passes its whole set to Solve. It saves the call while the last
// core is still assumed, which is core refinement (Marques-Silva and Lynce, 2011).
type solverAssumptions struct {
	oracle  Oracle
	order   []Lit  // every literal that was ever assumed
	assumed litSet // with an entry for each of those
	core    []Lit
	hasCore bool
}

func (a *solverAssumptions) Assume(l Lit) {
	if _, known := a.assumed[l]; !known {
		a.order = append(a.order, l)
	}
	a.assumed[l] = true
}

func (a *solverAssumptions) Retract(l Lit) { a.assumed[l] = false }

func (a *solverAssumptions) Satisfiable(ctx context.Context) (bool, error) {
	if a.hasCore && !slices.ContainsFunc(a.core, func(l Lit) bool { return !a.assumed[l] }) {
		return false, nil
	}
	r, err := refute(ctx, a.oracle, a.assumed.among(a.order))
	if r.Status == Unsat {
		a.core, a.hasCore = r.Core, true
	}
	return r.Status == Sat, err
}
