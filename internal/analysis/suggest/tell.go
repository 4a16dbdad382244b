package suggest

import (
	"fmt"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A story is a change to the world at one level.
type story struct{ invented, dropped []model.Ref }

// tell stores a story that closes some leaks. Each lie gets a cover at every lowest level
// at which the leaks that need it are closed without it.
func (s *site) tell(t *story, leaks []ground.Instance) {
	found := map[string][]model.Label{}
	revealed := func(leaks []ground.Instance) []model.Label {
		key := fmt.Sprint(leaks)
		if found[key] == nil {
			found[key] = s.revealed(leaks)
		}
		return found[key]
	}
	to := s.top
	replaces := slices.ContainsFunc(t.dropped, func(ref model.Ref) bool { return !s.ours(ref) })
	if replaces {
		to = revealed(leaks)[0]
	}
	covers, served := make([][]model.Label, len(t.invented)), make([][]ground.Instance, len(t.invented))
	for i, ref := range t.invented {
		if served[i], covers[i] = s.served(t, ref, leaks), []model.Label{to}; !replaces {
			covers[i] = revealed(served[i])
		}
	}
	for _, ref := range t.dropped {
		s.drop(ref, to)
	}
	for i, ref := range t.invented {
		fact := s.DB.FactOf(ref)
		items := append(s.items(ref), model.Item{Level: s.level, Fact: fact})
		s.set(ref, s.covered(items, covers[i]...), result.Invented)
		for _, instance := range served[i] {
			s.changed[ref].rules = appendNew(s.changed[ref].rules, instance.Rule.Name)
		}
		s.lies[fact.Relation] = append(s.lies[fact.Relation], ref)
		s.told[fact.Relation] = append(s.told[fact.Relation], ref)
	}
}

// served returns the leaks that need one lie of a story, sums aside if there are others. A
// lie that only another lie needs serves them all.
func (s *site) served(t *story, lie model.Ref, leaks []ground.Instance) []ground.Instance {
	if len(leaks) == 1 {
		return leaks
	}
	without := supposition{}
	for _, ref := range t.dropped {
		without[ref] = false
	}
	for _, ref := range t.invented {
		without[ref] = ref != lie
	}
	s.suppose(without)
	if needy := slices.DeleteFunc(s.feeders(leaks), s.holds); len(needy) > 0 {
		return needy
	}
	return leaks
}

// covered adds covers to the items of a lie of ours, and drops those that this makes idle.
func (s *site) covered(items []model.Item, levels ...model.Label) []model.Item {
	copies, covers := split(items)
	levels = slices.Clone(levels)
	for _, c := range covers {
		levels = append(levels, c.Level)
	}
	items = slices.Clone(copies)
	for _, c := range copies {
		above := slices.DeleteFunc(slices.Clone(levels), func(level model.Label) bool { return !s.lattice.Less(c.Level, level) })
		for _, level := range s.lattice.Lowest(above) {
			if cover := (model.Item{Kind: model.FactCover, Level: level, Fact: c.Fact}); !slices.ContainsFunc(items, cover.Same) {
				items = append(items, cover)
			}
		}
	}
	return items
}

// drop takes a fact out of the world here, and keeps the truth as it is. A lie from below
// gets a cover. Anything else is raised, since a cover would hold at the top too, and a
// second copy above it would be a duplicate.
func (s *site) drop(ref model.Ref, to model.Label) {
	items, t := s.items(ref), s.DB.TableOf(ref)
	here := t.HasCopy(ref.Row, s.level)
	switch {
	case s.ours(ref):
		items = slices.DeleteFunc(items, func(i model.Item) bool { return i.IsCopy() && i.Level == s.level })
		s.set(ref, s.covered(items, s.level), result.Invented)
		return
	case !here && !s.DB.True(t, ref.Row, s.top):
		s.set(ref, append(items, model.Item{Kind: model.FactCover, Level: s.level, Fact: t.Fact(ref.Row)}), result.Unmasked)
	default:
		copies, _ := split(items)
		levels := make([]model.Label, len(copies))
		for i, c := range copies {
			if levels[i] = c.Level; s.lattice.Leq(c.Level, s.level) {
				levels[i] = to
			}
		}
		s.set(ref, raised(s.lattice, items, levels), result.Replaced)
	}
	s.moved = append(s.moved, ref)
}

// revealed returns the lowest levels above this one at which some leaks are all closed, as
// things stand. Among very many levels, it finds only some of them; a lie that clashes
// with the truth at another is covered in that level's turn.
func (s *site) revealed(leaks []ground.Instance) []model.Label {
	const mostLevels = 256
	closedAt := func(level model.Label) bool {
		world := s.Ground.At(s.ctx, level)
		return !slices.ContainsFunc(leaks, func(i ground.Instance) bool {
			return s.DB.Applies(i.Rule.Constraint, level) && s.build(world, i) == circuit.False
		})
	}
	steps := s.stepsUp(leaks)
	levels, listed := s.lattice.Closure(steps, mostLevels)
	if !listed {
		levels = append(slices.Clone(steps), s.descend(steps, closedAt))
		slices.SortFunc(levels, s.lattice.Compare)
	}
	var lowest []model.Label
	for _, level := range append(levels, s.top) {
		known := slices.ContainsFunc(lowest, func(below model.Label) bool { return s.lattice.Leq(below, level) })
		if !known && s.lattice.Less(s.level, level) && (level == s.top || closedAt(level)) {
			lowest = append(lowest, level)
		}
	}
	return lowest
}

// stepsUp returns the levels above this one at which some leaks first see one more item.
func (s *site) stepsUp(leaks []ground.Instance) []model.Label {
	steps := map[model.Label]bool{}
	var marks []model.Mark
	note := func() {
		for _, m := range marks {
			if s.lattice.Leq(m.Level, s.top) && !s.lattice.Leq(m.Level, s.level) {
				steps[s.lattice.Join(s.level, m.Level)] = true
			}
		}
	}
	r := s.reader(func(ref model.Ref) bool {
		marks = s.DB.TableOf(ref).Marks(marks[:0], ref.Row)
		note()
		return slices.ContainsFunc(marks, func(m model.Mark) bool { return !s.lattice.Leq(m.Level, s.level) })
	})
	for _, instance := range leaks {
		s.build(r.builder, instance)
		marks = s.DB.MarksOf(instance.Rule.Constraint)
		note()
	}
	return slices.SortedFunc(maps.Keys(steps), s.lattice.Compare)
}

// descend starts from the join of all steps, and leaves out each that a test can spare.
func (s *site) descend(steps []model.Label, passes func(model.Label) bool) model.Label {
	join := func(labels []model.Label) model.Label {
		level := s.level
		for _, label := range labels {
			level = s.lattice.Join(level, label)
		}
		return level
	}
	for i := len(steps) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(steps), i, i+1); passes(join(fewer)) {
			steps = fewer
		}
	}
	return join(steps)
}
