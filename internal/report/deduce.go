package report

import (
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
		p.Line(tone, "  %s  %s %s", padRight(cell.Row, width), cell.Column, cellText(cell))
	}
}

// cellText says what values a cell can have, as in "is from 1 to 9".
func cellText(cell result.Cell) string {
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
	for _, v := range cell.Values[:min(len(cell.Values), mostItems)] {
		texts = append(texts, v.Shown)
	}
	if more := len(cell.Values) - mostItems; more > 0 {
		texts = append(texts, andMore(more))
	}
	if cell.Exact {
		return "is " + texts[0]
	}
	return "is one of " + strings.Join(texts, ", ")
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

// deductionFields lists what a disclosure, or a group with no filling, rests on.
func deductionFields(d *result.Deduction) []field {
	if d == nil {
		return nil
	}
	var fields []field
	if len(d.Constraints) > 0 {
		fields = append(fields, field{label: "they know", text: strings.Join(d.Constraints, ", ")})
	}
	for _, row := range d.Blanks[:min(len(d.Blanks), mostItems)] {
		fields = append(fields, field{label: "blank", text: row})
	}
	if more := len(d.Blanks) - mostItems; more > 0 {
		fields = append(fields, field{label: "blank", text: andMore(more)})
	}
	if d.Range != nil {
		fields = append(fields, field{label: "so", text: "the value is " + rangeText(d.Range)})
	}
	return fields
}
