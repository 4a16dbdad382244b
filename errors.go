package coverstory

import (
	"errors"
	"strings"

	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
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

// A LimitError says that there is no verdict because a bound on work was passed. To try
// again with a higher one, load the spec with Name set in the Limits of [Options].
type LimitError struct {
	Name  string // such as "instances"
	Value int    // the bound that was in force
	Place string // a file and line, or empty
}

// Error names the limit, and the place where it was passed.
func (e *LimitError) Error() string {
	return (&limit.Error{Name: limit.Name(e.Name), Value: e.Value, Place: e.Place}).Error()
}

// public turns bad input into an *InputError and a limit into a *LimitError. It leaves any
// other error as it is.
func public(err error) error {
	if passed, ok := errors.AsType[*limit.Error](err); ok {
		return &LimitError{string(passed.Name), passed.Value, passed.Place}
	}
	mistakes := diag.From(err)
	if len(mistakes) == 0 {
		return err
	}
	return &InputError{each(mistakes, func(m *diag.Error) Mistake {
		return Mistake{m.Pos.File, m.Pos.Line, m.Pos.Column, m.Cause, m.Remedy}
	})}
}
