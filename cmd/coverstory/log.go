package main

import (
	"context"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/result"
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
		return answer(s, view, func(p *report.Printer) { printJournal(p, view.Entries) })
	})
	return cmd
}

// journal returns a spec's journal as the reader may know it.
func (s *session) journal(ctx context.Context, t *target) (journal.View, error) {
	entries, err := store.ReadJournal(ctx, t.path, s.specOptions(filepath.Dir(t.path)))
	return journal.At(entries, t.spec.DB.Lattice, t.as), t.conceal(err, t.path+journal.Suffix)
}

func printJournal(p *report.Printer, entries []journal.Entry) {
	if len(entries) == 0 {
		p.Line(report.Plain, "The journal has no entries. A command adds them when given --write.")
	}
	for i, e := range entries {
		if i > 0 {
			p.Break()
		}
		printHeading(p, e)
		if e.Reason != "" {
			p.Line(report.Plain, "  %s", e.Reason)
		}
		printChanges(p, e.Edits)
		if e.Alert != nil && *e.Alert {
			p.Line(report.Caution, "  alert: the database was not secure after it")
		}
		printChanges(p, e.Changes)
	}
}

func printHeading(p *report.Printer, e journal.Entry) {
	p.Part(report.Strong, "Entry %d", e.Number)
	if !e.Time.IsZero() {
		p.Part(report.Faint, " (%s UTC)", e.Time.UTC().Format(time.DateTime))
	}
	switch e.Command {
	case journal.Apply:
		p.Part(report.Strong, ": transaction at %s", e.Level)
		if e.User != "" {
			p.Part(report.Strong, " by %s", e.User)
		}
		if *e.Accepted {
			p.Line(report.Good, ", accepted")
		} else {
			p.Line(report.Bad, ", rejected")
		}
	case journal.Undo:
		p.Line(report.Strong, ": undo of entry %d", e.Undoes)
	default:
		p.Line(report.Strong, ": %s", e.Command)
	}
}

var changeVerbs = map[result.Action]string{
	result.AddCover: "+ cover", result.DeleteCover: "- uncover", result.AddCopy: "+ store", result.DeleteCopy: "- delete",
}

func printChanges(p *report.Printer, changes []journal.Change) {
	for _, c := range changes {
		p.Part(report.Plain, "  %s %s", changeVerbs[c.Action], c.Item)
		if c.Item.Follow {
			p.Part(report.Plain, ", following updates")
		}
		if c.Reason != "" {
			p.Part(report.Faint, "  [%s]", c.Reason)
		}
		p.Break()
		for _, row := range c.Rows {
			p.Line(report.Faint, "      was in %s: %s", row.File, strings.Join(row.Cells, ","))
		}
		if c.TruthCovered {
			p.Line(report.Bad, "      ALERT: this was true at %s, and a cover now makes it a lie there", c.Item.Level)
		}
	}
}
