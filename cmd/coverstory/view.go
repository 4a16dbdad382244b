package main

import (
	"context"

	"github.com/spf13/cobra"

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
	s.asFlag(cmd)
	s.formatFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		e, err := s.open(ctx, args[0])
		if err != nil {
			return err
		}
		view, err := e.View(ctx)
		if err != nil {
			return err
		}
		return answer(s, view, func(p *report.Printer) { p.View(view) })
	})
	return cmd
}
