package believable

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A Column is one column of one relation.
type Column struct {
	Relation *model.Relation
	Place    int
}

// Declared returns the column as the schema has it.
func (c Column) Declared() model.Column { return c.Relation.Columns[c.Place] }

// Decoys returns the values that the spec offers for the column.
func (c Column) Decoys() []model.Value {
	if c.Relation.Decoys == nil {
		return nil
	}
	return c.Relation.Decoys[c.Place]
}

// ordered reports whether the column's values lie on a number line.
func (c Column) ordered() bool {
	base := c.Declared().Type.Base
	return base != model.BaseString && base != model.BaseBool
}

// MostListed is the longest range of numbers that counts as a list.
const MostListed = 1024

// Listed returns all the values that the column's type allows, or nil if they are many.
func (c Column) Listed() (values []model.Value) {
	switch t := c.Declared().Type; {
	case t.Base == model.BaseBool:
		values = []model.Value{model.False, model.True}
	case t.Domain != nil && (t.Domain.Listed != nil || t.Domain.Len() <= MostListed):
		values = slices.Collect(t.Domain.All())
	default:
		return nil
	}
	if c.Declared().Optional {
		values = append(values, model.Null)
	}
	return values
}

// Admits reports whether a value may stand in the column.
func (c Column) Admits(values *model.Dictionary, v model.Value) bool {
	switch t := c.Declared().Type; {
	case v == model.Null:
		return c.Declared().Optional
	case t.Domain != nil:
		return t.Domain.Contains(v)
	}
	t := c.Declared().Type
	return v.Kind() == t.Base.Kind() && (t.Base != model.BaseInt || values.Number(v).IsInt())
}

// A role is what the rules at one level say of a column.
type role struct {
	key, inKey bool // it is a key on its own, or part of one
	endsKey    bool // it is the last of several columns in a key
	parent     bool // a foreign key refers to it
	joined     bool // rows are looked up by it
	compared   bool // it stands in a comparison, or beside a constant
	totalled   bool // a total adds it up, or is compared with it
	opaque     bool // it is text that a rule looks into, which the solver cannot

	links     []Column      // it shares a variable with these
	constants []model.Value // it is compared with these
}

// solved reports whether the solver settles the column's cells even in the narrowest bound.
func (r *role) solved() bool { return r.totalled || r.compared && !r.joined }

// roles is what the rules at one level say of all columns.
type roles struct {
	columns  map[Column]*role
	keys     map[*model.Relation][][]int
	summed   map[*model.Relation]bool // some sum reads it
	products [][2][]Column            // the columns of two terms that are multiplied; the second is the sooner fixed
}

func (r *roles) of(c Column) *role {
	if r.columns[c] == nil {
		r.columns[c] = &role{}
	}
	return r.columns[c]
}

func newRoles(rules []*ground.Rule) *roles {
	r := &roles{columns: map[Column]*role{}, keys: map[*model.Relation][][]int{}, summed: map[*model.Relation]bool{}}
	for _, rule := range rules {
		homes := map[*model.Var][]Column{} // the columns in which each variable stands
		for e := range rule.Body.All() {
			for place, arg := range e.Args {
				if e.Op == model.OpAtom && e.Relation.Definition == nil && arg.Op == model.OpVar {
					homes[arg.Var] = append(homes[arg.Var], Column{e.Relation, place})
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
func columnsOf(term *model.Expr, homes map[*model.Var][]Column) []Column {
	columns := slices.Clone(homes[term.Var])
	for _, arg := range term.Args {
		if arg.Op.IsTerm() {
			columns = append(columns, columnsOf(arg, homes)...)
		}
	}
	return columns
}

func (r *roles) note(e *model.Expr, homes map[*model.Var][]Column) {
	isNull := func(arg *model.Expr) bool { return arg.Op == model.OpConst && arg.Value == model.Null }
	switch {
	case e.Op == model.OpAtom && e.Relation.Definition == nil:
		for place, arg := range e.Args {
			c := Column{e.Relation, place}
			role := r.of(c)
			role.joined = role.joined || len(homes[arg.Var]) > 1
			role.compared = role.compared || arg.Op != model.OpVar && !arg.IsWildcard()
			role.links = slices.DeleteFunc(sets.Add(role.links, homes[arg.Var]...), func(other Column) bool { return other == c })
			if arg.Op == model.OpConst && !arg.IsWildcard() {
				role.constants = sets.Add(role.constants, arg.Value)
			}
		}
	case e.Op == model.OpLike || e.Op == model.OpLength:
		for _, c := range columnsOf(e, homes) {
			r.of(c).opaque, r.of(c).compared = c.Declared().Type.Domain == nil, true
		}
	case e.Op == model.OpSum:
		stored, _ := e.Relations()
		for _, relation := range stored {
			r.summed[relation] = true
		}
	case e.Op == model.OpMul:
		factors := [2][]Column{columnsOf(e.Args[0], homes), columnsOf(e.Args[1], homes)}
		if slices.ContainsFunc(factors[1], func(c Column) bool { return c.Declared().Type.Base == model.BaseDecimal }) {
			slices.Reverse(factors[:])
		}
		r.products = append(r.products, factors)
	case e.Op.IsComparison():
		for _, c := range columnsOf(e, homes) {
			role := r.of(c)
			role.compared, role.totalled = true, role.totalled || e.HasTotal()
			for _, arg := range e.Args {
				if arg.Op == model.OpConst && !isNull(arg) && !e.HasTotal() {
					role.constants = sets.Add(role.constants, arg.Value)
				}
			}
		}
	}
}

func (r *roles) noteForm(rule *ground.Rule, homes map[*model.Var][]Column) {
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
			role := r.of(Column{relation, place})
			role.inKey, role.key = true, role.key || len(places) == 1
			role.endsKey = role.endsKey || len(places) > 1 && place == places[len(places)-1]
		}
	}
}

// Solvable reports whether a solver should settle a column's cells: if the rules calculate with them,
// or if all tables that they are joined with have fewer rows than some number. Sums over unknown joins
// are hard even in small tables, so they count only with sums.
func (s *Survey) Solvable(c Column, rows int, sums bool) bool {
	role := s.roles.of(c)
	large := func(other Column) bool { return s.source.Table(other.Relation).Len() >= rows }
	// A seat's number on a flight is compared only with the few others that share the rest of its key.
	withinGroup := role.compared && role.endsKey && !role.key && len(role.links) == 0
	return !role.opaque && (role.solved() || withinGroup || !large(c) && !slices.ContainsFunc(role.links, large) && (sums || !s.roles.summed[c.Relation]))
}

// KeepLinear takes columns out of a set of unknown ones, so that no two are multiplied.
func (s *Survey) KeepLinear(unknown map[Column]bool) {
	for _, factors := range s.roles.products {
		if slices.ContainsFunc(factors[0], func(c Column) bool { return unknown[c] }) {
			for _, c := range factors[1] {
				unknown[c] = false
			}
		}
	}
}

// ByFreedom returns the places of a relation's columns: amounts first, and keys last.
func (s *Survey) ByFreedom(r *model.Relation) []int {
	var amounts, others, keys []int
	for place := range slices.Backward(r.Columns) {
		switch role := s.roles.of(Column{r, place}); {
		case role.solved():
			amounts = append(amounts, place)
		case role.inKey:
			keys = append(keys, place)
		default:
			others = append(others, place)
		}
	}
	return slices.Concat(amounts, others, keys)
}
