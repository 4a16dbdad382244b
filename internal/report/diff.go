package report

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Diff writes the difference for a terminal. Of two folders, it writes that of each spec that changed, and then the sum.
func (p *Printer) Diff(d *result.Diff) {
	if d.Folders == nil {
		p.specDiff(d)
		return
	}
	for _, spec := range d.Specs {
		if len(diffCounts(spec)) > 0 || spec.Truncated {
			p.specDiff(spec)
			p.Break()
		}
	}
	for _, failure := range d.Failures {
		p.Line(Bad, "%s: not compared", failure.Spec)
		if failure.Status == result.Error {
			p.Mistakes(failure.Mistakes)
		} else {
			p.Line(Plain, "  %s", failure.Error)
		}
		p.Break()
	}
	p.diffSummary(d)
}

// specDiff writes the sum of a difference, then weakenings and downgrades, then the rest.
func (p *Printer) specDiff(d *result.Diff) {
	p.diffSummary(d)
	p.weakenings(d.Weakenings)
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

func diffCounts(d *result.Diff) []string {
	var parts []string
	add := func(n int, noun, rest string) {
		if n > 0 {
			parts = append(parts, Count(n, noun)+rest)
		}
	}
	add(d.Counts.Weakenings, "weakening", "")
	add(d.Counts.Downgrades+len(declarationsWith(d, true)), "downgrade", "")
	add(d.Counts.Unaccepted, "new finding", "")
	add(d.Counts.NewFindings-d.Counts.Unaccepted, "new finding", " accepted")
	add(d.Counts.Visible, "fact", " visible")
	add(d.Counts.Hidden, "fact", " hidden")
	add(len(declarationsWith(d, false)), "declaration", " changed")
	add(d.Counts.GoneFindings, "finding", " gone")
	return parts
}

func (p *Printer) diffSummary(d *result.Diff) {
	tone, parts, compared := Good, diffCounts(d), ""
	if d.Fails(result.OnFinding, result.OnDowngrade, result.OnWeakening) {
		tone = Bad
	}
	if d.Folders != nil {
		compared = " (" + Count(d.Compared, "spec") + ")"
		if len(d.Failures) > 0 {
			tone, parts = Bad, append(parts, Count(len(d.Failures), "spec")+" not compared")
		}
	}
	p.Part(Strong, "%s -> %s%s: ", cmp.Or(d.Old, "(new)"), d.New, compared)
	p.Line(tone, "%s", cmp.Or(strings.Join(parts, ", "), "no reader sees a difference"))
}

func (p *Printer) weakenings(weakenings []result.Weakening) {
	p.diffHeading(Bad, "Weakened: the policy lets pass what it did not", len(weakenings))
	for _, w := range weakenings {
		lines := weakeningLines(w)
		p.Part(Plain, "  %s", lines[0])
		if w.File != "" && w.File != w.Name {
			p.Part(Faint, "  %s", Place(w.Place))
		}
		p.Break()
		for _, line := range lines[1:] {
			p.Line(Plain, "    %s", line)
		}
	}
}

func weakeningLines(w result.Weakening) []string {
	lines := []string{string(w.Kind) + " " + cmp.Or(w.Name, "…") + " " + w.Message}
	switch {
	case w.Example == nil:
	case len(w.Example) == 0:
		lines = append(lines, "The old rule refuses an empty database, and the new ones allow it.")
	default:
		lines = append(lines, "The old rule refuses this database, and the new ones allow it:")
	}
	for _, fact := range w.Example {
		lines = append(lines, "  "+fact)
	}
	return lines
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
	name := cmp.Or(v.Constraint, v.Secret)
	if name == "" && len(v.Facts) > 0 {
		item := v.Facts[0]
		return cmp.Or(item.Constraint, item.Pointer, factText(item.Fact, item.Relation))
	}
	if len(v.Binding) == 0 {
		return name
	}
	return name + ", " + BindingText(v.Binding)
}
