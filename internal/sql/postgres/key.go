package postgres

import (
	"context"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A uniqueIndex is a row of pg_index. Every primary key and UNIQUE has one.
type uniqueIndex struct {
	Relation   oid
	Name       string
	Definition string
	Primary    bool
	Valid      bool
	NullsEqual bool // NULLS NOT DISTINCT
	Predicate  string
	Parts      []indexPart

	table *relation
	key   *catalog.Key
	plain []string // the columns that are parts
	exact []string // those of plain that the index compares as their type does
	// indirect lists the columns that count through an expression, a generated column,
	// the index's condition or the bounds of its partition.
	indirect []string
}

// An indexPart is a column or, with no name, an expression.
type indexPart struct {
	attribute
	SQL    string
	Custom bool // its operator class has an equality of its own
}

// The indexes that partitions get from their parent's are left to that one.
const indexesQuery = `
SELECT i.indrelid AS relation, c.relname AS name, pg_get_indexdef(i.indexrelid) AS definition, i.indisprimary AS primary,
	i.indisvalid AS valid, to_json(i) -> 'indnullsnotdistinct' AS nullsequal, pg_get_expr(i.indpred, i.indrelid) AS predicate,
	ARRAY(SELECT json_build_object('name', own.attname, 'type', coalesce(own.atttypid, a.atttypid),
			'collation', ` + looseCollation + `, 'sql', pg_get_indexdef(i.indexrelid, a.attnum, true),
			'custom', NOT o.opcdefault AND o.opcnamespace <> 'pg_catalog'::regnamespace)
		FROM pg_attribute a JOIN pg_opclass o ON o.oid = i.indclass[a.attnum - 1]
		LEFT JOIN pg_attribute own ON (own.attrelid, own.attnum) = (i.indrelid, i.indkey[a.attnum - 1])
		WHERE a.attrelid = i.indexrelid AND a.attnum <= i.indnkeyatts ORDER BY a.attnum) AS parts
FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid
WHERE i.indisunique AND NOT i.indisexclusion
	AND NOT EXISTS (SELECT FROM pg_inherits h JOIN pg_index p ON p.indexrelid = h.inhparent WHERE h.inhrelid = c.oid AND p.indisvalid)
ORDER BY NOT i.indisprimary, c.relname`

func (cr *catalogReader) readKeys(ctx context.Context) error {
	indexes, err := list[uniqueIndex](ctx, cr.session, indexesQuery)
	for _, ix := range indexes {
		if r := cr.byID[ix.Relation]; r != nil && r.table != nil {
			cr.addKey(r, ix)
		}
	}
	return err
}

func (cr *catalogReader) addKey(r *relation, ix *uniqueIndex) {
	t := r.table
	if !ix.Valid {
		cr.catalog.Gap("unique index %s on %s is left out: it is marked invalid", ix.Name, t.Name).Show(ix.Definition)
		return
	}
	ix.table, ix.indirect = r, r.inputsOf(ix.Predicate+" , "+r.Bound)
	ix.key = &catalog.Key{Name: ix.Name, Primary: ix.Primary && !r.Partition}
	for _, part := range ix.Parts {
		sql := sqltext.QuoteName(part.Name)
		if part.Name == "" {
			sql, part.Name = "("+part.SQL+")", sqltext.Lex(sqltext.Postgres, part.SQL).Bare().In(part.SQL)
			ix.indirect = append(ix.indirect, r.inputsOf(sql)...)
		} else {
			ix.addColumn(&part)
		}
		if part.Custom {
			cr.catalog.Gap("key %s compares %s by its values, not by the index's own operator class", ix.Name, part.Name)
		}
		c := cr.compared(t, &part.attribute, sql)
		if ix.NullsEqual && !c.NotNull {
			c = withNullAsValue(c)
		}
		ix.key.Columns = append(ix.key.Columns, t.Compute(c))
	}
	if ix.Predicate != "" {
		name := "where " + sqltext.Lex(sqltext.Postgres, ix.Predicate).Bare().In(ix.Predicate)
		ix.key.Columns = append(ix.key.Columns, t.Compute(only(name, ix.Predicate, one)))
	}
	if r.Partition {
		ix.key.Columns = append(ix.key.Columns, t.Compute(only("in "+r.name(), r.Bound, one)))
	}
	t.Keys, cr.keys = append(t.Keys, ix.key), append(cr.keys, ix)
	r.keys = append(r.keys, ix)
}

// addColumn records a part that is a column.
func (ix *uniqueIndex) addColumn(part *indexPart) {
	a := ix.table.attribute(part.Name)
	part.NotNull, ix.plain = a.NotNull, append(ix.plain, a.Name)
	if part.Collation == "" && !part.Custom {
		ix.exact = append(ix.exact, a.Name)
	}
	if a.Stored {
		ix.indirect = append(ix.indirect, ix.table.inputsOf(a.Default)...)
	}
}

var one = catalog.Column{SQL: "1", Type: catalog.Int}

// only returns c in the rows that meet a condition, and null in the others,
// which a key or a foreign key then skips.
func only(name, condition string, c catalog.Column) catalog.Column {
	c.Name, c.SQL, c.NotNull = name, "CASE WHEN "+condition+" THEN "+c.SQL+" END", false
	return c
}

// withNullAsValue returns c as text in which null is NULL and all else is quoted.
func withNullAsValue(c catalog.Column) catalog.Column {
	sql := "(" + c.SQL + ")"
	if c.Type == catalog.Decimal {
		sql = "pg_catalog.trim_scale" + sql
	}
	return catalog.Column{
		Name: c.Name + " or NULL", SQL: "pg_catalog.quote_nullable(" + sql + "::pg_catalog.text)", Type: catalog.Text, NotNull: true,
	}
}
