package formula

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// notFalse returns a plain formula that holds where a condition is true or
// unknown in SQL's three values. It fails if that would be more than growth times
// as large as the condition, which takes many turns of <-> within "and" or "or".
func notFalse(condition *model.Expr, optional map[*model.Var]bool, growth int) (*model.Expr, bool) {
	k := threeValuedRewriter{optional: optional, sizes: map[*model.Expr]int{}, nullable: map[*model.Expr]bool{}}
	k.measure(condition)
	k.budget = k.sizes[condition] * min(growth, 1<<20)
	e := k.possibly(condition, true)
	return e, k.budget >= 0
}

// threeValuedRewriter spells Kleene's three-valued logic in two values. It rests on this:
// where a condition is not unknown, it has its plain truth value.
type threeValuedRewriter struct {
	optional map[*model.Var]bool
	sizes    map[*model.Expr]int
	nullable map[*model.Expr]bool // the parts that can be unknown, or null
	budget   int
}

func (k *threeValuedRewriter) measure(e *model.Expr) {
	size, nullable := 1, false
	for _, arg := range e.Args {
		k.measure(arg)
		size, nullable = size+k.sizes[arg], nullable || k.nullable[arg]
	}
	switch e.Op {
	case model.OpConst:
		nullable = isNull(e)
	case model.OpVar:
		nullable = k.optional[e.Var]
	case model.OpEq, model.OpNe:
		nullable = nullable && !slices.ContainsFunc(e.Args, isNull)
	case model.OpAtom, model.OpForall, model.OpExists, model.OpCount, model.OpSum:
		nullable = false
	case model.OpMin, model.OpMax, model.OpQuotient:
		nullable = true
	case model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpDate, model.OpTimestamp, model.OpTrue, model.OpFalse,
		model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff, model.OpLike, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
	}
	k.sizes[e], k.nullable[e] = size, nullable
}

func isJunction(e *model.Expr) bool {
	return e.Op == model.OpAnd || e.Op == model.OpOr || e.Op == model.OpImplies
}

func isNull(e *model.Expr) bool { return e.Op == model.OpConst && e.Value == model.Null }

// plainly returns the formula for e having the given plain value.
func (k *threeValuedRewriter) plainly(e *model.Expr, value bool) *model.Expr {
	k.budget -= k.sizes[e]
	if value {
		return e
	}
	return model.Apply(model.OpNot, e)
}

// possibly returns the formula for e being unknown, or else having the given value.
func (k *threeValuedRewriter) possibly(e *model.Expr, value bool) *model.Expr {
	if !k.nullable[e] || k.budget < 0 {
		return k.plainly(e, value)
	}
	switch {
	case e.Op == model.OpNot:
		return k.possibly(e.Args[0], !value)
	case isJunction(e):
		parts := make([]*model.Expr, len(e.Args))
		for i, arg := range e.Args {
			parts[i] = k.possibly(arg, value != (e.Op == model.OpImplies && i == 0))
		}
		if value == (e.Op == model.OpAnd) {
			return joined(model.OpAnd, parts...)
		}
		return joined(model.OpOr, parts...)
	default:
		return joined(model.OpOr, append(k.unknown(nil, e), k.plainly(e, value))...)
	}
}

// unknown appends formulas of which one holds just where e is unknown, or null.
func (k *threeValuedRewriter) unknown(cases []*model.Expr, e *model.Expr) []*model.Expr {
	switch {
	case !k.nullable[e]:
		return cases
	case e.Op == model.OpConst:
		return append(cases, model.Apply(model.OpTrue))
	case e.Op == model.OpVar:
		return append(cases, model.Apply(model.OpEq, model.Use(e.Var), model.Const(model.Null)))
	case e.Op == model.OpMin || e.Op == model.OpMax || e.Op == model.OpQuotient:
		k.budget -= k.sizes[e]
		return append(cases, model.Apply(model.OpEq, e, model.Const(model.Null)))
	case isJunction(e):
		return append(cases, joined(model.OpAnd, k.possibly(e, true), k.possibly(e, false)))
	}
	for _, arg := range e.Args {
		cases = k.unknown(cases, arg)
	}
	return cases
}
