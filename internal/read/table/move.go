package table

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// moveAll lets an added copy take over the rows of a removed one, so that the columns
// which the spec does not read are kept. The two are one fact at two levels or, failing
// that, an update: they have one level and one first value.
func (e *editor) moveAll(ctx context.Context, removed, added []model.Item) {
	sameFact := func(item model.Item) itemKey { return itemKey{fact: keyOf(item.Fact)} }
	sameFirst := func(item model.Item) itemKey {
		return itemKey{fact: keyOf(model.Fact{Relation: item.Fact.Relation, Values: item.Fact.Values[:1]}), level: item.Level}
	}
	stays := map[itemKey]bool{}
	for _, item := range added {
		stays[itemKeyOf(item)] = true
	}
	for _, kin := range []func(model.Item) itemKey{sameFact, sameFirst} {
		leaving := map[itemKey][]model.Item{}
		for _, item := range removed {
			if item.IsCopy() && !stays[itemKeyOf(item)] && e.stated(item) {
				leaving[kin(item)] = append(leaving[kin(item)], item)
			}
		}
		for _, item := range added {
			if from := leaving[kin(item)]; len(from) > 0 && item.IsCopy() && !e.stated(item) && ctx.Err() == nil {
				e.move(from[0], item)
				leaving[kin(item)] = from[1:]
			}
		}
	}
}

// move makes the rows of one copy state another, where they can. It writes only the cells that differ.
func (e *editor) move(from, to model.Item) {
	key := keyOf(to.Fact)
	for _, f := range e.feedsOf(to) {
		s := e.speller(f)
		for _, r := range e.byFact[keyOf(from.Fact)] {
			cells, safe := slices.Clone(r.cells), true
			if from.Level != to.Level && f.level != absent {
				cells[f.level], safe = s.text(f.schema.Lattice.Text(to.Level))
			}
			for i, place := range f.places {
				if v := to.Fact.Values[i]; v != from.Fact.Values[i] {
					written, ok := s.value(v)
					cells[place], safe = written, safe && ok
				}
			}
			if f.cover != absent && !to.Fact.Equal(from.Fact) {
				cells[f.cover] = ""
			}
			if safe && r.has(from) && e.set(r, cells, to) && !slices.Contains(e.byFact[key], r) {
				e.byFact[key] = append(e.byFact[key], r)
			}
		}
	}
}
