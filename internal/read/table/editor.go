package table

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// An editor changes the rows of a sheet. It tries a change by reading the new row,
// and keeps it only if the row then states just what was meant.
type editor struct {
	*sheet
	batches  []*model.Batch // what the file stated, for each feed
	comma    bool           // it has decimal commas
	byLine   map[int]*row
	byFact   map[factKey][]*row // for the facts that have been fetched
	appended []*row
	lost     []model.Item // taken off a row, rightly or not
}

func newEditor(ctx context.Context, content []byte, schema *model.Schema, sources []Source, limits limit.Set) (*editor, error) {
	s, err := openSheet(content, schema, sources, limits.Of(limit.Digits))
	if err != nil {
		return nil, err
	}
	e := &editor{sheet: s, byLine: map[int]*row{}, byFact: map[factKey][]*row{}}
	read, err := newLoader(schema, limits, blockSize).readSheet(ctx, s, 0)
	e.batches, e.comma = read.batches, read.comma
	return e, err
}

// edit returns the added items that the file now states, and those that it no
// longer does although they were not removed.
func (e *editor) edit(ctx context.Context, removed, added []model.Item) (held map[itemKey]bool, orphans []model.Item, _ error) {
	e.fetch(ctx, slices.Concat(removed, added))
	unwanted := map[itemKey]bool{}
	for _, item := range removed {
		unwanted[itemKeyOf(item)] = true
	}
	e.moveAll(ctx, removed, added)
	for _, item := range removed {
		if ctx.Err() == nil {
			e.remove(item, unwanted)
		}
	}
	held = map[itemKey]bool{}
	for _, item := range added {
		held[itemKeyOf(item)] = ctx.Err() == nil && (e.stated(item) || e.add(item))
	}
	e.fetch(ctx, e.lost)
	for _, item := range e.lost {
		key := itemKeyOf(item)
		if !unwanted[key] && ctx.Err() == nil && !e.stated(item) {
			orphans = append(orphans, item)
		}
		unwanted[key] = true // once is enough
	}
	return held, orphans, ctx.Err()
}

func (e *editor) stated(item model.Item) bool {
	return slices.ContainsFunc(e.byFact[keyOf(item.Fact)], func(r *row) bool { return r.has(item) })
}

// fetch puts the facts of the items in byFact, in one pass over the file.
func (e *editor) fetch(ctx context.Context, items []model.Item) {
	wanted := e.linesOf(items)
	var r record
	text := e.text[:e.header.next+len(e.body())]
	for start, line := e.header.next, e.headerLine+e.header.lines; len(wanted) > 0 && ctx.Err() == nil; start, line = r.next, line+r.lines {
		r.scan(text, start, e.dialect)
		for _, key := range wanted[line] {
			if e.byLine[line] == nil {
				e.byLine[line] = e.newRow(&r)
			}
			e.byFact[key] = append(e.byFact[key], e.byLine[line])
		}
		delete(wanted, line)
	}
}

// linesOf returns the facts that each line stated, among those of the items that
// are not yet fetched.
func (e *editor) linesOf(items []model.Item) map[int][]factKey {
	keys, firsts := map[factKey]bool{}, map[model.Value]bool{}
	for _, item := range items {
		key := keyOf(item.Fact)
		if _, fetched := e.byFact[key]; !fetched {
			e.byFact[key], keys[key], firsts[item.Fact.Values[0]] = nil, true, true
		}
	}
	lines := map[int][]factKey{}
	for _, b := range e.batches {
		fact := model.Fact{Relation: b.Relation, Values: make([]model.Value, len(b.Columns))}
		for i, level := range b.Levels {
			if level == model.NoLabel || !firsts[b.Columns[0][i]] {
				continue
			}
			for j, column := range b.Columns {
				fact.Values[j] = column[i]
			}
			if key, line := keyOf(fact), int(b.Origins[i].Line); keys[key] && !slices.Contains(lines[line], key) {
				lines[line] = append(lines[line], key)
			}
		}
	}
	return lines
}

func (e *editor) newRow(r *record) *row {
	made := &row{start: r.start(), end: r.end(), next: r.next}
	for i := range r.width() {
		made.cells = append(made.cells, string(r.cell(e.text, i)))
	}
	made.items, _ = e.states(made.cells) // the whole file has been read
	return made
}

func (e *editor) rowsInOrder() []*row {
	return slices.SortedFunc(maps.Values(e.byLine), func(a, b *row) int { return a.start - b.start })
}

// remove takes an item off every row: by emptying cells where that will do and
// the row has something else to state, and otherwise with the row.
func (e *editor) remove(item model.Item, unwanted map[itemKey]bool) {
	rows := e.byFact[keyOf(item.Fact)]
	for _, f := range e.feedsOf(item) {
		places := e.placesOf(f, item.Kind)
		emptied := func(r *row) string { return strings.Join(r.with("", places...), string(e.separator)) }
		alike := map[string]int{} // rows that differ only there, such as those of two covers
		for _, r := range rows {
			if !r.gone {
				alike[emptied(r)]++
			}
		}
		for _, r := range rows {
			if !r.has(item) || !e.empty(r, places, item) {
				continue
			}
			if alike[emptied(r)] > 1 || !slices.ContainsFunc(r.items, func(i model.Item) bool { return !unwanted[itemKeyOf(i)] }) {
				alike[emptied(r)]--
				e.drop(r)
			}
		}
	}
	for _, r := range rows {
		if r.has(item) {
			e.drop(r)
		}
	}
}

// placesOf returns the cells to empty for a feed to state no copy, or no cover.
func (e *editor) placesOf(f *feed, kind model.ItemKind) []int {
	places := []int{f.cover}
	if kind == model.FactCopy {
		places = slices.DeleteFunc(f.allPlaces(), func(place int) bool {
			return slices.ContainsFunc(e.feeds, func(g *feed) bool { return g != f && slices.Contains(g.allPlaces(), place) })
		})
	}
	return slices.DeleteFunc(places, func(place int) bool { return place == absent })
}

func (e *editor) feedsOf(item model.Item) []*feed {
	return slices.DeleteFunc(slices.Clone(e.feeds), func(f *feed) bool { return f.Relation != item.Fact.Relation })
}

// empty empties some cells of a row, if it then states neither item nor anything new.
func (e *editor) empty(r *row, places []int, item model.Item) bool {
	cells := r.with("", places...)
	items, ok := e.states(cells)
	if !ok || slices.ContainsFunc(items, item.Same) || !subset(items, r.items) {
		return false
	}
	e.lost = append(e.lost, r.items...)
	r.cells, r.items = cells, items
	return true
}

func (e *editor) drop(r *row) {
	e.lost = append(e.lost, r.items...)
	r.gone = true
}

func subset(some, all []model.Item) bool {
	return !slices.ContainsFunc(some, func(item model.Item) bool { return !slices.ContainsFunc(all, item.Same) })
}

// add makes the file state an item, if it can.
func (e *editor) add(item model.Item) bool {
	return slices.ContainsFunc(e.feedsOf(item), func(f *feed) bool {
		if item.Kind == model.FactCopy {
			return e.addCopy(f, item)
		}
		return f.cover != absent && e.addCover(f, item)
	})
}

func (e *editor) addCopy(f *feed, item model.Item) bool {
	s, r := e.speller(f), &row{cells: make([]string, e.width)}
	safe := true
	if f.level != absent {
		r.cells[f.level], safe = s.text(f.schema.Lattice.Text(item.Level))
	}
	for i, place := range f.places {
		written, ok := s.value(item.Fact.Values[i])
		r.cells[place], safe = written, safe && ok
	}
	if !safe || !e.set(r, r.cells, item) {
		return false
	}
	key := keyOf(item.Fact)
	e.appended, e.byFact[key] = append(e.appended, r), append(e.byFact[key], r)
	return true
}

// addCover fills the cover cell of a row with a copy below the cover or, if all
// such cells are taken, repeats such a row.
func (e *editor) addCover(f *feed, cover model.Item) bool {
	label, safe := e.speller(f).text(f.schema.Lattice.Text(cover.Level))
	if !safe {
		return false
	}
	key := keyOf(cover.Fact)
	rows := slices.DeleteFunc(slices.Clone(e.byFact[key]), func(r *row) bool {
		return r.gone || !slices.ContainsFunc(r.items, func(i model.Item) bool {
			return i.IsCopy() && i.Fact.Equal(cover.Fact) && f.schema.Lattice.Less(i.Level, cover.Level)
		})
	})
	for _, r := range rows {
		if level, _ := f.label([]byte(r.cells[f.cover])); level == model.NoLabel && e.set(r, r.with(label, f.cover), cover) {
			return true
		}
	}
	for _, r := range slices.Backward(rows) {
		if again := (&row{items: r.items}); e.set(again, r.with(label, f.cover), cover) {
			r.below, e.byFact[key] = append(r.below, again), append(e.byFact[key], again)
			return true
		}
	}
	return false
}

// set gives a row other cells, if the file can hold them and item is the one new
// thing that they state.
func (e *editor) set(r *row, cells []string, item model.Item) bool {
	items, ok := e.states(cells)
	_, encodable := e.encode([]byte(strings.Join(cells, "")))
	if !ok || !encodable || !slices.ContainsFunc(items, item.Same) || !subset(items, append(slices.Clip(r.items), item)) {
		return false
	}
	e.lost = append(e.lost, r.items...)
	r.cells, r.items = cells, items
	return true
}

// speller follows the file's decimal mark, and quotes all text if its header does.
func (e *editor) speller(f *feed) *speller {
	comma := f.Options.decimal == ',' || f.Options.decimal == 0 && e.comma
	return &speller{Options: &f.Options, values: f.schema.Values, dialect: e.dialect, comma: comma, quoteAll: e.quoted}
}
