package suggest

import (
	"errors"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/check"
	"github.com/coverstory/coverstory/internal/circuit"
	"github.com/coverstory/coverstory/internal/limit"
	"github.com/coverstory/coverstory/internal/model"
)

// errStartAgain says that raising a replaced fact broke a rule beyond repair. That fact is
// now pinned.
var errStartAgain = errors.New("start again")

// A liar invents cover stories, one level at a time, lower levels first. What that does
// to other levels shows up as their leaks, and is dealt with in their turn.
type liar struct {
	*bench
	seed   dice
	z3     bool
	pinned map[model.Ref]bool // never to be replaced
	lies   map[*model.Relation][]model.Ref
	moved  []model.Ref // the facts that were there before, and have been changed

	turns    map[leak]int
	hopeless map[leak]bool
}

// mostTurns is how often a leak is taken up. Closing another can open it again.
const mostTurns = 4

func cover(b *bench, opts Options, pinned map[model.Ref]bool) ([]check.Finding, error) {
	l := &liar{
		bench: b, seed: dice(opts.Seed).with(0), z3: opts.Z3, pinned: pinned,
		lies: map[*model.Relation][]model.Ref{}, turns: map[leak]int{}, hopeless: map[leak]bool{},
	}
	// A total over n compartments can need a story for each of their 2^n sets.
	most := mostTurns*len(b.levels()) + b.Limits.Of(limit.Levels)
	for turns := 0; l.turn(); turns++ {
		if turns > most {
			return nil, b.Limits.Exceeded(limit.Levels, "so many clearances need a cover story of their own that --by raise may suit better")
		}
	}
	for _, f := range l.findings(func(leak) bool { return true }) {
		if l.held(f.Instance, f.Level) && l.going() {
			l.site(f.Level).pin(f.Instance)
			return nil, errStartAgain
		}
	}
	hopeless := l.findings(func(at leak) bool { return l.hopeless[at] })
	return hopeless, l.err
}

// turn works on the lowest level that has work, and reports whether there was one.
func (l *liar) turn() bool {
	for _, level := range l.levels() {
		var leaks []ground.Instance
		for _, v := range l.leaksAt(level) {
			if l.turns[leak{v.Instance.Key(), level}] < mostTurns {
				leaks = append(leaks, v.Instance)
			}
		}
		if leaks == nil {
			continue
		}
		if s := l.site(level); !s.unmaskClashes(leaks) {
			for _, instance := range leaks {
				l.turns[leak{instance.Key(), level}]++
				s.waiting[instance.Key()] = true
			}
			for _, group := range s.related(leaks) {
				s.closeFew(group)
				s.closeAll(group)
			}
		}
		return l.going()
	}
	return false
}

// ours reports whether a fact is an invented one that is believed here.
func (s *site) ours(ref model.Ref) bool {
	c := s.changed[ref]
	return c != nil && len(c.before) == 0 && s.believed(ref)
}

// inherited reports whether a fact is ours, and was invented for a lower level.
func (s *site) inherited(ref model.Ref) bool {
	return s.ours(ref) && !s.DB.TableOf(ref).HasCopy(ref.Row, s.level)
}

// unmaskClashes covers the lies of lower levels that break what held here without them,
// and reports whether there were any.
func (s *site) unmaskClashes(leaks []ground.Instance) bool {
	if len(s.lies) == 0 {
		return false
	}
	var clashing []model.Ref
	r := s.reader(s.inherited)
	for _, instance := range leaks {
		if s.held(instance, s.level) {
			clashing = append(clashing, r.reads(instance)...)
		}
	}
	for _, ref := range clashing {
		if s.believed(ref) {
			s.drop(ref, s.top)
		}
	}
	return clashing != nil
}

// pin keeps the next attempt from moving the facts that have broken an instance.
func (s *site) pin(instance ground.Instance) {
	blamed := s.reader(func(ref model.Ref) bool { return s.changed[ref] != nil && len(s.original(ref)) > 0 }).reads(instance)
	if len(blamed) == 0 {
		blamed = s.moved
	}
	if len(blamed) == 0 {
		s.fail(errors.New("internal error: an invented fact broke a rule; please report this"))
	}
	for _, ref := range blamed {
		s.pinned[ref] = true
	}
}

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

// closeFew tries related leaks all at once, where so few facts are possible that one story
// could use up what another needs.
func (s *site) closeFew(leaks []ground.Instance) {
	if _, finite := s.search(leaks, false).everything(fewFacts); !finite || len(leaks) > fewFacts {
		return
	}
	s.setWaiting(leaks, false)
	story, proved := s.find(leaks, nil)
	if story != nil {
		s.tell(story, leaks)
	}
	for _, instance := range leaks {
		s.hopeless[leak{instance.Key(), s.level}] = proved
	}
	s.setWaiting(leaks, true)
}

// closeAll closes the leaks that are still open, part by part.
func (s *site) closeAll(leaks []ground.Instance) {
	for _, part := range s.parts(s.open(leaks)) {
		for part = s.open(part); len(part) > 0 && s.going(); part = s.open(part) {
			first := s.firstHalf(part)
			if first == nil {
				s.close(part, nil)
				break
			}
			plans := s.plan(part)
			for _, instance := range first {
				s.close(s.open([]ground.Instance{instance}), plans[instance.Key()])
			}
			part = slices.DeleteFunc(part, func(i ground.Instance) bool { return !s.waiting[i.Key()] })
		}
	}
}

// open returns those of some waiting leaks that have not been closed by the way.
func (s *site) open(leaks []ground.Instance) []ground.Instance {
	s.suppose(nil)
	return slices.DeleteFunc(leaks, func(i ground.Instance) bool {
		closed := s.holds(i)
		if closed {
			delete(s.waiting, i.Key())
		}
		return closed
	})
}

// parts groups the leaks whose cover stories bear on each other: one would touch the
// other's instance, or both would feed one sum, or one row might serve both.
func (s *site) parts(leaks []ground.Instance) [][]ground.Instance {
	sets, places := newSets(len(leaks)), map[ground.Key]int{}
	for i, instance := range leaks {
		places[instance.Key()] = i
	}
	drafts := make([][]*draft, len(leaks))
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
					sets.join(i, j)
				} else if s.sums[touched.Rule] != nil && s.engaged(touched) {
					places[touched.Key()] = i
				}
			}
		}
	}
	for i := range leaks {
		for j := 0; j < i && len(leaks) <= mostTogether; j++ {
			if len(merged(drafts[i], drafts[j])) > 0 {
				sets.join(i, j)
			}
		}
	}
	return groupsOf(sets, leaks)
}

// How many leaks one search takes on, and how many of them may feed a sum.
const mostTogether, mostFeeding = 16, 3

// firstHalf returns the leaks to close one by one, of a part too large for one search.
// Sums go last, since the others feed them.
func (s *site) firstHalf(part []ground.Instance) []ground.Instance {
	feeders := s.feeders(part)
	summed := slices.ContainsFunc(feeders, func(i ground.Instance) bool {
		return slices.ContainsFunc(relationsOf(i.Rule.Body), s.feedsSum)
	})
	switch {
	case summed && len(feeders) > mostFeeding:
		return feeders[:min(len(feeders)/2, len(feeders)-mostFeeding)]
	case len(part) <= mostTogether && len(part)-len(feeders) <= 2*mostFeeding:
		return nil
	case len(feeders) > 0:
		return feeders[:(len(feeders)+1)/2]
	default:
		return slices.Clone(part[:len(part)/2])
	}
}

// feeders returns the leaks that hold no sum.
func (s *site) feeders(leaks []ground.Instance) []ground.Instance {
	return slices.DeleteFunc(slices.Clone(leaks), func(i ground.Instance) bool { return s.sums[i.Rule] != nil })
}

func (s *site) feedsSum(relation *model.Relation) bool {
	for place := range relation.Columns {
		if s.role(column{relation, place}).summed {
			return true
		}
	}
	return false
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
		for i, facts := range s.balanced(sketches, variant, false) {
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

// close closes some leaks together, or gives them up. Planned rows are tried first.
func (s *site) close(leaks []ground.Instance, planned [][]model.Fact) {
	if len(leaks) == 0 || !s.going() {
		return
	}
	s.setWaiting(leaks, false)
	story, proved := s.find(leaks, planned)
	if story != nil {
		s.tell(story, leaks)
		return
	}
	for _, instance := range leaks {
		at := leak{instance.Key(), s.level}
		s.turns[at], s.hopeless[at] = mostTurns, s.hopeless[at] || proved
	}
}
