// Package imply proves that a formula follows from others in every database, of any size.
//
// It looks for a refutation by ground instantiation (Herbrand's theorem). The premises and
// the negated goal are asserted. Each "exists" gets new unknown values, each "forall" is
// instantiated with the rows named so far, and a solver is asked after each round. Every
// assertion is true of any database that keeps the premises and breaks the goal, so if the
// assertions conflict there is none. The search is incomplete: it may miss a proof, and
// never finds a false one.
package imply

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// The search gives up past any of these.
const (
	mostRounds    = 5
	mostRows      = 100
	mostInstances = 2000
)

// A Prover proves implications between closed formulas over one schema.
type Prover struct {
	Schema  *model.Schema
	Solvers *solve.Pool
	Limits  limit.Set
	Stats   *stats.Recorder // may be nil
}

// Proves reports whether it found a proof that goal holds wherever all the premises do.
func (p Prover) Proves(ctx context.Context, premises []*model.Expr, goal *model.Expr) (bool, error) {
	if slices.ContainsFunc(premises, func(premise *model.Expr) bool { return Same(premise, goal) }) {
		return true, nil
	}
	solver, err := p.Solvers.OpenArith(ctx, p.Stats, p.Limits)
	if err != nil {
		return false, err
	}
	defer solver.Close()
	r := newRefutation(ctx, p.Schema, p.Limits)
	r.require(r.build(goal, false, scope{ofGoal: true}))
	for _, premise := range premises {
		r.require(r.build(premise, true, scope{}))
	}
	encoder := encode.NewArithmetic(solver, r.gates)
	for range mostRounds {
		r.instantiate()
		r.relateAggregates()
		r.applyDenials()
		if r.err != nil {
			return false, unlessLimit(r.err)
		}
		if len(r.required) == 0 {
			break
		}
		encoder.Require(r.gates.And(append(r.required, r.symbolic.Axioms()...)...))
		r.required = nil
		answer, err := solver.Solve(ctx, nil)
		if err != nil || answer.Status == mus.Unsat {
			return err == nil, unlessLimit(err)
		}
	}
	return false, nil
}

// unlessLimit drops the error of a limit, or of a form that no solver decides. Either only
// means that no proof was found.
func unlessLimit(err error) error {
	if _, passed := errors.AsType[*limit.Error](err); passed || errors.Is(err, ground.ErrUnsupported) {
		return nil
	}
	return err
}
