package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/write/journal"
	"github.com/coverstory/coverstory/internal/write/store"
)

func newLog(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "log SPEC",
		Short: "List what was written to a spec, and why",
		Long: `Log lists the journal that --write keeps beside a spec: each transaction with its
verdict, and each automatic change with its reason, oldest first.

With --as below the top it lists only what that level sees, numbered afresh, with
no times and no alerts. The list is then the same whatever happened above.`,
		Example: `  coverstory log payroll.yaml
  coverstory log payroll.yaml --as Staff --format json`,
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
		view, err := s.journal(ctx, t)
		if err != nil {
			return err
		}
		return answer(s, view, func(p *report.Printer) { p.Journal(view.Entries) })
	})
	return cmd
}

// journal returns a spec's journal as the reader may know it.
func (s *session) journal(ctx context.Context, t *target) (journal.View, error) {
	entries, err := store.ReadJournal(ctx, t.path, s.specOptions(filepath.Dir(t.path)))
	return journal.At(entries, t.spec.DB.Lattice, t.as), t.conceal(err, t.path+journal.Suffix)
}
