package model

import (
	"strings"
	"unicode/utf8"
)

// IsPattern reports whether text is a pattern for [Like]: each backslash in it
// escapes a character.
func IsPattern(text string) bool { return (len(text)-len(strings.TrimRight(text, `\`)))%2 == 0 }

// Like reports whether all of a text fits a pattern, in which % stands for any
// characters, _ for one, and a backslash makes the next character plain.
func Like(text, pattern string) bool {
	// After a mismatch, the last % takes one more character.
	var afterPercent, untaken string
	metPercent := false
	for {
		if strings.HasPrefix(pattern, "%") {
			pattern = pattern[1:]
			afterPercent, untaken, metPercent = pattern, text, true
			continue
		}
		if text == "" {
			return pattern == ""
		}
		have, size := utf8.DecodeRuneInString(text)
		literal := strings.TrimPrefix(pattern, `\`)
		want, wantSize := utf8.DecodeRuneInString(literal)
		switch {
		case pattern != "" && (want == have || pattern[0] == '_'):
			text, pattern = text[size:], literal[wantSize:]
		case metPercent:
			_, size = utf8.DecodeRuneInString(untaken)
			untaken = untaken[size:]
			text, pattern = untaken, afterPercent
		default:
			return false
		}
	}
}
