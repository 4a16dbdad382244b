package suggest

import (
	"cmp"
	"errors"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/believable"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// The sizes at which the search changes its ways.
const (
	fewLeaks    = 8                     // at a level: they are searched with all cells unknown, so that one row may close several
	smallTable  = 32                    // rows of a table whose cells are unknown in that search
	manyFeeders = 16                    // leaks under one total, past which it waits for its subtotals
	fewFacts    = 64                    // possible facts, which are all tried at once
	mostListed  = believable.MostListed // possible facts, which are all tried in the end
	mostWidth   = 256
)

// A bound says what a story may consist of.
type bound struct {
	width   int  // how many rows a count or a sum may gain
	open    int  // a cell that rules join on is unknown if its tables have fewer rows
	spare   bool // each relation nearby gets one more row
	replace bool // stored facts may give way
	relaxed bool // habits may be broken
	listed  bool // the rows are all that the types allow, and none is chased
}

// A levelSearch is the work at one level.
type levelSearch struct {
	v      *inventor
	w      *workingCopy
	level  model.Label
	world  ground.World   // that a story starts from
	rules  []*ground.Rule // that apply here, by name
	survey *believable.Survey

	proving  bool                // world is that of the start, and no ban counts
	inherits bool                // some lie that was invented for a lower level is believed here
	few      bool                // the leaks are at most fewLeaks
	waiting  map[ground.Key]bool // the leaks whose turn has not come; a story leaves them out
	costly   int                 // searches so far with unknown cells in large tables
}

func (v *inventor) searchAt(level model.Label) *levelSearch {
	w := v.w
	s := &levelSearch{v: v, w: w, level: level, world: w.checker.Ground.WorldAt(level), waiting: map[ground.Key]bool{}}
	s.rules = slices.DeleteFunc(w.checker.Ground.Rules(), func(r *ground.Rule) bool { return !w.db.Applies(r.Constraint, level) })
	slices.SortFunc(s.rules, compareRules)
	s.survey = v.population.At(level, s.rules, v.seed)
	for ref := range w.changed {
		s.inherits = s.inherits || s.inherited(ref)
	}
	return s
}

// believed reports whether a fact is true here.
func (s *levelSearch) believed(ref model.Ref) bool {
	return s.world(s.w.db.TableOf(ref), ref.Row) == circuit.True
}

// ours reports whether a fact is an invented one that is believed here.
func (s *levelSearch) ours(ref model.Ref) bool {
	c := s.w.changed[ref]
	return c != nil && len(c.before) == 0 && s.believed(ref)
}

// inherited reports whether a fact is ours, and was invented for a lower level.
func (s *levelSearch) inherited(ref model.Ref) bool {
	return s.ours(ref) && !s.w.db.TableOf(ref).HasCopy(ref.Row, s.level)
}

// coverable reports whether a story may change a relation.
func (s *levelSearch) coverable(r *model.Relation) bool {
	return r.Definition == nil && !r.NeverCover && (s.proving || !s.v.frozen[r])
}

// inventable reports whether a fact may be stored here as a lie: it is stored nowhere, or
// only as a lie of ours that neither this level nor one above it was told.
func (s *levelSearch) inventable(ref model.Ref) bool {
	w := s.w
	if ref.Row == model.NoRow {
		return true
	}
	told := func(i model.Item) bool {
		return w.lattice.Leq(i.Level, s.level) || i.IsCopy() && w.lattice.Leq(s.level, i.Level)
	}
	return len(w.original(ref)) == 0 && (s.proving || !s.v.banned[ref] && !slices.ContainsFunc(w.items(ref), told))
}

// closeAll takes one turn at some leaks.
func (s *levelSearch) closeAll(leaks []ground.Instance) {
	if s.unmaskClashes(leaks) {
		return
	}
	s.few = len(leaks) <= fewLeaks
	groups := s.groups(leaks)
	for _, instance := range leaks {
		s.v.turns[leak{instance.Key(), s.level}]++
		s.waiting[instance.Key()] = true
	}
	for _, group := range groups {
		s.close(group)
	}
}

// unmaskClashes covers the lies of lower levels that break what held here without them,
// and reports whether there were any.
func (s *levelSearch) unmaskClashes(leaks []ground.Instance) (found bool) {
	for _, instance := range leaks {
		if !s.inherits || !s.w.holds(s.w.originalWorld(s.level), instance) {
			continue
		}
		for _, r := range s.w.reads(instance, s.believed) {
			if s.inherited(r.ref) {
				s.drop(r.ref, s.w.top)
				found = true
			}
		}
	}
	return found
}

// groups splits leaks into those that must be closed together, because rows for them bear on one
// instance. A grand total goes last and alone, since its subtotals will have all but settled it.
func (s *levelSearch) groups(leaks []ground.Instance) [][]ground.Instance {
	if len(leaks) == 1 || s.countFacts() <= fewFacts {
		return [][]ground.Instance{leaks}
	}
	b := bound{width: 1}
	if s.few {
		b.open = smallTable
	}
	p := s.newProblem(s.chase(leaks, b, nil), nil, b)
	goals := p.goals(leaks)
	feeders := make([][]int, len(goals)) // by goal, the other leaks whose rows it reads
	least := map[int]int{}               // by leak, how few feed one of its totals
	for g, goal := range goals {
		for _, use := range s.w.walker.Uses(nil, p.gates, p.build(goal)) {
			if use.Tag >= 0 && p.rows[use.Tag].leak != g {
				feeders[g] = append(feeders[g], p.rows[use.Tag].leak)
			}
		}
		feeders[g] = slices.Compact(slices.Sorted(slices.Values(feeders[g])))
		for _, i := range feeders[g] {
			if hasTotal(goal.Instance) && (least[i] == 0 || len(feeders[g]) < least[i]) {
				least[i] = len(feeders[g])
			}
		}
	}
	linked, grand := sets.NewPartition(len(goals)), map[ground.Key]bool{}
	for g, list := range feeders {
		direct := func(i int) bool { return least[i] >= len(list) && !hasTotal(leaks[i]) }
		grand[goals[g].Instance.Key()] = hasTotal(goals[g].Instance) && len(list) > manyFeeders && !slices.ContainsFunc(list, direct)
	}
	for g, list := range feeders {
		for _, i := range list {
			if !grand[goals[g].Instance.Key()] && !grand[leaks[i].Key()] {
				linked.Join(g, i)
			}
		}
	}
	var first, last [][]ground.Instance
	for _, group := range sets.Groups(linked, leaks) {
		if grand[group[0].Key()] {
			last = append(last, group)
		} else {
			first = append(first, group)
		}
	}
	return append(first, last...)
}

func hasTotal(i ground.Instance) bool { return i.Rule.Form != model.FormKey && i.Rule.Body.HasTotal() }

// close closes a group of leaks, or as many of them as it can.
func (s *levelSearch) close(leaks []ground.Instance) {
	for _, instance := range leaks {
		delete(s.waiting, instance.Key())
	}
	leaks = slices.DeleteFunc(leaks, func(i ground.Instance) bool { return s.w.holds(s.world, i) })
	if len(leaks) == 0 || !s.w.going() {
		return
	}
	usual, lastResort := s.bounds(leaks)
	if s.search(leaks, usual) {
		return
	}
	proof := s.prove(leaks)
	if proof == nil && s.costly < fewLeaks {
		s.costly++
		if s.search(leaks, lastResort) {
			return
		}
	}
	// Under a total that stays false, a lie would fool nobody. Other leaks may yet be closed.
	blamed := func(i ground.Instance) bool { return proof == nil || mentions(proof, i) }
	together := len(leaks) == 1 || slices.ContainsFunc(leaks, func(i ground.Instance) bool { return blamed(i) && hasTotal(i) })
	var rest []ground.Instance
	for _, instance := range leaks {
		switch at := (leak{instance.Key(), s.level}); {
		case together || proof != nil && blamed(instance):
			s.v.turns[at], s.v.proofs[at] = mostTurns, proof
		case proof == nil:
			s.close([]ground.Instance{instance})
		default:
			rest = append(rest, instance)
		}
	}
	s.close(rest)
}

// bounds returns the bounds to try in turn. The second list is worth trying only if no proof is found.
func (s *levelSearch) bounds(leaks []ground.Instance) (usual, lastResort []bound) {
	listed := []bound{{listed: true, relaxed: true}, {listed: true, relaxed: true, replace: true}}
	switch n := s.countFacts(); {
	case n <= fewFacts:
		return listed, nil
	case n > mostListed:
		listed = nil
	}
	usual = []bound{{width: 0}, {width: 1}}
	if s.few {
		usual = []bound{{width: 1, open: smallTable}}
	}
	hidden := 0 // facts that the totals lack, less those that have a leak of their own
	for _, instance := range leaks {
		if hasTotal(instance) {
			hidden += 1 + len(slices.DeleteFunc(s.w.reads(instance, s.w.stored), func(r reading) bool { return s.believed(r.ref) }))
		}
		hidden--
	}
	if len(slices.DeleteFunc(s.rulesAround(leaks), func(r *ground.Rule) bool { return !hasTotal(ground.Instance{Rule: r}) })) > 1 {
		hidden = min(hidden, 1) // each new row would need more for the other totals
	}
	for width := 2; width <= min(max(2, 4*hidden), mostWidth); width *= 2 {
		usual = append(usual, bound{width: width})
	}
	open := 0
	if s.few {
		open = smallTable
		usual = append(usual, bound{width: 2, open: open, spare: true})
	}
	usual = append(usual, bound{replace: true}, bound{width: 1, replace: true}, bound{width: 2, open: open, spare: true, replace: true})
	for _, relaxed := range []bool{false, true} {
		for _, replace := range []bool{false, true} {
			lastResort = append(lastResort, bound{width: 2, open: math.MaxInt, spare: true, replace: replace, relaxed: relaxed})
		}
	}
	return usual, append(lastResort, listed...)
}

// search tells the best story within the first of some bounds that has one, and reports whether any has.
func (s *levelSearch) search(leaks []ground.Instance, bounds []bound) bool {
	hard := map[bool]bool{} // by whether it replaces: a bound has taken too long, so a wider one would
	for _, b := range bounds {
		if !s.w.going() || hard[b.replace] && !b.listed {
			continue
		}
		began := time.Now()
		var rows []*candidate
		var drops []model.Ref
		if b.listed {
			rows, drops = s.everyFact(b)
		} else {
			rows = s.chase(leaks, b, nil)
			drops = s.dropsNear(leaks, rows, b)
			if len(drops) > 0 {
				rows = s.chase(leaks, b, drops)
			}
		}
		story := s.newProblem(rows, drops, b).solve(leaks)
		if story != nil && s.w.going() {
			s.tell(story, leaks)
			return true
		}
		late := time.Since(began) > solveTimeout
		hard[b.replace], s.w.gaveUp = b.open > 0 && s.w.tooLarge() || late, s.w.gaveUp || late
	}
	return false
}

// tooLarge reports whether a circuit has passed its limit, and takes that for no error.
func (w *workingCopy) tooLarge() bool {
	exceeded, ok := errors.AsType[*limit.Error](w.err)
	if !ok || exceeded.Name != limit.Findings {
		return false
	}
	w.err = nil
	return true
}

// mayDrop reports whether a story within a bound may take a fact out of the world here.
func (s *levelSearch) mayDrop(ref model.Ref, b bound) bool {
	switch {
	case !s.believed(ref) || !s.coverable(s.w.db.TableOf(ref).Relation):
		return false
	case s.proving || s.inherited(ref):
		return true
	}
	return b.replace && (s.ours(ref) || !s.v.banned[ref] && movable(s.w.lattice, s.w.items(ref)))
}

// replaces reports whether dropping a fact takes a true one from the readers here.
func (s *levelSearch) replaces(ref model.Ref) bool {
	return s.w.originalWorld(s.w.top)(s.w.db.TableOf(ref), ref.Row) == circuit.True
}

// dropsNear returns a few facts of each relation that a story may drop: among those that the leaks
// read, and then those that the instances around them read. A total goes before what it adds up.
func (s *levelSearch) dropsNear(leaks []ground.Instance, rows []*candidate, b bound) (drops []model.Ref) {
	unmaskable := func(ref model.Ref) bool { return !s.replaces(ref) && !s.ours(ref) }
	for round := 0; round < max(1, b.width) && (b.replace || s.inherits); round++ {
		weights, sizes, most, referring := map[model.Ref]int{}, map[int32]int{}, len(leaks)+1, 0
		for g, goal := range s.newProblem(rows, drops, drawnOnly(true)).goals(leaks) {
			for _, r := range s.w.reads(goal.Instance, s.believed) {
				if !s.mayDrop(r.ref, b) || slices.Contains(drops, r.ref) {
					continue
				}
				weights[r.ref] += len(goal.Instance.Rule.Relations())
				sizes[r.ref.Relation]++
				if !s.replaces(r.ref) {
					weights[r.ref] += mostListed // a lie is the cheapest to lose
				}
				if g < len(leaks) && !hasTotal(goal.Instance) {
					referring++
				}
			}
		}
		if referring <= min(fewFacts*len(leaks), mostListed) { // all that refer to a hidden row may have to go, and only some would not help
			most += referring
		}
		found, taken := believable.ShuffledRefs(s.v.seed, s.w.db, slices.Collect(maps.Keys(weights))), map[int32]int{}
		slices.SortStableFunc(found, func(a, b model.Ref) int { return cmp.Or(sizes[a.Relation]-sizes[b.Relation], weights[b]-weights[a]) })
		for _, ref := range found {
			taken[ref.Relation]++
			if taken[ref.Relation] <= most || unmaskable(ref) && taken[ref.Relation] <= fewFacts {
				drops = append(drops, ref)
			}
		}
		if b.replace && b.width == 0 && !slices.ContainsFunc(drops, unmaskable) {
			return firstOf(drops, 1)
		}
	}
	return drops
}

// firstOf returns at most n elements from the start of a list.
func firstOf[T any](list []T, n int) []T { return list[:min(len(list), n)] }
