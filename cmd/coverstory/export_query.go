package main

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
)

// newExportQuery makes a command that writes the security query in one notation.
func newExportQuery(s *session, name, notation, reader string, write func(*engine.Engine, context.Context, io.Writer) error) *cobra.Command {
	cmd := &cobra.Command{
		Use:   name + " SPEC",
		Short: "Write the security query as " + notation,
		Long: "Write the security query as " + notation + `.

The query is unsatisfiable exactly when the spec is secure, so a solver of your
own choice can confirm the verdict. It is as secret as the spec.`,
		Example:           "  coverstory export " + name + " payroll.yaml | " + reader,
		Args:              takes(1, 1),
		ValidArgsFunction: yamlFiles,
	}
	s.asFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		e, err := s.open(ctx, args[0])
		if err != nil {
			return err
		}
		return write(e, ctx, s.stdout)
	})
	return cmd
}
