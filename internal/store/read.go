// Package store reads and writes the files of a spec as one whole.
//
// A reader never sees half a write. A writer holds a lock from its reading to
// its commit, and changes the spec, its includes, its tables and its journal all
// together or not at all.
package store

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/coverstory/coverstory/internal/safefile"
	"github.com/coverstory/coverstory/internal/spec"
)

// Read is [spec.Load], after undoing any write that was cut short. Otherwise it
// changes nothing, and it never needs permission to.
func Read(ctx context.Context, path string, opts spec.Options) (s *spec.Spec, err error) {
	err = safefile.Read(ctx, func(locate safefile.Locator) error {
		s, err = load(ctx, path, opts, locate)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}

// load is one attempt to read a spec.
func load(ctx context.Context, path string, opts spec.Options, locate safefile.Locator) (*spec.Spec, error) {
	locate(filepath.Clean(path))
	s, err := spec.Load(ctx, path, opts)
	if err != nil {
		return nil, err
	}
	halfWritten := false
	for _, f := range s.Files {
		halfWritten = locate(f.Path) != f.Path || halfWritten
	}
	// The other files were known only once they had been read.
	if slices.ContainsFunc(s.Files[1:], spec.File.Changed) {
		return nil, safefile.ErrChanged
	}
	if halfWritten {
		s.DB, err = reload(ctx, s, opts.Limits, locate)
	}
	return s, err
}
