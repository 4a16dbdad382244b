package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// split returns the copies and the covers among the items of a fact.
func split(items []model.Item) (copies, covers []model.Item) {
	for _, item := range items {
		if item.IsCopy() {
			copies = append(copies, item)
		} else {
			covers = append(covers, item)
		}
	}
	return copies, covers
}

// movable reports whether a fact's items can be raised: each cover lies above each copy,
// and no copy above another. Otherwise a cover could land on a copy that is true.
func movable(lattice *model.Lattice, items []model.Item) bool {
	for _, a := range items {
		for _, b := range items {
			if a.IsCopy() && b.IsCopy() == lattice.Less(a.Level, b.Level) {
				return false
			}
		}
	}
	return slices.ContainsFunc(items, model.Item.IsCopy)
}

// raised returns the items of a movable fact, with copy i at levels[i]. The fact is then
// true at a level exactly if some new copy is visible there, and no old cover.
//
// A copy that rises to a cover is deleted, as is one that rises above another. A cover
// rises as far as it must to lie above a copy, and goes with the last one.
func raised(lattice *model.Lattice, items []model.Item, levels []model.Label) []model.Item {
	copies, covers := split(items)
	var out []model.Item
	add := func(item model.Item, level model.Label) {
		if level != item.Level {
			item.Level, item.Origin = level, model.Origin{}
		}
		if !slices.ContainsFunc(out, item.Same) {
			out = append(out, item)
		}
	}
	believed := slices.DeleteFunc(lattice.Lowest(levels), func(level model.Label) bool {
		return slices.ContainsFunc(covers, func(c model.Item) bool { return lattice.Leq(c.Level, level) })
	})
	for _, level := range believed {
		add(copies[slices.Index(levels, level)], level)
	}
	for _, c := range covers {
		for _, level := range believed {
			add(c, lattice.Join(level, c.Level))
		}
	}
	return out
}
