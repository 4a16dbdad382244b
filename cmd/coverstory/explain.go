package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/explain"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/report"
)

func newExplain(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "explain SPEC FACT|ID",
		Short: "Say why a fact is true, hidden or a lie, or how a finding comes about",
		Long: `Explain takes a fact, and says at each clearance that matters whether it is true,
hidden or a lie, and which lines decide that. Or it takes the id that check gives
a finding, and shows the rule and the facts that lead to it.

Under --as, a hidden fact gets the same answer as one that was never stored.`,
		Example: `  coverstory explain payroll.yaml 'Salary(Dupont, 1500)'
  coverstory explain payroll.yaml 'Salary(Dupont, 1500)' --as Staff
  coverstory explain payroll.yaml 3f9a1c07b2e4`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	s.asFlag(cmd)
	s.formatFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		t, err := s.load(ctx, args[0])
		if err != nil {
			return err
		}
		e := s.engine(t)
		defer e.Close()
		explanation, err := s.explanation(ctx, e, args[1])
		if err != nil {
			return err
		}
		return answer(s, explanation, func(p *report.Printer) { p.Explanation(explanation) })
	})
	return cmd
}

// explanation takes a question for an id if it looks like one, and otherwise for a fact.
func (s *session) explanation(ctx context.Context, e *engine.Engine, question string) (*result.Explanation, error) {
	if explain.IsID(question) {
		return explain.Finding(ctx, e, question)
	}
	fact, err := formula.ParseFact(e.DB().Schema, formula.Plain("fact", question), s.limits)
	if err != nil {
		return nil, err
	}
	return explain.Fact(ctx, e, fact)
}
