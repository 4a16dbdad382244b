package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

// Print writes the difference for a terminal: the sum of it, then downgrades, then the rest.
func (d *Diff) Print(p *report.Printer) {
	d.printSummary(p)
	printFacts(p, report.Bad, "Downgraded: readers now see what was stored out of their sight", d.Downgrades, d.Counts.Downgrades)
	printDeclarations(p, report.Bad, "Downgraded constraints", d.declarationsWith(true))
	printFindings(p, report.Bad, "New findings", d.NewFindings, d.Counts.NewFindings)
	printFacts(p, report.Strong, "Became visible", d.Visible, d.Counts.Visible)
	printFacts(p, report.Strong, "Became hidden", d.Hidden, d.Counts.Hidden)
	printDeclarations(p, report.Strong, "Declarations", d.declarationsWith(false))
	printFindings(p, report.Good, "Findings that are gone", d.GoneFindings, d.Counts.GoneFindings)
	if d.Truncated {
		p.Break()
		p.Line(report.Caution, "Some findings have more lowest levels than were compared.")
	}
}

func (d *Diff) declarationsWith(downgrade bool) []Declaration {
	return slices.DeleteFunc(slices.Clone(d.Declarations), func(d Declaration) bool { return d.Downgrade != downgrade })
}

func (d *Diff) printSummary(p *report.Printer) {
	var parts []string
	add := func(n int, noun, rest string) {
		if n > 0 {
			parts = append(parts, report.Count(n, noun)+rest)
		}
	}
	add(d.Counts.Downgrades+len(d.declarationsWith(true)), "downgrade", "")
	add(d.Counts.Unaccepted, "new finding", "")
	add(d.Counts.NewFindings-d.Counts.Unaccepted, "new finding", " accepted")
	add(d.Counts.Visible, "fact", " visible")
	add(d.Counts.Hidden, "fact", " hidden")
	add(len(d.declarationsWith(false)), "declaration", " changed")
	add(d.Counts.GoneFindings, "finding", " gone")
	tone := report.Good
	if d.Counts.Unaccepted > 0 || d.Downgraded() {
		tone = report.Bad
	}
	p.Part(report.Strong, "%s -> %s: ", d.Old, d.New)
	p.Line(tone, "%s", cmp.Or(strings.Join(parts, ", "), "no reader sees a difference"))
}

func heading(p *report.Printer, tone report.Tone, title string, count int) {
	if count > 0 {
		p.Break()
		p.Line(tone, "%s", title)
	}
}

func printRest(p *report.Printer, listed, count int) {
	if listed < count {
		p.Line(report.Faint, "  ... and %d more; --max 0 lists all", count-listed)
	}
}

func printFacts(p *report.Printer, tone report.Tone, title string, facts []Fact, count int) {
	heading(p, tone, title, count)
	for i, f := range facts {
		if i == 0 || f.Level != facts[i-1].Level {
			p.Line(report.Plain, "  at %s", f.Level)
		}
		sign := "-"
		if f.True {
			sign = "+"
		}
		p.Part(report.Plain, "    %s %s  ", sign, factText(f.Fact, f.Relation))
		p.Line(report.Faint, "%s", strings.TrimSpace(history(f)+"  "+report.Place(f.Place)))
	}
	printRest(p, len(facts), count)
}

func factText(fact, relation string) string { return cmp.Or(fact, model.QuoteName(relation)+"(…)") }

func history(f Fact) string {
	switch {
	case len(f.Before) == 0:
		return "(new " + marksText(f.After) + ")"
	case len(f.After) == 0:
		return "(removed; was " + marksText(f.Before) + ")"
	}
	return "(was " + marksText(f.Before) + "; now " + marksText(f.After) + ")"
}

func marksText(marks []Mark) string {
	texts := make([]string, len(marks))
	for i, m := range marks {
		if texts[i] = "at " + m.Level; m.Cover {
			texts[i] = "covered " + texts[i]
		}
	}
	return strings.Join(texts, ", ")
}

func printDeclarations(p *report.Printer, tone report.Tone, title string, declarations []Declaration) {
	heading(p, tone, title, len(declarations))
	for _, d := range declarations {
		p.Line(report.Plain, "  %s %s %s", d.Change, d.Kind, cmp.Or(d.Name, "…"))
		for _, was := range d.Before {
			p.Line(report.Plain, "    - %s", was)
		}
		for _, is := range d.After {
			p.Line(report.Plain, "    + %s", is)
		}
	}
}

func printFindings(p *report.Printer, tone report.Tone, title string, findings []result.Violation, count int) {
	heading(p, tone, title, count)
	for _, v := range findings {
		kind := string(v.Kind)
		if v.Rule != result.RuleConstraint {
			kind = string(v.Rule)
		}
		if v.Accepted {
			kind = "accepted " + kind
		}
		p.Part(report.Plain, "  %s at %s: %s  ", kind, v.Level, subject(v))
		p.Line(report.Faint, "%s", strings.TrimSpace(report.Place(v.Place)+"  "+v.ID))
	}
	printRest(p, len(findings), count)
}

// subject names what a finding is about.
func subject(v result.Violation) string {
	if v.Constraint == "" && len(v.Facts) > 0 {
		item := v.Facts[0]
		return cmp.Or(item.Constraint, item.Pointer, factText(item.Fact, item.Relation))
	}
	if len(v.Binding) == 0 {
		return v.Constraint
	}
	return v.Constraint + ", " + report.BindingText(v.Binding)
}
