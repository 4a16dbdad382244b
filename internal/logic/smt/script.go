package smt

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/mus"
)

// A Script is an [arith.Builder] that collects a problem in standard SMT-LIB 2,
// for any solver of linear arithmetic to read.
type Script struct {
	Problem
	quantified bool
	err        error // of a problem within
}

// NewScript returns an empty script.
func NewScript() *Script { return &Script{} }

// Comment adds any text at this point of the script.
func (s *Script) Comment(text string) { s.commands = cnf.AppendComment(s.commands, ";", text) }

// Exists returns a literal that says that a problem, which build writes, has a solution. That
// problem shares no variable with the script.
func (s *Script) Exists(build func(arith.Builder)) mus.Lit {
	inner := &Problem{}
	inner.AddClause(inner.NewLit()) // a quantifier binds at least one variable
	build(inner)
	var binders, assertions []byte
	for line := range bytes.Lines(inner.commands) {
		line = bytes.TrimSuffix(line, []byte(")\n"))
		if constant, declares := bytes.CutPrefix(line, []byte("(declare-const ")); declares {
			binders = fmt.Appendf(binders, "(%s)", constant)
		} else {
			assertions = fmt.Appendf(assertions, "\n  %s", bytes.TrimPrefix(line, []byte("(assert ")))
		}
	}
	v := s.NewLit()
	s.commands = fmt.Appendf(s.commands, "(assert (= %s (exists (%s) (and true%s))))\n", Name(v), binders, assertions)
	s.quantified, s.err = true, cmp.Or(s.err, inner.Vars.Err())
	return v
}

// WriteTo writes the problem so far, and the command to check it.
func (s *Script) WriteTo(w io.Writer) (int64, error) {
	if err := cmp.Or(s.Vars.Err(), s.err); err != nil {
		return 0, err
	}
	logic := "QF_LIA"
	if slices.Contains(s.sorts, arith.Rational) {
		logic = "QF_LIRA"
	}
	if s.quantified {
		logic = "ALL"
	}
	return io.Copy(w, io.MultiReader(
		strings.NewReader("(set-logic "+logic+")\n"), bytes.NewReader(s.commands), strings.NewReader("(check-sat)\n")))
}
