package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/report"
)

func newQuery(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "query SPEC FORMULA",
		Short: "Ask a question of the world at one level",
		Long: `Query lists the values of a formula's free variables that make it true for a
reader at one level. A formula with none is answered yes or no. Strings in a
formula go in quotes: a bare name is a variable. If the answer rests on facts
among which a cover story is still to be chosen, it lists those too.`,
		Example: `  coverstory query payroll.yaml 'Salary("Dupont", amount)' --as Staff
  coverstory query payroll.yaml 'Employee(x) and not Salary(x, _)'
  coverstory query payroll.yaml 'exists x, y. Salary(x, y) and y > 5000'`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	asksEngine(s, cmd, func(ctx context.Context, e *engine.Engine, args []string) (*result.Answer, error) {
		query, err := formula.ParseQuery(e.DB().Schema, formula.Plain("query", args[1]), s.limits)
		if err != nil {
			return nil, err
		}
		return e.Query(ctx, query)
	}, (*report.Printer).Answer)
	return cmd
}
