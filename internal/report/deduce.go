package report

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Cells writes what a reader can work out of each blank cell.
func (p *Printer) Cells(c *result.Cells) {
	exact, width := 0, 0
	for _, cell := range c.Cells {
		width = widen(width, cell.Row)
		if cell.Exact {
			exact++
		}
	}
	p.Line(Strong, "Readers at %s see %s, and can work out %d exactly.", c.Level, Count(len(c.Cells), "blank cell"), exact)
	for _, cell := range c.Cells {
		tone := Plain
		if cell.Exact {
			tone = Bad
		}
		p.Line(tone, "  %s  %s %s", padRight(cell.Row, width), cell.Column, CellText(cell))
	}
}

// CellText says what values a cell can have, as in "is from 1 to 9".
func CellText(cell result.Cell) string {
	switch {
	case cell.NoFilling:
		return "can have no value: the constraints cannot hold"
	case cell.Exact && cell.MayBeNull:
		return "is null"
	case cell.Range != nil && cell.MayBeNull:
		return "is null, or " + rangeText(cell.Range)
	case cell.Range != nil:
		return "is " + rangeText(cell.Range)
	case cell.Values == nil:
		return "can have endlessly many values"
	}
	var texts []string
	for _, v := range cell.Values {
		texts = append(texts, v.Shown)
	}
	if cell.Exact {
		return "is " + texts[0]
	}
	return "is one of " + someOf(texts)
}

func rangeText(r *result.Range) string {
	low, high := "at least "+r.Min.Shown, "at most "+r.Max.Shown
	if r.MinOpen {
		low = "above " + r.Min.Shown
	}
	if r.MaxOpen {
		high = "below " + r.Max.Shown
	}
	switch noMin, noMax := r.Min.Kind == model.KindNull, r.Max.Kind == model.KindNull; {
	case noMin && noMax:
		return "without bounds"
	case noMin:
		return high
	case noMax:
		return low
	case r.MinOpen || r.MaxOpen:
		return low + " and " + high
	case r.Min == r.Max:
		return r.Min.Shown
	default:
		return "from " + r.Min.Shown + " to " + r.Max.Shown
	}
}

// deductionFields gives the working of a disclosure, or of a group with no filling.
func deductionFields(v result.Violation) []field {
	fields := stepFields(v.Steps)
	if len(v.Steps) == 0 && len(v.Constraints) > 0 { // it is redacted
		fields = append(fields, field{label: "they know", text: strings.Join(v.Constraints, ", ")})
	}
	told := slices.DeleteFunc(slices.Clone(v.Facts), func(item result.Item) bool {
		return slices.ContainsFunc(v.Steps, func(step result.Step) bool { return slices.Contains(step.Facts, item) })
	})
	fields = append(fields, itemFields("they see", told)...)
	switch {
	case len(v.Steps) == 0 && len(v.Blanks) > 0:
		fields = append(fields, field{label: "blank", text: someOf(v.Blanks)})
	case len(v.Steps) == 0:
	case v.Rule != result.RuleDisclosure:
		fields = append(fields, field{label: "but", text: "no values of " + someOf(v.Blanks) + " allow that"})
	case v.Range == nil:
		fields = append(fields, field{label: "hence", text: "the secret holds, whatever the blanks are"})
	case len(v.Steps) > 1 || v.Steps[0].Equation == "" || len(v.Blanks) > 1 || v.Min != v.Max:
		fields = append(fields, field{label: "hence", text: "the value is " + rangeText(v.Range)})
	}
	return fields
}

// stepFields writes a proof as a person would work it: from the farthest rule to the one on the blank itself.
func stepFields(steps []result.Step) []field {
	var fields []field
	if more := len(steps) - mostItems; more > 0 {
		fields = append(fields, field{label: "by", text: Count(more, "earlier step") + ", which are left out here, and then"})
		steps = steps[:mostItems]
	}
	mostFacts := mostItems
	if len(steps) > 1 {
		mostFacts = 3
	}
	for _, step := range slices.Backward(steps) {
		rule := step.Constraint
		if len(step.Binding) > 0 {
			rule += ", for " + BindingText(step.Binding)
		}
		fields = append(fields, field{"by", rule, step.Stated})
		if step.Equation == "" {
			fields = append(fields, field{label: "by", text: oneLine(step.Formula)})
		}
		fields = append(fields, someItemFields("they see", step.Facts, mostFacts)...)
		for _, total := range step.Totals {
			if total.Value != "0" {
				fields = append(fields, field{label: "total", text: oneLine(total.Term) + " comes to " + total.Value + " without the blanks"})
			}
		}
		if step.Equation != "" {
			fields = append(fields, field{label: "so", text: step.Equation})
		} else {
			fields = append(fields, field{label: "blank", text: someOf(step.Blanks)})
		}
	}
	return fields
}

// someOf joins the first few of some texts, and counts the rest.
func someOf(texts []string) string {
	if more := len(texts) - mostItems; more > 0 {
		texts = append(slices.Clone(texts[:mostItems]), andMore(more))
	}
	return strings.Join(texts, ", ")
}

// blank writes why a reader can work out a blank, or why not.
func (p *Printer) blank(b *result.Blank) {
	p.Line(Strong, "%s, as readers at %s see it", b.Row, b.Level)
	for _, cell := range b.Cells {
		p.Line(Plain, "  %s %s", cell.Column, CellText(cell))
	}
	p.Break()
	switch {
	case b.Proof == nil:
		p.fillings(b.Cells, b.Fillings)
		return
	case b.Cells[0].NoFilling:
		p.Line(Bad, "These rules cannot all hold, whatever the blanks are:")
	case len(b.Proof.Steps) == 0:
		p.Line(Bad, "They can work it out: its type allows no other value.")
	default:
		p.Line(Bad, "They can work it out:")
	}
	p.fields(append(stepFields(b.Proof.Steps), itemFields("exposes", b.Proof.Exposes)...))
}

func (p *Printer) fillings(cells []result.Cell, f *result.Fillings) {
	var exact []string
	for _, cell := range cells {
		if cell.Exact {
			exact = append(exact, cell.Column)
		}
	}
	tone, verdict := Good, "They cannot work it out."
	if exact != nil {
		tone, verdict = Bad, "They can work out "+strings.Join(exact, ", ")+", but not the whole row."
	}
	p.Line(tone, "%s Both of these fit all that they see, and every rule:", verdict)
	first, second := "one way", "another"
	if f.FirstIsTrue {
		first, second = "the truth", "another way"
	}
	width := widen(0, first)
	for _, row := range f.First {
		width = widen(width, row)
	}
	p.Line(Faint, "  %s  %s", padRight(first, width), second)
	for i, row := range f.First[:min(len(f.First), 2*mostItems)] {
		p.Line(Plain, "  %s  %s", padRight(row, width), f.Second[i])
	}
	if more := len(f.First) - 2*mostItems; more > 0 {
		p.Line(Faint, "  %s; --format json lists all", andMore(more))
	}
}
