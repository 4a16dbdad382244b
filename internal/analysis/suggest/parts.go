package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// related groups the leaks by the relations that a lie about them could reach.
func (s *site) related(leaks []ground.Instance) [][]ground.Instance {
	sets, byRule, byRelation := newSets(len(leaks)), map[*ground.Rule]int{}, map[*model.Relation]int{}
	for i, instance := range leaks {
		if first, ok := byRule[instance.Rule]; ok {
			sets.join(i, first)
			continue
		}
		byRule[instance.Rule] = i
		relations, _ := s.search(leaks[i:i+1], false).reach()
		for _, relation := range relations {
			if first, ok := byRelation[relation]; ok {
				sets.join(i, first)
			}
			byRelation[relation] = i
		}
	}
	return groupsOf(sets, leaks)
}

// parts groups the leaks whose cover stories bear on each other: one would touch the
// other's instance, or both would feed one sum, or one row might serve both. A grand total
// goes last and alone, since the subtotals will have all but settled it.
func (s *site) parts(leaks []ground.Instance) [][]ground.Instance {
	drafts, touches := s.survey(leaks)
	grand, sets := s.grandTotals(leaks, touches), newSets(len(leaks))
	for i := range leaks {
		for _, j := range touches[i] {
			if !grand[i] && !grand[j] {
				sets.join(i, j)
			}
		}
		for j := 0; j < i && len(leaks) <= mostTogether; j++ {
			if len(merged(drafts[i], drafts[j])) > 0 {
				sets.join(i, j)
			}
		}
	}
	var parts, last [][]ground.Instance
	for _, places := range groupsOf(sets, newSets(len(leaks))) {
		var part []ground.Instance
		for _, i := range places {
			part = append(part, leaks[i])
		}
		if grand[places[0]] {
			last = append(last, part)
		} else {
			parts = append(parts, part)
		}
	}
	return append(parts, last...)
}

// survey sketches each leak, and returns its drafts and the places of the leaks that they
// touch. A sum that is no leak stands for the first leak to feed it.
func (s *site) survey(leaks []ground.Instance) (drafts [][]*draft, touches [][]int) {
	places := map[ground.Key]int{}
	for i, instance := range leaks {
		places[instance.Key()] = i
	}
	drafts, touches = make([][]*draft, len(leaks)), make([][]int, len(leaks))
	for i, instance := range leaks {
		width := 1
		if s.sums[instance.Rule] != nil {
			width = 0
		}
		sketches := s.sketches(instance, nil, width)
		drafts[i] = draftsOf(sketches)
		for _, k := range sketches {
			for _, touched := range s.touching(s.supposing(k), circuit.Both) {
				if j, ok := places[touched.Key()]; ok {
					touches[i] = appendNew(touches[i], j)
				} else if s.sums[touched.Rule] != nil {
					places[touched.Key()] = i
				}
			}
		}
	}
	return drafts, touches
}

// grandTotals marks the sums of which every feeder also feeds a smaller one.
func (s *site) grandTotals(leaks []ground.Instance, touches [][]int) []bool {
	fed := make([]int, len(leaks))
	for i := range leaks {
		for _, j := range touches[i] {
			if s.sums[leaks[j].Rule] != nil {
				fed[j]++
			}
		}
	}
	grand := make([]bool, len(leaks))
	for j := range leaks {
		grand[j] = fed[j] > mostTogether
	}
	for i := range leaks {
		for _, j := range touches[i] {
			grand[j] = grand[j] && (i == j || slices.ContainsFunc(touches[i], func(k int) bool { return 0 < fed[k] && fed[k] < fed[j] }))
		}
	}
	return grand
}

// How many leaks one search takes on, and how many of them may feed a sum.
const mostTogether, mostFeeding = 16, 3

// firstHalf returns the leaks to close one by one, of a part too large for one search.
// Sums go last, since the others feed them.
func (s *site) firstHalf(part []ground.Instance) []ground.Instance {
	feeders := s.feeders(part)
	switch {
	case slices.ContainsFunc(feeders, s.nearSum) && len(feeders) > mostFeeding:
		return feeders[:min(len(feeders)/2, len(feeders)-mostFeeding)]
	case len(part) <= mostTogether && len(part)-len(feeders) <= 2*mostFeeding:
		return nil
	case len(feeders) > 0:
		return feeders[:(len(feeders)+1)/2]
	default:
		return slices.Clone(part[:len(part)/2])
	}
}

// nearSum reports whether an instance shares a relation with a sum.
func (s *site) nearSum(i ground.Instance) bool {
	return slices.ContainsFunc(relationsOf(i.Rule.Body), s.feedsSum)
}

// feeders returns the leaks that hold no sum.
func (s *site) feeders(leaks []ground.Instance) []ground.Instance {
	return slices.DeleteFunc(slices.Clone(leaks), func(i ground.Instance) bool { return s.sums[i.Rule] != nil })
}

// plan shares out what the sums of a large part lack, and returns rows for each leak that
// take about their share.
func (s *site) plan(part []ground.Instance) map[ground.Key][][]model.Fact {
	var sketches []*sketch
	for _, instance := range s.feeders(part) {
		if all := s.sketches(instance, nil, 1); len(all) > 0 {
			sketches = append(sketches, all[0])
		}
	}
	if sketches == nil || len(s.sums) == 0 {
		return nil
	}
	s.setWaiting(part, false)
	defer s.setWaiting(part, true)
	plans := map[ground.Key][][]model.Fact{}
	for _, variant := range []int{0, 2, 3, 5} {
		shares, _ := s.balanced(sketches, variant, false)
		for i, facts := range shares {
			key := sketches[i].source.Key()
			plans[key] = append(plans[key], facts)
		}
	}
	return plans
}

func (s *site) setWaiting(leaks []ground.Instance, waiting bool) {
	for _, instance := range leaks {
		s.waiting[instance.Key()] = waiting
	}
}
