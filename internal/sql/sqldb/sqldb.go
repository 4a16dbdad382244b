// Package sqldb turns a live SQLite or PostgreSQL database into a multilevel one:
// a spec with CSV tables ([Import]), or the same in memory ([Load]).
//
// Each table is read once, and its rows are passed on as text. Only then are
// types settled, since a cell need not fit its column's declaration, and then the
// rules. Whatever does not carry over exactly is told in a [catalog.Note].
package sqldb

import (
	"context"
	"errors"
	"path"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/postgres"
	"github.com/coverstory/coverstory/internal/sql/sqlite"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Options are the flags of the same names, as they were typed.
type Options struct {
	Levels           []string // a chain, lowest first
	Compartments     []string
	Labels           []string // TABLE=SQL
	Roles            []string // LABEL=ROLE
	Settings         []string // LABEL=NAME=VALUE
	Polyinstantiated []string // TABLE or TABLE=COLUMN,...
	Exclude          []string // names of tables, with * and ?
	Limits           limit.Set
}

// IsDatabase reports whether an argument is an SQLite file, or is meant as the
// address of a server.
func IsDatabase(arg string) bool { return postgres.IsAddress(arg) || sqlite.IsFile(arg) }

// Name returns what output calls an argument. It never holds a password.
func Name(arg string) string {
	if postgres.IsAddress(arg) {
		return postgres.Name(arg)
	}
	return arg
}

// A job is one reading of one database.
type job struct {
	options Options
	name    string
	lattice *model.Lattice
	roles   []role
	source  catalog.Source
	catalog *catalog.Catalog
	plans   []*tablePlan
	planFor map[*catalog.Table]*tablePlan
	used    map[string]bool // the patterns of Exclude that match something
	hides   bool            // some row or cover is above the bottom
}

// A sink takes the rows of one table. It keeps no reference to cells.
type sink interface {
	write(cells []catalog.Cell, at *placement) error
	close() error
}

// read sends each table's rows to a sink, and returns a database that holds the
// schema and the rules, but no facts.
func read(ctx context.Context, database string, o Options, newSink func(*job, *tablePlan) (sink, error)) (*job, *model.Database, error) {
	j := &job{options: o, name: Name(database), used: map[string]bool{}}
	if err := j.open(ctx, database); err != nil {
		return nil, nil, err
	}
	defer j.source.Close()
	if err := j.plan(ctx); err != nil {
		return nil, nil, err
	}
	for _, t := range j.plans {
		out, err := newSink(j, t)
		if err != nil {
			return nil, nil, err
		}
		if err := errors.Join(j.scan(ctx, t, out), out.close()); err != nil {
			return nil, nil, err
		}
	}
	j.noteVacuousLabels()
	db := model.NewDatabase(j.schema())
	j.addRules(db)
	return j, db, nil
}

func (j *job) open(ctx context.Context, database string) (err error) {
	if err := j.parseLabels(); err != nil {
		return err
	}
	if !postgres.IsAddress(database) {
		if len(j.roles) > 0 {
			return j.badInput("SQLite has no roles").Hint("give each table's labels with --label 'TABLE=SQL'")
		}
		j.source, err = sqlite.Open(ctx, database, j.excludes)
		return err
	}
	var readers []catalog.Reader
	for _, r := range j.roles {
		readers = append(readers, r.Reader)
	}
	j.source, err = postgres.Open(ctx, database, j.excludes, readers)
	return err
}

func (j *job) excludes(table string) bool {
	excluded := false
	for _, pattern := range j.options.Exclude {
		if matches, _ := path.Match(pattern, table); matches || pattern == table {
			excluded, j.used[pattern] = true, true
		}
	}
	return excluded
}

// badInput is bad input, in the manner of [diag.New].
func (j *job) badInput(cause string, quoted ...string) *diag.Error {
	quoted = slices.Clone(quoted)
	for i, text := range quoted {
		quoted[i] = catalog.Printable(text)
	}
	return diag.New(diag.Pos{File: j.name}, cause, quoted...)
}
