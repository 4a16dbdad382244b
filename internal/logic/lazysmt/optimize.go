package lazysmt

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/simplex"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// Minimize finds how low a sum can be under the assumptions.
func (s *Solver) Minimize(ctx context.Context, assume []mus.Lit, sum []arith.Term) (mus.Result, arith.Bound, error) {
	p := &s.problem
	p.knows(sum)
	if err := s.begin(ctx, assume); err != nil {
		return mus.Result{}, arith.Bound{}, err
	}
	objective := p.normalize(sum)
	if objective.factor.IsZero() {
		r, err := s.Solve(ctx, assume)
		return r, arith.Bound{End: arith.Closed, Value: objective.offset}, err
	}
	towards := simplex.Lower
	if objective.factor.Sign() < 0 {
		towards = simplex.Upper
	}
	r, best, err := s.optimize(ctx, assume, objective.v, towards)
	if best.End != arith.Unbounded {
		best.Value = best.Value.Mul(objective.factor).Add(objective.offset)
	}
	return r, best, err
}

// optimize takes v as far as it goes within one implicant, and then asks for an
// implicant in which it goes further (Sebastiani and Tomasi, 2012).
func (s *Solver) optimize(ctx context.Context, assume []mus.Lit, v simplex.Var, towards simplex.Side) (mus.Result, arith.Bound, error) {
	p := &s.problem
	r, err := s.decide(ctx, assume)
	if r.Status != mus.Sat {
		return r, arith.Bound{}, err
	}
	for {
		best, err := p.system.Optimize(v, towards, &s.budget)
		if err != nil {
			return mus.Result{}, arith.Bound{}, err
		}
		r, err = s.solution(assume)
		if err != nil || best.End == arith.Unbounded || s.implicant.isNecessary() {
			return r, best, err
		}
		further := atom{atMost, v, best.Value}
		if (best.End == arith.Closed) == (towards == simplex.Lower) {
			further.kind = below
		}
		next, err := s.decide(ctx, append(slices.Clip(assume), signed(p.atom(further), towards == simplex.Lower)))
		if err != nil {
			return mus.Result{}, arith.Bound{}, err
		}
		if next.Status == mus.Unsat {
			return r, best, nil
		}
	}
}

// A ranging is a run of calls of Range that the simplex answers alone, because the
// assumptions force every atom that matters.
type ranging struct {
	system  *simplex.System // reduced; nil if there is no such run
	assume  []mus.Lit
	clauses int
	vars    int
}

// Range returns the bounds of a variable under the assumptions.
func (s *Solver) Range(ctx context.Context, assume []mus.Lit, v arith.Var) (arith.Range, error) {
	p, run := &s.problem, &s.ranging
	p.knows([]arith.Term{{Var: v}})
	if err := s.begin(ctx, assume); err != nil {
		return arith.Range{}, err
	}
	if run.system == nil || run.clauses != len(p.clauses) || run.vars != len(p.unknowns) || !slices.Equal(run.assume, assume) {
		switch r, err := s.decide(ctx, assume); {
		case err != nil:
			return arith.Range{}, err
		case r.Status == mus.Unsat:
			return arith.Range{}, mus.ErrUnsatisfiable
		case !s.implicant.isNecessary():
			return arith.RangeOf(ctx, s, assume, v)
		}
		*run = ranging{system: p.system.Reduced(), assume: append(run.assume[:0], assume...), clauses: len(p.clauses), vars: len(p.unknowns)}
	}
	low, err := run.system.Extreme(p.unknowns[v], simplex.Lower, &s.budget)
	if err != nil {
		return arith.Range{}, err
	}
	high, err := run.system.Extreme(p.unknowns[v], simplex.Upper, &s.budget)
	return arith.Range{Min: low, Max: high}, err
}

// A Target is a value that a variable should stay near, which must be whole for an
// integer. Each unit of distance costs Weight, which is positive.
type Target struct {
	Var    arith.Var
	Value  arith.Rat
	Weight float64
}

// Nearest is Solve, but looks for a solution at a small cost. Such a solution tends to
// leave most variables just at their targets. It need not be the cheapest. After a number
// of steps Nearest gives up, with the status Unknown and no error.
func (s *Solver) Nearest(ctx context.Context, assume []mus.Lit, targets []Target, steps int) (mus.Result, error) {
	for _, t := range targets {
		s.targets = append(s.targets, simplex.Target{Var: s.problem.unknowns[t.Var], Value: t.Value, Weight: t.Weight})
	}
	limits := s.limits
	s.limits = limit.Set{limit.Search: steps}
	r, err := s.Solve(ctx, assume)
	s.targets, s.limits = s.targets[:0], limits
	if _, passed := errors.AsType[*limit.Error](err); passed {
		return mus.Result{}, nil
	}
	return r, err
}
