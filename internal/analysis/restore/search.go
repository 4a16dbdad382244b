package restore

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// Most parts are a few facts round one conflict, and setting up a solver costs far
// more than looking. So the judge branches on a false instance: any world that
// holds differs from this one in some fact that could turn that instance true.
// The search is complete, but gives up when its fuel is spent.

const (
	baseFuel     = 2000
	fuelPerFact  = 20
	fewestFuel   = 50_000
	mostCompared = 16 // false instances looked at for the narrowest
)

// search is mend without a solver. Its answer counts only if it is sure.
func (j *judge) search() (found, sure bool) {
	j.fuel = baseFuel + fuelPerFact*len(j.facts)
	found = j.world.Holds() || !j.hopeless() && j.branch(len(j.facts), func() bool { return true })
	j.release(0)
	return found, found || j.fuel >= 0
}

// helps reports whether changing a fact is allowed, and could turn its output true.
func (j *judge) helps(use circuit.Use) bool {
	wanted := circuit.Positive
	if j.world.Value(input(use.Tag)) {
		wanted = circuit.Negative
	}
	return use.Sign&wanted != 0 && !j.fixed[use.Tag]
}

func (j *judge) flip(f fact) { j.world.Set(input(f), !j.world.Value(input(f))) }

// hopeless reports whether some small false instance stays false with every fact at
// its best, which spares trying all their subsets.
func (j *judge) hopeless() bool {
	const small = 256
	var room [mostCompared]int32
	for _, output := range room[:copy(room[:], j.world.Failing())] {
		uses := j.uses[output]
		if len(uses) > small || slices.ContainsFunc(uses, func(u circuit.Use) bool { return u.Sign == circuit.Both && !j.fixed[u.Tag] }) {
			continue
		}
		mended, flipped := false, make([]fact, 0, 32)
		for i := 0; i < len(uses) && !mended; i++ {
			if j.helps(uses[i]) {
				j.flip(uses[i].Tag)
				mended, flipped = j.world.Value(j.outputs[output]), append(flipped, uses[i].Tag)
			}
		}
		for _, f := range flipped {
			j.flip(f)
		}
		if !mended {
			return true
		}
	}
	return false
}

// branch visits worlds that hold and differ from this one in at most depth facts,
// among them every one that differs minimally, until enough says so. It then
// returns true and leaves the world there; otherwise it leaves all as it was.
func (j *judge) branch(depth int, enough func() bool) bool {
	failing := j.world.Failing()
	if len(failing) == 0 {
		return enough()
	}
	if depth == 0 {
		return false
	}
	output := slices.MinFunc(failing[:min(len(failing), mostCompared)], func(a, b int32) int { return len(j.uses[a]) - len(j.uses[b]) })
	uses, start, mark := j.uses[output], j.hints[output], len(j.trail)
	for n := range uses {
		if j.fuel--; j.fuel < 0 {
			break
		}
		i := (start + n) % len(uses)
		if !j.helps(uses[i]) {
			continue
		}
		f := uses[i].Tag
		j.hints[output], j.fixed[f], j.trail = i, true, append(j.trail, f)
		if j.flip(f); j.branch(depth-1, enough) {
			return true
		}
		j.flip(f) // it stays fixed: the later branches do without this change
	}
	j.release(mark)
	return false
}

// release frees all but the first n facts that the search has fixed.
func (j *judge) release(n int) {
	for _, f := range j.trail[n:] {
		j.fixed[f] = false
	}
	j.trail = j.trail[:n]
}

// fewest covers as few as it can of the first group, then of the second and so on.
// Among equals it keeps the earlier facts. It has no answer if the deadline comes first.
func (j *judge) fewest(groups [][]fact, deadline time.Time) (covers []fact, ok bool) {
	if len(groups) == 1 && !j.SolverOnly {
		if covers, ok := j.byQuotas(); ok {
			return covers, true
		}
		if covers, ok := j.deepen(); ok {
			return covers, true
		}
	}
	if !time.Now().Before(deadline) || !j.openSolver() {
		return nil, false
	}
	selectors := make([][]mus.Lit, len(groups))
	for i, group := range groups {
		selectors[i] = j.litsOf(group)
	}
	ctx, cancel := context.WithDeadline(j.ctx, deadline)
	defer cancel()
	drop, err := mus.SmallestCorrection(ctx, j.solver, selectors)
	if errors.Is(err, context.DeadlineExceeded) && j.ctx.Err() == nil {
		j.err = j.finish() // a fresh solver takes over
		return nil, false
	}
	j.err = err
	return placesAmong(j.lits, drop), true
}

// deepen lists the repairs of one cover, of two and so on, and returns the best of
// the first size that has any.
func (j *judge) deepen() (best []fact, ok bool) {
	j.believeAll()
	var covers []fact
	weigh := func() bool {
		covers = covers[:0]
		for _, f := range j.trail {
			if !j.world.Value(input(f)) {
				covers = append(covers, f)
			}
		}
		j.fuel -= len(j.trail) / 8
		if slices.Sort(covers); slices.Compare(covers, best) > 0 {
			best = append(best[:0], covers...)
		}
		return false
	}
	j.fuel = fewestFuel + fuelPerFact*len(j.facts)
	for depth := 1; best == nil && j.fuel >= 0 && depth <= len(j.facts); depth++ {
		j.branch(depth, weigh)
	}
	return best, best != nil && j.fuel >= 0
}
