package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

func newSuggest(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "suggest SPEC",
		Short: "Close leaks with invented cover stories, or by raising facts",
		Long: `Suggest closes each leak without changing the truth. By cover, it invents false
facts that fit the public rules, and marks them as lies where the truth is
visible. By raise, it moves the facts that give a secret away up the lattice, and withholds
as few further rows as it can to close each disclosure.

It changes no file without --write or -o. It exits 0 if the result passes check.`,
		Example: `  coverstory suggest payroll.yaml
  coverstory suggest payroll.yaml --seed 81724 --write
  coverstory suggest payroll.yaml --by raise -o raised.yaml`,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	s.asFlag(cmd)
	s.formatFlag(cmd)
	save := s.saveFlags(cmd)
	var options engine.SuggestOptions
	choiceFlag(cmd, &options.By, "by", "how to close leaks", result.ByCover, result.ByRaise)
	cmd.Flags().Int64Var(&options.Seed, "seed", 0, "draw invented values by the number `N`; keep it secret")
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		t, err := save.load(ctx, args[0])
		if err != nil {
			return err
		}
		options.Top = t.as
		job := save.job(t)
		suggestion, err := job.Suggest(ctx, options)
		if err != nil {
			return err
		}
		return answerJob(s, job, suggestion, suggestion.Passes, func(p *report.Printer) {
			p.Suggestion(suggestion)
			if !cmd.Flags().Changed("seed") {
				p.DefaultSeed(suggestion)
			}
		})
	})
	return cmd
}
