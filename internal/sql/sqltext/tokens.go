package sqltext

import "slices"

// Tokens is a stretch of SQL.
type Tokens []Token

// At returns token i, or an empty symbol past either end.
func (ts Tokens) At(i int) Token {
	if i < 0 || i >= len(ts) {
		return Token{}
	}
	return ts[i]
}

// In returns the part of sql that the tokens were read from.
func (ts Tokens) In(sql string) string {
	if len(ts) == 0 {
		return ""
	}
	return sql[ts[0].Start:ts[len(ts)-1].End]
}

// Has reports whether a keyword or symbol stands anywhere in the tokens.
func (ts Tokens) Has(text string) bool {
	return slices.ContainsFunc(ts, func(t Token) bool { return t.Is(text) })
}

// Equal reports whether two stretches are spelt alike, spacing aside.
func (ts Tokens) Equal(other Tokens) bool {
	return slices.EqualFunc(ts, other, func(a, b Token) bool {
		return a.Text == b.Text && (a.Kind == b.Kind || a.IsName() && b.IsName())
	})
}

// Index returns the place of the first such keyword or symbol outside all
// parentheses, or -1.
func (ts Tokens) Index(text string) int {
	depth := 0
	for i, t := range ts {
		if t.Is(")") {
			depth--
		}
		if depth == 0 && t.Is(text) {
			return i
		}
		if t.Is("(") {
			depth++
		}
	}
	return -1
}

// Split cuts the tokens at each separator outside all parentheses.
func (ts Tokens) Split(separator string) []Tokens {
	var parts []Tokens
	for i := ts.Index(separator); i >= 0; i = ts.Index(separator) {
		parts, ts = append(parts, ts[:i]), ts[i+1:]
	}
	return append(parts, ts)
}

// Group returns what stands in the first parentheses, and what follows them.
func (ts Tokens) Group() (inside, after Tokens) {
	from, to := ts.Index("("), ts.Index(")")
	if from < 0 || to < from {
		return nil, nil
	}
	return ts[from+1 : to], ts[to+1:]
}

// Bare returns the tokens without any parentheses around them all.
func (ts Tokens) Bare() Tokens {
	for ts.At(0).Is("(") && ts.Index(")") == len(ts)-1 {
		ts = ts[1 : len(ts)-1]
	}
	return ts
}
