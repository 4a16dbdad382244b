package suggest_test

import (
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// A setup is a way to run suggest.
type setup struct {
	by         result.Way
	seed       int64
	z3         bool
	solverOnly bool
	top        model.Label
}

var (
	byCover = setup{by: result.ByCover}
	byRaise = setup{by: result.ByRaise}
	onZ3    = setup{by: result.ByCover, z3: true}
)

// run changes db by a suggestion.
func (s setup) run(tb spectest.TB, db *model.Database) *result.Suggestion {
	tb.Helper()
	options := engine.Options{SolverOnly: s.solverOnly}
	if s.z3 {
		options.Solver = engine.Z3
	}
	e := engine.New(db, options)
	defer e.Close()
	suggestion, err := e.Suggest(context.Background(), engine.SuggestOptions{By: s.by, Seed: s.seed, Top: s.top})
	if err != nil {
		tb.Fatal(err)
	}
	return suggestion
}

// diff writes the changes of a suggestion, and the causes of what it leaves.
func diff(s *result.Suggestion) string {
	var lines []string
	for _, c := range s.Changes {
		lines = append(lines, string(c.Action)+" "+c.Item.Text()+" "+c.Item.Level)
	}
	for _, r := range s.Left {
		lines = append(lines, string(r.Cause)+" "+r.Constraint+" "+r.Level)
	}
	return strings.Join(lines, "\n")
}

// invented returns the copies that a suggestion makes up.
func invented(s *result.Suggestion) []model.Item {
	var items []model.Item
	for _, c := range s.Changes {
		if c.Action == result.AddCopy && c.Reason == result.Invented {
			items = append(items, c.Edit.Item)
		}
	}
	return items
}

func leaves(s *result.Suggestion, causes ...result.Cause) bool {
	return slices.ContainsFunc(s.Left, func(r result.Remainder) bool { return slices.Contains(causes, r.Cause) })
}
