package sqldb

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sqldb/catalog"
	"github.com/coverstory/coverstory/internal/table"
)

// A csvSink writes rows in the form of [table.Writer]. That one takes values, which
// would keep every text in memory, and a column's type before its first row.
type csvSink struct {
	out     io.WriteCloser
	lattice *model.Lattice
	source  table.Source
	buffer  []byte
	labels  map[model.Label][]byte
	escaped bool // some cell got an apostrophe
}

const flushAt = 256 << 10

func newCSVSink(out io.WriteCloser, lattice *model.Lattice, t *tablePlan) *csvSink {
	s := &csvSink{out: out, lattice: lattice, labels: map[model.Label][]byte{}}
	free := func(header string) string {
		return catalog.Unique(header, func(header string) bool {
			return slices.ContainsFunc(t.columns, func(c *columnPlan) bool { return strings.EqualFold(c.name, header) })
		})
	}
	s.source = table.Source{LevelColumn: free("level"), CoverColumn: free("cover"), Columns: map[string]string{}}
	for _, c := range t.columns {
		if s.buffer = append(s.appendText(s.buffer, []byte(c.name)), ','); needsApostrophe([]byte(c.name)) {
			s.source.Columns[c.name] = "'" + c.name
		}
	}
	s.buffer = append(s.buffer, s.source.LevelColumn+","+s.source.CoverColumn+"\n"...)
	return s
}

func (s *csvSink) write(cells []catalog.Cell, at *placement) error {
	for _, c := range at.copies {
		for i := range max(1, len(c.covers)) {
			for _, cell := range cells {
				if cell.Class == catalog.String {
					s.buffer = s.appendText(s.buffer, cell.Text)
				} else {
					s.buffer = append(s.buffer, cell.Text...)
				}
				s.buffer = append(s.buffer, ',')
			}
			s.buffer = append(append(s.buffer, s.label(c.level)...), ',')
			if len(c.covers) > 0 {
				s.buffer = append(s.buffer, s.label(c.covers[i])...)
			}
			s.buffer = append(s.buffer, '\n')
		}
	}
	if len(s.buffer) < flushAt {
		return nil
	}
	return s.flush()
}

func (s *csvSink) label(label model.Label) []byte {
	text, ok := s.labels[label]
	if !ok {
		text = s.appendText(nil, []byte(s.lattice.Text(label)))
		s.labels[label] = text
	}
	return text
}

func (s *csvSink) flush() error {
	_, err := s.out.Write(s.buffer)
	s.buffer = s.buffer[:0]
	return err
}

func (s *csvSink) close() error {
	err := errors.Join(s.flush(), s.out.Close())
	s.buffer = nil
	return err
}

// entry returns what reads the file back byte for byte.
func (s *csvSink) entry(r *model.Relation, name string) table.Source {
	source := s.source
	source.Relation, source.Name = r, name
	_ = source.Options.Set("verbatim", "true") // both are valid
	if s.escaped {
		_ = source.Options.Set("escape", "apostrophe")
	}
	return source
}

// quoted marks the bytes that a reader may split on, or take for a line's end.
var quoted = func() (marks [256]bool) {
	for c := range marks {
		marks[c] = c < ' ' || strings.IndexByte("\",;|\x7f", byte(c)) >= 0
	}
	return marks
}()

func (s *csvSink) appendText(to, text []byte) []byte {
	if len(text) == 0 {
		return append(to, `""`...)
	}
	first, last := text[0], text[len(text)-1]
	quote := first == ' ' || last == ' ' || (first|last) >= utf8.RuneSelf && hasBlankEnd(text)
	for _, c := range text {
		if quoted[c] {
			quote = true
			break
		}
	}
	if quote {
		to = append(to, '"')
	}
	if ordinary := '0' <= first && first <= '9' || 'A' <= first && first < utf8.RuneSelf; !ordinary && needsApostrophe(text) {
		to, s.escaped = append(to, '\''), true
	}
	if !quote {
		return append(to, text...)
	}
	for i := bytes.IndexByte(text, '"'); i >= 0; i = bytes.IndexByte(text, '"') {
		to, text = append(append(to, text[:i+1]...), '"'), text[i+1:]
	}
	return append(append(to, text...), '"')
}

func hasBlankEnd(text []byte) bool {
	return len(bytes.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' })) < len(text)
}

// needsApostrophe reports whether a spreadsheet might run text, or the reader take
// it for a cell that was guarded so.
func needsApostrophe(text []byte) bool {
	text = bytes.TrimLeft(text, "'")
	first, _ := utf8.DecodeRune(bytes.TrimLeftFunc(text, unicode.IsSpace))
	return strings.ContainsRune("=+-@＝＋－＠", first) || len(text) > 0 && (text[0] == '\t' || text[0] == '\r')
}
