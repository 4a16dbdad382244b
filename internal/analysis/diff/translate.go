package diff

import (
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/imply"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A translator restates formulas of the earlier version in the later one's schema, with the
// meaning that they had: a variable keeps the domain that it ranged over, and an argument
// stays with its column.
type translator struct {
	from, to *model.Schema
	vars     map[*model.Var]*model.Var
	// assumed holds the recursive relations that are being compared, or were found the same.
	assumed map[*model.Relation]bool
	failed  bool // the later version lacks something that a formula speaks of
}

func (c *comparison) translator() *translator {
	return &translator{from: c.before.DB.Schema, to: c.after.DB.Schema, vars: map[*model.Var]*model.Var{}, assumed: map[*model.Relation]bool{}}
}

// constraint returns a constraint of the earlier version in the later one's terms, or nil if it cannot be said in them.
func (t *translator) constraint(c *model.Constraint) *model.Constraint {
	translated := &model.Constraint{Name: c.Name, Tokens: "earlier " + c.Tokens, Vars: t.variables(c.Vars), Body: t.formula(c.Body)}
	if t.failed {
		return nil
	}
	return translated
}

func (t *translator) variables(vars []*model.Var) []*model.Var {
	var translated []*model.Var
	for _, v := range vars {
		if t.vars[v] == nil {
			t.vars[v] = &model.Var{Name: v.Name, Type: model.Type{Base: v.Type.Base, Domain: t.domain(v.Type.Domain)}, Range: t.domain(v.Range)}
		}
		translated = append(translated, t.vars[v])
	}
	return translated
}

func (t *translator) formula(e *model.Expr) *model.Expr {
	translated := &model.Expr{Op: e.Op, Vars: t.variables(e.Vars), Var: t.vars[e.Var], Value: e.Value}
	if e.Op == model.OpConst {
		translated.Value = t.value(e.Value)
	}
	for _, arg := range e.Args {
		translated.Args = append(translated.Args, t.formula(arg))
	}
	switch {
	case e.Relation == nil:
	case e.Relation.Definition != nil:
		translated.Relation = t.recursive(e.Relation)
	default:
		translated.Relation, translated.Args = t.atom(e.Relation, translated.Args)
	}
	return translated
}

func (t *translator) value(v model.Value) model.Value {
	switch {
	case v == model.Wildcard:
		return v
	case v.Kind() == model.KindText:
		return t.to.Values.Intern(t.from.Values.Text(v))
	case v.Kind() == model.KindNumber:
		return t.to.Values.NumberValue(t.from.Values.Number(v))
	}
	return v
}

// domain returns a domain with the same values: one of the later version, if it has such.
func (t *translator) domain(d *model.Domain) *model.Domain {
	if d == nil {
		return nil
	}
	translated := d
	if d.Listed != nil {
		translated = model.ListDomain(d.Name, lists.Map(d.Listed, t.value))
	}
	for _, other := range slices.Concat([]*model.Domain{t.to.Domain(d.Name)}, t.to.Domains) {
		if other != nil && other.Len() == d.Len() && other.From == d.From && (other.Listed == nil) == (d.Listed == nil) &&
			!slices.ContainsFunc(translated.Listed, func(v model.Value) bool { return !other.Contains(v) }) {
			return other
		}
	}
	return translated
}

// atom puts each argument in its column of the later relation, and _ in the new columns.
func (t *translator) atom(earlier *model.Relation, args []*model.Expr) (*model.Relation, []*model.Expr) {
	later := t.to.Relation(earlier.Name)
	if later == nil {
		t.failed = true
		return earlier, args
	}
	placed := slices.Repeat([]*model.Expr{{Op: model.OpConst, Value: model.Wildcard}}, len(later.Columns))
	for i, arg := range args {
		switch place := laterColumn(earlier, later, i); {
		case arg.IsWildcard():
		case place < 0 || later.Columns[place].Type.Base.Kind() != earlier.Columns[i].Type.Base.Kind():
			t.failed = true
		default:
			placed[place] = arg
		}
	}
	return later, placed
}

// laterColumn returns the place that a column has in the later version of its relation, or -1.
// It is found by name, or else is taken to have been renamed if a new name stands in its place.
func laterColumn(earlier, later *model.Relation, column int) int {
	place := later.Column(earlier.Columns[column].Name)
	if place < 0 && len(later.Columns) == len(earlier.Columns) && earlier.Column(later.Columns[column].Name) < 0 {
		return column
	}
	return place
}

// recursive returns the later version of a recursive relation, which must be defined alike.
func (t *translator) recursive(earlier *model.Relation) *model.Relation {
	was, is := earlier.Definition, t.to.Definition(earlier.Name)
	if is == nil || !is.Recursive || len(is.Vars) != len(was.Vars) {
		t.failed = true
		return earlier
	}
	if !t.assumed[earlier] {
		t.assumed[earlier] = true
		translated := model.Quantify(model.OpForall, t.variables(was.Vars), t.formula(was.Body))
		t.failed = t.failed || !imply.Same(translated, model.Quantify(model.OpForall, is.Vars, is.Body))
	}
	return is.Relation
}
