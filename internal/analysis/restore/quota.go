package restore

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// A quota is an instance that holds just while the weights of its terms stay within a
// bound, as a key, a count or a sum does. It has too many smallest repairs to search
// among, but sorting finds the best.
type quota struct {
	terms  []quotaTerm // in the order of their facts
	bound  model.Number
	strict bool // the bound itself is too much
}

// A quotaTerm counts while all of its facts stay. One cover takes it out, and the last of
// its facts is the one to cover.
type quotaTerm struct {
	fact   mus.Lit
	weight model.Number
}

// byQuotas returns the smallest repair of each of some false outputs, if they are all quotas
// with no fact in common. Otherwise it returns nil.
func byQuotas(o *partOracle, failing []int32) (covers []mus.Lit) {
	taken := make([]bool, len(o.inputs))
	for _, output := range failing {
		q, ok := quotaOf(o.gates, o.outputs[output], taken)
		if !ok {
			return nil
		}
		covers = append(covers, q.fewest()...)
	}
	return covers
}

// disjointQuotas adds up the covers that some false quotas with no fact in common need. Any
// repair covers at least that many facts.
func disjointQuotas(o *partOracle, world *circuit.Simulator) (n int) {
	world.Start(o.gates, o.outputs)
	taken := make([]bool, len(o.inputs))
	for _, output := range world.Failing() {
		q, ok := quotaOf(o.gates, o.outputs[output], taken)
		if ok {
			n += len(q.fewest())
		}
	}
	return n
}

// quotaOf recognises "not (the total is too high)", with or without guards that hold
// whenever some term counts. It marks the facts of the terms as taken, and fails if one
// was taken already.
func quotaOf(c *circuit.Circuit, output circuit.Bit, taken []bool) (q quota, ok bool) {
	breach := conjuncts(nil, c, ^output)
	i := slices.IndexFunc(breach, func(b circuit.Bit) bool {
		return !b.Negated() && (c.Kind(b.Gate()) == circuit.AtLeast || c.Kind(b.Gate()) == circuit.Above)
	})
	if i < 0 {
		return q, false
	}
	total := breach[i].Gate()
	bound, weights := c.Threshold(total)
	q.bound, q.strict = bound, c.Kind(total) == circuit.AtLeast
	var facts []circuit.Bit
	for n, term := range c.Args(total) {
		last := 0
		facts = conjuncts(facts[:0], c, term)
		for _, fact := range facts {
			if fact.Negated() || c.Kind(fact.Gate()) != circuit.Input || taken[c.Tag(fact.Gate())] {
				return q, false
			}
			taken[c.Tag(fact.Gate())], last = true, max(last, c.Tag(fact.Gate()))
		}
		q.terms = append(q.terms, quotaTerm{mus.Lit(last), weights[n]})
	}
	slices.SortFunc(q.terms, func(a, b quotaTerm) int { return cmp.Compare(a.fact, b.fact) })
	guards := slices.Delete(breach, i, i+1)
	return q, !slices.ContainsFunc(guards, func(guard circuit.Bit) bool { return !followsFromEach(c, guard, c.Args(total)) })
}

// conjuncts appends the bits whose conjunction is b.
func conjuncts(list []circuit.Bit, c *circuit.Circuit, b circuit.Bit) []circuit.Bit {
	if b.Negated() || c.Kind(b.Gate()) != circuit.And {
		return append(list, b)
	}
	for _, arg := range c.Args(b.Gate()) {
		list = conjuncts(list, c, arg)
	}
	return list
}

// followsFromEach reports whether guard is a disjunction that has a conjunct of each term.
func followsFromEach(c *circuit.Circuit, guard circuit.Bit, terms []circuit.Bit) bool {
	negated := conjuncts(nil, c, ^guard)
	slices.Sort(negated)
	inGuard := func(b circuit.Bit) bool {
		_, found := slices.BinarySearch(negated, ^b)
		return found
	}
	return !slices.ContainsFunc(terms, func(term circuit.Bit) bool { return !slices.ContainsFunc(conjuncts(nil, c, term), inGuard) })
}

func (q quota) allows(total model.Number) bool {
	order := total.Cmp(q.bound)
	return order < 0 || order == 0 && !q.strict
}

// fewest returns as few facts to cover as will do. Among equals it keeps the earlier facts.
func (q quota) fewest() (covers []mus.Lit) {
	lightest := make([]int, len(q.terms))
	for i := range lightest {
		lightest[i] = i
	}
	slices.SortStableFunc(lightest, func(a, b int) int { return q.terms[a].weight.Cmp(q.terms[b].weight) })
	var total model.Number
	stays, n := make([]bool, len(q.terms)), 0
	for ; n < len(lightest) && q.allows(total.Add(q.terms[lightest[n]].weight)); n++ {
		total, stays[lightest[n]] = total.Add(q.terms[lightest[n]].weight), true
	}
	// Invariant: the later terms that stay are the lightest of them. Each other term in
	// turn takes the place of the heaviest of those, if it fits there.
	for i, term := range q.terms {
		if stays[i] {
			continue
		}
		for n > 0 && lightest[n-1] < i {
			n--
		}
		if n > 0 {
			swapped := total.Sub(q.terms[lightest[n-1]].weight).Add(term.weight)
			if q.allows(swapped) {
				n--
				total, stays[lightest[n]] = swapped, false
				continue
			}
		}
		covers = append(covers, term.fact)
	}
	return covers
}
