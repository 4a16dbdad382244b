package ground

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// This file rearranges comparisons so that an index can serve them. With x bound and y
// still to be found, x - y <= 30 becomes y >= x - 30, and y + 1 = x becomes y = x - 1.

// A signedTerm is one term of a sum. A date in it counts by its epoch.
type signedTerm struct {
	expr     *model.Expr
	negative bool
}

// appendSigned appends the terms that e adds up.
func appendSigned(terms []signedTerm, e *model.Expr, negative bool) []signedTerm {
	if e.Op == model.OpAdd || e.Op == model.OpSub {
		return appendSigned(appendSigned(terms, e.Args[0], negative), e.Args[1], negative != (e.Op == model.OpSub))
	}
	if e.Op == model.OpEpoch || e.Op == model.OpDate || e.Op == model.OpTimestamp {
		return appendSigned(terms, e.Args[0], negative)
	}
	return append(terms, signedTerm{e, negative})
}

// A separation is a comparison with the terms of some inner variables on one side, and
// terms that can be worked out already on the other.
type separation struct {
	inner, outer []signedTerm // the first inner term is positive
	swapped      bool         // the sides have changed places
}

// separate fails if some term is of neither kind, or none is inner.
func (k *compiler) separate(comparison *model.Expr, inner, bound varSet) (s separation, ok bool) {
	for _, term := range appendSigned(appendSigned(nil, comparison.Args[0], false), comparison.Args[1], true) {
		switch {
		case k.ready(term.expr, bound):
			s.outer = append(s.outer, signedTerm{term.expr, !term.negative})
		case k.ready(term.expr, inner):
			s.inner = append(s.inner, term)
		default:
			return s, false
		}
	}
	s.swapped = len(s.inner) > 0 && s.inner[0].negative
	for _, side := range [][]signedTerm{s.inner, s.outer} {
		for i := range side {
			side[i].negative = side[i].negative != s.swapped
		}
	}
	return s, len(s.inner) > 0
}

// variablesOf returns the free variables of some terms.
func (k *compiler) variablesOf(terms []signedTerm) (vars []*model.Var) {
	for _, term := range terms {
		vars = append(vars, k.freeOf(term.expr)...)
	}
	return vars
}

// describe returns a text that is the same for sums that are, once their variables are numbered.
func describe(terms []signedTerm, number func(*model.Var) int) string {
	var b strings.Builder
	for _, term := range terms {
		fmt.Fprint(&b, term.negative)
		for e := range term.expr.All() {
			fmt.Fprintf(&b, " %d:%d", e.Op, e.Value)
			if e.Op == model.OpVar {
				fmt.Fprintf(&b, "@%d", number(e.Var))
			}
		}
	}
	return b.String()
}

// A signedSum adds up scalars as numbers. It is null if one of them is.
type signedSum struct {
	terms    []scalar
	negative []bool
}

// sumOf compiles a sum. One positive term keeps its own kind, which may be text.
func (k *compiler) sumOf(terms []signedTerm, bound varSet) scalar {
	if len(terms) == 1 && !terms[0].negative {
		return k.scalar(terms[0].expr, bound)
	}
	sum := &signedSum{}
	for _, term := range terms {
		sum.terms, sum.negative = append(sum.terms, k.scalar(term.expr, bound)), append(sum.negative, term.negative)
	}
	return sum
}

func (t *signedSum) value(ev *evaluator) model.Value {
	sum, _ := model.SmallInt(0)
	for i, term := range t.terms {
		v := term.value(ev)
		if v == model.Null {
			return v
		}
		if next, small := addSmall(sum, v, t.negative[i]); small {
			sum = next
			continue
		}
		n := ev.values.Ordinal(v)
		if t.negative[i] {
			n = n.Neg()
		}
		sum = ev.values.NumberValue(ev.values.Number(sum).Add(n))
	}
	return sum
}

// An inequality holds wherever the literal that it was made from does. It says that its
// inner side is at most its outer side or, if descending, at least that.
type inequality struct {
	separation
	descending, strict bool
	// A side that is null makes the inequality false, unless one of these says otherwise.
	nullInnerPasses, nullOuterPasses bool
}

// disjuncts returns literals of which one holds exactly when l does.
func disjuncts(l Literal) []Literal {
	literals := Conjuncts(l.Expr, !l.Want)
	for i := range literals {
		literals[i].Want = !literals[i].Want
	}
	return literals
}

func isEquality(l Literal) bool { return l.Op == model.OpEq && l.Want || l.Op == model.OpNe && !l.Want }

// nullTested returns v if a literal says v = null, and otherwise nil.
func nullTested(l Literal) *model.Var {
	for i := 0; i < 2 && isEquality(l); i++ {
		if other := l.Args[1-i]; l.Args[i].Op == model.OpVar && other.Op == model.OpConst && other.Value == model.Null {
			return l.Args[i].Var
		}
	}
	return nil
}

// inequalitiesOf returns what a literal says of the order of some inner variables. It
// understands a comparison, perhaps beside tests for null, as in "end = null or t < end".
func (k *compiler) inequalitiesOf(l Literal, inner, bound varSet) []inequality {
	if k.guarded || costOf(l.Expr) > 0 {
		return nil
	}
	all := disjuncts(l)
	others := slices.DeleteFunc(slices.Clone(all), func(d Literal) bool { return nullTested(d) != nil })
	if len(others) != 1 || !others[0].Op.IsComparison() {
		return nil
	}
	c := others[0]
	s, ok := k.separate(c.Expr, inner, bound)
	if !ok {
		return nil
	}
	less, equal, greater := c.Op.Accepts(-1) == c.Want, c.Op.Accepts(0) == c.Want, c.Op.Accepts(1) == c.Want
	q := inequality{separation: s, descending: greater != s.swapped, strict: !equal}
	q.nullInnerPasses = !c.Want && less != greater
	q.nullOuterPasses = q.nullInnerPasses || isEquality(c)
	for _, d := range all {
		switch v := nullTested(d); {
		case v == nil:
		case !slices.Contains(k.freeOf(c.Expr), v):
			return nil
		case bound[v]:
			q.nullOuterPasses = true
		default:
			q.nullInnerPasses = true
		}
	}
	switch {
	case less && greater:
		return nil
	case less || greater:
		return []inequality{q}
	}
	// With an inner variable on each side of an equality, both sides may be null though the outer terms are not.
	q.nullInnerPasses = q.nullInnerPasses || !k.ready(c.Args[0], bound) && !k.ready(c.Args[1], bound)
	opposite := q
	opposite.descending = !q.descending
	return []inequality{q, opposite}
}

// solvedFor returns the terms whose sum a literal makes v equal to, if they can be worked
// out now. Since null = null, y + z = x says nothing of y where z and x are null. So the
// side of v must hold only constants besides, or the other side nothing else.
func (j *join) solvedFor(l Literal, v *model.Var) ([]signedTerm, bool) {
	if j.k.guarded || !isEquality(l) || costOf(l.Expr) > 0 {
		return nil, false
	}
	s, ok := j.k.separate(l.Expr, varSet{v: true}, j.bound)
	if !ok || len(s.inner) > 1 || s.inner[0].expr.Op != model.OpVar {
		return nil, false
	}
	mayBeNull := func(side *model.Expr) bool {
		return slices.ContainsFunc(appendSigned(nil, side, false), func(term signedTerm) bool {
			return term.expr.Var != v && (term.expr.Op != model.OpConst || term.expr.Value == model.Null)
		})
	}
	return s.outer, !mayBeNull(l.Args[0]) || !mayBeNull(l.Args[1])
}

// solution returns the terms of the first literal that can be solved for v.
func (j *join) solution(v *model.Var) ([]signedTerm, bool) {
	for _, l := range j.literals {
		if terms, ok := j.solvedFor(l, v); ok {
			return terms, true
		}
	}
	return nil, false
}

// A solved is the key with which to look up a variable that an equality was solved for. It
// is null where no value of the kind would do; the equality is tested afterwards anyway.
type solved struct {
	kind model.Kind
	sum  scalar
}

func (t solved) value(ev *evaluator) model.Value {
	v := t.sum.value(ev)
	if v == model.Null || v.Kind() == t.kind {
		return v
	}
	v, _ = ev.values.FromOrdinal(t.kind, ev.values.Ordinal(v))
	return v
}
