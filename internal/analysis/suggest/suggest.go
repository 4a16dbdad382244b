// Package suggest closes leaks: by inventing cover stories, or by raising facts.
//
// A database goes in, and a list of edits comes out. The edits never change the world
// at the top, and open no new leak. They depend on the seed and on what the facts say,
// and not on the order of the files. What is invented for a level comes from the world
// at that level: hidden facts are read only to avoid them, and to see where covers go.
//
// To invent, it sketches rows that would mend a false instance, polishes their cells
// against the other rules, balances their amounts against the sums, and has the solver
// pick the fewest of these candidates. Among many leaks it tries one whole story at a time
// first. To raise, it needs no candidates.
package suggest

import (
	"context"
	"errors"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Options steer a suggestion.
type Options struct {
	By   result.Way
	Seed int64
	Z3   bool // the z3 program may seek numbers that the candidates miss
	// Top is the level whose world is the truth. Leaks that are not below it stay.
	Top model.Label
}

// A Step is one edit of a plan.
type Step struct {
	model.Edit
	Reason result.Reason
	For    []string // the constraints that ask for an invented copy
}

// A Plan is what to do about the leaks of a database.
type Plan struct {
	Leaks int // findings, before the steps
	Steps []Step
	// Hopeless holds the leaks that are proved beyond the chosen way.
	Hopeless []check.Finding
	Unproved bool // a search ran out of time, so a shorter plan may have been missed
}

// Run works out a plan. It does not change the checker's database.
func Run(ctx context.Context, c *check.Checker, opts Options) (*Plan, error) {
	pinned := map[model.Ref]bool{}
	for {
		b, err := newBench(ctx, c, opts.Top)
		if err != nil {
			return nil, err
		}
		plan := &Plan{Leaks: b.countLeaks()}
		if opts.By == result.ByRaise {
			plan.Hopeless, err = raise(b)
		} else {
			plan.Hopeless, err = cover(b, opts, pinned)
		}
		switch {
		case errors.Is(err, errStartAgain):
		case err != nil:
			return nil, err
		default:
			plan.Steps, plan.Unproved = b.steps(c.DB), b.chooser.gaveUp
			return plan, nil
		}
	}
}
