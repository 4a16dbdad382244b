package sqlexport_test

import (
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/jackc/pgx/v5"
	_ "modernc.org/sqlite"

	"github.com/coverstory/coverstory/internal/sql/sqlexport"
	"github.com/coverstory/coverstory/internal/testkit/pgtest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

func TestMain(m *testing.M) { os.Exit(pgtest.Run(m)) }

// A database is an empty one of some engine.
type database interface {
	// run runs a script, and then a query for one column of text.
	run(script, query string) ([]string, error)
}

// onEachEngine runs a test with a way to make empty databases.
func onEachEngine(t *testing.T, test func(*testing.T, sqlexport.Dialect, func(*testing.T) database)) {
	for dialect, open := range map[sqlexport.Dialect]func(*testing.T) database{
		sqlexport.SQLite: openSQLite, sqlexport.Postgres: openPostgres, sqlexport.DuckDB: openDuckDB,
	} {
		t.Run(string(dialect), func(t *testing.T) {
			t.Parallel()
			test(t, dialect, open)
		})
	}
}

type sqliteDatabase struct{ *sql.DB }

func openSQLite(t *testing.T) database {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		t.Fatal(err)
	}
	db.SetMaxOpenConns(1)
	t.Cleanup(func() { _ = db.Close() })
	return sqliteDatabase{db}
}

func (db sqliteDatabase) run(script, query string) ([]string, error) {
	if _, err := db.Exec(script); err != nil {
		return nil, err
	}
	rows, err := db.Query(query)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var texts []string
	for rows.Next() {
		var text string
		if err := rows.Scan(&text); err != nil {
			return nil, err
		}
		texts = append(texts, text)
	}
	return texts, rows.Err()
}

// A postgresDatabase is a schema of its own, which is quicker to make than a database.
type postgresDatabase struct {
	t    *testing.T
	conn *pgx.Conn
}

var schemas atomic.Int64

func openPostgres(t *testing.T) database {
	db := postgresDatabase{t, pgtest.Shared(t).Connect(t, "postgres", pgtest.Superuser)}
	script := fmt.Sprintf("CREATE SCHEMA s%[1]d; GRANT ALL ON SCHEMA s%[1]d TO PUBLIC; SET search_path = s%[1]d", schemas.Add(1))
	if _, err := db.conn.Exec(t.Context(), script); err != nil {
		t.Fatal(err)
	}
	return db
}

func (db postgresDatabase) run(script, query string) ([]string, error) {
	if _, err := db.conn.Exec(db.t.Context(), script); err != nil {
		return nil, err
	}
	rows, err := db.conn.Query(db.t.Context(), query, pgx.QueryExecModeExec)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, pgx.RowTo[string])
}

type duckDatabase struct{ program, file string }

func openDuckDB(t *testing.T) database {
	return duckDatabase{testenv.Program(t, "duckdb"), filepath.Join(t.TempDir(), "test.duckdb")}
}

func (db duckDatabase) run(script, query string) ([]string, error) {
	cmd := exec.Command(db.program, "-no-init", "-bail", "-jsonlines", db.file)
	cmd.Stdin = strings.NewReader("SET autoinstall_known_extensions = false;\n" + script + ";\nSELECT * FROM (" + query + ") q(text);\n")
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return nil, errors.New(string(exit.Stderr))
	}
	answer := strings.TrimSuffix(strings.TrimSpace(string(out)), "{") // which is what the shell prints for no rows
	var texts []string
	for decoder := json.NewDecoder(strings.NewReader(answer)); err == nil && decoder.More(); {
		var row struct{ Text string }
		err = decoder.Decode(&row)
		texts = append(texts, row.Text)
	}
	return texts, err
}
