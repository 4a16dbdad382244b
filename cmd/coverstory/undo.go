package main

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
)

func newUndo(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "undo SPEC N",
		Short: "Take back the automatic changes of a journal entry",
		Long: `Undo takes back what the tool did in entry N of "coverstory log". A transaction's
own edits stay, unless you add --edits. CSV rows come back whole, with the columns
that the spec does not read. It refuses if one of those changes has since been
changed again.

It changes no file without --write or -o. It exits 0 if the result is secure.`,
		Example: `  coverstory undo payroll.yaml 3
  coverstory undo payroll.yaml 3 --write`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	var ownEdits bool
	cmd.Flags().BoolVar(&ownEdits, "edits", false, "take back the transaction's own edits too")
	s.asFlag(cmd)
	s.formatFlag(cmd)
	save := s.saveFlags(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		number, err := strconv.Atoi(args[1])
		if err != nil || number < 1 {
			return usagef(`N must be the number of an entry, as "coverstory log" shows it`)
		}
		t, err := save.load(ctx, args[0])
		if err != nil {
			return err
		}
		view, err := s.journal(ctx, t)
		if err != nil {
			return err
		}
		// The view holds only items that the reader sees, so no hidden one is looked up.
		steps, err := view.Reverse(t.spec.DB, number, journal.Scope(ownEdits), diag.Pos{File: t.path}, s.limits)
		if err != nil {
			return err
		}
		job := save.job(t)
		undone, err := job.Undo(ctx, view.Stored(number), steps)
		if err != nil {
			return err
		}
		return answerJob(s, job, undone, undone.Secure, func(p *report.Printer) { p.Amendment(undone) })
	})
	return cmd
}
