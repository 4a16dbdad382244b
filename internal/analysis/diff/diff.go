// Package diff says what a change to a spec does for each of its readers.
//
// Two databases go in, each with its check. They need share no lattice, schema or
// dictionary: clearances, relations and columns are matched by name, and values by
// their text. Out come the facts whose truth differs, each at the lowest clearances
// where it does, the declarations that differ, and the findings that came or went.
package diff

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Side is one version of a spec.
type Side struct {
	DB    *model.Database // the view at Check.Level
	Check *result.Check   // with every violation listed
}

// Options say how much of a difference is told.
type Options struct {
	Max    int // the most entries in a list of facts or findings; 0 for all
	Redact bool
	Limits limit.Set
}

// Compare returns what changes from one version to the next.
func Compare(ctx context.Context, before, after Side, opts Options) (*result.Diff, error) {
	d := &result.Diff{
		Old: before.Check.Spec, New: after.Check.Spec, Redacted: opts.Redact,
		Truncated: before.Check.Truncated || after.Check.Truncated,
	}
	c := newComparison(before, after, opts)
	if err := c.facts(ctx, d); err != nil {
		return nil, err
	}
	declarations, err := c.declarations(ctx)
	if err != nil {
		return nil, err
	}
	d.Declarations = declarations
	c.findings(d)
	return d, nil
}

// A comparison looks at the two versions both ways round.
type comparison struct {
	before, after Side
	// gains finds where the later version holds what the earlier does not, and losses the reverse.
	gains, losses *latticeMap
	opts          Options
}

func newComparison(before, after Side, opts Options) *comparison {
	return &comparison{before, after, newLatticeMap(before, after, opts.Limits), newLatticeMap(after, before, opts.Limits), opts}
}

func first[T any](list []T, most int) []T {
	if most > 0 && len(list) > most {
		return list[:most]
	}
	return list
}
