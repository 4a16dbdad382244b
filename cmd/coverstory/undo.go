package main

import (
	"context"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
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
		return s.amend(ctx, save, t, func(e *engine.Engine) (*result.Repair, outcome, error) {
			return undo(ctx, e, steps, view.Stored(number))
		})
	})
	return cmd
}

// undo makes the edits that reverse a journal entry. It restores nothing, which
// would only make the entry's changes again.
func undo(ctx context.Context, e *engine.Engine, steps []table.Step, entry int) (*result.Repair, outcome, error) {
	var edits []model.Edit
	for _, step := range steps {
		edits = append(edits, step.Edit)
	}
	if err := e.Edit(ctx, edits...); err != nil {
		return nil, outcome{}, err
	}
	outlook, err := e.Outlook(ctx)
	undone := &result.Repair{Outlook: outlook, Changes: changesFor(e, edits, journal.Undone)}
	return undone, outcome{secure: outlook.Secure, entries: journal.FromUndo(e.DB(), entry, steps)}, err
}

func changesFor(e *engine.Engine, edits []model.Edit, reason result.Reason) []result.Change {
	changes := make([]result.Change, len(edits))
	for i, edit := range edits {
		changes[i] = engine.ChangeOf(e.DB(), edit, reason)
	}
	return changes
}
