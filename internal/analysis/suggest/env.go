package suggest

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// An env gives some variables their values.
type env map[*model.Var]model.Value

func envOf(instance ground.Instance) env {
	values := env{}
	for i, v := range instance.Rule.Vars {
		values[v] = instance.Binding[i]
	}
	return values
}

// into returns an expression with the values put in.
func (values env) into(e *model.Expr) *model.Expr {
	if v, ok := values[e.Var]; ok {
		return &model.Expr{Op: model.OpConst, Value: v}
	}
	out := *e
	out.Args = make([]*model.Expr, len(e.Args))
	for i, arg := range e.Args {
		out.Args[i] = values.into(arg)
	}
	return &out
}

// bindings returns the values of some variables that make a formula true in the supposed world.
func (s *site) bindings(vars []*model.Var, formula *model.Expr) [][]model.Value {
	rows, err := s.Ground.Query(s.ctx, &model.Query{Vars: vars, Body: formula}, s.world)
	s.fail(err)
	return rows
}

// valueOf returns what a term without free variables comes to in the supposed world.
func (s *site) valueOf(term *model.Expr) model.Value {
	if term.Op == model.OpConst {
		return term.Value
	}
	v := &model.Var{}
	rows := s.bindings([]*model.Var{v}, &model.Expr{Op: model.OpEq, Args: []*model.Expr{{Op: model.OpVar, Var: v}, term}})
	if len(rows) == 0 {
		return model.Null
	}
	return rows[0][0]
}

// gap returns how far the left of a comparison lies above its right, unless one is null.
func (s *site) gap(comparison *model.Expr, values env) (model.Number, bool) {
	v := s.valueOf(values.into(&model.Expr{Op: model.OpSub, Args: comparison.Args}))
	if v.Kind() != model.KindNumber {
		return model.Number{}, false
	}
	return s.DB.Values.Number(v), true
}
