// Package report renders answers for people and for programs.
//
// A result goes in; text, JSON, SARIF, JUnit or GitHub annotations come out. All
// that came from a spec stays text in each: it cannot steer a terminal, start a
// line or a command of its own, or break the format. A renderer shows all that it
// is given, so what a reader may not see is taken out first, by [Run.Redact].
package report

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
)

// A Style says how text looks.
type Style struct{ Color bool }

// A Tone is the part that a line plays. Only colour shows it.
type Tone string

// The tones, as the terminal's codes.
const (
	Plain   Tone = ""
	Strong  Tone = "1"
	Faint   Tone = "2"
	Bad     Tone = "1;31"
	Good    Tone = "1;32"
	Caution Tone = "1;33"
)

// A Printer writes lines of text for a terminal.
type Printer struct {
	out   *bufio.Writer
	style Style
	in    Invocation
}

// NewPrinter returns a printer. Its user ends with Flush.
func NewPrinter(w io.Writer, style Style) *Printer {
	return &Printer{out: bufio.NewWriterSize(w, 1<<15), style: style}
}

// For says which command line the printer answers, and returns the printer.
func (p *Printer) For(in Invocation) *Printer {
	p.in = in
	return p
}

// Line writes exactly one line, in the manner of fmt.Printf, whatever args hold.
func (p *Printer) Line(tone Tone, format string, args ...any) {
	p.Part(tone, format, args...)
	p.Break()
}

// Part is Line, without the line's end.
func (p *Printer) Part(tone Tone, format string, args ...any) {
	text := Safe(fmt.Sprintf(format, args...))
	if p.style.Color && tone != Plain {
		text = "\x1b[" + string(tone) + "m" + text + "\x1b[0m"
	}
	p.out.WriteString(text)
}

// Break ends a line, or writes an empty one.
func (p *Printer) Break() { p.out.WriteByte('\n') }

// Flush writes what is left, and returns the first failure to write.
func (p *Printer) Flush() error { return p.out.Flush() }

// Count writes a number with its noun, as in "1 fact" and "12,000 facts".
func Count(n int, noun string) string { return countOf(strconv.Itoa(n), noun) }

func countOf(digits, noun string) string {
	switch {
	case digits == "1":
		return "1 " + noun
	case strings.HasSuffix(noun, "cy"), strings.HasSuffix(noun, "ry"):
		noun = strings.TrimSuffix(noun, "y") + "ie"
	}
	return thousands(digits) + " " + noun + "s"
}

func thousands(digits string) string {
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// Place writes file:line, or as much of it as is known.
func Place(place result.Place) string {
	if place.Line == 0 {
		return place.File
	}
	return place.File + ":" + strconv.Itoa(place.Line)
}
