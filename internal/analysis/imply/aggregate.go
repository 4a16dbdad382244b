package imply

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// smallCount is the largest k for which "at least k" is spelt out as k distinct bindings.
const smallCount = 3

// An aggregate is a count, sum, min or max in one scope. Its value is an unknown, of which
// only some axioms speak.
type aggregate struct {
	term  *model.Expr
	scope scope
	value model.Value
}

func (r *refutation) aggregate(term *model.Expr, s scope) model.Value {
	free := term.Free()
	for _, a := range r.aggregates {
		if a.term == term && slices.Equal(a.scope.valuesOf(free), s.valuesOf(free)) {
			return a.value
		}
	}
	column := anyOf(baseOf(term))
	column.Optional = term.Op == model.OpMin || term.Op == model.OpMax
	if isWhole(term) {
		column.Type.Base = model.BaseInt
	}
	value := r.unknown(column)
	r.aggregates = append(r.aggregates, &aggregate{term, s, value})
	return value
}

// isWhole reports whether an aggregate is a count, or takes its amounts from a column of integers.
func isWhole(term *model.Expr) bool {
	if term.Op == model.OpCount {
		return true
	}
	amount := term.Args[1].Var
	for _, l := range ground.Conjuncts(term.Args[0], true) {
		if amount == nil || !isRow(l) || l.Relation.Definition != nil {
			continue
		}
		for i, arg := range l.Args {
			if arg.Var == amount && l.Relation.Columns[i].Type.Base == model.BaseInt {
				return true
			}
		}
	}
	return false
}

func number(n int64) model.Value {
	v, _ := model.SmallInt(n)
	return v
}

// countBound builds the comparison of a count with a whole number, if e is one.
func (r *refutation) countBound(e *model.Expr, truth bool, s scope) (circuit.Bit, bool) {
	count, constant, sign := e.Args[0], e.Args[1], 1
	if count.Op != model.OpCount {
		count, constant, sign = constant, count, -1
	}
	n, whole := constant.Value.SmallInt()
	if _, fits := model.SmallInt(n + 1); count.Op != model.OpCount || constant.Op != model.OpConst || !whole || !fits {
		return circuit.False, false
	}
	below, equal, above := e.Op.Accepts(-sign) == truth, e.Op.Accepts(0) == truth, e.Op.Accepts(sign) == truth
	switch {
	case below && above:
		return r.gates.Or(r.atLeast(count, n, false, s), r.atLeast(count, n+1, true, s)), true
	case !below && !above:
		return r.gates.And(r.atLeast(count, n, true, s), r.atLeast(count, n+1, false, s)), true
	case below == equal: // "at most n", or "more than n"
		n++
	}
	return r.atLeast(count, n, above, s), true
}

// atLeast returns a gate for the claim that "count >= k" has a truth value.
func (r *refutation) atLeast(count *model.Expr, k int64, truth bool, s scope) circuit.Bit {
	switch {
	case k <= 0:
		return circuit.Const(truth)
	case k <= smallCount:
		return r.build(distinctBindings(count, int(k)), truth, s)
	}
	reaches := r.symbolic.Compare(model.OpGe, r.aggregate(count, s), number(k))
	if truth {
		return r.gates.And(reaches, r.atLeast(count, smallCount, true, s))
	}
	return ^reaches
}

// distinctBindings returns the formula that an aggregate runs over at least k bindings.
func distinctBindings(term *model.Expr, k int) *model.Expr {
	var copies, conjuncts []*model.Expr
	var vars []*model.Var
	for range k {
		next := term.Substitute(nil)
		vars, conjuncts = append(vars, next.Vars...), append(conjuncts, next.Args[0])
		for _, earlier := range copies {
			differs := model.Apply(model.OpOr)
			for i, v := range next.Vars {
				differs.Args = append(differs.Args, model.Apply(model.OpNe, model.Use(v), model.Use(earlier.Vars[i])))
			}
			conjuncts = append(conjuncts, differs)
		}
		copies = append(copies, next)
	}
	return exists(vars, conjuncts...)
}

// relateAggregates asserts the axioms of the aggregates that have none yet. It relates those
// of the goal to those of the premises.
func (r *refutation) relateAggregates() {
	for end := len(r.aggregates); r.related < end && !r.exhausted(); r.related++ {
		a, empty := r.aggregates[r.related], number(0)
		if a.term.Op == model.OpCount {
			r.require(r.symbolic.Compare(model.OpGe, a.value, empty))
		} else if a.term.Op != model.OpSum {
			empty = model.Null
		}
		if a.scope.ofGoal {
			r.require(r.gates.Or(r.symbolic.Compare(model.OpEq, a.value, empty), r.build(distinctBindings(a.term, 1), true, a.scope)))
		}
		for _, b := range r.aggregates[:r.related] {
			if a.scope.ofGoal != b.scope.ofGoal && alike(a.term, b.term) {
				r.relate(a, b)
			}
		}
	}
}

// alike reports whether two aggregates are of one sort, and read some relation in common.
func alike(a, b *model.Expr) bool {
	ours, _ := a.Relations()
	theirs, _ := b.Relations()
	shared := len(ours)+len(theirs) == 0 || sets.Overlap(ours, theirs)
	return shared && a.Op == b.Op && len(a.Vars) == len(b.Vars) && baseOf(a) == baseOf(b)
}

// relate asserts extensionality: two aggregates are equal unless some binding tells them
// apart, and a count is the larger only if it has a binding that the other lacks.
func (r *refutation) relate(a, b *aggregate) {
	s := scope{values: map[*model.Var]model.Value{}}
	first, second := a.copyInto(s), b.copyInto(s)
	for _, order := range pairings(first.Vars, second.Vars) {
		reordered := *second
		reordered.Vars = order
		more, fewer := r.build(exceeds(first, &reordered), true, s), r.build(exceeds(&reordered, first), true, s)
		if first.Op == model.OpCount {
			r.require(r.gates.Or(r.symbolic.Compare(model.OpLe, a.value, b.value), more))
			r.require(r.gates.Or(r.symbolic.Compare(model.OpGe, a.value, b.value), fewer))
		} else {
			r.require(r.gates.Or(r.symbolic.Compare(model.OpEq, a.value, b.value), more, fewer))
		}
	}
}

// copyInto returns the aggregate's term with new free variables, which it binds in s.
func (a *aggregate) copyInto(s scope) *model.Expr {
	renamed := map[*model.Var]*model.Expr{}
	for _, v := range a.term.Free() {
		renamed[v] = model.Use(new(*v))
		s.values[renamed[v].Var] = a.scope.values[v]
	}
	return a.term.Substitute(renamed)
}

// pairings returns orders of theirs in which each variable has the kind of ours at its place.
// Past a few variables it tries only the written order.
func pairings(ours, theirs []*model.Var) [][]*model.Var {
	const mostPermuted = 3
	if len(ours) == 0 {
		return [][]*model.Var{nil}
	}
	var orders [][]*model.Var
	for i, v := range theirs {
		if v.Type.Base.Kind() != ours[0].Type.Base.Kind() || i > 0 && len(ours) > mostPermuted {
			continue
		}
		for _, rest := range pairings(ours[1:], slices.Concat(theirs[:i], theirs[i+1:])) {
			orders = append(orders, append([]*model.Var{v}, rest...))
		}
	}
	return orders
}

// exceeds returns the formula that some binding of a is none of b, or has another amount there.
func exceeds(a, b *model.Expr) *model.Expr {
	renamed, shared := map[*model.Var]*model.Expr{}, model.Apply(model.OpAnd)
	for i, v := range b.Vars {
		renamed[v] = model.Use(a.Vars[i])
		if v.Range != nil {
			member := new(*v)
			shared.Args = append(shared.Args, exists([]*model.Var{member}, model.Apply(model.OpEq, model.Use(member), renamed[v])))
		}
	}
	shared.Args = append(shared.Args, b.Args[0].Substitute(renamed))
	if len(b.Args) > 1 {
		shared.Args = append(shared.Args, model.Apply(model.OpEq, a.Args[1], b.Args[1].Substitute(renamed)))
	}
	return exists(a.Vars, a.Args[0], model.Apply(model.OpNot, shared))
}
