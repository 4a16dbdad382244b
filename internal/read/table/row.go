package table

import (
	"encoding/binary"
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// scanCells returns the text of a row with some cells, and its record.
func (s *sheet) scanCells(cells []string) (text []byte, r record) {
	text = []byte(strings.Join(cells, string(s.separator)))
	r.scan(text, 0, s.dialect)
	return text, r
}

// states returns the copies and covers that a row's cells state, read in the plain
// way, and whether they can be read at all.
func (s *sheet) states(cells []string) (items []model.Item, ok bool) {
	text, r := s.scanCells(cells)
	if r.fault == nil && s.isBlank(text, &r) {
		return nil, true
	}
	if r.fault != nil || r.end() != len(text) || !s.fits(text, &r) || s.repeatsHeader(text, &r) {
		return nil, false
	}
	for _, f := range s.feeds {
		own, ok := s.statesOf(f, text, &r)
		if !ok {
			return nil, false
		}
		items = append(items, own...)
	}
	return items, true
}

func (s *sheet) statesOf(f *feed, text []byte, r *record) ([]model.Item, bool) {
	fact, ok := model.Fact{Relation: f.source.Relation}, true
	for i, place := range f.places {
		v, err := f.value(r.cell(text, place), &f.source.Relation.Columns[i])
		if f.source.SkipNull && errors.Is(err, errNoValue) {
			return nil, true
		}
		doubtful := s.quoted && f.mayBeNull(v, &f.source.Relation.Columns[i], func(place int) []byte { return r.cell(text, place) })
		fact.Values, ok = append(fact.Values, v), ok && err == nil && !doubtful
	}
	items := []model.Item{{Kind: model.FactCopy, Level: f.source.Level, Fact: fact}}
	if f.level != absent {
		items[0].Level, _ = f.label(r.cell(text, f.level))
	}
	if f.cover != absent {
		level, err := f.label(r.cell(text, f.cover))
		ok = ok && err == nil
		if level != model.NoLabel {
			items = append(items, model.Item{Kind: model.FactCover, Level: level, Fact: fact})
		}
	}
	return items, ok && items[0].Level != model.NoLabel
}

// A row is a record that an edit may bear on, or a new one.
type row struct {
	cells []string // as written
	items []model.Item
	gone  bool
	below []*row    // new rows that follow it
	facts []factKey // those under which the editor lists it

	start, end, next int // in the sheet's text, as in a record
}

func (r *row) has(item model.Item) bool { return !r.gone && slices.ContainsFunc(r.items, item.Same) }

// with returns the row's cells with another text at some places.
func (r *row) with(text string, places ...int) []string {
	cells := slices.Clone(r.cells)
	for _, place := range places {
		cells[place] = text
	}
	return cells
}

// A factKey is a fact as the key of a map.
type factKey string

func keyOf(f model.Fact) factKey {
	key := binary.AppendUvarint(make([]byte, 0, 64), uint64(f.Relation.Number))
	for _, v := range f.Values {
		key = binary.LittleEndian.AppendUint64(key, uint64(v))
	}
	return factKey(key)
}

// An itemKey is a copy or a cover as the key of a map.
type itemKey struct {
	fact  factKey
	kind  model.ItemKind
	level model.Label
}

func itemKeyOf(item model.Item) itemKey { return itemKey{keyOf(item.Fact), item.Kind, item.Level} }
