package table

import "bytes"

// A block is some whole records of a sheet: the unit of work of one core.
type block struct {
	text   []byte
	offset int // of text in the sheet's
	line   int // of its first record
	breaks int // line breaks in it
	quotes bool
	// Each batch reserves maxRows rows for its facts, from firstRow.
	firstRow, maxRows int
}

// cut divides the sheet's body into blocks of about size bytes.
func (s *sheet) cut(size int) (blocks []block, rows int) {
	offset, line := s.header.next, s.headerLine+s.header.lines
	for rest := s.body(); len(rest) > 0; {
		end := afterBreak(rest, lineEnd(rest, min(size, len(rest))))
		quotes := bytes.IndexByte(rest[:end], '"') >= 0
		if quotes && s.mayEndInQuotes(rest[:end]) {
			var r record
			for r.next < end {
				r.scan(rest, r.next, s.dialect)
			}
			end = r.next
		}
		b := block{text: rest[:end], offset: offset, line: line, breaks: lineBreaks(rest[:end]), quotes: quotes, firstRow: rows}
		b.maxRows = min(b.breaks, end/s.width)
		if end == len(rest) {
			b.maxRows++ // the last row needs no line break
		}
		blocks = append(blocks, b)
		rest, offset, line, rows = rest[end:], offset+end, line+b.breaks, rows+b.maxRows
	}
	return blocks, rows
}

// mayEndInQuotes reports whether text may end inside a quoted cell. Quotes come in
// pairs there, so the last run of an odd number of them would have to start a cell.
func (d dialect) mayEndInQuotes(text []byte) bool {
	for !d.backslash {
		end := bytes.LastIndexByte(text, '"') + 1
		if end == 0 {
			return false
		}
		text = bytes.TrimRight(text[:end], `"`)
		if (end-len(text))%2 == 1 {
			before := bytes.TrimRight(text, " \t")
			return len(before) == 0 || endsCell(before[len(before)-1], d.separator) || bytes.IndexByte(text[len(before):], d.separator) >= 0
		}
	}
	return true
}
