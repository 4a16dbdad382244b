// Package giniback implements [mus.Solver] on gini, a SAT solver written in Go.
//
// Counts and sums become sorting networks and binary adders. A solver is cheap
// to make, and each satisfiable call costs time for every variable, so give
// each independent problem a solver of its own.
package giniback

import (
	"context"
	"errors"
	"math/big"
	"slices"
	"time"

	"github.com/go-air/gini"
	"github.com/go-air/gini/z"

	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/mus"
)

// guard is gini's variable 1. It is a condition of every clause and is always
// assumed, because gini can crash once the clauses alone are unsatisfiable.
var guard = z.Var(1).Pos()

// gini's verdicts.
const (
	stopped     = 0
	satisfiable = 1
)

const (
	firstTry  = 100 * time.Millisecond // what most searches end within
	pollEvery = 2 * time.Millisecond   // how often a longer one is looked at
)

// A Solver is a [mus.Solver] that runs in this process.
type Solver struct {
	sat     *gini.Gini // nil once closed
	vars    cnf.Vars
	encoder *cnf.Encoder
}

// New returns a solver with an empty problem.
func New() *Solver {
	s := &Solver{sat: gini.NewVc(8, 8)}
	s.sat.Lit() // the guard
	s.encoder = cnf.NewEncoder(s)
	return s
}

// NewLit returns a new variable.
func (s *Solver) NewLit() mus.Lit {
	if s.sat != nil {
		s.sat.Lit()
	}
	return s.vars.New()
}

// AddClause requires one of lits to be true.
func (s *Solver) AddClause(lits ...mus.Lit) {
	if s.sat == nil || !s.vars.Known(lits...) {
		return
	}
	for _, l := range lits {
		s.sat.Add(toGini(l))
	}
	s.sat.Add(guard.Not())
	s.sat.Add(z.LitNull)
}

// AtLeast returns a literal that is true exactly when the terms add up to bound or more.
func (s *Solver) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	if s.sat == nil || !s.vars.KnownTerms(terms) {
		return s.NewLit()
	}
	return s.encoder.AtLeast(terms, bound)
}

// Solve decides the problem under the assumptions. If ctx ends first it
// returns ctx's error, and the solver stays usable.
func (s *Solver) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	s.vars.Known(assume...)
	switch {
	case s.sat == nil:
		return mus.Result{}, errors.New("the solver is closed")
	case s.vars.Err() != nil:
		return mus.Result{}, s.vars.Err()
	case ctx.Err() != nil:
		return mus.Result{}, ctx.Err()
	}
	switch s.search(ctx, assume) {
	case stopped:
		return mus.Result{}, ctx.Err()
	case satisfiable:
		return mus.Result{Status: mus.Sat, Assignment: s.assignment()}, nil
	default:
		return s.refutation(assume)
	}
}

// Close frees the solver.
func (s *Solver) Close() error {
	s.sat, s.encoder = nil, nil
	return nil
}

// search returns gini's verdict, which is stopped only if ctx has ended.
func (s *Solver) search(ctx context.Context, assume []mus.Lit) int {
	s.assume(assume)
	if ctx.Done() == nil {
		return s.sat.Solve()
	}
	// gini cannot be stopped while a caller waits for it, and polling would slow the many
	// short searches. So first wait for a short time. A search that needs longer starts
	// again with the clauses that it has learnt, and is polled.
	verdict := s.sat.GoSolve().Try(firstTry)
	if verdict != stopped || ctx.Err() != nil {
		return verdict
	}
	s.assume(assume)
	running := s.sat.GoSolve()
	poll := time.NewTicker(pollEvery)
	defer poll.Stop()
	for {
		select {
		case <-ctx.Done():
			return running.Stop()
		case <-poll.C:
			verdict, done := running.Test()
			if done {
				return verdict
			}
		}
	}
}

func (s *Solver) assume(lits []mus.Lit) {
	s.sat.Assume(guard)
	for _, l := range lits {
		s.sat.Assume(toGini(l))
	}
}

func (s *Solver) assignment() mus.Assignment {
	values := make(mus.Assignment, s.vars.Last()+1)
	for v := mus.Lit(1); v <= s.vars.Last(); v++ {
		values[v] = s.sat.Value(toGini(v))
	}
	return values
}

func (s *Solver) refutation(assume []mus.Lit) (mus.Result, error) {
	why := slices.DeleteFunc(s.sat.Why(nil), func(m z.Lit) bool { return m == guard })
	failed := make([]mus.Lit, len(why))
	for i, m := range why {
		failed[i] = mus.Lit(m.Var()-1) * mus.Lit(m.Sign())
	}
	core, ok := cnf.Core(assume, failed)
	if !ok {
		return mus.Result{}, errors.New("gini blamed a literal that was not assumed")
	}
	return mus.Result{Status: mus.Unsat, Core: core}, nil
}

func toGini(l mus.Lit) z.Lit {
	if l < 0 {
		return z.Var(1 - l).Neg()
	}
	return z.Var(1 + l).Pos()
}
