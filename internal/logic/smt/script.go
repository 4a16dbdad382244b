package smt

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/cnf"
)

// A Script is an [arith.Builder] that collects a problem in standard SMT-LIB 2,
// for any solver of linear arithmetic to read.
type Script struct{ Problem }

// NewScript returns an empty script.
func NewScript() *Script { return &Script{} }

// Comment adds any text at this point of the script.
func (s *Script) Comment(text string) { s.commands = cnf.AppendComment(s.commands, ";", text) }

// WriteTo writes the problem so far, and the command to check it.
func (s *Script) WriteTo(w io.Writer) (int64, error) {
	if err := s.Vars.Err(); err != nil {
		return 0, err
	}
	logic := "QF_LIA"
	if slices.Contains(s.sorts, arith.Rational) {
		logic = "QF_LIRA"
	}
	return io.Copy(w, io.MultiReader(
		strings.NewReader("(set-logic "+logic+")\n"), bytes.NewReader(s.commands), strings.NewReader("(check-sat)\n")))
}
