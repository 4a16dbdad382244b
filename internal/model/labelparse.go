package model

import (
	"slices"
	"strings"
)

// A LabelError is a word of a label that the lattice does not declare.
type LabelError struct {
	What  string // "level" or "compartment"
	Word  string
	Known []string
}

func (e *LabelError) Error() string { return "unknown " + e.What + " " + Quote(e.Word) }

// Parse reads a label, with + or , between its compartments. Its error is a
// *LabelError.
func (l *Lattice) Parse(text string) (Label, error) { return l.parse(text, false) }

// ParseAnyCase is Parse, but also takes a name in another letter case where only
// one declared name fits.
func (l *Lattice) ParseAnyCase(text string) (Label, error) { return l.parse(text, true) }

func (l *Lattice) parse(text string, anyCase bool) (Label, error) {
	word, rest, more := cutWord(text)
	level, ok := findName(l.levelOf, word, anyCase)
	if !ok {
		return NoLabel, &LabelError{"level", word, l.LevelNames()}
	}
	compartments := make([]int, 0, 8)
	for more {
		word, rest, more = cutWord(rest)
		place, ok := findName(l.placeOf, word, anyCase)
		if !ok {
			return NoLabel, &LabelError{"compartment", word, slices.Clone(l.Compartments)}
		}
		compartments = append(compartments, place)
	}
	return l.Make(level-1, compartments), nil
}

func cutWord(text string) (word, rest string, more bool) {
	if i := strings.IndexAny(text, labelSeparators); i >= 0 {
		return strings.TrimSpace(text[:i]), text[i+1:], true
	}
	return strings.TrimSpace(text), "", false
}

func findName(numbers map[string]int, word string, anyCase bool) (int, bool) {
	number, ok := numbers[word]
	if ok || !anyCase {
		return number, ok
	}
	matches := 0
	for name, n := range numbers {
		if strings.EqualFold(name, word) {
			number = n
			matches++
		}
	}
	return number, matches == 1
}
