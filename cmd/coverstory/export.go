package main

import "github.com/spf13/cobra"

var _ = register(newExport)

func newExport(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export",
		Short: "Write a spec's check for another program to run",
		Example: `  coverstory export smtlib payroll.yaml | z3 -in
  coverstory export dimacs payroll.yaml | cadical`,
	}
	for _, newCommand := range exports {
		cmd.AddCommand(newCommand(s))
	}
	needSubcommand(cmd)
	return cmd
}
