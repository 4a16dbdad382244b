package intent

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A Reader is one user of the database.
type Reader struct {
	Kind *Kind
	Row  *pgschema.Row  // nil for a kind that is one reader
	Role *pgschema.Role // nil if her row names one that does not exist
	// Settings are the statements that give a session her settings, until the transaction ends.
	Settings []string
	// Assume are those that give it her role, and Resume those that give it the login's back.
	Assume, Resume []string

	with  map[string]pgsession.Value
	owned map[*pgschema.Relation]pgschema.RowSet // by root
}

// Value returns what {name} stands for.
func (r *Reader) Value(name string) pgsession.Value {
	if v, ok := r.with[name]; ok || r.Row == nil {
		return v
	}
	return r.Row.Get(name)
}

// Do returns the statements that run some others as the reader.
func (r *Reader) Do(statements ...string) []string {
	return slices.Concat(r.Settings, r.Assume, statements)
}

// WithSettings returns the statements that run some others as the login, with the reader's settings.
func (r *Reader) WithSettings(statements ...string) []string {
	return slices.Concat(r.Settings, statements)
}

// Owned returns her rows of a table, once [Intent.FindOwners] has run.
func (r *Reader) Owned(table *pgschema.Relation) pgschema.RowSet {
	return r.owned[table.Root()].In(table)
}

// Owns reports whether a row is hers.
func (r *Reader) Owns(row *pgschema.Row) bool { return r.owned[row.Table.Root()].Has(row.ID) }

// NewReader returns the reader of a row, or of a kind with no rows. On a used
// connection, the settings that only other kinds have are empty and not null.
func (in *Intent) NewReader(k *Kind, row *pgschema.Row, used bool) *Reader {
	r := &Reader{Kind: k, Row: row, with: map[string]pgsession.Value{}, owned: map[*pgschema.Relation]pgschema.RowSet{}}
	for _, with := range k.Entry.With {
		// One that fails leaves her a null. She then sees no row of her own, which is reported.
		r.with[with.Name.Value] = in.session.Try("SELECT * FROM (" + auditfile.FillSQL(with.Value.Value, r.Value) + ") q LIMIT 1").First()
	}
	var settings []pgschema.Setting
	for _, other := range in.Kinds {
		for _, entry := range other.Entry.Set {
			if used && strings.Contains(entry.Name.Value, ".") {
				settings = append(settings, pgschema.Setting{Name: entry.Name.Value})
			}
		}
	}
	r.Role = in.Schema.Role(auditfile.FillText(k.Entry.Role.Value, r.Value))
	if r.Role != nil && r.Role.Login {
		settings = append(settings, r.Role.Settings...)
	}
	for _, entry := range k.Entry.Set {
		settings = append(settings, pgschema.Setting{Name: entry.Name.Value, Value: auditfile.FillText(entry.Value.Value, r.Value)})
	}
	role := r.Role
	for i, s := range settings {
		switch {
		case slices.ContainsFunc(settings[i+1:], func(later pgschema.Setting) bool { return strings.EqualFold(later.Name, s.Name) }):
		case s.Name == "role":
			role = in.Schema.Role(s.Value)
		default:
			r.Settings = append(r.Settings, setLocal(s))
		}
	}
	if role == nil {
		r.Role = nil
		return r
	}
	r.Assume, r.Resume = []string{"SET LOCAL ROLE " + role.SQL}, []string{"RESET ROLE"}
	if r.Role.Login && in.session.Superuser() && in.readsSessionUser() {
		r.Assume = slices.Insert(r.Assume, 0, "SET LOCAL SESSION AUTHORIZATION "+r.Role.SQL)
		r.Resume = append(r.Resume, "RESET SESSION AUTHORIZATION")
	}
	r.Role = role
	return r
}

func setLocal(s pgschema.Setting) string {
	if strings.Contains(s.Name, ".") {
		return "SET LOCAL " + sqltext.QuoteName(s.Name) + " = " + pgsession.Literal(s.Value)
	}
	// SET would take a list such as search_path for one name.
	return fmt.Sprintf("SELECT pg_catalog.set_config(%s, %s, true)", pgsession.Literal(s.Name), pgsession.Literal(s.Value))
}

func (in *Intent) readsSessionUser() bool {
	if in.sessionUser == nil {
		var text strings.Builder
		for _, r := range in.Schema.Relations {
			text.WriteString(r.PolicyText() + r.Definition + ";")
		}
		for _, f := range in.Schema.Functions {
			text.WriteString(f.Source + ";")
		}
		in.sessionUser = new(strings.Contains(strings.ToLower(text.String()), "session_user"))
	}
	return *in.sessionUser
}

// Sample returns at most n rows of a kind's table that meet a condition. It takes readers
// with different flags and roles first, and then goes by a hash of the key, so that one
// database always gives the same sample.
func (in *Intent) Sample(k *Kind, condition string, n int) ([]*pgschema.Row, *pgsession.Refusal) {
	t := k.Each
	hash := "pg_catalog.md5(ROW(" + t.Alias + ".*)::text)"
	if key := t.PrimaryKey(); key != nil {
		hash = "pg_catalog.md5(ROW(" + t.ColumnList(t.Alias+".", key) + ")::text)"
	}
	strata, joins := "ROW("+t.ColumnList(t.Alias+".", choiceColumns(t))+")::text", ""
	for i, m := range k.Memberships {
		if len(m.Members) > 0 && m.Members[0].Parent == t {
			l := m.Members[0]
			joins += fmt.Sprintf(" LEFT JOIN (SELECT ROW(%[1]s)::text, array_agg(DISTINCT ROW(%[2]s)::text) FROM %[3]s GROUP BY 1) "+
				"m%[4]d (audit_key%[4]d, audit_roles%[4]d) ON audit_key%[4]d = ROW(%[5]s)::text",
				m.Table.ColumnList("", l.Columns), m.Table.ColumnList("", choiceColumns(m.Table)), m.Table.SQL, i, t.ColumnList(t.Alias+".", l.ParentColumns))
			strata += fmt.Sprintf(", audit_roles%d", i)
		}
	}
	answer := in.session.Try(fmt.Sprintf("SELECT %s FROM %s%s WHERE %s ORDER BY row_number() OVER (PARTITION BY %s ORDER BY %s), %[6]s LIMIT %d",
		t.RowList(), t.SQL, joins, condition, strata, hash, n))
	return t.RowsOf(answer), answer.Refusal
}

func choiceColumns(t *pgschema.Relation) []string {
	return slices.DeleteFunc(t.ColumnNames(), func(name string) bool { return t.Column(name).Choices() == nil })
}
