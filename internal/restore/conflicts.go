package restore

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/circuit"
	"github.com/coverstory/coverstory/internal/limit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// mostTabulated is the size of part up to which a truth table beats a solver.
const mostTabulated = 12

// conflictsEach returns how many conflicts to list for each of a level's pending parts.
// Many parts share ten times the limit, since nobody reads more.
func conflictsEach(limits limit.Set, parts int) int {
	const shares, least = 10, 5
	most := max(1, limits.Of(limit.Conflicts))
	if parts <= shares {
		return most
	}
	return min(most, max(least, int(float64(most)*shares/float64(parts))))
}

// conflicts lists the minimal sets of facts that cannot stay, up to most.
func (j *judge) conflicts(most int) (conflicts [][]model.Ref, complete bool) {
	var sets [][]fact
	if len(j.facts) <= mostTabulated && !j.SolverOnly {
		sets = j.tabulate()
		complete = len(sets) <= most
	}
	if !complete {
		sets, complete = j.enumerate(most)
	}
	for _, set := range sets {
		refs := make([]model.Ref, len(set))
		for i, f := range set {
			refs[i] = j.facts[f]
		}
		conflicts = append(conflicts, refs)
	}
	return conflicts, complete
}

func (j *judge) enumerate(most int) (sets [][]fact, complete bool) {
	if !j.openSolver() {
		return nil, false
	}
	explored := giniback.New()
	found, complete, err := mus.Enumerate(j.ctx, j.solver, explored, j.lits, most)
	j.err = cmp.Or(err, explored.Close())
	for _, set := range found {
		sets = append(sets, j.factsOf(set))
	}
	return sets, complete
}

// A subsets is a set of sets of facts, with a bit for each.
type subsets []circuit.Bit

// having returns, of the 64 sets in one word of a subsets, those with a fact.
func having(f fact, word int) circuit.Bit {
	within := [...]circuit.Bit{
		0xaaaaaaaaaaaaaaaa, 0xcccccccccccccccc, 0xf0f0f0f0f0f0f0f0, 0xff00ff00ff00ff00, 0xffff0000ffff0000, 0xffffffff00000000,
	}
	if f < len(within) {
		return within[f]
	}
	return circuit.Const(word>>(f-len(within))&1 == 1)
}

func (s subsets) has(set int) bool { return s[set/64]>>(set%64)&1 == 1 }

// tabulate finds all conflicts by trying every set, 64 at a time.
func (j *judge) tabulate() (sets [][]fact) {
	n := len(j.facts)
	canStay := make(subsets, (1<<n+63)/64)
	var values []circuit.Bit
	for word := range canStay {
		values = j.gates.Evaluate(values, func(f int) circuit.Bit { return having(f, word) })
		canStay[word] = circuit.True
		for _, output := range j.outputs {
			canStay[word] &= output.In(values)
		}
	}
	for f := range n { // what lies within a world can stay
		for word := range canStay {
			if with := canStay[word] & having(f, word); f < 6 {
				canStay[word] |= with >> (1 << f)
			} else {
				canStay[word&^(1<<(f-6))] |= with
			}
		}
	}
	facts := j.everyFact()
	for set := range 1 << n {
		lacks := func(f fact) bool { return set>>f&1 == 0 }
		if !canStay.has(set) && !slices.ContainsFunc(facts, func(f fact) bool { return !lacks(f) && !canStay.has(set&^(1<<f)) }) {
			sets = append(sets, slices.DeleteFunc(j.everyFact(), lacks))
		}
	}
	return sets
}
