package table

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"
)

// splitsOn marks the bytes that a reader may split on, or take for a line's end.
var splitsOn = func() (marks [256]bool) {
	for c := range marks {
		marks[c] = c < ' ' || strings.IndexByte("\",;|\x7f", byte(c)) >= 0
	}
	return marks
}()

// AppendText appends text as a cell of a new file with commas. The cell is no formula
// to a spreadsheet, and reads back the same under "verbatim: true" and, if it was
// escaped, "escape: apostrophe".
func AppendText(to, text []byte) (_ []byte, escaped bool) {
	if len(text) == 0 {
		return append(to, `""`...), false
	}
	first, last := text[0], text[len(text)-1]
	inQuotes := first == ' ' || last == ' ' || (first|last) >= utf8.RuneSelf && hasBlankEnd(text)
	for _, c := range text {
		if splitsOn[c] {
			inQuotes = true
			break
		}
	}
	if inQuotes {
		to = append(to, '"')
	}
	ordinary := '0' <= first && first <= '9' || 'A' <= first && first < utf8.RuneSelf
	if !ordinary && needsEscape(string(text)) {
		to, escaped = append(to, '\''), true
	}
	if !inQuotes {
		return append(to, text...), escaped
	}
	for i := bytes.IndexByte(text, '"'); i >= 0; i = bytes.IndexByte(text, '"') {
		to, text = append(append(to, text[:i+1]...), '"'), text[i+1:]
	}
	return append(append(to, text...), '"'), escaped
}

func hasBlankEnd(text []byte) bool {
	return len(bytes.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })) < len(text)
}
