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
	"unicode"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/result"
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
}

// NewPrinter returns a printer. Its user ends with Flush.
func NewPrinter(w io.Writer, style Style) *Printer {
	return &Printer{bufio.NewWriterSize(w, 1<<15), style}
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

// runnerCommands start a command of GitHub's or Azure's runner, wherever in a line they
// stand. So does lineCommand, after nothing but white space.
var runnerCommands = []string{"##[", "##vso["}

const lineCommand = "::"

// Safe spells out each control character, line end, mark of writing direction, byte
// that is not UTF-8 and start of a CI runner's command. What it returns is one line,
// and valid in XML.
func Safe(text string) string {
	for _, command := range runnerCommands {
		if strings.Contains(text, command) {
			text = strings.ReplaceAll(text, command, strings.TrimSuffix(command, "[")+`\u005b`)
		}
	}
	if strings.HasPrefix(strings.TrimSpace(text), lineCommand) {
		text = strings.Replace(text, ":", `\u003a`, 1)
	}
	if utf8.ValidString(text) && !strings.ContainsFunc(text, steers) {
		return text
	}
	var b strings.Builder
	for len(text) > 0 {
		r, size := utf8.DecodeRuneInString(text)
		switch {
		case r == utf8.RuneError && size == 1:
			fmt.Fprintf(&b, `\x%02x`, text[0])
		case r == '\n':
			b.WriteString(`\n`)
		case r == '\t':
			b.WriteString(`\t`)
		case steers(r):
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
		text = text[size:]
	}
	return b.String()
}

func steers(r rune) bool {
	if r < 0x7f {
		return r < ' '
	}
	return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) || r == 0xfeff || r == 0xfffe || r == 0xffff
}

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
