package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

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
		By: opts.By, Leaks: plan.Leaks, Left: []result.Remainder{}, Warnings: e.repeats(plan.Steps), Unproved: plan.Unproved,
		Withholding: plan.Withholding,
	}
	if w := plan.Withholding; w != nil && !w.ProvedFewest {
		out.Unproved = true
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
	proofs := map[string][]suggest.Goal{}
	for _, h := range plan.Hopeless {
		proofs[e.ID(h.Finding)] = h.Proof
	}
	for _, v := range checked.Violations {
		proof, proved := proofs[v.ID]
		out.Left = append(out.Left, result.Remainder{Cause: e.causeOf(v, opts.By, proved), Proof: e.premises(proof), Violation: v})
	}
	return out, nil
}

func (e *Engine) premises(proof []suggest.Goal) []result.Premise {
	var premises []result.Premise
	for _, goal := range proof {
		premise := result.Premise{Constraint: goal.Instance.Rule.Name, Binding: e.binding(goal.Instance)}
		if s := goal.Secret; s != nil {
			premise = result.Premise{Secret: s.Name, Binding: premise.Binding[:len(s.Ask.Vars)]}
		}
		premises = append(premises, premise)
	}
	return premises
}

// repeats warns of the invented facts that repeat hidden values, once for each relation.
func (e *Engine) repeats(steps []suggest.Step) []result.Repeat {
	warnings := []result.Repeat{}
	for _, r := range e.db.Relations {
		facts, repeated := 0, make([]bool, len(r.Columns))
		for _, step := range steps {
			if step.Item.Fact.Relation != r || len(step.Repeats) == 0 {
				continue
			}
			facts++
			for _, place := range step.Repeats {
				repeated[place] = true
			}
		}
		if facts == 0 {
			continue
		}
		w := result.Repeat{Relation: r.Name, Facts: facts}
		for place, column := range r.Columns {
			if repeated[place] {
				w.Columns = append(w.Columns, column.Name)
			}
		}
		who := "an invented fact of " + r.Name + " repeats"
		if facts > 1 {
			who = fmt.Sprintf("%d invented facts of %s repeat", facts, r.Name)
		}
		w.Code, w.Place = result.RepeatsHiddenValue, e.Place(r.Origin)
		w.Message = who + " a hidden row in " + strings.Join(w.Columns, ", ") + `; if that must stay secret, declare it under "secrets"`
		warnings = append(warnings, w)
	}
	slices.SortFunc(warnings, func(a, b result.Repeat) int { return strings.Compare(a.Relation, b.Relation) })
	return warnings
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
	case v.Rule == result.RuleDisclosure && by == result.ByCover:
		return result.Disclosed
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
