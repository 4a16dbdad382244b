package main

import (
	"context"
	"errors"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/internal/write/store"
)

// A target is a whole database, and the reader that a command answers to.
type target struct {
	path    string
	spec    *spec.Spec
	as      model.Label  // of --as, or the top
	partial bool         // as is below the top
	store   *store.Store // holds the write lock; nil without --write
}

// load reads the spec that a command names.
func (s *session) load(ctx context.Context, path string) (*target, error) {
	t, err := s.loadBelow(ctx, path, filepath.Dir(path))
	if err == nil {
		s.warnOfGuesses(t)
	}
	return t, err
}

// loadBelow reads a spec that was found in a folder.
func (s *session) loadBelow(ctx context.Context, path, folder string) (*target, error) {
	if err := s.prepare(); err != nil {
		return nil, err
	}
	defer s.stats.Time(stats.Read)()
	loaded, err := store.Read(ctx, path, s.specOptions(folder))
	if err != nil {
		return nil, s.concealIfAs(err, path)
	}
	return s.target(path, loaded)
}

// target finds the level of --as in a spec's lattice.
func (s *session) target(path string, loaded *spec.Spec) (*target, error) {
	lattice := loaded.DB.Lattice
	t := &target{path: path, spec: loaded, as: lattice.Top()}
	if s.as == "" {
		return t, nil
	}
	var err error
	t.as, err = lattice.Parse(s.as)
	if unknown, ok := errors.AsType[*model.LabelError](err); ok {
		return nil, unknownLevel(path, unknown)
	}
	t.partial = t.as != lattice.Top()
	return t, err
}

// conceal is [result.Conceal], if the reader is below the top.
func (t *target) conceal(err error, path string) error {
	if !t.partial {
		return err
	}
	return result.Conceal(err, path)
}

// concealIfAs is conceal for a spec that could not be read. Its lattice is not known,
// so any --as may be below the top.
func (s *session) concealIfAs(err error, path string) error {
	if s.as == "" {
		return err
	}
	return result.Conceal(err, path)
}

func unknownLevel(path string, e *model.LabelError) error {
	mistake := diag.New(diag.Pos{File: path}, "--as names the "+e.What+" %s, which is not declared", model.Quote(e.Word))
	if near, ok := diag.Nearest(e.Word, e.Known); ok {
		return mistake.Hint("did you mean %s?", near)
	}
	if len(e.Known) == 0 {
		return mistake.Hint("there is no " + e.What + " to name")
	}
	return mistake.Hint("use one of: %s", strings.Join(e.Known, ", "))
}

// prepare makes what the engines of a command share. Only the first call does any work.
func (s *session) prepare() error {
	s.prepared.Do(func() {
		s.unprepared = engine.Available(s.solver)
		if s.unprepared != nil {
			return
		}
		s.options = engine.Options{SolverOnly: s.solverOnly, Limits: s.limits, Stats: s.stats, Solvers: engine.NewPool(s.solver)}
		s.atEnd(func() { _ = s.options.Solvers.Close() }) // every answer is in by then
	})
	return s.unprepared
}

// engine returns an engine that sees what the reader does. Its user closes it.
func (s *session) engine(t *target) *engine.Engine {
	options := s.options
	options.As = t.as
	return engine.New(t.spec.DB, options)
}

// specOptions says how to read the files of a spec in a folder.
func (s *session) specOptions(folder string) spec.Options {
	return spec.Options{Limits: s.limits, Root: spec.RootOf(folder), AllowOutside: s.allowOutside}
}

// open reads a spec, and returns the reader's engine on it, which lasts until the command ends.
func (s *session) open(ctx context.Context, path string) (*engine.Engine, error) {
	t, err := s.load(ctx, path)
	if err != nil {
		return nil, err
	}
	e := s.engine(t)
	s.atEnd(func() { _ = e.Close() }) // every answer is in by then
	return e, nil
}

// asksEngine makes cmd a command that opens the spec in its first argument, asks the reader's
// engine one question, and writes the answer. It adds --as and --format.
func asksEngine[T any](s *session, cmd *cobra.Command, ask func(context.Context, *engine.Engine, []string) (T, error), text func(*report.Printer, T)) {
	s.asFlag(cmd)
	s.formatFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		e, err := s.open(ctx, args[0])
		if err != nil {
			return err
		}
		value, err := ask(ctx, e, args)
		if err != nil {
			return err
		}
		return answer(s, value, func(p *report.Printer) { text(p, value) })
	})
}
