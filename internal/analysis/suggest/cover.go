package suggest

import (
	"cmp"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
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

// mostUnhurried is how many related leaks at a level get a wide search before a fact is replaced.
var mostUnhurried = 64

// mostUnhurriedTrials is the effort at one level after which fewer leaks are a crowd too.
const mostUnhurriedTrials = 5000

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
			return nil, cmp.Or(l.err, errStartAgain)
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
				s.crowded = len(group) > mostUnhurried
				s.closeFew(group)
				s.closeAll(group)
			}
		}
		return l.going()
	}
	return false
}

// movedIn reports whether a fact of a relation has been raised or unmasked.
func (l *liar) movedIn(relation *model.Relation) bool {
	return slices.ContainsFunc(l.moved, func(ref model.Ref) bool { return int(ref.Relation) == relation.Number })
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
	if !s.inherits {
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

// close closes some leaks together, or gives them up. Planned rows are tried first.
func (s *site) close(leaks []ground.Instance, planned [][]model.Fact) {
	if len(leaks) == 0 || !s.going() {
		return
	}
	s.setWaiting(leaks, false)
	s.crowded = s.crowded || s.trials > mostUnhurriedTrials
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
