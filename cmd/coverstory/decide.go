package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/decide"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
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
			return s.decide(ctx, save, t, func(d *decide.Decision) error { return s.ask(ctx, d, save.write || save.out != "") })
		}
		facts, err := s.parseCovers(t.spec.DB, covers)
		if err != nil {
			return err
		}
		return s.decide(ctx, save, t, func(d *decide.Decision) error {
			choices := func(db *model.Database) ([]model.Item, error) {
				view, err := s.journal(ctx, t)
				return view.Choices(db, s.limits), err
			}
			return d.Cover(ctx, facts, choices, diag.Pos{File: t.path})
		})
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

// decide lets choose take the steps of a decision, and reports on the result.
func (s *session) decide(ctx context.Context, save *saver, t *target, choose func(*decide.Decision) error) error {
	job := save.job(t)
	decided, err := job.Decide(ctx, choose)
	if err != nil {
		return err
	}
	return answerJob(s, job, decided, decided.Secure, func(p *report.Printer) { p.Amendment(decided) })
}
