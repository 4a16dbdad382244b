package yamlfile

import (
	"sort"
	"strings"
	"unicode/utf8"
)

// A Grid goes between the offsets of a text and its lines and columns, which count
// from 1, in characters, as the YAML parser's do.
type Grid struct {
	text   string
	starts []int // of the lines
	// The place last asked for, so that a walk along one long line is linear.
	line, column, offset int
}

// NewGrid finds the lines of a text. They end in LF, CR or both.
func NewGrid(text string) *Grid {
	g := &Grid{text: text, starts: []int{0}}
	for i := range len(text) {
		if c := text[i]; c == '\n' || c == '\r' && !strings.HasPrefix(text[i+1:], "\n") {
			g.starts = append(g.starts, i+1)
		}
	}
	return g
}

// Offset returns the place in the text of a line and a column.
func (g *Grid) Offset(line, column int) int {
	if line > len(g.starts) {
		return len(g.text)
	}
	if g.line != line || g.column > column {
		g.line, g.column, g.offset = line, 1, g.starts[line-1]
	}
	for ; g.column < column; g.column++ {
		_, size := utf8.DecodeRuneInString(g.text[g.offset:])
		g.offset += size
	}
	return g.offset
}

// lineOf returns the number of the line that holds an offset.
func (g *Grid) lineOf(offset int) int { return sort.SearchInts(g.starts, offset+1) }

// LineStart returns the start of the line that holds an offset.
func (g *Grid) LineStart(offset int) int { return g.starts[g.lineOf(offset)-1] }

// LineEnd returns the offset of the first line end at or after an offset, or of the
// end of the text.
func LineEnd(text string, offset int) int {
	for offset < len(text) && text[offset] != '\n' && text[offset] != '\r' {
		offset++
	}
	return offset
}
