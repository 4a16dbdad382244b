package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/report"
)

func newRepair(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "repair SPEC",
		Short: "Work out which facts must be cover stories",
		Long: `Repair makes each level's view consistent by marking lower facts as cover stories,
and by dropping needless copies and covers. It never invents a fact; suggest does.
Where any of several facts could be the lie, it leaves the choice to you, unless
a priority rule or --choose settles it.

It changes no file without --write or -o. It exits 0 if the result is secure.`,
		Example: `  coverstory repair payroll.yaml
  coverstory repair payroll.yaml --choose fewest --write
  coverstory repair payroll.yaml --cover-constraints -o repaired.yaml`,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	s.asFlag(cmd)
	s.formatFlag(cmd)
	save, options := s.saveFlags(cmd), restoreFlags(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		t, err := save.load(ctx, args[0])
		if err != nil {
			return err
		}
		job := save.job(t)
		repair, err := job.Repair(ctx, *options)
		if err != nil {
			return err
		}
		return answerJob(s, job, repair, repair.Secure, func(p *report.Printer) { p.Repair(repair) })
	})
	return cmd
}

// restoreFlags adds the flags of restoration. Its result holds them once they are parsed.
func restoreFlags(cmd *cobra.Command) *engine.RestoreOptions {
	var options engine.RestoreOptions
	choiceFlag(cmd, &options.Choose, "choose", "how to pick the lie among several facts", engine.None, engine.Random, engine.Fewest)
	flags := cmd.Flags()
	flags.Int64Var(&options.Seed, "seed", 0, "break ties by the number `N`; the same seed gives the same choice")
	flags.BoolVar(&options.CoverConstraints, "cover-constraints", false, "where no cover on a fact helps, mark a constraint as a cover story")
	flags.DurationVar(&options.FewestBudget, "fewest-budget", engine.DefaultFewestBudget, "about how long --choose fewest may search each part before it settles for the best repair found")
	return &options
}
