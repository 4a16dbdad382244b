// Package decide lets an administrator say which of several facts is the cover story.
//
// A decision is a list of steps. Each step adds or removes some covers, and then
// restores the levels at and above theirs.
package decide

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A Decision is the administrator's steps so far, and where they have led.
type Decision struct {
	Answer result.Repair

	engine    *engine.Engine
	options   engine.Options // for engines on earlier states of the database
	steps     [][]model.Edit
	truncated bool // a list of settled disjunctions was cut short
}

// Start returns a decision with no steps, which changes the database of e.
func Start(ctx context.Context, e *engine.Engine, options engine.Options) (*Decision, error) {
	outlook, err := e.CountedOutlook(ctx)
	options.As = model.NoLabel
	return &Decision{Answer: result.Repair{Outlook: outlook, Changes: []result.Change{}}, engine: e, options: options}, err
}

// Choose covers fact i of a pending disjunction.
func (d *Decision) Choose(ctx context.Context, pending result.Disjunction, i int) error {
	return d.step(ctx, []model.Edit{coverOf(pending.Facts[i], d.levelOf(pending))})
}

// Replay takes the steps of a decision that was made on a view of the same database.
func (d *Decision) Replay(ctx context.Context, made *Decision) error {
	for _, edits := range made.steps {
		if err := d.step(ctx, edits); err != nil {
			return err
		}
	}
	return nil
}

// step makes some edits, and restores the levels at and above theirs, as an empty
// transaction would.
func (d *Decision) step(ctx context.Context, edits []model.Edit) error {
	if err := d.engine.Edit(ctx, edits...); err != nil {
		return err
	}
	var levels []model.Label
	for _, edit := range edits {
		levels = append(levels, edit.Item.Level)
		d.Answer.Changes = append(d.Answer.Changes, engine.ChangeOf(d.engine.DB(), edit, result.Decided))
	}
	var empty []model.Transaction
	for _, level := range d.engine.DB().Lattice.Lowest(levels) {
		empty = append(empty, model.Transaction{Level: level})
	}
	restored, err := d.engine.Apply(ctx, empty, engine.RestoreOptions{})
	if err != nil {
		return err
	}
	d.steps, d.Answer.Outlook = append(d.steps, edits), restored.Outlook
	for _, t := range restored.Transactions {
		d.Answer.Changes = append(d.Answer.Changes, t.Changes...)
	}
	return nil
}

func coverOf(fact model.Fact, level model.Label) model.Edit {
	return model.Edit{Item: model.Item{Kind: model.FactCover, Level: level, Fact: fact}}
}

// levelOf returns the label of a disjunction. The engine wrote its text, so it parses.
func (d *Decision) levelOf(pending result.Disjunction) model.Label {
	level, _ := d.engine.DB().Lattice.Parse(pending.Level)
	return level
}
