package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
)

func newView(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "view SPEC",
		Short: "Show what a reader at one level believes",
		Long: `View shows the facts that a reader at one level holds true, the constraints that
apply there, the cover stories that the reader knows of, and the sets of facts
among which a cover story is still to be chosen.`,
		Example: `  coverstory view payroll.yaml
  coverstory view payroll.yaml --as Staff --format json`,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	ask := func(ctx context.Context, e *engine.Engine, _ []string) (*result.View, error) { return e.View(ctx) }
	asksEngine(s, cmd, ask, (*report.Printer).View)
	return cmd
}
