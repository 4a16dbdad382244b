// Package formula reads the text of constraints, queries, facts and patterns
// against a schema.
//
// What comes out is typed and range-restricted, as package model describes it.
// Otherwise the error is a diag.List that points at each mistake, or a
// *limit.Error. Names and literal text are read as NFC; what a \u escape spells
// stays as written.
package formula

import (
	"strings"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Source is some text, and the way from its byte offsets to places in a file.
type Source struct {
	Text string
	Pos  func(start, end int) diag.Pos
	// Commented says that Text is one line, in which a # comment may follow a fact.
	Commented bool

	plain bool // Text is all there is, so errors can quote their line from it
}

// Plain returns a source that stands alone, such as an argument of a command.
func Plain(name, text string) Source {
	return Source{Text: text, plain: true, Pos: func(start, end int) diag.Pos {
		before := text[:start]
		within, _, _ := strings.Cut(text[start:end], "\n")
		return diag.Pos{
			File:   name,
			Line:   1 + strings.Count(before, "\n"),
			Column: 1 + utf8.RuneCountInString(before[strings.LastIndexByte(before, '\n')+1:]),
			Width:  utf8.RuneCountInString(within),
		}
	}}
}

// A span is a range of byte offsets in a source.
type span struct{ start, end int }

func (s Source) pos(at span) diag.Pos { return s.Pos(at.start, at.end) }

// mistake is diag.New at a span.
func (s Source) mistake(at span, cause string, quoted ...string) *diag.Error {
	return s.withLine(diag.New(s.pos(at), cause, quoted...))
}

// withLine gives a mistake its line to show, if the source stands alone.
func (s Source) withLine(e *diag.Error) *diag.Error {
	if s.plain {
		e.Source = strings.Split(s.Text, "\n")[e.Pos.Line-1]
	}
	return e
}
