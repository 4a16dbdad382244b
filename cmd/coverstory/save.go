package main

import (
	"context"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/internal/write/save"
	"github.com/coverstory/coverstory/internal/write/store"
)

// A saver holds the flags that say where the result of a command goes.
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

// job says where the result of a command on a target goes.
func (v *saver) job(t *target) *save.Job {
	options := v.s.options
	options.As = t.as
	return &save.Job{Path: t.path, DB: t.spec.DB, Options: options, Store: t.store, Out: v.out, Guard: v.s.writeFiles}
}

// answerJob writes the answer of a job and what became of its edits, and gives the verdict.
func answerJob[T any](s *session, job *save.Job, value T, passes bool, text func(*report.Printer)) error {
	saved := report.Saved{Path: job.Saved, Edited: job.Edited}
	if lattice := job.DB.Lattice; job.Options.As != lattice.Top() {
		saved.View = lattice.Text(job.Options.As)
	}
	if err := answer(s, value, func(p *report.Printer) { text(p); p.Saved(saved) }); err != nil {
		return err
	}
	return findingUnless(passes)
}
