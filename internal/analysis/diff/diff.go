// Package diff says what a change to a spec does for each of its readers.
//
// Two databases go in, each with its check. They need share no lattice, schema or
// dictionary: clearances, relations and columns are matched by name, and values by
// their text. Out come the facts whose truth differs, each at the lowest clearances
// where it does, the declarations that differ, the findings that came or went, and each
// way in which the policy is weaker.
package diff

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/imply"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A Side is one version of a spec.
type Side struct {
	DB    *model.Database // the view at Check.Level
	Check *result.Check   // with every violation listed
	// Marked says that the file has the key by which a spec is found in a folder.
	Marked bool
}

// Before returns the version before a new spec: the same declarations, and nothing stored or accepted.
func (s Side) Before() Side {
	db := model.NewDatabase(s.DB.Schema)
	db.Policy = s.DB.Policy
	db.Policy.Accepted = nil
	return Side{DB: db, Check: &result.Check{Level: s.Check.Level, Partial: s.Check.Partial}}
}

func (s Side) place(origin model.Origin) result.Place {
	if s.Check.Partial {
		origin.Line = 0 // it would count hidden lines
	}
	return result.Place{File: s.DB.FileName(origin.File), Line: int(origin.Line)}
}

// Options say how much of a difference is told.
type Options struct {
	Max     int // the most entries in a list of facts or findings; 0 for all
	Redact  bool
	Limits  limit.Set
	Solvers *solve.Pool     // for the constraints and secrets that changed
	Stats   *stats.Recorder // may be nil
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
	d.Weakenings, err = c.weakenings(ctx)
	if err != nil {
		return nil, err
	}
	d.Counts.Weakenings = len(d.Weakenings)
	return d, nil
}

// A comparison looks at the two versions both ways round.
type comparison struct {
	before, after Side
	// gains finds where the later version holds what the earlier does not, and losses the reverse.
	gains, losses *latticeMap
	opts          Options
	prover        imply.Prover // over the later schema
	rules         []earlierRule
	excused       map[string]bool // the later constraints and secrets that have an accepted finding
}

func newComparison(before, after Side, opts Options) *comparison {
	c := &comparison{
		before: before, after: after, opts: opts, excused: map[string]bool{},
		gains: newLatticeMap(before, after, opts.Limits), losses: newLatticeMap(after, before, opts.Limits),
		prover: imply.Prover{Schema: after.DB.Schema, Solvers: opts.Solvers, Limits: opts.Limits, Stats: opts.Stats},
	}
	c.rules = c.earlierRules()
	for _, v := range after.Check.Violations {
		if v.Accepted {
			c.excused[v.About()] = true
		}
	}
	return c
}

func (c *comparison) isPartial() bool { return c.before.Check.Partial || c.after.Check.Partial }

func first[T any](list []T, most int) []T {
	if most > 0 && len(list) > most {
		return list[:most]
	}
	return list
}
