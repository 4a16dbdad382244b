// Package charset tests the guess that a file which is not UTF-8 is Windows-1252.
//
// Any bytes can be read as Windows-1252, so only the resulting text can show that
// the guess is wrong: Mac Roman puts symbols and capitals inside words, and other
// scripts become words made of accented letters alone.
package charset

import (
	"bytes"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// FirstImplausible takes text that was decoded as Windows-1252. If at least a tenth of
// its non-ASCII words are unlike any Western language, it returns the offset of the
// first such word. Otherwise it returns -1.
func FirstImplausible(text []byte) int {
	const sampleSize = 10_000
	first, words, implausible := -1, 0, 0
	for end := 0; words < sampleSize; words++ {
		next := slices.IndexFunc(text[end:], func(b byte) bool { return b >= utf8.RuneSelf })
		if next < 0 {
			break
		}
		start := end + next
		for start > 0 && inWord(text[start-1]) {
			start--
		}
		for end += next; end < len(text) && inWord(text[end]); {
			end++
		}
		if !isWestern(bytes.Runes(text[start:end])) {
			implausible++
			if first < 0 {
				first = start
			}
		}
	}
	if 10*implausible < words {
		return -1
	}
	return first
}

func inWord(b byte) bool { return b >= utf8.RuneSelf || unicode.IsLetter(rune(b)) }

// isLetter leaves out the signs that Unicode counts as letters.
func isLetter(r rune) bool { return unicode.IsLetter(r) && !strings.ContainsRune("ƒˆªºµ", r) }

// isWestern judges a run of ASCII letters and non-ASCII characters.
func isWestern(word []rune) bool {
	letters, accented, run := 0, 0, 0
	for i, r := range word {
		if isLetter(r) {
			letters++
		}
		if r < utf8.RuneSelf {
			run = 0
			continue
		}
		if isLetter(r) {
			accented++
			run++
		}
		if run > 3 || !fitsBetween(word[:i], r, word[i+1:]) {
			return false
		}
	}
	hasASCII := accented < letters
	return hasASCII || accented < 2 && len(word) < 4
}

// fitsBetween reports whether a non-ASCII character is usual at its place in a word.
func fitsBetween(before []rune, r rune, after []rune) bool {
	previous, next := ' ', ' '
	if len(before) > 0 {
		previous = before[len(before)-1]
	}
	if len(after) > 0 {
		next = after[0]
	}
	switch {
	case isLetter(r) && unicode.IsUpper(r) && unicode.IsLower(previous):
		return false
	case r == 'š', r == 'Ž', r == 'Ÿ': // ö, é and ü in Mac Roman
		return strings.ContainsAny(strings.ToLower(string([]rune{previous, next})), "aeiouyáéíóúýäõöü")
	case isLetter(r):
		return true
	case !isLetter(previous) || !isLetter(next):
		const neverBesideLetter = "‡ˆ˜ƒ‰¤¦¨¯¸¬÷¶"
		oddEnding := isLetter(previous) && strings.ContainsRune(neverBesideLetter+"‚„§¿¡¾", r)
		oddStart := isLetter(next) && strings.ContainsRune(neverBesideLetter+"³¹", r)
		return !oddEnding && !oddStart
	case r == '’', r == '´': // an elision or a contraction; the first is í in Mac Roman
		return len(before) <= 2 || previous == 'u' || unicode.IsUpper(next) || isContraction(after)
	case r == '–', r == '—': // between two words; ñ and ó in Mac Roman
		return unicode.IsUpper(next) || len(before) > 2 && len(after) > 2
	default:
		return strings.ContainsRune("\u00a0\u00ad·…°ºª×®™", r)
	}
}

func isContraction(ending []rune) bool {
	letters := strings.TrimRightFunc(string(ending), func(r rune) bool { return !isLetter(r) })
	return slices.Contains([]string{"s", "t", "d", "m", "ll", "re", "ve", "hui"}, letters)
}
