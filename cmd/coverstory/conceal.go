package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// conceal is [conceal], if the reader is below the top.
func (t *target) conceal(err error, path string) error {
	if !t.partial {
		return err
	}
	return conceal(err, path)
}

// concealIfAs is conceal for a spec that could not be read. Its lattice is not known,
// so any --as may be below the top.
func (s *session) concealIfAs(err error, path string) error {
	if s.as == "" {
		return err
	}
	return conceal(err, path)
}

// conceal takes from an error all that could tell of a hidden entry: what it quotes,
// its line, the file that holds it, and how many like it there are.
func conceal(err error, path string) error {
	if passed, ok := errors.AsType[*limit.Error](err); ok {
		return &limit.Error{Name: passed.Name, Value: passed.Value}
	}
	mistakes := diag.From(err)
	if len(mistakes) == 0 {
		return err
	}
	var concealed diag.List
	for _, m := range mistakes {
		m = m.Redacted()
		m.Pos = diag.Pos{File: path}
		concealed = append(concealed, m)
	}
	slices.SortFunc(concealed, func(a, b *diag.Error) int { return strings.Compare(a.Error(), b.Error()) })
	return append(concealed, diag.New(diag.Pos{File: path}, "--as leaves out lines and quotations, which may be of hidden entries").
		Hint("run the command without --as to see them")).Err()
}
