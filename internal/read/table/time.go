package table

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/coverstory/coverstory/internal/support/lazy"
)

// A dateOrder says how to read 05/01/2026. A year that comes first is always
// followed by the month.
type dateOrder string

const (
	dayFirst   dateOrder = "dmy"
	monthFirst dateOrder = "mdy"
)

var (
	errNotDate    = &problem{"it is not a date", "write one such as 2026-01-31; " + nullRemedy}
	errNotTime    = &problem{"it is not a date with a time", "write one such as 2026-01-31 08:30:00, with Z or +01:00 for its zone if any; " + nullRemedy}
	errNoSuchTime = &problem{"there is no such day or time", "correct the cell, or the option `date-order` if the table's entry has one"}
	errTwoOrders  = &problem{"either the day or the month may come first", "add `date-order: dmy` or `date-order: mdy` to the table's entry"}
	errShortYear  = &problem{"its year has no century", "save the column with four-digit years, as in 2026-01-31"}
	errDaySerial  = &problem{"it is a number, perhaps a spreadsheet's count of days", "format the column as dates such as 2026-01-31 and save it again"}
	errTimeOfDay  = &problem{"it has a time of day, which a date cannot hold", "remove the time, or declare the column as a timestamp"}
)

// clockPattern splits a date from a time: hour, minute, second, fraction, half of
// the day and zone.
var clockPattern = lazy.Regexp(`(?i)^(.*?\d)(?:T|,? +(?:at )?)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)? *(?:([ap])\.?m\.?)? *(?:Z|UTC|GMT)? *([+-]\d\d(?::?\d\d)?)?$`)

func respellDate(text string, order dateOrder) (string, error) {
	if !strings.Contains(text, ":") {
		return respellDay(text, order)
	}
	day, clock, _, err := splitTimestamp(text, order)
	if err == nil && strings.Trim(clock, "0:.") != "" {
		err = errTimeOfDay
	}
	return day, err
}

func respellTimestamp(text string, order dateOrder) (string, error) {
	if !strings.Contains(text, ":") {
		return respellDay(text, order)
	}
	if isISOTimestamp(text) {
		return text, nil
	}
	day, clock, zone, err := splitTimestamp(text, order)
	return day + "T" + clock + zone, err
}

// isISOTimestamp recognises the commonest spellings, which need no regular expression.
func isISOTimestamp(text string) bool {
	text = strings.TrimSuffix(text, "Z")
	return len(text) == len(time.DateTime) && hasShape(text[:10], "0000-00-00") && (text[10] == 'T' || text[10] == ' ') && hasShape(text[11:], "00:00:00")
}

// hasShape reports whether text is shape, with any digit for each 0.
func hasShape(text, shape string) bool {
	if len(text) != len(shape) {
		return false
	}
	for i, b := range []byte(text) {
		if b != shape[i] && (shape[i] != '0' || b-'0' > 9) {
			return false
		}
	}
	return true
}

func splitTimestamp(text string, order dateOrder) (day, clock, zone string, err error) {
	m := clockPattern().FindStringSubmatch(strings.Join(strings.Fields(text), " "))
	if m == nil {
		return "", "", "", errNotTime
	}
	hour, _ := strconv.Atoi(m[2])
	if half := strings.ToLower(m[6]); half != "" {
		if hour < 1 || hour > 12 {
			return "", "", "", errNoSuchTime
		}
		hour %= 12
		if half == "p" {
			hour += 12
		}
	}
	day, err = respellDay(m[1], order)
	return day, fmt.Sprintf("%02d:%s:%s%s", hour, m[3], cmp.Or(m[4], "00"), strings.Replace(m[5], ",", ".", 1)), m[7], err
}

// respellDay returns a date as 2026-01-31, without checking that the day exists.
func respellDay(text string, order dateOrder) (string, error) {
	switch {
	case hasShape(text, "0000-00-00"):
		return text, nil
	case hasShape(text, "00000000") && (text[:2] == "19" || text[:2] == "20") && text[4:6] <= "12":
		return text[:4] + "-" + text[4:6] + "-" + text[6:], nil
	case allDigits(strings.Replace(text, ".", "", 1)):
		return "", errDaySerial
	}
	parts := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune("-/.,年月日", r) })
	if len(parts) == 4 && isWeekday(parts[0]) {
		parts = parts[1:]
	}
	if len(parts) != 3 {
		return "", errNotDate
	}
	year, month, day, err := orderDate(parts[0], parts[1], parts[2], order)
	switch {
	case !allDigits(year) || smallNumber(day) == 0 || monthOf(month) == 0:
		return "", errNotDate
	case len(year) <= 2:
		return "", errShortYear
	case len(year) != 4:
		return "", errNotDate
	default:
		return fmt.Sprintf("%s-%02d-%02d", year, monthOf(month), smallNumber(day)), err
	}
}

// orderDate says which of three parts is which.
func orderDate(a, b, c string, order dateOrder) (year, month, day string, err error) {
	switch first, second := smallNumber(a), smallNumber(b); {
	case len(a) == 4 && allDigits(a):
		return a, b, c, nil
	case first == 0:
		return c, a, b, nil
	case second == 0, order == dayFirst:
		return c, b, a, nil
	case order == monthFirst, second > 12, first == second:
		return c, a, b, nil
	case first > 12:
		return c, b, a, nil
	default:
		return c, b, a, errTwoOrders
	}
}

// smallNumber reads one or two digits, as in 5, 05 or 5th, or returns 0.
func smallNumber(text string) int {
	suffix := strings.TrimLeft(text, decimalDigits)
	digits := text[:len(text)-len(suffix)]
	if len(digits) > 2 || suffix != "" && suffix != "st" && suffix != "nd" && suffix != "rd" && suffix != "th" {
		return 0
	}
	n, _ := strconv.Atoi(digits)
	return n
}

// monthOf reads a month's number or English name, or returns 0.
func monthOf(text string) int {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(text, month.String()) {
			return int(month)
		}
	}
	return smallNumber(text)
}

func isWeekday(text string) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(text, day.String()) {
			return true
		}
	}
	return false
}

func abbreviates(text, name string) bool {
	return 3 <= len(text) && len(text) <= len(name) && strings.EqualFold(text, name[:len(text)])
}
