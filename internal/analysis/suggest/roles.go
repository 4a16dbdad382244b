package suggest

import (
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

func (c column) decoys() []model.Value {
	if c.relation.Decoys == nil {
		return nil
	}
	return c.relation.Decoys[c.place]
}

// ordered reports whether the column's values lie on a number line.
func (c column) ordered() bool {
	base := c.declared().Type.Base
	return base != model.BaseString && base != model.BaseBool
}

// listed returns all the values that the column's type allows, or nil if they are many.
func (c column) listed() (values []model.Value) {
	switch t := c.declared().Type; {
	case t.Base == model.BaseBool:
		values = []model.Value{model.False, model.True}
	case t.Domain != nil && (t.Domain.Listed != nil || t.Domain.Len() <= mostListed):
		values = slices.Collect(t.Domain.All())
	default:
		return nil
	}
	if c.declared().Optional {
		values = append(values, model.Null)
	}
	return values
}

// admits reports whether a value may stand in the column.
func (c column) admits(values *model.Dictionary, v model.Value) bool {
	switch t := c.declared().Type; {
	case v == model.Null:
		return c.declared().Optional
	case t.Domain != nil:
		return t.Domain.Contains(v)
	}
	t := c.declared().Type
	return v.Kind() == t.Base.Kind() && (t.Base != model.BaseInt || values.Number(v).IsInt())
}

// A role is what the rules at one level say of a column.
type role struct {
	key, inKey bool // it is a key on its own, or part of one
	parent     bool // a foreign key refers to it
	joined     bool // rows are looked up by it
	compared   bool // it stands in a comparison, or beside a constant
	totalled   bool // a total adds it up, or is compared with it
	opaque     bool // it is text that a rule looks into, which the solver cannot

	links     []column      // it shares a variable with these
	constants []model.Value // it is compared with these
}

// solved reports whether the solver settles the column's cells even in the narrowest bound.
func (r *role) solved() bool { return r.totalled || r.compared && !r.joined }

// roles is what the rules at one level say of all columns.
type roles struct {
	columns  map[column]*role
	keys     map[*model.Relation][][]int
	summed   map[*model.Relation]bool // some sum reads it
	products [][2][]column            // the columns of two terms that are multiplied; the second is the sooner fixed
}

func (r *roles) of(c column) *role {
	if r.columns[c] == nil {
		r.columns[c] = &role{}
	}
	return r.columns[c]
}

func newRoles(rules []*ground.Rule) *roles {
	r := &roles{columns: map[column]*role{}, keys: map[*model.Relation][][]int{}, summed: map[*model.Relation]bool{}}
	for _, rule := range rules {
		homes := map[*model.Var][]column{} // the columns in which each variable stands
		for e := range rule.Body.All() {
			for place, arg := range e.Args {
				if e.Op == model.OpAtom && e.Relation.Definition == nil && arg.Op == model.OpVar {
					homes[arg.Var] = append(homes[arg.Var], column{e.Relation, place})
				}
			}
		}
		for e := range rule.Body.All() {
			r.note(e, homes)
		}
		r.noteForm(rule, homes)
	}
	return r
}

// columnsOf returns the columns that give a term its value.
func columnsOf(term *model.Expr, homes map[*model.Var][]column) []column {
	columns := slices.Clone(homes[term.Var])
	for _, arg := range term.Args {
		if arg.Op.IsTerm() {
			columns = append(columns, columnsOf(arg, homes)...)
		}
	}
	return columns
}

func (r *roles) note(e *model.Expr, homes map[*model.Var][]column) {
	isNull := func(arg *model.Expr) bool { return arg.Op == model.OpConst && arg.Value == model.Null }
	switch {
	case e.Op == model.OpAtom && e.Relation.Definition == nil:
		for place, arg := range e.Args {
			c := column{e.Relation, place}
			role := r.of(c)
			role.joined = role.joined || len(homes[arg.Var]) > 1
			role.compared = role.compared || arg.Op != model.OpVar && !arg.IsWildcard()
			role.links = slices.DeleteFunc(appendNew(role.links, homes[arg.Var]...), func(other column) bool { return other == c })
			if arg.Op == model.OpConst && !arg.IsWildcard() {
				role.constants = appendNew(role.constants, arg.Value)
			}
		}
	case e.Op == model.OpLike || e.Op == model.OpLength:
		for _, c := range columnsOf(e, homes) {
			r.of(c).opaque, r.of(c).compared = c.declared().Type.Domain == nil, true
		}
	case e.Op == model.OpSum:
		stored, _ := e.Relations()
		for _, relation := range stored {
			r.summed[relation] = true
		}
	case e.Op == model.OpMul:
		factors := [2][]column{columnsOf(e.Args[0], homes), columnsOf(e.Args[1], homes)}
		if slices.ContainsFunc(factors[1], func(c column) bool { return c.declared().Type.Base == model.BaseDecimal }) {
			slices.Reverse(factors[:])
		}
		r.products = append(r.products, factors)
	case e.Op.IsComparison():
		for _, c := range columnsOf(e, homes) {
			role := r.of(c)
			role.compared, role.totalled = true, role.totalled || e.HasTotal()
			for _, arg := range e.Args {
				if arg.Op == model.OpConst && !isNull(arg) && !e.HasTotal() {
					role.constants = appendNew(role.constants, arg.Value)
				}
			}
		}
	}
}

func (r *roles) noteForm(rule *ground.Rule, homes map[*model.Var][]column) {
	if rule.Form != model.FormKey && rule.Form != model.FormReferences {
		return
	}
	var places []int
	for place, arg := range rule.Subject.Args {
		if arg.Op != model.OpVar {
			continue
		}
		places = append(places, place)
		last := r.of(homes[arg.Var][len(homes[arg.Var])-1])
		last.parent = last.parent || rule.Form == model.FormReferences
	}
	if relation := rule.Subject.Relation; rule.Form == model.FormKey {
		r.keys[relation] = append(r.keys[relation], places)
		for _, place := range places {
			role := r.of(column{relation, place})
			role.inKey, role.key = true, role.key || len(places) == 1
		}
	}
}
