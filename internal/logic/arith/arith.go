// Package arith declares solvers for logic and exact linear arithmetic together,
// and the rational numbers that they work in.
//
// A problem is that of package mus, with variables over the integers and the
// rationals beside it. A comparison of a linear sum with zero is a literal like
// any other: it goes in clauses, can be assumed, and shows in cores.
package arith

import (
	"context"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// A Sort is the set of numbers that a variable ranges over.
type Sort uint8

// The sorts. Neither has bounds.
const (
	Rational Sort = iota
	Integer
)

// A Var is a numeric variable of one problem. They are numbered from 1, without gaps.
type Var int32

// One stands for the number 1, so that a [Term] can be a constant.
const One Var = 0

// A Term adds Weight times Var to a sum where the literal If is true. With no If
// it always does.
type Term struct {
	Weight Rat
	Var    Var
	If     mus.Lit
}

// A Builder takes a problem. Its methods keep none of their arguments, and
// report no errors: a [Solver] returns the first one when it is next asked.
type Builder interface {
	mus.Builder
	// Or returns a literal that is true exactly when one of lits is. Unlike clauses
	// that say the same, it shows the solver which comparisons it may leave aside.
	Or(lits ...mus.Lit) mus.Lit
	// NewVar returns a new variable.
	NewVar(sort Sort) Var
	// Compare returns a literal that is true exactly when the sum stands in
	// relation op to zero; op is one of the six comparisons. A variable may occur
	// in several terms. Defining the literal rules nothing out.
	Compare(sum []Term, op model.Op) mus.Lit
}

// A Decider decides a problem that can grow. It is a [mus.Solver], so that
// package mus shrinks its cores. It is not safe for concurrent use.
//
// A question that takes more work than the limit allows ends in a *limit.Error,
// and the solver stays usable.
type Decider interface {
	mus.Solver
	Builder
	// Value returns a variable's value in the solution that the last call found, if
	// that was Solve or Minimize. The variable must be older than that call.
	Value(v Var) Rat
}

// A Solver is a [Decider] that also finds bounds.
type Solver interface {
	Decider
	// Minimize finds how low a sum can be under the assumptions. After Sat it
	// leaves a solution, which is at the bound if that is Closed. To maximize,
	// negate the weights.
	Minimize(ctx context.Context, assume []mus.Lit, sum []Term) (mus.Result, Bound, error)
	// Range returns the bounds of a variable under the assumptions, or
	// [mus.ErrUnsatisfiable]. Calls in a row with the same assumptions share their work.
	Range(ctx context.Context, assume []mus.Lit, v Var) (Range, error)
}

// RangeOf is the Range of a solver that shares no work: it minimizes twice.
func RangeOf(ctx context.Context, s Solver, assume []mus.Lit, v Var) (Range, error) {
	r, low, err := s.Minimize(ctx, assume, []Term{{Weight: Int(1), Var: v}})
	if err != nil {
		return Range{}, err
	}
	if r.Status == mus.Unsat {
		return Range{}, mus.ErrUnsatisfiable
	}
	_, high, err := s.Minimize(ctx, assume, []Term{{Weight: Int(-1), Var: v}})
	return Range{low, high.Neg()}, err
}

// An End says how a set of numbers ends on one side.
type End uint8

// The ends.
const (
	Unbounded End = iota
	Closed        // at a member
	Open          // at a number that members come as near to as one likes
)

// A Bound is the infimum or the supremum of a set of numbers that is not empty.
type Bound struct {
	End   End
	Value Rat // zero if Unbounded
}

// Neg returns the other bound of the negated numbers.
func (b Bound) Neg() Bound { return Bound{b.End, b.Value.Neg()} }

// A Range is the smallest interval that holds a set of numbers, which may have gaps.
type Range struct{ Min, Max Bound }

// Exact reports whether the range is a single number.
func (r Range) Exact() bool {
	return r.Min.End == Closed && r.Max.End == Closed && r.Min.Value.Cmp(r.Max.Value) == 0
}
