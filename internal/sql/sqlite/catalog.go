package sqlite

import (
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A table is a catalog's table, with what only SQLite knows of it.
type table struct {
	*catalog.Table
	definition  string // its CREATE TABLE
	strict      bool
	primary     []*catalog.Column
	comparisons map[*catalog.Column]comparison
}

// A comparison says how a column's values compare.
type comparison struct {
	affinity  affinity
	collation string // in small letters
}

// An affinity is the class into which a column turns what it can.
type affinity uint8

const (
	noAffinity affinity = iota
	textAffinity
	numberAffinity
)

// A catalogReader builds the catalog.
type catalogReader struct {
	source  *Source
	catalog catalog.Catalog
	tables  []*table
}

// Catalog describes the file.
func (s *Source) Catalog(ctx context.Context) (*catalog.Catalog, error) {
	r := &catalogReader{source: s, catalog: catalog.Catalog{Dialect: sqltext.SQLite}}
	if err := r.read(ctx); err != nil {
		return nil, s.explain(ctx, err)
	}
	return &r.catalog, nil
}

func (r *catalogReader) read(ctx context.Context) error {
	if err := r.readObjects(ctx); err != nil {
		return err
	}
	for _, step := range []func(context.Context, *table) error{r.readColumns, r.readKeys, r.readReferences} {
		for _, t := range r.tables {
			if err := step(ctx, t); err != nil {
				return err
			}
		}
	}
	return nil
}

func (r *catalogReader) readObjects(ctx context.Context) error {
	const query = `SELECT coalesce(l.type, s.type), s.name, s.tbl_name, coalesce(s.sql, ''), coalesce(l.strict, 0)
		FROM main.sqlite_schema s LEFT JOIN pragma_table_list l ON l.schema = 'main' AND l.name = s.name AND s.type = 'table'
		WHERE s.type != 'index' AND s.name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY coalesce(l.type, '') != 'virtual', s.name`
	var kind, name, owner, definition string
	var strict bool
	var notShadows []string // complete once the virtual tables, which come first, are read
	return r.source.each(ctx, query, []any{&kind, &name, &owner, &definition, &strict}, func() {
		if kind == "virtual" {
			notShadows = append(notShadows, unusedShadowNames(name, definition)...)
		} else if kind == "shadow" && slices.Contains(notShadows, sqltext.Fold(name)) {
			kind = "table"
		}
		switch {
		case r.source.excluded(owner):
			if kind != "trigger" {
				r.catalog.Remark("%s is left out by --exclude", name)
			}
		case kind == "table":
			t := &table{Table: &catalog.Table{Name: name}, definition: definition, strict: strict, comparisons: map[*catalog.Column]comparison{}}
			r.tables, r.catalog.Tables = append(r.tables, t), append(r.catalog.Tables, t.Table)
		case kind == "trigger":
			r.catalog.Gap("trigger %s on %s is left out, with any rule that it upholds", name, owner)
		case kind == "view":
			r.catalog.Gap("view %s is left out, with whatever it shows", name)
		case kind == "virtual":
			r.catalog.Gap("virtual table %s is left out, with the tables that store it", name)
		}
	})
}

// unusedShadowNames returns the folded names that a full-text table reserves but, given
// its options, does not use. SQLite calls a table with such a name a shadow table,
// though it can only be the user's.
func unusedShadowNames(name, definition string) []string {
	arguments, _ := sqltext.Lex(sqltext.SQLite, definition).Group()
	has := func(option, value string) bool {
		return slices.ContainsFunc(arguments.Split(","), func(a sqltext.Tokens) bool {
			// FTS5 takes the start of an option's name for the whole.
			return a.At(1).Is("=") && strings.HasPrefix(option, sqltext.Fold(a[0].Text)) && (value == "" || a.At(2).Text == value)
		})
	}
	var names []string
	if has("content", "") && !has("contentless_unindexed", "1") {
		names = append(names, sqltext.Fold(name)+"_content")
	}
	if has("columnsize", "0") {
		names = append(names, sqltext.Fold(name)+"_docsize")
	}
	return names
}

func (r *catalogReader) readColumns(ctx context.Context, t *table) error {
	const query = `SELECT name, type, "notnull", pk, hidden FROM pragma_table_xinfo(?, 'main') ORDER BY cid`
	var name, declared string
	var notNull, generated bool
	var place, hidden int
	places := map[*catalog.Column]int{}
	collations := t.readDefinition()
	err := r.source.each(ctx, query, []any{&name, &declared, &notNull, &place, &hidden}, func() {
		c := &catalog.Column{Name: name, SQL: sqltext.QuoteName(name), NotNull: notNull}
		own := comparison{collation: collations[sqltext.Fold(name)]}
		c.Type, own.affinity = typeOf(declared, t.strict)
		c.Loose = own.collation != "" && own.collation != "binary"
		t.Columns, t.comparisons[c] = append(t.Columns, c), own
		generated = generated || hidden != 0
		if place > 0 {
			t.primary, places[c] = append(t.primary, c), place
		}
	}, t.Name)
	slices.SortFunc(t.primary, func(a, b *catalog.Column) int { return places[a] - places[b] })
	if generated {
		t.Columns = slices.DeleteFunc(t.Columns, func(c *catalog.Column) bool {
			broken := r.source.compiles(ctx, t.Table, c.SQL) != nil
			if broken {
				r.catalog.Gap("generated column %s.%s is left out: it needs a function that only the application has", t.Name, c.Name)
			}
			return broken
		})
	}
	return err
}

// typeOf follows "Determination Of Column Affinity" in SQLite's manual.
func typeOf(declared string, strict bool) (catalog.Type, affinity) {
	declared = sqltext.Fold(declared)
	has := func(parts ...string) bool {
		return slices.ContainsFunc(parts, func(part string) bool { return strings.Contains(declared, part) })
	}
	switch {
	case has("int"):
		return catalog.Int, numberAffinity
	case has("char", "clob", "text"):
		return catalog.Text, textAffinity
	case has("blob"):
		return catalog.Bytes, noAffinity
	case declared == "" || declared == "any" && strict:
		return catalog.Untyped, noAffinity
	case has("real", "floa", "doub"):
		return catalog.Double, numberAffinity
	case has("datetime", "timestamp"):
		return catalog.Timestamp, numberAffinity
	case has("date"):
		return catalog.Date, numberAffinity
	case has("bool"):
		return catalog.Int, numberAffinity
	case has("num", "dec", "money"):
		return catalog.Decimal, numberAffinity
	default:
		return catalog.Untyped, numberAffinity
	}
}

// readDefinition takes the checks from CREATE TABLE, since no pragma lists them,
// and returns the collations by folded column name.
func (t *table) readDefinition() map[string]string {
	collations := map[string]string{}
	body, _ := sqltext.Lex(sqltext.SQLite, t.definition).Group()
	for _, part := range body.Split(",") {
		for rest := part; rest.Index("collate") >= 0; {
			rest = rest[rest.Index("collate")+1:]
			collations[sqltext.Fold(part[0].Text)] = sqltext.Fold(rest.At(0).Text)
		}
		for i := part.Index("check"); i >= 0; i = part.Index("check") {
			name := t.Name + "_check"
			if part.At(i - 2).Is("constraint") {
				name = part[i-1].Text
			}
			var condition sqltext.Tokens
			condition, part = part[i:].Group()
			t.Checks = append(t.Checks, catalog.Check{Name: name, SQL: condition.In(t.definition)})
		}
	}
	return collations
}

// column finds a stored column as SQLite would, in any letter case.
func (t *table) column(name string) *catalog.Column {
	return lists.Find(t.Columns, func(c *catalog.Column) bool { return !c.Computed && sqltext.Fold(c.Name) == sqltext.Fold(name) })
}
