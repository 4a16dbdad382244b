package sqldb_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/sql/sqldb"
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
		{"or_serial", "(coalesce(mail, id::text))", write + own, true},
		{"of_random", "(lower(token::text), mail)", write + own, false},
		{"folded_tenant", "(lower(tenant), mail)", write + own, true},
		{"partial", "(mail) WHERE secret IS NULL", write + own, true},
		{"partial_on_public", "(mail) WHERE secret", write + "CREATE POLICY p ON $ USING (secret OR " + mine + ");", false},
	}
	var script strings.Builder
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
	got.has("key serial_key is generated").finds(want...)
}

func TestWhichForeignKeysAreEnforced(t *testing.T) {
	const (
		plain, scoped = "(id) REFERENCES $_parent (id)", "(tenant, id) REFERENCES $_parent (tenant, id)"
		insert, drop  = "GRANT INSERT ON $ TO app;", "GRANT DELETE ON $_parent TO app;"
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
