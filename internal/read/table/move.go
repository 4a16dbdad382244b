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

// move makes the rows of one copy state another, where they can. It returns those rows as they were.
func (e *editor) move(from, to model.Item, unread unreadPolicy) (moved []SavedRow) {
	for _, r := range e.rowsOf(from) {
		before := r.cells
		for _, f := range e.feedsOf(to) {
			cells, safe := e.spell(f, before, &from, to)
			if unread == clearUnread {
				cells = blanked(cells, e.unreadPlaces())
			}
			cells, updated := e.updateOthers(r, cells, from)
			items, _ := e.sheet.states(cells)
			if !safe || slices.ContainsFunc(items, from.Same) || !e.set(r, cells, to, updated...) {
				continue
			}
			moved = append(moved, e.saved(before))
			break
		}
	}
	return moved
}

// updateOthers takes the new cells of a row on which one copy has moved. Another copy that
// shares a changed cell, such as a key, is no longer stated there. If a later step updates that
// copy, updateOthers writes the update now, so that the row stays whole. It returns the new copies.
func (e *editor) updateOthers(r *row, cells []string, moved model.Item) (_ []string, updated []model.Item) {
	for _, other := range r.items {
		steps := e.later[itemKeyOf(other)]
		if other.Same(moved) || len(steps) == 0 || len(e.feedsStating(cells, other)) > 0 {
			continue
		}
		// If a step removes the new copy, it may mean another record's.
		next := steps[0].Becomes
		if next == nil || next.Level != other.Level || len(e.later[itemKeyOf(*next)]) > 0 {
			continue
		}
		for _, f := range e.feedsStating(r.cells, other) {
			if spelt, safe := e.spell(f, cells, &other, *next); safe {
				cells, updated = spelt, append(updated, *next)
			}
		}
	}
	return cells, updated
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
// another order or another separator. Columns of one name keep their order. As in reading,
// a name spelt exactly wins over one that matches only after folding.
func (e *editor) cellsOf(saved SavedRow) []string {
	byName := map[string][]string{}
	for i, name := range saved.Header {
		if !slices.Contains(e.headerNames, name) {
			name = e.respelt(name, saved.Header)
		}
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

// respelt returns the file's other spelling of a name in an old header, or else that name.
func (e *editor) respelt(name string, old []string) string {
	for _, now := range e.headerNames {
		if foldName(now) == foldName(name) && !slices.Contains(old, now) {
			return now
		}
	}
	return name
}

// putBack makes the file state an item in a row with the other columns of a saved one.
// Of what else that row stated, it keeps what the database still holds.
func (e *editor) putBack(saved SavedRow, item model.Item) bool {
	for _, f := range e.feedsOf(item) {
		cells, safe := e.stating(f, e.cellsOf(saved), item)
		stated, _ := e.sheet.states(cells)
		for _, other := range stated {
			if !other.Same(item) && !e.holds(other) {
				for _, g := range e.feedsStating(cells, other) {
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
		missing := slices.DeleteFunc(slices.Clone(others), e.stated)
		if e.insert(cells, item, others) {
			e.returned = append(e.returned, missing...)
			return true
		}
	}
	return false
}

// holds reports whether a row may state an item: the database holds it in a form that
// a row can state, or a later step takes it off again.
func (e *editor) holds(item model.Item) bool {
	stored, ok := e.db.Lookup(item)
	return ok && !stored.Follow || len(e.later[itemKeyOf(item)]) > 0
}

// feedsStating returns the feeds that read an item from some cells.
func (e *editor) feedsStating(cells []string, item model.Item) []*feed {
	text, r := e.sheet.scanCells(cells)
	return slices.DeleteFunc(e.feedsOf(item), func(f *feed) bool {
		items, _ := e.sheet.statesOf(f, text, &r)
		return !slices.ContainsFunc(items, item.Same)
	})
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
func (e *editor) insert(cells []string, item model.Item, others []model.Item) bool {
	emptied := cells
	for _, f := range e.feedsStating(cells, item) {
		emptied = blanked(emptied, e.placesOf(f, item.Kind))
	}
	if rest, _ := e.sheet.states(emptied); len(rest) > 0 {
		rowsUnder := func(other model.Item) []*row { return e.byFact[keyOf(other.Fact)] }
		rarest := slices.MinFunc(rest, func(a, b model.Item) int { return len(rowsUnder(a)) - len(rowsUnder(b)) })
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
