// Package save runs a command that changes a database, and puts the result where
// --write or -o says.
//
// The answer always comes from the reader's view. The files of a spec hold every level,
// so a write in place below the top runs the command once more, on the whole database.
package save

import (
	"context"
	"errors"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/write/journal"
	"github.com/coverstory/coverstory/internal/write/specedit"
	"github.com/coverstory/coverstory/internal/write/store"
)

// A Job is a database, its reader, and where the result of one command goes.
type Job struct {
	Path    string // of the spec
	DB      *model.Database
	Options engine.Options // As is the reader's level
	Store   *store.Store   // if set, the result is written in place
	Out     string         // if set, the result is written to this file

	// Guard runs write, which changes the file at path wholly or not at all.
	Guard func(ctx context.Context, path string, write func() error) error

	// These are set by the command.
	Saved  string // the file that holds the result, if any
	Edited bool   // the command edited the reader's view
}

// An outcome is what a command did to the database of an engine.
type outcome struct {
	secure  bool                   // as the command is about to report
	entries func() []journal.Entry // called only for a write in place
}

func (j *Job) partial() bool { return j.Options.As != j.DB.Lattice.Top() }

// run calls work on the reader's view, saves the result, and returns work's answer. If
// work must also run on the whole database, that second answer is dropped.
func run[R any](ctx context.Context, j *Job, work func(e *engine.Engine, forReader bool) (R, outcome, error)) (R, error) {
	e := engine.New(j.DB, j.Options)
	defer e.Close()
	answer, done, err := work(e, true)
	if err != nil {
		return answer, err
	}
	j.Edited = len(e.Edits()) > 0
	if j.Store == nil || !j.partial() {
		return answer, j.save(ctx, e, done)
	}
	options := j.Options
	options.As, options.Stats = model.NoLabel, nil // the counts would tell of hidden items
	whole := engine.New(j.DB, options)
	defer whole.Close()
	_, done, err = work(whole, false)
	if err == nil {
		err = j.save(ctx, whole, done)
	}
	return answer, result.Conceal(err, j.Path)
}

// save checks the database of e afresh and writes it, if the job asks for that.
func (j *Job) save(ctx context.Context, e *engine.Engine, done outcome) error {
	if j.Store == nil && j.Out == "" {
		return nil
	}
	secure, err := e.Secure(ctx)
	if err != nil {
		return err
	}
	if secure != done.secure {
		return errors.New("a fresh check disagrees with the result, so nothing was written; please report this bug")
	}
	if j.Store != nil {
		j.Saved = j.Path
		return j.Guard(ctx, j.Path, func() error { return j.Store.Commit(ctx, done.entries()) })
	}
	db := e.DB()
	if j.partial() {
		db = specedit.WithoutAccept(db)
	}
	j.Saved = j.Out
	return j.Guard(ctx, j.Out, func() error { return store.WriteOut(ctx, j.Out, db) })
}
