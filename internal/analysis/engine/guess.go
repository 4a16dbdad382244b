package engine

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// GuessWarnings returns a warning for each doubtful guess about a file that can hold
// something visible at a level. Below the top they have no line, which would count hidden rows.
func GuessWarnings(db *model.Database, at model.Label) []result.Warning {
	var warnings []result.Warning
	for _, guess := range db.Guesses {
		warning := result.Warning{Code: result.DoubtfulGuess, Message: guess.Message, Place: result.Place{File: db.FileName(guess.Origin.File)}}
		if at == db.Lattice.Top() {
			warning.Line = int(guess.Origin.Line)
		}
		if db.Lattice.Leq(guess.Level, at) && !slices.Contains(warnings, warning) {
			warnings = append(warnings, warning)
		}
	}
	slices.SortStableFunc(warnings, func(a, b result.Warning) int { return cmp.Compare(a.File, b.File) })
	return warnings
}
