// Package suggest closes leaks: by inventing cover stories, or by raising facts.
//
// A database goes in, and a list of edits comes out. The edits never change the world
// at the top, and open no new leak. They depend on the seed and on what the facts say,
// and not on the order of the files. What is invented for a level comes from the world
// at that level: hidden facts are read only to avoid them, to bound the search, and to see
// where covers go.
//
// Inventing is bounded model finding. A chase lists rows that could mend the false instances,
// the grounder turns the rules over those rows into one circuit, and the solver takes the
// fewest of them and settles their unknown cells. If there is no model, the bound widens.
package suggest

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Options steer a suggestion.
type Options struct {
	By   result.Way
	Seed int64
	// Top is the level whose world is the truth. Leaks that are not below it stay.
	Top model.Label
}

// A Step is one edit of a plan.
type Step struct {
	model.Edit
	Reason result.Reason
	For    []string // the constraints that ask for an invented copy
	// Repeats holds the columns in which an invented copy repeats the hidden row, and no visible
	// fact of its leak. It is nil if the database declares secrets.
	Repeats []int
}

// A Hopeless leak is proved to be beyond the chosen way.
type Hopeless struct {
	check.Finding
	Proof []Goal // by cover, a minimal set that no story meets
}

// A Plan is what to do about the leaks of a database.
type Plan struct {
	Leaks       int // findings, before the steps
	Steps       []Step
	Hopeless    []Hopeless
	Withholding *result.Withholding // nil if no disclosure was met
	Unproved    bool                // a search ran out of time, so a shorter plan may have been missed
}

// Run works out a plan. It does not change the checker's database.
func Run(ctx context.Context, c *check.Checker, opts Options) (*Plan, error) {
	bans := &bans{relations: map[*model.Relation]bool{}}
	for {
		w, err := newWorkingCopy(ctx, c, opts.Top)
		if err != nil {
			return nil, err
		}
		plan, harmful := &Plan{Leaks: w.countLeaks()}, []model.Ref(nil)
		if opts.By == result.ByRaise {
			raise(w, plan)
		} else {
			plan.Hopeless, harmful = cover(w, c, opts.Seed, bans)
		}
		if w.err != nil {
			return nil, w.err
		}
		if len(harmful) == 0 {
			plan.Steps, plan.Unproved = w.steps(c.DB), w.gaveUp
			return plan, nil
		}
		bans.add(w.db, harmful)
	}
}
