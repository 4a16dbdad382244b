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

// A Diff is the answer of diff. Its JSON names are a promise to users.
type Diff struct {
	Old      string `json:"old"`
	New      string `json:"new"`
	Redacted bool   `json:"redacted"`
	// Truncated says that a finding has more lowest levels than were compared.
	Truncated bool   `json:"truncated,omitempty"`
	Counts    Counts `json:"counts"`

	// A fact at a level is in one of these three lists, never two.
	Downgrades []Fact `json:"downgrades"`
	Visible    []Fact `json:"visible"`
	Hidden     []Fact `json:"hidden"`

	Declarations []Declaration      `json:"declarations"`
	NewFindings  []result.Violation `json:"new_findings"`
	GoneFindings []result.Violation `json:"gone_findings"`
}

// Counts are whole, even where the lists are cut.
type Counts struct {
	Downgrades   int `json:"downgrades"`
	Visible      int `json:"visible"`
	Hidden       int `json:"hidden"`
	NewFindings  int `json:"new_findings"`
	Unaccepted   int `json:"unaccepted"` // of the new findings
	GoneFindings int `json:"gone_findings"`
}

// A Fact entered or left the world at Level, and at no clearance below it.
type Fact struct {
	Level    string `json:"level"`
	Relation string `json:"relation"`
	Fact     string `json:"fact,omitempty"`
	True     bool   `json:"true"` // at Level, after the change
	Before   []Mark `json:"before"`
	After    []Mark `json:"after"`
	// Place is that of the copy or cover that makes the difference, in whichever
	// version holds it.
	result.Place
}

// A Mark is a copy or a cover of a fact.
type Mark struct {
	Level string `json:"level"`
	Cover bool   `json:"cover,omitempty"`
}

// Compare returns what changes from one version to the next.
func Compare(ctx context.Context, before, after Side, opts Options) (*Diff, error) {
	d := &Diff{
		Old: before.Check.Spec, New: after.Check.Spec, Redacted: opts.Redact,
		Truncated: before.Check.Truncated || after.Check.Truncated,
	}
	c := newComparison(before, after, opts)
	if err := c.facts(ctx, d); err != nil {
		return nil, err
	}
	var err error
	if d.Declarations, err = c.declarations(ctx); err != nil {
		return nil, err
	}
	d.findings(before.Check.Violations, after.Check.Violations, opts)
	return d, nil
}

// Downgraded reports whether some clearance now sees what was stored out of its sight.
func (d *Diff) Downgraded() bool {
	for _, declaration := range d.Declarations {
		if declaration.Downgrade {
			return true
		}
	}
	return d.Counts.Downgrades > 0
}

// A comparison looks at the two versions both ways round.
type comparison struct {
	before, after Side
	// gains finds where the later version holds what the earlier does not, and losses the reverse.
	gains, losses *bridge
	opts          Options
}

func newComparison(before, after Side, opts Options) *comparison {
	return &comparison{before, after, newBridge(before, after, opts.Limits), newBridge(after, before, opts.Limits), opts}
}

func first[T any](list []T, most int) []T {
	if most > 0 && len(list) > most {
		return list[:most]
	}
	return list
}
