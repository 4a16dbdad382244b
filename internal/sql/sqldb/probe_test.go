package sqldb_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

var tenants = sqldb.Options{
	Levels: []string{"U"}, Compartments: []string{"A", "B"},
	Roles: []string{"U:A=app", "U:B=app"}, Settings: []string{"U:A=app.tenant=a", "U:B=app.tenant=b"},
}

const (
	mine    = "tenant = current_setting('app.tenant')"
	twoRows = "INSERT INTO $ (id, tenant, mail) VALUES (1, 'a', 'x'), (2, 'b', 'y');"
)

// Each case is a table of its own, $, with one key named $_key.
func TestWhichKeysAreEnforced(t *testing.T) {
	const write, own = "GRANT ALL ON $ TO app;", "CREATE POLICY p ON $ USING (" + mine + ");"
	cases := []struct {
		name, key, more string
		enforced        bool
	}{
		{"global", "(mail)", write + own, true},
		{"holds_tenant", "(tenant, mail)", write + own, false},
		{"only_tenant", "(tenant)", write + own, false},
		{"read_only", "(mail)", "GRANT SELECT, DELETE ON $ TO app;" + own, false},
		{"other_columns", "(mail)", "GRANT SELECT, INSERT (tenant), UPDATE (secret) ON $ TO app;" + own, false},
		{"update_only", "(mail)", "GRANT SELECT, UPDATE (mail) ON $ TO app;" + own, true},
		{"write_only", "(tenant, mail)", "GRANT INSERT ON $ TO app;" + own, true},
		{"no_write_policy", "(mail)", write + "CREATE POLICY p ON $ FOR SELECT USING (" + mine + ");", false},
		{"check_false", "(mail)", write + "CREATE POLICY p ON $ USING (" + mine + ") WITH CHECK (false);", false},
		{"any_tenant", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (" + mine + ") WITH CHECK (true);", true},
		{"for_another_role", "(tenant, mail)", write + own + "CREATE POLICY q ON $ TO low USING (false) WITH CHECK (true);", false},
		{"second_policy", "(tenant, mail)", write + own + "CREATE POLICY q ON $ FOR INSERT WITH CHECK (secret);", true},
		{"for_admins", "(mail)", write + "CREATE POLICY p ON $ USING (" + mine + ") WITH CHECK (current_user = 'admin');", false},
		{"or_admins", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (current_user = 'app' AND " + mine + ") WITH CHECK (current_user = 'admin' OR " + mine + ");", false},
		{"or_us", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (" + mine + ") WITH CHECK (current_user = 'app' OR " + mine + ");", true},
		{"unknowable", "(mail)", write + "CREATE POLICY p ON $ USING (" + mine + ") WITH CHECK (current_setting('app.unset') = 'x');", true},
		{"restrictive", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (true); CREATE POLICY q ON $ AS RESTRICTIVE USING (" + mine + ");", false},
		{"secrets_within", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (" + mine + " AND secret IS NULL);", true},
		{"sees_more", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (secret OR " + mine + ") WITH CHECK (" + mine + " AND id > 0);", false},
		{"sees_all", "(mail)", write + "CREATE POLICY p ON $ USING (true);", false},
		{"by_function", "(tenant, mail)", write + "CREATE POLICY p ON $ USING (starts_with(tenant, current_setting('app.tenant')));", false},
		{"serial", "(id)", write + own, false},
		{"identity", "(number)", write + own, false},
		{"random", "(token)", write + own, false},
		{"stored", "(folded)", write + own, true},
		{"expression", "(lower(mail))", write + own, true},
		{"expression_and_tenant", "(tenant, lower(mail))", write + own, false},
		{"serial_by_name", "(id)", "GRANT SELECT, UPDATE (id) ON $ TO app;" + own, true},
		{"serial_and_mail", "(id, mail)", write + own, true},
		{"serial_unwritten", "(id, mail)", "GRANT SELECT, INSERT (tenant, mail) ON $ TO app;" + own, false},
		{"random_text", "(mail)", write + own + "ALTER TABLE $ ALTER mail SET DEFAULT gen_random_uuid();", true},
		{"by_default", "(mail)", "GRANT SELECT, INSERT (tenant) ON $ TO app; ALTER TABLE $ ALTER mail SET DEFAULT 'y';" + own, true},
		{"by_null", "(id, mail) NULLS NOT DISTINCT", "GRANT SELECT, INSERT (tenant, id) ON $ TO app;" + own, true},
		{"by_condition", "(mail) WHERE secret IS NULL", "GRANT SELECT, UPDATE (secret) ON $ TO app;" + own, true},
		{"caseless_tenant", "(tenant COLLATE caseless, mail)", write + own, true},
		{"refers", "(tenant, mail)", "GRANT SELECT, REFERENCES ON $ TO app;" + own, false},
		{"or_serial", "(coalesce(mail, id::text))", write + own, true},
		{"of_random", "(lower(token::text), mail)", write + own, true},
		{"folded_tenant", "(lower(tenant), mail)", write + own, true},
		{"partial", "(mail) WHERE secret IS NULL", write + own, true},
		{"partial_on_public", "(mail) WHERE secret", write + "CREATE POLICY p ON $ USING (secret OR " + mine + ");", false},
	}
	var script strings.Builder
	script.WriteString("CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);")
	var want []string
	for _, c := range cases {
		script.WriteString(strings.ReplaceAll(`CREATE TABLE $ (id serial, number int GENERATED ALWAYS AS IDENTITY, token uuid DEFAULT gen_random_uuid(),
			tenant varchar, mail text, secret bool, folded text GENERATED ALWAYS AS (lower(mail)) STORED);
			ALTER TABLE $ ENABLE ROW LEVEL SECURITY; CREATE UNIQUE INDEX $_key ON $ `+c.key+";"+twoRows+c.more, "$", c.name))
		if c.enforced {
			want = append(want, "probe leak U "+c.name+"_key")
		}
	}
	got := read(t, postgresURL(t, script.String()), tenants)
	for _, c := range cases {
		if strings.Contains(got.text, "- "+c.name+"_key is marked enforced") != c.enforced {
			t.Errorf("%s: enforced should be %v", c.name, c.enforced)
		}
	}
	got.has("that the database numbers (identity_key, serial_key)", "key random_key is a random UUID").finds(want...)
}

func TestWhichForeignKeysAreEnforced(t *testing.T) {
	const (
		plain, scoped = "(id) REFERENCES $_parent (id)", "(tenant, id) REFERENCES $_parent (tenant, id)"
		insert, drop  = "GRANT INSERT ON $ TO app;", "GRANT DELETE ON $_parent TO app;"
		renumber      = "GRANT UPDATE ON $_parent TO app;"
		root          = "CREATE TABLE $_root AS SELECT id, tenant FROM $_parent; ALTER TABLE $_root ADD UNIQUE (id), ADD UNIQUE (tenant, id), ENABLE ROW LEVEL SECURITY;" +
			"CREATE POLICY p ON $_root USING (" + mine + "); GRANT SELECT, DELETE ON $_root TO app; ALTER TABLE $_parent ADD FOREIGN KEY "
		// The parent's rows go with an owner that everyone sees.
		owner = "CREATE TABLE $_owner AS SELECT id, tenant FROM $_parent; ALTER TABLE $_owner ADD UNIQUE (id); GRANT SELECT, DELETE ON $_owner TO app;" +
			"ALTER TABLE $_parent ADD FOREIGN KEY (id) REFERENCES $_owner (id) ON DELETE CASCADE;"
		exists = "EXISTS (SELECT 1 FROM $_parent p WHERE p.id = $.id)"
	)
	cases := []struct {
		name, link, policy, grants string
		enforced                   bool
	}{
		{"inserts", plain, mine, insert, true},
		{"deletes", plain, mine, drop, true},
		{"cascades", plain + " ON DELETE CASCADE", mine, drop, false},
		{"nulls", plain + " ON DELETE SET NULL", mine, drop, false},
		{"nulls_refused", plain + " ON DELETE SET NULL", mine, drop + "ALTER TABLE $ ALTER id SET NOT NULL;", true},
		{"nulls_checked", plain + " ON DELETE SET NULL", mine, drop + "ALTER TABLE $ ADD CHECK (id IS NOT NULL OR mail = '');", true},
		{"defaults", plain + " ON DELETE SET DEFAULT", mine, drop + "ALTER TABLE $ ALTER id SET DEFAULT 0;", true},
		{"renumbers", plain + " ON DELETE CASCADE", mine, "GRANT UPDATE ON $_parent TO app;", true},
		{"follows", plain + " ON UPDATE CASCADE", mine, "GRANT UPDATE ON $_parent TO app;", false},
		{"follows_checked", plain + " ON UPDATE CASCADE", mine, renumber + "ALTER TABLE $ ADD CHECK (id < 9);", true},
		{"follows_narrow", plain + " ON UPDATE CASCADE", mine, renumber + "ALTER TABLE $ ALTER id TYPE smallint;", true},
		{"follows_in_key", plain + " ON UPDATE CASCADE", mine, renumber + "ALTER TABLE $ ADD UNIQUE (id, mail);", false},
		{"follows_two", plain + " ON UPDATE CASCADE", mine, renumber + "CREATE TABLE $_other AS SELECT id FROM $; ALTER TABLE $_other ADD UNIQUE (id);" +
			"ALTER TABLE $ ADD FOREIGN KEY (id) REFERENCES $_other (id);", true},
		{"nulls_distinct", plain + " ON DELETE SET NULL", mine, drop + "ALTER TABLE $ ADD UNIQUE (id);", false},
		{"nulls_equal", plain + " ON DELETE SET NULL", mine, drop + "ALTER TABLE $ ADD UNIQUE NULLS NOT DISTINCT (id);", true},
		{"nulls_indexed", plain + " ON DELETE SET NULL", mine, drop + "CREATE UNIQUE INDEX ON $ (mail) WHERE id IS NULL;", true},
		{"nulls_generated", plain + " ON DELETE SET NULL", mine, drop + "ALTER TABLE $ ADD next int NOT NULL GENERATED ALWAYS AS (id + 1) STORED;", true},
		{"nulls_named", scoped + " ON DELETE SET NULL (id)", "mail = 'x'", drop + "ALTER TABLE $ ALTER tenant SET NOT NULL;", false},
		{"only_default", plain, mine, "GRANT INSERT (tenant) ON $ TO app; ALTER TABLE $ ALTER id SET DEFAULT 2;", true},
		{"only_null", plain, mine, "GRANT INSERT (tenant) ON $ TO app;", false},
		{"reached_unseen", plain, exists, owner, true},
		{"reached_seen", plain, exists, owner + "ALTER POLICY p ON $_parent USING (id IN (SELECT id FROM $_owner));" +
			"ALTER TABLE $_owner ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON $_owner USING (" + mine + ");", false},
		{"in_a_ring", scoped, mine, drop + "ALTER TABLE $_parent ADD FOREIGN KEY (tenant, id) REFERENCES $_parent (tenant, id) ON DELETE CASCADE;", false},
		{"reached", plain, mine, root + "(id) REFERENCES $_root (id) ON DELETE CASCADE;", true},
		{"reached_in_scope", scoped, mine, root + "(tenant, id) REFERENCES $_root (tenant, id) ON DELETE CASCADE;", false},
		{"not_reached", plain, mine, root + "(id) REFERENCES $_root (id);", false},
		{"defaulted", plain, mine, insert + "ALTER TABLE $ ALTER id SET DEFAULT nextval('$_parent_id_seq');", true},
		{"reads", plain, mine, "", false},
		{"scoped", scoped, mine, insert + drop, false},
		{"renamed", "(mail, id) REFERENCES $_parent (tenant, id) NOT VALID", "mail = current_setting('app.tenant')", insert, false},
		{"by_exists", plain, exists, insert + drop, false},
		{"by_in", plain, "id IN (SELECT id FROM $_parent)", insert + drop, false},
		{"narrower", plain, "id IN (SELECT id FROM $_parent WHERE mail <> 'x')", drop, true},
		{"unlinked", plain, mine + " AND EXISTS (SELECT 1 FROM $_parent p WHERE p.tenant = $.tenant)", insert, true},
		{"either", plain, mine + " OR " + exists, insert, true},
		{"united", plain, mine + " AND id IN (SELECT id FROM $_parent UNION SELECT 2)", insert, true},
		{"counted", plain, mine + " AND EXISTS (SELECT count(*) FROM $_parent p WHERE p.id = $.id)", insert, true},
	}
	var script strings.Builder
	for _, c := range cases {
		script.WriteString(strings.ReplaceAll(fmt.Sprintf(`
			CREATE TABLE $_parent (id serial PRIMARY KEY, tenant text, mail text, UNIQUE (tenant, id)); CREATE TABLE $ (id int, tenant text, mail text);
			ALTER TABLE $_parent ENABLE ROW LEVEL SECURITY; ALTER TABLE $ ENABLE ROW LEVEL SECURITY; GRANT SELECT ON $, $_parent TO app; %s %s
			ALTER TABLE $ ADD CONSTRAINT $_link FOREIGN KEY %s; CREATE POLICY p ON $_parent USING (%s); CREATE POLICY p ON $ USING (%s); %s`,
			strings.ReplaceAll(twoRows, "$", "$_parent"), twoRows, c.link, mine, c.policy, c.grants), "$", c.name))
	}
	got := read(t, postgresURL(t, script.String()), tenants)
	for _, c := range cases {
		if strings.Contains(got.text, "- "+c.name+"_link is marked enforced") != c.enforced {
			t.Errorf("%s: enforced should be %v", c.name, c.enforced)
		}
	}
}

func TestAProbeIsReportedAtItsWriter(t *testing.T) {
	url := postgresURL(t, strings.ReplaceAll(`
		CREATE TABLE $ (id int, tenant text, mail text UNIQUE); ALTER TABLE $ ENABLE ROW LEVEL SECURITY; GRANT SELECT ON $ TO PUBLIC;
		CREATE POLICY p ON $ USING (id = 1 OR current_user = 'high'); GRANT INSERT ON $ TO mid, high;`+twoRows, "$", "t"))
	read(t, url, withRoles("U=low", "C=mid", "S=high")).finds("probe leak C t_mail_key")
	read(t, url, withRoles("U=low", "S=high")).finds()
}

// Each archive holds a database, the roles to check it with, the findings, and SQL
// with which the low role shows that it can find a hidden row.
func TestRolesThatCanFindAHiddenRow(t *testing.T) {
	paths, err := filepath.Glob(filepath.Join("testdata", "probes", "*.txtar"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, path := range paths {
		t.Run(filepath.Base(path), func(t *testing.T) {
			archive, err := txtar.ParseFile(path)
			must(t, err)
			after := func(pattern string) (found []string) {
				for _, match := range regexp.MustCompile("(?m)"+pattern).FindAllSubmatch(archive.Comment, -1) {
					found = append(found, string(match[1]))
				}
				return found
			}
			server := pgtest.Shared(t)
			database := server.NewDatabase(t)
			server.Exec(t, database, string(archive.Files[0].Data))
			read(t, server.URL(database, pgtest.Superuser), sqldb.Options{Levels: public.Levels, Roles: after(`--role (\S+)`)}).finds(after(`^finds (.*)`)...)

			results, err := server.Connect(t, database, pgtest.Superuser).PgConn().Exec(t.Context(), "BEGIN;"+string(archive.Files[1].Data)).ReadAll()
			shown := fmt.Sprint(err)
			if err == nil {
				shown = string(results[len(results)-1].Rows[0][0])
			}
			if want := after(`^shows (.*)`)[0]; !strings.Contains(shown, want) {
				t.Errorf("the proof shows %q, want %q", shown, want)
			}
		})
	}
}

func TestWritesThatReachHiddenRowsAreToldOf(t *testing.T) {
	const table = "CREATE TABLE $ (id int, tenant text, mail text); ALTER TABLE $ ENABLE ROW LEVEL SECURITY; GRANT ALL ON $ TO app; CREATE POLICY p ON $ USING (" + mine + ");" + twoRows
	url := postgresURL(t, strings.ReplaceAll(table, "$", "tight")+strings.ReplaceAll(table, "$", "loose")+"CREATE POLICY q ON loose FOR DELETE USING (true)")
	read(t, url, tenants).has("role app may be able to count rows of loose").lacks("count rows of tight")
}

func TestAProbeExposesEachRowThatSomeWriterMissesOnce(t *testing.T) {
	o := sqldb.Options{Levels: []string{"U"}, Compartments: []string{"A", "B", "C"}, Roles: []string{"U:A=low", "U:B=mid", "U:C=high"}}
	url := postgresURL(t, `
		CREATE TABLE t (who text PRIMARY KEY); CREATE TABLE part (who text PRIMARY KEY, whole text REFERENCES t);
		ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (who LIKE '%' || current_user || '%') WITH CHECK (true);
		ALTER TABLE part ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON part USING (who = current_user);
		GRANT SELECT ON t, part TO PUBLIC; GRANT INSERT, DELETE ON t TO low, mid;
		INSERT INTO t VALUES ('low.mid'), ('mid.high'), ('low'); INSERT INTO part VALUES ('low', 'low.mid'), ('mid', NULL)`)
	e := engine.New(read(t, url, o).db, engine.Options{})
	defer e.Close()
	check, err := e.Check(t.Context(), engine.CheckOptions{})
	must(t, err)
	var got []string
	for _, v := range check.Violations {
		for _, item := range v.Exposes {
			got = append(got, v.Constraint+" at "+v.Level+": "+item.Fact)
		}
	}
	slices.Sort(got)
	want := []string{
		"part_whole_fkey at U: part(low, low.mid)", "part_whole_fkey at U: t(low)", "part_whole_fkey at U: t(mid.high)",
		"t_pkey at U: t(low)", "t_pkey at U: t(mid.high)",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestRulesThatPostgres18DoesNotUphold(t *testing.T) {
	const tables = `CREATE TABLE t (id int PRIMARY KEY, tenant text, mail text); CREATE TABLE child (id int, tag text);
		ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (` + mine + `); GRANT SELECT ON t TO app; GRANT ALL ON child TO app;
		INSERT INTO t VALUES (1, 'a', 'x'), (2, 'b', 'y'); INSERT INTO child VALUES (NULL, NULL), (NULL, NULL);
		ALTER TABLE child ADD UNIQUE (tag, id), ADD CONSTRAINT link FOREIGN KEY (id) REFERENCES t`
	script := tables
	read(t, postgresURL(t, script), tenants).finds("probe leak U link")
	if pgtest.Shared(t).Version() >= 18 {
		script += " NOT ENFORCED; ALTER TABLE child ADD NOT NULL id NOT VALID, ADD NOT NULL tag NOT VALID"
		read(t, postgresURL(t, script), tenants).has("link is NOT ENFORCED", "child.tag is read as optional", "child(null, null, 2)").finds()
	}
}
