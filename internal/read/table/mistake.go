package table

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A problem is why a row or a cell cannot be read. It never quotes the input.
type problem struct{ cause, remedy string }

func (p *problem) Error() string { return p.cause }

var errHeaderAgain = &problem{"this row repeats the header", "remove it or, if these really are values, put quotes round them and not round the header's names"}

// A widthError is a row with the wrong number of cells.
type widthError struct{ cells int }

func (*widthError) Error() string { return "this row has the wrong number of cells" }

func (r *widthError) message(pos diag.Pos, s *sheet) *diag.Error {
	cells := fmt.Sprint(r.cells, " cells")
	if r.cells == 1 {
		cells = "1 cell"
	}
	e := diag.New(pos, "this row has %s, but the header has %s", cells, fmt.Sprint(s.header.width()))
	if r.cells != s.width && s.width != s.header.width() {
		e = diag.New(pos, "this row has %s, but the first rows have %s", cells, fmt.Sprint(s.width))
	}
	if r.cells >= s.width {
		return e.Hint("put quotes round each cell that holds the separator, or remove the extra cells")
	}
	return e.Hint("give it a separator for each empty cell too, or remove it if it is a note")
}

// A mistake is a problem at a place. Only the few that are shown get a message.
type mistake struct {
	err    error
	line   int        // of the row
	row    int        // where in the sheet's text the row starts
	at     model.Span // what is at fault there
	place  int        // of the cell in its row, or absent
	domain *model.Domain
}

// quoteMistake returns the quoting fault of a record. The text starts at offset in the sheet.
func quoteMistake(text []byte, offset int, r *record, line int) mistake {
	at := model.Span{Start: offset + r.faultAt, End: offset + min(r.faultAt+1, len(text))}
	return mistake{err: r.fault, line: line, row: offset + r.start(), at: at, place: absent}
}

// maxMistakes is how many are shown for one file.
const maxMistakes = 50

// mistakes keeps the first of a file's mistakes, and counts the others.
type mistakes struct {
	first []mistake
	more  int
}

func (m *mistakes) add(others ...mistake) {
	m.first = append(m.first, others...)
	if len(m.first) > 4*maxMistakes {
		m.trim()
	}
}

func (m *mistakes) merge(other mistakes) {
	m.add(other.first...)
	m.more += other.more
}

// trim keeps one more mistake than is shown. That one gives its position to the count of the rest.
func (m *mistakes) trim() {
	slices.SortStableFunc(m.first, func(a, b mistake) int { return cmp.Compare(a.at.Start, b.at.Start) })
	if extra := len(m.first) - (maxMistakes + 1); extra > 0 {
		m.first, m.more = m.first[:maxMistakes+1], m.more+extra
	}
}

// report returns a message for each mistake that is shown.
func (s *sheet) report(m *mistakes) diag.List {
	m.trim()
	var list diag.List
	for i, one := range m.first {
		e := s.describe(one)
		if i == maxMistakes && m.more > 0 {
			e = diag.New(e.Pos, "there are %s more mistakes from here on", fmt.Sprint(m.more+1)).Hint("mend those above, then run again")
		}
		list = append(list, e)
	}
	return list
}

func (s *sheet) describe(m mistake) *diag.Error {
	const longestSource = 500
	start := m.row + bytes.LastIndexAny(s.text[m.row:m.at.Start], "\r\n") + 1
	end := lineEnd(s.text, m.at.Start)
	pos := diag.Pos{File: s.name, Line: m.line + lineBreaks(s.text[m.row:start])}
	if m.at.End > m.at.Start || m.place != absent {
		pos.Column, pos.Width = 1+utf8.RuneCount(s.text[start:m.at.Start]), utf8.RuneCount(s.text[m.at.Start:min(end, m.at.End)])
	}
	e := s.message(pos, m)
	if m.place == absent && !s.backslash && bytes.Contains(s.text[m.row:end], []byte(`\"`)) {
		e = e.Hint(backslashRemedy + "; otherwise " + e.Remedy)
	}
	if end-start <= longestSource {
		e.Source = string(s.text[start:end])
	}
	return e
}

func (s *sheet) message(pos diag.Pos, m mistake) *diag.Error {
	if row, ok := errors.AsType[*widthError](m.err); ok {
		return row.message(pos, s)
	}
	p, _ := errors.AsType[*problem](m.err)
	if m.place == absent {
		return diag.New(pos, p.cause).Hint(p.remedy)
	}
	column, text := show(s.names()[m.place]), readCell(s.text[m.at.Start:m.at.End]).text
	if unknown, ok := errors.AsType[*model.LabelError](m.err); ok {
		e := diag.New(pos, "unknown "+unknown.What+" %s in column %s", show(unknown.Word), column)
		return suggest(e, unknown.Word, unknown.Known, "declare it in the spec")
	}
	switch {
	case m.domain != nil && errors.Is(m.err, model.ErrNotInDomain):
		return s.notInDomain(diag.New(pos, "%s in column %s is not in the domain %s", show(text), column, m.domain.Name), text, m.domain)
	case errors.Is(m.err, model.ErrNotInt):
		p = &problem{m.err.Error(), "correct the cell, or declare the column as a decimal"}
	case p == nil:
		p = &problem{m.err.Error(), "correct or round the cell"}
	case text == "":
		return diag.New(pos, "column %s is empty, but "+p.cause, column).Hint(p.remedy)
	}
	return diag.New(pos, "cannot read %s in column %s: "+p.cause, show(text), column).Hint(p.remedy)
}

func (s *sheet) notInDomain(e *diag.Error, text string, domain *model.Domain) *diag.Error {
	if domain.Listed == nil {
		return e.Hint("use a number from %s to %s, or widen the domain", fmt.Sprint(domain.From), fmt.Sprint(domain.To))
	}
	var known []string
	for v := range domain.All() {
		known = append(known, s.feeds[0].schema.Values.Text(v))
	}
	return suggest(e, text, known, "add it to the domain")
}

// suggest offers the nearest of the known words, or else lists them.
func suggest(e *diag.Error, word string, known []string, otherwise string) *diag.Error {
	const maxListed = 12
	if near, ok := diag.Nearest(word, known); ok {
		return e.Hint("did you mean %s? If not, "+otherwise, show(near))
	}
	if len(known) == 0 || len(known) > maxListed {
		return e.Hint("correct it, or " + otherwise)
	}
	return e.Hint("use one of %s, or "+otherwise, strings.Join(lists.Map(known, show), ", "))
}

// show quotes text from a file for a message, and cuts it if it is long.
func show(text string) string {
	const longest = 80
	if len(text) > longest {
		text = strings.ToValidUTF8(text[:longest], "") + "…"
	}
	return model.Quote(text)
}
