package audit_test

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/rogpeppe/go-internal/txtar"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Run(m)) }

func testdata(tb testing.TB, name string) string {
	tb.Helper()
	text, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		tb.Fatal(err)
	}
	return string(text)
}

// A database is one on the package's server.
type database struct {
	server *pgtest.Server
	name   string
}

// roles belong to the whole server, and two sessions cannot create one at once.
var roles sync.Once

func newDatabase(tb testing.TB, scripts ...string) database {
	tb.Helper()
	server := pgtest.Shared(tb)
	roles.Do(func() { server.Exec(tb, "postgres", "CREATE ROLE web_guest; CREATE ROLE web_user") })
	db := database{server, server.NewDatabase(tb)}
	db.exec(tb, strings.Join(scripts, "\n"))
	return db
}

func (db database) address() string { return db.server.URL(db.name, pgtest.Superuser) }

func (db database) exec(tb testing.TB, script string) {
	tb.Helper()
	db.server.Exec(tb, db.name, script)
}

// show runs a script on a new connection, and returns all that it prints, errors too.
func (db database) show(tb testing.TB, script string) string {
	tb.Helper()
	conn, err := pgconn.Connect(tb.Context(), db.address())
	if err != nil {
		tb.Fatal(err)
	}
	defer conn.Close(context.Background())
	results, err := conn.Exec(tb.Context(), script).ReadAll()
	var shown strings.Builder
	for _, r := range results {
		for _, cell := range slices.Concat(r.Rows...) {
			shown.WriteString(string(cell) + "|")
		}
	}
	if err != nil {
		shown.WriteString(err.Error())
	}
	return shown.String()
}

// contents returns every row of every table and materialized view.
func (db database) contents(tb testing.TB) string {
	tb.Helper()
	return db.show(tb, `SELECT query_to_xml(format('SELECT t::text FROM %s t ORDER BY 1', oid::regclass), true, false, '') FROM pg_class
		WHERE relkind IN ('r', 'm') AND relnamespace::regnamespace::text NOT IN ('pg_catalog', 'information_schema') ORDER BY oid`)
}

func (db database) try(tb testing.TB, config string, o audit.Options) (*result.Audit, error) {
	tb.Helper()
	file, err := auditfile.Parse(tb.Context(), "audit.yaml", []byte(config), "", nil)
	if err != nil {
		tb.Fatal(err)
	}
	if o.StatementTimeout == 0 {
		o.StatementTimeout = time.Minute
	}
	return audit.Run(tb.Context(), db.address(), file, o)
}

func (db database) audit(tb testing.TB, config string, o audit.Options) *result.Audit {
	tb.Helper()
	answer, err := db.try(tb, config, o)
	if err != nil {
		tb.Fatal(err)
	}
	return answer
}

func short(object string) string { return strings.TrimPrefix(object, "public.") }

func sortedSet(texts []string) []string { return slices.Compact(slices.Sorted(slices.Values(texts))) }

// found lists the findings that are low, or those that are not, as "KIND OBJECT".
func found(answer *result.Audit, low bool) []string {
	var all []string
	for _, f := range answer.Findings {
		if (f.Severity == result.Low) == low {
			all = append(all, string(f.Kind)+" "+short(f.Object))
		}
	}
	return sortedSet(all)
}

func unchecked(answer *result.Audit) []string {
	var all []string
	for _, u := range answer.Unchecked {
		all = append(all, short(u.Object))
	}
	return sortedSet(all)
}

// A testCase changes base.sql in one way. Its head has lines that start with
//
//	modes              read (the default mode), scratch, and empty (--scratch, with no rows)
//	finds              a high or medium finding; there must be no other
//	low                a low finding
//	unchecked          all that the default mode leaves, if there is no finding
//	unchecked-scratch  likewise
//	mends              the fixes, run as they stand, must end the findings
//	timeout            of a statement
//
// Its files are change.sql, rows.sql, and audit.yaml to add to the usual file or whole.yaml to replace it.
type testCase struct {
	head  string
	files map[string]string
}

func (c testCase) says(word string) []string {
	var rests []string
	for _, match := range regexp.MustCompile(`(?m)^`+word+`(?: (.*))?$`).FindAllStringSubmatch(c.head, -1) {
		rests = append(rests, match[1])
	}
	return rests
}

func TestCases(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join("testdata", "cases", "*.txtar"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		c := testCase{string(archive.Comment), map[string]string{}}
		for _, file := range archive.Files {
			c.files[file.Name] = string(file.Data)
		}
		t.Run(strings.TrimSuffix(filepath.Base(path), ".txtar"), func(t *testing.T) {
			t.Parallel()
			c.run(t)
		})
	}
}

// run goes through the modes on one database, which gets its rows after the first.
func (c testCase) run(t *testing.T) {
	db := newDatabase(t, testdata(t, "base.sql"), c.files["change.sql"])
	config, ok := c.files["whole.yaml"]
	if !ok {
		config = testdata(t, "audit.yaml") + c.files["audit.yaml"]
	}
	var o audit.Options
	for _, text := range c.says("timeout") {
		o.StatementTimeout, _ = time.ParseDuration(text)
	}
	var last *result.Audit
	for _, mode := range []string{"empty", "read", "scratch"} {
		if mode == "read" {
			db.exec(t, testdata(t, "rows.sql")+c.files["rows.sql"])
		}
		if slices.Contains(strings.Fields(c.says("modes")[0]), mode) {
			o.Scratch = mode != "read"
			t.Run(mode, func(t *testing.T) { last = c.runMode(t, db, config, o) })
		}
	}
	if c.says("mends") == nil || t.Failed() || last == nil {
		return
	}
	var fixes []string
	for _, f := range last.Findings {
		if f.Severity != result.Low && !slices.Contains(fixes, f.Fix) {
			fixes = append(fixes, f.Fix)
		}
	}
	db.exec(t, strings.Join(fixes, "\n"))
	if left := found(db.audit(t, config, o), false); left != nil {
		t.Errorf("%q is left after\n%s", left, strings.Join(fixes, "\n"))
	}
}

var brokenScript = regexp.MustCompile(`syntax error|does not exist|permission denied|row-level security|^0?$`)

func (c testCase) runMode(t *testing.T, db database, config string, o audit.Options) *result.Audit {
	before := db.contents(t)
	answer := db.audit(t, config, o)
	want, status := sortedSet(c.says("finds")), result.Fail
	if got := found(answer, false); !slices.Equal(got, want) {
		t.Errorf("found %q, want %q; unchecked: %+v", got, want, answer.Unchecked)
	}
	for _, low := range c.says("low") {
		if !slices.Contains(found(answer, true), low) {
			t.Errorf("the low findings %q lack %q", found(answer, true), low)
		}
	}
	if want == nil {
		left := sortedSet(strings.Fields(strings.Join(c.says(map[bool]string{false: "unchecked", true: "unchecked-scratch"}[o.Scratch]), " ")))
		if got := unchecked(answer); !slices.Equal(got, left) {
			t.Errorf("unchecked: %q, want %q\n%+v", got, left, answer.Unchecked)
		}
		status = map[bool]result.Status{true: result.Pass, false: result.Unknown}[left == nil]
	}
	if answer.Status != status {
		t.Errorf("the status is %s, want %s", answer.Status, status)
	}
	for _, f := range answer.Findings {
		if f.Severity == result.Low && c.says("low") == nil {
			continue // base.sql's own, which would be the same in each case
		}
		shown := db.show(t, f.SQL)
		if !strings.Contains(f.SQL, "SET LOCAL ROLE web_") || !strings.HasSuffix(f.SQL, "ROLLBACK;") || brokenScript.MatchString(shown) {
			t.Errorf("%s\nshows %q", f.SQL, shown)
		}
		if tried := f.Kind == result.FindingWrite || f.Kind == result.FindingProbe; tried && f.Confirmed != o.Scratch {
			t.Errorf("%s on %s: confirmed is %v", f.Kind, f.Object, f.Confirmed)
		}
	}
	if db.contents(t) != before {
		t.Error("the database has changed")
	}
	return answer
}
