// Package engine wires the stages together: a database and options in, the
// answers of package result out.
//
// Below the top, an engine first cuts the database to the reader's view. Nothing
// hidden can then reach an answer, an error, a limit or a timeout.
package engine

import (
	"context"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A SolverName is a kind of solver.
type SolverName = solve.Name

// The solvers.
const (
	Gini = solve.Gini
	Z3   = solve.Z3
)

// A Pool holds solvers that several engines can share.
type Pool = solve.Pool

// NewPool returns a pool, which starts nothing until it is needed.
func NewPool(name SolverName) *Pool { return solve.NewPool(name) }

// Available says how to install a solver that is missing.
func Available(name SolverName) error { return solve.Available(name) }

// Options say for whom, and how, answers are worked out.
type Options struct {
	As         model.Label // NoLabel for the top
	Solver     SolverName  // unused when Solvers is set
	SolverOnly bool
	Limits     limit.Set
	Stats      *stats.Recorder // may be nil
	Solvers    *Pool           // may be nil
}

// An Engine answers questions on one database, and changes it. It is not safe for
// concurrent use. After an error from a method that changes the database, that may
// be half changed, and must not be written.
type Engine struct {
	db       *model.Database
	at       model.Label
	checker  *check.Checker
	ownsPool bool
	editor   *restore.Editor
}

// New returns an engine. At the top it works on db itself, and below on a copy of
// the view.
func New(db *model.Database, opts Options) *Engine {
	e := &Engine{db: db, at: db.Lattice.Top(), ownsPool: opts.Solvers == nil}
	if opts.As != model.NoLabel && opts.As != e.at {
		e.db, e.at = db.View(opts.As), opts.As
	}
	if e.ownsPool {
		opts.Solvers = NewPool(opts.Solver)
	}
	e.checker = &check.Checker{
		DB: e.db, Ground: ground.New(e.db, opts.Limits), Solvers: opts.Solvers,
		SolverOnly: opts.SolverOnly, Limits: opts.Limits, Stats: opts.Stats,
	}
	e.editor = restore.NewEditor(e.checker, e.at)
	return e
}

// Close ends any solver that the engine started.
func (e *Engine) Close() error {
	if e.ownsPool {
		return e.checker.Solvers.Close()
	}
	return nil
}

// DB returns the database that the engine works on. Change it only through the engine.
func (e *Engine) DB() *model.Database { return e.db }

// Level returns the reader's clearance.
func (e *Engine) Level() model.Label { return e.at }

// Checker returns the engine's checker, for stages that build on it.
func (e *Engine) Checker() *check.Checker { return e.checker }

// partial reports whether the reader sees less than all. Line numbers then stay
// untold, since they count hidden lines.
func (e *Engine) partial() bool { return e.at != e.db.Lattice.Top() }

// Secure checks the whole database afresh.
func (e *Engine) Secure(ctx context.Context) (bool, error) {
	violations, err := e.checker.Violations(ctx)
	if err != nil || len(violations) > 0 {
		return false, err
	}
	return deduce.New(ctx, e.checker, e.checker.Blanks(), e.at).Secure()
}
