package report

import (
	"strconv"
	"strings"

	"github.com/mattn/go-runewidth"

	"github.com/coverstory/coverstory/internal/support/diag"
)

// cells measures text as a terminal lays it out, whatever the locale.
var cells = &runewidth.Condition{StrictEmojiNeutral: true}

// Mistakes shows bad input: for each mistake its place and cause, its line with a
// caret, and the remedy.
func (p *Printer) Mistakes(mistakes diag.List) {
	for _, m := range mistakes {
		place := m.Pos.String()
		if place == "" {
			place = "coverstory"
		}
		p.Part(Strong, "%s: ", place)
		p.Part(Bad, "error: ")
		p.Line(Plain, "%s", m.Cause)
		if m.Source != "" {
			p.source(m.Source, m.Pos)
		}
		if m.Remedy != "" {
			p.Line(Plain, "  help: %s", p.in.Complete(m.Remedy))
		}
	}
}

// Misuse shows a mistake on the command line, and where to find the command's help.
func (p *Printer) Misuse(message, command string) {
	p.Part(Bad, "coverstory: ")
	p.Line(Plain, "%s", p.in.Complete(message))
	p.Line(Plain, `See "%s --help".`, command)
}

// Failure says why a command has no verdict. The stack is empty unless it crashed.
func (p *Printer) Failure(err error, stack string) {
	p.Part(Bad, "coverstory: ")
	p.Line(Plain, "%v", err)
	for line := range strings.Lines(stack) {
		p.Line(Faint, "  %s", strings.TrimSpace(line))
	}
	if p.in.Written {
		p.Line(Plain, "The result was written to %s before that.", p.in.Spec)
	}
}

// source shows a line, or of a long one the stretch around pos.
func (p *Printer) source(source string, pos diag.Pos) {
	const around = 80
	line := []rune(strings.ReplaceAll(strings.TrimRight(source, "\r\n"), "\t", " "))
	start := min(max(pos.Column-1, 0), len(line))
	end := min(start+min(max(pos.Width, 1), around), len(line))
	from, to := max(start-around, 0), min(end+around, len(line))
	before, marked, after := Safe(string(line[from:start])), Safe(string(line[start:end])), string(line[end:to])
	if from > 0 {
		before = "…" + before
	}
	if to < len(line) {
		after += "…"
	}
	number := ""
	if pos.Line > 0 {
		number = strconv.Itoa(pos.Line)
	}
	p.Part(Faint, "  %s | ", number)
	p.Line(Plain, "%s%s%s", before, marked, after)
	if pos.Column > 0 {
		p.Part(Faint, "  %*s | ", len(number), "")
		p.Line(Bad, "%*s%s", cells.StringWidth(before), "", strings.Repeat("^", max(cells.StringWidth(marked), 1)))
	}
}
