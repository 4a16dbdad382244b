package engine

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/analysis/suggest"
	"github.com/coverstory/coverstory/internal/model"
)

// SuggestOptions steer a suggestion. Their Top is the reader's level unless set.
type SuggestOptions = suggest.Options

var errTruthChanged = errors.New("internal error: a suggestion would have changed the truth; please report this")

// Suggest closes as many leaks as it can, and checks the result afresh.
func (e *Engine) Suggest(ctx context.Context, opts SuggestOptions) (*result.Suggestion, error) {
	opts.Top = cmp.Or(opts.Top, e.at)
	plan, err := suggest.Run(ctx, e.checker, opts)
	if err != nil {
		return nil, err
	}
	out := &result.Suggestion{
		By: opts.By, Leaks: plan.Leaks, Left: []result.Remainder{}, Unproved: plan.Unproved, Bounded: !opts.Z3,
	}
	out.Changes, err = e.applyPlan(plan.Steps, opts.Top)
	if err != nil {
		return nil, err
	}
	checked, err := e.Check(ctx, CheckOptions{})
	if err != nil {
		return nil, err
	}
	out.Secure, out.Passes = checked.Secure, checked.Status == result.Pass
	proved := map[string]bool{}
	for _, f := range plan.Hopeless {
		proved[e.ID(f)] = true
	}
	for _, v := range checked.Violations {
		out.Left = append(out.Left, result.Remainder{Cause: e.causeOf(v, opts.By, proved[v.ID]), Violation: v})
	}
	return out, nil
}

// applyPlan makes the steps of a plan, and confirms that the truth stays as it was.
func (e *Engine) applyPlan(steps []suggest.Step, reader model.Label) ([]result.Change, error) {
	truths := func() []bool {
		var all []bool
		for _, step := range steps {
			all = append(all, e.db.Holds(step.Item.Fact, reader), e.db.Holds(step.Item.Fact, e.at))
		}
		return all
	}
	before := truths()
	changes := make([]result.Change, len(steps))
	for i, step := range steps {
		e.editor.Edit(step.Edit)
		changes[i] = ChangeOf(e.db, step.Edit, step.Reason)
		changes[i].For = step.For
	}
	if !slices.Equal(before, truths()) {
		return nil, errTruthChanged
	}
	return changes, nil
}

func (e *Engine) causeOf(v result.Violation, by result.Way, proved bool) result.Cause {
	// Where a lie could stand in for all that is exposed, only the rules are in its way.
	barred := slices.ContainsFunc(v.Exposes, func(i result.Item) bool {
		return i.Cover || i.Fact == "" || e.db.Relation(i.Relation).NeverCover
	})
	switch {
	case v.Rule == result.RuleProbe:
		return result.Probed
	case v.Kind == result.Inconsistent:
		return result.NotALeak
	case !proved:
		return result.NoneFound
	case by == result.ByRaise || barred:
		return result.Impossible
	default:
		return result.Deducible
	}
}
