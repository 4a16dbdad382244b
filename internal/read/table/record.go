package table

import "bytes"

// A dialect is how a file separates and quotes its cells.
type dialect struct {
	separator byte
	backslash bool // a backslash escapes a quote
}

// A record is one row of a file, which quoted cells may spread over several lines.
type record struct {
	// Cell i is text[bounds[i]:bounds[i+1]-1], with any quotes and spaces.
	bounds []int
	next   int // where the next record starts
	lines  int // how many lines further on that is

	fault   *problem // the first misplaced quote, or nil
	faultAt int
}

var (
	errStrayQuote = &problem{"this quote may or may not be part of the cell's text", quoteRemedy}
	errAfterQuote = &problem{"a quoted cell goes on after its closing quote", quoteRemedy}
	errOpenQuote  = &problem{"this quote is never closed", quoteRemedy}
)

const (
	quoteRemedy     = `put the whole cell in quotes and double each quote within it, as in "5"" disk"`
	backslashRemedy = "if a backslash escapes a quote in this file, add `quote-escape: backslash` to the table's entry"
)

func (r *record) width() int { return len(r.bounds) - 1 }
func (r *record) start() int { return r.bounds[0] }

// end returns where the record's line break starts.
func (r *record) end() int { return r.bounds[r.width()] - 1 }

func (r *record) cell(text []byte, i int) []byte { return text[r.bounds[i] : r.bounds[i+1]-1] }

// scan makes r the record that starts at text[i].
func (r *record) scan(text []byte, i int, d dialect) {
	r.bounds, r.lines, r.fault = append(r.bounds[:0], i), 1, nil
	for {
		i = r.scanCell(text, i, d)
		r.bounds = append(r.bounds, i+1)
		if i == len(text) || text[i] != d.separator {
			r.next = afterBreak(text, i)
			return
		}
		i++
	}
}

// scanCell returns the end of the cell that starts at text[i].
func (r *record) scanCell(text []byte, i int, d dialect) int {
	start := i
	i = skipSpaces(text, i, d.separator)
	if i < len(text) && text[i] == '"' {
		closing := r.closingQuote(text, i, d.backslash)
		if closing < 0 {
			r.fail(errOpenQuote, i)
		} else {
			i = skipSpaces(text, closing+1, d.separator)
		}
		if i < len(text) && !endsCell(text[i], d.separator) {
			r.fail(errAfterQuote, i)
		}
	}
	for ; i < len(text) && !endsCell(text[i], d.separator); i++ {
		if text[i] == '"' && !d.isLiteralQuote(text[start:i]) {
			r.fail(errStrayQuote, i)
		}
	}
	return i
}

// isLiteralQuote reports whether a quote that follows some text in an unquoted cell is
// plainly text too, as an inch mark is. It may not be after an invisible character, in
// a spreadsheet's ="007", or after a backslash that no option explains.
func (d dialect) isLiteralQuote(before []byte) bool {
	before = trimCell(before)
	return len(before) > 0 && string(before) != "=" && (d.backslash || before[len(before)-1] != '\\')
}

// closingQuote returns the match of the quote at text[opening], or -1, and counts
// the lines between the two.
func (r *record) closingQuote(text []byte, opening int, backslash bool) int {
	broken := false
	for i := opening + 1; i < len(text); i++ {
		switch b := text[i]; {
		case b == '\\' && backslash && i+1 < len(text) && (text[i+1] == '"' || text[i+1] == '\\'):
			i++
		case b != '"':
			broken = broken || b <= '\r'
		case i+1 < len(text) && text[i+1] == '"':
			i++
		default:
			if broken {
				r.lines += lineBreaks(text[opening:i])
			}
			return i
		}
	}
	return -1
}

func (r *record) fail(fault *problem, at int) {
	if r.fault == nil {
		r.fault, r.faultAt = fault, at
	}
}

func endsCell(b, separator byte) bool { return b == separator || b == '\n' || b == '\r' }

func skipSpaces(text []byte, i int, separator byte) int {
	for i < len(text) && (text[i] == ' ' || text[i] == '\t' && separator != '\t') {
		i++
	}
	return i
}

// lineEnd returns where the first line break from text[i] on starts, or the end.
func lineEnd(text []byte, i int) int {
	for i < len(text) && text[i] != '\n' && text[i] != '\r' {
		i++
	}
	return i
}

// afterBreak returns what follows the line break at text[i], or the end.
func afterBreak(text []byte, i int) int {
	if i+1 < len(text) && text[i] == '\r' && text[i+1] == '\n' {
		return i + 2
	}
	return min(i+1, len(text))
}

// lineBreaks counts each LF, CRLF and lone CR.
func lineBreaks(text []byte) int {
	n := bytes.Count(text, []byte{'\n'})
	for {
		i := bytes.IndexByte(text, '\r')
		if i < 0 {
			return n
		}
		text = text[i+1:]
		if len(text) == 0 || text[0] != '\n' {
			n++
		}
	}
}
