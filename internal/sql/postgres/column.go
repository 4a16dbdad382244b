package postgres

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A dataType is a row of pg_type.
type dataType struct {
	ID      oid
	Name    string // as SQL writes it
	Bare    string
	Builtin bool
	Kind    string
	Base    oid // of a domain
	NotNull bool
	Default string
	Labels  []string
	Checks  []catalog.Check
}

const typesQuery = `
SELECT t.oid AS id, format_type(t.oid, -1) AS name, t.typname AS bare, t.typnamespace = 'pg_catalog'::regnamespace AS builtin,
	t.typtype AS kind, t.typbasetype AS base, t.typnotnull AS notnull, t.typdefault AS default,
	ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = t.oid ORDER BY enumsortorder) AS labels,
	ARRAY(SELECT json_build_object('name', conname, 'sql', pg_get_expr(conbin, 0)) FROM pg_constraint
		WHERE contypid = t.oid AND contype = 'c' ORDER BY conname) AS checks
FROM pg_type t WHERE t.oid IN (SELECT atttypid FROM pg_attribute UNION SELECT typbasetype FROM pg_type)`

// An attribute is a row of pg_attribute: a column of a table or of an index.
type attribute struct {
	Relation oid
	Name     string
	Type     oid
	Modifier int  // such as the length of a varchar
	NotNull  bool // no row holds a null
	// RefusesNull is also true under NOT NULL ... NOT VALID, which older rows may break.
	RefusesNull bool
	Identity    bool
	Stored      bool   // it is generated from other columns, by Default
	Default     string // as SQL
	// Collation is set only for one that finds different texts equal.
	Collation string

	loose      bool // values that differ can be equal
	inDomain   bool
	hasDefault bool // an insert that omits the column may still fill it
	generator  generator
}

// A generator is a default that gives a new value each time.
type generator uint8

const (
	noGenerator   generator = iota
	sequence                // of an integer column
	randomUUID              // of a uuid column
	generatedText           // either of those, in a column that can hold anything else too
)

const attributesQuery = `
SELECT a.attrelid AS relation, a.attname AS name, a.atttypid AS type, a.atttypmod AS modifier, a.attidentity <> '' AS identity,
	a.attnotnull AS refusesnull, a.attnotnull AND NOT EXISTS (SELECT FROM pg_constraint k
		WHERE k.conrelid = a.attrelid AND k.contype = 'n' AND NOT k.convalidated AND k.conkey = ARRAY[a.attnum]) AS notnull,
	a.attgenerated <> '' AS stored, pg_get_expr(d.adbin, d.adrelid) AS default, ` + looseCollation + ` AS collation
FROM pg_attribute a JOIN pg_class c ON c.oid = a.attrelid LEFT JOIN pg_attrdef d ON (d.adrelid, d.adnum) = (a.attrelid, a.attnum)
WHERE a.attnum > 0 AND NOT a.attisdropped AND c.relkind IN ('r', 'p', 'm') ORDER BY a.attrelid, a.attnum`

const looseCollation = `(SELECT format('%s.%I', collnamespace::regnamespace, collname) FROM pg_collation
	WHERE oid = a.attcollation AND NOT collisdeterministic)`

var builtinTypes = map[string]catalog.Type{
	"int2": catalog.Int, "int4": catalog.Int, "int8": catalog.Int,
	"numeric": catalog.Decimal, "money": catalog.Decimal, "float8": catalog.Double, "float4": catalog.Single,
	"text": catalog.Text, "varchar": catalog.Text, "bpchar": catalog.Text, "bool": catalog.Bool, "bytea": catalog.Bytes,
	"date": catalog.Date, "timestamp": catalog.Timestamp, "timestamptz": catalog.Timestamp,
}

// printedUniquely lists the other types whose equal values are printed alike.
var printedUniquely = []string{"uuid", "inet", "cidr", "macaddr", "macaddr8", "time", "timetz", "bit", "varbit", "oid", "name", "char", "pg_lsn"}

func (cr *catalogReader) readColumns(ctx context.Context) error {
	types, err := list[dataType](ctx, cr.session, typesQuery)
	if err != nil {
		return err
	}
	cr.types = map[oid]*dataType{}
	for _, t := range types {
		cr.types[t.ID] = t
	}
	attributes, err := list[attribute](ctx, cr.session, attributesQuery)
	for _, a := range attributes {
		r := cr.byID[a.Relation]
		if r == nil {
			continue
		}
		cr.describe(a)
		r.attributes = append(r.attributes, a)
		if r.table != nil && !r.Partition {
			cr.addColumn(r.table, a)
		}
	}
	for _, r := range cr.relations {
		r.constrain(r.Bound)
		for _, a := range r.attributes {
			if a.Stored {
				r.constrain(a.Default)
			}
		}
	}
	return err
}

func (cr *catalogReader) addColumn(t *catalog.Table, a *attribute) {
	c := cr.columnOf(a, sqltext.QuoteName(a.Name))
	t.Columns = append(t.Columns, &c)
	if a.RefusesNull && !a.NotNull {
		cr.catalog.Remark("%s.%s is read as optional: its NOT NULL is NOT VALID, so older rows may hold nulls", t.Name, a.Name)
	}
	for domain := cr.types[a.Type]; domain.Kind == "d"; domain = cr.types[domain.Base] {
		c.NotNull = c.NotNull || domain.NotNull
		for _, check := range domain.Checks {
			t.Checks = append(t.Checks, catalog.Check{Name: t.Name + "_" + a.Name + "_" + check.Name, SQL: check.SQL, Value: &c})
		}
	}
}

// baseOf returns the type beneath any domains.
func (cr *catalogReader) baseOf(id oid) *dataType {
	t := cr.types[id]
	for t.Kind == "d" {
		t = cr.types[t.Base]
	}
	return t
}

// columnOf says how to read an expression that has the type of a.
func (cr *catalogReader) columnOf(a *attribute, sql string) catalog.Column {
	base := cr.baseOf(a.Type)
	c := catalog.Column{Name: a.Name, SQL: sql, Type: catalog.Other, NotNull: a.NotNull, Loose: a.Collation != ""}
	switch known, ok := builtinTypes[base.Bare]; {
	case base.Kind == "e":
		c.Type, c.Enum = catalog.Text, base.Labels
		for _, part := range sqltext.Lex(sqltext.Postgres, base.Name) {
			c.TypeName += part.Text
		}
	case base.Kind == "c":
		c.Type, c.TypeName = catalog.Record, base.Name
	case base.Bare == "citext":
		c.Type, c.Loose = catalog.Text, true
	case base.Builtin && slices.Contains(printedUniquely, base.Bare):
	case !base.Builtin || !ok:
		c.TypeName = base.Name
	case base.Bare == "bpchar":
		c.Type, c.Padded, c.SQL = known, true, sql+"::pg_catalog.text" // without the padding, which comparisons ignore
	case base.Bare == "money":
		c.Type, c.SQL = known, sql+"::pg_catalog.numeric"
	case known == catalog.Bytes:
		c.Type, c.SQL = known, fmt.Sprintf("CASE WHEN pg_catalog.length(%[1]s) <= %[2]d THEN %[1]s::pg_catalog.text ELSE '%[3]s' || pg_catalog.encode(pg_catalog.sha256(%[1]s), 'hex') END",
			sql, catalog.LongestBinary, catalog.DigestPrefix)
	case known == catalog.Date || known == catalog.Timestamp:
		c.Type, c.TypeName = known, base.Name
	default:
		c.Type = known
	}
	return c
}

// compared is columnOf for a rule: the values that it reads are the same just
// where PostgreSQL finds the expression's equal.
func (cr *catalogReader) compared(t *catalog.Table, a *attribute, sql string) catalog.Column {
	c, base := cr.columnOf(a, sql), cr.baseOf(a.Type)
	switch {
	case a.Collation != "" && c.Type == catalog.Text: // the hash is that of the collation's sort key
		c.Name, c.Type = "collated("+c.Name+")", catalog.Int
		c.SQL = "pg_catalog.hashtextextended(" + sql + "::pg_catalog.text COLLATE " + a.Collation + ", 0)"
	case base.Bare == "citext":
		c.Name, c.SQL = "lower("+c.Name+")", "pg_catalog.lower("+sql+`::pg_catalog.text COLLATE pg_catalog."default")`
	case c.Type == catalog.Record || c.Type == catalog.Other && c.TypeName != "":
		cr.catalog.Gap("%s.%s is compared as text, though equal values of type %s may be printed differently", t.Name, a.Name, base.Name)
	}
	c.Loose = false
	return c
}

func (r *relation) attribute(name string) *attribute {
	return r.attributes[slices.IndexFunc(r.attributes, func(a *attribute) bool { return a.Name == name })]
}

// describe works out what the type and the default of a column mean for a writer.
func (cr *catalogReader) describe(a *attribute) {
	declared, base := cr.types[a.Type], cr.baseOf(a.Type)
	value := cmp.Or(a.Default, declared.Default)
	a.loose, a.inDomain, a.hasDefault = a.Collation != "" || base.Bare == "citext", declared != base, a.Identity || value != ""
	calls := func(functions ...string) bool {
		return !a.Stored && slices.ContainsFunc(sqltext.Lex(sqltext.Postgres, value).Bare().Split("||"), func(part sqltext.Tokens) bool {
			part = uncast(part.Bare())
			_, after := part.Group()
			return len(after) == 0 && slices.ContainsFunc(functions, part.At(part.Index("(")-1).Is)
		})
	}
	numbered, random := a.Identity || calls("nextval"), calls("gen_random_uuid", "uuidv4", "uuidv7", "uuid_generate_v4")
	switch {
	case numbered && builtinTypes[base.Bare] == catalog.Int:
		a.generator = sequence
	case random && base.Bare == "uuid":
		a.generator = randomUUID
	case numbered || random:
		a.generator = generatedText
	}
}

// constrain records that a condition or expression on r's rows can make a write fail.
func (r *relation) constrain(sql string) {
	r.constrained = append(r.constrained, r.inputsOf(sql)...)
}

// inputsOf returns the columns whose values decide that of an expression.
func (r *relation) inputsOf(sql string) []string {
	return r.inputs(r.mentioned(sqltext.Lex(sqltext.Postgres, sql)))
}

// mentioned returns the columns of r that an expression reads. It errs towards
// too many: the whole row counts as all of them.
func (r *relation) mentioned(tokens sqltext.Tokens) []string {
	var names []string
	for _, a := range r.attributes {
		for i, t := range tokens {
			if r.isColumn(tokens, i) && (t.Is("*") || sqltext.Postgres.Names(t, a.Name)) {
				names = append(names, a.Name)
				break
			}
		}
	}
	return names
}

// isColumn reports whether token i stands where a column of r could.
func (r *relation) isColumn(tokens sqltext.Tokens, i int) bool {
	t, before, after := tokens[i], tokens.At(i-1), tokens.At(i+1)
	if before.Is(".") {
		return sqltext.Postgres.Names(tokens.At(i-2), r.Bare) && !after.Is("(")
	}
	keyword := t.Kind == sqltext.Word && t.Text != sqltext.Fold(t.Text) // PostgreSQL writes them in capitals
	return t.IsName() && !keyword && !before.Is("::") && !before.Is("as") && !after.Is("(") && !after.Is(".")
}

// inputs returns the columns whose values decide those of the named ones.
func (r *relation) inputs(names []string) []string {
	var inputs []string
	for _, name := range names {
		if a := r.attribute(name); a.Stored {
			inputs = append(inputs, r.mentioned(sqltext.Lex(sqltext.Postgres, a.Default))...)
		} else {
			inputs = append(inputs, name)
		}
	}
	return inputs
}
