package suggest

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A route is an atom of a rule, and then the atoms that join it to the rule's leading
// variables. In sum(y for e, y. WorksIn(e, d) and Salary(e, y)), a salary reaches the total
// of d by way of WorksIn.
type route []*model.Expr

// routesOf returns the routes of a rule, for each relation that needs a join on one of them.
func routesOf(rule *ground.Rule) map[*model.Relation][]route {
	routes := map[*model.Relation][]route{}
	var walk func(e *model.Expr, inner bool, beside []*model.Expr)
	walk = func(e *model.Expr, inner bool, beside []*model.Expr) {
		if e.Op == model.OpAtom {
			routes[e.Relation] = append(routes[e.Relation], route{e}.extended(rule.Vars, beside))
		}
		if inner = inner || e.Vars != nil; inner {
			beside = appendNew(slices.Clip(beside), neededBy(e)...)
		}
		for _, arg := range e.Args {
			walk(arg, inner, beside)
		}
	}
	walk(rule.Body, false, nil)
	maps.DeleteFunc(routes, func(_ *model.Relation, list []route) bool {
		return !slices.ContainsFunc(list, func(r route) bool { return len(r) > 1 })
	})
	return routes
}

// neededBy returns atoms without which nothing else within an expression matters.
func neededBy(e *model.Expr) (atoms []*model.Expr) {
	var literals []ground.Literal
	switch e.Op {
	case model.OpAnd, model.OpOr, model.OpImplies:
		literals = ground.Conjuncts(e, e.Op == model.OpAnd)
	case model.OpSum:
		literals = ground.Conjuncts(e.Args[0], true)
	default:
	}
	for _, l := range literals {
		if l.Op == model.OpAtom && l.Want {
			atoms = append(atoms, l.Expr)
		}
	}
	return atoms
}

// extended adds atoms that join on to the route, while any could reach another leading variable.
func (r route) extended(leading []*model.Var, atoms []*model.Expr) route {
	met := func(v *model.Var) bool {
		return slices.ContainsFunc(r, func(atom *model.Expr) bool { return slices.Contains(atom.Free(), v) })
	}
	leadsOn := func(atom *model.Expr) bool {
		return slices.ContainsFunc(atom.Free(), func(v *model.Var) bool { return slices.Contains(leading, v) && !met(v) })
	}
	joins := func(atom *model.Expr) bool { return !slices.Contains(r, atom) && slices.ContainsFunc(atom.Free(), met) }
	for slices.ContainsFunc(atoms, leadsOn) {
		next := slices.IndexFunc(atoms, func(atom *model.Expr) bool { return joins(atom) && leadsOn(atom) })
		if next < 0 {
			next = slices.IndexFunc(atoms, joins)
		}
		if next < 0 {
			break
		}
		r = append(r, atoms[next])
	}
	return r
}

// reaches reports whether a fact that touches an instance does so by rows that are not hidden.
// Otherwise a hidden row would choose the total that a lie takes its share of.
func (s *site) reaches(ref model.Ref, instance ground.Instance) bool {
	routes := s.routes[instance.Rule][s.DB.TableOf(ref).Relation]
	return routes == nil || slices.ContainsFunc(routes, func(r route) bool { return s.follows(r, ref.Row, envOf(instance)) })
}

// follows reports whether a route can be taken from a row of its first atom.
func (s *site) follows(r route, row model.Row, values env) bool {
	for place, arg := range r[0].Args {
		v := s.DB.Table(r[0].Relation).Value(row, place)
		if was, bound := values[arg.Var]; bound && was != v {
			return false
		} else if arg.Op == model.OpVar {
			values[arg.Var] = v
		}
	}
	if r = r[1:]; len(r) == 0 {
		return true
	}
	t, pattern := s.DB.Table(r[0].Relation), make([]model.Value, len(r[0].Args))
	for place, arg := range r[0].Args {
		if v, bound := values[arg.Var]; bound {
			pattern[place] = v
		} else if pattern[place] = model.Wildcard; arg.Op == model.OpConst {
			pattern[place] = arg.Value
		}
	}
	return slices.ContainsFunc(t.Matching(pattern), func(next model.Row) bool {
		return !s.hidden(t.Ref(next)) && (len(r) == 1 || s.follows(r, next, maps.Clone(values)))
	})
}
