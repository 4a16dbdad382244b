package sqltext

import "strconv"

// A Spelling is one way to write dates or times. Texts of one spelling are equal
// and ordered just as their times are. The zero Spelling is none.
type Spelling uint32

// DateOnly is the spelling of 2026-01-31.
const DateOnly Spelling = 10

func (s Spelling) String() string { return strconv.Itoa(int(s)) }

// TimeSpelling returns the spelling of a real date, or of a date with a time of
// day in UTC that is no finer than a microsecond.
func TimeSpelling(text []byte) Spelling {
	if len(text) < int(DateOnly) || !isDate(text) {
		return 0
	}
	if len(text) == int(DateOnly) {
		return DateOnly
	}
	spelling := Spelling(len(text)) | Spelling(text[10])<<8
	if text[len(text)-1] == 'Z' {
		text, spelling = text[:len(text)-1], spelling|1<<16
	}
	if len(text) < 19 || text[10] != ' ' && text[10] != 'T' || !isClock(text[11:]) {
		return 0
	}
	return spelling
}

func isDate(text []byte) bool {
	century, year, month, day := pair(text[0:]), pair(text[2:]), pair(text[5:]), pair(text[8:])
	if text[4] != '-' || text[7] != '-' || century > 99 || year > 99 || month < 1 || month > 12 || day < 1 {
		return false
	}
	if leap := year%4 == 0 && (year != 0 || century%4 == 0); month == 2 && !leap {
		return day <= 28
	}
	return day <= [...]int{31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31}[month-1]
}

func isClock(text []byte) bool {
	if text[2] != ':' || text[5] != ':' || pair(text) > 23 || pair(text[3:]) > 59 || pair(text[6:]) > 59 {
		return false
	}
	fraction := text[8:]
	if len(fraction) == 0 {
		return true
	}
	for _, c := range fraction[1:] {
		if !isDigit(c) {
			return false
		}
	}
	return fraction[0] == '.' && 2 <= len(fraction) && len(fraction) <= 7
}

// pair reads two digits, and gives 100 for anything else.
func pair(text []byte) int {
	if !isDigit(text[0]) || !isDigit(text[1]) {
		return 100
	}
	return int(text[0]-'0')*10 + int(text[1]-'0')
}
