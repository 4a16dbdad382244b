package table

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

const nullRemedy = "if it stands for no value, name it under `null` in the table's entry"

var (
	errNotNumber = &problem{"it is not a number", "write one such as -1500.25, with no unit or currency; " + nullRemedy}
	errOtherMark = &problem{"it is not a number with the decimal mark that the table's entry declares", "correct the cell, or the option `decimal`"}
	errTwoMarks  = &problem{"its mark may set off either decimals or thousands", "add `decimal: point` or `decimal: comma` to the table's entry"}
	errRounded   = &problem{"it has lost digits, as when a spreadsheet rounds a long number",
		"export it again from its source with the column formatted as text; if it is exact, add `scientific: exact` to the table's entry"}
)

// hasLostDigits reports whether a cell is an id or a whole number that was rounded. Decimals
// are often meant to be rounded, so they get only a warning.
func (o *Options) hasLostDigits(text string, base model.Base) bool {
	switch {
	case o.exact:
		return false
	case base == model.BaseInt:
		return looksRounded(strings.ToUpper(text))
	default:
		return base == model.BaseString && !o.verbatim && looksRounded(text)
	}
}

var scientificNumber = lazy.Regexp(`^-?[1-9](?:[.,](\d+))?E\+(\d\d)$`)

// looksRounded reports whether text is a number as spreadsheets shorten those of twelve
// digits or more, such as 4.00012E+15, with fewer digits written than it has.
func looksRounded(text string) bool {
	if len(text) < len("1E+11") || text[len(text)-3] != '+' {
		return false
	}
	parts := scientificNumber().FindStringSubmatch(text)
	if parts == nil {
		return false
	}
	exponent, _ := strconv.Atoi(parts[2])
	return exponent >= 11 && len(parts[1]) < exponent
}

// respellNumber drops thousands separators and makes the decimal mark a point.
// With no declared mark, 1,500 has two readings, and so has 1.500 when pointMayGroup.
func respellNumber(text string, mark byte, pointMayGroup bool) (string, error) {
	point, byPoint := readNumber(text, '.')
	comma, byComma := readNumber(text, ',')
	switch {
	case !byPoint && !byComma:
		return "", errNotNumber
	case mark == '.' && !byPoint, mark == ',' && !byComma:
		return "", errOtherMark
	case mark == ',', !byPoint:
		return comma, nil
	case mark == 0 && byComma && point != comma && (pointMayGroup || strings.Contains(text, ",")):
		return "", errTwoMarks
	default:
		return point, nil
	}
}

// A markUse is what a number shows of its file's decimal mark.
type markUse uint8

const (
	showsNothing markUse = iota
	showsComma           // it can only be read with a decimal comma
	showsPoint           // it can only be read with a decimal point
	fitsBoth             // it is one number with a decimal point, and another with a comma
)

func markUseOf(text string) markUse {
	point, byPoint := readNumber(text, '.')
	comma, byComma := readNumber(text, ',')
	switch {
	case point == comma:
		return showsNothing
	case !byComma:
		return showsPoint
	case byPoint:
		return fitsBoth
	default:
		return showsComma
	}
}

// readNumber respells text on the assumption of one decimal mark.
func readNumber(text string, mark byte) (string, bool) {
	sign, body := cutSign(text)
	exponent := ""
	if i := strings.IndexAny(body, "eE"); i >= 0 {
		body, exponent = body[:i], body[i:]
		if _, err := strconv.Atoi(exponent[1:]); errors.Is(err, strconv.ErrSyntax) {
			return "", false
		}
	}
	whole, fraction, _ := strings.Cut(body, string(mark))
	if exponent != "" && !allDigits(whole) {
		return "", false
	}
	whole, ok := ungroup(whole)
	if !ok || !allDigits(fraction) || whole == "" && fraction == "" {
		return "", false
	}
	if fraction != "" {
		whole += "." + fraction
	}
	return sign + whole + exponent, true
}

// cutSign also knows the minus sign of typesetters, and the trailing minus and brackets of accountants.
func cutSign(text string) (sign, rest string) {
	for _, minus := range []string{"-", "\u2212"} {
		if rest, ok := strings.CutPrefix(text, minus); ok {
			return "-", rest
		}
	}
	if rest, ok := strings.CutSuffix(text, "-"); ok {
		return "-", rest
	}
	if len(text) > 2 && text[0] == '(' && text[len(text)-1] == ')' {
		return "-", text[1 : len(text)-1]
	}
	return "", strings.TrimPrefix(text, "+")
}

// ungroup returns the digits of a whole number that may be grouped in threes or,
// as in India, in twos before a last three.
func ungroup(text string) (string, bool) {
	rest := strings.TrimLeft(text, decimalDigits)
	if rest == "" {
		return text, true
	}
	mark, _ := utf8.DecodeRuneInString(rest)
	if !strings.ContainsRune(",.'\u2019 \u00a0\u2009\u202f", mark) {
		return "", false
	}
	groups := strings.Split(text, string(mark))
	first, last, size := groups[0], groups[len(groups)-1], len(groups[1])
	ok := first != "" && first[0] != '0' && len(first) <= size && len(last) == 3 && (size == 2 || size == 3)
	for _, group := range groups[1 : len(groups)-1] {
		ok = ok && len(group) == size
	}
	digits := strings.Join(groups, "")
	return digits, ok && allDigits(digits)
}

const decimalDigits = "0123456789"

func allDigits(text string) bool {
	for _, b := range []byte(text) {
		if b-'0' > 9 {
			return false
		}
	}
	return true
}
