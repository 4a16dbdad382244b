package report

import (
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/write/journal"
)

// Journal writes the entries of a journal, oldest first.
func (p *Printer) Journal(entries []journal.Entry) {
	if len(entries) == 0 {
		p.Line(Plain, "The journal has no entries. A command adds them when given --write.")
	}
	for i, e := range entries {
		if i > 0 {
			p.Break()
		}
		p.entryHeading(e)
		if e.Reason != "" {
			p.Line(Plain, "  %s", e.Reason)
		}
		p.entryChanges(e.Edits)
		if e.Alert != nil && *e.Alert {
			p.Line(Caution, "  alert: the database was not secure after it")
		}
		p.entryChanges(e.Changes)
		p.Renewals(e.Renewals)
	}
}

// Renewals writes what some accept entries said, and what they say in its place.
func (p *Printer) Renewals(renewals []journal.Renewal) {
	describe := func(t journal.Terms) string {
		if t.Until == "" {
			return t.Reason
		}
		return t.Reason + " (until " + t.Until + ")"
	}
	for _, r := range renewals {
		p.Line(Plain, "  %s  was accepted for: %s", r.ID, describe(r.Was))
		p.Line(Plain, "  %s  is accepted for:  %s", r.ID, describe(r.Now))
		if r.Was.Exposes != r.Now.Exposes {
			p.Line(Faint, "  %s  has a new record of what it exposes", r.ID)
		}
	}
}

func (p *Printer) entryHeading(e journal.Entry) {
	p.Part(Strong, "Entry %d", e.Number)
	if !e.Time.IsZero() {
		p.Part(Faint, " (%s UTC)", e.Time.UTC().Format(time.DateTime))
	}
	switch e.Command {
	case journal.Apply:
		p.Part(Strong, ": transaction at %s", e.Level)
		if e.User != "" {
			p.Part(Strong, " by %s", e.User)
		}
		if *e.Accepted {
			p.Line(Good, ", accepted")
		} else {
			p.Line(Bad, ", rejected")
		}
	case journal.Undo:
		p.Line(Strong, ": undo of entry %d", e.Undoes)
	default:
		p.Line(Strong, ": %s", e.Command)
	}
}

var changeVerbs = map[result.Action]string{
	result.AddCover: "+ cover", result.DeleteCover: "- uncover", result.AddCopy: "+ store", result.DeleteCopy: "- delete",
}

func (p *Printer) entryChanges(changes []journal.Change) {
	for _, c := range changes {
		p.Part(Plain, "  %s %s", changeVerbs[c.Action], c.Item)
		if c.Item.Follow {
			p.Part(Plain, ", following updates")
		}
		if c.Reason != "" {
			p.Part(Faint, "  [%s]", c.Reason)
		}
		p.Break()
		for _, row := range c.Rows {
			p.Line(Faint, "      was in %s: %s", row.File, strings.Join(row.Cells, ","))
		}
		if c.TruthCovered {
			p.Line(Bad, "      ALERT: this was true at %s, and a cover now makes it a lie there", c.Item.Level)
		}
	}
}
