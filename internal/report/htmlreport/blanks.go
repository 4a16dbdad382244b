package htmlreport

import (
	"math"
	"strconv"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

// addCells gives each clearance its blank cells, or else the command that lists them.
func (s *section) addCells(spec Spec) {
	for i, surveyed := range spec.Survey.Clearances {
		c := &s.Clearances[i]
		for _, blank := range surveyed.Cells {
			c.Cells = append(c.Cells, newCell(blank))
		}
		if surveyed.NoCells != "" {
			command := spec.Invocation.As(spec.Survey.DB.Lattice.Text(surveyed.Label)).Complete(`"coverstory deduce"`)
			c.NoCells = new(newPhrase("the page leaves out the blanks at this clearance, since " + surveyed.NoCells + ". To list them: " + command))
		}
	}
}

func newCell(blank result.BlankCell) cell {
	c := cell{Row: text(blank.Row), Column: text(blank.Column), Known: text(report.CellText(blank.Cell)), Exact: blank.Exact}
	for i, truth := range blank.Truths {
		c.Facts, c.Truths = append(c.Facts, text(blank.Facts[i])), append(c.Truths, text(truth.Shown))
	}
	if blank.Range != nil && len(blank.Truths) == 1 {
		c.Bar = newBar(blank.Range, blank.Truths[0])
	}
	return c
}

// newBar draws a range around the truth, or returns nil if the truth has no place on a scale. The
// scale of a number takes in 0, so a range that is narrow for the size of the truth looks narrow.
func newBar(r *result.Range, truth result.Value) *bar {
	middle, ok := magnitude(truth)
	if !ok {
		return nil
	}
	low, hasLow := magnitude(r.Min)
	high, hasHigh := magnitude(r.Max)
	reach := math.SmallestNonzeroFloat64
	if truth.Kind == model.KindNumber {
		reach = max(reach, math.Abs(middle))
	}
	if hasLow {
		reach = max(reach, math.Abs(low-middle))
	}
	if hasHigh {
		reach = max(reach, math.Abs(high-middle))
	}
	// A bound stays within 45 of the middle, so that only an endless range reaches the edge.
	place := func(x float64) int { return 50 + int(math.Round(45*((x-middle)/reach))) }
	b := &bar{From: 0, To: 100, NoMinimum: !hasLow, NoMaximum: !hasHigh}
	if hasLow {
		b.From = place(low)
	}
	if hasHigh {
		b.To = place(high)
	}
	return b
}

// magnitude returns a number, or a time in seconds. It fails on any other value, and on a huge number.
func magnitude(v result.Value) (float64, bool) {
	if v.Kind == model.KindNumber {
		x, err := strconv.ParseFloat(v.Plain, 64)
		return x, err == nil && math.Abs(x) < math.MaxFloat64/2
	}
	layout := time.RFC3339Nano
	if v.Kind == model.KindDate {
		layout = time.DateOnly
	}
	t, err := time.Parse(layout, v.Plain)
	return float64(t.UnixMilli()) / 1000, err == nil
}
