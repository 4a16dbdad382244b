package sqlexport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// supply extends each row of b with values for vars: all those that meet the
// goals, and maybe more. It returns the goals that are still to be tested.
func (p *plan) supply(b *bindings, vars []*model.Var, goals []goal) (*bindings, []goal) {
	goals = slices.Clone(goals)
	for slices.ContainsFunc(vars, boundVars(b.has).lacks) {
		s := p.open(b)
		i, met := p.bestSupplier(goals, b.has), false
		if i < 0 {
			s.bindFromDomain(slices.DeleteFunc(slices.Clone(vars), b.has))
		} else {
			met = s.bindFrom(goals[i])
		}
		// An atom with no wildcard repeats a row only for each copy of one fact.
		fewRepeats := met && goals[i].isAtom() && !slices.ContainsFunc(goals[i].formula.Args, (*model.Expr).IsWildcard)
		if met {
			goals = slices.Delete(goals, i, i+1)
		}
		if fewRepeats && p.labels.bitStrings && s.joinsAtomNext(vars, goals) { // long codes are not worth a step
			b = s.described("("+s.selecting(s.outputs(s.vars))+")", s.vars)
		} else {
			b = s.close(s.vars)
		}
	}
	return b, goals
}

// joinsAtomNext reports whether [plan.supply] will go on to bind some of vars from an atom.
func (s *scope) joinsAtomNext(vars []*model.Var, goals []goal) bool {
	next := s.plan.bestSupplier(goals, s.has)
	return slices.ContainsFunc(vars, boundVars(s.has).lacks) && next >= 0 && goals[next].isAtom()
}

// bestSupplier returns the goal that is likely to bind a variable in the fewest
// ways, or -1 if none binds any.
func (p *plan) bestSupplier(goals []goal, has boundVars) int {
	isEquation := func(g goal) bool { return g.formula.Op.IsComparison() }
	isLookup := func(g goal) bool {
		return g.isAtom() && slices.ContainsFunc(g.formula.Args, func(arg *model.Expr) bool {
			return !arg.IsWildcard() && has.computable(arg)
		})
	}
	isAny := func(goal) bool { return true }
	for _, preferred := range []func(goal) bool{isEquation, isLookup, goal.isAtom, isAny} {
		if i := slices.IndexFunc(goals, func(g goal) bool { return preferred(g) && len(p.supplied(g, has)) > 0 }); i >= 0 {
			return i
		}
	}
	return -1
}

// bindFrom binds what a goal supplies, and reports whether the goal is then sure to be met.
func (s *scope) bindFrom(g goal) (met bool) {
	if v, value := g.equation(s.has); v != nil {
		s.bind(v, s.value(value))
		return true
	}
	if g.isAtom() {
		return s.bindFromAtom(g.formula)
	}
	s.bindFromAlternatives(g)
	return false
}

// bind gives a variable a value, which must be in its range.
func (s *scope) bind(v *model.Var, value term) {
	if value.kind == model.KindNull {
		value = s.exporter.nullOf(v.Type.Base.Kind())
	}
	if v.Range != nil {
		s.where = append(s.where, s.plan.within(value, v.Range))
		value.nullable = false
	}
	s.vars, s.env[v] = append(s.vars, v), value
}

func (s *scope) bindFromAtom(atom *model.Expr) (met bool) {
	s.joinCopies(s.plan.relationOf(atom), s.binding(atom))
	return !slices.ContainsFunc(atom.Args, func(arg *model.Expr) bool { return !boundVars(s.has).computable(arg) })
}

// binding returns the conditions for a join with rows of an atom's relation. That join binds
// the variables that the atom supplies, and matches the other arguments that are computable.
func (s *scope) binding(atom *model.Expr) func(alias string) []string {
	return func(stored string) []string {
		cells, given := s.plan.relationOf(atom).cells(stored), slices.Clone(atom.Args)
		for i, arg := range atom.Args {
			if boundVars(s.has).isUnbound(arg) {
				s.bind(arg.Var, cells[i])
				given[i] = &model.Expr{Value: model.Wildcard}
			}
		}
		return s.plan.matchGiven(cells, each(given, s.argumentIfComputable))
	}
}

func (p *plan) relationOf(atom *model.Expr) *relation {
	return p.exporter.relations[atom.Relation.Number]
}

func (s *scope) argumentIfComputable(e *model.Expr) *term {
	if !boundVars(s.has).computable(e) {
		return nil
	}
	return s.argument(e)
}

// bindFromAlternatives binds variables to all that any way of meeting a goal supplies.
func (s *scope) bindFromAlternatives(g goal) {
	vars := s.plan.supplied(g, s.has)
	given := slices.DeleteFunc(g.formula.Free(), boundVars(s.has).lacks)
	start := s.plan.project(s.base, given)
	branches := each(g.alternatives(), func(alternative []goal) *scope {
		b, _ := s.plan.supply(start, vars, alternative)
		return s.plan.open(b)
	})
	for _, v := range vars {
		unify(branches, v)
	}
	columns := slices.Concat(given, vars)
	queries := each(branches, func(branch *scope) string { return branch.selecting(branch.outputs(columns)) })
	union := branches[0].described(s.plan.step("SELECT DISTINCT * FROM ("+unionAll(queries)+") u"), columns)
	alias := s.add("JOIN", union.name, s.agreeing(union))
	for i, value := range s.plan.valuesOf(union, alias, vars) {
		s.bind(vars[i], value)
	}
}

// unify gives a variable one scale in all branches of a union.
func unify(branches []*scope, v *model.Var) {
	scale, nullable := 0, false
	for _, s := range branches {
		scale, nullable = max(scale, s.env[v].scale), nullable || s.env[v].nullable
	}
	for _, s := range branches {
		value := s.plan.checked(s.plan.rescaled(s.env[v], scale))
		value.nullable = nullable
		s.env[v] = value
	}
}

// bindFromDomain binds one of some variables to each value of its range.
func (s *scope) bindFromDomain(unbound []*model.Var) {
	i := slices.IndexFunc(unbound, func(v *model.Var) bool { return v.Range != nil })
	if i < 0 {
		s.exporter.refuse(s.plan.origin, "this formula is too intricate to find the values of %s in SQL",
			"guard the variable with an atom of its own", unbound[0].Name)
		s.bind(unbound[0], s.plan.constant(model.Null))
		return
	}
	v := unbound[i]
	alias := s.add("JOIN", s.plan.domain(v.Range), func(string) []string { return nil })
	s.vars, s.env[v] = append(s.vars, v), term{sql: alias + ".v", kind: v.Range.Type().Base.Kind()}
}

// domain adds a step with the values of a domain, as v.
func (p *plan) domain(d *model.Domain) string {
	switch {
	case d.Len() > int64(p.exporter.options.Limits.Of(limit.DomainSize)):
		p.exporter.tooLarge = p.exporter.options.Limits.Exceeded(limit.DomainSize, p.exporter.place(p.origin).String())
		fallthrough
	case d.Len() <= 0:
		return p.step("SELECT " + p.exporter.nullOf(d.Type().Base.Kind()).sql + " AS v WHERE 1 = 0")
	case d.Listed != nil:
		return p.values([]string{"v"}, each(d.Listed, func(v model.Value) []string { return []string{p.constant(v).sql} }))
	}
	j := p.newJoin("(SELECT " + foundColumn + ") one")
	n := j.count(d.Len(), p.labels.word(d.Len()))
	return p.step(j.selecting(fill(p.dialect.asNumber, p.labels.word(d.From)+" + "+n) + " AS v"))
}

// count repeats each row for every number from 0 to just below end, which is no
// more than most, and returns that number. It needs no recursion, which some
// engines bound, and no table but one of the sixteen digits.
func (j *join) count(most int64, end string) string {
	const base = 16
	var digits [][]string
	for digit := range int64(base) {
		digits = append(digits, []string{j.labels.word(digit)})
	}
	table := j.plan.values([]string{"digit"}, digits)
	var terms []string
	for unit := int64(1); unit == 1 || unit < most; unit *= base {
		j.add("JOIN", table, func(alias string) []string {
			terms = append(terms, alias+".digit * "+j.labels.word(unit))
			return []string{chain("+", terms) + " < " + end}
		})
	}
	return chain("+", terms)
}

// within says that a value is in a domain. It is unknown for null.
func (p *plan) within(value term, d *model.Domain) string {
	switch {
	case d.Len() <= 0:
		return or()
	case d.Listed != nil:
		return value.sql + " IN (" + list(sqlOf(each(d.Listed, p.constant))...) + ")"
	}
	_, one := p.aligned(value, p.number(model.Int(1)))
	return and(p.ordering(model.OpGe, value, p.number(model.Int(d.From))),
		p.ordering(model.OpLe, value, p.number(model.Int(d.To))), value.sql+" % "+one+" = 0")
}
