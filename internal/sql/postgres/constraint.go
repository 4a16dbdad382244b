package postgres

import (
	"context"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A constraint is a row of pg_constraint, other than a key.
type constraint struct {
	Relation   oid
	Name       string
	Kind       string
	Definition string
	Valid      bool
	Unenforced bool // NOT ENFORCED
	Local      bool // not inherited
	Condition  string

	Parent                 oid
	Columns, ParentColumns []string
	MatchFull              bool
	OnDelete, OnUpdate     action
	ResetColumns           []string // those that ON DELETE SET NULL or SET DEFAULT names, if any

	child, parent *relation
	reference     *catalog.Reference
}

const constraintsQuery = `
SELECT c.conrelid AS relation, c.conname AS name, c.contype AS kind, pg_get_constraintdef(c.oid) AS definition,
	c.convalidated AS valid, c.conislocal AS local, pg_get_expr(c.conbin, c.conrelid) AS condition, c.confrelid AS parent,
	ARRAY(SELECT attname FROM unnest(c.conkey) WITH ORDINALITY k (number, place)
		JOIN pg_attribute ON (attrelid, attnum) = (c.conrelid, number) ORDER BY place) AS columns,
	ARRAY(SELECT attname FROM unnest(c.confkey) WITH ORDINALITY k (number, place)
		JOIN pg_attribute ON (attrelid, attnum) = (c.confrelid, number) ORDER BY place) AS parentcolumns,
	c.confmatchtype = 'f' AS matchfull, c.confdeltype AS ondelete, c.confupdtype AS onupdate,
	ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.conrelid AND whole -> 'confdelsetcols' @> to_jsonb(attnum)) AS resetcolumns,
	whole -> 'conenforced' = 'false' AS unenforced
FROM pg_constraint c, to_jsonb(c) whole -- which has a column only in the versions that know it
WHERE c.conparentid = 0 AND (c.contype IN ('c', 'f', 'x') OR c.conindid IN (SELECT indexrelid FROM pg_index WHERE indisexclusion))
ORDER BY c.conname, c.conrelid::regclass::text`

func (cr *catalogReader) readConstraints(ctx context.Context) error {
	constraints, err := list[constraint](ctx, cr.session, constraintsQuery)
	for _, c := range constraints {
		r := cr.byID[c.Relation]
		if r == nil || r.table == nil || r.Partition && !c.Local {
			continue
		}
		if c.Kind != "f" && !c.Unenforced {
			r.constrained = append(r.constrained, r.inputs(c.Columns)...)
			r.constrain(c.Definition)
		}
		switch {
		case c.Kind == "c" && r.Partition:
			cr.catalog.Gap("check %s is left out: it applies only to the partition %s", c.Name, r.name()).Show(c.Condition)
		case c.Kind == "c":
			r.table.Checks = append(r.table.Checks, catalog.Check{Name: c.Name, SQL: c.Condition})
			cr.noteUnproven(c)
		case c.Kind == "f":
			cr.addReference(r, c)
		default:
			cr.catalog.Gap("exclusion constraint %s on %s is left out; like a key, it sees through policies", c.Name, r.name()).Show(c.Definition)
		}
	}
	return err
}

func (cr *catalogReader) noteUnproven(c *constraint) {
	if c.Unenforced {
		cr.catalog.Remark("%s is NOT ENFORCED: it refuses no write, and rows that break it will show as inconsistent", c.Name)
	} else if !c.Valid {
		cr.catalog.Remark("%s is NOT VALID: older rows that break it will show as inconsistent", c.Name)
	}
}

func (cr *catalogReader) addReference(r *relation, c *constraint) {
	parent := cr.byID[c.Parent]
	switch {
	case parent == nil || parent.table == nil:
		r.constrained = append(r.constrained, c.Columns...)
		cr.catalog.Gap("foreign key %s on %s is left out: the table that it refers to is not read", c.Name, r.name()).Show(c.Definition)
		return
	case strings.Contains(c.Definition, ", PERIOD "):
		cr.catalog.Gap("foreign key %s on %s is left out: it compares periods", c.Name, r.name()).Show(c.Definition)
		return
	}
	c.reference = &catalog.Reference{Name: c.Name, Parent: parent.table}
	for i, name := range c.Columns {
		theirs := parent.attribute(c.ParentColumns[i])
		own := cr.referring(r.table, *r.attribute(name), theirs)
		c.reference.Columns = append(c.reference.Columns, r.within(own))
		c.reference.ParentColumns = append(c.reference.ParentColumns, parent.within(cr.compared(parent.table, theirs, sqltext.QuoteName(theirs.Name))))
	}
	r.table.References = append(r.table.References, c.reference)
	if !c.Unenforced {
		c.child, c.parent = r, parent
		r.foreignKeys, cr.foreignKeys = append(r.foreignKeys, c), append(cr.foreignKeys, c)
	}
	cr.noteUnproven(c)
	if c.MatchFull && len(c.Columns) > 1 && !r.Partition {
		r.table.Checks = append(r.table.Checks, catalog.Check{Name: c.Name + "_match_full", SQL: allOrNoneNull(c.Columns)})
	}
}

// referring reads a column as a foreign key does: by its parent's type and collation.
func (cr *catalogReader) referring(t *catalog.Table, own attribute, parent *attribute) catalog.Column {
	sql := sqltext.QuoteName(own.Name)
	from, to := cr.baseOf(own.Type), cr.baseOf(parent.Type)
	alike := func(a, b string) bool {
		return (from.Bare == a || from.Bare == b) && (to.Bare == a || to.Bare == b)
	}
	whole := builtinTypes[from.Bare] == catalog.Int && (builtinTypes[to.Bare] == catalog.Int || to.Bare == "numeric")
	if from != to && !whole && !alike("text", "varchar") {
		own.Name, own.Type, sql = own.Name+"::"+to.Bare, to.ID, sql+"::"+to.Name
	}
	own.Collation = parent.Collation
	return cr.compared(t, &own, sql)
}

// within returns the column of r's table that holds c for r's rows alone.
func (r *relation) within(c catalog.Column) *catalog.Column {
	if r.Partition {
		c = only(c.Name+" in "+r.name(), r.Bound, c)
	}
	return r.table.Compute(c)
}

func allOrNoneNull(names []string) string {
	var none, all []string
	for _, name := range names {
		none, all = append(none, sqltext.QuoteName(name)+" IS NULL"), append(all, sqltext.QuoteName(name)+" IS NOT NULL")
	}
	return strings.Join(none, " AND ") + " OR " + strings.Join(all, " AND ")
}

// A trigger is a row of pg_trigger or pg_rewrite.
type trigger struct {
	Relation   oid
	Kind, Name string
}

const triggersQuery = `
SELECT tgrelid AS relation, 'trigger' AS kind, tgname AS name FROM pg_trigger WHERE NOT tgisinternal AND tgparentid = 0
UNION ALL SELECT ev_class, 'rule', rulename FROM pg_rewrite WHERE rulename <> '_RETURN' ORDER BY name, relation`

func (cr *catalogReader) readTriggers(ctx context.Context) error {
	triggers, err := list[trigger](ctx, cr.session, triggersQuery)
	for _, t := range triggers {
		if r := cr.byID[t.Relation]; r != nil && r.table != nil {
			cr.catalog.Gap("%s %s on %s is left out, with anything that it upholds", t.Kind, t.Name, r.name())
		}
	}
	return err
}
