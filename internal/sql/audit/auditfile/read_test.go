package auditfile_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// example returns the file that the manual shows.
func example(tb testing.TB) []byte {
	tb.Helper()
	page, err := os.ReadFile(filepath.Join("..", "..", "..", "..", "docs", "audit.md"))
	if err != nil {
		tb.Fatal(err)
	}
	return regexp.MustCompile("(?s)```yaml\r?\n(.*?)```").FindSubmatch(page)[1]
}

func TestTheManualsExample(t *testing.T) {
	file, err := auditfile.Parse(t.Context(), "audit.yaml", example(t), "", nil)
	if err != nil {
		t.Fatal(err)
	}
	member, plan, post, ledger, model := file.Readers[2], file.Tables[0], file.Tables[1], file.Tables[2], file.Tables[4]
	for what, holds := range map[string]bool{
		"member": member.Each.Value == "person" && member.Set[0].Value.Value == "{session}" && member.Through[0].Value == "seat" && member.Name.Pos.Line == 5,
		"plan":   plan.Read.Admits("guest") && !plan.Write.Admits("member") && !plan.Write.Owner,
		"post":   post.Read.Owner && post.Read.Conditions[0].Value == "published" && post.Write == nil && post.Owner == nil,
		"ledger": ledger.Read.Admits("auditor") && !ledger.Read.Admits("member"),
		"model":  !model.Read.Owner && model.Columns[0].Name.Value == "api_key" && model.Columns[0].Read.Owner,
		"accept": file.Accept[0].ID == "3f9a1c07b2e4" && !file.Accept[0].Expired(file.Accept[0].Until) && file.Accept[0].Expired(file.Accept[0].Until.AddDate(0, 0, 1)),
	} {
		if !holds {
			t.Errorf("%s is misread", what)
		}
	}
}

func TestAFileAddsToItsPreset(t *testing.T) {
	text := "coverstory-audit: 1\nreaders:\n  authenticated: {through: members, set: {app.mode: test}}\n  staff: {role: staff}"
	file, err := auditfile.Parse(t.Context(), "audit.yaml", []byte(text), auditfile.Supabase, nil)
	if err != nil {
		t.Fatal(err)
	}
	if r := file.Readers[1]; len(file.Readers) != 3 || r.Each.Value != "auth.users" || len(r.Set) != 2 || r.Through[0].Value != "members" {
		t.Errorf("got %+v", r)
	}
}

func TestMistakes(t *testing.T) {
	const start = "coverstory-audit: 1\nreaders: {member: {role: r, each: t}}\n"
	for text, want := range map[string]string{
		"readers: {}":                                                          `the key "coverstory-audit" is missing`,
		"coverstory-audit: 2":                                                  "1:19: this coverstory reads version 1",
		"coverstory-audit: 1":                                                  "names no reader",
		"coverstory-audit: 1\npreset: superbase":                               "2:9: there is no preset superbase; did you mean supabase?",
		"coverstory-audit: 1\nreaders: {a: {}}":                                `the key "role" is missing`,
		"coverstory-audit: 1\nreaders: {owner: {role: r}}":                     "cannot be called owner",
		"coverstory-audit: 1\nreaders: {a: {role: r, through: [s]}}":           `needs a row of the reader's own`,
		"coverstory-audit: 1\nreaders: {a: {role: r, set: {app.user: {id}}}}":  `put it in quotes`,
		"coverstory-audit: 1\nreaders: {a: {role: r, set: {row_security: x}}}": "not a setting that a reader can have",
		"coverstory-audit: 1\nreaders: {a: {role: r, with: {a-b: SELECT 1}}}":  "cannot name a value",
		start + "table: {}":                                                    "3:1: unknown key table; did you mean tables?",
		start + "tables: {t: {read: }}":                                        "a value is missing",
		start + "tables: {t: {read: [membr]}}":                                 "there is no reader called membr; did you mean member?",
		start + "tables: {t: {read: 'true) OR (true'}}":                        "parentheses",
		start + "tables: {t: {read: 'true; COMMIT'}}":                          "more than one statement",
		start + "tables: {t: {read: \"a = 'x\"}}":                              "never closed",
		start + "tables: {t: {read: \"a = '{id}'\"}}":                          "drop the quotes",
		start + "tables: {t: {read: '-- later'}}":                              "only a comment",
		start + "accept: [{id: a}]":                                            `the key "reason" is missing`,
		start + "accept: [{id: a, reason: b, until: tomorrow}]":                "is not a date",
	} {
		if _, err := auditfile.Parse(t.Context(), "audit.yaml", []byte(text), "", nil); diag.From(err) == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v\nwant %s", text, err, want)
		}
	}
}

func TestTemplates(t *testing.T) {
	values := func(name string) pgsession.Value {
		return map[string]pgsession.Value{"id": pgsession.Text(`o'"\`), "meta": pgsession.Text(`{"a": 1}`)}[name]
	}
	if got, want := auditfile.FillSQL("a={id} -- {id}\n OR b @> '{id,x}' OR {other}->>'k'", values), `a=E'o''"\\' OR b @> '{id,x}' OR NULL->>'k'`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for template, want := range map[string]string{
		"{id}/{other}": `o'"\/`,
		`{"sub": "{id}", "q\"": {meta}, "none": {other}}`: `{"sub": "o'\"\\", "q\"": {"a": 1}, "none": null}`,
	} {
		if got := auditfile.FillText(template, values); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// FuzzParse requires that any bytes give a file or mistakes with places, and that no SQL
// in a file, whatever a reader's values, can get out of its parentheses.
func FuzzParse(f *testing.F) {
	f.Add(example(f), "it's")
	f.Add([]byte("coverstory-audit: 1\npreset: supabase\ntables: {t: {read: [anon, 'a = {id} /* ) */'], owner: []}}"), `\'); --`)
	f.Add([]byte("coverstory-audit: 1\nreaders: &r {a: {role: r, with: {v: 'SELECT {v};'}}}\ntables: *r"), "\n")
	f.Fuzz(func(t *testing.T, data []byte, value string) {
		file, err := auditfile.Parse(t.Context(), "audit.yaml", data, "", nil)
		for _, mistake := range diag.From(err) {
			if mistake.Pos.File != "audit.yaml" || mistake.Cause == "" {
				t.Fatalf("a mistake with no place or no cause: %v", mistake)
			}
		}
		if err != nil || !utf8.ValidString(value) {
			return
		}
		values := func(string) pgsession.Value { return pgsession.Text(value) }
		var pieces []auditfile.Text
		for _, r := range file.Readers {
			if r.Name.Value == "" || r.Role.Value == "" {
				t.Fatalf("a reader with no name or no role: %+v", r)
			}
			for _, with := range r.With {
				pieces = append(pieces, with.Value)
			}
		}
		for _, table := range file.Tables {
			for _, rule := range slices.DeleteFunc([]*auditfile.Rule{table.Read, table.Write}, func(r *auditfile.Rule) bool { return r == nil }) {
				pieces = append(pieces, rule.Conditions...)
			}
		}
		for _, piece := range pieces {
			tokens := sqltext.Lex(sqltext.Postgres, "("+auditfile.FillSQL(piece.Value, values)+")")
			if tokens.Index(")") != len(tokens)-1 || tokens.Has(";") {
				t.Fatalf("%q gets out of its parentheses with the value %q", piece.Value, value)
			}
		}
		var claims struct{ Sub string }
		if err := json.Unmarshal([]byte(auditfile.FillText(`{"sub": "{id}"}`, values)), &claims); err != nil || claims.Sub != value {
			t.Fatalf("%q comes out of JSON as %q: %v", value, claims.Sub, err)
		}
	})
}
