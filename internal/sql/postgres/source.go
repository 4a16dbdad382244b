package postgres

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/coverstory/coverstory/internal/sql/catalog"
)

// A Source is an open database, within one snapshot.
type Source struct {
	session  *session
	config   *pgconn.Config
	excluded func(table string) bool
	readers  []catalog.Reader
	tables   map[*catalog.Table]*relation
}

// Open connects. Tables for which excluded is true are left unread.
func Open(ctx context.Context, address string, excluded func(table string) bool, readers []catalog.Reader) (*Source, error) {
	config, err := parse(address)
	if err != nil {
		return nil, err
	}
	main, err := connect(ctx, config)
	if err != nil {
		return nil, err
	}
	if err := main.prepare(ctx); err != nil {
		return nil, errors.Join(err, main.close())
	}
	return &Source{session: main, config: config, excluded: excluded, readers: readers, tables: map[*catalog.Table]*relation{}}, nil
}

const oldestVersion = 13

// prepare fixes the settings that decide which rows come, in what order and form.
func (s *session) prepare(ctx context.Context) error {
	var version int
	if _, err := fmt.Sscanf(s.conn.ParameterStatus("server_version"), "%d", &version); err == nil && version < oldestVersion {
		return fmt.Errorf("%s: the server is PostgreSQL %d, and coverstory needs %d or later", s.name, version, oldestVersion)
	}
	return s.set(ctx,
		// With this off, a query that a policy would filter fails instead.
		catalog.Setting{Name: "row_security", Value: "off"},
		catalog.Setting{Name: "DateStyle", Value: "ISO, YMD"},
		catalog.Setting{Name: "IntervalStyle", Value: "postgres"},
		catalog.Setting{Name: "TimeZone", Value: "UTC"},
		catalog.Setting{Name: "extra_float_digits", Value: "3"},
		catalog.Setting{Name: "bytea_output", Value: "hex"},
		catalog.Setting{Name: "standard_conforming_strings", Value: "on"},
		catalog.Setting{Name: "quote_all_identifiers", Value: "off"},
		catalog.Setting{Name: "synchronize_seqscans", Value: "off"},
		catalog.Setting{Name: "max_parallel_workers_per_gather", Value: "0"},
		catalog.Setting{Name: "idle_in_transaction_session_timeout", Value: "0"},
		catalog.Setting{Name: "jit", Value: "off"},
	)
}

// Close ends the snapshot.
func (s *Source) Close() error { return s.session.close() }

// CheckLabel tries the SQL where nothing may stand that merges or multiplies rows.
func (s *Source) CheckLabel(ctx context.Context, t *catalog.Table, label string) error {
	_, refusal, err := s.session.try(ctx, "SELECT 1 FROM "+s.tables[t].ownRows()+" WHERE ("+label+"\n)::pg_catalog.text IS NULL LIMIT 0")
	if err != nil {
		return err
	}
	return during(refusal, "the --label of "+t.Name, "give an SQL expression over the table's columns, with labels in single quotes")
}

// Scan visits each row of a table.
func (s *Source) Scan(ctx context.Context, t *catalog.Table, label string, visit func(*catalog.Row) error) error {
	r, n := s.tables[t], len(t.Columns)
	var selected []string
	for _, c := range t.Columns {
		selected = append(selected, c.SQL)
	}
	if label != "" {
		selected = append(selected, "("+label+"\n)::pg_catalog.text")
	}
	row := &catalog.Row{Cells: make([]catalog.Cell, n)}
	pass := func(values [][]byte) error {
		for i, c := range t.Columns {
			row.Cells[i] = cellOf(c.Type, values[i])
		}
		if label != "" {
			row.Label = cellOf(catalog.Text, values[n])
		}
		return visit(row)
	}
	var err error
	if r.visibility.byRow() {
		err = s.session.locate(ctx, r, selected, r.ownRows(), func(values [][]byte, at rowLocation) error {
			row.Audience = int(*r.visibility.audienceAt(at))
			return pass(values)
		})
	} else {
		err = s.session.each(ctx, "SELECT "+strings.Join(selected, ", ")+" FROM "+r.ownRows(), pass)
	}
	return during(err, "reading "+t.Name, "mend its --label, or leave the table out with --exclude")
}

var trueText, falseText = []byte("true"), []byte("false")

func cellOf(t catalog.Type, text []byte) catalog.Cell {
	if text == nil {
		return catalog.Cell{Class: catalog.Null}
	}
	switch t {
	case catalog.Int:
		return catalog.Cell{Class: catalog.Integer, Text: text}
	case catalog.Decimal, catalog.Double, catalog.Single:
		return numberCell(t, text)
	case catalog.Bool:
		if text[0] == 't' {
			return catalog.Cell{Class: catalog.Boolean, Text: trueText}
		}
		return catalog.Cell{Class: catalog.Boolean, Text: falseText}
	case catalog.Timestamp:
		return catalog.Cell{Class: catalog.String, Text: bytes.TrimSuffix(text, []byte("+00"))}
	case catalog.Bytes:
		return catalog.Cell{Class: catalog.Binary, Text: text}
	default:
		return catalog.Cell{Class: catalog.String, Text: text}
	}
}

func numberCell(t catalog.Type, text []byte) catalog.Cell {
	switch last := text[len(text)-1]; {
	case last < '0' || last > '9': // NaN or Infinity
		return catalog.Cell{Class: catalog.String, Text: text}
	case t != catalog.Decimal:
		return catalog.Cell{Class: catalog.Float, Text: text}
	case last == '0' && bytes.IndexByte(text, '.') >= 0:
		text = bytes.TrimSuffix(bytes.TrimRight(text, "0"), []byte("."))
	}
	return catalog.Cell{Class: catalog.Fraction, Text: text}
}
