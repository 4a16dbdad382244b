package sqldb_test

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/sql/sqldb"
)

func TestSQLiteKeysAndReferences(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE staff (id INTEGER PRIMARY KEY, boss REFERENCES STAFF, mail TEXT UNIQUE, secret BOOLEAN NOT NULL);
		CREATE TABLE room (floor INT, door INT, PRIMARY KEY (door, floor)) WITHOUT ROWID;
		CREATE TABLE desk (id INTEGER PRIMARY KEY, f INT, d INT, gone INT REFERENCES nowhere, odd INT REFERENCES room,
			FOREIGN KEY (d, f) REFERENCES room);
		INSERT INTO staff VALUES (1, NULL, 'a@x', 1), (2, 1, NULL, 0);
		INSERT INTO room VALUES (1, 2); INSERT INTO desk VALUES (1, 1, 2, NULL, NULL), (2, 2, 1, NULL, NULL);
		CREATE VIEW everyone AS SELECT * FROM staff; CREATE VIRTUAL TABLE search USING fts5 (body);
		CREATE TRIGGER guard BEFORE INSERT ON staff BEGIN SELECT 1; END`)
	read(t, file, labelled("Staff=iif(secret, 's:b+a', 'U') -- any case")).has(
		"staff: [id int, boss int optional, mail optional, secret int]",
		"staff_mail_key: key staff(mail)", "room_pkey: key room(door, floor)", "desk(d, f) references room(door, floor)",
		"nowhere is not among the tables read", "desk_odd_fkey is left out: room has no such key",
		"view everyone is left out", "virtual table search is left out", "trigger guard on staff is left out",
	).lacks("search_data", "enforced").finds("constraint leak U staff_boss_fkey", "constraint inconsistent U desk_d_f_fkey")
}

func TestSQLiteIndexesAndCollations(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE login (mail TEXT COLLATE NOCASE PRIMARY KEY NOT NULL, nick TEXT, live INT, CHECK (mail <> 'x'));
		CREATE UNIQUE INDEX live_nick ON login (nick) WHERE live = 1;
		CREATE UNIQUE INDEX initial ON login (substr(mail, 1, 1) DESC, nick COLLATE RTRIM);
		CREATE TABLE post (id INTEGER PRIMARY KEY, author TEXT REFERENCES login, parent TEXT REFERENCES post);
		INSERT INTO login VALUES ('Ann', 'n', 1), ('Bob', 'n', 0), ('Éa', 'n ', 0), ('éa', NULL, 0);
		INSERT INTO post VALUES (1, 'ANN', NULL), (2, 'Éa', '01')`)
	read(t, file, public).has(
		"login_pkey: key login(`lower(mail)`)", "live_nick: key login(nick, `where live = 1`)",
		"key login(`substr(mail, 1, 1)`, `rtrim(nick)`)", "post(`lower(author)`) references login(`lower(mail)`)",
		"post(`number(parent)`) references post(id)", "check login_check on login is left out",
	).finds()
}

func TestSQLiteCellsOfTheWrongType(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE t (id INTEGER PRIMARY KEY, n INT CHECK (n > 0), half INT, inf REAL, day DATE, bad DATE, at DATETIME, mixed DATETIME,
			unix DATETIME, loose, raw TEXT, photo BLOB, price NUMERIC, big REAL, twice AS (id * 2));
		INSERT INTO t VALUES
			(1, 1, 1, 1.5, '2024-02-29', '2023-02-29', '2026-01-31 08:30:00', '2026-01-31 08:30:00', 5, 1, CAST(x'ff' AS TEXT), x'00ff', 0.1 + 0.2, 1e20),
			(2, 'many', 1.5, 9e999, NULL, NULL, NULL, '2026-01-31T08:30:00', NULL, '1', 'a' || char(0), zeroblob(33), 1.0 / 3, -0.0)`)
	read(t, file, public).has(
		"n optional, half decimal optional, inf optional, day date optional, bad optional, at timestamp optional, mixed optional, unix int optional",
		`t(1, 1, 1, 1.5, 2024-02-29, 2023-02-29, "2026-01-31T08:30:00Z", "2026-01-31 08:30:00", 5, 1, "\\xff", "\\x00ff", 0.3, 100000000000000000000, 2)`,
		`"\\x6100", "sha256:7f9c9e31ac8256ca2f258583df262dbc7d6f68f2a03043d5c99a4ae5a7396ce9", 0.3333333333333333, 0, 4)`,
		"t.n is read as text", "t.inf is read as text", "t.loose holds both numbers and text", "t.raw holds bytes that are not text",
		"t.price is in floating point", "SHA-256", "check t_check on t is left out",
	).finds()
}

func TestAFileInUTF16WithStrictTables(t *testing.T) {
	file := sqliteFile(t, `PRAGMA encoding = 'UTF-16be'; CREATE TABLE "é" (a TEXT PRIMARY KEY, b ANY) STRICT; INSERT INTO "é" VALUES ('ü😀', '01')`)
	read(t, file, public).sees("U", `é("ü😀", 01)`)
}

func TestAKeyKeepsFloatsApart(t *testing.T) {
	file := sqliteFile(t, `CREATE TABLE t (x REAL NOT NULL UNIQUE, n INT); INSERT INTO t VALUES (0.3, 1), (0.1 + 0.2, 2)`)
	read(t, file, public).has("t(0.30000000000000004, 2)").finds()
}

func TestAWidenedColumnTakesItsReferencesAlong(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE a (id INT PRIMARY KEY NOT NULL); CREATE TABLE b (id INT PRIMARY KEY NOT NULL REFERENCES a);
		CREATE TABLE c (id INT REFERENCES b); CREATE TABLE empty (id DATE REFERENCES a);
		INSERT INTO a VALUES (1), ('x'); INSERT INTO b VALUES (1); INSERT INTO c VALUES (1)`)
	read(t, file, public).has("c: [id optional]", "c(id) references b(id)", "empty(id) references a(id)").finds()
}

func TestRowsThatRepeatAreNumbered(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE sale (amount INT UNIQUE, note TEXT); INSERT INTO sale VALUES (NULL, NULL), (NULL, ''), (NULL, NULL), (NULL, NULL);
		CREATE TABLE once (amount INT); INSERT INTO once VALUES (1), (2)`)
	read(t, file, labelled("sale=iif(rowid = 4, 'S', 'U')")).has("once: [amount int optional]", "numbers those that repeat").
		sees("S", "once(1)", "once(2)", `sale(null, "", 1)`, "sale(null, null, 1)", "sale(null, null, 2)", "sale(null, null, 3)").finds()
}

func TestOddNames(t *testing.T) {
	file := filepath.Join(t.TempDir(), "a b#c%41.db")
	must(t, os.Rename(sqliteFile(t, `
		CREATE TABLE "a ""b"" = c; --" ("key" INT PRIMARY KEY NOT NULL, "level" TEXT, "Cover" TEXT, "=1+1" TEXT, "" TEXT, " x" TEXT, x TEXT,
			"a_b" TEXT, "a b" TEXT, "line
break" TEXT, "x, y: #z" TEXT CHECK ([x, y: #z] <> 'it''s: #1'), "`+"`"+`" TEXT, "é" TEXT, "e`+"\u0301"+`" TEXT, optional INT);
		CREATE TABLE "../con" (int REFERENCES "a ""b"" = c; --"); CREATE TABLE con (x); CREATE TABLE "___CON" (x);
		INSERT INTO "a ""b"" = c; --" VALUES (1, 'a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l', 'm', 2);
		INSERT INTO "../con" VALUES (1)`), file))
	read(t, file, labelled(`a "b" = c; --=CASE "key" WHEN 1 THEN 'S' END`)).
		has("(1, a, b, c, d, e, f, g, h, i, j, k, l, m, 2)", "is called unnamed", "con_.csv", "___CON_2.csv").lacks("left out").
		finds("constraint leak U ../con_int_fkey")
}

func TestTextSurvivesByteForByte(t *testing.T) {
	pieces := []string{"", " ", "'", `"`, ",", ";", "=", "-", "@", "＝", "\t", "\r", "\n", "\u00a0", "\u0085", "\u2028", "\ufeff", "\x1a", "e\u0301", "null", "a", "1", "level", "U", `\`, "#", "😀"}
	text := rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pieces), 0, 4), func(parts []string) string { return strings.Join(parts, "") })
	var texts []string
	rapid.Check(t, func(r *rapid.T) { texts = append(texts, rapid.SliceOfN(text, 20, 20).Draw(r, "texts")...) })
	slices.Sort(texts)
	texts = slices.Compact(texts)
	list, err := json.Marshal(texts)
	must(t, err)
	db := read(t, sqliteFile(t, "CREATE TABLE t AS SELECT value FROM json_each(?) UNION ALL SELECT NULL", string(list)), public).db
	var got []string
	for item := range db.Items() {
		got = append(got, db.Values.Plain(item.Fact.Values[0]))
	}
	if want := append(texts, "null"); !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestPolyinstantiation(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE ship (name TEXT NOT NULL, class TEXT NOT NULL, port TEXT, PRIMARY KEY (name, class));
		CREATE TABLE crew (id INTEGER PRIMARY KEY, ship TEXT, class TEXT, FOREIGN KEY (ship, class) REFERENCES ship);
		INSERT INTO ship VALUES ('Ada', 'U', 'Oslo'), ('Ada', 'C', 'Riga'), ('Ada', 'S', 'Baku'), ('Bea', 'U', 'Cork'), ('Bea', 'S', 'Cork'),
			('Cy', 'U:A', 'Faro'), ('Cy', 'U:B', 'Graz'), ('Di', 'U:A', 'Hull'), ('Di', 'U:B', 'Ica'), ('Di', 'U:A+B', 'Jena');
		INSERT INTO crew VALUES (1, 'Ada', 'U')`)
	o := labelled("ship=class")
	for _, flag := range []string{"ship", "ship=name"} {
		o.Polyinstantiated = []string{flag}
		read(t, file, o).has("ship_key: key ship(name)", "crew(ship) references ship(name)",
			"rows of ship at U:A and at U:B share a key, and the order of levels cannot tell which is the lie at U:A+B\n#     name = Cy").lacks("name = Di").
			sees("U", "ship(Ada, Oslo)", "ship(Bea, Cork)", "crew(1, Ada, U)").
			sees("S", "ship(Ada, Baku)", "ship(Bea, Cork)", "crew(1, Ada, U)").
			finds("constraint inconsistent U:A+B ship_key")
	}
	o.Polyinstantiated = []string{"crew", "ship=nome", "shop"}
	refused(t, file, o, "name the shared key", "did you mean name?", "did you mean ship?")
}

func TestVersionsThatLevelsCannotOrder(t *testing.T) {
	file := sqliteFile(t, `CREATE TABLE t (k TEXT, v INT, l TEXT);
		INSERT INTO t VALUES ('tie', 1, 'U'), ('tie', 2, 'U'), ('back', 1, 'U'), ('back', 2, 'C'), ('back', 1, 'S'), (NULL, 1, 'U'), (NULL, 2, 'S')`)
	o := labelled("t=l")
	o.Polyinstantiated = []string{"t=k"}
	read(t, file, o).has("rows of t at U share a key", "k = tie", "they show as duplicates").
		sees("S", "t(tie, 1)", "t(tie, 2)", "t(back, 1)", "t(null, 1)", "t(null, 2)").
		finds("constraint inconsistent U t_key", "duplicate inconsistent S")
}

func TestBadFlags(t *testing.T) {
	file := sqliteFile(t, `CREATE TABLE t (a INT); INSERT INTO t VALUES (1), (2)`)
	for label, want := range map[string]string{
		"tt='U'":                       "not among the tables read",
		"t":                            "not one SQL expression",
		"t='U') FROM t WHERE (0":       "not one SQL expression",
		"t='U'; SELECT 1":              "not one SQL expression",
		"t=max('U')":                   "misuse of aggregate",
		`t=iif("aa" = 1, 'S', 'U')`:    "no such column",
		"t=CASE a WHEN 1 THEN 'U' END": "is null for some row",
		"t='T'":                        `unknown level "T"`,
		"t='U:Z'":                      `unknown compartment "Z"`,
		"t=json('{')":                  "malformed JSON",
	} {
		refused(t, file, labelled(label), want)
	}
	refused(t, file, labelled("t='U'", "t='S'"), "two --label flags")
	refused(t, file, sqldb.Options{}, "--levels")
	refused(t, file, sqldb.Options{Levels: []string{"U", "U"}}, "declared twice")
	refused(t, file, sqldb.Options{Levels: public.Levels, Roles: []string{"U=low"}}, "SQLite has no roles")
	refused(t, file, sqldb.Options{Levels: public.Levels, Exclude: []string{"x*"}}, "matches no table")
	refused(t, file, sqldb.Options{Levels: public.Levels, Exclude: []string{"*"}}, "no table to read")
	refused(t, file, sqldb.Options{Levels: public.Levels, Roles: []string{"U=a", "U=b", "X=c", "S"}, Settings: []string{"S=a.b=1", "U=a.b"}},
		"U has two roles", `unknown level "X"`, "--role takes LABEL=ROLE", "S, which has no role", "--set takes LABEL=NAME=VALUE")
}

func TestBadFiles(t *testing.T) {
	file := sqliteFile(t, `CREATE TABLE t (a); INSERT INTO t VALUES (zeroblob(20000))`)
	if _, err := sqldb.Import(t.Context(), file, file, public); err == nil || !strings.Contains(err.Error(), "overwrite") {
		t.Errorf("importing onto the database: %v", err)
	}
	must(t, os.Truncate(file, 5000))
	refused(t, file, public, "damaged")
	must(t, os.WriteFile(file, []byte("levels: [U]"), 0o600))
	refused(t, file, public, "not an SQLite database")
	refused(t, file+"-missing", public, "cannot be read")
}

func TestCancellingLeavesNoRowsOnDisk(t *testing.T) {
	file := sqliteFile(t, `CREATE TABLE t (a); WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 10000) INSERT INTO t SELECT i FROM n`)
	ctx, cancel := context.WithTimeout(t.Context(), 100*time.Millisecond)
	defer cancel()
	const slow = "t=(WITH RECURSIVE n (i) AS (SELECT a UNION ALL SELECT i + 1 FROM n LIMIT 5000) SELECT iif(max(i), 'U', 'S') FROM n)"
	dir := t.TempDir()
	if _, err := sqldb.Import(ctx, file, filepath.Join(dir, "spec.yaml"), labelled(slow)); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("got %v", err)
	}
	if left, _ := os.ReadDir(dir); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestRowsStillInTheWriteAheadLogAreRead(t *testing.T) {
	file := sqliteFile(t, "PRAGMA journal_mode = wal; CREATE TABLE t (a INTEGER PRIMARY KEY)")
	writer, err := sql.Open("sqlite", file)
	must(t, err)
	defer writer.Close()
	_, err = writer.Exec("INSERT INTO t VALUES (1)")
	must(t, err)
	read(t, file, public).sees("U", "t(1)")
}

func TestTablesNamedAfterAFullTextTable(t *testing.T) {
	file := sqliteFile(t, `
		CREATE TABLE post_content (id INTEGER PRIMARY KEY, body TEXT); CREATE TABLE post_docsize (size INT);
		CREATE VIRTUAL TABLE post USING fts5 (body, content = 'post_content', content_rowid = 'id', columnsize = 0);
		CREATE VIRTUAL TABLE note USING fts5 (content);
		INSERT INTO post_content VALUES (1, 'hello'); INSERT INTO post_docsize VALUES (7)`)
	read(t, file, public).lacks("post_data", "note_content", "note_docsize").sees("U", "post_content(1, hello)", "post_docsize(7)")
}

func TestAnyIsNumericOutsideAStrictTable(t *testing.T) {
	const tables = `CREATE TABLE parent (id ANY PRIMARY KEY NOT NULL) $; CREATE TABLE child (id TEXT REFERENCES parent);
		INSERT INTO parent VALUES (1); INSERT INTO child VALUES ('01')`
	read(t, sqliteFile(t, strings.Replace(tables, "$", "", 1)), public).finds()
	read(t, sqliteFile(t, strings.Replace(tables, "$", "STRICT", 1)), public).finds("constraint inconsistent U child_id_fkey")
}

func TestAWALFileThatCannotBeOpenedHasARemedy(t *testing.T) {
	file := sqliteFile(t, "PRAGMA journal_mode = WAL; CREATE TABLE t (a)")
	must(t, os.Mkdir(file+"-wal", 0o700)) // unlike a read-only folder, this stops root too
	refused(t, file, public, "WAL mode", "copy the file")
}
