// Package mus finds minimal unsatisfiable sets and smallest correction sets.
//
// It works on any [Solver]. A problem is a set of clauses and linear
// constraints; the things to choose among are selectors, literals that are
// assumed for one call. A core is any set of selectors that cannot hold
// together, a MUS is a minimal one, and a correction set is one whose removal
// lets the rest hold.
package mus

import (
	"context"
	"math/big"
)

// A Lit is a Boolean variable (positive) or its negation (negative). Zero is
// not a literal.
type Lit int32

// Not returns the negation of l.
func (l Lit) Not() Lit { return -l }

// A Term adds its weight to a sum when its literal is true.
type Term struct {
	Lit    Lit
	Weight *big.Int
}

// A Builder takes a problem. Its methods keep none of their arguments, and
// report no errors: a [Solver] returns the first one from Solve.
type Builder interface {
	// NewLit returns a new variable. The numbers rise, and may have gaps.
	NewLit() Lit
	// AddClause requires one of lits to be true.
	AddClause(lits ...Lit)
	// AtLeast returns a literal that is true exactly when the terms add up to
	// bound or more. Weights may be of any sign and size.
	AtLeast(terms []Term, bound *big.Int) Lit
}

// An Oracle decides one problem under changing assumptions.
type Oracle interface {
	// Solve reports Sat with an assignment, or Unsat with a core. If ctx ends
	// first or the solver fails, it reports Unknown and an error that says why.
	Solve(ctx context.Context, assume []Lit) (Result, error)
}

// A Solver is an [Oracle] whose problem can grow. It is not safe for concurrent use.
type Solver interface {
	Builder
	Oracle
	// Close frees the solver.
	Close() error
}

// A Status is a solver's verdict.
type Status int

// The verdicts. Unknown is never a pass.
const (
	Unknown Status = iota
	Sat
	Unsat
)

// A Result is the answer to one call of Solve. It stays valid after later calls.
type Result struct {
	Status Status
	// Assignment satisfies the problem and the assumptions, after Sat.
	Assignment Assignment
	// Core is a subsequence of the assumptions that cannot hold, after Unsat.
	// It need not be minimal.
	Core []Lit
}

// An Assignment gives each variable from NewLit or AtLeast a value, by its number.
type Assignment []bool

// Holds reports whether l is true.
func (a Assignment) Holds(l Lit) bool {
	if l < 0 {
		return !a[-l]
	}
	return a[l]
}
