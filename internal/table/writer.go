package table

import (
	"bufio"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
)

// A Writer writes the facts of one relation as a new CSV file, in UTF-8, with a
// column for the level and one for a cover. No cell is a formula to a spreadsheet,
// and with [Writer.Source] each reads back as it was given.
type Writer struct {
	out     *bufio.Writer
	lattice *model.Lattice
	speller speller
	source  Source
	header  []string
	row     []string
	labels  map[model.Label]string

	// What it takes to read back all that has been written.
	escaped, verbatim, zeros bool
	err                      error
}

// NewWriter starts a file with its header.
func NewWriter(out io.Writer, schema *model.Schema, r *model.Relation) *Writer {
	w := &Writer{
		out: bufio.NewWriter(out), lattice: schema.Lattice, labels: map[model.Label]string{},
		speller: speller{Options: &Options{escape: true}, values: schema.Values, separator: ','},
		source:  Source{Relation: r, LevelColumn: freeHeader(r, "level"), CoverColumn: freeHeader(r, "cover")},
	}
	for _, column := range r.Columns {
		if needsEscape(column.Name) {
			if w.source.Columns == nil {
				w.source.Columns = map[string]string{}
			}
			w.source.Columns[column.Name] = "'" + column.Name
		}
		name, _ := w.speller.text(column.Name)
		w.header = append(w.header, name)
	}
	w.header = append(w.header, w.source.LevelColumn, w.source.CoverColumn)
	w.writeRow(w.header)
	return w
}

// freeHeader returns a header that is name, or like it, and is no column's.
func freeHeader(r *model.Relation, name string) string {
	header := name
	for n := 2; slices.ContainsFunc(r.Columns, func(c model.Column) bool { return looseName(c.Name) == header }); n++ {
		header = fmt.Sprintf("%s%d", name, n)
	}
	return header
}

// Write adds a copy of a fact: one row, or one for each cover on it. After an
// error, it and Flush keep returning that error.
func (w *Writer) Write(values []model.Value, level model.Label, covers ...model.Label) error {
	w.row = w.row[:0]
	for _, v := range values {
		if v.Kind() == model.KindText {
			w.note(w.speller.values.Text(v))
		}
		text, _ := w.speller.value(v)
		w.row = append(w.row, text)
	}
	w.row = append(w.row, w.label(level), "")
	if len(covers) == 0 {
		w.writeRow(w.row)
	}
	for _, cover := range covers {
		w.row[len(w.row)-1] = w.label(cover)
		w.verbatim = w.verbatim || slices.EqualFunc(w.row, w.header, strings.EqualFold)
		w.writeRow(w.row)
	}
	return w.err
}

func (w *Writer) label(label model.Label) string {
	text, ok := w.labels[label]
	if !ok {
		w.note(w.lattice.Text(label))
		text, _ = w.speller.text(w.lattice.Text(label))
		w.labels[label] = text
	}
	return text
}

// note records the options that reading text back will take.
func (w *Writer) note(text string) {
	w.escaped = w.escaped || needsEscape(text)
	w.verbatim = w.verbatim || text != normalise(text)
	w.zeros = w.zeros || strings.IndexByte(text, 0) >= 0
	if w.err == nil && !utf8.ValidString(text) {
		w.err = fmt.Errorf("a value of %s is not valid UTF-8, so a CSV file cannot hold it", model.QuoteName(w.source.Relation.Name))
	}
}

func (w *Writer) writeRow(cells []string) {
	if w.err != nil {
		return
	}
	for i, text := range cells {
		if i > 0 {
			w.out.WriteByte(',')
		}
		w.out.WriteString(text)
	}
	w.err = w.out.WriteByte('\n')
}

// Flush writes out what is still buffered.
func (w *Writer) Flush() error {
	if w.err == nil {
		w.err = w.out.Flush()
	}
	return w.err
}

// Source returns the entry that reads back the rows written so far, once they are
// saved at path. It sets only the options that they need.
func (w *Writer) Source(path, name string) Source {
	source := w.source
	source.Path, source.Name = path, name
	set := func(needed bool, option, value string) {
		if needed {
			_ = source.Options.Set(option, value) // each is valid
		}
	}
	set(w.zeros, "encoding", utf8Name) // or it might pass for UTF-16
	set(w.escaped, "escape", "apostrophe")
	set(w.verbatim, "verbatim", "true")
	return source
}
