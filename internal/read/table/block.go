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

// cut parts the sheet's body into blocks of about size bytes. A line break after an
// even number of quotes lies between two records, unless a quote is misplaced,
// which its block then reports. After an odd number, it takes a scan to tell.
func (s *sheet) cut(size int) (blocks []block, rows int) {
	offset, line := s.header.next, s.headerLine+s.header.lines
	for rest := s.body(); len(rest) > 0; {
		end := afterBreak(rest, lineEnd(rest, min(size, len(rest))))
		quotes := bytes.Count(rest[:end], []byte{'"'})
		if quotes%2 == 1 {
			var r record
			for r.next < end {
				r.scan(rest, r.next, s.separator)
			}
			end = r.next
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
