package table

import "bytes"

// A block is some whole records of a sheet: the unit of work of one core.
type block struct {
	text   []byte
	offset int // of text in the sheet's
	line   int // of its first record
	breaks int // line breaks in it
	quotes bool
	// Its facts go in room rows of each batch, from firstRow.
	firstRow, room int
}

// cut parts the sheet's body into blocks of about size bytes. A block ends at a
// line break with an even number of quotes before it. That is between two records
// unless a quote is misplaced, which its block then reports.
func (s *sheet) cut(size int) (blocks []block, rows int) {
	offset, line := s.header.next, s.headerLine+s.header.lines
	for rest := s.body(); len(rest) > 0; {
		end := afterBreak(rest, lineEnd(rest, min(size, len(rest))))
		quotes := bytes.Count(rest[:end], []byte{'"'})
		for quotes%2 == 1 && end < len(rest) {
			next := afterBreak(rest, lineEnd(rest, end))
			quotes += bytes.Count(rest[end:next], []byte{'"'})
			end = next
		}
		b := block{text: rest[:end], offset: offset, line: line, breaks: lineBreaks(rest[:end]), quotes: quotes > 0, firstRow: rows}
		b.room = min(b.breaks, end/s.header.width())
		if end == len(rest) {
			b.room++ // the last row needs no line break
		}
		blocks = append(blocks, b)
		rest, offset, line, rows = rest[end:], offset+end, line+b.breaks, rows+b.room
	}
	return blocks, rows
}
