package model

import (
	"errors"
	"math"
	"math/big"
	"strconv"
	"strings"
	"time"
)

// Why a text is not a value. None of them quotes the text, which may be secret.
var (
	ErrNotNumber    = errors.New("it is not a number")
	ErrNotInt       = errors.New("it is not a whole number")
	ErrNotBool      = errors.New("it is neither true nor false")
	ErrNotDate      = errors.New("it is not a date of the form 2026-01-31")
	ErrNotTimestamp = errors.New("it is not a time of the form 2026-01-31T08:30:00Z")
	ErrTooPrecise   = errors.New("it is finer than a microsecond")
	ErrNotInDomain  = errors.New("it is not in the domain")
	// ErrTooManyDigits is a limit, not a mistake.
	ErrTooManyDigits = errors.New("it has too many digits")
)

// ParseNumber reads a decimal such as -1.50 or 2e3 that has at most maxDigits
// digits when written in full.
func ParseNumber(text string, maxDigits int) (Number, error) {
	body, exponent := text, int64(0)
	if i := strings.IndexAny(text, "eE"); i >= 0 {
		var err error // out of range, the exponent is the nearest that fits
		exponent, err = strconv.ParseInt(text[i+1:], 10, 32)
		if errors.Is(err, strconv.ErrSyntax) {
			return Number{}, ErrNotNumber
		}
		body = text[:i]
	}
	negative := strings.HasPrefix(body, "-")
	if negative || strings.HasPrefix(body, "+") {
		body = body[1:]
	}
	whole, fraction, _ := strings.Cut(body, ".")
	digits := whole + fraction
	if digits == "" || strings.ContainsFunc(digits, func(r rune) bool { return r < '0' || r > '9' }) {
		return Number{}, ErrNotNumber
	}
	scale := int64(len(fraction)) - exponent
	if max(int64(len(digits))-min(scale, 0), scale) > int64(maxDigits) {
		return Number{}, ErrTooManyDigits
	}
	if scale < 0 {
		digits, scale = digits+strings.Repeat("0", int(-scale)), 0
	}
	n := Number{scale: int(scale)}
	if small, err := strconv.ParseInt(digits, 10, 64); err == nil {
		n.small = small
	} else {
		n.large, _ = new(big.Int).SetString(digits, 10)
	}
	if negative {
		return n.Neg(), nil
	}
	return n, nil
}

// NumberValue returns n as a value.
func (d *Dictionary) NumberValue(n Number) Value {
	n = n.trimmed()
	if v, ok := packNumber(n.small, n.scale); ok && n.large == nil {
		return v
	}
	return d.Intern(n.String())&^tagMask | tagLongNumber
}

// Number returns the number that v is.
func (d *Dictionary) Number(v Value) Number {
	if v&tagMask == tagNumber {
		return Number{small: int64(v) >> (tagBits + scaleBits), scale: int(v >> tagBits & maxScale)}
	}
	return d.longNumber(v)
}

func (d *Dictionary) longNumber(v Value) Number {
	n, _ := ParseNumber(d.Text(v), math.MaxInt) // NumberValue wrote it
	return n
}

const secondsPerDay = 24 * 60 * 60

// Date returns the calendar day of t as a value.
func Date(t time.Time) Value {
	year, month, day := t.Date()
	return pack(tagDate, time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()/secondsPerDay)
}

// Timestamp returns t as a value. It refuses what it would have to round.
func Timestamp(t time.Time) (Value, error) {
	if year := t.UTC().Year(); year < 0 || year > 9999 {
		return Null, ErrNotTimestamp
	}
	if t.Nanosecond()%1000 != 0 {
		return Null, ErrTooPrecise
	}
	return pack(tagTimestamp, t.UnixMicro()), nil
}

// Time returns the date or timestamp that v is, in UTC.
func (v Value) Time() time.Time {
	if v.Kind() == KindDate {
		return time.Unix(v.payload()*secondsPerDay, 0).UTC()
	}
	return time.UnixMicro(v.payload()).UTC()
}

var timestampLayouts = []string{
	"2006-01-02T15:04:05Z07:00", "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07",
	"2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly,
}

func parseTimestamp(text string) (Value, error) {
	text = strings.Replace(text, " ", "T", 1)
	if i := strings.IndexAny(text, ".,"); i >= 0 { // time.Parse drops digits past the ninth
		fraction := text[i+1:]
		fraction = fraction[:len(fraction)-len(strings.TrimLeft(fraction, "0123456789"))]
		if len(strings.TrimRight(fraction, "0")) > 6 {
			return Null, ErrTooPrecise
		}
	}
	for _, layout := range timestampLayouts {
		if t, err := time.Parse(layout, text); err == nil {
			return Timestamp(t)
		}
	}
	return Null, ErrNotTimestamp
}

// Parse reads text, with any quotes already taken off, as a value of type t. It
// takes the plain spellings only, and never returns null.
func (d *Dictionary) Parse(text string, t Type, maxDigits int) (Value, error) {
	v, err := d.parse(text, t.Base, maxDigits)
	if err == nil && t.Domain != nil && !t.Domain.Contains(v) {
		return Null, ErrNotInDomain
	}
	return v, err
}

func (d *Dictionary) parse(text string, base Base, maxDigits int) (Value, error) {
	switch base {
	case BaseInt, BaseDecimal:
		n, err := ParseNumber(text, maxDigits)
		if err != nil {
			return Null, err
		}
		if base == BaseInt && !n.IsInt() {
			return Null, ErrNotInt
		}
		return d.NumberValue(n), nil
	case BaseBool:
		if text != "true" && text != "false" {
			return Null, ErrNotBool
		}
		return Bool(text == "true"), nil
	case BaseDate:
		t, err := time.Parse(time.DateOnly, text)
		if err != nil {
			return Null, ErrNotDate
		}
		return Date(t), nil
	case BaseTimestamp:
		return parseTimestamp(text)
	default:
		return d.Intern(text), nil
	}
}

// MicrosecondsPerDay is how much the [Dictionary.Ordinal] of a timestamp grows in a day.
const MicrosecondsPerDay = secondsPerDay * 1_000_000

// FromEpoch returns a date that is n days from 1970, or a timestamp that is n microseconds.
// Arithmetic may leave the years that can be stored, so it fails only some 18,000 years away.
func FromEpoch(kind Kind, n int64) (Value, bool) {
	const farthest = 1 << (64 - tagBits - 2)
	if kind == KindDate {
		return pack(tagDate, n), -farthest/MicrosecondsPerDay < n && n < farthest/MicrosecondsPerDay
	}
	return pack(tagTimestamp, n), -farthest < n && n < farthest
}
