package model

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Plain writes v with no quotes: the text that [Dictionary.Parse] reads back.
func (d *Dictionary) Plain(v Value) string {
	switch v.Kind() {
	case KindText:
		return d.Text(v)
	case KindNumber:
		return d.Number(v).String()
	case KindBool:
		return strconv.FormatBool(v == True)
	case KindDate:
		return v.Time().Format(time.DateOnly)
	case KindTimestamp:
		return v.Time().Format(time.RFC3339Nano)
	case KindWildcard:
		if v.IsUnknown() {
			return "?"
		}
		return "_"
	default:
		return "null"
	}
}

// Show writes v as it stands in a fact: bare where that is unambiguous, and
// otherwise as a JSON string.
func (d *Dictionary) Show(v Value) string {
	text := d.Plain(v)
	if kind := v.Kind(); kind == KindTimestamp || kind == KindText && !isBare(text) {
		return Quote(text)
	}
	return text
}

func isBare(text string) bool {
	return text != "" && text != "_" && text != "null" && isComposed(text) && !strings.ContainsFunc(text, func(r rune) bool {
		return !isWordRune(r) && r != '.' && r != '@' && r != '-'
	})
}

// isComposed reports whether text is in NFC, as readers make all that is not escaped.
func isComposed(text string) bool { return norm.NFC.IsNormalString(text) }

func isWordRune(r rune) bool { return unicode.IsLetter(r) || unicode.IsNumber(r) || r == '_' }

// Quote writes text as a JSON string. It escapes whatever could steer a
// terminal, end a line or turn the writing direction, and accents that would be
// composed when read back.
func Quote(text string) string {
	const plain, escaped = "\"\\\n\r\t\b\f", `"\nrtbf`
	const firstAccent, lastShort = 0x300, 0xffff
	composed := isComposed(text)
	var b strings.Builder
	b.Grow(len(text) + 2)
	b.WriteByte('"')
	for _, r := range text {
		switch i := strings.IndexRune(plain, r); {
		case i >= 0:
			b.WriteByte('\\')
			b.WriteByte(escaped[i])
		case r >= ' ' && r <= '~':
			b.WriteByte(byte(r))
		case unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control), r == 0xfeff, r == 0xfffe, r == 0xffff,
			!composed && r >= firstAccent && r <= lastShort:
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			b.WriteRune(r)
		}
	}
	b.WriteByte('"')
	return b.String()
}

var keywords = []string{
	"and", "or", "not", "forall", "exists", "in", "for", "count", "sum",
	"key", "references", "check", "enforced", "null", "true", "false", "_",
}

// IsKeyword reports whether the formula language gives word a meaning of its own.
func IsKeyword(word string) bool { return slices.Contains(keywords, word) }

// QuoteName writes the name of a relation, column or domain, in backquotes where
// it needs them. A backquote within is doubled.
func QuoteName(name string) string {
	odd := name == "" || IsKeyword(name)
	for i, r := range name {
		odd = odd || !isWordRune(r) || i == 0 && unicode.IsNumber(r)
	}
	if odd {
		return "`" + strings.ReplaceAll(name, "`", "``") + "`"
	}
	return name
}

// ShowFact writes a fact or a pattern, as in Salary(Dupont, 1500).
func (d *Dictionary) ShowFact(f Fact) string {
	b := append(make([]byte, 0, 64), f.Relation.shown...)
	b = append(b, '(')
	for i, v := range f.Values {
		if i > 0 {
			b = append(b, ", "...)
		}
		b = append(b, d.Show(v)...)
	}
	return string(append(b, ')'))
}

// Compare orders values: null first, numbers by size, text by code point.
func (d *Dictionary) Compare(a, b Value) int {
	switch kind := a.Kind(); {
	case a == b:
		return 0
	case kind != b.Kind():
		return cmp.Compare(kind, b.Kind())
	case kind == KindNumber:
		return d.Number(a).Cmp(d.Number(b))
	case kind == KindText:
		return strings.Compare(d.Text(a), d.Text(b))
	default:
		return cmp.Compare(a.payload(), b.payload())
	}
}

// CompareAll orders lists of values, value by value.
func (d *Dictionary) CompareAll(a, b []Value) int { return slices.CompareFunc(a, b, d.Compare) }
