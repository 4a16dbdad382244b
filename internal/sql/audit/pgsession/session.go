// Package pgsession runs statements within one PostgreSQL transaction that is never committed.
//
// Each call runs under a savepoint, so a refusal is an answer like any other and
// frees the locks that it took. Statements go by the extended protocol, which takes
// one at a time: no text can end the transaction by smuggling in a second.
//
// A lost connection is remembered. Every later call is refused at once, and
// [Session.Err] tells why, so a caller asks only before it trusts its results.
package pgsession

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/coverstory/coverstory/internal/sql/postgres"
)

// Options say what a session may do.
type Options struct {
	Writable bool
	// StatementTimeout cuts off each statement. A wait for a lock gets a fifth of it.
	StatementTimeout time.Duration
}

// A Session is one connection and one snapshot. It is not safe for concurrent use.
type Session struct {
	Name string // of the database; safe to show

	ctx     context.Context
	conn    *pgconn.PgConn
	timeout time.Duration
	err     error
	// queued are savepoints and rollbacks, which go with the next statements to save a round trip.
	queued  []string
	notices []string // since the last answer began
}

// Open connects, and begins the transaction. The session ends with ctx.
func Open(ctx context.Context, address string, o Options) (*Session, error) {
	s := &Session{Name: postgres.Name(address), ctx: ctx, timeout: o.StatementTimeout}
	conn, err := postgres.Dial(ctx, address, s.noteNotice)
	if err != nil {
		return nil, err
	}
	s.conn = conn
	begin := "BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY"
	if o.Writable {
		begin = "BEGIN ISOLATION LEVEL REPEATABLE READ, READ WRITE"
	}
	refusal := s.send([]string{
		begin,
		fmt.Sprintf("SET LOCAL statement_timeout = %d", max(1, o.StatementTimeout.Milliseconds())),
		fmt.Sprintf("SET LOCAL lock_timeout = %d", max(1, o.StatementTimeout.Milliseconds()/5)),
		"SET LOCAL idle_in_transaction_session_timeout = 0",
		"SET LOCAL row_security = on",
		"SET LOCAL standard_conforming_strings = on",
		"SET LOCAL quote_all_identifiers = off",
		"SET LOCAL DateStyle = ISO",
		"SET LOCAL extra_float_digits = 3",
		"SET LOCAL client_min_messages = notice",
		"SET LOCAL synchronize_seqscans = off",
		"SET LOCAL max_parallel_workers_per_gather = 0",
		"SET LOCAL jit = off",
	}, nil)
	if refusal != nil {
		s.Close()
		return nil, s.Failure("beginning a transaction", refusal)
	}
	return s, nil
}

// noteNotice keeps only the first notices, since a loop can raise any number.
func (s *Session) noteNotice(_ *pgconn.PgConn, n *pgconn.Notice) {
	const most = 1000
	if len(s.notices) < most {
		s.notices = append(s.notices, strings.TrimSpace(n.Message+" "+n.Detail+" "+n.Hint))
	}
}

// Close drops the connection, which rolls back all that was done.
func (s *Session) Close() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = s.conn.Close(ctx) // the server rolls back however the connection ends
}

// Err returns why the connection is of no more use, or nil.
func (s *Session) Err() error { return s.err }

// Failure is the error of a caller who cannot go on after a refusal.
func (s *Session) Failure(doing string, r *Refusal) error {
	if s.err != nil {
		return s.err
	}
	return fmt.Errorf("%s: %s: %s (SQLSTATE %s)", s.Name, doing, r.Message, r.Code)
}

// Superuser reports whether the login is one.
func (s *Session) Superuser() bool { return s.conn.ParameterStatus("is_superuser") == "on" }

// An Answer is what came of some statements.
type Answer struct {
	Fields   []Field // of the last statement that returns rows
	Rows     [][]Value
	Affected int      // rows, by the last INSERT, UPDATE or DELETE
	Notices  []string // and warnings, even if a statement was refused
	Refusal  *Refusal
}

// A Field is one column of an answer. Table and Number say which stored column it
// shows, and are 0 for one that is computed.
type Field struct {
	Table  uint32
	Number int
}

// First returns the first cell, or null.
func (a Answer) First() Value {
	if len(a.Rows) == 0 || len(a.Rows[0]) == 0 {
		return Value{}
	}
	return a.Rows[0][0]
}

// Holds reports whether the first cell is true.
func (a Answer) Holds() bool { return a.First().Text == "t" }

const (
	savepoint  = "SAVEPOINT audit"
	release    = "RELEASE audit"
	rollbackTo = "ROLLBACK TO audit"
)

// Try runs some statements until one is refused, and undoes them all.
func (s *Session) Try(statements ...string) Answer { return s.answer(statements, rollbackTo, release) }

// Keep is Try, but what the statements did stays unless one is refused.
func (s *Session) Keep(statements ...string) Answer { return s.answer(statements, release) }

func (s *Session) answer(statements []string, ending ...string) Answer {
	var a Answer
	s.notices = nil
	a.Refusal = s.guarded(statements, ending, func(rows *pgconn.ResultReader) {
		if described := rows.FieldDescriptions(); len(described) > 0 {
			a.Fields, a.Rows = nil, nil
			for _, f := range described {
				a.Fields = append(a.Fields, Field{f.TableOID, int(f.TableAttributeNumber)})
			}
		}
		for rows.NextRow() {
			row := make([]Value, len(rows.Values()))
			for i, cell := range rows.Values() {
				row[i] = Value{string(cell), cell != nil}
			}
			a.Rows = append(a.Rows, row)
		}
		if tag, _ := rows.Close(); tag.Insert() || tag.Update() || tag.Delete() { // an error ends the batch, which reports it
			a.Affected = int(tag.RowsAffected())
		}
	})
	if a.Refusal != nil {
		a = Answer{Refusal: a.Refusal}
	}
	a.Notices = s.notices
	return a
}

// Stream is Try for a long answer, which is that of the last statement. The cells are
// valid only during the visit, and a null is nil.
func (s *Session) Stream(visit func(cells [][]byte), statements ...string) *Refusal {
	place := 0
	return s.guarded(statements, []string{rollbackTo, release}, func(rows *pgconn.ResultReader) {
		place++
		for place == len(statements) && rows.NextRow() {
			visit(rows.Values())
		}
	})
}

// Within runs work, and then undoes whatever it kept.
func (s *Session) Within(work func()) {
	s.queued = append(s.queued, savepoint)
	work()
	s.queued = append(s.queued, rollbackTo, release)
}

// guarded reads the results of some statements, in order.
func (s *Session) guarded(statements, ending []string, read func(*pgconn.ResultReader)) *Refusal {
	opening, done := append(s.queued, savepoint), 0
	s.queued = nil
	refusal := s.send(slices.Concat(opening, statements, ending), func(rows *pgconn.ResultReader) {
		done++
		if done > len(opening) {
			read(rows)
		}
	})
	if refusal != nil && done < len(opening) { // the state of the transaction is no longer known
		s.err = s.Failure("going back to a savepoint", refusal)
	} else if refusal != nil {
		s.queued = []string{rollbackTo, release}
	}
	return refusal
}

// send runs statements in one round trip.
func (s *Session) send(statements []string, read func(*pgconn.ResultReader)) *Refusal {
	lost := &Refusal{Code: connectionFailure, Message: "the connection was lost"}
	if s.err != nil {
		return lost
	}
	var batch pgconn.Batch
	for _, statement := range statements {
		batch.ExecParams(statement, nil, nil, nil, nil)
	}
	// A function can catch the server's own timeout and go on.
	ctx, cancel := context.WithTimeoutCause(s.ctx, 3*s.timeout+10*time.Second,
		fmt.Errorf("%s: a statement went on long after it was cut off", s.Name))
	defer cancel()
	results := s.conn.ExecBatch(ctx, &batch)
	for results.NextResult() {
		if read != nil {
			read(results.ResultReader())
		}
		_, _ = results.ResultReader().Close() // results.Close gives the same error
	}
	err := results.Close()
	if err == nil {
		return nil
	}
	if refused, ok := errors.AsType[*pgconn.PgError](err); ok && !s.conn.IsClosed() {
		return &Refusal{Code: refused.Code, Message: refused.Message, Detail: refused.Detail, Hint: refused.Hint, Constraint: refused.ConstraintName, Where: refused.Where}
	}
	s.err = postgres.ConnectionLost(ctx, s.Name, err)
	return lost
}
