// Package sqlite reads an SQLite file as a [catalog.Source]. It never writes to
// the file, and keeps its own working data in memory.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	modernc "modernc.org/sqlite"
	lib "modernc.org/sqlite/lib"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/diag"
)

const magic = "SQLite format 3\x00"

// IsFile reports whether path is an SQLite database, going by its first bytes.
func IsFile(path string) bool {
	ok, _ := hasMagic(path)
	return ok
}

func hasMagic(path string) (bool, error) {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() { // reading a pipe would use it up
		return false, err
	}
	f, err := os.Open(path)
	if err != nil {
		return false, err
	}
	defer f.Close()
	start := make([]byte, len(magic))
	_, err = io.ReadFull(f, start)
	return err == nil && string(start) == magic, nil
}

// A Source is an open file, within one transaction.
type Source struct {
	path     string
	excluded func(table string) bool
	db       *sql.DB
	conn     *sql.Conn
}

// Open opens a file. Tables for which excluded is true are left unread.
func Open(ctx context.Context, path string, excluded func(table string) bool) (*Source, error) {
	ok, err := hasMagic(path)
	if failure, is := errors.AsType[*fs.PathError](err); is {
		return nil, diag.New(diag.Pos{File: path}, "cannot be read: "+failure.Err.Error()).Hint("give an SQLite file or a postgres:// URL")
	}
	if !ok {
		return nil, diag.New(diag.Pos{File: path}, "this is not an SQLite database").Hint("give an SQLite file or a postgres:// URL")
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// Without _dqs=0, a mistyped "column" in a label's SQL would be read as text.
	address := url.URL{
		Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"),
		RawQuery: "mode=ro&_dqs=0&_pragma=busy_timeout(500)&_pragma=temp_store(memory)&_pragma=query_only(1)",
	}
	s := &Source{path: path, excluded: excluded}
	s.db, err = sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	s.conn, err = s.db.Conn(ctx)
	if err == nil {
		_, err = s.conn.ExecContext(ctx, "BEGIN")
	}
	if err != nil {
		return nil, errors.Join(s.explain(ctx, err), s.Close())
	}
	return s, nil
}

// Close ends the transaction and closes the file.
func (s *Source) Close() error {
	var err error
	if s.conn != nil {
		err = s.conn.Close()
	}
	return errors.Join(err, s.db.Close())
}

// CheckLabel tries the SQL where no aggregate may stand, since one would merge
// all rows into one.
func (s *Source) CheckLabel(ctx context.Context, t *catalog.Table, label string) error {
	if err := s.compiles(ctx, t, label); err != nil {
		return s.explain(ctx, fmt.Errorf("the --label of %s: %w", catalog.Printable(t.Name), err))
	}
	return nil
}

func (s *Source) compiles(ctx context.Context, t *catalog.Table, expression string) error {
	return s.each(ctx, "SELECT 1 FROM "+from(t)+" WHERE ("+expression+"\n) IS NULL LIMIT 0", nil, nil)
}

func from(t *catalog.Table) string { return "main." + sqltext.QuoteName(t.Name) }

// each runs a query, and reads each row of its answer into the given variables.
func (s *Source) each(ctx context.Context, query string, into []any, visit func(), args ...any) error {
	rows, err := s.conn.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := rows.Scan(into...); err != nil {
			return err
		}
		visit()
	}
	return rows.Err()
}

// explain tells bad input, which may quote a value, from a failure, which does not.
func (s *Source) explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	failure, ok := errors.AsType[*modernc.Error](err)
	if !ok {
		return err
	}
	pos := diag.Pos{File: s.path}
	switch failure.Code() & 0xff {
	case lib.SQLITE_ERROR:
		text := strings.TrimSuffix(strings.Replace(err.Error(), "SQL logic error: ", "", 1), " (1)")
		return diag.New(pos, "SQLite refused a query: %s", catalog.Printable(text)).Hint("mend the SQL, or leave the table out with --exclude")
	case lib.SQLITE_CORRUPT, lib.SQLITE_NOTADB:
		return diag.New(pos, "the database is damaged").Hint("run PRAGMA integrity_check on it in sqlite3")
	case lib.SQLITE_READONLY, lib.SQLITE_CANTOPEN:
		return diag.New(pos, "SQLite must write beside this database to read it, as it does in WAL mode or after a crash, and it cannot").
			Hint("copy the file, with any -wal or -journal file beside it, to a folder that you may write, and give the copy")
	case lib.SQLITE_BUSY:
		return fmt.Errorf("%s: the database is locked; run the command again when its writer is done", s.path)
	default:
		return fmt.Errorf("%s: %w", s.path, failure)
	}
}
