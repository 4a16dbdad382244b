package table

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// An unreadPolicy says what becomes of the columns that the spec does not read.
type unreadPolicy bool

const (
	keepUnread  unreadPolicy = false
	clearUnread unreadPolicy = true
)

// move makes the rows of one copy state another, where they can. If the level changes, it
// returns those rows as they were: an undo must not bring down what is added to them later.
func (e *editor) move(from, to model.Item, unread unreadPolicy) (relabelled []SavedRow) {
	for _, r := range e.rowsOf(from) {
		before := r.cells
		for _, f := range e.feedsOf(to) {
			cells, safe := e.spell(f, before, &from, to)
			if unread == clearUnread {
				cells = blanked(cells, e.unreadPlaces())
			}
			items, _ := e.sheet.states(cells)
			if !safe || slices.ContainsFunc(items, from.Same) || !e.set(r, cells, to) {
				continue
			}
			if from.Level != to.Level {
				relabelled = append(relabelled, e.saved(before))
			}
			break
		}
	}
	return relabelled
}

func (e *editor) unreadPlaces() (places []int) {
	for place := range e.sheet.width {
		if !slices.ContainsFunc(e.sheet.feeds, func(f *feed) bool { return slices.Contains(f.allPlaces(), place) }) {
			places = append(places, place)
		}
	}
	return places
}

func (e *editor) saved(cells []string) SavedRow {
	return SavedRow{File: e.file.Name, Header: e.headerNames, Cells: cells}
}

// cellsOf lays a saved row out under the file's header, which may have other columns,
// another order or another separator. Columns of one name keep their order.
func (e *editor) cellsOf(saved SavedRow) []string {
	byName := map[string][]string{}
	for i, name := range saved.Header {
		byName[name] = append(byName[name], saved.Cells[i])
	}
	cells := make([]string, e.sheet.width)
	for i, name := range e.headerNames {
		if len(byName[name]) == 0 {
			continue
		}
		cells[i], byName[name] = byName[name][0], byName[name][1:]
		if !strings.HasPrefix(strings.TrimSpace(cells[i]), `"`) {
			cells[i] = e.speller(e.sheet.feeds[0]).quoteIfSplit(cells[i])
		}
	}
	return cells
}

// putBack makes the file state an item in a row with the other columns of a saved one.
// Of what else that row stated, it keeps what the database still holds.
func (e *editor) putBack(saved SavedRow, item model.Item) bool {
	for _, f := range e.feedsOf(item) {
		cells, safe := e.stating(f, e.cellsOf(saved), item)
		stated, _ := e.sheet.states(cells)
		for _, other := range stated {
			if !other.Same(item) && !e.holds(other) {
				for _, g := range e.feedsOf(other) {
					cells = blanked(cells, e.placesOf(g, other.Kind))
				}
			}
		}
		cells, stillSafe := e.stating(f, cells, item)
		others, _ := e.sheet.states(cells)
		others = slices.DeleteFunc(others, item.Same)
		if !safe || !stillSafe || slices.ContainsFunc(others, func(other model.Item) bool { return !e.holds(other) }) {
			continue
		}
		if e.insert(cells, blanked(cells, e.placesOf(f, item.Kind)), item, others) {
			e.returned = append(e.returned, others...)
			return true
		}
	}
	return false
}

// holds reports whether the database holds an item in a form that a row can state.
func (e *editor) holds(item model.Item) bool {
	stored, ok := e.db.Lookup(item)
	return ok && !stored.Follow
}

// stating returns cells as they are if they state an item, and else spells the item into them.
func (e *editor) stating(f *feed, cells []string, item model.Item) (_ []string, safe bool) {
	if items, _ := e.sheet.states(cells); slices.ContainsFunc(items, item.Same) || !item.IsCopy() {
		return cells, true
	}
	return e.spell(f, cells, nil, item)
}

// insert adds a row that states an item and some others. If the file has that row with the
// item's cells emptied, it fills them in. Otherwise the row goes where one of its fact has
// just gone, or at the end.
func (e *editor) insert(cells, emptied []string, item model.Item, others []model.Item) bool {
	if len(others) > 0 {
		rowsUnder := func(other model.Item) []*row { return e.byFact[keyOf(other.Fact)] }
		rarest := slices.MinFunc(others, func(a, b model.Item) int { return len(rowsUnder(a)) - len(rowsUnder(b)) })
		for _, r := range rowsUnder(rarest) {
			if !r.gone && slices.Equal(r.cells, emptied) {
				return e.set(r, cells, item, others...)
			}
		}
	}
	rows, made := e.byFact[keyOf(item.Fact)], new(row)
	if !e.set(made, cells, item, others...) {
		return false
	}
	if i := slices.IndexFunc(rows, func(r *row) bool { return r.gone }); i >= 0 {
		rows[i].below = append(rows[i].below, made)
	} else {
		e.appended = append(e.appended, made)
	}
	return true
}
