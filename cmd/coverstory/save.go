package main

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/internal/write/journal"
	"github.com/coverstory/coverstory/internal/write/specedit"
	"github.com/coverstory/coverstory/internal/write/store"
)

// A saver puts the result of a command where --write or -o says.
type saver struct {
	s     *session
	cmd   *cobra.Command
	write bool
	out   string
}

// saveFlags adds --write and -o.
func (s *session) saveFlags(cmd *cobra.Command) *saver {
	v := &saver{s: s, cmd: cmd}
	cmd.Flags().BoolVar(&v.write, "write", false, "change the spec and its CSV files in place, and keep a journal")
	cmd.Flags().StringVarP(&v.out, "output", "o", "", "write the result to `FILE`, as one self-contained spec")
	complete(cmd, "output", yamlFiles)
	return v
}

// checkOutput refuses a value of -o that is no file to replace.
func (s *session) checkOutput(cmd *cobra.Command, out string) error {
	switch {
	case out == "" && cmd.Flags().Changed("output"), out == "-":
		return usagef("-o needs the name of a file")
	case s.stdout.goesTo(out), s.stderr.goesTo(out):
		return usagef("-o %s would replace the file that takes this command's report; name another", out)
	}
	return nil
}

// load reads a spec. With --write, it holds the lock until the command ends.
func (v *saver) load(ctx context.Context, path string) (*target, error) {
	s := v.s
	switch {
	case v.write && v.cmd.Flags().Changed("output"):
		return nil, usagef("give --write or -o, not both")
	case !v.write:
		if err := s.checkOutput(v.cmd, v.out); err != nil {
			return nil, err
		}
		t, err := s.load(ctx, path)
		if err != nil {
			return nil, err
		}
		return t, spares(v.out, t.files()...)
	}
	if err := s.prepare(); err != nil {
		return nil, err
	}
	defer s.stats.Time(stats.Read)()
	locked, err := store.Open(ctx, path, s.specOptions(filepath.Dir(path)))
	if err != nil {
		return nil, s.concealIfAs(err, path)
	}
	s.atEnd(func() { _ = locked.Close() }) // the lock ends with the process in any case
	t, err := s.target(path, locked.Spec)
	if err != nil {
		return nil, err
	}
	s.warnOfGuesses(t)
	t.store = locked
	return t, nil
}

// files lists the spec, what it names, and its journal.
func (t *target) files() []string {
	paths := []string{t.path, store.JournalOf(t.path)}
	for _, file := range t.spec.Files {
		paths = append(paths, file.Path)
	}
	return paths
}

// spares refuses an -o that would replace one of the command's inputs. That would lose
// its comments and, under --as, all that is hidden.
func spares(out string, inputs ...string) error {
	target, err := os.Stat(out)
	if err != nil {
		return nil // there is no such file yet, or the write will fail too
	}
	for _, path := range inputs {
		if in, err := os.Stat(path); err == nil && os.SameFile(in, target) {
			return usagef("-o %s would replace a file that this command reads; name another", out)
		}
	}
	return nil
}

// An outcome is what a command did to the database of an engine.
type outcome struct {
	secure  bool            // as the command is about to report
	entries []journal.Entry // for --write
}

// changed returns the outcome of a command that made some changes.
func (v *saver) changed(e *engine.Engine, command journal.Command, changes []result.Change, secure bool) outcome {
	done := outcome{secure: secure}
	if v.write {
		done.entries = journal.FromChanges(e.DB(), command, changes)
	}
	return done
}

// mend runs work on the reader's view, saves the result, and returns work's answer. With
// --write below the top, work runs once more, on the whole database, for the files.
func mend[R any](ctx context.Context, v *saver, t *target, work func(*engine.Engine) (R, outcome, error)) (R, report.Saved, error) {
	e := v.s.engine(t)
	defer e.Close()
	answer, done, err := work(e)
	if err != nil {
		return answer, report.Saved{}, err
	}
	saved := report.Saved{Edited: len(e.Edits()) > 0}
	if t.partial {
		saved.View = t.spec.DB.Lattice.Text(t.as)
	}
	if v.write && t.partial {
		whole := v.s.wholeEngine(t)
		defer whole.Close()
		if _, done, err = work(whole); err == nil {
			saved.Path, err = v.save(ctx, t, whole, done)
		}
		return answer, saved, conceal(err, t.path)
	}
	saved.Path, err = v.save(ctx, t, e, done)
	return answer, saved, err
}

// mostViolations is how many violations undo and decide list in JSON.
const mostViolations = 1000

// amend is [mend] for undo and decide. It checks the result, reports, and gives the verdict.
func (s *session) amend(ctx context.Context, save *saver, t *target, work func(*engine.Engine) (*result.Repair, outcome, error)) error {
	amended, saved, err := mend(ctx, save, t, func(e *engine.Engine) (*result.Amendment, outcome, error) {
		repair, done, err := work(e)
		if err != nil {
			return nil, done, err
		}
		checked, err := e.Check(ctx, engine.CheckOptions{Max: mostViolations})
		if err != nil {
			return nil, done, err
		}
		return result.NewAmendment(*repair, checked), done, nil
	})
	if err != nil {
		return err
	}
	if err := answer(s, amended, func(p *report.Printer) { p.Amendment(amended); p.Saved(saved) }); err != nil {
		return err
	}
	return findingUnless(amended.Secure)
}

// save checks the database of e afresh and writes it, if a flag asks for that. It returns
// the file that holds the result. For --write, e must be on the whole database.
func (v *saver) save(ctx context.Context, t *target, e *engine.Engine, done outcome) (string, error) {
	if !v.write && v.out == "" {
		return "", nil
	}
	secure, err := e.Secure(ctx)
	if err != nil {
		return "", err
	}
	if secure != done.secure {
		return "", errors.New("a fresh check disagrees with the result, so nothing was written; please report this bug")
	}
	if v.write {
		return t.path, v.s.writeFiles(ctx, t.path, func() error { return t.store.Commit(ctx, done.entries) })
	}
	db := e.DB()
	if t.partial {
		db = specedit.WithoutAccept(db)
	}
	return v.out, v.s.writeFiles(ctx, v.out, func() error { return store.WriteOut(ctx, v.out, db) })
}
