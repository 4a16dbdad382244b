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
	sheet       *sheet
	file        File
	db          *model.Database // as it is after all edits
	later       removals
	headerNames []string
	batches     []*model.Batch // what the file stated, for each feed
	comma       bool           // it has decimal commas
	byLine      map[int]*row
	byFact      map[factKey][]*row // complete for the facts that have been fetched
	fetched     map[factKey]bool
	appended    []*row

	displaced []model.Item // taken off a row, whether or not an edit removes them
	returned  []model.Item // stated again by a row that was put back for another item
}

func newEditor(ctx context.Context, db *model.Database, file File, limits limit.Set) (*editor, error) {
	s, err := openSheet(file.Content, db.Schema, file.Sources, limits.Of(limit.Digits))
	if err != nil {
		return nil, err
	}
	names := make([]string, s.width) // a trailing separator may give rows more cells than the header, or fewer
	copy(names, s.names())
	e := &editor{sheet: s, file: file, db: db, headerNames: names, byLine: map[int]*row{}, byFact: map[factKey][]*row{}, fetched: map[factKey]bool{}}
	read, err := newLoader(db.Schema, limits, blockSize).readSheet(ctx, s, 0)
	e.batches, e.comma = read.batches, read.comma
	return e, err
}

// itemsOf returns the items of some steps, and those that their saved rows state.
func (e *editor) itemsOf(steps []Step) (items []model.Item) {
	for _, step := range steps {
		items = append(items, step.Item)
		for _, saved := range step.Rows {
			stated, _ := e.sheet.states(e.cellsOf(saved))
			items = append(items, stated...)
		}
	}
	return items
}

func (e *editor) stated(item model.Item) bool {
	return slices.ContainsFunc(e.byFact[keyOf(item.Fact)], func(r *row) bool { return r.has(item) })
}

// fetch puts the facts of the items in byFact, in one pass over the file.
func (e *editor) fetch(ctx context.Context, items []model.Item) {
	wanted := e.linesOf(items)
	var r record
	text := e.sheet.text[:e.sheet.header.next+len(e.sheet.body())]
	for start, line := e.sheet.header.next, e.sheet.headerLine+e.sheet.header.lines; len(wanted) > 0 && ctx.Err() == nil; start, line = r.next, line+r.lines {
		r.scan(text, start, e.sheet.dialect)
		for _, key := range wanted[line] {
			if e.byLine[line] == nil {
				e.byLine[line] = e.newRow(&r)
			}
			e.index(e.byLine[line], key)
		}
		delete(wanted, line)
	}
}

// index lists a row under a fact, once.
func (e *editor) index(r *row, key factKey) {
	if !slices.Contains(r.facts, key) {
		r.facts, e.byFact[key] = append(r.facts, key), append(e.byFact[key], r)
	}
}

// linesOf returns the facts that each line stated, among those of the items that
// are not yet fetched.
func (e *editor) linesOf(items []model.Item) map[int][]factKey {
	keys, firsts := map[factKey]bool{}, map[model.Value]bool{}
	for _, item := range items {
		if !e.file.feeds(item) {
			continue
		}
		if key := keyOf(item.Fact); !e.fetched[key] {
			e.fetched[key], keys[key], firsts[item.Fact.Values[0]] = true, true, true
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
		made.cells = append(made.cells, string(r.cell(e.sheet.text, i)))
	}
	made.items, _ = e.sheet.states(made.cells) // the whole file has been read
	return made
}

func (e *editor) rowsInOrder() []*row {
	return slices.SortedFunc(maps.Values(e.byLine), func(a, b *row) int { return a.start - b.start })
}

// rowsOf returns the rows that state an item.
func (e *editor) rowsOf(item model.Item) []*row {
	return slices.DeleteFunc(slices.Clone(e.byFact[keyOf(item.Fact)]), func(r *row) bool { return !r.has(item) })
}

// remove takes an item off every row. It empties the item's cells where that will do and
// the row has something else to state, and otherwise drops the row. It returns the rows
// as they were, but for those that only lost a cover.
func (e *editor) remove(item model.Item) (emptied, dropped []SavedRow) {
	rows, unread := e.rowsOf(item), e.unreadPlaces()
	before := make([]SavedRow, len(rows))
	for i, r := range rows {
		before[i] = e.saved(r.cells)
	}
	for _, f := range e.feedsOf(item) {
		places := e.placesOf(f, item.Kind)
		rest := func(cells []string) string { return strings.Join(blanked(cells, places), string(e.sheet.separator)) }
		// Rows are alike if they differ only in those places, as those of two covers do.
		// A row with no unread cells is also like the same row with some.
		alike := map[string]int{}
		for _, r := range e.byFact[keyOf(item.Fact)] {
			if r.gone {
				continue
			}
			whole, bare := rest(r.cells), rest(blanked(r.cells, unread))
			alike[whole]++
			if bare != whole {
				alike[bare]++
			}
		}
		for _, r := range e.rowsOf(item) {
			e.empty(r, places, item)
			if !r.has(item) && alike[rest(r.cells)] > 1 {
				alike[rest(r.cells)]--
				r.gone = true
			}
		}
	}
	for i, r := range rows {
		switch {
		case r.gone || r.has(item) || len(r.items) == 0:
			e.displaced, r.gone = append(e.displaced, r.items...), true
			dropped = append(dropped, before[i])
		case item.IsCopy():
			emptied = append(emptied, before[i])
		}
	}
	return emptied, dropped
}

func blanked(cells []string, places []int) []string { return (&row{cells: cells}).with("", places...) }

// placesOf returns the cells to empty for a feed to state no copy, or no cover.
func (e *editor) placesOf(f *feed, kind model.ItemKind) []int {
	places := []int{f.cover}
	if kind == model.FactCopy {
		places = slices.DeleteFunc(f.allPlaces(), func(place int) bool {
			return slices.ContainsFunc(e.sheet.feeds, func(g *feed) bool { return g != f && slices.Contains(g.allPlaces(), place) })
		})
	}
	return slices.DeleteFunc(places, func(place int) bool { return place == absent })
}

func (e *editor) feedsOf(item model.Item) []*feed {
	return slices.DeleteFunc(slices.Clone(e.sheet.feeds), func(f *feed) bool { return f.source.Relation != item.Fact.Relation })
}

// empty empties some cells of a row, if it then states neither item nor anything new.
func (e *editor) empty(r *row, places []int, item model.Item) {
	cells := r.with("", places...)
	if items, ok := e.sheet.states(cells); ok && !slices.ContainsFunc(items, item.Same) && subset(items, r.items) {
		e.restate(r, cells, items)
	}
}

// restate gives a row other cells, which state items.
func (e *editor) restate(r *row, cells []string, items []model.Item) {
	for _, old := range r.items {
		if !slices.ContainsFunc(items, old.Same) {
			e.displaced = append(e.displaced, old)
		}
	}
	r.cells, r.items = cells, items
	for _, item := range items {
		e.index(r, keyOf(item.Fact))
	}
}

func subset(some, all []model.Item) bool {
	return !slices.ContainsFunc(some, func(item model.Item) bool { return !slices.ContainsFunc(all, item.Same) })
}

// addCopy appends a row for a copy, with its other columns empty, if the file can hold it.
func (e *editor) addCopy(item model.Item) bool {
	for _, f := range e.feedsOf(item) {
		r := new(row)
		if cells, safe := e.spell(f, make([]string, e.sheet.width), nil, item); safe && e.set(r, cells, item) {
			e.appended = append(e.appended, r)
			return true
		}
	}
	return false
}

// spell returns cells in which a feed states the copy to. Given the copy that the feed
// states now, it writes only the cells that differ. It fails for a spreadsheet formula.
func (e *editor) spell(f *feed, cells []string, from *model.Item, to model.Item) (_ []string, safe bool) {
	s := e.speller(f)
	cells, safe = slices.Clone(cells), true
	if f.level != absent && (from == nil || from.Level != to.Level) {
		cells[f.level], safe = s.text(f.schema.Lattice.Text(to.Level))
	}
	for i, place := range f.places {
		if v := to.Fact.Values[i]; from == nil || v != from.Fact.Values[i] {
			written, ok := s.value(v)
			cells[place], safe = written, safe && ok
		}
	}
	if f.cover != absent && (from == nil || !to.Fact.Equal(from.Fact)) {
		cells[f.cover] = ""
	}
	return cells, safe
}

// addCover fills the cover cell of a row with a copy below the cover or, if all
// such cells are taken, repeats such a row.
func (e *editor) addCover(f *feed, cover model.Item) bool {
	label, safe := e.speller(f).text(f.schema.Lattice.Text(cover.Level))
	if !safe {
		return false
	}
	rows := slices.DeleteFunc(slices.Clone(e.byFact[keyOf(cover.Fact)]), func(r *row) bool {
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
			r.below = append(r.below, again)
			return true
		}
	}
	return false
}

// set gives a row other cells, if the file can hold them, they state item, and all
// else that they state is on the row already or among allowed.
func (e *editor) set(r *row, cells []string, item model.Item, allowed ...model.Item) bool {
	items, ok := e.sheet.states(cells)
	_, encodable := e.sheet.encode([]byte(strings.Join(cells, "")))
	if !ok || !encodable || !slices.ContainsFunc(items, item.Same) || !subset(items, slices.Concat(r.items, allowed, []model.Item{item})) {
		return false
	}
	e.restate(r, cells, items)
	return true
}

// speller follows the file's decimal mark, and quotes all text if its header does.
func (e *editor) speller(f *feed) *speller {
	comma := f.source.Options.decimal == ',' || f.source.Options.decimal == 0 && e.comma
	return &speller{options: &f.source.Options, values: f.schema.Values, dialect: e.sheet.dialect, comma: comma, quoteAll: e.sheet.quoted}
}
