// Package scenario runs the tests that a team keeps beside a spec.
//
// A scenario file goes in. It names a spec and, for each scenario, some transactions
// and what is expected of them. Each scenario starts afresh from the spec as it is
// written, and no file is changed. Out comes each expectation that was not met, beside
// what happened instead.
package scenario

import (
	"context"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A File is the scenarios of one file, with their spec.
type File struct {
	db        *model.Database
	scenarios []scenario
}

type scenario struct {
	name         string
	place        result.Place
	repair       bool
	options      engine.RestoreOptions
	transactions []model.Transaction
	expectations []expectation
}

// An expectation holds when it observes exactly the wanted lines, in any order.
type expectation struct {
	what    string // holds no value
	place   result.Place
	want    []string
	observe observer
}

type observer func(context.Context, *finalState) ([]string, error)

// A finalState is how a scenario turned out.
type finalState struct {
	applied *result.Apply
	db      *model.Database
	options engine.Options
}

// Run runs every scenario of the file.
func (f *File) Run(ctx context.Context, opts engine.Options) ([]result.Scenario, error) {
	verdicts := make([]result.Scenario, len(f.scenarios))
	for i, s := range f.scenarios {
		failures, err := s.run(ctx, f.db, opts)
		if err != nil {
			return nil, fmt.Errorf("the scenario at line %d: %w", s.place.Line, err)
		}
		verdicts[i] = result.Scenario{Name: s.name, Place: s.place, Passed: len(failures) == 0, Failures: failures}
	}
	return verdicts, nil
}

func (s scenario) run(ctx context.Context, db *model.Database, opts engine.Options) ([]result.Unmet, error) {
	e := engine.New(db.View(db.Lattice.Top()), opts)
	defer e.Close()
	if s.repair {
		if _, err := e.Repair(ctx, s.options); err != nil {
			return nil, err
		}
	}
	applied, err := e.Apply(ctx, s.transactions, s.options)
	if err != nil {
		return nil, err
	}
	failures := []result.Unmet{}
	for _, x := range s.expectations {
		got, err := x.observe(ctx, &finalState{applied, e.DB(), opts})
		if err != nil {
			return nil, err
		}
		if want, got := asSet(x.want), asSet(got); !slices.Equal(want, got) {
			failures = append(failures, result.Unmet{What: x.what, Place: x.place, Expected: want, Actual: got})
		}
	}
	return failures, nil
}

func asSet(lines []string) []string {
	set := append([]string{}, lines...)
	slices.Sort(set)
	return slices.Compact(set)
}
