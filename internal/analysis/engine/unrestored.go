package engine

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// Unrestored returns a check of the database if it has a fault that the outlook of some
// transactions may leave out: one at a level that none of them restored. Otherwise it is nil.
func (e *Engine) Unrestored(ctx context.Context, applied *result.Apply) (*result.Check, error) {
	lattice := e.db.Lattice
	floors := map[string]bool{}
	for _, t := range applied.Transactions {
		if t.Accepted {
			floors[t.Level] = true
		}
	}
	if applied.Secure || floors[lattice.Text(lattice.Bottom())] {
		return nil, nil
	}
	checked, err := e.Check(ctx, CheckOptions{Max: 1})
	if err != nil {
		return nil, err
	}
	restored := func(g result.Group) bool {
		level, _ := lattice.Parse(g.Level) // the engine wrote both texts
		for text := range floors {
			if floor, _ := lattice.Parse(text); lattice.Leq(floor, level) {
				return true
			}
		}
		return false
	}
	if len(slices.DeleteFunc(slices.Clone(checked.Groups), restored)) == 0 {
		return nil, nil
	}
	return checked, nil
}
