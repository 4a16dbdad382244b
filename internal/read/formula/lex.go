package formula

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
)

type tokenKind uint8

const (
	tokenEnd tokenKind = iota
	tokenSymbol
	tokenKeyword
	tokenName // bare, or in backquotes
	tokenNumber
	tokenString
	tokenUnclosed
)

// A token's text is as written, but for the paper's signs, which are spelt in ASCII.
type token struct {
	span
	kind tokenKind
	text string
}

var paperSigns = map[rune]string{
	'∀': "forall", '∃': "exists", '¬': "not", '∧': "and", '∨': "or", '→': "->", '↔': "<->", '≠': "!=", '≤': "<=", '≥': ">=",
}

// longSymbols also holds those of other languages, so that errors can name them whole.
var longSymbols = []string{"<->", "<=>", "->", "!=", "<=", ">=", "==", "<>", "&&", "||", "=>"}

// lex returns the first token at or after an offset.
func lex(text string, offset int) token {
	start := skipSpace(text, offset)
	rest := text[start:]
	take := func(kind tokenKind, size int) token { return token{span{start, start + size}, kind, rest[:size]} }
	r, size := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		return token{span: span{offset, offset}}
	case isDigit(r):
		return take(tokenNumber, numberSize(rest))
	case r == '"' || r == '\'' || r == '`':
		end := quotedEnd(rest, 0)
		if end < 0 {
			return take(tokenUnclosed, len(rest))
		}
		if r == '`' {
			return take(tokenName, end)
		}
		return take(tokenString, end)
	case isWordRune(r):
		size = len(rest) - len(strings.TrimLeft(strings.TrimLeftFunc(rest, isWordRune), "'"))
		if model.IsKeyword(rest[:size]) {
			return take(tokenKeyword, size)
		}
		return take(tokenName, size)
	case paperSigns[r] != "":
		return token{span{start, start + size}, tokenSymbol, paperSigns[r]}
	}
	for _, symbol := range longSymbols {
		if strings.HasPrefix(rest, symbol) {
			return take(tokenSymbol, len(symbol))
		}
	}
	return take(tokenSymbol, size)
}

func isDigit(r rune) bool { return '0' <= r && r <= '9' }

func isWordRune(r rune) bool {
	return unicode.IsLetter(r) || unicode.IsNumber(r) || unicode.IsMark(r) || r == '_'
}

func numberSize(text string) int {
	rest := strings.TrimLeftFunc(text, isDigit)
	if len(rest) > 1 && rest[0] == '.' && isDigit(rune(rest[1])) {
		rest = strings.TrimLeftFunc(rest[1:], isDigit)
	}
	return len(text) - len(rest)
}

// name returns the name that a token spells.
func (t token) name() string {
	if strings.HasPrefix(t.text, "`") {
		name, _ := unquote(t.text)
		return name
	}
	return Normal(t.text)
}

// Uniform returns text with one space between its tokens.
func Uniform(text string) string {
	var words []string
	for t := lex(text, 0); t.kind != tokenEnd; t = lex(text, t.end) {
		words = append(words, t.text)
	}
	return Normal(strings.Join(words, " "))
}
