package ground

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A minimum or a maximum has a value of its own in each world. So that one plan serves
// all worlds, it is rewritten with quantifiers: max(t for x. F) >= r becomes
// exists x. F and t >= r.

// withoutExtrema returns a formula that means what e does, and holds no min or max.
func withoutExtrema(e *model.Expr) *model.Expr {
	if e.Find(model.OpMin, model.OpMax) == nil {
		return e
	}
	return e.Rewrite(func(e *model.Expr) *model.Expr {
		extrema := e.DirectExtrema()
		if len(extrema) == 0 || e.Op.IsTerm() && e.Op != model.OpSum {
			return e
		}
		extremum := extrema[0]
		switch {
		case e.Op == model.OpSum:
			return withoutExtrema(sumOfExtrema(e, extremum))
		case e.Op.IsComparison() && e.Args[0] == extremum:
			return withoutExtrema(compareExtremum(extremum, e.Op, e.Args[1]))
		case e.Op.IsComparison() && e.Args[1] == extremum:
			return withoutExtrema(compareExtremum(extremum, e.Op.Converse(), e.Args[0]))
		}
		return withoutExtrema(splitOnExtremum(e, extremum))
	})
}

var null = model.Const(model.Null)

// someValue returns the formula that some value t of an extremum's passes a test.
func someValue(extremum *model.Expr, test func(t *model.Expr) *model.Expr) *model.Expr {
	own := extremum.Substitute(nil)
	return &model.Expr{Op: model.OpExists, Vars: own.Vars, Args: []*model.Expr{model.Apply(model.OpAnd, own.Args[0], test(own.Args[1]))}}
}

// someValueIs returns the formula that some value of an extremum's compares so with r.
func someValueIs(extremum *model.Expr, op model.Op, r *model.Expr) *model.Expr {
	return someValue(extremum, func(t *model.Expr) *model.Expr { return model.Apply(op, t, r) })
}

// noneBeyond returns the formula that no value of a maximum's lies above r, or none of a minimum's below.
func noneBeyond(extremum, r *model.Expr) *model.Expr {
	if extremum.Op == model.OpMin {
		return model.Apply(model.OpNot, someValueIs(extremum, model.OpLt, r))
	}
	return model.Apply(model.OpNot, someValueIs(extremum, model.OpGt, r))
}

func isEmpty(extremum *model.Expr) *model.Expr {
	return model.Apply(model.OpNot, someValueIs(extremum, model.OpNe, null))
}

// compareExtremum rewrites "extremum op r".
func compareExtremum(extremum *model.Expr, op model.Op, r *model.Expr) *model.Expr {
	if op == model.OpNe {
		return model.Apply(model.OpNot, compareExtremum(extremum, model.OpEq, r))
	}
	some := someValueIs(extremum, op, r)
	if op == model.OpEq {
		return model.Apply(model.OpOr,
			model.Apply(model.OpAnd, model.Apply(model.OpEq, r, null), isEmpty(extremum)),
			model.Apply(model.OpAnd, model.Apply(model.OpNe, r, null), some, noneBeyond(extremum, r)))
	}
	if isAbove := op.Accepts(1); isAbove == (extremum.Op == model.OpMax) {
		return some
	}
	return model.Apply(model.OpAnd, model.Apply(model.OpNot, someValueIs(extremum, op.Opposite(), r)), some)
}

// splitOnExtremum rewrites any atom or comparison: it holds of the value that none
// lies beyond, or there is no value and it holds of null.
func splitOnExtremum(e, extremum *model.Expr) *model.Expr {
	ofBest := someValue(extremum, func(t *model.Expr) *model.Expr {
		return model.Apply(model.OpAnd, model.Apply(model.OpNe, t, null), noneBeyond(extremum, t), replaced(e, extremum, t))
	})
	return model.Apply(model.OpOr, ofBest, model.Apply(model.OpAnd, isEmpty(extremum), replaced(e, extremum, null)))
}

// sumOfExtrema makes an extremum in what a sum adds up one more variable of the sum.
// The parser has seen to it that the extremum is of one of its own variables. Where it
// is null, so is the summand, which is then skipped anyway.
func sumOfExtrema(sum, extremum *model.Expr) *model.Expr {
	own := extremum.Substitute(nil)
	best := own.Args[1]
	others := slices.DeleteFunc(own.Vars, func(v *model.Var) bool { return v == best.Var })
	isValue := model.Quantify(model.OpExists, others, own.Args[0])
	condition := model.Apply(model.OpAnd, sum.Args[0], isValue, model.Apply(model.OpNe, best, null), noneBeyond(extremum, best))
	return &model.Expr{Op: model.OpSum, Vars: append(slices.Clip(sum.Vars), best.Var), Args: []*model.Expr{condition, replaced(sum.Args[1], extremum, best)}}
}

func replaced(e, old, with *model.Expr) *model.Expr {
	return e.Rewrite(func(part *model.Expr) *model.Expr {
		if part == old {
			return with
		}
		return part
	})
}

// A worldExtremum is a minimum or a maximum as a scalar, for an evaluator that looks at one world.
type worldExtremum struct{ plan step }

func (k *compiler) worldExtremum(e *model.Expr, bound varSet) scalar {
	j := k.newJoin(e.Vars, Conjuncts(e.Args[0], true), maps.Clone(bound))
	j.mayRepeat = true
	j.complete()
	return worldExtremum{j.end(&keepBest{k.scalar(e.Args[1], j.bound), e.Op == model.OpMax})}
}

func (t worldExtremum) value(ev *evaluator) model.Value {
	outer := ev.best
	ev.best = model.Null
	t.plan.run(ev, circuit.True)
	best := ev.best
	ev.best = outer
	return best
}

// A keepBest ends the plan of a worldExtremum.
type keepBest struct {
	term     scalar
	greatest bool
}

func (s *keepBest) run(ev *evaluator, _ truth) bool {
	v := s.term.value(ev)
	if v != model.Null && (ev.best == model.Null || ev.values.Compare(v, ev.best) > 0 == s.greatest) {
		ev.best = v
	}
	return false
}
