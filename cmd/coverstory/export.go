package main

import (
	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
)

func newExport(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write a spec's check for another program to run",
		Example: `  coverstory export smtlib payroll.yaml | z3 -in
  coverstory export dimacs payroll.yaml | cadical`,
	}
	cmd.AddCommand(
		newExportQuery(s, "dimacs", "DIMACS CNF, for any SAT solver", "cadical", (*engine.Engine).ExportDIMACS),
		newExportQuery(s, "smtlib", "SMT-LIB 2, for any SMT solver", "z3 -in", (*engine.Engine).ExportSMTLIB),
		newExportSQL(s),
	)
	needSubcommand(cmd)
	return cmd
}
