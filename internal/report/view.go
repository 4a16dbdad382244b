package report

import (
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// View writes what a reader believes, and the lies that the reader knows of.
func (p *Printer) View(v *result.View) {
	levels := make(map[string]string, len(v.Stored))
	for _, item := range v.Stored {
		if others, ok := levels[item.Fact]; ok {
			item.Level = others + ", " + item.Level
		}
		levels[item.Fact] = item.Level
	}
	p.Line(Strong, "True at %s: %s", v.Level, Count(len(v.Facts), "fact"))
	width := 0
	for _, fact := range v.Facts {
		width = widen(width, fact)
	}
	for _, fact := range v.Facts {
		p.Part(Plain, "  %s", padRight(fact, width))
		p.Line(Faint, "  at %s", levels[fact])
	}
	if len(v.Blanks) > 0 {
		p.heading("Known to exist, with cells withheld")
		for _, row := range v.Blanks {
			p.Line(Plain, "  %s", row)
		}
	}
	if len(v.Constraints) > 0 {
		p.heading("Constraints in force")
		for _, name := range v.Constraints {
			p.Line(Plain, "  %s", name)
		}
	}
	if len(v.Covers) > 0 {
		p.heading("Known to be cover stories")
		width = 0
		for _, cover := range v.Covers {
			width = widen(width, cover.Text())
		}
		for _, cover := range v.Covers {
			p.Part(Plain, "  %s", padRight(cover.Text(), width))
			p.Line(Faint, "  covered at %s%s", cover.Level, followText(cover))
		}
	}
	p.pending(v.Pending, len(v.Pending), v.Truncated)
}

func (p *Printer) heading(text string) {
	p.Break()
	p.Line(Strong, "%s", text)
}

func followText(cover result.Item) string {
	if cover.Follow {
		return ", following updates"
	}
	return ""
}

// Answer writes the answer to a query, and the pending choices that could change it.
func (p *Printer) Answer(a *result.Answer) {
	p.answerRows(a)
	p.pending(a.Matching, mostItems, false)
	switch {
	case len(a.Matching) > 0:
		p.Line(Caution, "The answer treats all of these as true, so it may change once the choice is made.")
	case len(a.Pending) > 0:
		p.Line(Faint, "No fact that fits the query is pending, but others of its relations are: %s.", Count(len(a.Pending), "choice"))
	}
	if a.Truncated {
		p.Line(Caution, "A limit was passed, so the answer may rest on pending choices that are not listed; %s names the limit.", p.in.commandLine("view"))
	}
}

// answerRows writes the rows as a table or, with no variable, yes or no.
func (p *Printer) answerRows(a *result.Answer) {
	if len(a.Columns) == 0 {
		if a.Holds {
			p.Line(Strong, "yes, at %s", a.Level)
		} else {
			p.Line(Strong, "no, at %s", a.Level)
		}
		return
	}
	columns := make([]column, len(a.Columns))
	rules := make([]string, len(a.Columns))
	for i, name := range a.Columns {
		columns[i].width = widen(0, name)
		for _, row := range a.Rows {
			columns[i].width = widen(columns[i].width, row[i].Shown)
			columns[i].numeric = columns[i].numeric || row[i].Kind == model.KindNumber
		}
		rules[i] = strings.Repeat("-", columns[i].width)
	}
	p.row(Strong, columns, a.Columns)
	p.row(Faint, columns, rules)
	texts := make([]string, len(columns))
	for _, row := range a.Rows {
		for i, value := range row {
			texts[i] = value.Shown
		}
		p.row(Plain, columns, texts)
	}
	p.Line(Faint, "(%s, at %s)", Count(len(a.Rows), "row"), a.Level)
}

type column struct {
	width   int
	numeric bool
}

func (p *Printer) row(tone Tone, columns []column, texts []string) {
	padded := make([]string, len(texts))
	for i, text := range texts {
		if columns[i].numeric {
			padded[i] = cells.FillLeft(text, columns[i].width)
		} else {
			padded[i] = padRight(text, columns[i].width)
		}
	}
	p.Line(tone, "%s", strings.TrimRight(strings.Join(padded, "  "), " "))
}

// widen returns the width of a column once text is in it. One very long text does not
// stretch all the rows.
func widen(width int, text string) int {
	const widest = 60
	if n := cells.StringWidth(text); n <= widest {
		return max(width, n)
	}
	return width
}

func padRight(text string, width int) string { return cells.FillRight(text, width) }
