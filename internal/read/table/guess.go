package table

import (
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/charset"
)

// numberStyles is the set of ways in which a file writes its numbers.
type numberStyles uint8

const (
	decimalComma numberStyles = 1 << iota // 1,5
	decimalPoint                          // 1.5
	noMark                                // 999, in a decimal column
	paddedGroup                           // 1.500: a point and three digits that end in 0
)

func (s numberStyles) has(styles numberStyles) bool { return s&styles == styles }

// stylesOf classifies a number that the fast path did not take.
func stylesOf(text string, use markUse) numberStyles {
	switch {
	case use == showsComma:
		return decimalComma
	case use == showsPoint:
		return decimalPoint
	case use == fitsBoth && strings.HasSuffix(text, "0"):
		return paddedGroup
	default:
		return 0
	}
}

// guesses returns what was assumed in reading the file although its content gives reason for doubt.
func (s *sheet) guesses(id model.FileID, found *diagnostics) (guesses []model.Guess) {
	add := func(line int, message string) {
		for _, f := range s.feeds {
			guess := model.Guess{Origin: model.Origin{File: id, Line: int32(line)}, Level: f.source.Level, Message: message}
			if f.level != absent {
				guess.Level = f.schema.Lattice.Bottom()
			}
			guesses = append(guesses, guess)
		}
	}
	if s.encoding == westernName && s.declared == "" {
		if at := charset.FirstImplausible(s.text); at >= 0 {
			add(1+lineBreaks(s.text[:at]), "the file was read as Windows-1252, but its text looks wrong that way; "+
				"save it as UTF-8, or set `encoding` in the table's entry (macintosh, windows-1251, shift_jis, windows-1252 and so on)")
		}
	}
	// Commas between cells suggest decimal points, unless 1.500 keeps its zeros while 999 has none.
	mayGroup := s.separator != ',' || found.styles.has(noMark|paddedGroup)
	found.ambiguous.trim()
	if len(found.ambiguous.first) > 0 && mayGroup && !found.styles.has(decimalPoint) {
		add(found.ambiguous.first[0].line, "a point was read as the decimal mark, but in every number it could set off thousands; "+
			"add `decimal: point` or `decimal: comma` to the table's entry")
	}
	if found.rounded > 0 {
		add(found.rounded, "a large number has an exponent, as when a spreadsheet has rounded it; "+
			"save it with all its digits, or add `scientific: exact` to the table's entry")
	}
	return guesses
}
