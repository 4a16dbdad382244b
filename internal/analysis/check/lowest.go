package check

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
)

// A lowestSearch lists the least sets of true inputs that make a goal true, by backtracking
// with three-valued simulation. It decides the inputs in order, false before true, so the sets
// come in the order in which the solver would give them. Where a thousand tenants share a key or
// a budget, it finds a set in microseconds, and the solver in milliseconds. It learns nothing
// from a dead end, so it gives up once a set is slow to come.
type lowestSearch struct {
	ctx context.Context
	// Each input of the goal has two inputs in the simulator: it may be true, and it may be false.
	sim             circuit.Simulator
	mayHold, mayNot []circuit.Bit
	open            []int // the inputs that are to be decided
	isTrue          []bool

	found  [][]int   // each set, by the places of its open inputs
	endsAt [][][]int // the same, by the input of each that is decided last
	most   int
	steps  int // since the last set
}

// lowestSets returns up to most sets, and whether there are no others that the solver must look for.
func lowestSets(ctx context.Context, gates *circuit.Circuit, goal circuit.Bit, inputs []circuit.Bit, most int) (sets [][]int, finished bool) {
	s := &lowestSearch{ctx: ctx, most: most, isTrue: make([]bool, len(inputs)), endsAt: make([][][]int, len(inputs))}
	r := relaxation{from: gates, to: circuit.New(), bits: map[circuit.Bit]circuit.Bit{}}
	for _, input := range inputs {
		r.bits[input], r.bits[^input] = r.to.Input(0), r.to.Input(0)
		s.mayHold, s.mayNot = append(s.mayHold, r.bits[input]), append(s.mayNot, r.bits[^input])
	}
	reachable := r.reachable(goal)
	s.sim.Start(r.to, []circuit.Bit{reachable})
	var needed []int // by every set
	for i := range inputs {
		s.sim.Set(s.mayHold[i], false)
		s.isTrue[i] = !s.sim.Holds()
		s.sim.Set(s.mayHold[i], true)
		s.sim.Set(s.mayNot[i], !s.isTrue[i])
		if !s.isTrue[i] {
			s.open = append(s.open, i)
		} else {
			needed = append(needed, i)
		}
	}
	exhausted := s.decide(s.open)
	for _, set := range s.found {
		sets = append(sets, slices.Concat(set, needed))
	}
	return sets, exhausted || len(s.found) == most
}

// decide tries all values of some inputs, and returns false if the search is to stop.
func (s *lowestSearch) decide(open []int) bool {
	const baseSteps, stepsPerInput = 1 << 11, 256
	s.steps++
	switch {
	case !s.sim.Holds():
		return true
	case s.steps > baseSteps+stepsPerInput*len(s.open):
		return false
	case len(open) == 0:
		s.keep()
		return len(s.found) < s.most && s.ctx.Err() == nil
	}
	i, before := open[0], len(s.found)
	s.sim.Set(s.mayHold[i], false)
	goOn := s.decide(open[1:])
	s.sim.Set(s.mayHold[i], true)
	// If the inputs so far have just proved to be a set, no further input need be added to them.
	if !goOn || len(s.found) > before && s.holdsAny(s.found[before:before+1]) {
		return goOn
	}
	s.isTrue[i] = true
	if !s.holdsAny(s.endsAt[i]) {
		s.sim.Set(s.mayNot[i], false)
		goOn = s.decide(open[1:])
		s.sim.Set(s.mayNot[i], true)
	}
	s.isTrue[i] = false
	return goOn
}

// holdsAny reports whether the true inputs include one of some sets.
func (s *lowestSearch) holdsAny(sets [][]int) bool {
	for _, set := range slices.Backward(sets) { // the latest is the likeliest
		if !slices.ContainsFunc(set, func(i int) bool { return !s.isTrue[i] }) {
			return true
		}
	}
	return false
}

// keep notes the true inputs as a set.
func (s *lowestSearch) keep() {
	var set []int
	for _, i := range s.open {
		if s.isTrue[i] {
			set = append(set, i)
		}
	}
	if len(set) > 0 {
		last := set[len(set)-1]
		s.endsAt[last] = append(s.endsAt[last], set)
	}
	s.found, s.steps = append(s.found, set), 0
}
