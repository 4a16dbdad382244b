package table

import (
	"bytes"
	"cmp"
	"errors"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

// A reader turns blocks into rows of batches, a column at a time. Each goroutine has one.
type reader struct {
	grid     grid
	file     model.FileID
	interner *model.Interner
	labels   *labelReader
	found    diagnostics

	normal  bool // the block is in NFC
	feed    *feed
	failed  []cellError // in the block, for the feed
	dropped []int       // rows that skip-null drops
	numbers []cellPlace // numbers that the fast path did not take

	// Scratch space.
	spans    []model.Span
	slowRows []int // rows that the fast path left to feed.value or feed.label
	covers   []model.Label
}

// diagnostics are the errors in a file, and the evidence for warnings about it.
type diagnostics struct {
	mistakes  mistakes
	tooLong   int // the first line with a number that has too many digits, or 0
	rounded   int // the first line with a decimal that may have been rounded, or 0
	styles    numberStyles
	ambiguous mistakes // numbers such as 1.500, which are mistakes if another has a decimal comma
}

type cellPlace struct{ row, place int }

// A cellError is a cell that cannot be read. It is ignored if skip-null drops its row.
type cellError struct {
	row, place int
	err        error
	domain     *model.Domain
}

// read fills the block's rows of each feed's batch, and returns the covers of each.
func (r *reader) read(s *sheet, b block, batches []*model.Batch) [][]model.BatchCover {
	r.grid.split(s, b, &r.found.mistakes)
	r.normal = s.ascii || norm.NFC.IsNormal(b.text)
	covers := make([][]model.BatchCover, len(s.feeds))
	for i, f := range s.feeds {
		r.feed, r.failed, r.dropped, r.numbers = f, r.failed[:0], r.dropped[:0], r.numbers[:0]
		covers[i] = r.readFeed(batches[i])
	}
	return covers
}

func (r *reader) readFeed(batch *model.Batch) []model.BatchCover {
	f, from, to := r.feed, r.grid.firstRow, r.grid.firstRow+len(r.grid.lines)
	for i, place := range f.places {
		r.readValues(batch.Columns[i][from:to], place, &f.source.Relation.Columns[i])
	}
	levels, origins := batch.Levels[from:to], batch.Origins[from:to]
	for row, line := range r.grid.lines {
		levels[row], origins[row] = f.source.Level, model.Origin{File: r.file, Line: line}
	}
	if f.level != absent {
		r.readLevels(levels)
	}
	covers := r.readCovers()
	slices.Sort(r.dropped)
	for _, row := range r.dropped {
		levels[row] = model.NoLabel
	}
	for _, failed := range r.failed {
		if _, dropped := slices.BinarySearch(r.dropped, failed.row); !dropped {
			r.note(failed)
		}
	}
	for _, number := range r.numbers {
		if _, dropped := slices.BinarySearch(r.dropped, number.row); !dropped {
			r.noteStyle(number.row, number.place)
		}
	}
	return covers
}

func (r *reader) note(f cellError) {
	if errors.Is(f.err, model.ErrTooManyDigits) {
		r.found.tooLong = earlier(r.found.tooLong, int(r.grid.lines[f.row]))
	} else {
		r.found.mistakes.add(r.mistakeOf(f))
	}
}

// earlier returns the lower of two lines, where 0 is none.
func earlier(a, b int) int {
	if a == 0 || b == 0 {
		return a + b
	}
	return min(a, b)
}

func (r *reader) mistakeOf(f cellError) mistake {
	at := r.grid.span(f.row, f.place)
	at.Start, at.End = at.Start+r.grid.offset, at.End+r.grid.offset
	return mistake{f.err, int(r.grid.lines[f.row]), r.grid.offset + r.grid.span(f.row, 0).Start, at, f.place, f.domain}
}

func (r *reader) cell(row, place int) []byte {
	s := r.grid.span(row, place)
	return r.grid.text[s.Start:s.End]
}

// readValues reads a column: the simple cells by the fast path, then the rest one by one.
func (r *reader) readValues(values []model.Value, place int, column *model.Column) {
	r.spans, r.slowRows = r.grid.column(r.spans, place), r.slowRows[:0]
	switch column.Type.Base {
	case model.BaseString:
		r.fastTexts(values)
	case model.BaseInt, model.BaseDecimal:
		r.fastNumbers(values, column.Type.Base)
	default:
		for row := range values {
			r.slowRows = append(r.slowRows, row)
		}
	}
	r.addSlowRows(values, place, column.Type)
	for _, row := range r.slowRows {
		var err error
		values[row], err = r.feed.value(r.cell(row, place), column)
		switch {
		case r.feed.source.SkipNull && errors.Is(err, errNoValue):
			r.dropped = append(r.dropped, row)
		case err != nil:
			r.failed = append(r.failed, cellError{row, place, err, column.Type.Domain})
		case r.grid.sheet.quoted && r.feed.mayBeNull(values[row], column, func(place int) []byte { return r.cell(row, place) }):
			r.failed = append(r.failed, cellError{row: row, place: place, err: errTwoBlanks})
		case values[row].Kind() == model.KindNumber:
			r.numbers = append(r.numbers, cellPlace{row, place})
		}
	}
}

// addSlowRows adds the rows in which the fast path took a spelling of null, a value
// outside the domain, text with a backslash escape, or text that may be a rounded number.
func (r *reader) addSlowRows(values []model.Value, place int, t model.Type) {
	nulls, isText := r.feed.source.Options.nulls, t.Base == model.BaseString
	if isText && bytes.IndexByte(r.grid.text, '+') >= 0 {
		for row, s := range r.spans {
			if s.End-s.Start >= len("1E+11") && r.grid.text[s.End-3] == '+' {
				r.slowRows = append(r.slowRows, row)
			}
		}
	}
	if escapes := isText && r.grid.sheet.backslash; escapes || t.Domain != nil || len(nulls) > 0 {
		for row, v := range values {
			raw := bytes.Trim(trimCell(r.cell(row, place)), `"`)
			if t.Domain != nil && !t.Domain.Contains(v) || escapes && bytes.IndexByte(raw, '\\') >= 0 ||
				slices.ContainsFunc(nulls, func(null string) bool { return null == string(raw) }) {
				r.slowRows = append(r.slowRows, row)
			}
		}
	}
	slices.Sort(r.slowRows)
	r.slowRows = slices.Compact(r.slowRows)
}

// noteStyle records what a number shows of its file's decimal mark, and of rounding.
func (r *reader) noteStyle(row, place int) {
	options := &r.feed.source.Options
	text := readCell(r.cell(row, place)).bare()
	if !options.exact && looksRounded(text) {
		r.found.rounded = earlier(r.found.rounded, int(r.grid.lines[row]))
	}
	if options.decimal != 0 {
		return
	}
	use := markUseOf(text)
	r.found.styles |= stylesOf(text, use)
	if use == fitsBoth {
		r.found.ambiguous.add(r.mistakeOf(cellError{row: row, place: place, err: errTwoMarks}))
	}
}

func (r *reader) readLevels(levels []model.Label) {
	place := r.feed.level
	r.spans = r.grid.column(r.spans, place)
	r.labels.lookUp(levels, r.grid.text, r.spans)
	for row, level := range levels {
		if level != slowLabel {
			continue
		}
		var err error
		levels[row], err = r.feed.label(r.cell(row, place))
		if levels[row] == model.NoLabel {
			r.failed = append(r.failed, cellError{row: row, place: place, err: cmp.Or[error](err, errNoLabel)})
		}
	}
}

func (r *reader) readCovers() (covers []model.BatchCover) {
	place := r.feed.cover
	if place == absent {
		return nil
	}
	r.spans, r.slowRows = r.grid.column(r.spans, place), r.slowRows[:0]
	for row, s := range r.spans {
		if s.Start < s.End && string(r.grid.text[s.Start:s.End]) != `""` {
			r.spans[len(r.slowRows)], r.slowRows = s, append(r.slowRows, row)
		}
	}
	r.covers = slices.Grow(r.covers[:0], len(r.slowRows))[:len(r.slowRows)]
	r.labels.lookUp(r.covers, r.grid.text, r.spans[:len(r.slowRows)])
	for i, row := range r.slowRows {
		level := r.covers[i]
		if level == slowLabel {
			var err error
			level, err = r.feed.label(r.cell(row, place))
			if err != nil {
				r.failed = append(r.failed, cellError{row: row, place: place, err: err})
			}
		}
		if level != model.NoLabel {
			covers = append(covers, model.BatchCover{Row: model.Row(r.grid.firstRow + row), Level: level})
		}
	}
	return covers
}
