package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/believable"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// changeable returns the coverable relations that some rules read.
func (s *levelSearch) changeable(rules []*ground.Rule) (relations []*model.Relation) {
	for _, rule := range rules {
		relations = sets.Add(relations, rule.Relations()...)
	}
	return slices.DeleteFunc(relations, func(r *model.Relation) bool { return !s.coverable(r) })
}

// countFacts returns how many facts the types allow where a story could matter, or more than mostListed.
func (s *levelSearch) countFacts() (n int) {
	for _, r := range s.changeable(s.rules) {
		product := 1
		for place := range r.Columns {
			values := column{Relation: r, Place: place}.Listed()
			product *= len(values)
			if values == nil || product > mostListed {
				return mostListed + 1
			}
		}
		n += product
	}
	return n
}

// everyFact returns all that a story could add or drop, where countFacts is small. A row is a
// later variant for each cell that passes over the decoys.
func (s *levelSearch) everyFact(b bound) (rows []*candidate, drops []model.Ref) {
	db := s.w.db
	for _, r := range s.changeable(s.rules) {
		tuples := [][]model.Value{nil}
		for place := range r.Columns {
			var longer [][]model.Value
			for _, tuple := range tuples {
				for _, v := range (column{Relation: r, Place: place}).Listed() {
					longer = append(longer, append(slices.Clip(tuple), v))
				}
			}
			tuples = longer
		}
		for _, tuple := range tuples {
			fact := model.Fact{Relation: r, Values: tuple}
			row := &candidate{Row: believable.Row{Fact: fact, Rand: s.v.seed.About(db.Values.ShowFact(fact))}, given: slices.Repeat([]bool{true}, len(tuple))}
			for place, v := range tuple {
				if decoys := (column{Relation: r, Place: place}).Decoys(); decoys != nil && !slices.Contains(decoys, v) {
					row.Variant++
				}
			}
			if ref := db.RefOf(fact); s.inventable(ref) {
				rows = append(rows, row)
			} else if s.mayDrop(ref, b) {
				drops = append(drops, ref)
			}
		}
	}
	return rows, believable.ShuffledRefs(s.v.seed, db, drops)
}
