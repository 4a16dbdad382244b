package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
	"github.com/coverstory/coverstory/internal/write/safefile"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

// A Store is a spec that is open for one write.
type Store struct {
	Spec *spec.Spec

	path string
	opts spec.Options
	lock *safefile.Lock
}

// Open reads a spec, and keeps other writers from its files until Close. It waits
// for as long as another has them.
func Open(ctx context.Context, path string, opts spec.Options) (*Store, error) {
	// Reading first tells which folders to lock, and that they may be touched.
	read, err := Read(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	s := &Store{Spec: read, path: path, opts: opts}
	for {
		locked, err := s.takeLock(ctx)
		if locked {
			return s, nil
		}
		if err := errors.Join(err, s.Close()); err != nil {
			return nil, err
		}
	}
}

// takeLock reports whether Spec is now current, and all its files are locked.
func (s *Store) takeLock(ctx context.Context) (bool, error) {
	paths, err := s.paths()
	if err != nil {
		return false, err
	}
	s.lock, err = safefile.Acquire(ctx, paths)
	if err != nil {
		return false, err
	}
	if s.unchanged() == nil {
		return true, nil
	}
	s.Spec, err = spec.Load(ctx, s.path, s.opts)
	if err != nil {
		return false, err
	}
	paths, err = s.paths()
	return err == nil && !slices.ContainsFunc(paths, func(path string) bool { return !s.lock.Covers(path) }), err
}

// paths returns the spec's files and its journal.
func (s *Store) paths() ([]string, error) {
	var paths []string
	for _, f := range s.Spec.Files {
		if info, err := os.Stat(f.Path); err == nil && !info.Mode().IsRegular() {
			return nil, diag.New(diag.Pos{File: f.Name}, "only a regular file can be changed in place").Hint("use -o to write a copy")
		}
		paths = append(paths, f.Path)
	}
	path, err := journalPath(s.path, s.opts)
	return append(paths, path), err
}

func (s *Store) unchanged() error {
	if i := slices.IndexFunc(s.Spec.Files, spec.File.Changed); i >= 0 {
		return fmt.Errorf("%s: %w", s.Spec.Files[i].Name, safefile.ErrChanged)
	}
	return nil
}

// Close lets other writers in.
func (s *Store) Close() error { return s.lock.Close() }

// Commit writes the changes of some new entries, which Spec.DB already holds, into the
// files, and adds the entries to the journal. After an error no file has changed.
func (s *Store) Commit(ctx context.Context, entries []journal.Entry) error {
	return s.commit(ctx, entries, nil)
}

// Accept writes accept entries into the spec, and into Spec.DB. One whose id is
// there already takes that entry's place, and the journal keeps what that one said.
func (s *Store) Accept(ctx context.Context, accepted []model.Acceptance) error {
	var entries []journal.Entry
	if renewals := journal.Renewals(s.Spec.DB.Policy.Accepted, accepted); len(renewals) > 0 {
		entries = []journal.Entry{{Command: journal.Accept, Edits: []journal.Change{}, Changes: []journal.Change{}, Renewals: renewals}}
	}
	list := slices.Clone(s.Spec.DB.Policy.Accepted)
	places := map[string][]int{}
	for i, a := range list {
		places[a.ID] = append(places[a.ID], i)
	}
	for _, a := range accepted {
		if places[a.ID] == nil {
			list = append(list, a)
		}
		for _, i := range places[a.ID] {
			list[i] = a
		}
	}
	s.Spec.DB.Policy.Accepted = list
	return s.commit(ctx, entries, accepted)
}

func (s *Store) commit(ctx context.Context, entries []journal.Entry, accepted []model.Acceptance) error {
	files, err := s.edit(ctx, entries, accepted)
	// A change by hand explains any other failure.
	if changed := s.unchanged(); changed != nil {
		return fmt.Errorf("nothing was written: %w", changed)
	}
	if err != nil {
		return err
	}
	files = slices.DeleteFunc(files, func(f safefile.File) bool { return bytes.Equal(f.Old, f.New) })
	if len(entries) > 0 {
		file, err := readJournal(s.path, s.opts, inPlace)
		if err != nil {
			return err
		}
		file.New, err = journal.Append(filepath.ToSlash(file.Path), file.Old, entries, time.Now())
		if err != nil {
			return err
		}
		files = append(files, file)
	}
	return s.lock.Replace(ctx, files, func(staged safefile.Locator) error { return s.verify(ctx, staged) })
}

// edit returns the old and new contents of the spec's files. The tables take what they
// can hold, and the YAML takes the rest. The rows that leave the tables go into the entries.
func (s *Store) edit(ctx context.Context, entries []journal.Entry, accepted []model.Acceptance) ([]safefile.File, error) {
	steps := journal.Steps(entries)
	if len(steps)+len(accepted) == 0 {
		return nil, nil
	}
	var texts, tables []safefile.File
	var yaml []specedit.File
	var csv []table.File
	for _, f := range s.Spec.Files {
		old, err := os.ReadFile(f.Path)
		if err != nil {
			return nil, err
		}
		file := safefile.File{Path: f.Path, Old: old}
		if !f.IsTable {
			texts, yaml = append(texts, file), append(yaml, specedit.File{Name: f.Name, Content: old})
			continue
		}
		sources := slices.DeleteFunc(slices.Clone(s.Spec.Tables), func(source table.Source) bool { return source.Path != f.Path })
		tables, csv = append(tables, file), append(csv, table.File{Name: s.nameInJournal(f.Path), Content: old, Sources: sources})
	}
	rewritten, err := table.Rewrite(ctx, s.Spec.DB, csv, steps, s.opts.Limits)
	if err != nil {
		return nil, err
	}
	journal.SaveRows(entries, rewritten.Taken)
	changes := specedit.Changes{Accept: accepted}
	for _, edit := range rewritten.Left {
		if edit.Remove {
			changes.Drop = append(changes.Drop, edit)
		} else {
			changes.Put = append(changes.Put, edit.Item)
		}
	}
	contents, err := specedit.Splice(ctx, s.Spec.DB, yaml, changes, s.opts.Limits)
	if err != nil {
		return nil, err
	}
	files := append(texts, tables...)
	for i, content := range append(contents, rewritten.Contents...) {
		files[i].New = content
	}
	return files, nil
}
