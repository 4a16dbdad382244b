package table

import (
	"bytes"
	"errors"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

// A reader turns blocks into rows of batches, a column at a time. Each goroutine has one.
type reader struct {
	grid
	file     model.FileID
	interner *model.Interner
	labels   *labelCache
	findings

	normal  bool // the block is in NFC
	feed    *feed
	failed  []failure // in the block, for the feed
	dropped []int     // rows that skip-null drops

	// Scratch space.
	spans  []model.Span
	odd    []int
	covers []model.Label
}

// findings are what a reader has to say about a file.
type findings struct {
	mistakes
	tooLong  int      // the first line with a number that has too many digits, or 0
	comma    bool     // some number has a decimal comma
	doubtful mistakes // numbers such as 1.500, which are mistakes if so
}

// A failure is a cell that cannot be read, which is no mistake if its row is dropped.
type failure struct {
	row, place int
	err        error
	domain     *model.Domain
}

// read fills the block's rows of each feed's batch, and returns the covers of each.
func (r *reader) read(s *sheet, b block, batches []*model.Batch) [][]model.BatchCover {
	r.split(s, b, &r.mistakes)
	r.normal = s.ascii || norm.NFC.IsNormal(b.text)
	covers := make([][]model.BatchCover, len(s.feeds))
	for i, f := range s.feeds {
		r.feed, r.failed, r.dropped = f, r.failed[:0], r.dropped[:0]
		covers[i] = r.readFeed(batches[i])
	}
	return covers
}

func (r *reader) readFeed(batch *model.Batch) []model.BatchCover {
	f, from, to := r.feed, r.firstRow, r.firstRow+len(r.lines)
	for i, place := range f.places {
		r.readValues(batch.Columns[i][from:to], place, &f.Relation.Columns[i])
	}
	levels, origins := batch.Levels[from:to], batch.Origins[from:to]
	for row, line := range r.lines {
		levels[row], origins[row] = f.Level, model.Origin{File: r.file, Line: line}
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
		if _, dropped := slices.BinarySearch(r.dropped, failed.row); dropped {
			continue
		}
		if line := int(r.lines[failed.row]); !errors.Is(failed.err, model.ErrTooManyDigits) {
			r.add(r.mistakeOf(failed))
		} else if r.tooLong == 0 || line < r.tooLong {
			r.tooLong = line
		}
	}
	return covers
}

func (r *reader) mistakeOf(f failure) mistake {
	at := r.span(f.row, f.place)
	at.Start, at.End = at.Start+r.offset, at.End+r.offset
	return mistake{f.err, int(r.lines[f.row]), r.offset + r.span(f.row, 0).Start, at, f.place, f.domain}
}

func (r *reader) cell(row, place int) []byte {
	s := r.span(row, place)
	return r.text[s.Start:s.End]
}

// readValues takes a shortcut for the cells that have one, and then reads the odd
// ones in the plain way.
func (r *reader) readValues(values []model.Value, place int, column *model.Column) {
	r.spans, r.odd = r.column(r.spans, place), r.odd[:0]
	switch column.Type.Base {
	case model.BaseString:
		r.quickTexts(values)
	case model.BaseInt, model.BaseDecimal:
		r.quickNumbers(values, column.Type.Base)
	default:
		for row := range values {
			r.odd = append(r.odd, row)
		}
	}
	r.addOddities(values, place, column.Type.Domain)
	for _, row := range r.odd {
		var err error
		values[row], err = r.feed.value(r.cell(row, place), column)
		switch {
		case r.feed.SkipNull && errors.Is(err, errNoValue):
			r.dropped = append(r.dropped, row)
		case err != nil:
			r.failed = append(r.failed, failure{row, place, err, column.Type.Domain})
		case values[row].Kind() == model.KindNumber && r.feed.Options.decimal == 0:
			r.noteMark(row, place)
		}
	}
}

// addOddities adds to the odd rows those where a shortcut took a spelling of null,
// or a value outside the domain.
func (r *reader) addOddities(values []model.Value, place int, domain *model.Domain) {
	nulls := r.feed.Options.nulls
	if domain == nil && len(nulls) == 0 {
		return
	}
	for row, v := range values {
		raw := bytes.Trim(bytes.TrimSpace(r.cell(row, place)), `"`)
		if domain != nil && !domain.Contains(v) || slices.ContainsFunc(nulls, func(null string) bool { return null == string(raw) }) {
			r.odd = append(r.odd, row)
		}
	}
	slices.Sort(r.odd)
	r.odd = slices.Compact(r.odd)
}

func (r *reader) noteMark(row, place int) {
	switch markUseOf(string(bytes.Trim(r.cell(row, place), "\" \t"))) {
	case showsComma:
		r.comma = true
	case fitsBoth:
		r.doubtful.add(r.mistakeOf(failure{row: row, place: place, err: errTwoMarks}))
	case showsNothing:
	}
}

// quickTexts interns the cells whose text stands in the file just as it is meant.
func (r *reader) quickTexts(values []model.Value) {
	text, normal := r.text, r.normal || r.feed.Options.verbatim
	for row, s := range r.spans {
		if s.Start < s.End && ordinary[text[s.Start]] && ordinary[text[s.End-1]] && normal {
			continue
		}
		inner, ok := innerSpan(text, s)
		if !ok || !normal && !norm.NFC.IsNormal(text[inner.Start:inner.End]) {
			inner.End = inner.Start
			r.odd = append(r.odd, row)
		}
		r.spans[row] = inner
	}
	r.interner.InternAll(values, text, r.spans)
}

// innerSpan takes off a cell's spaces and quotes, and reports whether what is left
// is some text that needs no more done to it, normalising aside.
func innerSpan(text []byte, s model.Span) (model.Span, bool) {
	raw := text[s.Start:s.End]
	inner := bytes.TrimSpace(raw)
	if len(inner) == 0 {
		return s, false
	}
	s.Start += cap(raw) - cap(inner)
	s.End = s.Start + len(inner)
	if inner[0] == '"' {
		s.Start, s.End = s.Start+1, s.End-1
		if inner = text[s.Start:s.End]; len(inner) == 0 || bytes.IndexByte(inner, '"') >= 0 || bytes.IndexByte(inner, '\r') >= 0 {
			return s, false
		}
	}
	return s, inner[0] != '\''
}

// quickNumbers reads the cells that are short, plain numbers.
func (r *reader) quickNumbers(values []model.Value, base model.Base) {
	longest := min(18, r.feed.maxDigits) // so that an int64 holds it
	points := base == model.BaseDecimal && r.feed.Options.decimal != ','
	for row, s := range r.spans {
		if s.End-s.Start > 2 && r.text[s.Start] == '"' && r.text[s.End-1] == '"' {
			s.Start, s.End = s.Start+1, s.End-1
		}
		var ok bool
		if s.End-s.Start <= longest {
			values[row], ok = quickNumber(r.text[s.Start:s.End], points)
		}
		if !ok {
			r.odd = append(r.odd, row)
		}
	}
}

// quickNumber reads digits, with a minus and perhaps a point. It leaves what has
// three decimals, since those may be thousands.
func quickNumber(text []byte, points bool) (model.Value, bool) {
	n, sign, scale := int64(0), int64(1), 0
	if len(text) > 0 && text[0] == '-' {
		text, sign = text[1:], -1
	}
	for i, b := range text {
		if digit := b - '0'; digit <= 9 {
			n = 10*n + int64(digit)
		} else if b != '.' || !points || scale != 0 || i == len(text)-1 || i == len(text)-4 {
			return model.Null, false
		} else {
			scale = len(text) - 1 - i
		}
	}
	v, ok := model.SmallDecimal(sign*n, scale)
	return v, ok && len(text) > 0
}

func (r *reader) readLevels(levels []model.Label) {
	place := r.feed.level
	r.spans = r.column(r.spans, place)
	r.labels.lookUp(levels, r.text, r.spans)
	for row, level := range levels {
		if level == model.NoLabel {
			if levels[row] = r.plainLabel(row, place); levels[row] == model.NoLabel && !r.justFailed(row, place) {
				r.failed = append(r.failed, failure{row: row, place: place, err: errNoLabel})
			}
		}
	}
}

func (r *reader) justFailed(row, place int) bool {
	last := len(r.failed) - 1
	return last >= 0 && r.failed[last].row == row && r.failed[last].place == place
}

func (r *reader) readCovers() (covers []model.BatchCover) {
	place := r.feed.cover
	if place == absent {
		return nil
	}
	r.spans, r.odd = r.column(r.spans, place), r.odd[:0]
	for row, s := range r.spans {
		if s.Start < s.End {
			r.spans[len(r.odd)], r.odd = s, append(r.odd, row)
		}
	}
	r.covers = slices.Grow(r.covers[:0], len(r.odd))[:len(r.odd)]
	r.labels.lookUp(r.covers, r.text, r.spans[:len(r.odd)])
	for i, row := range r.odd {
		level := r.covers[i]
		if level == model.NoLabel {
			level = r.plainLabel(row, place)
		}
		if level != model.NoLabel {
			covers = append(covers, model.BatchCover{Row: model.Row(r.firstRow + row), Level: level})
		}
	}
	return covers
}

func (r *reader) plainLabel(row, place int) model.Label {
	label, err := r.feed.label(r.cell(row, place))
	if err != nil {
		r.failed = append(r.failed, failure{row: row, place: place, err: err})
	}
	return label
}
