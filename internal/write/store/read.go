// Package store reads and writes the files of a spec as one whole.
//
// A reader never sees half a write. A writer holds a lock from its reading to
// its commit, and changes the spec, its includes, its tables and its journal all
// together or not at all.
package store

import (
	"context"

	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/write/safefile"
)

// Read is [spec.Load], after undoing any write that was cut short. Otherwise it
// changes nothing, and it never needs permission to.
func Read(ctx context.Context, path string, opts spec.Options) (s *spec.Spec, err error) {
	err = safefile.Read(ctx, func(locate safefile.Locator) error {
		opts.Locate = locate
		s, err = spec.Load(ctx, path, opts)
		return err
	})
	if err != nil {
		return nil, err
	}
	return s, nil
}
