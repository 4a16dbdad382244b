package sqldb

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/table"
	"github.com/coverstory/coverstory/internal/sql/catalog"
)

// A csvSink streams rows into a new CSV file, with a column for the level and one for a cover.
type csvSink struct {
	out     io.WriteCloser
	lattice *model.Lattice
	source  table.Source
	buffer  []byte
	labels  map[model.Label][]byte
	escaped bool // some cell got an apostrophe
	zeros   bool // some cell holds a zero byte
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
		header, escaped := table.AppendText(s.buffer, []byte(c.name))
		s.buffer = append(header, ',')
		if escaped {
			s.source.Columns[c.name], s.escaped = "'"+c.name, true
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
	s.zeros = s.zeros || bytes.IndexByte(s.buffer, 0) >= 0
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
	_ = source.Options.Set("verbatim", "true") // all are valid
	if s.escaped {
		_ = source.Options.Set("escape", "apostrophe")
	}
	if s.zeros { // or it might pass for UTF-16
		_ = source.Options.Set("encoding", "utf-8")
	}
	return source
}

func (s *csvSink) appendText(to, text []byte) []byte {
	to, escaped := table.AppendText(to, text)
	s.escaped = s.escaped || escaped
	return to
}
