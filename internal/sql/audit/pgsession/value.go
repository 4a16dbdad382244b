package pgsession

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
)

// A Value is one cell, as PostgreSQL prints it. The zero Value is null.
type Value struct {
	Text  string
	Valid bool
}

// Text returns a value that is not null.
func Text(text string) Value { return Value{text, true} }

// Int returns a count, or 0 for anything else.
func (v Value) Int() int {
	n, _ := strconv.Atoi(v.Text)
	return n
}

// SQL writes the value as a literal of no particular type.
func (v Value) SQL() string {
	if !v.Valid {
		return "NULL"
	}
	return Literal(v.Text)
}

// Literal quotes text on one line, whatever standard_conforming_strings says.
func Literal(text string) string {
	text = strings.ReplaceAll(text, "'", "''")
	escaped := func(r rune) bool { return r == '\\' || !unicode.IsGraphic(r) }
	if !strings.ContainsFunc(text, escaped) {
		return "'" + text + "'"
	}
	var b strings.Builder
	for _, r := range text {
		switch {
		case !escaped(r):
			b.WriteRune(r)
		case r == '\\':
			b.WriteString(`\\`)
		case r > 0xffff:
			fmt.Fprintf(&b, `\U%08x`, r)
		default:
			fmt.Fprintf(&b, `\u%04x`, r)
		}
	}
	return "E'" + b.String() + "'"
}

var fieldEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`)

// Element quotes text as a part of an array or a record.
func Element(text string) string { return `"` + fieldEscapes.Replace(text) + `"` }

// Record writes values as the text of a row.
func Record(values []Value) string {
	fields := make([]string, len(values))
	for i, v := range values {
		if v.Valid {
			fields[i] = Element(v.Text)
		}
	}
	return "(" + strings.Join(fields, ",") + ")"
}
