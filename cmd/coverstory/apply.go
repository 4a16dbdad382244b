package main

import (
	"context"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
)

func newApply(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "apply SPEC TRANSACTIONS",
		Short: "Run transactions, and restore the levels above each",
		Long: `Apply runs each transaction in turn. One is rejected only for what its own level
can see, never because of a secret. After each, the levels above it are repaired.

It changes no file without --write or -o. It exits 0 if every transaction is
accepted and the result is secure. Show a writer only the output of --as at
their own level: it is the same whatever is stored above.`,
		Example: `  coverstory apply payroll.yaml raise.yaml
  coverstory apply payroll.yaml raise.yaml --as Staff --write
  coverstory apply payroll.yaml raise.yaml --choose random --seed 7 -o next.yaml`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	s.asFlag(cmd)
	s.formatFlag(cmd)
	save, options := s.saveFlags(cmd), restoreFlags(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		if err := spares(save.out, args[1]); err != nil {
			return err
		}
		t, err := save.load(ctx, args[0])
		if err != nil {
			return err
		}
		transactions, err := s.loadTransactions(ctx, t, args[1])
		if err != nil {
			return err
		}
		job := save.job(t)
		applied, unrestored, err := job.Apply(ctx, transactions, *options, s.format == formatText)
		if err != nil {
			return err
		}
		applied.Warnings = engine.UserWarnings(t.spec.DB, applied.Transactions)
		if s.format == formatText {
			s.warn(applied.Warnings)
		}
		rejected := slices.ContainsFunc(applied.Transactions, func(t result.Transaction) bool { return !t.Accepted })
		return answerJob(s, job, applied, applied.Secure && !rejected, func(p *report.Printer) {
			p.Apply(applied)
			if unrestored != nil {
				p.OpenFindings(unrestored)
			}
		})
	})
	return cmd
}

func (s *session) loadTransactions(ctx context.Context, t *target, path string) ([]model.Transaction, error) {
	transactions, err := spec.LoadTransactions(ctx, path, t.spec.DB, s.specOptions(filepath.Dir(path)))
	return transactions, t.conceal(err, path) // the file may hold transactions of higher levels
}
