package diag

import "strings"

// Nearest returns the known name of which word is most likely a misspelling, if any is close.
func Nearest(word string, known []string) (string, bool) {
	const longest = 100
	typed := []rune(strings.ToLower(word))
	best, least := "", len(typed)/3+2
	for _, name := range known {
		if len(typed) > longest || len(name) > 4*longest {
			continue
		}
		if d := distance(typed, []rune(strings.ToLower(name))); d < least && d < len(typed) {
			best, least = name, d
		}
	}
	return best, best != ""
}

// distance returns the Levenshtein distance.
func distance(a, b []rune) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		diagonal := row[0]
		row[0] = i + 1
		for j := range b {
			cost := diagonal
			if a[i] != b[j] {
				cost = 1 + min(diagonal, row[j], row[j+1])
			}
			diagonal, row[j+1] = row[j+1], cost
		}
	}
	return row[len(b)]
}
