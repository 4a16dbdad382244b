package sqlite

import (
	"context"
	"database/sql"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lists"
)

type index struct{ name, origin, definition string }

func (r *catalogReader) readKeys(ctx context.Context, t *table) error {
	const query = `SELECT l.name, l.origin, coalesce(s.sql, '') FROM pragma_index_list(?, 'main') l
		LEFT JOIN main.sqlite_schema s ON s.name = l.name AND s.type = 'index' WHERE l."unique" ORDER BY l.origin != 'pk', l.name`
	var indexes []index
	var next index
	if err := r.source.each(ctx, query, []any{&next.name, &next.origin, &next.definition}, func() { indexes = append(indexes, next) }, t.Name); err != nil {
		return err
	}
	if len(t.primary) == 1 && (len(indexes) == 0 || indexes[0].origin != "pk") { // it is the rowid
		t.primary[0].NotNull = true
		t.Keys = append(t.Keys, &catalog.Key{Name: t.Name + "_pkey", Columns: t.primary, Primary: true})
	}
	for _, ix := range indexes {
		if err := r.readKey(ctx, t, ix); err != nil {
			return err
		}
	}
	return nil
}

func (r *catalogReader) readKey(ctx context.Context, t *table, ix index) error {
	parts, names, err := r.indexParts(ctx, t, ix)
	if err != nil {
		return err
	}
	key := &catalog.Key{Name: ix.name, Primary: ix.origin == "pk"}
	if key.Primary {
		key.Name = t.Name + "_pkey"
	} else if ix.origin == "u" {
		key.Name = t.Name + "_" + strings.Join(names, "_") + "_key"
	}
	if slices.ContainsFunc(parts, func(c catalog.Column) bool { return c.SQL == "" || r.source.compiles(ctx, t.Table, c.SQL) != nil }) {
		r.catalog.Gap("key %s on %s is left out: it needs a function or collation that only the application has", key.Name, t.Name).Show(ix.definition)
		return ctx.Err()
	}
	for _, part := range parts {
		key.Columns = append(key.Columns, t.Compute(part))
	}
	t.Keys = append(t.Keys, key)
	return nil
}

// indexParts returns what a unique index compares, and the names of its columns.
// The condition of a partial index is one more part, null in the rows that the
// index leaves out.
func (r *catalogReader) indexParts(ctx context.Context, t *table, ix index) (parts []catalog.Column, names []string, _ error) {
	list, after := sqltext.Lex(sqltext.SQLite, ix.definition).Group()
	terms := list.Split(",")
	var name sql.NullString
	var collation string
	const query = `SELECT name, coll FROM pragma_index_xinfo(?, 'main') WHERE key ORDER BY seqno`
	err := r.source.each(ctx, query, []any{&name, &collation}, func() {
		var part catalog.Column
		if c := t.column(name.String); name.Valid && c != nil {
			part, names = *c, append(names, c.Name)
		} else if !name.Valid && len(parts) < len(terms) {
			term := terms[len(parts)]
			if last := term.At(len(term) - 1); last.Is("asc") || last.Is("desc") {
				term = term[:len(term)-1]
			}
			part = catalog.Column{Name: term.In(ix.definition), SQL: "(" + term.In(ix.definition) + ")"}
		}
		parts = append(parts, collated(part, collation))
	}, ix.name)
	if after.At(0).Is("where") {
		condition := after[1:].In(ix.definition)
		parts = append(parts, catalog.Column{Name: "where " + condition, SQL: "(CASE WHEN " + condition + " THEN 1 END)", Type: catalog.Int})
	}
	return parts, names, err
}

// collated returns a column whose values are the same just where those of c are
// equal under a collation. Its SQL is empty if the collation is not built in.
func collated(c catalog.Column, collation string) catalog.Column {
	function := map[string]string{"nocase": "lower", "rtrim": "rtrim"}[sqltext.Fold(collation)]
	switch {
	case collation == "" || sqltext.Fold(collation) == "binary" || c.SQL == "":
		return c
	case function == "":
		return catalog.Column{}
	}
	return catalog.Column{
		Name: function + "(" + c.Name + ")", Type: c.Type, NotNull: c.NotNull,
		SQL: "iif(typeof(" + c.SQL + ") = 'text', " + function + "(" + c.SQL + "), " + c.SQL + ")",
	}
}

// A foreignKey is a foreign key as it is declared.
type foreignKey struct {
	parent   string
	from, to []string // to is empty for the parent's primary key
}

func (r *catalogReader) readReferences(ctx context.Context, t *table) error {
	const query = `SELECT seq, "table", "from", "to" FROM pragma_foreign_key_list(?, 'main') ORDER BY id DESC, seq`
	var foreignKeys []*foreignKey
	var place int
	var parent, from string
	var to sql.NullString
	err := r.source.each(ctx, query, []any{&place, &parent, &from, &to}, func() {
		if place == 0 {
			foreignKeys = append(foreignKeys, &foreignKey{parent: parent})
		}
		l := foreignKeys[len(foreignKeys)-1]
		l.from = append(l.from, from)
		if to.Valid {
			l.to = append(l.to, to.String)
		}
	}, t.Name)
	for _, l := range foreignKeys {
		if err == nil {
			err = r.addReference(ctx, t, l)
		}
	}
	return err
}

func (r *catalogReader) addReference(ctx context.Context, t *table, l *foreignKey) error {
	name := t.Name + "_" + strings.Join(l.from, "_") + "_fkey"
	i := slices.IndexFunc(r.tables, func(p *table) bool { return sqltext.Fold(p.Name) == sqltext.Fold(l.parent) })
	if i < 0 {
		r.catalog.Gap("foreign key %s is left out: %s is not among the tables read", name, l.parent)
		return nil
	}
	parent := r.tables[i]
	own, theirs := t.columns(l.from), parent.primary
	if len(l.to) > 0 {
		theirs = parent.columns(l.to)
	}
	if len(own) != len(theirs) || slices.Contains(own, nil) || slices.Contains(theirs, nil) {
		r.catalog.Gap("foreign key %s is left out: %s has no such key", name, parent.Name)
		return nil
	}
	if slices.ContainsFunc(theirs, func(c *catalog.Column) bool { return collated(*c, parent.comparisons[c].collation).SQL == "" }) {
		r.catalog.Gap("foreign key %s is left out: it needs a collation that only the application has", name)
		return nil
	}
	reference := &catalog.Reference{Name: name, Parent: parent.Table}
	for i, c := range theirs { // the parent's affinity and collation decide what is equal
		rules := parent.comparisons[c]
		child, err := r.converted(ctx, t, own[i], rules.affinity)
		if err != nil {
			return err
		}
		reference.Columns = append(reference.Columns, t.Compute(collated(child, rules.collation)))
		reference.ParentColumns = append(reference.ParentColumns, parent.Compute(collated(*c, rules.collation)))
	}
	t.References = append(t.References, reference)
	return nil
}

func (t *table) columns(names []string) []*catalog.Column {
	return lists.Map(names, t.column)
}

// converted returns c as it is after an affinity is applied: c itself, unless that
// changes some value.
func (r *catalogReader) converted(ctx context.Context, t *table, c *catalog.Column, to affinity) (catalog.Column, error) {
	if to == noAffinity || to == t.comparisons[c].affinity {
		return *c, nil
	}
	result := catalog.Column{Name: "text(" + c.Name + ")", NotNull: c.NotNull, SQL: "iif(typeof($) = 'blob', $, CAST($ AS TEXT))"}
	if to == numberAffinity {
		result.Name, result.SQL = "number("+c.Name+")", "iif(CAST($ AS NUMERIC) = $, CAST($ AS NUMERIC), $)"
	}
	result.SQL = strings.ReplaceAll(result.SQL, "$", c.SQL)
	var changes bool
	query := "SELECT EXISTS (SELECT 1 FROM " + from(t.Table) + " WHERE typeof(" + result.SQL + ") != typeof(" + c.SQL + "))"
	if err := r.source.each(ctx, query, []any{&changes}, func() {}); err != nil || !changes {
		return *c, err
	}
	return result, nil
}
