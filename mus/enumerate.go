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
	selectors = distinct(selectors)
	found, complete, err := enumerate(ctx, s, newSeedMap(mapSolver, len(selectors)), selectors, limit)
	if err != nil {
		return nil, false, err
	}
	slices.SortFunc(found, slices.Compare)
	for _, set := range found {
		sets = append(sets, pick(selectors, set))
	}
	return sets, complete, nil
}

// enumerate returns each MUS as the sorted places of its selectors.
func enumerate(ctx context.Context, s Oracle, seeds *seedMap, selectors []Lit, limit int) (found [][]int, complete bool, err error) {
	for satisfiableSeeds := 0; limit < 1 || satisfiableSeeds-spareSeeds <= limit; {
		seed, err := seeds.next(ctx)
		if errors.Is(err, ErrUnsatisfiable) {
			return found, true, nil
		} else if err != nil {
			return nil, false, err
		}
		mus, satisfiable, err := earliestMUS(ctx, s, pick(selectors, seed))
		switch {
		case err != nil:
			return nil, false, err
		case satisfiable:
			seeds.blockSubsets(seed)
			satisfiableSeeds++
			continue
		case limit > 0 && len(found) == limit:
			return found, false, nil
		}
		set := make([]int, 0, len(mus))
		for _, place := range seed {
			if len(set) < len(mus) && selectors[place] == mus[len(set)] {
				set = append(set, place)
			}
		}
		slices.Sort(set)
		found = append(found, set)
		if len(set) == 0 || len(set) == len(selectors) {
			return found, true, nil // any other set would contain it, or lie within it
		}
		seeds.blockSupersets(set)
	}
	return found, false, nil
}

func pick(lits []Lit, places []int) []Lit {
	picked := make([]Lit, len(places))
	for i, at := range places {
		picked[i] = lits[at]
	}
	return picked
}
