package sqltext

import (
	"errors"
	"strings"
)

var (
	errCharacters = errors.New("the database does not go by the code points of that text")
	errPattern    = errors.New("its pattern is not a constant, ignores letter case or has a class of characters")
	errTime       = errors.New("formulas add only whole days, and only where no time zone can change them")
)

// length reads the argument of length, and its closing parenthesis.
func (p *checkParser) length() value {
	text := p.nested(p.sum)
	p.expect(")")
	if !text.isPlainText() {
		return p.fail(errCharacters)
	}
	const digits = 10 // neither system holds a longer text
	return value{Operand: Operand{Sort: Numeric, Whole: true, Digits: digits}, text: "length(" + text.text + ")", binding: bindsAtom}
}

func (v value) isPlainText() bool {
	return v.Sort == Textual && v.Spelling == "" && !v.Padded && !v.Bytewise
}

// like reads a pattern. convert respells it as a formula's, if it can.
func (p *checkParser) like(text value, convert func(string) (string, bool)) value {
	given := p.sum()
	pattern, ok := convert(given.raw)
	switch {
	case !text.isPlainText():
		return p.fail(errCharacters)
	case !ok || !given.constant || given.Sort != Textual:
		return p.fail(errPattern)
	}
	return comparison(text, "like", p.text(pattern).text)
}

func postgresPattern(pattern string) (string, bool) { return pattern, true }

// sqlitePattern converts the pattern of SQLite's LIKE, which has no escape character,
// and ignores the case of ASCII letters.
func sqlitePattern(pattern string) (string, bool) {
	hasLetter := strings.ContainsFunc(Fold(pattern), func(r rune) bool { return 'a' <= r && r <= 'z' })
	return strings.ReplaceAll(pattern, `\`, `\\`), !hasLetter
}

var globSigns = strings.NewReplacer("*", "%", "?", "_", "%", `\%`, "_", `\_`, `\`, `\\`)

func globPattern(pattern string) (string, bool) {
	return globSigns.Replace(pattern), !strings.Contains(pattern, "[")
}

// PostgreSQL's names for its types of time.
const (
	dateType      = "date"
	timestampType = "timestamp without time zone"
	zonedType     = "timestamp with time zone"
)

// isLocalTime reports whether v is a date or a timestamp that no time zone affects.
func (v value) isLocalTime() bool {
	return v.Sort == Temporal && (v.Spelling == dateType || v.Spelling == timestampType)
}

// interval reads a constant of whole days, as PostgreSQL prints it.
func (p *checkParser) interval(text string) value {
	number, unit, _ := strings.Cut(text, " ")
	if text == "00:00:00" {
		number = "0"
	} else if unit != "day" && unit != "days" {
		return p.fail(errTime)
	}
	v := p.number(number)
	v.Sort = duration
	return v
}

// timeArithmetic returns the operand for a + b or a - b in PostgreSQL, where one is a time.
func (p *checkParser) timeArithmetic(a value, op string, b value) (Operand, bool) {
	switch {
	case p.dialect != Postgres || op == "*":
	case a.Spelling == dateType && b.Sort == Numeric && b.Whole:
		return Operand{Sort: Temporal, Spelling: dateType}, true
	case a.isLocalTime() && b.Sort == duration && b.constant:
		return Operand{Sort: Temporal, Spelling: timestampType}, true
	case op == "+" || a.Sort != Temporal || b.Sort != Temporal:
	case a.Spelling == dateType && b.Spelling == dateType:
		const digits = 7 // of the days in ten thousand years
		return Operand{Sort: Numeric, Whole: true, Digits: digits}, true
	case a.Spelling == b.Spelling || a.isLocalTime() && b.isLocalTime():
		return Operand{Sort: duration}, true
	}
	return Operand{}, false
}
