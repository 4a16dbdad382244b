package restore

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A decision is the next thing to do with one part. With no covers, a part that
// neither waits nor is blocked is pending.
type decision struct {
	*part
	waits, blocked bool
	doubtful       bool // the answer may change if the part is found exactly
	covers         []model.Ref
	reason         result.Reason
	unproved       bool
}

const unranked = math.MaxInt

// decide gives a part its forced covers; if it has none, those of the first
// priority rule that gives any; if none does, the choice.
func (r *restoration) decide(j *judge, p *part, exact bool) (decision, error) {
	d := decision{part: p}
	if d.waits = slices.ContainsFunc(p.seeds, func(s seed) bool { return s.falseBelow }); d.waits {
		d.doubtful = !exact && slices.ContainsFunc(p.seeds, func(s seed) bool { return !s.falseBelow })
		return d, nil
	}
	j.load(p, nil)
	if d.blocked = !j.begin(); d.blocked {
		d.doubtful = !exact && (len(p.seeds) > 1 || r.CoverConstraints)
		return d, j.err
	}
	d.reason = result.Forced
	covers := j.cannotStay(j.everyFact())
	var ranks [][]int
	for _, rule := range r.DB.Policy.Priority {
		if covers != nil {
			break
		}
		ranks, d.reason = append(ranks, r.rank(j, rule, p.level)), result.Priority
		var stopped bool
		if covers, stopped = j.outranked(ranks[len(ranks)-1]); stopped && !exact && len(p.seeds) > 1 {
			d.doubtful = true
			return d, j.err
		}
	}
	if covers == nil {
		d.reason = result.Choice
		covers, d.unproved = r.choose(j, classes(j.everyFact(), ranks), p.level)
	}
	for _, f := range covers {
		d.covers = append(d.covers, j.facts[f])
	}
	return d, j.err
}

// rank gives each fact the best rank among its copies at or below the level.
func (r *restoration) rank(j *judge, rule model.PriorityRule, level model.Label) []int {
	ranks := make([]int, len(j.facts))
	for f, ref := range j.facts {
		t := r.DB.TableOf(ref)
		ranks[f] = slices.IndexFunc(rule.Levels, func(a model.Label) bool { return r.DB.Lattice.Leq(a, level) && t.HasCopy(ref.Row, a) })
		if ranks[f] < 0 || !rule.Ranks(t.Relation) {
			ranks[f] = unranked
		}
	}
	return ranks
}

// classes sorts facts by their rank under the first rule, then the second and so
// on, and groups the equals.
func classes(facts []fact, ranks [][]int) [][]fact {
	compare := func(a, b fact) int {
		for _, rank := range ranks {
			if order := cmp.Compare(rank[a], rank[b]); order != 0 {
				return order
			}
		}
		return 0
	}
	slices.SortStableFunc(facts, compare)
	var groups [][]fact
	for from, to := 0, 1; from < len(facts); to++ {
		if to == len(facts) || compare(facts[from], facts[to]) != 0 {
			groups, from = append(groups, facts[from:to]), to
		}
	}
	return groups
}

// outranked goes from the most trusted rank down, and returns each fact that cannot
// stay with the more trusted that still stand. It stops if those cannot stay together.
func (j *judge) outranked(rank []int) (covers []fact, stopped bool) {
	j.begin()
	var standing []fact
	for _, peers := range classes(j.everyFact(), [][]int{rank}) {
		if rank[peers[0]] == unranked {
			break
		}
		if slices.ContainsFunc(standing, func(f fact) bool { return !j.keep(f) }) {
			return covers, true
		}
		lost := j.cannotStay(peers)
		covers = append(covers, lost...)
		standing = slices.DeleteFunc(peers, func(f fact) bool {
			_, found := slices.BinarySearch(lost, f)
			return found
		})
	}
	return covers, false
}

// choose returns the facts that the choice covers, given them by trust.
func (r *restoration) choose(j *judge, groups [][]fact, level model.Label) (covers []fact, unproved bool) {
	switch r.Choose {
	case Fewest:
		if covers, ok := j.fewest(groups, r.deadline); ok {
			return covers, false
		}
		unproved = true
	case Random:
		r.shuffle(j, groups, level)
	default:
		return nil, false
	}
	j.begin()
	return slices.DeleteFunc(slices.Concat(groups...), j.keep), unproved
}

// shuffle orders each group by a hash of the seed, the level and each fact's text.
func (r *restoration) shuffle(j *judge, groups [][]fact, level model.Label) {
	prefix := fmt.Sprintf("%d %s ", r.Seed, r.DB.Lattice.Text(level))
	lots := make([][sha256.Size]byte, len(j.facts))
	for f, ref := range j.facts {
		lots[f] = sha256.Sum256([]byte(prefix + r.DB.Values.ShowFact(r.DB.FactOf(ref))))
	}
	for _, group := range groups {
		slices.SortFunc(group, func(a, b fact) int { return bytes.Compare(lots[a][:], lots[b][:]) })
	}
}
