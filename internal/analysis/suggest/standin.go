package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// standIns returns guesses at a row to put in the place of a true one. Each changes one
// cell, amounts first, or all that no key names.
func (s *site) standIns(ref model.Ref, width int) []*sketch {
	fact := s.DB.FactOf(ref)
	keyed := slices.Concat(s.keys[fact.Relation]...)
	var amounts, others, keys [][]int
	for place := range fact.Values {
		switch r := s.role(column{fact.Relation, place}); {
		case r.summed || r.total:
			amounts = append(amounts, []int{place})
		case slices.Contains(keyed, place):
			keys = append(keys, []int{place})
		case len(r.rules) > 0:
			others = append(others, []int{place})
		}
	}
	ways := slices.Concat(amounts, others, keys)
	if all := slices.Concat(ways...); len(all) > 1 {
		ways = append(ways, all)
	} else if len(all) == 0 {
		ways = [][]int{{len(fact.Values) - 1}}
	}
	var sketches []*sketch
	for n := range width * len(ways) {
		k := &sketch{drops: []model.Ref{ref}, dice: s.seed.about(s.DB.Values.ShowFact(fact)).with(n)}
		d := &draft{relation: fact.Relation, anchor: slices.Clone(fact.Values)}
		for place, v := range fact.Values {
			c := &cell{value: v, free: slices.Contains(ways[n%len(ways)], place), home: column{fact.Relation, place}, draft: d}
			if d.cells = append(d.cells, c); c.free {
				d.anchor[place] = model.Wildcard
			}
		}
		s.supposing(k)
		s.fill(k, d, k.dice, n/len(ways)%2 == 1)
		k.rows = []*draft{d}
		s.polish(k)
		sketches = append(sketches, k)
	}
	return sketches
}
