package lazysmt

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// Optimizing adds Minimize and Range to a solver that has arithmetic of its own,
// such as Z3, whose own optimizer takes no assumptions and misjudges open ends.
//
// That solver answers every Solve. To minimize, the simplex finds the best point
// among those that make the same comparisons true as its solution does. It then
// has to confirm that point, and that there is no better one.
func Optimizing(native arith.Decider, limits limit.Set) arith.Solver {
	return &optimizing{Decider: native, region: New(limits), guards: map[mus.Lit]mus.Lit{}}
}

type optimizing struct {
	arith.Decider
	region *Solver     // has the same numeric variables and comparisons, and no clauses
	vars   []arith.Var // the variables of region, by those of the native solver less one
	twins  []twin      // the comparisons and the guards
	guards map[mus.Lit]mus.Lit
}

// A twin is a literal of the native solver, and the same in region.
type twin struct{ native, region mus.Lit }

func (o *optimizing) NewVar(sort arith.Sort) arith.Var {
	o.vars = append(o.vars, o.region.NewVar(sort))
	return o.Decider.NewVar(sort)
}

func (o *optimizing) Compare(sum []arith.Term, op model.Op) mus.Lit {
	lit := o.Decider.Compare(sum, op)
	o.twins = append(o.twins, twin{lit, o.region.Compare(o.translate(sum), op)})
	return lit
}

// translate returns a sum in the variables and literals of region.
func (o *optimizing) translate(sum []arith.Term) []arith.Term {
	sum = slices.Clone(sum)
	for i, t := range sum {
		if t.Var > 0 && int(t.Var) <= len(o.vars) { // any other is One, or an error of both solvers
			sum[i].Var = o.vars[t.Var-1]
		}
		if t.If == 0 {
			continue
		}
		if o.guards[t.If] == 0 {
			o.guards[t.If] = o.region.NewLit()
			o.twins = append(o.twins, twin{t.If, o.guards[t.If]})
		}
		sum[i].If = o.guards[t.If]
	}
	return sum
}

func (o *optimizing) Minimize(ctx context.Context, assume []mus.Lit, sum []arith.Term) (mus.Result, arith.Bound, error) {
	objective := o.translate(sum)
	r, err := o.Solve(ctx, assume)
	if r.Status != mus.Sat {
		return r, arith.Bound{}, err
	}
	var best arith.Bound
	compared := func(op model.Op) []mus.Lit {
		excess := append(slices.Clip(sum), arith.Term{Weight: best.Value.Neg()})
		return append(slices.Clip(assume), o.Decider.Compare(excess, op))
	}
	for r.Status == mus.Sat {
		best, err = o.minimizeAround(ctx, r.Assignment, objective)
		switch {
		case err != nil:
			return mus.Result{}, arith.Bound{}, err
		case best.End == arith.Unbounded:
			return r, best, nil
		case best.End == arith.Closed:
			r, err = o.Solve(ctx, compared(model.OpLt))
		default:
			r, err = o.Solve(ctx, compared(model.OpLe))
		}
		if err != nil {
			return mus.Result{}, arith.Bound{}, err
		}
	}
	if best.End == arith.Closed {
		assume = compared(model.OpEq)
	}
	r, err = o.Solve(ctx, assume)
	if r.Status == mus.Unsat {
		return mus.Result{}, arith.Bound{}, errDisagree
	}
	return r, best, err
}

var errDisagree = errors.New("the solver and the built-in simplex disagree on a bound")

func (o *optimizing) minimizeAround(ctx context.Context, solution mus.Assignment, objective []arith.Term) (arith.Bound, error) {
	same := make([]mus.Lit, len(o.twins))
	for i, t := range o.twins {
		same[i] = signed(t.region, solution.Holds(t.native))
	}
	r, best, err := o.region.Minimize(ctx, same, objective)
	if r.Status == mus.Unsat {
		return arith.Bound{}, errDisagree
	}
	return best, err
}

func (o *optimizing) Range(ctx context.Context, assume []mus.Lit, v arith.Var) (arith.Range, error) {
	return arith.RangeOf(ctx, o, assume, v)
}
