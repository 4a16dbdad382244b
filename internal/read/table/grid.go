package table

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A grid is a block split into rows that have the right width.
type grid struct {
	block
	sheet *sheet
	// Row i has the bounds of a record from bounds[i*stride] on.
	bounds []int
	stride int
	crlf   bool    // each row's last cell still ends in a CR
	lines  []int32 // of each row
	record record
}

// split fills the grid from a block, and reports the malformed records.
func (g *grid) split(s *sheet, b block, found *mistakes) {
	g.sheet, g.block = s, b
	if !g.splitUnquoted() {
		g.splitRecords(found)
	}
}

// column appends where one cell of each row lies.
func (g *grid) column(spans []model.Span, place int) []model.Span {
	spans = slices.Grow(spans[:0], len(g.lines))[:len(g.lines)]
	bounds, stride, tail := g.bounds, g.stride, g.tail(place)
	for i := range spans {
		spans[i] = model.Span{Start: bounds[place], End: bounds[place+1] - tail}
		place += stride
	}
	return spans
}

func (g *grid) span(row, place int) model.Span {
	i := row*g.stride + place
	return model.Span{Start: g.bounds[i], End: g.bounds[i+1] - g.tail(place)}
}

// tail returns how many bytes lie between a cell and the next.
func (g *grid) tail(place int) int {
	if g.crlf && place == g.stride-1 {
		return 2
	}
	return 1
}

// splitRecords handles any block, one record at a time.
func (g *grid) splitRecords(found *mistakes) {
	s, r, width := g.sheet, &g.record, g.sheet.width
	g.bounds, g.stride, g.crlf, g.lines = g.bounds[:0], width+1, false, g.lines[:0]
	for start, line := 0, g.line; start < len(g.text); start, line = r.next, line+r.lines {
		r.scan(g.text, start, s.dialect)
		at := g.offset + start
		whole := mistake{line: line, row: at, at: model.Span{Start: at, End: at}, place: absent}
		switch {
		case r.fault != nil:
			found.add(quoteMistake(g.text, g.offset, r, line))
		case s.isBlank(g.text, r):
		case !s.fits(g.text, r):
			whole.err = &widthError{r.width()}
			found.add(whole)
		case s.repeatsHeader(g.text, r):
			whole.err = errHeaderAgain
			found.add(whole)
		default:
			g.bounds, g.lines = append(g.bounds, r.bounds...), append(g.lines, int32(line))
		}
	}
}

// splitUnquoted is the fast path for a block with no quote and a row on each line. It
// compares eight bytes at a time (SWAR), and reports false for any other block.
func (g *grid) splitUnquoted() bool {
	text, width, rows := g.text, g.sheet.width, g.breaks
	if g.quotes || text[len(text)-1] != '\n' {
		return false
	}
	g.bounds = cellStarts(g.bounds, text, g.sheet.separator)
	if len(g.bounds) != rows*width+1 {
		return false
	}
	// The block has as many line breaks as rows. So if each row ends in an LF, no cell holds one.
	g.stride, g.crlf, g.lines = width, bytes.IndexByte(text, '\r') >= 0, slices.Grow(g.lines[:0], rows)[:rows]
	bounds, tail, firstName := g.bounds, g.tail(0), len(trimCell(g.sheet.header.cell(g.sheet.text, 0)))
	wide := width > g.sheet.header.width()
	for row := range g.lines {
		start, firstEnd, next := bounds[row*width], bounds[row*width+1]-tail, bounds[(row+1)*width]
		if text[next-1] != '\n' || g.crlf && (next-start < 2 || text[next-2] != '\r') {
			return false
		}
		if n := firstEnd - start; (wide || n == 0 || n == firstName || !literalEdge[text[start]] || !literalEdge[text[firstEnd-1]]) && !g.isRow(row) {
			return false
		}
		g.lines[row] = int32(g.line + row)
	}
	return true
}

func (g *grid) isRow(row int) bool {
	r := record{bounds: g.bounds[row*g.stride : (row+1)*g.stride+1]}
	return g.sheet.fits(g.text, &r) && !g.sheet.isBlank(g.text, &r) && !g.sheet.repeatsHeader(g.text, &r)
}

// literalEdge holds the bytes that, at either end of a cell, are surely part of its text.
var literalEdge = func() (set [256]bool) {
	for b := '!'; b <= '~'; b++ {
		set[b] = b != '"' && b != '\''
	}
	return set
}()

const (
	lowBits  = 0x0101010101010101
	highBits = 0x8080808080808080
)

// cellStarts returns 0 and the place after each separator and each LF, reusing starts.
func cellStarts(starts []int, text []byte, separator byte) []int {
	const stretch = 64
	starts = append(starts[:0], 0)
	base := 0
	for ; base+stretch <= len(text); base += stretch {
		ends := cellEnds((*[stretch]byte)(text[base:]), uint64(separator)*lowBits)
		n := len(starts)
		starts = slices.Grow(starts, stretch)[:n+bits.OnesCount64(ends)]
		for i := n; i < len(starts); i++ {
			starts[i] = base + 1 + bits.TrailingZeros64(ends)
			ends &= ends - 1
		}
	}
	for i, b := range text[base:] {
		if b == separator || b == '\n' {
			starts = append(starts, base+i+1)
		}
	}
	return starts
}

// cellEnds returns a bit for each byte that is an LF or the separator, which is
// given in each byte of a word.
func cellEnds(text *[64]byte, separators uint64) uint64 {
	le := binary.LittleEndian
	return wordEnds(le.Uint64(text[0:]), separators) | wordEnds(le.Uint64(text[8:]), separators)<<8 |
		wordEnds(le.Uint64(text[16:]), separators)<<16 | wordEnds(le.Uint64(text[24:]), separators)<<24 |
		wordEnds(le.Uint64(text[32:]), separators)<<32 | wordEnds(le.Uint64(text[40:]), separators)<<40 |
		wordEnds(le.Uint64(text[48:]), separators)<<48 | wordEnds(le.Uint64(text[56:]), separators)<<56
}

func wordEnds(word, separators uint64) uint64 {
	const sevenBits = ^uint64(highBits)
	const gather = 0x0002040810204081 // moves the high bit of each byte into the top byte
	// Adding 0x7f to seven bits carries into the eighth unless they are all zero.
	low := word & sevenBits
	neither := ((low ^ separators) + sevenBits) & ((low ^ '\n'*lowBits) + sevenBits)
	return (^(neither | word) & highBits) * gather >> 56
}
