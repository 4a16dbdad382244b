package sqldb_test

import (
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Run(m)) }

var public = sqldb.Options{Levels: []string{"U", "S"}}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

func sqliteFile(tb testing.TB, script string, args ...any) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "test.sqlite")
	db, err := sql.Open("sqlite", path+"?_pragma=synchronous(off)")
	must(tb, err)
	defer db.Close()
	_, err = db.Exec(script, args...)
	must(tb, err)
	return path
}

// A server's roles are shared by its databases, so all tests use these.
const roles = `DO $$ BEGIN
	CREATE ROLE low; CREATE ROLE mid; CREATE ROLE high; CREATE ROLE app; CREATE ROLE "odd ""role"; CREATE ROLE keeper LOGIN;
	CREATE ROLE auditor LOGIN BYPASSRLS IN ROLE low, pg_read_all_data;
EXCEPTION WHEN duplicate_object THEN END $$;`

// postgresAs makes a database, and returns its address for each user.
func postgresAs(tb testing.TB, script string) func(user string) string {
	tb.Helper()
	server := pgtest.Shared(tb)
	database := server.NewDatabase(tb)
	server.Exec(tb, database, roles+script)
	return func(user string) string { return server.URL(database, user) }
}

func postgresURL(tb testing.TB, script string) string {
	tb.Helper()
	return postgresAs(tb, script)(pgtest.Superuser)
}

// An outcome is a database as it was read.
type outcome struct {
	*testing.T
	db   *model.Database
	text string // the spec, with its notes
	dump string // the same with all its facts
}

// read imports a database and loads the spec. It must be the same as the database
// read straight into memory, and tell of the same gaps.
func read(t *testing.T, database string, o sqldb.Options) outcome {
	t.Helper()
	path := filepath.Join(t.TempDir(), "spec.yaml")
	draft, err := sqldb.Import(t.Context(), database, path, o)
	must(t, err)
	must(t, draft.Commit())
	must(t, draft.Discard())
	text, err := os.ReadFile(path)
	must(t, err)
	loaded, err := spec.Load(t.Context(), path, spec.Options{})
	if err != nil {
		t.Fatalf("%v\n%s", err, text)
	}
	live, warnings, err := sqldb.Load(t.Context(), database, o)
	must(t, err)
	var fromFiles, fromMemory strings.Builder
	must(t, specedit.Dump(&fromFiles, loaded.DB))
	must(t, specedit.Dump(&fromMemory, live))
	if fromFiles.String() != fromMemory.String() {
		t.Fatalf("imported:\n%s\nlive:\n%s", &fromFiles, &fromMemory)
	}
	for _, w := range warnings {
		if !strings.Contains(string(text), "# - "+w.Message+"\n") {
			t.Errorf("the spec does not say: %s", w.Message)
		}
	}
	return outcome{t, live, string(text), fromMemory.String()}
}

// has requires each part in the spec or among its facts.
func (o outcome) has(parts ...string) outcome {
	o.Helper()
	for _, part := range parts {
		if !strings.Contains(o.text+o.dump, part) {
			o.Errorf("missing: %s", part)
		}
	}
	if o.Failed() {
		o.Fatalf("%s\n%s", o.text, o.dump)
	}
	return o
}

func (o outcome) lacks(parts ...string) outcome {
	o.Helper()
	for _, part := range parts {
		if strings.Contains(o.text+o.dump, part) {
			o.Fatalf("unwanted: %s\n%s\n%s", part, o.text, o.dump)
		}
	}
	return o
}

// finds requires exactly these findings, each written "rule kind level constraint".
func (o outcome) finds(want ...string) outcome {
	o.Helper()
	e := engine.New(o.db, engine.Options{})
	defer e.Close()
	check, err := e.Check(o.Context(), engine.CheckOptions{})
	must(o, err)
	var got []string
	for _, v := range check.Violations {
		got = append(got, strings.TrimSpace(strings.Join([]string{string(v.Rule), string(v.Kind), v.Level, v.Constraint}, " ")))
	}
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		o.Fatalf("found %q, want %q\n%s\n%s", got, want, o.text, o.dump)
	}
	return o
}

// sees requires exactly these facts in the world at a label.
func (o outcome) sees(label string, want ...string) outcome {
	o.Helper()
	at, err := o.db.Lattice.Parse(label)
	must(o, err)
	e := engine.New(o.db, engine.Options{As: at})
	defer e.Close()
	view, err := e.View(o.Context())
	must(o, err)
	if slices.Sort(want); !slices.Equal(slices.Sorted(slices.Values(view.Facts)), want) {
		o.Fatalf("%s sees %q, want %q\n%s\n%s", label, view.Facts, want, o.text, o.dump)
	}
	return o
}

// refused requires bad input whose message has each part, and that no file is left.
func refused(t *testing.T, database string, o sqldb.Options, parts ...string) {
	t.Helper()
	dir := t.TempDir()
	_, err := sqldb.Import(t.Context(), database, filepath.Join(dir, "spec.yaml"), o)
	if len(diag.From(err)) == 0 {
		t.Fatalf("got %v, want bad input", err)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q lacks %q", err, part)
		}
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func labelled(labels ...string) sqldb.Options {
	return sqldb.Options{Levels: []string{"U", "C", "S"}, Compartments: []string{"A", "B"}, Labels: labels}
}
