package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Diff writes the difference for a terminal: the sum of it, then downgrades, then the rest.
func (p *Printer) Diff(d *result.Diff) {
	p.diffSummary(d)
	p.changedFacts(Bad, "Downgraded: readers now see what was stored out of their sight", d.Downgrades, d.Counts.Downgrades)
	p.changedDeclarations(Bad, "Downgraded constraints", declarationsWith(d, true))
	p.changedFindings(Bad, "New findings", d.NewFindings, d.Counts.NewFindings)
	p.changedFacts(Strong, "Became visible", d.Visible, d.Counts.Visible)
	p.changedFacts(Strong, "Became hidden", d.Hidden, d.Counts.Hidden)
	p.changedDeclarations(Strong, "Declarations", declarationsWith(d, false))
	p.changedFindings(Good, "Findings that are gone", d.GoneFindings, d.Counts.GoneFindings)
	if d.Truncated {
		p.Break()
		p.Line(Caution, "Some findings have more lowest levels than were compared.")
	}
}

func declarationsWith(d *result.Diff, downgrade bool) []result.Declaration {
	return slices.DeleteFunc(slices.Clone(d.Declarations), func(d result.Declaration) bool { return d.Downgrade != downgrade })
}

func (p *Printer) diffSummary(d *result.Diff) {
	var parts []string
	add := func(n int, noun, rest string) {
		if n > 0 {
			parts = append(parts, Count(n, noun)+rest)
		}
	}
	add(d.Counts.Downgrades+len(declarationsWith(d, true)), "downgrade", "")
	add(d.Counts.Unaccepted, "new finding", "")
	add(d.Counts.NewFindings-d.Counts.Unaccepted, "new finding", " accepted")
	add(d.Counts.Visible, "fact", " visible")
	add(d.Counts.Hidden, "fact", " hidden")
	add(len(declarationsWith(d, false)), "declaration", " changed")
	add(d.Counts.GoneFindings, "finding", " gone")
	tone := Good
	if d.Counts.Unaccepted > 0 || d.Downgraded() {
		tone = Bad
	}
	p.Part(Strong, "%s -> %s: ", d.Old, d.New)
	p.Line(tone, "%s", cmp.Or(strings.Join(parts, ", "), "no reader sees a difference"))
}

func (p *Printer) diffHeading(tone Tone, title string, count int) {
	if count > 0 {
		p.Break()
		p.Line(tone, "%s", title)
	}
}

func (p *Printer) unlisted(listed, count int) {
	if listed < count {
		p.Line(Faint, "  ... and %d more; --max 0 lists all", count-listed)
	}
}

func (p *Printer) changedFacts(tone Tone, title string, facts []result.FactChange, count int) {
	p.diffHeading(tone, title, count)
	for i, f := range facts {
		if i == 0 || f.Level != facts[i-1].Level {
			p.Line(Plain, "  at %s", f.Level)
		}
		sign := "-"
		if f.True {
			sign = "+"
		}
		p.Part(Plain, "    %s %s  ", sign, factText(f.Fact, f.Relation))
		p.Line(Faint, "%s", strings.TrimSpace(markHistory(f)+"  "+Place(f.Place)))
	}
	p.unlisted(len(facts), count)
}

func factText(fact, relation string) string { return cmp.Or(fact, model.QuoteName(relation)+"(…)") }

func markHistory(f result.FactChange) string {
	switch {
	case len(f.Before) == 0:
		return "(new " + marksText(f.After) + ")"
	case len(f.After) == 0:
		return "(removed; was " + marksText(f.Before) + ")"
	}
	return "(was " + marksText(f.Before) + "; now " + marksText(f.After) + ")"
}

func marksText(marks []result.Mark) string {
	texts := make([]string, len(marks))
	for i, m := range marks {
		texts[i] = "at " + m.Level
		if m.Cover {
			texts[i] = "covered " + texts[i]
		}
	}
	return strings.Join(texts, ", ")
}

func (p *Printer) changedDeclarations(tone Tone, title string, declarations []result.Declaration) {
	p.diffHeading(tone, title, len(declarations))
	for _, d := range declarations {
		p.Line(Plain, "  %s %s %s", d.Change, d.Kind, cmp.Or(d.Name, "…"))
		for _, was := range d.Before {
			p.Line(Plain, "    - %s", was)
		}
		for _, is := range d.After {
			p.Line(Plain, "    + %s", is)
		}
	}
}

func (p *Printer) changedFindings(tone Tone, title string, findings []result.Violation, count int) {
	p.diffHeading(tone, title, count)
	for _, v := range findings {
		kind := string(v.Kind)
		if v.Rule != result.RuleConstraint {
			kind = string(v.Rule)
		}
		if v.Accepted {
			kind = "accepted " + kind
		}
		p.Part(Plain, "  %s at %s: %s  ", kind, v.Level, findingSubject(v))
		p.Line(Faint, "%s", strings.TrimSpace(Place(v.Place)+"  "+v.ID))
	}
	p.unlisted(len(findings), count)
}

// findingSubject names what a finding is about.
func findingSubject(v result.Violation) string {
	if v.Constraint == "" && len(v.Facts) > 0 {
		item := v.Facts[0]
		return cmp.Or(item.Constraint, item.Pointer, factText(item.Fact, item.Relation))
	}
	if len(v.Binding) == 0 {
		return v.Constraint
	}
	return v.Constraint + ", " + BindingText(v.Binding)
}
