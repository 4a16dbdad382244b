package sqlexport_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

func quoted(name string) string { return pgx.Identifier{name}.Sanitize() }

// world returns the true facts at a label, each with its values in plain text.
func world(db *model.Database, at model.Label) []string {
	var facts []string
	for _, r := range db.Relations {
		for row := range model.Row(db.Table(r).Len()) {
			if fact := r.Name; db.True(db.Table(r), row, at) {
				for _, v := range db.Table(r).Fact(row).Values {
					fact += "|" + db.Values.Plain(v)
				}
				facts = append(facts, fact)
			}
		}
	}
	return facts
}

// everyFact selects all rows of the tables or views with a suffix, as world writes them.
func everyFact(db *model.Database, suffix, where string) string {
	var queries []string
	for _, r := range db.Relations {
		fact := "'" + r.Name + "'"
		for _, c := range r.Columns {
			value := "to_json(" + quoted(c.Name) + ") #>> '{}'"
			if c.Type.Base == model.BaseTimestamp {
				value += " || 'Z'"
			}
			fact += " || '|' || COALESCE(" + value + ", 'null')"
		}
		queries = append(queries, "SELECT "+fact+" FROM "+quoted(r.Name+suffix)+where)
	}
	return strings.Join(queries, " UNION ALL ")
}

func TestEachRoleSelectsItsWorld(t *testing.T) {
	for name, text := range specs(t) {
		if name == "names.yaml" { // its tables go by other names
			continue
		}
		t.Run(name, func(t *testing.T) {
			db, pg := spectest.Load(t, text), openPostgres(t)
			clearances := mustRun(t, pg, export(t, db, sqlexport.Options{Dialect: sqlexport.Postgres}), "SELECT label FROM coverstory_clearances")
			if len(clearances) < len(db.Lattice.Levels) {
				t.Fatalf("the clearances are only %q", clearances)
			}
			for _, clearance := range clearances {
				want := world(db, label(t, db, clearance))
				wantRows(t, mustRun(t, pg, "RESET ROLE", everyFact(db, "_world", " WHERE clearance = '"+clearance+"'")), want...)
				if role := "coverstory_" + clearance; len(role) <= 63 {
					wantRows(t, mustRun(t, pg, "SET ROLE "+quoted(role), everyFact(db, "", "")), want...)
				}
			}
			for user, clearance := range db.Policy.Users {
				wantRows(t, mustRun(t, pg, "SET ROLE "+quoted(user), everyFact(db, "", "")), world(db, clearance)...)
			}
		})
	}
}

func TestARoleGetsNoMoreThanItsWorld(t *testing.T) {
	db, pg := spectest.Load(t, ownSpec(t, "covers.yaml")), openPostgres(t)
	// An owner who is no superuser, and whose new tables are open to all.
	setup := `CREATE ROLE keeper CREATEROLE; CREATE ROLE stranger; SET ROLE keeper;
		ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, stranger;`
	agreesWithCheck(t, pg, setup+export(t, db, sqlexport.Options{Dialect: sqlexport.Postgres, RolePrefix: "more_"}), db, model.NoLabel)

	const allowed = `SELECT relname || ' ' || p FROM pg_class, unnest(ARRAY['SELECT', 'INSERT', 'UPDATE', 'DELETE', 'TRUNCATE']) p
		WHERE relnamespace = CAST(current_schema AS regnamespace) AND has_table_privilege(oid, p)`
	wantRows(t, mustRun(t, pg, "SET ROLE stranger", allowed))
	wantRows(t, mustRun(t, pg, `SET ROLE "more_U"`, allowed), "Emp SELECT", "Boss SELECT", "coverstory_shown_Emp SELECT", "coverstory_shown_Boss SELECT")
	if _, err := pg.run("", "SELECT rule FROM coverstory_find()"); err == nil {
		t.Error("a reader got the violations from the function")
	}
	// The condition fails on any hidden row that it meets.
	wantRows(t, mustRun(t, pg, "", `SELECT name FROM "Emp" WHERE 1 / CAST(name = 'ann' AS int) = 1`), "ann")

	const member = `RESET ROLE; GRANT %s TO stranger; SET ROLE stranger`
	facts := everyFact(db, "", "")
	wantRows(t, mustRun(t, pg, fmt.Sprintf(member, `"more_U", "more_A"`), facts), world(db, label(t, db, "A"))...)
	wantRows(t, mustRun(t, pg, fmt.Sprintf(member, `"more_B"`), facts)) // A and B do not add up to S
}

func TestReadAllDataOpensNoOtherWorld(t *testing.T) {
	db, pg := spectest.Load(t, ownSpec(t, "covers.yaml")), openPostgres(t)
	script := export(t, db, sqlexport.Options{Dialect: sqlexport.Postgres, RolePrefix: "all_"}) + `CREATE ROLE analyst IN ROLE pg_read_all_data, "all_U"; SET ROLE analyst`
	const views = "SELECT quote_ident(viewname) FROM pg_views WHERE schemaname = current_schema"
	var open []string
	for _, view := range mustRun(t, pg, script, views) {
		_, err := pg.run("", "SELECT CAST(v AS text) FROM "+view+" v")
		if err == nil {
			open = append(open, view)
		} else if !strings.Contains(err.Error(), "pg_read_all_data does not open it") {
			t.Errorf("%s: %v", view, err)
		}
	}
	wantRows(t, open, "coverstory_labels", "coverstory_hidden", "coverstory_reader", `"coverstory_shown_Emp"`, `"coverstory_shown_Boss"`)
	wantRows(t, mustRun(t, pg, "", everyFact(db, "", "")), world(db, label(t, db, "U"))...)
	// The guard comes before any condition of the reader's own.
	_, err := pg.run("", `SELECT name FROM "Emp_world" WHERE CAST(name AS int) = 1`)
	if err == nil || !strings.Contains(err.Error(), "pg_read_all_data") {
		t.Errorf("got %v, want a refusal", err)
	}
	agreesWithCheck(t, pg, "RESET ROLE; GRANT SELECT ON coverstory_violations TO analyst; SET ROLE analyst", db, model.NoLabel)
}

func TestRowsHiddenFromTheViewsNeverPass(t *testing.T) {
	const tables = `CREATE TABLE "R" (a text, level text); ALTER TABLE "R" ENABLE ROW LEVEL SECURITY;
		CREATE ROLE auditor; GRANT SELECT ON "R" TO auditor; SET ROLE auditor;`
	db := spectest.Load(t, "levels: [U]\nrelations: {R: [a]}")
	script := export(t, db, sqlexport.Options{Dialect: sqlexport.Postgres, SchemaOnly: true})
	wantRows(t, mustRun(t, openPostgres(t), tables+script, allViolations), `unreadable|||{"table":"R","hidden":true}`)

	// Whoever owns our views, a view of the user's reads as its own owner, or as the caller.
	const views = `CREATE TABLE t (a text); ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE VIEW labelled AS SELECT a, 'U' AS level FROM t;
		CREATE VIEW "R" AS TABLE labelled;`
	pg := openPostgres(t)
	wantRows(t, mustRun(t, pg, views+script+"GRANT SELECT ON t, coverstory_violations, coverstory_findings TO auditor; SET ROLE auditor", allViolations))
	for _, change := range []string{"SET (security_invoker); SET ROLE auditor", "RESET (security_invoker), OWNER TO auditor"} {
		wantRows(t, mustRun(t, pg, "RESET ROLE; ALTER VIEW labelled "+change, allViolations), `unreadable|||{"table":"R","hidden":true}`)
	}
}

func TestNewViewsKeepThePoliciesRight(t *testing.T) {
	const rest = "\nrelations: {R: [a]}\nfacts: {U: [R(low)], S: [R(high)]}"
	db, pg := spectest.Load(t, "levels: [U, S]"+rest), openPostgres(t)
	views := sqlexport.Options{Dialect: sqlexport.Postgres, SchemaOnly: true}
	script := export(t, db, sqlexport.Options{Dialect: sqlexport.Postgres, RolePrefix: "kept_"}) + export(t, db, views)
	wantRows(t, mustRun(t, pg, script+`SET ROLE "kept_U"`, `SELECT a FROM "R"`), "low")
	wantFailure(t, pg, "RESET ROLE;"+export(t, spectest.Load(t, "levels: [S, U]"+rest), views), "other labels")
}
