package sqldb_test

import (
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
)

func TestPostgresTypes(t *testing.T) {
	url := postgresURL(t, `
		CREATE TYPE mood AS ENUM ('sad', 'so so', 'null'); CREATE TYPE pair AS (a int, b int);
		CREATE DOMAIN positive AS numeric NOT NULL CHECK (VALUE > 0); CREATE DOMAIN small AS positive CHECK (VALUE < 10);
		CREATE TABLE t (id bigint PRIMARY KEY, m mood CHECK (m <> 'sad'), s small, r real, d float8, cash money, c char(4), b bool, day date,
			at timestamptz, tags text[], j jsonb UNIQUE, u uuid, bin bytea, p pair CHECK (p IS NOT NULL), gone int);
		ALTER TABLE t DROP gone;
		INSERT INTO t VALUES (-9223372036854775808, 'null', 1.50, 0.1, 0.1::float8 + 0.2, 1234.50, 'ab', true, '2026-01-31',
			'2026-01-31 08:30:00.25+02', '{a,"b c"}', '{"a": 1}', 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11', '\x00ff', (1, 2)),
			(2, NULL, 2.00, 1e-7, 1e20, NULL, '', false, NULL, '2026-01-31 08:30:00Z', NULL, NULL, NULL, repeat('x', 33)::bytea, (1, 2));
		CREATE TABLE odd (n numeric CHECK (n > 0), f float8, day date, at timestamp, old date);
		INSERT INTO odd VALUES ('NaN', '-Infinity', 'infinity', '12000-01-01', '0044-03-15 BC'), (1.50, '-0', NULL, NULL, NULL);
		CREATE TABLE nothing (); INSERT INTO nothing DEFAULT VALUES;
		DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET DateStyle = German; ALTER DATABASE %1$I SET TimeZone = ''Asia/Tokyo''', current_database()); END $$`)
	read(t, url, public).has(
		`mood: [sad, so so, "null"]`, "m mood optional, s decimal, r decimal optional",
		`t(-9223372036854775808, "null", 1.5, 0.1, 0.3, 1234.5, ab, true, 2026-01-31, "2026-01-31T06:30:00.25Z", "{a,\"b c\"}", "{\"a\": 1}", a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11, "\\x00ff", "(1,2)")`,
		`t(2, null, 2, 0.0000001, 100000000000000000000, null, "", false,`, `"sha256:`,
		`check t(m != "sad")`, "check t(s > 0)", "check t(s < 10)", "t.tags, of type text[], is read as the text", "t.j is compared as text", "check t_p_check on t is left out",
		`odd(NaN, -Infinity, infinity, "12000-01-01 00:00:00", "0044-03-15 BC")`, "odd(1.5, 0, null", "odd.n is read as text", "check odd_n_check on odd is left out",
		"nothing(1)",
	).finds()
}

func TestPostgresKeys(t *testing.T) {
	url := postgresURL(t, `
		CREATE EXTENSION citext;
		CREATE COLLATION blind (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
		CREATE SCHEMA "Odd ""one"; CREATE TABLE "Odd ""one"."Login" (id int PRIMARY KEY, "ID" int, mail citext UNIQUE, nick text COLLATE blind UNIQUE,
			code char(3) UNIQUE, live bool, a numeric, b text, during int4range, UNIQUE NULLS NOT DISTINCT (a, b), UNIQUE ("ID") INCLUDE (b),
			EXCLUDE USING gist (during WITH &&));
		CREATE UNIQUE INDEX live_b ON "Odd ""one"."Login" (lower(b) DESC, (a + 1)) WHERE live;
		CREATE TABLE post (id int PRIMARY KEY, parent bigint REFERENCES post, mail citext REFERENCES "Odd ""one"."Login" (mail),
			nick text COLLATE blind REFERENCES "Odd ""one"."Login" (nick), code varchar REFERENCES "Odd ""one"."Login" (code), a int, b varchar, old int,
			FOREIGN KEY (b, a) REFERENCES "Odd ""one"."Login" (b, a) MATCH FULL);
		INSERT INTO "Odd ""one"."Login" VALUES (1, 1, 'Ann@x', 'Änn', 'ab', true, 1.0, 'b'), (2, 2, NULL, NULL, NULL, false, 1, 'B'), (3, 3, NULL, NULL, NULL, NULL, NULL, 'NULL');
		INSERT INTO post VALUES (1, 1, 'ANN@X', 'äNN', 'ab ', 1, 'b', 9);
		ALTER TABLE post ADD CONSTRAINT late FOREIGN KEY (old) REFERENCES post NOT VALID, ADD CONSTRAINT young CHECK (old < 5) NOT VALID;
		CREATE FUNCTION pass() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NEW; END';
		CREATE TRIGGER guard BEFORE INSERT ON post FOR EACH ROW EXECUTE FUNCTION pass();
		CREATE VIEW posts AS TABLE post; CREATE MATERIALIZED VIEW total AS SELECT count(*) FROM post;
		CREATE MATERIALIZED VIEW later AS SELECT 1 WITH NO DATA;
		CREATE FOREIGN DATA WRAPPER none; CREATE SERVER nowhere FOREIGN DATA WRAPPER none; CREATE FOREIGN TABLE far (a int) SERVER nowhere`)
	read(t, url, public).has(
		"(`lower(mail)`)", "(`collated(nick)`)", "(`a or NULL`, `b or NULL`)", "Login`(ID)", "(`lower(b)`, `a + 1::numeric`, `where live`)",
		"post(parent) references post(id)", "post(b, a) references", "check post(b = null and a = null or b != null and a != null)",
		"exclusion constraint", "late is NOT VALID", "trigger guard on post", "view posts is left out", "total(1)", "the query of materialized view total", "later is left out", "table far is left out",
	).finds("constraint inconsistent U late", "constraint inconsistent U young")

	o := labelled(`Odd "one.Login=CASE WHEN "ID" = 1 THEN 'S' ELSE 'U' END`)
	o.Exclude = []string{"tot*"}
	read(t, url, o).has("total is left out by --exclude").finds("constraint inconsistent U late", "constraint inconsistent U young",
		"constraint leak U post_mail_fkey", "constraint leak U post_nick_fkey", "constraint leak U post_code_fkey", "constraint leak U post_b_a_fkey")
	refused(t, url, labelled("post=max('U')", "public.total=nope"), "aggregate functions are not allowed", `column "nope" does not exist`)
	refused(t, url, labelled("post=unnest(ARRAY['U', 'S'])"), "set-returning functions are not allowed")
}

const family = `
	CREATE TABLE event (id int, zone text, v int CHECK (v > 0), PRIMARY KEY (id, zone)) PARTITION BY LIST (zone);
	CREATE TABLE north (v int CONSTRAINT event_v_check CHECK (v > 0) UNIQUE, zone text NOT NULL, id int NOT NULL, CHECK (v < 9));
	ALTER TABLE event ATTACH PARTITION north FOR VALUES IN ('n');
	CREATE TABLE south PARTITION OF event DEFAULT PARTITION BY HASH (id);
	CREATE TABLE south0 PARTITION OF south FOR VALUES WITH (MODULUS 1, REMAINDER 0);
	CREATE TABLE note (id int, zone text, FOREIGN KEY (id, zone) REFERENCES event);
	CREATE TABLE city (name text PRIMARY KEY, size int); CREATE TABLE capital (state text) INHERITS (city);
	CREATE TABLE kind (v int PRIMARY KEY); ALTER TABLE south0 ADD FOREIGN KEY (v) REFERENCES kind; INSERT INTO kind VALUES (1);
	INSERT INTO event VALUES (1, 'n', 1), (2, 's', 1), (3, 'n', 2); INSERT INTO city VALUES ('Oslo', 1); INSERT INTO capital VALUES ('Oslo', 2, 'N');`

func TestPartitionsAndInheritance(t *testing.T) {
	read(t, postgresURL(t, family), public).has(
		"key event(id, zone)", "key event(v, `in north`)", "note(id, zone) references event(id, zone)", "event(`v in south0`) references kind(v)",
		"it applies only to the partition north", "city(Oslo, 1)", "capital(Oslo, 2, N)",
	).lacks("city(Oslo, 2)", "north:", "says the same").finds()
}

func withRoles(roles ...string) sqldb.Options {
	return sqldb.Options{Levels: []string{"U", "C", "S"}, Roles: roles}
}

func TestAPartitionOrAParentHasGrantsOfItsOwn(t *testing.T) {
	url := postgresURL(t, family+`
		ALTER TABLE event ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON event USING (id = 1);
		ALTER TABLE city ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON city USING (size = 2);
		GRANT SELECT ON event TO low, mid; GRANT SELECT ON south, city TO mid;
		GRANT SELECT (id) ON north, south0 TO high; GRANT SELECT (name) ON city TO high`)
	read(t, url, withRoles("U=low", "C=mid", "S=high")).has("role mid may not read state of capital", "role high sees some of several rows of capital", "levels: [U, C, S, Unseen]").
		sees("U", "event(1, n, 1, 1, null)").
		sees("C", "event(1, n, 1, 1, null)", "event(2, s, 1, null, 1)", "capital(Oslo, 2, N)").
		sees("S", "event(1, n, 1, 1, null)", "event(2, s, 1, null, 1)", "event(3, n, 2, 1, null)", "capital(Oslo, 2, N)")
}

func TestRowsTakeTheLowestLabelsThatSeeThem(t *testing.T) {
	url := postgresURL(t, `
		CREATE TABLE t (who text PRIMARY KEY); ALTER TABLE t ENABLE ROW LEVEL SECURITY;
		CREATE POLICY p ON t USING (who LIKE '%' || current_user || '%'); GRANT SELECT ON t TO PUBLIC;
		INSERT INTO t VALUES ('low.mid.high'), ('low'), ('mid.high'), ('low.high'), ('nobody')`)
	read(t, url, withRoles("S=high", "U=low", "C=mid")).has("they are covered at C", "they show as duplicates", "rows that no role sees are at Unseen").
		sees("U", "t(low.mid.high)", "t(low)", "t(low.high)").
		sees("C", "t(low.mid.high)", "t(mid.high)").
		sees("S", "t(low.mid.high)", "t(mid.high)", "t(low.high)").
		finds("duplicate inconsistent S")

	o := sqldb.Options{Levels: []string{"U", "S"}, Compartments: []string{"A", "B"}, Roles: []string{"U:A=mid", "U:B=high"}}
	read(t, url, o).has("a label with no role, such as U:A+B", "rows that no role sees are at S:A+B").
		sees("U").sees("U:A", "t(low.mid.high)", "t(mid.high)").sees("U:A+B", "t(low.mid.high)", "t(mid.high)", "t(low.high)").finds()
}

func TestEachLabelHasASessionOfItsOwn(t *testing.T) {
	url := postgresURL(t, `
		CREATE TABLE t (tenant text); ALTER TABLE t ENABLE ROW LEVEL SECURITY; GRANT SELECT ON t TO PUBLIC;
		CREATE POLICY p ON t TO app USING (tenant = coalesce(current_setting('app.tenant', true), 'unset'));
		CREATE POLICY q ON t TO low USING (tenant = current_setting('app.tenant'));
		CREATE POLICY r ON t TO "odd ""role" USING (tenant = current_setting('app.tenant') AND session_user = current_user);
		DO $$ BEGIN EXECUTE format('ALTER ROLE "odd ""role" IN DATABASE %I SET app.tenant = login', current_database()); END $$;
		INSERT INTO t VALUES ('it''s=1'), ('unset'), ('login')`)
	o := sqldb.Options{Levels: []string{"U"}, Compartments: []string{"A", "B", "C"},
		Roles: []string{"U:A=app", "U:B=app", `U:C=odd "role`}, Settings: []string{"U:A=app.tenant=it's=1"}}
	read(t, url, o).sees("U:A", `t("it's=1")`).sees("U:B", "t(unset)").sees("U:C", "t(login)")
	refused(t, url, withRoles("U=low"), "reading t as low", "app.tenant", "--set")
	refused(t, url, withRoles("U=lov"), "there is no role lov", "did you mean low?")
	refused(t, strings.Replace(url, "//"+pgtest.Superuser, "//auditor", 1), withRoles("U=low", "C=mid"), "may not act as the role mid", "session_user")
}

func TestASessionKeepsNothingOfTheConnections(t *testing.T) {
	const tables = `CREATE TABLE t (tenant text); ALTER TABLE t ENABLE ROW LEVEL SECURITY; GRANT ALL ON t TO low; INSERT INTO t VALUES ('low'), ('other');
		CREATE FUNCTION login() RETURNS text LANGUAGE sql SECURITY DEFINER AS 'SELECT SESSION_USER';
		CREATE VIEW me AS SELECT login(); GRANT SELECT ON me TO low;`
	for _, policy := range []string{"USING (tenant = (TABLE me))", "USING (tenant = current_user) WITH CHECK (session_user = 'low')"} {
		as := postgresAs(t, tables+"CREATE POLICY p ON t "+policy)
		refused(t, as("auditor"), withRoles("U=low"), "a policy on t depends on session_user")
		read(t, as(pgtest.Superuser), withRoles("U=low")).sees("U", "t(low)")
	}

	url := postgresAs(t, tables+`CREATE POLICY p ON t USING (tenant = current_user OR current_setting('app.admin', true) = 'on');
		DO $$ BEGIN EXECUTE format('ALTER ROLE auditor IN DATABASE %I SET app.admin = on', current_database()); END $$`)("auditor")
	o := withRoles("U=low")
	refused(t, url, o, "logs in with app.admin set")
	o.Settings = []string{"U=app.admin=off"}
	read(t, url, o).sees("U", "t(low)")
}

func TestRolesThatSeeAllOrNothingAreToldOf(t *testing.T) {
	url := postgresURL(t, `CREATE TABLE t (tenant text); ALTER TABLE t ENABLE ROW LEVEL SECURITY, OWNER TO keeper; GRANT SELECT ON t TO PUBLIC;
		CREATE POLICY p ON t USING (tenant = current_setting('app.tenant', true)); INSERT INTO t VALUES ('a'), ('b')`)
	const exempt, blind = "do not apply to role keeper", "sees no row"
	o := withRoles("U=low", "C=app", "S=keeper")
	read(t, url, o).has("role low at U "+blind, "role app at C "+blind)
	o.Settings = []string{"C=app.tenant=a"}
	read(t, url, o).lacks(exempt, blind)
	o.Settings = append(o.Settings, "U=app.tenat=b")
	read(t, url, o).has("role low at U " + blind).lacks("role app at C")
	read(t, url, withRoles("U=keeper")).has(exempt)
	read(t, url, withRoles("U=keeper", "S=high")).has(exempt)
}

func TestLabelsThatHideNothingAreToldOf(t *testing.T) {
	const table, doubt = "CREATE TABLE t (a text UNIQUE);", "no row is above U"
	const policy = "ALTER TABLE t ENABLE ROW LEVEL SECURITY; GRANT ALL ON t TO app; CREATE POLICY p ON t USING (a = current_setting('app.tenant'))"
	read(t, postgresURL(t, table+policy), tenants).has(doubt).finds()
	file := sqliteFile(t, table+"INSERT INTO t VALUES ('Secret')")
	read(t, file, labelled("t=iif(a = 'secret', 'S', 'U')")).has(doubt)
	read(t, file, labelled("t=iif(a = 'Secret', 'S', 'U')")).lacks(doubt)
}

func TestColumnGrants(t *testing.T) {
	url := postgresURL(t, `
		CREATE TABLE t (id int PRIMARY KEY, team text, pay int); ALTER TABLE t ENABLE ROW LEVEL SECURITY;
		CREATE POLICY p ON t USING (pay < 10); GRANT SELECT (team) ON t TO low; GRANT SELECT (id, team) ON t TO mid;
		INSERT INTO t VALUES (1, 'a', 1), (2, 'a', 20), (3, 'b', 30);
		CREATE SCHEMA shut; CREATE TABLE shut.t (a int); INSERT INTO shut.t VALUES (1); GRANT SELECT ON shut.t TO PUBLIC`)
	read(t, url, withRoles("U=mid")).has("role mid may not read pay of t").lacks("a guess").sees("U", "t(1, a, 1)")
	read(t, url, withRoles("U=low")).has("which ones is a guess")
}

func TestWaysRoundThePoliciesAreListed(t *testing.T) {
	url := postgresURL(t, `
		CREATE TABLE t (a int); CREATE VIEW granted AS TABLE t; CREATE VIEW private AS TABLE t;
		CREATE VIEW invoking WITH (security_invoker) AS TABLE t; GRANT SELECT ON granted, invoking TO low;
		CREATE FUNCTION peek() RETURNS SETOF t SECURITY DEFINER LANGUAGE sql AS 'TABLE t';
		CREATE FUNCTION shut() RETURNS SETOF t SECURITY DEFINER LANGUAGE sql AS 'TABLE t'; REVOKE ALL ON FUNCTION shut FROM PUBLIC`)
	read(t, url, withRoles("U=low")).has("view granted is left out", "function public.peek is left out").lacks("private", "invoking", "shut")
}

func TestGrantsThatOnlyAViewCanUseAreListed(t *testing.T) {
	url := postgresURL(t, `
		CREATE SCHEMA inner_; CREATE TABLE inner_.t (a int); INSERT INTO inner_.t VALUES (1); GRANT SELECT ON inner_.t TO low, mid;
		CREATE VIEW t WITH (security_invoker) AS TABLE inner_.t; GRANT SELECT ON t TO low`)
	read(t, url, withRoles("U=low", "C=mid")).has("what role low gets of inner_.t through views is left out", "no role may read any table").lacks("role mid")
}

func TestPoliciesThatDoNotApplyAreToldOf(t *testing.T) {
	url := postgresURL(t, family+`
		ALTER TABLE event ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON event USING (id = 1); CREATE POLICY p ON kind USING (false);
		ALTER TABLE capital ENABLE ROW LEVEL SECURITY; GRANT SELECT ON event, kind TO PUBLIC; GRANT SELECT ON north, south0, city TO low, high`)
	read(t, url, withRoles("U=low", "C=mid", "S=high")).has("the policies on kind hide nothing",
		"on event do not apply to role low, which may read its rows in north, south0", "on capital do not apply to role low, which may read its rows in city",
	).lacks("apply to role mid", "apply to role high", "no role may read")

	url = postgresURL(t, family+"ALTER TABLE north ENABLE ROW LEVEL SECURITY; GRANT SELECT ON event, south0 TO low")
	read(t, url, withRoles("U=low")).has("on event do not apply to role low, which may read its rows in event\n")
}

func TestTheConnectionMustSeeAllRows(t *testing.T) {
	as := postgresAs(t, `
		CREATE TABLE open (a int); CREATE TABLE forced (a int); CREATE TABLE theirs (a int);
		ALTER TABLE open OWNER TO keeper, ENABLE ROW LEVEL SECURITY;
		ALTER TABLE forced OWNER TO keeper, ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
		CREATE POLICY p ON forced USING (a = 1); GRANT SELECT ON forced TO low;
		INSERT INTO open VALUES (1); INSERT INTO forced VALUES (1), (2)`)
	refused(t, as("keeper"), public, "cannot see all rows of forced", "may not read all of theirs")
	read(t, as("keeper"), sqldb.Options{Levels: public.Levels, Exclude: []string{"forced", "theirs"}}).has("the policies on open are left out").sees("U", "open(1)")
	read(t, as("auditor"), withRoles("U=low")).sees("U", "forced(1)").sees("S", "forced(1)", "forced(2)", "open(1)")
	read(t, as(pgtest.Superuser), withRoles("U=keeper")).sees("U", "forced(1)", "open(1)")
}

// To a snapshot from before it, a rewritten table is empty.
func TestATableRewrittenMeanwhileGivesNoVerdict(t *testing.T) {
	server := pgtest.Shared(t)
	database := server.NewDatabase(t)
	server.Exec(t, database, "CREATE TABLE t (a int); INSERT INTO t VALUES (1)")
	migration := server.Connect(t, database, pgtest.Superuser)
	_, err := migration.Exec(t.Context(), "BEGIN; ALTER TABLE t ALTER a TYPE bigint")
	must(t, err)
	done := make(chan error, 1)
	go func() {
		_, _, err := sqldb.Load(t.Context(), server.URL(database, pgtest.Superuser), public)
		done <- err
	}()
	for waits := false; !waits && len(done) == 0; {
		const query = "SELECT EXISTS (SELECT FROM pg_locks WHERE relation = 't'::regclass AND NOT granted) FROM pg_sleep(0.01)"
		must(t, migration.QueryRow(t.Context(), query).Scan(&waits))
	}
	_, err = migration.Exec(t.Context(), "COMMIT")
	must(t, err)
	if err := <-done; err == nil || diag.From(err) != nil || !strings.Contains(err.Error(), "t was rewritten") {
		t.Errorf("got %v, want a failure that names the table", err)
	}
}

func TestPolyinstantiationUnderRoles(t *testing.T) {
	const ships = `
		CREATE TABLE ship (name text, class int, port text, PRIMARY KEY (name, class)); ALTER TABLE ship ENABLE ROW LEVEL SECURITY;
		CREATE POLICY p ON ship USING (class = 1 OR current_user = 'high'); GRANT SELECT ON ship TO PUBLIC;
		INSERT INTO ship VALUES ('Ada', 1, 'Oslo'), ('Ada', 2, 'Baku')`
	o := withRoles("U=low", "S=high")
	o.Polyinstantiated = []string{"ship"}
	read(t, postgresURL(t, ships), o).sees("U", "ship(Ada, Oslo)").sees("S", "ship(Ada, Baku)").lacks("refused write").finds()
	read(t, postgresURL(t, ships+"; GRANT INSERT ON ship TO low; CREATE POLICY q ON ship FOR INSERT WITH CHECK (true)"), o).
		has("what a refused write tells of key ship_pkey on ship is left out")
}
