package sqlexport

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// solve extends each row of b with those values of vars for which the goal is met
// in the world at the row's label.
func (p *plan) solve(b *bindings, vars []*model.Var, g goal) *bindings {
	b, untested := p.supply(b, vars, g.conjuncts())
	if len(untested) == 0 {
		return b
	}
	s := p.open(b)
	// One atom can be an inner join, which is cheaper. More could multiply the rows.
	if i := slices.IndexFunc(untested, goal.isAtom); i >= 0 {
		s.joinAtom(untested[i].formula, each(untested[i].formula.Args, s.argument))
		untested = slices.Delete(untested, i, i+1)
	}
	for _, g := range untested {
		condition := s.truth(g.formula)
		if !g.want {
			condition = not(condition)
		}
		s.where = append(s.where, condition)
	}
	return s.close(b.vars)
}

// truth returns a condition that is true or false, never unknown. Each atom and
// quantifier becomes a step of the bindings that satisfy it, and an outer join.
func (s *scope) truth(e *model.Expr) string {
	switch e.Op {
	case model.OpTrue:
		return and()
	case model.OpFalse:
		return or()
	case model.OpNot:
		return not(s.truth(e.Args[0]))
	case model.OpAnd:
		return and(each(e.Args, s.truth)...)
	case model.OpOr:
		return or(each(e.Args, s.truth)...)
	case model.OpImplies:
		return or(not(s.truth(e.Args[0])), s.truth(e.Args[1]))
	case model.OpIff:
		return "((" + s.truth(e.Args[0]) + ") = (" + s.truth(e.Args[1]) + "))"
	case model.OpAtom:
		inner := s.plan.open(s.base)
		inner.joinAtom(e, each(e.Args, inner.argument))
		return s.found(inner.close(e.Free()))
	case model.OpExists:
		return s.found(s.plan.project(s.solutions(e), e.Free()))
	case model.OpForall:
		return not(s.found(s.plan.project(s.solutions(e), e.Free())))
	case model.OpEq:
		return s.plan.same(s.value(e.Args[0]), s.value(e.Args[1]))
	case model.OpNe:
		return not(s.plan.same(s.value(e.Args[0]), s.value(e.Args[1])))
	case model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		return s.plan.ordering(e.Op, s.value(e.Args[0]), s.value(e.Args[1]))
	case model.OpLike:
		return s.plan.like(s.value(e.Args[0]), e.Args[1].Value)
	case model.OpConst, model.OpVar, model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpDate,
		model.OpTimestamp, model.OpQuotient, model.OpSum, model.OpCount, model.OpMin, model.OpMax:
	}
	panic(e.Op.Misplaced())
}

// found joins b, and returns the condition that it has a row that agrees with the scope's.
func (s *scope) found(b *bindings) string {
	return s.add("LEFT JOIN", b.name, s.agreeing(b)) + ".found IS NOT NULL"
}

// searchGoal returns what a quantifier, count or sum looks for. A forall looks
// for counterexamples.
func searchGoal(e *model.Expr) goal { return goal{e.Args[0], e.Op != model.OpForall} }

// solutions returns the bindings that a quantifier, count or sum looks for.
func (s *scope) solutions(e *model.Expr) *bindings {
	return s.plan.solve(s.plan.project(s.base, e.Free()), e.Vars, searchGoal(e))
}

// value returns a term whose variables are all bound.
func (s *scope) value(e *model.Expr) term { return s.plan.checked(s.unchecked(e)) }

func (s *scope) unchecked(e *model.Expr) term {
	switch e.Op {
	case model.OpConst:
		return s.plan.constant(e.Value)
	case model.OpVar:
		return s.env[e.Var]
	case model.OpSum, model.OpCount:
		return s.total(e)
	case model.OpMin, model.OpMax:
		return s.extremum(e)
	case model.OpAdd, model.OpSub, model.OpMul:
		return s.plan.arithmetic(e.Op, s.unchecked(e.Args[0]), s.unchecked(e.Args[1]))
	case model.OpLength:
		return s.plan.wholeNumberOf("length($1)", s.value(e.Args[0]))
	case model.OpEpoch:
		instant := s.value(e.Args[0])
		return s.plan.wholeNumberOf(s.plan.functions().toEpoch[instant.kind], instant)
	case model.OpDate:
		return s.plan.fromEpoch(model.KindDate, s.value(e.Args[0]))
	case model.OpTimestamp:
		return s.plan.fromEpoch(model.KindTimestamp, s.value(e.Args[0]))
	case model.OpQuotient, model.OpTrue, model.OpFalse, model.OpAtom, model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff,
		model.OpForall, model.OpExists, model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
	}
	panic(e.Op.Misplaced())
}

// total returns a count or a sum. A sum that overflows fails the query.
func (s *scope) total(e *model.Expr) term {
	inner := s.plan.open(s.solutions(e))
	aggregate, scale := "count(*)", 0
	if e.Op == model.OpSum {
		summand := inner.value(e.Args[1])
		aggregate, scale = fill(cmp.Or(s.dialect.sum, "sum($1)"), fill(s.dialect.asNumber, summand.sql)), summand.scale
	}
	total := s.joinAggregate(inner, e.Free(), aggregate)
	return term{sql: fill(s.dialect.asNumber, "COALESCE("+total+", 0)"), kind: model.KindNumber, scale: scale}
}

// extremum returns a minimum or a maximum.
func (s *scope) extremum(e *model.Expr) term {
	inner := s.plan.open(s.solutions(e))
	value := inner.value(e.Args[1])
	if value.kind == model.KindNull {
		return value
	}
	template := s.dialect.asText
	if value.kind == model.KindNumber {
		template = s.dialect.asNumber
	}
	value.sql = fill(template, s.joinAggregate(inner, e.Free(), e.Op.Symbol()+"("+fill(template, value.sql)+")"))
	value.nullable = true
	return value
}

// joinAggregate joins an aggregate over the rows of inner that agree with the scope's in
// some variables, and returns its column. That is null where there are no such rows.
func (s *scope) joinAggregate(inner *scope, free []*model.Var, aggregate string) string {
	groups := slices.Concat(inner.level, sqlOf(inner.lookup(free)))
	step := s.plan.step(inner.selecting(inner.outputs(free)+", "+aggregate+" AS total") + "\n  GROUP BY " + list(groups...))
	return s.add("LEFT JOIN", step, s.agreeing(inner.described(step, free))) + ".total"
}

// argument returns an atom's term, or nil for a wildcard.
func (s *scope) argument(e *model.Expr) *term {
	if e.IsWildcard() {
		return nil
	}
	return new(s.value(e))
}

// joinAtom joins the true facts of an atom's relation that have the given values.
func (s *scope) joinAtom(atom *model.Expr, values []*term) {
	r := s.plan.relationOf(atom)
	s.joinCopies(r, func(stored string) []string { return s.plan.matchGiven(r.cells(stored), values) })
}

// joinCopies joins a relation's copies; under a label, only those of the plan's world there.
func (s *scope) joinCopies(r *relation, on func(alias string) []string) {
	switch {
	case s.level == nil:
		s.add("JOIN", s.plan.load(r, r.copies), on)
	case s.plan.world == seenTruth:
		stored := s.add("JOIN", s.plan.seenTrueCopies(r), on)
		s.where = append(s.where, s.labels.of(stored).leq(s.level))
	default:
		s.joinTrueCopies(r, on)
	}
}

// matchGiven matches cells with those values that are not nil.
func (p *plan) matchGiven(cells []term, values []*term) []string {
	var conditions []string
	for i, value := range values {
		if value != nil {
			conditions = append(conditions, p.match(cells[i], *value))
		}
	}
	return conditions
}
