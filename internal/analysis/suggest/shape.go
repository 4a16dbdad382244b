package suggest

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A column is one column of one relation.
type column struct {
	relation *model.Relation
	place    int
}

func (c column) declared() model.Column { return c.relation.Columns[c.place] }

// finite reports whether the column's type has few enough values to list.
func (c column) finite() bool {
	t := c.declared().Type
	return t.Domain != nil || t.Base == model.BaseBool
}

// admits reports whether a value may stand in the column.
func (c column) admits(values *model.Dictionary, v model.Value) bool {
	switch t := c.declared().Type; {
	case v == model.Null:
		return c.declared().Optional
	case t.Domain != nil:
		return t.Domain.Contains(v)
	default:
		return v.Kind() == t.Base.Kind() && (t.Base != model.BaseInt || values.Number(v).IsInt())
	}
}

// A role is what the rules at one level say of a column.
type role struct {
	unique    bool          // it is a key on its own
	summed    bool          // a sum adds it up
	total     bool          // a sum is compared with it
	counted   bool          // a count is compared with it
	links     []column      // it shares a variable with these
	parents   []column      // it refers to these
	constants []model.Value // it is compared with these
	rules     []*ground.Rule
}

// A shape is what the rules at one level say of all columns.
type shape struct {
	roles   map[column]*role
	keys    map[*model.Relation][][]int
	sums    map[*ground.Rule][]*model.Expr // the comparisons of a rule that hold a sum
	feeding map[*model.Relation]bool
	guards  map[*ground.Rule][]guard
	routes  map[*ground.Rule]map[*model.Relation][]route
}

// A guard is an atom without which an instance holds, and the places that its binding fixes.
type guard struct {
	atom   *model.Expr
	places []int
}

func guardsOf(rule *ground.Rule) (guards []guard) {
	computed := func(arg *model.Expr) bool { return arg.Op != model.OpVar && arg.Op != model.OpConst }
	for _, l := range ground.Conjuncts(rule.Body, false) {
		if l.Op != model.OpAtom || !l.Want || slices.ContainsFunc(l.Args, computed) {
			continue
		}
		g := guard{atom: l.Expr}
		for place, arg := range l.Args {
			if !arg.IsWildcard() {
				g.places = append(g.places, place)
			}
		}
		guards = append(guards, g)
	}
	return guards
}

func (s *shape) role(c column) *role {
	if s.roles[c] == nil {
		s.roles[c] = &role{}
	}
	return s.roles[c]
}

func newShape(rules []*ground.Rule) *shape {
	s := &shape{
		roles: map[column]*role{}, keys: map[*model.Relation][][]int{},
		sums: map[*ground.Rule][]*model.Expr{}, feeding: map[*model.Relation]bool{}, guards: map[*ground.Rule][]guard{},
		routes: map[*ground.Rule]map[*model.Relation][]route{},
	}
	for _, rule := range rules {
		homes := homesOf(rule.Body)
		for e := range rule.Body.All() {
			switch {
			case e.Op == model.OpAtom:
				s.noteAtom(rule, e, homes)
			case e.Op == model.OpSum:
				s.each(homes, e.Args[1], func(r *role) { r.summed = true })
			case e.Op.IsComparison() && rule.Form != model.FormKey:
				s.noteComparison(rule, e, homes)
			}
		}
		s.noteForm(rule, homes)
		s.guards[rule], s.routes[rule] = guardsOf(rule), routesOf(rule)
		for _, relation := range relationsOf(rule.Body) {
			s.feeding[relation] = s.feeding[relation] || s.sums[rule] != nil
		}
	}
	return s
}

// feedsSum reports whether a relation stands in a rule with a sum.
func (s *shape) feedsSum(relation *model.Relation) bool { return s.feeding[relation] }

// homesOf returns the columns in which each variable of a formula stands.
func homesOf(formula *model.Expr) map[*model.Var][]column {
	homes := map[*model.Var][]column{}
	for e := range formula.All() {
		for place, arg := range e.Args {
			if e.Op == model.OpAtom && arg.Op == model.OpVar {
				homes[arg.Var] = append(homes[arg.Var], column{e.Relation, place})
			}
		}
	}
	return homes
}

// each calls note for the columns of a term's free variables.
func (s *shape) each(homes map[*model.Var][]column, term *model.Expr, note func(*role)) {
	for _, v := range term.Free() {
		for _, c := range homes[v] {
			note(s.role(c))
		}
	}
}

func (s *shape) noteAtom(rule *ground.Rule, atom *model.Expr, homes map[*model.Var][]column) {
	for place, arg := range atom.Args {
		if arg.IsWildcard() || rule.Form == model.FormKey && atom != rule.Subject {
			continue
		}
		c := column{atom.Relation, place}
		r := s.role(c)
		r.rules = appendNew(r.rules, rule)
		if arg.Op == model.OpConst {
			r.constants = appendNew(r.constants, arg.Value)
		}
		if others := homes[arg.Var]; len(others) > 1 && rule.Form != model.FormKey {
			r.links = appendNew(r.links, others...)
		}
	}
}

func (s *shape) noteComparison(rule *ground.Rule, e *model.Expr, homes map[*model.Var][]column) {
	if hasSum(e) {
		s.sums[rule] = append(s.sums[rule], e)
	}
	for i, side := range e.Args {
		other := e.Args[1-i]
		if side.HasTotal() {
			continue
		}
		s.each(homes, side, func(r *role) {
			r.total = r.total || hasSum(other)
			r.counted = r.counted || other.HasTotal() && !hasSum(other)
			for part := range e.All() {
				if part.Op == model.OpConst && part.Value != model.Null && !e.HasTotal() {
					r.constants = appendNew(r.constants, part.Value)
				}
			}
		})
	}
}

func (s *shape) noteForm(rule *ground.Rule, homes map[*model.Var][]column) {
	if rule.Form != model.FormKey && rule.Form != model.FormReferences {
		return
	}
	var places []int
	for place, arg := range rule.Subject.Args {
		if arg.Op != model.OpVar {
			continue
		}
		places = append(places, place)
		if rule.Form == model.FormReferences {
			r := s.role(column{rule.Subject.Relation, place})
			r.parents = appendNew(r.parents, homes[arg.Var][len(homes[arg.Var])-1])
		}
	}
	if relation := rule.Subject.Relation; rule.Form == model.FormKey {
		s.keys[relation] = append(s.keys[relation], places)
		if len(places) == 1 {
			s.role(column{relation, places[0]}).unique = true
		}
	}
}

func hasSum(e *model.Expr) bool {
	for part := range e.All() {
		if part.Op == model.OpSum {
			return true
		}
	}
	return false
}

// relationsOf returns the relations of a formula's atoms.
func relationsOf(formula *model.Expr) []*model.Relation {
	var relations []*model.Relation
	for e := range formula.All() {
		if e.Op == model.OpAtom {
			relations = appendNew(relations, e.Relation)
		}
	}
	return relations
}

func compareRules(a, b *ground.Rule) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Tokens, b.Tokens))
}

// appendNew appends those elements that the list does not hold yet.
func appendNew[T comparable](list []T, elements ...T) []T {
	for _, element := range elements {
		if !slices.Contains(list, element) {
			list = append(list, element)
		}
	}
	return list
}
