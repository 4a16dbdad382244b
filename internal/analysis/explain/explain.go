// Package explain says why a fact is true, hidden or a lie at each clearance, and finds a
// finding by its id.
//
// An engine and a question go in, and an explanation comes out. It knows only what the
// engine's reader does, so to that reader a hidden fact is like one that was never stored.
package explain

import (
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

var idPattern = lazy.Regexp(`^[0-9a-fA-F]{12}$`)

// Question explains a finding if the text has the form of an id, and otherwise a fact or a blank.
func Question(ctx context.Context, e *engine.Engine, text string) (*result.Explanation, error) {
	if idPattern().MatchString(text) {
		return Finding(ctx, e, text)
	}
	fact, err := formula.ParseBlank(e.DB().Schema, formula.Plain("fact", text), e.Checker().Limits)
	if err != nil {
		return nil, err
	}
	if slices.Contains(fact.Values, model.Wildcard) {
		return blank(ctx, e, fact, text)
	}
	return Fact(ctx, e, fact)
}

// blank explains a blank as the engine's reader sees it or, if that reader sees the row itself, as
// the lowest readers do who are told of it.
func blank(ctx context.Context, e *engine.Engine, pattern model.Fact, text string) (*result.Explanation, error) {
	lattice := e.DB().Lattice
	for _, level := range append([]model.Label{e.Level()}, pattern.Relation.Withheld.From...) {
		if !lattice.Leq(level, e.Level()) {
			continue
		}
		why, err := e.ExplainBlank(ctx, pattern, level)
		if why != nil || err != nil {
			return &result.Explanation{
				Level: lattice.Text(e.Level()), Blank: why, Clearances: []result.Standing{}, Findings: []result.Violation{}, Pending: []result.Disjunction{},
			}, err
		}
	}
	return nil, diag.New(diag.Pos{}, "there is no blank %s", text).Hint(`"coverstory deduce" lists the blanks; for those of a higher clearance, give --as`)
}

// Finding explains the finding with an id.
func Finding(ctx context.Context, e *engine.Engine, id string) (*result.Explanation, error) {
	out, err := withFindings(ctx, e, func(v result.Violation) bool { return strings.EqualFold(v.ID, id) })
	if err == nil && len(out.Findings) == 0 {
		return nil, diag.New(diag.Pos{}, "no finding has the id %s", id).Hint(`"coverstory check" lists the findings with their ids`)
	}
	return out, err
}

// Fact explains a fact, stored or not.
func Fact(ctx context.Context, e *engine.Engine, fact model.Fact) (*result.Explanation, error) {
	db := e.DB()
	text := db.Values.ShowFact(fact)
	out, err := withFindings(ctx, e, func(v result.Violation) bool {
		return slices.ContainsFunc(slices.Concat(v.Facts, v.Exposes), func(i result.Item) bool { return i.Fact == text })
	})
	if err != nil {
		return nil, err
	}
	s := &factExplainer{engine: e, fact: fact}
	if ref := db.RefOf(fact); ref.Row != model.NoRow {
		s.items, s.marks = db.ItemsOn(db.TableOf(ref), ref.Row), db.TableOf(ref).Marks(nil, ref.Row)
	}
	levels, whole := s.levels()
	out.Fact, out.Truncated = text, !whole
	for _, level := range levels {
		standing, err := s.standing(ctx, level)
		if err != nil {
			return nil, err
		}
		out.Clearances = append(out.Clearances, standing)
	}
	open, err := e.PendingOver(ctx, []model.Fact{fact})
	out.Pending = append(out.Pending, open.Matching...)
	return out, err
}

func withFindings(ctx context.Context, e *engine.Engine, wanted func(result.Violation) bool) (*result.Explanation, error) {
	checked, err := e.Check(ctx, engine.CheckOptions{})
	if err != nil {
		return nil, err
	}
	out := &result.Explanation{Level: checked.Level, Clearances: []result.Standing{}, Findings: []result.Violation{}, Pending: []result.Disjunction{}}
	for _, v := range checked.Violations {
		if wanted(v) {
			out.Findings = append(out.Findings, v)
		}
	}
	return out, nil
}
