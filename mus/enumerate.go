package mus

import (
	"context"
	"errors"
	"slices"
)

// spareSeeds is how many satisfiable seeds Enumerate tries beyond its limit.
const spareSeeds = 2000

// Enumerate lists the MUSes among selectors, by the MARCO algorithm (Liffiton,
// Previti, Malik and Marques-Silva, 2016). Each set is in the order of
// selectors, and the sets are in lexicographic order. A problem that fails with
// nothing assumed has one MUS, the empty set. mapSolver must be another solver,
// with an empty problem, and is of no use afterwards.
//
// A positive limit bounds both the list and the work. To prove a list whole
// takes a call for each maximal satisfiable set, and n independent conflicts
// have 2ⁿ of those. So Enumerate stops at limit sets, or when it has met some
// two thousand more satisfiable sets than that. complete reports that no MUS
// is missing. Either way the answer depends only on what the problem means and
// on the order of selectors, never on the solvers.
func Enumerate(ctx context.Context, s Oracle, mapSolver Solver, selectors []Lit, limit int) (sets [][]Lit, complete bool, err error) {
	e := enumeration{solver: s, selectors: distinct(selectors), limit: limit}
	e.seeds = newSeedMap(mapSolver, len(e.selectors))
	if complete, err = e.run(ctx); err != nil {
		return nil, false, err
	}
	slices.SortFunc(e.found, slices.Compare)
	for _, set := range e.found {
		sets = append(sets, pick(e.selectors, set))
	}
	return sets, complete, nil
}

// An enumeration knows selectors by their places.
type enumeration struct {
	solver    Oracle
	selectors []Lit
	limit     int
	seeds     *seedMap
	found     [][]int
}

func (e *enumeration) run(ctx context.Context) (complete bool, err error) {
	place := make(map[Lit]int, len(e.selectors))
	for i, l := range e.selectors {
		place[l] = i
	}
	for satisfiable := 0; e.limit < 1 || satisfiable-spareSeeds <= e.limit; {
		seed, err := e.seeds.next(ctx)
		if errors.Is(err, ErrUnsatisfiable) {
			return true, nil
		} else if err != nil {
			return false, err
		}
		lits := pick(e.selectors, seed)
		r, err := refute(ctx, e.solver, lits)
		switch {
		case err != nil:
			return false, err
		case r.Status == Sat:
			e.seeds.blockSubsets(seed)
			satisfiable++
			continue
		case e.limit > 0 && len(e.found) == e.limit:
			return false, nil
		}
		conflict, err := earliestMUS(ctx, e.solver, lits, r.Core)
		if err != nil {
			return false, err
		}
		set := make([]int, len(conflict))
		for i, l := range conflict {
			set[i] = place[l]
		}
		slices.Sort(set)
		if e.found = append(e.found, set); len(set) == 0 {
			return true, nil
		}
		e.seeds.blockSupersets(set)
	}
	return false, nil
}

func pick(lits []Lit, places []int) []Lit {
	picked := make([]Lit, len(places))
	for i, at := range places {
		picked[i] = lits[at]
	}
	return picked
}
