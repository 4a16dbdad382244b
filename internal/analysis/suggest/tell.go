package suggest

import (
	"fmt"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A purpose is some leaks that a lie closes.
type purpose struct {
	leaks    []ground.Instance
	revealed []model.Label        // the lowest levels at which they are closed without it
	hidden   []model.Fact         // that they read
	seen     map[model.Value]bool // in the visible facts that they read
}

// tell stores a story that closes some leaks. Each lie gets a cover at every lowest level
// at which the leaks that need it are closed without it.
func (s *levelSearch) tell(t *story, leaks []ground.Instance) {
	w, known := s.w, map[string]*purpose{}
	purposeOf := func(leaks []ground.Instance) *purpose {
		key := fmt.Sprint(leaks)
		if known[key] == nil {
			known[key] = s.newPurpose(leaks)
		}
		return known[key]
	}
	purposes := make([]*purpose, len(t.invented))
	for i := range t.invented {
		purposes[i] = purposeOf(s.served(t, i, leaks))
	}
	to := w.top
	moves := slices.ContainsFunc(t.dropped, func(ref model.Ref) bool { return !s.ours(ref) })
	if moves {
		to = purposeOf(leaks).revealed[0]
	}
	for _, ref := range t.dropped {
		s.drop(ref, to)
	}
	for i, lie := range t.invented {
		ref, covers := w.place(lie.Fact), purposes[i].revealed
		if moves {
			covers = []model.Label{to}
		}
		w.set(ref, s.covered(append(w.items(ref), model.Item{Level: s.level, Fact: lie.Fact}), covers...), result.Invented)
		for _, instance := range purposes[i].leaks {
			w.changed[ref].rules = sets.Add(w.changed[ref].rules, instance.Rule.Name)
		}
		if len(w.db.Policy.Secrets) == 0 {
			w.changed[ref].repeats = purposes[i].repeatedBy(lie.Fact)
		}
	}
}

// served returns the leaks that need one lie of a story, totals aside if there are others. Among many
// leaks, that is the one that it was chased from.
func (s *levelSearch) served(t *story, lie int, leaks []ground.Instance) []ground.Instance {
	if from := t.invented[lie].leak; len(leaks) == 1 || len(leaks) > fewFacts {
		return leaks[from : from+1]
	}
	without := s.newProblem(t.invented, t.dropped, drawnOnly(true))
	without.supposeAll()
	without.rows[lie].exists = circuit.False
	for _, ref := range t.dropped {
		without.stays[ref] = circuit.False
	}
	for _, totals := range []bool{false, true} {
		spared := func(i ground.Instance) bool {
			return hasTotal(i) != totals || without.build(Goal{Instance: i}) == circuit.True
		}
		if needy := slices.DeleteFunc(slices.Clone(leaks), spared); len(needy) > 0 {
			return needy
		}
	}
	return leaks // only another lie needs it
}

func (s *levelSearch) newPurpose(leaks []ground.Instance) *purpose {
	p := &purpose{leaks: leaks, seen: map[model.Value]bool{model.Null: true}}
	var read []reading
	for _, instance := range leaks {
		read = append(read, s.w.reads(instance, s.w.stored)...)
	}
	read = slices.DeleteFunc(read, func(r reading) bool { return r.sign == 0 })
	for _, r := range read {
		fact := s.w.db.FactOf(r.ref)
		if !s.believed(r.ref) && s.w.db.Holds(fact, s.w.top) {
			p.hidden = append(p.hidden, fact)
		}
		for i := 0; i < len(fact.Values) && s.believed(r.ref); i++ {
			p.seen[fact.Values[i]] = true
		}
	}
	p.revealed = s.revealed(leaks, read)
	return p
}

// repeatedBy returns the columns in which a lie repeats a hidden fact, with a value that is not seen already.
func (p *purpose) repeatedBy(lie model.Fact) (places []int) {
	for place, v := range lie.Values {
		if !p.seen[v] && slices.ContainsFunc(p.hidden, func(f model.Fact) bool { return f.Relation == lie.Relation && f.Values[place] == v }) {
			places = append(places, place)
		}
	}
	return places
}

// covered adds covers to the items of a lie of ours, and drops those that this makes idle. They are
// triggers, so that the lie stays one when it is edited.
func (s *levelSearch) covered(items []model.Item, levels ...model.Label) []model.Item {
	copies, covers := split(items)
	levels = slices.Clone(levels)
	for _, c := range covers {
		levels = append(levels, c.Level)
	}
	items = slices.Clone(copies)
	for _, c := range copies {
		above := slices.DeleteFunc(slices.Clone(levels), func(level model.Label) bool { return !s.w.lattice.Less(c.Level, level) })
		for _, level := range s.w.lattice.Lowest(above) {
			if cover := (model.Item{Kind: model.FactCover, Level: level, Fact: c.Fact, Follow: true}); !slices.ContainsFunc(items, cover.Same) {
				items = append(items, cover)
			}
		}
	}
	return items
}

// drop takes a fact out of the world here, and keeps the truth as it is. A lie from below
// gets a cover. Anything else is raised, since a cover would hold at the top too, and a
// second copy above it would be a duplicate.
func (s *levelSearch) drop(ref model.Ref, to model.Label) {
	items := s.w.items(ref)
	switch {
	case s.ours(ref):
		items = slices.DeleteFunc(items, func(i model.Item) bool { return i.IsCopy() && i.Level == s.level })
		s.w.set(ref, s.covered(items, s.level), result.Invented)
	case !s.replaces(ref) && !s.w.db.TableOf(ref).HasCopy(ref.Row, s.level):
		s.w.set(ref, append(items, model.Item{Kind: model.FactCover, Level: s.level, Fact: s.w.db.FactOf(ref)}), result.Unmasked)
	default:
		copies, _ := split(items)
		levels := make([]model.Label, len(copies))
		for i, c := range copies {
			levels[i] = c.Level
			if s.w.lattice.Leq(c.Level, s.level) {
				levels[i] = to
			}
		}
		s.w.set(ref, raised(s.w.lattice, items, levels), result.Replaced)
	}
}

// revealed returns the lowest levels above this one at which some leaks are all closed, as
// things stand. Among very many levels, it finds only some of them; a lie that clashes
// with the truth at another is covered in that level's turn.
func (s *levelSearch) revealed(leaks []ground.Instance, read []reading) []model.Label {
	const mostLevels = 256
	closedAt := func(level model.Label) bool {
		world := s.w.checker.Ground.WorldAt(level)
		return !slices.ContainsFunc(leaks, func(i ground.Instance) bool {
			return s.w.db.Applies(i.Rule.Constraint, level) && !s.w.holds(world, i)
		})
	}
	steps := s.stepsUp(leaks, read)
	levels, listed := s.w.lattice.Closure(steps, mostLevels)
	if !listed {
		levels = append(slices.Clone(steps), s.descend(steps, closedAt))
		slices.SortFunc(levels, s.w.lattice.Compare)
	}
	var lowest []model.Label
	for _, level := range append(levels, s.w.top) {
		known := slices.ContainsFunc(lowest, func(below model.Label) bool { return s.w.lattice.Leq(below, level) })
		if !known && s.w.lattice.Less(s.level, level) && (level == s.w.top || closedAt(level)) {
			lowest = append(lowest, level)
		}
	}
	return lowest
}

// descend starts from the join of all steps, and leaves out each that a test can spare.
func (s *levelSearch) descend(steps []model.Label, passes func(model.Label) bool) model.Label {
	join := func(labels []model.Label) model.Label {
		level := s.level
		for _, label := range labels {
			level = s.w.lattice.Join(level, label)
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

// stepsUp returns the levels above this one at which some leaks first see one more item.
func (s *levelSearch) stepsUp(leaks []ground.Instance, read []reading) []model.Label {
	w := s.w
	var marks []model.Mark
	for _, instance := range leaks {
		marks = append(marks, w.db.MarksOf(instance.Rule.Constraint)...)
	}
	for _, r := range read {
		marks = w.db.TableOf(r.ref).Marks(marks, r.ref.Row)
	}
	steps := map[model.Label]bool{}
	for _, m := range marks {
		if w.lattice.Leq(m.Level, w.top) && !w.lattice.Leq(m.Level, s.level) {
			steps[w.lattice.Join(s.level, m.Level)] = true
		}
	}
	return slices.SortedFunc(maps.Keys(steps), w.lattice.Compare)
}
