package sqlexport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A bindingPair compares two bindings of a constraint's variables.
type bindingPair struct {
	plan         *plan
	atoms        []*model.Expr
	ours, theirs map[*model.Var]term
}

// withoutMirrored opens b without each binding for which a lesser one at its level
// holds the same values, and turns the formula's atoms into the same set.
func (p *plan) withoutMirrored(b *bindings, c *model.Constraint) *scope {
	s := p.open(b)
	m := bindingPair{plan: p, ours: s.env, theirs: s.env}
	for e := range c.Body.All() {
		if e.Op == model.OpAtom {
			m.atoms = append(m.atoms, e)
		}
	}
	movable := slices.DeleteFunc(slices.Clone(c.Vars), m.pinned)
	if len(movable) < 2 {
		return s
	}
	fixed := slices.DeleteFunc(slices.Clone(c.Vars), func(v *model.Var) bool { return slices.Contains(movable, v) })
	// The least and greatest texts are the same in any order, so the engine can
	// find a binding's mirror images by hashing them.
	texts := list(each(s.lookup(movable), func(t term) string { return fill(s.dialect.asText, s.exporter.json(t)) })...)
	keys := ", " + fill(s.dialect.least, texts) + " AS k1, " + fill(s.dialect.greatest, texts) + " AS k2"
	keyed := s.described(s.plan.step(s.selecting(s.outputs(c.Vars)+keys)), c.Vars)

	s = p.open(keyed)
	s.without(keyed.name, func(other string) []string {
		m.ours, m.theirs = s.env, map[*model.Var]term{}
		for i, value := range s.plan.valuesOf(keyed, other, c.Vars) {
			m.theirs[c.Vars[i]] = value
		}
		ours, theirs := s.lookup(movable), s.plan.valuesOf(keyed, other, movable)
		return slices.Concat(
			[]string{s.labels.of(other).equal(s.level), fill("$1.k1 = $2.k1 AND $1.k2 = $2.k2", other, s.baseAlias)},
			s.plan.matchAll(s.plan.valuesOf(keyed, other, fixed), s.lookup(fixed)),
			[]string{s.plan.before(theirs, ours)}, s.plan.sameValues(ours, theirs), m.sameAtoms())
	})
	return s
}

// pinned reports whether two bindings with the same atoms must agree on v: it
// stands in an atom that can turn into no atom with anything else in that place.
func (m *bindingPair) pinned(v *model.Var) bool {
	isV := func(e *model.Expr) bool { return e.Op == model.OpVar && e.Var == v }
	for _, a := range m.atoms {
		for i, arg := range a.Args {
			if isV(arg) && !slices.ContainsFunc(m.atoms, func(b *model.Expr) bool {
				_, possible := m.alike(a, b)
				return possible && !isV(b.Args[i])
			}) {
				return true
			}
		}
	}
	return false
}

// alike returns the conditions on which a under our binding reads as b under
// theirs, if it ever can.
func (m *bindingPair) alike(a, b *model.Expr) (conditions []string, possible bool) {
	left, isValue := m.valueUnder(a, m.ours)
	right, alsoValue := m.valueUnder(b, m.theirs)
	switch {
	case isValue && alsoValue:
		return []string{m.plan.same(left, right)}, true
	case isValue || alsoValue || a.Op != b.Op || a.Relation != b.Relation || len(a.Args) != len(b.Args) || !slices.Equal(a.Vars, b.Vars):
		return nil, false
	case a.Op == model.OpVar:
		return nil, a.Var.Name == b.Var.Name
	}
	for i := range a.Args {
		more, possible := m.alike(a.Args[i], b.Args[i])
		if !possible {
			return nil, false
		}
		conditions = append(conditions, more...)
	}
	return conditions, true
}

func (m *bindingPair) valueUnder(e *model.Expr, binding map[*model.Var]term) (term, bool) {
	if e.Op == model.OpConst && !e.IsWildcard() {
		return m.plan.constant(e.Value), true
	}
	value, bound := binding[e.Var]
	return value, bound && e.Op == model.OpVar
}

// sameAtoms says that each atom under either binding is some atom under the other.
func (m *bindingPair) sameAtoms() []string {
	ours, theirs := make([][]string, len(m.atoms)), make([][]string, len(m.atoms))
	for i, a := range m.atoms {
		for k, b := range m.atoms {
			if conditions, possible := m.alike(a, b); possible {
				ours[i], theirs[k] = append(ours[i], and(conditions...)), append(theirs[k], and(conditions...))
			}
		}
	}
	return each(slices.Concat(ours, theirs), func(alternatives []string) string { return or(alternatives...) })
}

// sameValues says that two lists hold each value equally often.
func (p *plan) sameValues(a, b []term) []string {
	count := func(value term, among []term) string {
		return chain("+", each(among, func(t term) string { return "CASE WHEN " + p.match(t, value) + " THEN 1 ELSE 0 END" }))
	}
	return each(a, func(value term) string { return count(value, a) + " = " + count(value, b) })
}

// before orders two bindings, variable by variable, with null first.
func (p *plan) before(a, b []term) string {
	order := "CASE"
	for i := range a {
		less := or(p.ordering(model.OpLt, a[i], b[i]), a[i].sql+" IS NULL")
		order += " WHEN " + not(p.same(a[i], b[i])) + " THEN " + less
	}
	return order + " ELSE FALSE END"
}
