package result

import (
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Conceal takes from an error all that could tell of a hidden entry: what it quotes,
// its line, the file that holds it, and how many like it there are.
func Conceal(err error, path string) error {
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
