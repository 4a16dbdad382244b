package formula

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

// Normal returns text with its accents composed (NFC). It is cheap on ASCII.
func Normal(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return norm.NFC.String(text)
		}
	}
	return text
}

// CutName takes a name in backquotes from the start of text, unless it is never closed.
func CutName(text string) (name, rest string, ok bool) {
	end := quotedEnd(text, 0)
	if end < 0 {
		return "", text, false
	}
	name, _ = unquote(text[:end])
	return name, text[end:], true
}

// skipSpace returns the first offset from i on that holds no white space.
func skipSpace(text string, i int) int {
	for i < len(text) && text[i] == ' ' {
		i++
	}
	if i < len(text) && text[i] > ' ' && text[i] < utf8.RuneSelf {
		return i
	}
	return len(text) - len(strings.TrimLeftFunc(text[i:], unicode.IsSpace))
}

// quotedEnd returns the offset after the quote that closes the one at start, or
// -1. Within double quotes a backslash escapes; other quotes are doubled.
func quotedEnd(text string, start int) int {
	mark := text[start]
	for i := start + 1; i < len(text); i++ {
		switch {
		case mark == '"' && text[i] == '\\':
			i++
		case text[i] != mark:
		case mark != '"' && i+1 < len(text) && text[i+1] == mark:
			i++
		default:
			return i + 1
		}
	}
	return -1
}

// unquote returns what a closed quotation says. It fails on an escape that JSON
// does not have.
func unquote(quoted string) (string, bool) {
	mark, body := quoted[:1], quoted[1:len(quoted)-1]
	if mark != `"` {
		if strings.Contains(body, mark) {
			body = strings.ReplaceAll(body, mark+mark, mark)
		}
		return Normal(body), true
	}
	var b strings.Builder
	for {
		literal, rest, escaped := strings.Cut(body, `\`)
		if !escaped && b.Len() == 0 {
			return Normal(literal), true
		}
		b.WriteString(Normal(literal))
		if !escaped {
			return b.String(), true
		}
		r, size := unescape(rest)
		if size == 0 {
			return "", false
		}
		b.WriteRune(r)
		body = rest[size:]
	}
}

// quote writes text so that unquote gives it back. model.Quote does, but for the
// few accents past U+FFFF.
func quote(text string) string {
	if quoted := model.Quote(text); Normal(quoted) == quoted {
		return quoted
	}
	return QuoteASCII(text)
}

// QuoteASCII writes text as a JSON string with nothing in it but ASCII.
func QuoteASCII(text string) string {
	var b strings.Builder
	for _, unit := range utf16.Encode([]rune(model.Quote(text))) {
		if unit < utf8.RuneSelf {
			b.WriteByte(byte(unit))
		} else {
			fmt.Fprintf(&b, `\u%04x`, unit)
		}
	}
	return b.String()
}

// unescape reads what follows a backslash. Its size is 0 if that is no escape.
func unescape(text string) (r rune, size int) {
	const written, meant = `"\/nrtbf`, "\"\\/\n\r\t\b\f"
	if i := strings.IndexByte(written, text[0]); i >= 0 {
		return rune(meant[i]), 1
	}
	const unit = len("u0000")
	first, ok := codeUnit(text)
	if !ok {
		return 0, 0
	}
	if !utf16.IsSurrogate(first) {
		return first, unit
	}
	rest, paired := strings.CutPrefix(text[unit:], `\`)
	second, ok := codeUnit(rest)
	r = utf16.DecodeRune(first, second)
	if !paired || !ok || r == unicode.ReplacementChar {
		return 0, 0
	}
	return r, 2*unit + 1
}

func codeUnit(text string) (rune, bool) {
	if len(text) < len("u0000") || text[0] != 'u' {
		return 0, false
	}
	n, err := strconv.ParseUint(text[1:5], 16, 16)
	return rune(n), err == nil
}

const (
	unclosedCause  = "this quote is never closed"
	unclosedRemedy = "close it with the same kind of quote"
	escapeCause    = "a backslash here starts no escape of JSON"
	escapeRemedy   = `write a backslash as \\, or use single quotes`
)
