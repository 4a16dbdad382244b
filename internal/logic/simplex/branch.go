package simplex

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
)

// A verdict says how the search below one node ended.
type verdict uint8

const (
	found     verdict = iota // a solution, which has been recorded
	refuted                  // a conflict
	abandoned                // neither: the attempt, or the budget, has run out
)

// An objective is a variable to push towards a side at every node. With noVar
// there is none.
type objective struct {
	v       Var
	towards Side
}

// An attempt is one depth-first search. Among unbounded integers a search can dive
// for ever past an easy answer, so each attempt is cut short, and the next one
// goes further and chooses differently.
type attempt struct {
	goal   objective
	budget *Budget
	number int
	nodes  int // that it may still visit
	depth  int // that it may reach
}

// isRandom reports whether the attempt chooses by chance, as every other one does.
func (a *attempt) isRandom() bool { return a.number%2 == 1 }

// Solve reports whether the constraints can hold together. If so it records a
// solution, and if not it leaves a conflict.
func (s *System) Solve(budget *Budget) (bool, error) {
	s.prune()
	budget.Spend(len(s.vars) + len(s.trail))
	if s.relax(budget) != reached {
		return false, budget.Err()
	}
	var end verdict
	if len(s.targets) == 0 && slices.ContainsFunc(s.moved, s.isFractional) && s.isMostlyFixed() {
		end = s.searchReduced(budget)
	} else {
		end = s.search(objective{v: noVar}, budget)
	}
	if end != found {
		return false, budget.Err()
	}
	for v := range s.vars {
		x := &s.vars[v]
		x.seen = [2]delta{x.solution, x.solution}
	}
	return true, nil
}

// search makes attempts until one has a verdict, or the budget runs out.
func (s *System) search(goal objective, budget *Budget) verdict {
	size := 16 + len(s.vars) + len(s.avoided)
	for number, nodes := 0, size; budget.Err() == nil; number, nodes = number+1, nodes+nodes/2 {
		a := attempt{goal: goal, budget: budget, number: number, nodes: nodes, depth: size + 8*number}
		end := s.visit(&a, 0)
		if end != abandoned {
			return end
		}
	}
	return abandoned
}

// relax is satisfy, near the targets if there are any.
func (s *System) relax(budget *Budget) outcome {
	if len(s.targets) > 0 && len(s.suspects) > 0 {
		s.approach(budget)
	}
	return s.satisfy(budget)
}

// visit solves the relaxation of one node, and branches on what that leaves wrong.
func (s *System) visit(a *attempt, depth int) verdict {
	a.nodes--
	if a.nodes < 0 || depth > a.depth || !a.budget.Spend(20+len(s.moved)+4*len(s.avoided)) {
		return abandoned
	}
	end := s.relax(a.budget)
	if end == optimal {
		return refuted
	}
	if end == reached && a.goal.v != noVar {
		end = s.improve(a.goal.v, a.goal.towards, false, a.budget)
	}
	if end == exhausted {
		return abandoned
	}
	switch v, possible := s.chooseFractional(a); {
	case !possible:
		return refuted
	case v != noVar:
		return s.branchOnFraction(a, depth, v)
	}
	for _, place := range s.avoided {
		if c := &s.trail[place]; s.current(c.v).cmp(c.value) == 0 {
			return s.branchAround(a, depth, place)
		}
	}
	s.record()
	return found
}

func (s *System) isFractional(v Var) bool {
	x := &s.vars[v]
	return x.whole && x.state == basic && !x.value.isInt()
}

// chooseFractional returns an integer variable whose value is not whole, or noVar. It
// prefers a short row. It reports false, and leaves a conflict, if it meets a variable
// that can never be whole.
func (s *System) chooseFractional(a *attempt) (best Var, possible bool) {
	best = noVar
	candidates := 0
	for _, v := range s.moved {
		x := &s.vars[v]
		if !s.isFractional(v) {
			continue
		}
		a.budget.Spend(4 * len(x.row))
		if !s.passesGCDTest(x) {
			return v, false
		}
		if len(x.sum) > 0 {
			continue // one of its unknowns is not whole either
		}
		candidates++
		if best == noVar || a.isRandom() && s.draw(candidates) == 0 || !a.isRandom() && len(x.row) < len(s.vars[best].row) {
			best = v
		}
	}
	return best, true
}

// passesGCDTest reports whether whole steps of the variables in a row, but for the
// fixed ones, could make its value whole. If not it leaves a conflict.
func (s *System) passesGCDTest(x *variable) bool {
	grain := one
	for _, t := range x.row {
		switch y := &s.vars[t.Var]; {
		case y.whole && t.Coef.IsInt() || s.isFixed(y):
		case !y.whole:
			return true
		default:
			grain = grain.GCD(t.Coef)
		}
	}
	if x.value.real.Quo(grain).IsInt() {
		return true
	}
	s.conflict = s.conflict[:0]
	for _, t := range x.row {
		if y := &s.vars[t.Var]; !y.whole || !t.Coef.Quo(grain).IsInt() {
			s.conflict = append(s.conflict, y.bounds[Lower], y.bounds[Upper])
		}
	}
	return false
}

// branchOnFraction tries the whole numbers below and above the value of v, or of a
// sum that is made from its row.
func (s *System) branchOnFraction(a *attempt, depth int, v Var) verdict {
	if s.wantsSplit(a, v) {
		v = s.newSplit(v)
		defer s.dropSplit(v)
	}
	value := s.vars[v].value
	below, above := value.round(Lower), value.round(Upper)
	first := Lower
	if a.isRandom() {
		first = Side(s.draw(2))
	} else if above.sub(value).cmp(value.sub(below)) < 0 {
		first = Upper
	}
	return s.branch(a, depth, v, [2]delta{below, above}, first)
}

// wantsSplit reports whether to branch on a sum instead of v: when branching on v
// has come round to v again, and now and then in later attempts.
func (s *System) wantsSplit(a *attempt, v Var) bool {
	for _, place := range s.vars[v].bounds {
		if place != 0 && s.trail[place].reason == 0 {
			return true
		}
	}
	return a.isRandom() && s.draw(2) == 0
}

// newSplit returns a new integer variable: v, less the nearest whole multiple of
// each integer in its row. That is the disjunction behind Gomory's cut. Its
// coefficients are remainders, so repeating it runs Euclid's algorithm, and
// settles equations on which branching on the unknowns never ends.
func (s *System) newSplit(v Var) Var {
	half := one.Quo(arith.Int(2))
	row, value := s.merged[:0], s.vars[v].value
	for _, t := range s.vars[v].row {
		if y := &s.vars[t.Var]; y.whole {
			multiple := t.Coef.Add(half).Floor()
			t.Coef, value = t.Coef.Sub(multiple), value.sub(y.value.times(multiple))
		}
		if !t.Coef.IsZero() {
			row = append(row, t)
		}
	}
	s.merged = row
	if len(s.spare) == 0 {
		s.spare = append(s.spare, s.NewVar(true))
	}
	split := s.spare[len(s.spare)-1]
	s.spare = s.spare[:len(s.spare)-1]
	s.setRow(split, row, value)
	return split
}

// dropSplit takes a variable from newSplit, which has no bounds, out of the tableau.
func (s *System) dropSplit(v Var) {
	if x := &s.vars[v]; x.state == nonbasic && len(x.column) > 0 {
		leaving := slices.MinFunc(x.column, func(a, b Var) int { return len(s.vars[a].row) - len(s.vars[b].row) })
		s.pivot(leaving, v)
		s.settle(leaving)
	}
	s.dropRow(v)
	s.spare = append(s.spare, v)
}

// settle moves a variable that has been made nonbasic to a value that it may have.
func (s *System) settle(v Var) {
	x := &s.vars[v]
	value := x.value
	if x.whole {
		value = value.round(Lower)
	}
	s.shift(v, s.clamp(v, value).sub(x.value))
}

// clamp returns the value within the bounds of v that is nearest to a given one.
func (s *System) clamp(v Var, value delta) delta {
	for side, place := range s.vars[v].bounds {
		if place != 0 && Side(side).beyond(value, s.trail[place].value) {
			value = s.trail[place].value
		}
	}
	return value
}

// branchAround tries each side of a value that must be avoided. For an integer it steps
// over the whole run of such values, which a key can make thousands long.
func (s *System) branchAround(a *attempt, depth int, place int32) verdict {
	v, value := s.trail[place].v, s.trail[place].value.real
	if !s.vars[v].whole {
		return s.branch(a, depth, v, [2]delta{{value, Lower.unit()}, {value, Upper.unit()}}, Upper, place)
	}
	var own []int32
	for _, other := range s.avoided {
		if s.trail[other].v == v {
			own = append(own, other)
		}
	}
	valueAt := func(i int) arith.Rat { return s.trail[own[i]].value.real }
	slices.SortFunc(own, func(i, j int32) int { return s.trail[i].value.cmp(s.trail[j].value) })
	first := slices.Index(own, place)
	last := first
	for first > 0 && valueAt(first).Sub(valueAt(first-1)).Cmp(one) <= 0 {
		first--
	}
	for last+1 < len(own) && valueAt(last+1).Sub(valueAt(last)).Cmp(one) <= 0 {
		last++
	}
	ends := [2]delta{{real: valueAt(first).Sub(one)}, {real: valueAt(last).Add(one)}}
	return s.branch(a, depth, v, ends, Upper, own[first:last+1]...)
}

// branch searches with v at or below ends[Lower], and with v at or above
// ends[Upper]. The constraints at the places in because are what rules out the
// values between. If a conflict does not rest on the choice, the other side is skipped.
func (s *System) branch(a *attempt, depth int, v Var, ends [2]delta, first Side, because ...int32) verdict {
	mark := s.Mark()
	both := slices.Clone(because)
	for _, side := range [2]Side{first, first.Opposite()} {
		end := refuted
		if s.bound(v, side.Opposite(), ends[side], 0) {
			end = s.visit(a, depth+1)
		}
		s.Undo(mark)
		if end != refuted || !slices.Contains(s.conflict, int32(mark)) {
			return end
		}
		both = append(both, s.conflict...)
	}
	slices.Sort(both)
	both = slices.Compact(both)
	s.conflict = append(s.conflict[:0], both[:len(both)-1]...) // the last is the choice
	return refuted
}

// draw returns the next of a fixed sequence of numbers below n that look random.
func (s *System) draw(n int) int {
	s.random = s.random*6364136223846793005 + 1442695040888963407
	return int(s.random>>33) % n
}
