package sqldb

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// schema settles each column's type, now that its cells have been seen.
func (j *job) schema() *model.Schema {
	for _, t := range j.plans {
		if t.occurrence != nil && !t.repeats && len(t.columns) > 1 {
			t.columns, t.occurrence = t.columns[:len(t.columns)-1], nil
		}
		for _, c := range t.columns {
			c.base = j.baseOf(c)
			j.noteReading(t, c)
		}
	}
	for j.alignReferences() {
		continue
	}
	schema := model.NewSchema(j.lattice)
	enums := map[string]*model.Domain{}
	for _, t := range j.plans {
		var columns []model.Column
		for _, c := range t.columns {
			optional := !c.NotNull || c.classes&catalog.Null != 0
			columns = append(columns, model.Column{Name: c.name, Type: model.Type{Base: c.base, Domain: domainOf(schema, enums, c)}, Optional: optional})
		}
		t.relation = schema.AddRelation(t.name, columns)
	}
	return schema
}

var declaredBases = map[catalog.Type]model.Base{
	catalog.Int: model.BaseInt, catalog.Decimal: model.BaseDecimal, catalog.Double: model.BaseDecimal, catalog.Single: model.BaseDecimal,
	catalog.Bool: model.BaseBool, catalog.Date: model.BaseDate, catalog.Timestamp: model.BaseTimestamp,
}

const numbers = catalog.Integer | catalog.Fraction | catalog.Float

func (c *columnPlan) filled() catalog.Class { return c.classes &^ catalog.Null }

// baseOf returns the declared type if all cells fit it, and else the narrowest
// that they do fit. Values that differ in the database differ in that type too.
func (j *job) baseOf(c *columnPlan) model.Base {
	declared := declaredBases[c.Type]
	switch filled := c.filled(); {
	case filled == 0 || filled == catalog.Boolean:
		return declared
	case filled == catalog.Integer && declared != model.BaseDecimal:
		return model.BaseInt
	case filled&^numbers == 0:
		return model.BaseDecimal
	case filled != catalog.String || c.spelling == 0 || c.timeless || c.respelled && j.catalog.Dialect == sqltext.SQLite:
		return model.BaseString
	case c.spelling == sqltext.DateOnly:
		return model.BaseDate
	default:
		return model.BaseTimestamp
	}
}

func (j *job) noteReading(t *tablePlan, c *columnPlan) {
	declared, typed := declaredBases[c.Type]
	switch filled := c.filled(); {
	case c == t.occurrence:
		j.catalog.Remark("%s has no key to tell its rows apart, so the column %s numbers those that repeat", t.name, c.name)
	case c.Computed:
		j.catalog.Remark("%s.%s is a column computed for a key or foreign key", t.name, model.QuoteName(c.name))
	case typed && c.base == model.BaseString:
		j.catalog.Gap("%s.%s is read as text: not all its values are of type %s, in one form", t.name, c.name, model.BaseNames[declared])
	case typed && c.base != declared:
		j.catalog.Remark("%s.%s is read as %s, which its values are", t.name, c.name, model.BaseNames[c.base])
	case filled&numbers != 0 && filled&catalog.String != 0:
		j.catalog.Gap("%s.%s holds both numbers and text, and is read as text: 1 and '1' count as one value", t.name, c.name)
	case filled&catalog.Binary != 0 && c.Type != catalog.Bytes:
		j.catalog.Remark(`%s.%s holds bytes that are not text; they are written as \x and hexadecimal digits`, t.name, c.name)
	case c.Type == catalog.Other && c.TypeName != "" || c.Type == catalog.Record:
		j.catalog.Remark("%s.%s, of type %s, is read as the text that the database prints", t.name, c.name, c.TypeName)
	}
	if c.rounded {
		j.catalog.Remark("%s.%s is in floating point, and values such as 0.30000000000000004 are read as 0.3", t.name, c.name)
	}
	if c.digested {
		j.catalog.Remark("long binary values of %s.%s are held as their SHA-256 digests", t.name, c.name)
	}
}

// alignReferences gives the two sides of each foreign key types that compare, and
// reports whether it changed any.
func (j *job) alignReferences() (changed bool) {
	for _, t := range j.plans {
		for _, r := range t.References {
			for i := range r.Columns {
				a, b := t.column(r.Columns[i]), j.planOf(r.Parent).column(r.ParentColumns[i])
				if a != nil && b != nil && !j.comparable(a, b) {
					j.align(r, a, b)
					changed = true
				}
			}
		}
	}
	return changed
}

func (j *job) comparable(a, b *columnPlan) bool {
	speltAlike := j.catalog.Dialect != sqltext.SQLite || a.base != model.BaseTimestamp || a.spelling == b.spelling || a.filled() == 0 || b.filled() == 0
	return a.base.Kind() == b.base.Kind() && speltAlike
}

// align lets an empty column take the other's type, once. After that both become
// text, so that aligning comes to an end.
func (j *job) align(r *catalog.Reference, a, b *columnPlan) {
	switch {
	case a.filled() == 0 && !a.aligned:
		a.base = b.base
	case b.filled() == 0 && !b.aligned:
		b.base = a.base
	default:
		a.base, b.base = model.BaseString, model.BaseString
		j.catalog.Remark("%s and %s are read as text, so that foreign key %s can compare them", a.name, b.name, r.Name)
	}
	a.aligned, b.aligned = true, true
}

// domainOf returns the domain of a column's enum, which it declares on first use.
func domainOf(schema *model.Schema, enums map[string]*model.Domain, c *columnPlan) *model.Domain {
	changes := func(label string) bool { return label != formula.Normal(label) }
	if len(c.Enum) == 0 || c.base != model.BaseString || slices.ContainsFunc(c.Enum, changes) {
		return nil
	}
	if enums[c.TypeName] == nil {
		name := specName(strings.TrimPrefix(c.TypeName, "public."), func(name string) bool {
			return name == "optional" || slices.Contains(model.BaseNames, name) || schema.Domain(name) != nil
		})
		enums[c.TypeName] = model.ListDomain(name, lists.Map(c.Enum, schema.Values.Intern))
		schema.Domains = append(schema.Domains, enums[c.TypeName])
	}
	return enums[c.TypeName]
}
