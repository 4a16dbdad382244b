// Package diag describes bad input: where it is, what is wrong, and what to do.
//
// A mistake may quote a secret. So each is kept in two wordings, the second with
// all that was quoted left out, for readers who hold no clearance.
package diag

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// A Pos is a place in a file. Line and Column count from 1, and are 0 when not
// known. Column and Width are in characters.
type Pos struct {
	File                string
	Line, Column, Width int
}

// String writes the place as file:line:column.
func (p Pos) String() string {
	switch {
	case p.Line == 0:
		return p.File
	case p.Column == 0:
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	default:
		return fmt.Sprintf("%s:%d:%d", p.File, p.Line, p.Column)
	}
}

// An Error is one mistake.
type Error struct {
	Pos    Pos
	Cause  string
	Remedy string
	Source string // the line at Pos, to show with a caret; may be empty

	safeCause, safeRemedy string
}

// New returns a mistake. Each %s in cause takes one of quoted. All that comes
// from the input must go in quoted, since cause itself survives redaction.
func New(pos Pos, cause string, quoted ...string) *Error {
	return &Error{Pos: pos, Cause: fill(cause, quoted), safeCause: fill(cause, nil)}
}

// Hint sets the remedy, in the manner of New, and returns e.
func (e *Error) Hint(remedy string, quoted ...string) *Error {
	e.Remedy, e.safeRemedy = fill(remedy, quoted), fill(remedy, nil)
	return e
}

func fill(format string, quoted []string) string {
	var b strings.Builder
	for i, part := range strings.Split(format, "%s") {
		if i > len(quoted) {
			b.WriteString("…")
		} else if i > 0 {
			b.WriteString(quoted[i-1])
		}
		b.WriteString(part)
	}
	return b.String()
}

// Redacted returns the mistake with nothing in it from the input but its place.
func (e *Error) Redacted() *Error {
	return &Error{Pos: e.Pos, Cause: e.safeCause, Remedy: e.safeRemedy, safeCause: e.safeCause, safeRemedy: e.safeRemedy}
}

func (e *Error) Error() string {
	text := e.Cause
	if place := e.Pos.String(); place != "" {
		text = place + ": " + text
	}
	if e.Remedy != "" {
		text += "; " + e.Remedy
	}
	return text
}

// A List is several independent mistakes. All bad input is reported as a List or
// an *Error; use [From] to get at either.
type List []*Error

func (l List) Error() string {
	lines := make([]string, len(l))
	for i, e := range l {
		lines[i] = e.Error()
	}
	return strings.Join(lines, "\n")
}

// Err returns the mistakes in source order and without repeats, or nil for none.
func (l List) Err() error {
	if len(l) == 0 {
		return nil
	}
	sorted := slices.Clone(l)
	slices.SortStableFunc(sorted, func(a, b *Error) int {
		return cmp.Or(strings.Compare(a.Pos.File, b.Pos.File), a.Pos.Line-b.Pos.Line, a.Pos.Column-b.Pos.Column)
	})
	return slices.CompactFunc(sorted, func(a, b *Error) bool { return *a == *b })
}

// From returns the mistakes that err holds. It has none when the fault is not the
// input's: a limit, a timeout or a failure.
func From(err error) List {
	if list, ok := errors.AsType[List](err); ok {
		return list
	}
	if one, ok := errors.AsType[*Error](err); ok {
		return List{one}
	}
	return nil
}
