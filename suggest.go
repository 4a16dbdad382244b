package coverstory

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Way is how [Spec.Suggest] closes leaks.
type Way string

// The ways.
const (
	ByCover Way = "cover" // invent cover stories; the default
	ByRaise Way = "raise" // move facts up the lattice
)

// SuggestOptions say how leaks are to be closed.
type SuggestOptions struct {
	By Way
	// Seed draws the invented values. Keep it secret: a reader who knows it can work
	// them out again, and so tell which facts are lies.
	Seed int64
}

// A Suggestion is the answer of [Spec.Suggest].
type Suggestion struct {
	Spec    *Spec // with all changes made
	Secure  bool
	Changes []Change // fact by fact
	Left    []Remainder
	// NotProvedSmallest says that a search settled for what it had, so that fewer changes may do.
	NotProvedSmallest bool
}

// A Remainder is a finding that a suggestion leaves.
type Remainder struct {
	Finding
	// Cause is as in the JSON output: "deducible", "impossible", "none-found",
	// "inconsistent" or "probe".
	Cause string
}

// Suggest closes as many leaks as it can without changing the world at the reader's level,
// and checks the result.
func (s *Spec) Suggest(ctx context.Context, opts SuggestOptions) (*Suggestion, error) {
	by, known := map[Way]result.Way{"": result.ByCover, ByCover: result.ByCover, ByRaise: result.ByRaise}[opts.By]
	if !known {
		return nil, public(diag.New(diag.Pos{}, "no way is called %s", model.Quote(string(opts.By))).Hint("use ByCover or ByRaise"))
	}
	e := s.scratch()
	defer e.Close()
	r, err := e.Suggest(ctx, engine.SuggestOptions{By: by, Seed: opts.Seed})
	if err != nil {
		return nil, public(err)
	}
	return &Suggestion{
		Spec: s.with(e.DB()), Secure: r.Secure, Changes: each(r.Changes, newChange), NotProvedSmallest: r.Unproved,
		Left: each(r.Left, func(r result.Remainder) Remainder { return Remainder{newFinding(r.Violation), string(r.Cause)} }),
	}, nil
}
