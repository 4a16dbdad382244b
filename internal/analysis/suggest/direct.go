package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// hurry looks for a story in the cheap ways alone, the least drastic first.
func (s *site) hurry(leaks []ground.Instance) *story {
	if found := s.search(leaks, false).unmask(); found != nil {
		return found
	}
	if found := s.direct(leaks, nil); found != nil {
		return found
	}
	if found := s.search(leaks, true).unmask(); found != nil {
		return found
	}
	x := s.search(leaks, false)
	x.guess(1)
	if found := x.solve(); found != nil {
		return found
	}
	return s.search(leaks, true).replaceOne()
}

// replaceOne looks for a story that starts by dropping one fact of the leaks.
func (x *search) replaceOne() *story {
	const most = 4
	r := x.reader(x.mayDrop)
	for _, instance := range x.leaks {
		x.build(r.builder, instance) // what a sum adds up counts, even if no drop alone could mend it
	}
	for _, ref := range x.scarcest(r.refs, most) {
		bare := &sketch{drops: []model.Ref{ref}, dice: x.seed} // what mends a sum may stand in for it
		for _, k := range append([]*sketch{bare}, x.standIns(ref, 2)...) {
			if found := x.direct(x.leaks, k); found != nil {
				return found
			}
		}
	}
	return nil
}

// direct makes up one whole story at a time, on top of any sketch, and takes the first that
// fits. Shorter ones come first. Every row that is tried stays in the tables and slows each
// later sum, so this costs far less than to gather all candidates first.
func (s *site) direct(leaks []ground.Instance, start *sketch) *story {
	const tameRounds = 2
	open := leaks
	if start != nil {
		open = slices.Concat(leaks, s.broken(start, nil))
	}
	base, ok := s.mended(start, s.feeders(open), 0)
	if !ok {
		return nil
	}
	for _, wild := range []bool{false, true} {
		if found := s.fitted(leaks, base, wild); found != nil {
			return found
		}
	}
	for round := 0; round <= tameRounds; round++ {
		for _, k := range s.addends(leaks, base, round) {
			s.polish(k)
			if last, ok := s.mended(k, s.feeders(s.broken(k, nil)), round); ok {
				if found := s.fitted(leaks, last, round == tameRounds); found != nil {
					return found
				}
			}
		}
	}
	return nil
}

// broken returns the instances that a search must keep true, and that a sketch breaks, but
// for some that are known.
func (s *site) broken(k *sketch, known map[ground.Key]bool) []ground.Instance {
	touched := s.touching(append(s.supposing(k), k.drops...), circuit.Both)
	return s.guarded(slices.DeleteFunc(touched, func(i ground.Instance) bool {
		return known[i.Key()] || s.waiting[i.Key()] || s.holds(i)
	}))
}

// mended builds on a sketch, if any, until some instances hold, and whatever that breaks in
// turn, sums aside. It returns the last sketch, and whether they do.
func (s *site) mended(last *sketch, instances []ground.Instance, round int) (*sketch, bool) {
	const mostSketches = 2 * mostTogether
	for i := 0; i < len(instances); i++ {
		if s.supposing(last); s.holds(instances[i]) {
			continue
		}
		w := s.sketcher(instances[i], last, round)
		if w.run(); len(w.rows) == 0 || i >= mostSketches || !s.going() {
			return nil, false
		}
		last = w.sketch
		s.polish(last)
		if s.supposing(last); !s.holds(instances[i]) {
			return nil, false
		}
		instances = append(instances, s.feeders(s.broken(last, nil))...)
	}
	return last, true
}

// addends returns sketches that add rows to a sum which is wrong, those with fewest first.
func (s *site) addends(leaks []ground.Instance, base *sketch, round int) []*sketch {
	wrong := slices.Clone(leaks)
	for _, k := range base.lineage() {
		wrong = append(wrong, s.broken(k, nil)...)
	}
	s.supposing(base)
	first := slices.IndexFunc(wrong, func(i ground.Instance) bool { return s.sums[i.Rule] != nil && !s.holds(i) })
	var all []*sketch
	for n, paths := 0, 1; first >= 0 && n < paths && s.going(); n++ {
		w := s.sketcher(wrong[first], base, round*mostPaths+n)
		w.path, w.novel = n, true
		if w.run(); len(w.rows) > 0 {
			all = append(all, w.sketch)
		}
		paths = max(paths, min(w.paths, mostPaths))
	}
	slices.SortStableFunc(all, func(a, b *sketch) int { return len(a.rows) - len(b.rows) })
	return all
}

// fitted returns the story of a sketch and those that it builds on, if their amounts can be
// shared out so that it closes the leaks and breaks nothing.
func (s *site) fitted(leaks []ground.Instance, last *sketch, wild bool) *story {
	var before []model.Fact
	for variant := 0; last != nil && variant < len(spreads) && s.going(); variant++ {
		shares, right := s.balanced(last.lineage(), variant, wild)
		facts := slices.Concat(shares...)
		if variant > 0 && slices.EqualFunc(facts, before, model.Fact.Equal) {
			break // there is nothing to share out
		}
		if before = facts; right {
			x := s.search(leaks, false)
			x.bundle(facts, dropsOf(last.lineage()))
			x.allowDrop(dropsOf(last.lineage())...)
			if found := x.solve(); found != nil {
				return found
			}
		}
	}
	return nil
}
