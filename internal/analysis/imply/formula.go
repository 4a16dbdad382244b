package imply

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// Implies returns the formula that conclusion holds if all the conditions do.
func Implies(conclusion *model.Expr, conditions ...*model.Expr) *model.Expr {
	return model.Apply(model.OpImplies, model.Apply(model.OpAnd, conditions...), conclusion)
}

func exists(vars []*model.Var, conjuncts ...*model.Expr) *model.Expr {
	return &model.Expr{Op: model.OpExists, Vars: vars, Args: []*model.Expr{model.Apply(model.OpAnd, conjuncts...)}}
}

// Same reports whether two closed formulas over one schema differ at most in the names of
// their variables, and in the order of operands where that does not matter.
func Same(a, b *model.Expr) bool { return NormalForm(a) == NormalForm(b) }

// NormalForm returns a text that two closed formulas share exactly when they are the [Same].
func NormalForm(e *model.Expr) string { return normalForm(e, nil) }

// normalForm writes a formula or term with each variable as its place among those in scope.
func normalForm(e *model.Expr, inScope []*model.Var) string {
	head := fmt.Sprintf("%d %d %p", e.Op, e.Value, e.Relation)
	for i, v := range slices.Backward(inScope) {
		if v == e.Var {
			return fmt.Sprint("#", i)
		}
	}
	for _, v := range e.Vars {
		head += fmt.Sprintf(" %d %p", v.Type.Base.Kind(), v.Range)
	}
	inScope = append(slices.Clip(inScope), e.Vars...)
	args := make([]string, len(e.Args))
	for i, arg := range e.Args {
		args[i] = normalForm(arg, inScope)
	}
	if slices.Contains(commutative, e.Op) {
		slices.Sort(args)
	}
	return head + "(" + strings.Join(args, ",") + ")"
}

var commutative = []model.Op{model.OpAnd, model.OpOr, model.OpIff, model.OpEq, model.OpNe, model.OpAdd, model.OpMul}

// A scope gives the free variables of a formula their values, known or unknown.
type scope struct {
	values map[*model.Var]model.Value
	ofGoal bool // the formula comes from the goal, not from a premise
}

// without returns a copy of the scope in which some variables are yet to be bound.
func (s scope) without(vars []*model.Var) scope {
	inner := scope{map[*model.Var]model.Value{}, s.ofGoal}
	maps.Copy(inner.values, s.values)
	for _, v := range vars {
		delete(inner.values, v)
	}
	return inner
}

func (s scope) binds(v *model.Var) bool {
	_, bound := s.values[v]
	return bound
}

func (s scope) valuesOf(vars []*model.Var) []model.Value {
	values := make([]model.Value, len(vars))
	for i, v := range vars {
		values[i] = s.values[v]
	}
	return values
}

// bindToRow binds each variable that stands alone in an atom, and has no value, to the row's.
func (s scope) bindToRow(atom *model.Expr, row *row) {
	for i, arg := range atom.Args {
		if arg.Op == model.OpVar && !s.binds(arg.Var) {
			s.values[arg.Var] = row.values[i]
		}
	}
}

// baseOf returns the widest built-in type that holds the values of a term.
func baseOf(term *model.Expr) model.Base {
	switch term.Op {
	case model.OpVar:
		return widest(term.Var.Type.Base.Kind())
	case model.OpConst:
		return widest(term.Value.Kind())
	case model.OpMin, model.OpMax:
		return baseOf(term.Args[1])
	case model.OpDate:
		return model.BaseDate
	case model.OpTimestamp:
		return model.BaseTimestamp
	case model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpQuotient, model.OpSum, model.OpCount:
		return model.BaseDecimal
	case model.OpTrue, model.OpFalse, model.OpAtom, model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff,
		model.OpForall, model.OpExists, model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
	}
	panic(term.Op.Misplaced())
}

func widest(kind model.Kind) model.Base {
	for _, base := range []model.Base{model.BaseString, model.BaseBool, model.BaseDate, model.BaseTimestamp} {
		if base.Kind() == kind {
			return base
		}
	}
	return model.BaseDecimal
}
