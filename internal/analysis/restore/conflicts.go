package restore

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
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
	var oracle mus.Oracle = keeper{j}
	selectors := make([]mus.Lit, len(j.facts))
	for f := range selectors {
		selectors[f] = mus.Lit(f + 1)
	}
	if j.SolverOnly || !j.antitone && !j.hasFloor {
		if !j.openSolver() {
			return nil, false
		}
		oracle, selectors = j.solver, j.lits
	}
	explored := giniback.New()
	found, complete, err := mus.Enumerate(j.ctx, oracle, explored, selectors, most)
	j.err = cmp.Or(err, explored.Close())
	for _, set := range found {
		sets = append(sets, placesAmong(selectors, set))
	}
	return sets, complete
}

// A keeper answers for a solver, on selectors that number the facts from 1. It keeps
// them in turn, and so stops at a conflict, where a solver would pay for the whole part.
type keeper struct{ *judge }

func (k keeper) Solve(_ context.Context, assume []mus.Lit) (mus.Result, error) {
	if !k.begin() {
		return mus.Result{Status: mus.Unsat}, k.err
	}
	for i, lit := range assume {
		if !k.keep(fact(lit) - 1) {
			return mus.Result{Status: mus.Unsat, Core: assume[:i+1]}, k.err
		}
	}
	world := make(mus.Assignment, len(k.facts)+1)
	for f := range k.facts {
		world[f+1] = k.world.Value(input(f))
	}
	return mus.Result{Status: mus.Sat, Assignment: world}, k.err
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
