package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/explain"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

func newExplain(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain SPEC FACT|BLANK|ID",
		Short: "Say why a fact is true, hidden or a lie, or how a finding comes about",
		Long: `Explain takes a fact, and says at each clearance that matters whether it is true,
hidden or a lie, and which lines decide that. Or it takes the id that check gives
a finding, and shows the rule and the facts that lead to it.

Given a blank, it shows how readers work it out, or else two ways to fill it that
they cannot tell apart.

Under --as, a hidden fact gets the same answer as one that was never stored.`,
		Example: `  coverstory explain payroll.yaml 'Salary(Dupont, 1500)'
  coverstory explain payroll.yaml 'Salary(Dupont, 1500)' --as Staff
  coverstory explain payroll.yaml 'Salary(Bob, ?)'
  coverstory explain payroll.yaml 3f9a1c07b2e4`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	asksEngine(s, cmd, func(ctx context.Context, e *engine.Engine, args []string) (*result.Explanation, error) {
		return explain.Question(ctx, e, args[1])
	}, (*report.Printer).Explanation)
	return cmd
}
