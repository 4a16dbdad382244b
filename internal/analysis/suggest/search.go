package suggest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A search gathers candidates, and has the solver pick the fewest that close some leaks
// and break nothing.
type search struct {
	*site
	leaks   []ground.Instance
	replace bool // public facts may give way

	offers    []model.Ref // facts to invent, the more plausible first
	droppable []model.Ref
	open      map[model.Ref]bool // both
	bundles   [][]model.Ref      // candidates that add up together
	listed    bool               // the offers are all that there could be
	drawn     []*sketch
	chased    map[ground.Key]bool
}

func (s *site) search(leaks []ground.Instance, replace bool) *search {
	return &search{site: s, leaks: leaks, replace: replace, open: map[model.Ref]bool{}, chased: map[ground.Key]bool{}}
}

// find looks for a story in ever wider rounds, first with invented facts alone. With
// none, it reports whether that is a proof.
func (s *site) find(leaks []ground.Instance, planned [][]model.Fact) (found *story, proved bool) {
	if planned != nil {
		x := s.search(leaks, false)
		for _, facts := range planned {
			x.bundle(facts, nil)
		}
		if found = x.solve(); found != nil {
			return found, false
		}
	}
	if s.crowded && slices.ContainsFunc(leaks, s.nearSum) {
		if found = s.hurry(leaks); found != nil {
			return found, false
		}
	}
	for _, replace := range []bool{false, true} {
		x := s.search(leaks, replace)
		if found = x.unmask(); found != nil {
			return x.improve(found), false
		}
		for _, width := range []int{1, 3, 9} {
			x = s.search(leaks, replace)
			x.guess(width)
			if found = x.solve(); found != nil || !s.going() {
				return x.improve(found), false
			}
		}
		whole := x.listAll(mostListed)
		if found = x.solve(); found == nil && !whole && s.z3 {
			found, whole = x.unbounded()
		}
		if found == nil && !whole && !replace && !s.crowded && slices.ContainsFunc(leaks, s.nearSum) {
			found = s.direct(leaks, nil)
		}
		if found != nil {
			return found, false
		}
		proved = whole && !x.chooser.gaveUp
	}
	return nil, proved
}

// improve tries all possible facts, where they are few and might make a shorter story.
func (x *search) improve(found *story) *story {
	if found == nil || len(found.invented) < 2 && !x.replace {
		return found
	}
	if x.listAll(fewFacts); x.listed {
		return cmp.Or(x.solve(), found)
	}
	return found
}

// offer adds candidates, but for those that may not be invented.
func (x *search) offer(facts ...model.Fact) {
	for _, fact := range facts {
		fits := true
		for place, v := range fact.Values {
			fits = fits && column{fact.Relation, place}.admits(x.DB.Values, v)
		}
		if !fits || !x.inventable(x.DB.RefOf(fact)) {
			continue
		}
		if ref := x.place(fact); !x.open[ref] {
			x.open[ref], x.offers = true, append(x.offers, ref)
		}
	}
}

// bundle offers some facts that go together, and with the dropping of others.
func (x *search) bundle(facts []model.Fact, drops []model.Ref) {
	x.offer(facts...)
	refs := slices.Clone(drops)
	for _, fact := range facts {
		refs = append(refs, x.DB.RefOf(fact))
	}
	x.bundles = append(x.bundles, refs)
}

// guess offers the rows of sketches: for the leaks, for what those break, and for the
// facts that may be dropped.
func (x *search) guess(width int) {
	var feeders [][]*sketch
	var sums, standIns []*sketch
	var drafts []*draft
	fed := len(x.feeders(x.leaks)) > 0 // then a sum seldom needs rows of its own
	for _, instance := range x.leaks {
		x.chased[instance.Key()] = true
		summed := x.sums[instance.Rule] != nil
		if summed && fed && width == 1 {
			continue
		}
		sketches := x.sketches(instance, nil, width)
		if summed {
			sums = append(sums, sketches...)
		} else if sketches != nil {
			feeders = append(feeders, sketches)
		}
		x.adopt(sketches)
		own := draftsOf(sketches)
		x.offer(merged(drafts, own)...)
		drafts = append(drafts, own...)
	}
	x.chase(0, width)
	if x.replace || x.inherits {
		from := len(x.drawn)
		x.findDroppable(2*(width+1), x.mayDrop)
		most := x.allowance(width)
		for _, ref := range x.droppable {
			if x.trials < most {
				standIns = append(standIns, x.standIns(ref, (width+1)/2)...)
			}
		}
		x.adopt(standIns)
		x.chase(from, width)
	}
	if len(x.sums) > 0 {
		chased := slices.DeleteFunc(slices.Clone(x.drawn), func(k *sketch) bool { return k.parent == nil })
		x.balance(feeders, sums, [][]*sketch{chased, standIns}, width)
	}
}

func (x *search) adopt(sketches []*sketch) {
	x.drawn = append(x.drawn, sketches...)
	for _, k := range sketches {
		for _, d := range k.rows {
			x.offer(d.fact())
		}
	}
}

// allowance returns the count of trials at which one stage of a round stops. Each trial leaves
// a row behind, which every later join may meet.
func (x *search) allowance(width int) int { return x.trials + 200 + 30*width*len(x.leaks) }

// chase sketches what would mend the instances that the sketches from some place on break,
// and so on down a chain of foreign keys.
func (x *search) chase(from, width int) {
	most := x.allowance(width)
	for i := from; i < len(x.drawn) && x.trials < most && x.going(); i++ {
		k := x.drawn[i]
		for _, instance := range x.broken(k, x.chased) {
			if x.trials >= most {
				break
			}
			x.chased[instance.Key()], x.trials = true, x.trials+1
			x.adopt(x.sketches(instance, k, (width+2)/3))
		}
	}
}

// balance offers rows whose amounts add up. Each bundle has a sketch for every leak that
// feeds a sum, and perhaps one of a sum's own, or a later one, or both.
func (x *search) balance(feeders [][]*sketch, sums []*sketch, later [][]*sketch, width int) {
	const mostOthers = 12
	try := func(variant int, sketches ...*sketch) {
		for _, list := range feeders {
			if !slices.ContainsFunc(sketches, func(k *sketch) bool { return slices.Contains(list, k) }) {
				sketches = append(sketches, list[variant%len(list)])
			}
		}
		if len(sketches) == 0 || !x.going() {
			return
		}
		if facts, right := x.balanced(sketches, variant, width > 3); right {
			x.bundle(slices.Concat(facts...), dropsOf(sketches))
		}
	}
	for variant := range width + 1 {
		try(variant)
	}
	sums = sums[:min(len(sums), mostOthers*width)]
	for i, k := range sums {
		try(i/4, k)
	}
	for _, list := range later {
		for i, k := range list[:min(len(list), mostOthers*width)] {
			try(i/4, k.lineage()...)
			for j := 0; k.drops != nil && x.ours(k.drops[0]) && j < min(len(sums), mostOthers); j++ {
				try(i, k, sums[j])
			}
		}
	}
}

func dropsOf(sketches []*sketch) (drops []model.Ref) {
	for _, k := range sketches {
		drops = append(drops, k.drops...)
	}
	return drops
}

// draftsOf returns the first few rows of each sketch.
func draftsOf(sketches []*sketch) (drafts []*draft) {
	const most = 3
	for _, k := range sketches {
		drafts = append(drafts, k.rows[:min(len(k.rows), most)]...)
	}
	return drafts
}

// merged returns the rows that would stand for a draft of each list at once.
func merged(some, others []*draft) []model.Fact {
	var facts []model.Fact
	for _, a := range some {
		for _, b := range others {
			if a.relation != b.relation || slices.Equal(a.anchor, b.anchor) {
				continue
			}
			fact := a.fact()
			for place, v := range b.anchor {
				if v != model.Wildcard {
					fact.Values[place] = v
				}
			}
			if (model.Fact{Relation: a.relation, Values: a.anchor}).Matches(fact) {
				facts = append(facts, fact)
			}
		}
	}
	return facts
}

// mayDrop reports whether a fact may be taken out of the world here.
func (x *search) mayDrop(ref model.Ref) bool {
	if !x.replace || x.ours(ref) {
		return x.inherited(ref) || x.replace && x.ours(ref)
	}
	return x.believed(ref) && !x.DB.TableOf(ref).Relation.NeverCover && !x.pinned[ref] && movable(x.lattice, x.items(ref))
}

// unmask looks for a story that only takes lies away.
func (x *search) unmask() *story {
	if !x.replace && !x.inherits {
		return nil
	}
	x.findDroppable(mostLoose/dropRounds, func(ref model.Ref) bool {
		return !x.DB.True(x.DB.TableOf(ref), ref.Row, x.top) && x.mayDrop(ref)
	})
	if len(x.droppable) == 0 {
		return nil
	}
	return x.solve()
}

// dropRounds is how many instances away from the leaks a fact may be dropped.
const dropRounds = 3

// findDroppable takes a few facts that the leaks depend on, or the instances near them.
func (x *search) findDroppable(perRound int, may func(model.Ref) bool) {
	r := x.reader(func(ref model.Ref) bool { return x.open[ref] || may(ref) })
	instances := slices.Concat(x.leaks, x.guarded(x.touching(x.offers, circuit.Both)))
	for range dropRounds {
		var read []model.Ref
		for _, instance := range instances {
			read = append(read, r.reads(instance)...)
		}
		refs := x.scarcest(read, perRound)
		x.allowDrop(refs...)
		instances = x.guarded(x.touching(refs, circuit.Both))
	}
}

// scarcest returns a few of some facts that are no candidates yet. A fact of a relation with
// few such rows goes first: a total before what it adds up.
func (x *search) scarcest(among []model.Ref, most int) []model.Ref {
	found, perRelation := map[model.Ref]bool{}, map[int32]int{}
	for _, ref := range among {
		if !x.open[ref] && !found[ref] {
			found[ref] = true
			perRelation[ref.Relation]++
		}
	}
	refs := slices.SortedFunc(maps.Keys(found), func(a, b model.Ref) int {
		return cmp.Or(perRelation[a.Relation]-perRelation[b.Relation], x.DB.CompareRefs(a, b))
	})
	return refs[:min(len(refs), most)]
}

func (x *search) allowDrop(refs ...model.Ref) {
	for _, ref := range refs {
		if !x.open[ref] {
			x.open[ref], x.droppable = true, append(x.droppable, ref)
		}
	}
}
