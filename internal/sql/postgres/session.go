// Package postgres reads a PostgreSQL database as a [catalog.Source].
//
// All is read in one read-only snapshot. Each role gets a session of its own
// within it, which asks what rows the role sees: policies are never imitated.
package postgres

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A session is one connection, within a read-only transaction.
type session struct {
	conn *pgconn.PgConn
	name string // safe to show
}

func connect(ctx context.Context, config *pgconn.Config) (*session, error) {
	conn, err := pgconn.ConnectConfig(ctx, config)
	if err != nil {
		return nil, connectError(ctx, nameOf(config), err)
	}
	s := &session{conn, nameOf(config)}
	if err := s.run(ctx, "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY"); err != nil {
		return nil, errors.Join(err, s.close())
	}
	return s, nil
}

func (s *session) close() error {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	return s.conn.Close(ctx)
}

// each runs one statement, and visits each row of its answer as text. A null is nil.
func (s *session) each(ctx context.Context, query string, visit func([][]byte) error, args ...string) error {
	return s.stream(ctx, query, nil, visit, args)
}

// locate selects some columns as text, and visits each row with its place in the table.
func (s *session) locate(ctx context.Context, table *relation, columns []string, from string, visit func([][]byte, rowLocation) error) error {
	n, partitioned := len(columns), table.Kind == partitionedTable
	columns, formats := append(columns[:n:n], "ctid"), append(make([]int16, n), binaryFormat)
	if partitioned {
		columns, formats = append(columns, "tableoid"), append(formats, binaryFormat)
	}
	return s.stream(ctx, "SELECT "+strings.Join(columns, ", ")+" FROM "+from, formats, func(row [][]byte) error {
		at := rowLocation{page{block: binary.BigEndian.Uint32(row[n])}, int(binary.BigEndian.Uint16(row[n][4:]))}
		if partitioned {
			at.partition = binary.BigEndian.Uint32(row[n+1])
		}
		return visit(row[:n], at)
	}, nil)
}

const binaryFormat = 1

func (s *session) stream(ctx context.Context, query string, formats []int16, visit func([][]byte) error, args []string) error {
	values := make([][]byte, len(args))
	for i, arg := range args {
		values[i] = []byte(arg)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	rows := s.conn.ExecParams(ctx, query, values, nil, nil, formats)
	for rows.NextRow() {
		if err := visit(rows.Values()); err != nil {
			cancel() // or Close would read all the rows that are left
			_, _ = rows.Close()
			return err
		}
	}
	if _, err := rows.Close(); err != nil {
		return s.explain(ctx, err)
	}
	return nil
}

func (s *session) run(ctx context.Context, statement string, args ...string) error {
	return s.each(ctx, statement, func([][]byte) error { return nil }, args...)
}

// value returns the one cell of a query's answer.
func (s *session) value(ctx context.Context, query string, args ...string) (string, error) {
	var cell string
	err := s.each(ctx, query, func(row [][]byte) error {
		cell = string(row[0])
		return nil
	}, args...)
	return cell, err
}

// try is value for a query that the server may refuse without ending the transaction.
func (s *session) try(ctx context.Context, query string) (cell string, refusal, err error) {
	if err := s.run(ctx, "SAVEPOINT attempt"); err != nil {
		return "", nil, err
	}
	cell, refusal = s.value(ctx, query)
	if refusal != nil && diag.From(refusal) == nil {
		return "", nil, refusal
	}
	if _, err := s.conn.Exec(ctx, "ROLLBACK TO attempt; RELEASE attempt").ReadAll(); err != nil {
		return "", nil, s.explain(ctx, err)
	}
	return cell, refusal, nil
}

// set changes parameters until the transaction ends.
func (s *session) set(ctx context.Context, settings ...catalog.Setting) error {
	for _, setting := range settings {
		if err := s.run(ctx, "SELECT pg_catalog.set_config($1, $2, true)", setting.Name, setting.Value); err != nil {
			return err
		}
	}
	return nil
}

// list reads each row of a query into the fields that bear its columns' names.
func list[Row any](ctx context.Context, s *session, query string, args ...string) ([]*Row, error) {
	var rows []*Row
	err := s.each(ctx, "SELECT pg_catalog.to_json(q) FROM ("+query+") q", func(cells [][]byte) error {
		rows = append(rows, new(Row))
		return json.Unmarshal(cells[0], rows[len(rows)-1])
	}, args...)
	return rows, err
}

// explain tells bad input, which may quote a value, from a failure, which does not.
func (s *session) explain(ctx context.Context, err error) error {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	if !ok || ctx.Err() != nil {
		return ConnectionLost(ctx, s.name, err)
	}
	switch failure.Code[:min(2, len(failure.Code))] {
	case "08", "40", "53", "54", "55", "57", "58", "XX": // the server's trouble, whose wording is its own
		return fmt.Errorf("%s: %s (SQLSTATE %s)", s.name, catalog.Printable(failure.Message), failure.Code)
	default:
		return diag.New(diag.Pos{File: s.name}, "%s", catalog.Printable(failure.Message))
	}
}

// during says what was being done when the server refused a statement, and what
// to do about it. Any other error passes through.
func during(err error, doing, remedy string) error {
	mistakes := diag.From(err)
	if len(mistakes) != 1 || mistakes[0].Remedy != "" {
		return err
	}
	return diag.New(mistakes[0].Pos, "the server refused a query: %s: %s", catalog.Printable(doing), mistakes[0].Cause).Hint("%s", catalog.Printable(remedy))
}
