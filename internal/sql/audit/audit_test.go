package audit_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

func soundDatabase(t *testing.T, changes ...string) database {
	t.Helper()
	return newDatabase(t, append([]string{testdata(t, "base.sql"), testdata(t, "rows.sql")}, changes...)...)
}

func TestAnAlwaysTruePolicyIsFoundOnEachTableOfAnEmptyDatabase(t *testing.T) {
	t.Parallel()
	db := newDatabase(t, testdata(t, "base.sql"))
	for _, table := range []string{"person", "team", "seat", "project", "task", "post"} {
		db.exec(t, "CREATE POLICY planted ON "+table+" FOR SELECT USING (true)")
		if got := found(db.audit(t, testdata(t, "audit.yaml"), audit.Options{Scratch: true}), false); !slices.Contains(got, "read "+table) {
			t.Errorf("%s: found %q", table, got)
		}
		db.exec(t, "DROP POLICY planted ON "+table)
	}
}

func TestAnEmptyDatabaseIsNoPassWithoutScratch(t *testing.T) {
	t.Parallel()
	answer := newDatabase(t, testdata(t, "base.sql")).audit(t, testdata(t, "audit.yaml"), audit.Options{})
	if got := unchecked(answer); answer.Status != result.Unknown || !slices.Contains(got, "member") || !slices.Contains(got, "post") {
		t.Errorf("%s, with %q unchecked", answer.Status, got)
	}
}

func TestTheDefaultModeNeitherWritesNorCalls(t *testing.T) {
	t.Parallel()
	db := soundDatabase(t, `
		CREATE FUNCTION called() RETURNS void STABLE SECURITY DEFINER LANGUAGE sql AS 'SELECT pg_sleep(600)';
		CREATE POLICY anything ON task USING (true)`)
	// A write that a read-only transaction refuses would be listed as unchecked, and a call would hang.
	answer := db.audit(t, testdata(t, "audit.yaml"), audit.Options{})
	if got := unchecked(answer); !slices.Equal(got, []string{"called", "my_teams"}) || !slices.Contains(found(answer, false), "write task") {
		t.Errorf("found %q, with %+v unchecked", found(answer, false), answer.Unchecked)
	}
	for _, u := range answer.Unchecked {
		if !strings.Contains(u.Reason, "only --scratch calls") {
			t.Errorf("%s: %s", u.Object, u.Reason)
		}
	}
}

func TestALockedTableIsUnchecked(t *testing.T) {
	t.Parallel()
	db := soundDatabase(t, "ALTER POLICY own ON team USING (true)")
	holder := db.server.Connect(t, db.name, pgtest.Superuser)
	if _, err := holder.Exec(t.Context(), "BEGIN; LOCK task"); err != nil {
		t.Fatal(err)
	}
	answer := db.audit(t, testdata(t, "audit.yaml"), audit.Options{StatementTimeout: 5 * time.Second})
	if got := found(answer, false); !slices.Equal(got, []string{"read team"}) || !slices.Contains(unchecked(answer), "task") {
		t.Errorf("found %q, with %+v unchecked", got, answer.Unchecked)
	}
}

func TestTheLoginMustSeeEveryRow(t *testing.T) {
	t.Parallel()
	db := soundDatabase(t, `ALTER POLICY own ON team USING (true);
		CREATE ROLE filtered LOGIN IN ROLE web_guest, web_user;
		CREATE ROLE bypassing LOGIN BYPASSRLS IN ROLE web_guest, web_user;
		CREATE ROLE outsider LOGIN BYPASSRLS IN ROLE pg_read_all_data`)
	file, err := auditfile.Parse(t.Context(), "audit.yaml", []byte(testdata(t, "audit.yaml")), "", nil)
	if err != nil {
		t.Fatal(err)
	}
	run := func(login string, scratch bool) (*result.Audit, error) {
		return audit.Run(t.Context(), db.server.URL(db.name, login), file, audit.Options{Scratch: scratch, StatementTimeout: time.Minute})
	}
	if answer, err := run("bypassing", false); err != nil || !slices.Equal(found(answer, false), []string{"read team"}) {
		t.Errorf("%v: %+v", err, answer)
	}
	for login, says := range map[string]string{"filtered": "cannot see all rows of public.", "outsider": "refused this reader's role", "bypassing": "session_replication_role"} {
		if _, err := run(login, login == "bypassing"); diag.From(err) == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("%s: %v", login, err)
		}
	}
}

func TestMistakesNameTheirLines(t *testing.T) {
	t.Parallel()
	db := soundDatabase(t, "CREATE SCHEMA a; CREATE SCHEMA b; CREATE TABLE a.twin (); CREATE TABLE b.twin ()")
	const member = "readers:\n  member: {role: web_user, each: person}\n"
	for text, want := range map[string]string{
		"readers:\n  m: {role: web_usr}":                                                  "3:13: the server has no role web_usr; did you mean web_user?",
		"readers:\n  m: {role: web_user, each: persons}":                                  "3:29: the database has no table persons; did you mean person?",
		"readers:\n  m: {role: web_user, each: my_projects}":                              "3:29: my_projects is not a table",
		"readers:\n  m: {role: web_user, each: person, set: {app.user: '{ud}'}}":          "{ud} is no value of a reader; did you mean id?",
		"readers:\n  m: {role: web_user, each: person, with: {a: SELECT x FROM nothing}}": `the server refused this SQL: relation "nothing" does not exist`,
		"readers:\n  m: {role: web_user, each: person, through: [task]}":                  "public.task has no foreign key to public.person",
		"readers:\n  m: {role: web_user, each: person, through: [post]}":                  "post refers to nothing but the reader",
		"readers:\n  m: {role: web_user, each: person, through: [seat.teem]}":             "public.seat has no column teem; did you mean team?",
		"readers:\n  m: {role: web_user, set: {nodot: a}}":                                "3:3: the server refused this reader's role or settings",
		member + "tables:\n  twin: {read: anyone}":                                        "5:3: more than one schema has a table twin",
		member + "tables:\n  post: {read: anyon}":                                         `5:16: the server refused this SQL: column "anyon" does not exist`,
		member + "tables:\n  post: {read: body}":                                          "must be type boolean",
		member + "tables:\n  post: {read: 'author = {who}'}":                              "{who} is no value of a reader",
		member + "tables:\n  post: {owner: [writer]}":                                     "public.post has no column writer",
		member + "tables:\n  post: {attach: [team]}":                                      "public.post has no foreign key on or to team",
		member + "tables:\n  post: {columns: {text: {read: owner}}}":                      "public.post has no column text",
		member + "tables:\n  post: {read: anyone}\n  public.post: {read: nobody}":         "6:3: public.post is named twice",
		member + "tables:\n  my_projects: {read: 'id = {id}'}":                            "its rule cannot be a condition",
	} {
		if _, err := db.try(t, "coverstory-audit: 1\n"+text, audit.Options{}); diag.From(err) == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngives %v\nwant %s", text, err, want)
		}
	}
}

func TestASampleTakesAReaderOfEachSort(t *testing.T) {
	t.Parallel()
	db := soundDatabase(t, `
		ALTER TABLE person ADD is_support bool NOT NULL DEFAULT false;
		INSERT INTO person (email, name, is_support) SELECT i || '@example.com', i, i = 77 FROM generate_series(1, 300) i;
		CREATE POLICY support ON post FOR SELECT TO web_user USING ((SELECT is_support FROM person))`)
	answer := db.audit(t, testdata(t, "audit.yaml"), audit.Options{Readers: 5})
	if got := answer.Readers[1]; got.Count != 303 || got.Tried != 5 || !slices.Equal(found(answer, false), []string{"read post"}) {
		t.Errorf("%+v found %q", got, found(answer, false))
	}
	if again := db.audit(t, testdata(t, "audit.yaml"), audit.Options{Readers: 5}); fmt.Sprint(again.Findings) != fmt.Sprint(answer.Findings) {
		t.Errorf("a second run found\n%v\nand not\n%v", again.Findings, answer.Findings)
	}
}

func TestAccessCountsRows(t *testing.T) {
	t.Parallel()
	var got []string
	for _, a := range soundDatabase(t, "CREATE POLICY open ON team USING (true)").audit(t, testdata(t, "audit.yaml"), audit.Options{}).Access {
		if a.Object == "public.post" || a.Object == "public.team" {
			got = append(got, fmt.Sprint(a.Reader, a.Rows, a.Reads, a.Excess, *a.Writes, a.Commands))
		}
	}
	if want := []string{"guest5 2 0 0 []", "member5 4 0 3 [insert update delete]", "member2 2 1 0 []"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestARoleForEachTenant(t *testing.T) {
	t.Parallel()
	db := newDatabase(t, `
		CREATE ROLE tenants; CREATE ROLE north LOGIN IN ROLE tenants; CREATE ROLE south LOGIN IN ROLE tenants;
		CREATE TABLE tenant (login name PRIMARY KEY);
		CREATE TABLE note (tenant name REFERENCES tenant, body text);
		CREATE TABLE memo (LIKE note, FOREIGN KEY (tenant) REFERENCES tenant);
		INSERT INTO tenant VALUES ('north'), ('south');
		INSERT INTO note SELECT login, 'note' FROM tenant; INSERT INTO memo TABLE note;
		ALTER TABLE note ENABLE ROW LEVEL SECURITY; ALTER TABLE memo ENABLE ROW LEVEL SECURITY;
		CREATE POLICY own ON note USING (tenant = session_user);
		CREATE POLICY own ON memo USING (tenant >= current_user);
		GRANT SELECT ON note, memo TO tenants`)
	answer := db.audit(t, "coverstory-audit: 1\nreaders: {tenant: {role: '{login}', each: tenant}}", audit.Options{})
	if got := found(answer, false); !slices.Equal(got, []string{"read memo"}) || len(answer.Unchecked) > 0 || answer.Access[1].Reads != 1 {
		t.Errorf("found %q in %+v", got, answer)
	}
}
