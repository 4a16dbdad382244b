package report

import (
	"cmp"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// Saved says what became of a command's edits.
type Saved struct {
	Path   string // the spec or the file that holds the result; empty if none was asked for
	Edited bool   // the reader's view differs from what was read
	View   string // the reader's level, if that is below the top
}

// Saved ends a report by saying what was written, or how to write it.
func (p *Printer) Saved(saved Saved) {
	if saved.View != "" {
		p.Break()
		p.Line(Plain, "This report speaks only of the view at %s.", saved.View)
	}
	switch {
	case saved.Path != "":
		p.Break()
		p.Line(Plain, "The result is in %s.", saved.Path)
	case saved.Edited:
		p.Break()
		p.Line(Plain, "Nothing was written. Add --write to change the files in place, or -o FILE for a copy.")
	}
}

// Accepted lists the findings that were accepted in a spec, and counts those left open.
func (p *Printer) Accepted(spec string, accepted []result.Violation, open int) {
	if len(accepted) == 0 {
		p.Line(Plain, "There is no open finding, so nothing was written.")
		return
	}
	p.Line(Strong, "Accepted %s in %s; %d left open.", Count(len(accepted), "finding"), spec, open)
	for _, v := range accepted {
		p.Line(Plain, "  %s  %s at %s", v.ID, cmp.Or(v.Constraint, v.Secret, string(v.Rule)), v.Level)
	}
}

// Initialized says that a starter spec was written.
func (p *Printer) Initialized(spec string) {
	p.Line(Plain, "Wrote %s. Next, run %s.", spec, p.in.commandLine("check"))
}

// Generated says what gen wrote.
func (p *Printer) Generated(spec string, facts, violations int) {
	p.Line(Plain, "Wrote %s: %d facts, %d violations planted.", spec, facts, violations)
}

// An ImportNote says how a part of a database was read, or that it was left out.
type ImportNote struct{ Message, Detail string }

// ImportNotes writes the notes of an import that share a heading.
func (p *Printer) ImportNotes(heading string, notes []ImportNote) {
	p.Line(Strong, "%s", heading)
	for _, note := range notes {
		p.Line(Plain, "  %s", note.Message)
		if note.Detail != "" {
			p.Line(Faint, "      %s", note.Detail)
		}
	}
	p.Break()
}

// Imported says what import wrote.
func (p *Printer) Imported(spec, folder string, tables, rows, constraints int) {
	p.Line(Plain, "Wrote %s: %s, %s and %s. The rows are in %s.", spec,
		Count(tables, "table"), Count(rows, "row"), Count(constraints, "constraint"), folder)
}
