package simplex

import (
	"math"

	"github.com/coverstory/coverstory/internal/logic/arith"
)

// A Target is a value that an unknown should stay near. Each unit of distance costs Weight.
type Target struct {
	Var    Var
	Value  arith.Rat
	Weight float64
}

// An aim is what the dual simplex knows of one variable. Its floating-point numbers
// only choose among pivots, each of which is exact.
type aim struct {
	target delta
	weight float64 // zero if the variable has no target
	side   Side    // while basic: the side of its target on which it is taken to be
	price  float64 // while nonbasic: what the basic variables pay for each unit that it rises
}

func (a *aim) slope() float64 { return a.weight * float64(a.side.sign()) }

// Aim makes Solve look for a solution near some targets, whose values must be whole
// for integers. The system must have no constraints. With no targets it stops aiming.
func (s *System) Aim(targets []Target) {
	s.targets, s.aims = targets, s.aims[:0]
	if len(targets) == 0 {
		return
	}
	// With no rows and every unknown at its target, the basis is dual feasible.
	for v := range s.vars {
		x := &s.vars[v]
		x.state, x.value, x.row, x.column = nonbasic, x.solution, x.row[:0], x.column[:0]
		if len(x.sum) > 0 {
			x.state = absent
		}
	}
	for _, t := range targets {
		s.shift(t.Var, delta{real: t.Value}.sub(s.vars[t.Var].value))
	}
}

// approach brings the variables within their bounds at the least weighted distance from
// the targets, over the rationals. It is the dual simplex method for a piecewise linear
// cost (Fourer, 1985). It promises nothing: satisfy finishes whatever it leaves.
func (s *System) approach(budget *Budget) {
	s.setPrices()
	for range 4 * len(s.vars) {
		leaving, towards, goal, soft := s.farthestOff()
		if leaving == noVar || !budget.Spend(len(s.vars)) {
			return
		}
		out := &s.aims[leaving]
		entering, way, cost := s.cheapestMove(leaving, towards)
		if soft && cost >= 2*out.weight { // it is cheaper to let it cross its target
			s.addPrices(leaving, -2*out.slope())
			out.side = out.side.Opposite()
			continue
		}
		if entering == noVar {
			return
		}
		in := &s.aims[entering]
		in.side = s.sideOfTarget(entering, way)
		s.addPrices(leaving, -out.slope())
		s.shift(entering, goal.sub(s.vars[leaving].value).times(one.Quo(s.coef(leaving, entering))))
		budget.Spend(s.pivot(leaving, entering))
		s.suspect(entering)
		out.price = 0
		s.addPrices(entering, in.price+in.slope())
	}
}

func (s *System) setPrices() {
	s.aims = append(s.aims, make([]aim, len(s.vars)-len(s.aims))...)
	for v := range s.aims {
		s.aims[v].price = 0
	}
	for _, t := range s.targets {
		a := &s.aims[t.Var]
		a.target, a.weight = s.clamp(t.Var, delta{real: t.Value}), t.Weight
		a.side = s.sideOfTarget(t.Var, a.side)
	}
	for _, t := range s.targets {
		s.addPrices(t.Var, s.aims[t.Var].slope())
	}
}

// addPrices charges the variables in the row of b for what they do to it.
func (s *System) addPrices(b Var, slope float64) {
	for _, t := range s.vars[b].row {
		s.aims[t.Var].price += slope * t.Coef.Float64()
	}
}

// sideOfTarget returns the side of its target on which v is, or moving if it is on it.
func (s *System) sideOfTarget(v Var, moving Side) Side {
	if moving.beyond(s.aims[v].target, s.vars[v].value) {
		return moving.Opposite()
	}
	return moving
}

// farthestOff returns the basic variable that most needs to move, and where to: up to a
// bound or, if soft, back to a target that it has crossed. A long row counts for less.
func (s *System) farthestOff() (best Var, towards Side, goal delta, soft bool) {
	best = noVar
	worst := -1.0
	for v := range s.vars {
		x, a := &s.vars[v], &s.aims[v]
		if x.state != basic {
			continue
		}
		side, end, crossed := a.side, a.target, a.weight > 0 && a.side.beyond(a.target, x.value)
		switch {
		case crossed:
		case s.violates(x, Lower):
			side, end = Upper, s.trail[x.bounds[Lower]].value
		case s.violates(x, Upper):
			side, end = Lower, s.trail[x.bounds[Upper]].value
		default:
			continue
		}
		distance := end.real.Float64() - x.value.real.Float64()
		if score := distance * distance / float64(1+len(x.row)); score > worst {
			best, towards, goal, soft, worst = Var(v), side, end, crossed, score
		}
	}
	return best, towards, goal, soft
}

// cheapestMove is the dual ratio test. It returns the nonbasic variable that moves b
// towards a side at the least cost for each unit, or noVar at an infinite cost.
func (s *System) cheapestMove(b Var, towards Side) (best Var, way Side, least float64) {
	best, least = noVar, math.Inf(1)
	for _, t := range s.vars[b].row {
		side, a := towards.times(t.Coef), &s.aims[t.Var]
		if s.atBound(&s.vars[t.Var], side) {
			continue
		}
		slope := a.price + a.weight*float64(s.sideOfTarget(t.Var, side).sign())
		if cost := max(0, slope*float64(side.sign())) / math.Abs(t.Coef.Float64()); cost < least {
			best, way, least = t.Var, side, cost
		}
	}
	return best, way, least
}
