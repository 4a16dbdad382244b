package table

import (
	"bytes"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

// fastTexts interns the cells whose text needs no unescaping or normalising.
func (r *reader) fastTexts(values []model.Value) {
	text, normal := r.grid.text, r.normal || r.feed.source.Options.verbatim
	for row, s := range r.spans {
		if s.Start < s.End && literalEdge[text[s.Start]] && literalEdge[text[s.End-1]] && normal {
			continue
		}
		inner, ok := innerSpan(text, s)
		if !ok || !normal && !norm.NFC.IsNormal(text[inner.Start:inner.End]) {
			inner.End = inner.Start
			r.slowRows = append(r.slowRows, row)
		}
		r.spans[row] = inner
	}
	r.interner.InternAll(values, text, r.spans)
}

// innerSpan strips a cell's spaces and quotes. It reports false if the rest is empty, or
// may hold an escape or a CR.
func innerSpan(text []byte, s model.Span) (model.Span, bool) {
	raw := text[s.Start:s.End]
	inner := trimCell(raw)
	if len(inner) == 0 {
		return s, false
	}
	s.Start += cap(raw) - cap(inner)
	s.End = s.Start + len(inner)
	if inner[0] == '"' {
		s.Start, s.End = s.Start+1, s.End-1
		inner = text[s.Start:s.End]
		if len(inner) == 0 || bytes.IndexByte(inner, '"') >= 0 || bytes.IndexByte(inner, '\r') >= 0 {
			return s, false
		}
	}
	return s, inner[0] != '\''
}

// fastNumbers reads the cells that are short, plain numbers.
func (r *reader) fastNumbers(values []model.Value, base model.Base) {
	longest := min(18, r.feed.maxDigits) // so that an int64 holds it
	points := base == model.BaseDecimal && r.feed.source.Options.decimal != ','
	var styles numberStyles
	for row, s := range r.spans {
		if s.End-s.Start > 2 && r.grid.text[s.Start] == '"' && r.grid.text[s.End-1] == '"' {
			s.Start, s.End = s.Start+1, s.End-1
		}
		var style numberStyles
		if s.End-s.Start <= longest {
			values[row], style = fastNumber(r.grid.text[s.Start:s.End], points)
		}
		if style == 0 {
			r.slowRows = append(r.slowRows, row)
		}
		styles |= style
	}
	if points {
		r.found.styles |= styles
	}
}

// fastNumber reads digits, with a minus and perhaps a point. It returns style 0 for
// anything else, and for three decimals, which may be a group of thousands.
func fastNumber(text []byte, points bool) (model.Value, numberStyles) {
	n, sign, scale := int64(0), int64(1), 0
	if len(text) > 0 && text[0] == '-' {
		text, sign = text[1:], -1
	}
	for i, b := range text {
		if digit := b - '0'; digit <= 9 {
			n = 10*n + int64(digit)
		} else if b != '.' || !points || scale != 0 || i == len(text)-1 || i == len(text)-4 {
			return model.Null, 0
		} else {
			scale = len(text) - 1 - i
		}
	}
	v, ok := model.SmallDecimal(sign*n, scale)
	switch {
	case !ok || len(text) == 0:
		return model.Null, 0
	case scale > 0:
		return v, decimalPoint
	default:
		return v, noMark
	}
}
