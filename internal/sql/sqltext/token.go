// Package sqltext reads the SQL that a database keeps about itself, and quotes
// what goes back to it.
//
// It splits definitions into their parts, and turns a CHECK into a formula where
// the two mean exactly the same.
package sqltext

import "strings"

// A Dialect is a database system's SQL.
type Dialect uint8

// The dialects.
const (
	SQLite Dialect = iota
	Postgres
)

// A TokenKind says what a [Token] is.
type TokenKind uint8

// The kinds of token.
const (
	Symbol TokenKind = iota // an operator, punctuation, or a quote that never ends
	Word                    // a keyword or a bare name
	Quoted                  // a name in quotes
	String
	Number
)

// A Token is one word or sign of SQL.
type Token struct {
	Kind       TokenKind
	Text       string // without its quotes
	Start, End int    // byte offsets in the source
}

// Is reports whether t is the given keyword, in any letter case, or symbol.
func (t Token) Is(text string) bool {
	return (t.Kind == Word || t.Kind == Symbol) && Fold(t.Text) == Fold(text)
}

// IsName reports whether t could name a column.
func (t Token) IsName() bool { return t.Kind == Word || t.Kind == Quoted }

// Fold lowers ASCII letters and no others, as SQL does to names.
func Fold(text string) string {
	folded := []byte(text)
	for i, c := range folded {
		if 'A' <= c && c <= 'Z' {
			folded[i] = c + 'a' - 'A'
		}
	}
	return string(folded)
}

// Names reports whether t names the column.
func (d Dialect) Names(t Token, column string) bool {
	switch {
	case d == SQLite:
		return t.IsName() && Fold(t.Text) == Fold(column)
	case t.Kind == Word:
		return Fold(t.Text) == column
	default:
		return t.Kind == Quoted && t.Text == column
	}
}

// QuoteName writes the name of a table, column or role for either dialect.
func QuoteName(name string) string { return `"` + strings.ReplaceAll(name, `"`, `""`) + `"` }

// Lex cuts SQL into tokens, and drops its comments.
func Lex(d Dialect, sql string) Tokens {
	var tokens Tokens
	for at := 0; at < len(sql); {
		if n := blankLength(sql[at:]); n > 0 {
			at += n
			continue
		}
		kind, text, n := d.next(sql[at:])
		tokens = append(tokens, Token{kind, text, at, at + n})
		at += n
	}
	return tokens
}

func blankLength(rest string) int {
	through := func(end string) int {
		if i := strings.Index(rest[2:], end); i >= 0 {
			return 2 + i + len(end)
		}
		return len(rest)
	}
	switch {
	case strings.HasPrefix(rest, "--"):
		return through("\n")
	case strings.HasPrefix(rest, "/*"):
		return through("*/")
	default:
		return len(rest) - len(strings.TrimLeft(rest, " \t\n\r\f"))
	}
}

// next reads the token that rest starts with, and gives its length.
func (d Dialect) next(rest string) (TokenKind, string, int) {
	kind, n := Symbol, 1
	switch c := rest[0]; {
	case c == '\'':
		return unquote(String, rest)
	case c == '"', c == '`' && d == SQLite:
		return unquote(Quoted, rest)
	case c == '[' && d == SQLite:
		if name, _, ok := strings.Cut(rest[1:], "]"); ok {
			return Quoted, name, len(name) + 2
		}
	case isDigit(c), c == '.' && len(rest) > 1 && isDigit(rest[1]):
		kind, n = Number, numberLength(rest)
	case isWordByte(c):
		kind = Word
		for n < len(rest) && isWordByte(rest[n]) {
			n++
		}
	case strings.HasPrefix(rest, "::"):
		n = 2
	case strings.IndexByte(operatorBytes, c) >= 0:
		n = len(rest) - len(strings.TrimLeft(rest, operatorBytes))
	}
	return kind, rest[:n], n
}

// operatorBytes run together into one operator. The signs of arithmetic do not,
// since a>-1 is a comparison.
const operatorBytes = "<>=!~|&@#^?"

func unquote(kind TokenKind, rest string) (TokenKind, string, int) {
	quote := rest[:1]
	for i := 1; i < len(rest); i++ {
		if rest[i] != rest[0] {
			continue
		}
		i++
		if i == len(rest) || rest[i] != rest[0] {
			return kind, strings.ReplaceAll(rest[1:i-1], quote+quote, quote), i
		}
	}
	return Symbol, quote, len(rest)
}

func numberLength(rest string) int {
	n := 1
	for ; n < len(rest); n++ {
		c := rest[n]
		exponentSign := (c == '+' || c == '-') && rest[n-1]|0x20 == 'e'
		if !isWordByte(c) && c != '.' && !exponentSign {
			break
		}
	}
	return n
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isWordByte(c byte) bool {
	return isDigit(c) || 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c == '$' || c >= 0x80
}
