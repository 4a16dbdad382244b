package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/report"
)

func newDeduce(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "deduce SPEC",
		Short: "Show what a reader can work out of each blank",
		Long: `Deduce lists the blank cells that a reader sees, and the values that each can
have if the constraints hold. It works from that reader's view alone, which is
the lowest one unless --as names another.`,
		Example: `  coverstory deduce payroll.yaml
  coverstory deduce payroll.yaml --as Staff --format json`,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	s.asFlag(cmd)
	s.formatFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		t, err := s.load(ctx, args[0])
		if err != nil {
			return err
		}
		if s.as == "" {
			t.as = t.spec.DB.Lattice.Bottom()
		}
		e := s.engine(t)
		defer e.Close()
		cells, err := e.Deduce(ctx, s.progress.countCells)
		if err != nil {
			return err
		}
		return answer(s, cells, func(p *report.Printer) { p.Cells(cells) })
	})
	return cmd
}
