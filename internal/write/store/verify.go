package store

import (
	"context"
	"errors"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/safefile"
)

// errReadBack quotes nothing, since the error from reading the new files could quote a secret.
var errReadBack = errors.New("the edited files would not read back as the database that was checked; use -o to write a copy")

// verify checks that the new files, read as the next command will read them, hold
// exactly the database in memory. The two share a schema, so that items compare.
func (s *Store) verify(ctx context.Context, staged safefile.Locator) error {
	written, opts := model.NewDatabase(s.Spec.DB.Schema), s.opts
	opts.Locate = staged
	err := spec.LoadRules(ctx, s.path, written, opts)
	if diag.From(err) != nil {
		err = errReadBack
	} else if err == nil {
		err = compare(ctx, written, s.Spec.DB)
	}
	if changed := s.unchanged(); changed != nil {
		return changed
	}
	return err
}

// compare fails unless two databases of one schema hold the same items and accept entries.
func compare(ctx context.Context, got, want *model.Database) error {
	balance := 0
	for item := range want.Items() {
		balance++
		if balance%4096 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if found, ok := got.Lookup(item); !ok || found.Follow != item.Follow {
			return errReadBack
		}
	}
	for range got.Items() {
		balance--
	}
	accepted := map[model.Acceptance]int{}
	for sign, db := range map[int]*model.Database{1: got, -1: want} {
		for _, a := range db.Policy.Accepted {
			a.Origin, a.Until = model.Origin{}, a.Until.UTC()
			accepted[a] += sign
			if accepted[a] == 0 {
				delete(accepted, a)
			}
		}
	}
	if balance != 0 || len(accepted) > 0 {
		return errReadBack
	}
	return nil
}
