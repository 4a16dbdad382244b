package restore

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// A dependency between columns sorts the rows with one key into classes, by their value, and
// lets only one class stay. Each of its instances says "not both some fact of this class and
// some fact of that one". The smallest repair keeps the largest class.

// A class is a set of facts that stay or go together.
type class struct {
	facts  []mus.Lit // sorted
	rivals map[*class]bool
}

// beats reports whether c is the better class to keep: the larger, or else the earlier.
func (c *class) beats(other *class) bool {
	if len(c.facts) != len(other.facts) {
		return len(c.facts) > len(other.facts)
	}
	return c.facts[0] < other.facts[0]
}

// byDependencies returns the facts of all classes but the best of each key, if some false
// outputs are all instances of dependencies with no fact in common. Otherwise it returns nil.
func byDependencies(o *partOracle, failing []int32) (covers []mus.Lit) {
	var classes []*class
	classOf := make([]*class, len(o.inputs))
	for _, output := range failing {
		sides := conjuncts(nil, o.gates, ^o.outputs[output])
		if len(sides) != 2 {
			return nil
		}
		var pair [2]*class
		for i, side := range sides {
			facts := disjoinedFacts(o.gates, side)
			if facts == nil {
				return nil
			}
			if !slices.ContainsFunc(facts, func(fact mus.Lit) bool { return classOf[fact] != nil }) {
				classes = append(classes, &class{facts, map[*class]bool{}})
				for _, fact := range facts {
					classOf[fact] = classes[len(classes)-1]
				}
			}
			pair[i] = classOf[facts[0]]
			if pair[i] == nil || !slices.Equal(pair[i].facts, facts) || pair[0] == pair[1] {
				return nil
			}
		}
		pair[0].rivals[pair[1]], pair[1].rivals[pair[0]] = true, true
	}
	best := make(map[*class]*class, len(classes))
	for _, c := range classes {
		best[c] = c
		for rival := range c.rivals {
			if rival.beats(best[c]) {
				best[c] = rival
			}
		}
	}
	for _, c := range classes {
		// Where all rivals agree on the best, and are as many, every two of them are rivals.
		for rival := range c.rivals {
			if best[rival] != best[c] || len(rival.rivals) != len(c.rivals) {
				return nil
			}
		}
		if best[c] != c {
			covers = append(covers, c.facts...)
		}
	}
	return covers
}

// disjoinedFacts returns the sorted facts whose disjunction b is, or nil if it is no such thing.
func disjoinedFacts(c *circuit.Circuit, b circuit.Bit) (facts []mus.Lit) {
	for _, absent := range conjuncts(nil, c, ^b) {
		if !absent.Negated() || c.Kind(absent.Gate()) != circuit.Input {
			return nil
		}
		facts = append(facts, mus.Lit(c.Tag(absent.Gate())))
	}
	slices.Sort(facts)
	return slices.Compact(facts)
}
