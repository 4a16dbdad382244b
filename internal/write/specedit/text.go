package specedit

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// FactText writes a fact or a pattern so that it reads back the same. That is
// how output shows it, unless an accent past U+FFFF would change by being read as NFC.
func FactText(values *model.Dictionary, f model.Fact) string {
	text := values.ShowFact(f)
	if norm.NFC.IsNormalString(text) {
		return text
	}
	return factText(values, f, func(shown string) bool { return !norm.NFC.IsNormalString(shown) })
}

// factText writes a fact, with ASCII escapes in each value for which escape holds.
func factText(values *model.Dictionary, f model.Fact, escape func(shown string) bool) string {
	cells := make([]string, len(f.Values))
	for i, v := range f.Values {
		cells[i] = values.Show(v)
		if escape(cells[i]) {
			cells[i] = formula.QuoteASCII(values.Plain(v))
		}
	}
	return model.QuoteName(f.Relation.Name) + "(" + strings.Join(cells, ", ") + ")"
}

// asciiYAML is formula.QuoteASCII for YAML, which has no surrogate pairs.
func asciiYAML(text string) string {
	var b strings.Builder
	for _, r := range model.Quote(text) {
		switch {
		case r < utf8.RuneSelf:
			b.WriteRune(r)
		case r <= 0xffff:
			fmt.Fprintf(&b, `\u%04x`, r)
		default:
			fmt.Fprintf(&b, `\U%08x`, r)
		}
	}
	return b.String()
}

// literal reports whether text can stand on one line of a file with no escapes.
func literal(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool {
		if r < utf8.RuneSelf {
			return r < ' ' || r == 0x7f
		}
		return unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) || r == 0xfeff || r == 0xfffe || r == 0xffff
	}) && norm.NFC.IsNormalString(text)
}

// doubleQuoted writes any text as a YAML scalar.
func doubleQuoted(text string) string {
	if quoted := model.Quote(text); norm.NFC.IsNormalString(quoted) {
		return quoted
	}
	return asciiYAML(text)
}

// singleQuoted writes text, which is literal, as a YAML scalar.
func singleQuoted(text string) string { return "'" + strings.ReplaceAll(text, "'", "''") + "'" }

// scalar writes text as a YAML scalar outside brackets, with quotes if it needs them.
func scalar(text string) string {
	if plain(text) {
		return text
	}
	return quoted(text)
}

// flowScalar is scalar within brackets, and for keys. Text that leaves a bracket open gets
// quotes too, or it would be taken for a fact that YAML has split.
func flowScalar(text string) string {
	if plain(text) && !strings.ContainsAny(text, ",[]{}?") && strings.Count(text, "(") <= strings.Count(text, ")") {
		return text
	}
	return quoted(text)
}

func quoted(text string) string {
	if strings.ContainsAny(text, `"\`) && literal(text) {
		return singleQuoted(text)
	}
	return doubleQuoted(text)
}

// plain reports whether text needs no quotes. Words that other YAML readers take
// for null or a Boolean get them, for the sake of editors.
func plain(text string) bool {
	first, _ := utf8.DecodeRuneInString(text)
	last, _ := utf8.DecodeLastRuneInString(text)
	switch strings.ToLower(text) {
	case "null", "true", "false", "yes", "no", "on", "off":
		return false
	}
	return (unicode.IsLetter(first) || first == '_') && last != ':' && !unicode.IsSpace(last) &&
		!strings.Contains(text, ": ") && !strings.Contains(text, " #") && literal(text)
}

func flowList(texts []string) string {
	return "[" + strings.Join(lists.Map(texts, flowScalar), ", ") + "]"
}
