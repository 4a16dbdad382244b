package ground

import (
	"context"

	"github.com/coverstory/coverstory/internal/model"
)

// SolveFor returns the one value that can make a literal true, where v is its only free variable.
// It fails unless the literal is an equality that a join would solve for v, such as v + 1 = 5.
func (g *Grounder) SolveFor(ctx context.Context, l Literal, v *model.Var) (model.Value, bool) {
	const place = "an equality"
	vars := []*model.Var{v}
	k := newCompiler(g, numberVariables(vars, l.Expr), place)
	terms, ok := k.newJoin(vars, nil, varSet{}).solvedFor(l, v)
	if !ok {
		return model.Null, false
	}
	solution, ev := solved{v.Type.Base.Kind(), k.sumOf(terms, varSet{})}, g.newEvaluator(ctx)
	if k.err != nil {
		return model.Null, false
	}
	ev.begin(len(k.slots), place)
	value := solution.value(ev)
	return value, ev.err == nil && value != model.Null
}
