package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
)

func newDecide(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "decide SPEC",
		Short: "Say which of several facts is the cover story",
		Long: `Decide covers a fact at the level where it is part of a pending choice. If the
journal shows that another fact was chosen in its place, that one is uncovered.
Then the levels from there up are restored.

On a terminal, without --cover, it asks about each pending choice in turn.
It changes no file without --write or -o. It exits 0 if the result is secure.`,
		Example: `  coverstory decide payroll.yaml --cover 'Salary(Dupont, 1500)' --write
  coverstory decide payroll.yaml --write`,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	var covers []string
	cmd.Flags().StringArrayVar(&covers, "cover", nil, "call `FACT` a cover story; give it once for each fact")
	complete(cmd, "cover", cobra.NoFileCompletions)
	s.asFlag(cmd)
	s.formatFlag(cmd)
	save := s.saveFlags(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		if covers == nil && (s.format != formatText || !s.interactive()) {
			return usagef(`name the cover story with --cover FACT, or run on a terminal to be asked; "coverstory view" lists the pending choices`)
		}
		t, err := save.load(ctx, args[0])
		if err != nil {
			return err
		}
		if covers == nil {
			return s.decide(ctx, save, t, func(d *decision) error { return s.ask(ctx, d, save.write || save.out != "") })
		}
		facts, err := s.parseCovers(t.spec.DB, covers)
		if err != nil {
			return err
		}
		return s.decide(ctx, save, t, func(d *decision) error { return s.coverAll(ctx, d, t, facts) })
	})
	return cmd
}

func (s *session) parseCovers(db *model.Database, texts []string) ([]model.Fact, error) {
	var facts []model.Fact
	var mistakes diag.List
	for _, text := range texts {
		fact, err := formula.ParseFact(db.Schema, formula.Plain("--cover", text), s.limits)
		if err != nil && diag.From(err) == nil {
			return nil, err
		}
		facts, mistakes = append(facts, fact), append(mistakes, diag.From(err)...)
	}
	return facts, mistakes.Err()
}

// decide lets choose take its steps on the reader's view. With --write below the
// top, the same steps are then taken on the whole database.
func (s *session) decide(ctx context.Context, save *saver, t *target, choose func(*decision) error) error {
	var first *decision
	return s.amend(ctx, save, t, func(e *engine.Engine) (*result.Repair, outcome, error) {
		outlook, err := e.Outlook(ctx)
		d := &decision{engine: e, Repair: result.Repair{Outlook: outlook, Changes: []result.Change{}}}
		if first != nil {
			for i := 0; err == nil && i < len(first.steps); i++ {
				err = d.step(ctx, first.steps[i])
			}
		} else if first = d; err == nil {
			err = choose(d)
		}
		return &d.Repair, outcome{secure: d.Secure, entries: journal.FromChanges(e.DB(), journal.Decide, d.Changes)}, err
	})
}

// A decision is the administrator's steps so far, and where they have led.
type decision struct {
	result.Repair
	engine   *engine.Engine
	steps    [][]model.Edit
	cutShort bool // a list of settled disjunctions was truncated
}

// step makes some edits, and restores the levels at and above theirs, as a
// transaction with nothing in it would.
func (d *decision) step(ctx context.Context, edits []model.Edit) error {
	if err := d.engine.Edit(ctx, edits...); err != nil {
		return err
	}
	var levels []model.Label
	for _, edit := range edits {
		levels = append(levels, edit.Item.Level)
	}
	var empty []model.Transaction
	for _, level := range d.engine.DB().Lattice.Lowest(levels) {
		empty = append(empty, model.Transaction{Level: level})
	}
	restored, err := d.engine.Apply(ctx, empty, engine.RestoreOptions{})
	if err != nil {
		return err
	}
	d.steps, d.Outlook = append(d.steps, edits), restored.Outlook
	d.Changes = append(d.Changes, changesFor(d.engine, edits, journal.Decided)...)
	for _, t := range restored.Transactions {
		d.Changes = append(d.Changes, t.Changes...)
	}
	return nil
}

func coverOf(fact model.Fact, level model.Label) model.Edit {
	return model.Edit{Item: model.Item{Kind: model.FactCover, Level: level, Fact: fact}}
}

// levelOf returns the label of a disjunction, which the engine wrote.
func (d *decision) levelOf(pending result.Disjunction) model.Label {
	level, _ := d.engine.DB().Lattice.Parse(pending.Level)
	return level
}
