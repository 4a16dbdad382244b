package save

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/decide"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/write/journal"
)

// maxViolations is how many violations undo and decide list.
const maxViolations = 1000

func changed(e *engine.Engine, command journal.Command, changes []result.Change, secure bool) outcome {
	return outcome{secure, func() []journal.Entry { return journal.FromChanges(e.DB(), command, changes) }}
}

// Repair restores every level.
func (j *Job) Repair(ctx context.Context, opts engine.RestoreOptions) (*result.Repair, error) {
	return run(ctx, j, func(e *engine.Engine, _ bool) (*result.Repair, outcome, error) {
		repair, err := e.Repair(ctx, opts)
		if err != nil {
			return nil, outcome{}, err
		}
		return repair, changed(e, journal.Repair, repair.Changes, repair.Secure), nil
	})
}

// Suggest closes leaks.
func (j *Job) Suggest(ctx context.Context, opts engine.SuggestOptions) (*result.Suggestion, error) {
	return run(ctx, j, func(e *engine.Engine, _ bool) (*result.Suggestion, outcome, error) {
		suggestion, err := e.Suggest(ctx, opts)
		if err != nil {
			return nil, outcome{}, err
		}
		return suggestion, changed(e, journal.Suggest, suggestion.Changes, suggestion.Secure), nil
	})
}

// Apply runs some transactions. With checkRest, it also returns [engine.Engine.Unrestored].
func (j *Job) Apply(ctx context.Context, transactions []model.Transaction, opts engine.RestoreOptions, checkRest bool) (*result.Apply, *result.Check, error) {
	var unrestored *result.Check
	applied, err := run(ctx, j, func(e *engine.Engine, forReader bool) (*result.Apply, outcome, error) {
		applied, err := e.Apply(ctx, transactions, opts)
		if err != nil {
			return nil, outcome{}, err
		}
		if forReader && checkRest {
			unrestored, err = e.Unrestored(ctx, applied)
		}
		return applied, outcome{applied.Secure, func() []journal.Entry { return journal.FromApply(e.DB(), applied) }}, err
	})
	return applied, unrestored, err
}

// Undo takes the steps that reverse an entry of the journal's file. It restores nothing,
// since that would only make the entry's changes again.
func (j *Job) Undo(ctx context.Context, entry int, steps []table.Step) (*result.Amendment, error) {
	return j.amend(ctx, func(e *engine.Engine, _ bool) (undone result.Repair, _ outcome, err error) {
		for _, step := range steps {
			if err := e.Edit(ctx, step.Edit); err != nil {
				return undone, outcome{}, err
			}
			undone.Changes = append(undone.Changes, engine.ChangeOf(e.DB(), step.Edit, result.Undone))
		}
		undone.Outlook, err = e.CountedOutlook(ctx)
		return undone, outcome{undone.Secure, func() []journal.Entry { return journal.FromUndo(e.DB(), entry, steps) }}, err
	})
}

// Decide lets choose take the steps of a decision, on the reader's view.
func (j *Job) Decide(ctx context.Context, choose func(*decide.Decision) error) (*result.Amendment, error) {
	var made *decide.Decision
	return j.amend(ctx, func(e *engine.Engine, forReader bool) (result.Repair, outcome, error) {
		d, err := decide.Start(ctx, e, j.Options)
		switch {
		case err != nil:
		case forReader:
			made, err = d, choose(d)
		default:
			err = d.Replay(ctx, made)
		}
		return d.Answer, changed(e, journal.Decide, d.Answer.Changes, d.Answer.Secure), err
	})
}

// amend is run for undo and decide. It adds what a check finds afterwards.
func (j *Job) amend(ctx context.Context, work func(e *engine.Engine, forReader bool) (result.Repair, outcome, error)) (*result.Amendment, error) {
	return run(ctx, j, func(e *engine.Engine, forReader bool) (*result.Amendment, outcome, error) {
		repair, done, err := work(e, forReader)
		if err != nil || !forReader {
			return nil, done, err
		}
		checked, err := e.Check(ctx, engine.CheckOptions{Max: maxViolations})
		if err != nil {
			return nil, done, err
		}
		return result.NewAmendment(repair, checked), done, nil
	})
}
