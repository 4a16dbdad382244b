package sqlexport_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// specs returns the text of each valid spec of the check cases, and of our own.
func specs(t *testing.T) map[string]string {
	texts := map[string]string{}
	cases, _ := filepath.Glob("../../../cmd/coverstory/testdata/cases/check/*.txtar")
	for _, path := range cases {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, file := range archive.Files {
			if !strings.Contains(string(archive.Comment), "\nexit 2\n") {
				texts[strings.TrimSuffix(filepath.Base(path), ".txtar")+"/"+file.Name] = string(file.Data)
			}
		}
	}
	if len(texts) < 20 {
		t.Fatalf("found only %d specs among the check cases", len(texts))
	}
	own, _ := filepath.Glob("testdata/*.yaml")
	for _, path := range own {
		texts[filepath.Base(path)] = ownSpec(t, filepath.Base(path))
	}
	return texts
}

func ownSpec(t *testing.T, name string) string {
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// widened adds compartments, so that the labels are too many to list.
func widened(text string, more int) string {
	var names []string
	for i := range more {
		names = append(names, fmt.Sprint("W", i))
	}
	const key = "\ncompartments: ["
	if strings.Contains(text, key) {
		return strings.Replace(text, key, key+strings.Join(names, ", ")+", ", 1)
	}
	return text + key + strings.Join(names, ", ") + "]\n"
}

func export(t *testing.T, db *model.Database, opts sqlexport.Options) string {
	t.Helper()
	script, err := tryExport(t, db, opts)
	if err != nil {
		t.Fatal(err)
	}
	return script
}

func tryExport(t *testing.T, db *model.Database, opts sqlexport.Options) (string, error) {
	var script strings.Builder
	opts.Places, opts.RolePrefix = cmp.Or(opts.Places, 4), cmp.Or(opts.RolePrefix, "coverstory_")
	err := sqlexport.Write(t.Context(), &script, db, opts)
	return script.String(), err
}

func mustRun(t *testing.T, db database, script, query string) []string {
	t.Helper()
	rows, err := db.run(script, query)
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func wantRows(t *testing.T, got []string, want ...string) {
	t.Helper()
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("got:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

const allViolations = `SELECT rule || '|' || COALESCE(level, '') || '|' || COALESCE(constraint_name, '') || '|' || COALESCE(binding, '')
	FROM coverstory_violations`

// uniform spells JSON's strings in one way, and keeps its order and its numbers.
func uniform(t *testing.T, text string) string {
	if !json.Valid([]byte(text)) {
		t.Fatalf("%s is not JSON", text)
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	var tokens strings.Builder
	for token, err := decoder.Token(); err == nil; token, err = decoder.Token() {
		fmt.Fprintf(&tokens, "%T %q ", token, fmt.Sprint(token))
	}
	return tokens.String()
}

// agreesWithCheck runs a script, and holds the violations to those of a database.
func agreesWithCheck(t *testing.T, db database, script string, meant *model.Database, as model.Label) {
	t.Helper()
	e := engine.New(meant, engine.Options{As: as})
	defer e.Close()
	checked, err := e.Check(t.Context(), engine.CheckOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var want, got []string
	for _, v := range checked.Violations {
		name, binding := cmp.Or(v.Secret, v.Constraint), ""
		if v.Rule == result.RuleConstraint || v.Rule == result.RuleDisclosure {
			text, _ := v.Binding.MarshalJSON()
			binding = uniform(t, string(text))
		} else if name == "" {
			name = v.Facts[0].Constraint
		}
		want = append(want, strings.Join([]string{string(v.Rule), v.Level, name, binding}, "|"))
	}
	for _, row := range mustRun(t, db, script, allViolations) {
		fields := strings.SplitN(row, "|", 4)
		if fields[0] == string(result.RuleConstraint) || fields[0] == string(result.RuleDisclosure) {
			fields[3] = uniform(t, fields[3])
		} else {
			fields[3] = ""
		}
		got = append(got, strings.Join(fields, "|"))
	}
	wantRows(t, got, want...)
}

func TestViolationsEqualCheck(t *testing.T) {
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		for name, text := range specs(t) {
			t.Run(name, func(t *testing.T) {
				db := spectest.Load(t, text)
				script := export(t, db, sqlexport.Options{Dialect: dialect})
				if name == "exact-arithmetic/wrapped.yaml" && dialect == sqlexport.SQLite {
					wantFailure(t, open(t), script, "overflow")
				} else {
					agreesWithCheck(t, open(t), script, db, model.NoLabel)
				}
			})
		}
	})
}

func wantFailure(t *testing.T, db database, script, message string) {
	t.Helper()
	if rows, err := db.run(script, allViolations); err == nil || !strings.Contains(strings.ToLower(err.Error()), message) {
		t.Errorf("got %q and the error %v, want one that says %q", rows, err, message)
	}
}

func TestLabelsTooManyToList(t *testing.T) {
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		compartments := map[string]int{"covers.yaml": 70}
		if dialect == sqlexport.DuckDB { // the others take seconds to plan these
			compartments["supplies.yaml"], compartments["probes.yaml"], compartments["secrets.yaml"] = 8, 8, 8
		}
		for name, more := range compartments {
			t.Run(name, func(t *testing.T) {
				db := spectest.Load(t, widened(ownSpec(t, name), more))
				agreesWithCheck(t, open(t), export(t, db, sqlexport.Options{Dialect: dialect}), db, model.NoLabel)
			})
		}
	})
}

func TestAnInstanceWithTooManyJoinsIsUndecided(t *testing.T) {
	text := widened(`
levels: [U]
relations: {Bound: [ship, port]}
constraints: {U: {one-port: key Bound(ship)}}`, 70) + "facts:\n  U:W68: ['Bound(b, x)']\n  U:W69: ['Bound(b, y)']\n"
	for i := range 40 {
		text += fmt.Sprintf("  U:W%d: ['Bound(a, p%d)']\n", i, i)
	}
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		script := export(t, spectest.Load(t, text), sqlexport.Options{Dialect: dialect})
		wantRows(t, mustRun(t, open(t), script, allViolations), `undecided||one-port|{"ship":"a"}`, `constraint|U:W68+W69|one-port|{"ship":"b"}`)
	})
}

func TestMisfiledItemsAreNamed(t *testing.T) {
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		script := export(t, spectest.Load(t, ownSpec(t, "covers.yaml")), sqlexport.Options{Dialect: dialect})
		wantRows(t, mustRun(t, open(t), script, allViolations+" WHERE rule <> 'constraint'"),
			`duplicate|A||{"relation":"Boss","fact":{"name":"eve","boss":null}}`,
			`duplicate|S||{"relation":"Emp","fact":{"name":"bob"}}`,
			`duplicate|TS||{"relation":"Emp","fact":{"name":"ann"}}`,
			`duplicate|A|few|`,
			`dangling-cover|A||{"relation":"Emp","fact":{"name":"dee"}}`,
			`dangling-cover|C||{"relation":"Boss","pointer":{"name":"bob","boss":null},"from":"U"}`,
			`dangling-cover|S||{"relation":"Boss","pointer":{},"from":"C"}`,
			`dangling-cover|A|led|`,
			`dangling-cover|S|nothing|`)
	})
}

const payroll = `
levels: [U, S]
compartments: [A, B]
relations: {Emp: [name], Pay: [name, amount decimal]}
constraints:
  U:
    paid: forall x. Emp(x) -> Pay(x, _)
    one-pay: key Pay(name)
    budget: sum(y for x, y. Pay(x, y)) <= 0.3
`

func label(t *testing.T, db *model.Database, text string) model.Label {
	a, err := db.Lattice.Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func TestViewsFollowTheTables(t *testing.T) {
	const before = "facts: {U: [Emp(a), 'Pay(a, 0.1)', Emp(gone)]}"
	const edits = `DELETE FROM "Emp" WHERE name = 'gone';
		INSERT INTO "Pay" VALUES ('a', 0.2, 'U:A'), ('b', '0.0001', 'U:B');
		INSERT INTO "Pay_covers" VALUES ('a', '0.10', 'S:A');
		INSERT INTO "Pay_pointers" VALUES ('a', NULL, 'U', 'S:B')`
	const after = `facts: {U: [Emp(a), 'Pay(a, 0.1)'], 'U:A': ['Pay(a, 0.2)'], 'U:B': ['Pay(b, 0.0001)']}
covers: {'S:A': ['Pay(a, 0.1)'], 'S:B': [{pointer: 'Pay(a, _)', from: U}]}`
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		for _, head := range []string{payroll, widened(payroll, 8)} {
			db, meant := open(t), spectest.Load(t, head+after)
			script := export(t, spectest.Load(t, head+before), sqlexport.Options{Dialect: dialect})
			agreesWithCheck(t, db, script+edits, meant, model.NoLabel)
			wantRows(t, mustRun(t, db, "", `SELECT clearance || ' ' || name FROM "Pay_world" WHERE clearance IN ('U', 'U:A', 'S:A', 'S:B')`),
				"U a", "U:A a", "U:A a", "S:A a", "S:B b")

			if dialect == sqlexport.Postgres { // its policies would keep the views from being narrowed
				mustRun(t, db, "DROP VIEW coverstory_reader CASCADE", "SELECT ''")
			}
			as := label(t, meant, "U:A")
			agreesWithCheck(t, db, export(t, meant, sqlexport.Options{Dialect: dialect, SchemaOnly: true, As: as}), meant, as)
		}
	})
}

func TestSchemaOnlyReadsTablesOfOtherTypes(t *testing.T) {
	caseBlind := map[sqlexport.Dialect]string{sqlexport.SQLite: "COLLATE NOCASE", sqlexport.DuckDB: "COLLATE NOCASE"}
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		tables := `CREATE TABLE "Emp" (id int, level varchar(9), name varchar(9) ` + caseBlind[dialect] + `);
			CREATE TABLE "Pay" (amount double precision, name varchar(9) ` + caseBlind[dialect] + `, level varchar(9));
			INSERT INTO "Emp" VALUES (1, 'U', 'a'), (2, 'U', 'a'), (3, 'S', 'A');
			INSERT INTO "Pay" VALUES (0.1, 'a', 'U'), (0.1, 'a', 'U'), (0.2, 'b', 'U');`
		script := export(t, spectest.Load(t, payroll+"facts: {U: [Emp(unused)]}"), sqlexport.Options{Dialect: dialect, SchemaOnly: true})
		wantRows(t, mustRun(t, open(t), tables+script+script, allViolations), `constraint|S|paid|{"x":"A"}`)
	})
}

func TestRowsThatCannotBeReadNeverPass(t *testing.T) {
	const relations = "levels: [U, S]\ncompartments: [A]\nrelations: {R: [n int, d decimal, at timestamp optional]}\n"
	rows := []struct{ values, level, column string }{
		{"1, 1, NULL", "s", "level"}, {"1, 1, NULL", "U:", "level"}, {"1, 1, NULL", "U:A+Z", "level"}, {"1, 1, NULL", "S:A+A", "level"},
		{"NULL, 1, NULL", "U", "n"}, {"1, NULL, NULL", "U", "d"},
	}
	more := map[sqlexport.Dialect][]struct{ values, level, column string }{
		sqlexport.SQLite: {
			{"1.5, 1, NULL", "S", "n"}, {"'12 apples', 1, NULL", "S:A", "n"}, {"1, 0.00001, NULL", "S", "d"}, {"1, 1e15, NULL", "S:A", "d"},
			{"1, '1,5', NULL", "U:A", "d"}, {"1, 1, '2026-01-01 00:00:00+02:00'", "U", "at"}, {"1e19, 1, NULL", "U:A", "n"},
		},
		sqlexport.DuckDB:   {{"1.5, 1, NULL", "S", "n"}, {"1, 0.00015, NULL", "S", "d"}},
		sqlexport.Postgres: {{"1, 'NaN', NULL", "S", "d"}, {"1, 1, '0044-03-15 BC'", "S", "at"}},
	}
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		tables := `CREATE TABLE "R" (n double precision, d double precision, "at" timestamp, level text);`
		var want []string
		for _, row := range slices.Concat(rows, more[dialect]) {
			tables += fmt.Sprintf(`INSERT INTO "R" VALUES (%s, '%s');`, row.values, row.level)
			want = append(want, fmt.Sprintf(`unreadable|%s||{"table":"R","column":"%s"}`, row.level, row.column))
		}
		for _, text := range []string{relations, widened(relations, 8)} {
			script := export(t, spectest.Load(t, text), sqlexport.Options{Dialect: dialect, SchemaOnly: true})
			wantRows(t, mustRun(t, open(t), tables+script, allViolations+" WHERE rule = 'unreadable'"), want...)
		}
	})
}

func TestValuesOutsideTheirDomainNeverPass(t *testing.T) {
	db := spectest.Load(t, `levels: [U, C, S]
domains: {Port: [oslo], Deck: {from: 1, to: 3}}
relations: {R: [port Port optional, deck Deck]}
constraints: {U: {none: 'forall p in Port, d in Deck. not R(p, d)'}}`)
	const rows = `INSERT INTO "R" VALUES (NULL, 3, 'U'), ('baku', 1, 'C'), ('oslo', 4, 'S')`
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		wantRows(t, mustRun(t, open(t), export(t, db, sqlexport.Options{Dialect: dialect})+rows, allViolations),
			`unreadable|C||{"table":"R","column":"port"}`, `unreadable|S||{"table":"R","column":"deck"}`)
	})
}

func TestArithmeticIsExactOrFails(t *testing.T) {
	largest := map[sqlexport.Dialect]string{sqlexport.SQLite: "9223372036854775807", sqlexport.DuckDB: strings.Repeat("9", 38)}
	huge := strings.Repeat("x * ", 20)
	onEachEngine(t, func(t *testing.T, dialect sqlexport.Dialect, open func(*testing.T) database) {
		n := cmp.Or(largest[dialect], strings.Repeat("9", 100))
		for _, formula := range []string{
			"forall x. R(_, x) -> x + x + 1 = x + x",
			"forall x. R(_, x) -> " + huge + "1 - " + huge + "1 = null",
			"forall x. R(_, x) -> x < 0.5",
			"sum(x for k, x. R(k, x)) < 0",
		} {
			db := spectest.Load(t, fmt.Sprintf("levels: [U]\nrelations: {R: [k, n int]}\nconstraints: {U: {c: '%s'}}\nfacts: {U: ['R(a, %s)', 'R(b, %[2]s)']}", formula, n))
			if script := export(t, db, sqlexport.Options{Dialect: dialect}); dialect == sqlexport.Postgres {
				agreesWithCheck(t, open(t), script, db, model.NoLabel)
			} else {
				wantFailure(t, open(t), script, "overflow")
			}
		}
	})
}

// The sum fits DuckDB's integers, so only our own guard can fail it. Whether a larger
// one wraps or fails without that guard depends on the threads.
func TestASumNearDuckDBsLimitFails(t *testing.T) {
	db := spectest.Load(t, `levels: [U]
relations: {R: [k, n int]}
constraints: {U: {c: 'sum(x for k, x. R(k, x)) > 0'}}
facts: {U: ['R(a, 8e37)', 'R(b, 8e37)']}`)
	wantFailure(t, openDuckDB(t), export(t, db, sqlexport.Options{Dialect: sqlexport.DuckDB}), "coverstory: integer overflow")
}

func TestRefusals(t *testing.T) {
	const head = "levels: [U]\nrelations: {R: [k, n decimal]}\n"
	for _, c := range []struct {
		dialect    sqlexport.Dialect
		text, want string
	}{
		{sqlexport.SQLite, "facts: {U: ['R(a, 922337203685478)']}", "spec.yaml:3: SQLite cannot compute exactly with 922337203685478"},
		{sqlexport.Spark, "facts: {U: ['R(a, 1e34)']}", "spec.yaml:3: Spark cannot compute exactly with 1000"},
		{sqlexport.DuckDB, "facts: {U: ['R(a, 1e-39)']}", "the 39 decimal places of column n"},
		{sqlexport.SQLite, "constraints: {U: {c: check R(n < 9223372036854775808)}}", "spec.yaml:3: SQLite cannot compute this formula"},
		{sqlexport.Postgres, `facts: {U: ['R("a\u0000", 1)']}`, `spec.yaml:3: PostgreSQL cannot hold the character U+0000 in "a\u0000"`},
		{sqlexport.SQLite, `constraints: {U: {c: 'check R(k = "\u0000")'}}`, "spec.yaml:3: SQLite cannot hold the character U+0000"},
		{sqlexport.Postgres, "users: {public: U}", `a role of its own called "public"`},
		{sqlexport.Postgres, "users: {coverstory_U: U}", `a role of its own called "coverstory_U"`},
		{sqlexport.Postgres, "users: {" + strings.Repeat("a", 64) + ": U}", "a role of its own"},
	} {
		script, err := tryExport(t, spectest.Load(t, head+c.text), sqlexport.Options{Dialect: c.dialect})
		if script != "" || diag.From(err) == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %d bytes and the error %v, want none and %q", c.text, len(script), err, c.want)
		}
	}
}

func TestDeductionsAreRefusedByName(t *testing.T) {
	for text, want := range map[string]string{
		"derived: {'Up(a, b)': 'R(a, b) or Up(a, _) and R(_, b)'}\nsecrets: {pay: {ask: 'Up(k, n)'}}": `secret "pay" names the recursive relation Up`,
		"withheld: [{relation: R, columns: [n]}]":                                                     "the withheld columns of R",
	} {
		db := spectest.Load(t, "levels: [U, S]\nrelations: {R: [k, n int]}\n"+text)
		script, err := tryExport(t, db, sqlexport.Options{Dialect: sqlexport.SQLite})
		if script != "" || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got the error %v, want one that names %s", err, want)
		}
	}
}

func TestNothingFlowsDown(t *testing.T) {
	plain := payroll + "facts: {U: [Emp(a), Emp(b), 'Pay(a, 1)']}"
	secrets := payroll + `  S: {few: count(x. Emp(x)) < 9}
facts: {S: [Emp(b), 'Pay(z, 0.123456789)'], U: ['Pay(a, 1)', Emp(b), Emp(a)]}
covers: {'U:A': [Emp(a), {constraint: paid}]}
users: {spy: S}`
	for _, dialect := range []sqlexport.Dialect{sqlexport.SQLite, sqlexport.Postgres, sqlexport.DuckDB, sqlexport.Spark} {
		asU := func(text string) string {
			db := spectest.Load(t, text)
			return export(t, db, sqlexport.Options{Dialect: dialect, As: label(t, db, "U")})
		}
		if asU(plain) != asU(secrets) || asU(widened(plain, 8)) != asU(widened(secrets, 8)) {
			t.Errorf("%s: the script for U depends on what U cannot see", dialect)
		}
	}
}
