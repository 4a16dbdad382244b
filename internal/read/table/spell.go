package table

import (
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
)

// A speller writes cells that read back the same under some options.
type speller struct {
	options  *Options
	values   *model.Dictionary
	dialect  dialect
	comma    bool // write a decimal comma
	quoteAll bool // quote all text
}

// value returns v as a cell. It refuses only a formula that it may not escape.
func (s *speller) value(v model.Value) (string, bool) {
	switch v.Kind() {
	case model.KindNull:
		if len(s.options.nulls) > 0 && !isFormula(s.options.nulls[0]) {
			return s.options.nulls[0], true
		}
		return "", true
	case model.KindText:
		return s.text(s.values.Text(v))
	case model.KindNumber:
		return s.number(s.values.Plain(v)), true
	default:
		return s.quoteIfSplit(s.values.Plain(v)), true
	}
}

func (s *speller) number(text string) string {
	if s.options.decimal == 0 && (s.comma || s.dialect.separator != ',') && markUseOf(text) == fitsBoth {
		text += "0" // four decimals cannot be thousands
	}
	if s.comma {
		text = strings.Replace(text, ".", ",", 1)
	}
	return s.quoteIfSplit(text)
}

// quoteIfSplit quotes a cell that would otherwise be split.
func (s *speller) quoteIfSplit(text string) string {
	if strings.IndexByte(text, s.dialect.separator) >= 0 {
		return s.dialect.quote(text)
	}
	return text
}

func (s *speller) text(text string) (string, bool) {
	if s.options.escape && needsEscape(text) {
		text = "'" + text
	}
	if s.quoteAll || s.options.isNull(cell{text: text}) || text != strings.TrimSpace(text) || strings.ContainsFunc(text, needsQuotes) {
		return s.dialect.quote(text), !isFormula(text)
	}
	return s.quoteIfSplit(text), !isFormula(text)
}

// needsQuotes holds for every usual separator, since a spreadsheet may split on any.
func needsQuotes(r rune) bool {
	return r == '"' || r == ',' || r == ';' || r == '|' || r == '\ufeff' || unicode.IsControl(r)
}

func (d dialect) quote(text string) string {
	if d.backslash {
		return `"` + strings.ReplaceAll(strings.ReplaceAll(text, `\`, `\\`), `"`, `\"`) + `"`
	}
	return `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
}
