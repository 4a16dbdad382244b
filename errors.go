package coverstory

import (
	"strings"

	"github.com/coverstory/coverstory/internal/support/diag"
)

// An InputError says that a file, a formula, a label or an option is wrong. Its text
// may quote the input, at whatever level that is stored.
type InputError struct {
	Mistakes []Mistake // all that are independent, in source order
}

// Error lists the mistakes, one a line.
func (e *InputError) Error() string { return strings.Join(each(e.Mistakes, Mistake.String), "\n") }

// A Mistake is one thing that is wrong with the input.
type Mistake struct {
	File         string // empty for an argument or an option
	Line, Column int    // from 1; 0 when not known
	Cause        string
	Remedy       string // may be empty
}

// String writes the place, the cause and the remedy.
func (m Mistake) String() string {
	return (&diag.Error{Pos: diag.Pos{File: m.File, Line: m.Line, Column: m.Column}, Cause: m.Cause, Remedy: m.Remedy}).Error()
}

// public turns bad input into an *InputError, and leaves any other error as it is.
func public(err error) error {
	mistakes := diag.From(err)
	if len(mistakes) == 0 {
		return err
	}
	return &InputError{each(mistakes, func(m *diag.Error) Mistake {
		return Mistake{m.Pos.File, m.Pos.Line, m.Pos.Column, m.Cause, m.Remedy}
	})}
}
