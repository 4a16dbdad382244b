package restore

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A quota is an instance that holds just while the weights of its facts stay within a
// bound, as a key, a count or a sum does. It has too many smallest repairs to search
// among, but sorting finds the best.
type quota struct {
	facts   []fact // rising
	weights []model.Number
	bound   model.Number
	strict  bool // the bound itself is too much
}

// quotaOf recognises "not (the total is too high, and some of its facts are there)", with
// or without that guard.
func quotaOf(c *circuit.Circuit, output circuit.Bit) (q quota, ok bool) {
	breaches := []circuit.Bit{^output}
	if c.Kind(output.Gate()) == circuit.And && output.Negated() {
		breaches = c.Args(output.Gate())
	}
	i := slices.IndexFunc(breaches, func(b circuit.Bit) bool {
		return !b.Negated() && (c.Kind(b.Gate()) == circuit.AtLeast || c.Kind(b.Gate()) == circuit.Above)
	})
	if i < 0 {
		return q, false
	}
	total := breaches[i].Gate()
	for _, arg := range c.Args(total) {
		if arg.Negated() || c.Kind(arg.Gate()) != circuit.Input {
			return q, false
		}
		q.facts = append(q.facts, c.Tag(arg.Gate()))
	}
	for other, guard := range breaches {
		if other != i && !followsFromAny(c, guard, c.Args(total)) {
			return q, false
		}
	}
	q.bound, q.weights = c.Threshold(total)
	q.strict = c.Kind(total) == circuit.AtLeast
	return q, true
}

// followsFromAny reports whether guard is a disjunction that has all of some bits.
func followsFromAny(c *circuit.Circuit, guard circuit.Bit, bits []circuit.Bit) bool {
	if !guard.Negated() || c.Kind(guard.Gate()) != circuit.And {
		return false
	}
	negated := slices.Sorted(slices.Values(c.Args(guard.Gate())))
	return !slices.ContainsFunc(bits, func(b circuit.Bit) bool {
		_, found := slices.BinarySearch(negated, ^b)
		return !found
	})
}

func (q quota) allows(total model.Number) bool {
	order := total.Cmp(q.bound)
	return order < 0 || order == 0 && !q.strict
}

// fewest returns as few facts to cover as will do. Among equals it keeps the earlier facts.
func (q quota) fewest() (covers []fact) {
	lightest := make([]int, len(q.facts))
	for i := range lightest {
		lightest[i] = i
	}
	slices.SortStableFunc(lightest, func(a, b int) int { return q.weights[a].Cmp(q.weights[b]) })
	var total model.Number
	stays, n := make([]bool, len(q.facts)), 0
	for ; n < len(lightest) && q.allows(total.Add(q.weights[lightest[n]])); n++ {
		total, stays[lightest[n]] = total.Add(q.weights[lightest[n]]), true
	}
	// Invariant: the later facts that stay are the lightest of them. Each other fact in
	// turn takes the place of the heaviest of those, if it fits there.
	for i, f := range q.facts {
		if stays[i] {
			continue
		}
		for n > 0 && lightest[n-1] < i {
			n--
		}
		if n > 0 {
			if swapped := total.Sub(q.weights[lightest[n-1]]).Add(q.weights[i]); q.allows(swapped) {
				n--
				total, stays[lightest[n]] = swapped, false
				continue
			}
		}
		covers = append(covers, f)
	}
	return covers
}

// byQuotas repairs each false instance on its own, where all are quotas with no fact in
// common. No repair is better than that, so it is the answer if it breaks nothing else.
func (j *judge) byQuotas() (covers []fact, ok bool) {
	j.believeAll()
	taken := make([]bool, len(j.facts))
	for _, output := range j.world.Failing() {
		q, ok := quotaOf(j.gates, j.outputs[output])
		if !ok || slices.ContainsFunc(q.facts, func(f fact) bool { return taken[f] }) {
			return nil, false
		}
		for _, f := range q.facts {
			taken[f] = true
		}
		covers = append(covers, q.fewest()...)
	}
	for _, f := range covers {
		j.world.Set(input(f), false)
	}
	return covers, j.world.Holds()
}
