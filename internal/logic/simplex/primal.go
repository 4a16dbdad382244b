package simplex

const noVar Var = -1

// stallLimit is how many steps in a row may gain nothing before Bland's rule,
// which is slow but cannot cycle, takes over.
const stallLimit = 100

// An outcome says how a call of improve ended.
type outcome uint8

const (
	reached   outcome = iota // the variable is within its bounds
	optimal                  // it can go no further
	unbounded                // it can go on for ever
	exhausted                // the budget has run out
)

// satisfy brings every variable within its bounds, over the rationals. Where that
// cannot be done it leaves a conflict and returns optimal.
func (s *System) satisfy(budget *Budget) outcome {
	for len(s.suspects) > 0 {
		last := len(s.suspects) - 1
		v := s.suspects[last]
		x := &s.vars[v]
		x.queued, s.suspects = false, s.suspects[:last]
		towards := Upper
		switch {
		case x.state != basic:
			continue
		case s.violates(x, Upper):
			towards = Lower
		case !s.violates(x, Lower):
			continue
		}
		end := s.improve(v, towards, true, budget)
		if end != reached {
			s.suspect(v)
			s.conflict = append(s.conflict[:0], x.bounds[towards.Opposite()])
			for _, t := range x.row {
				s.conflict = append(s.conflict, s.vars[t.Var].bounds[towards.times(t.Coef)])
			}
			return end
		}
	}
	return reached
}

// improve moves v towards a side by the primal simplex method: as far as it will
// go or, to repair it, up to the bound that it falls short of. No variable that is
// within its bounds leaves them.
func (s *System) improve(v Var, towards Side, repair bool, budget *Budget) outcome {
	x := &s.vars[v]
	repaired := noVar
	if repair {
		repaired = v
	}
	for stalled := 0; !repair || s.violates(x, towards.Opposite()); {
		bland := stalled > stallLimit
		entering, way := s.chooseEntering(v, towards, bland)
		if entering == noVar {
			return optimal
		}
		leaving, step := s.chooseLeaving(entering, way, repaired, bland)
		if leaving == noVar {
			return unbounded
		}
		work := len(x.row) + len(s.vars[entering].column)*4*cost(step.real)
		stalled++
		if !step.isZero() {
			s.shift(entering, step)
			stalled = 0
		}
		if leaving != entering {
			work += s.pivot(leaving, entering)
		}
		if !budget.Spend(work) {
			return exhausted
		}
	}
	return reached
}

// chooseEntering returns a nonbasic variable that can move v towards a side, and
// the way that it must go. A short column keeps the tableau sparse.
func (s *System) chooseEntering(v Var, towards Side, bland bool) (best Var, way Side) {
	x := &s.vars[v]
	switch {
	case s.atBound(x, towards):
		return noVar, towards
	case x.state == nonbasic:
		return v, towards
	}
	best = noVar
	for _, t := range x.row {
		y := &s.vars[t.Var]
		if best != noVar && len(y.column) >= len(s.vars[best].column) {
			continue
		}
		if side := towards.times(t.Coef); !s.atBound(y, side) {
			best, way = t.Var, side
			if bland || len(y.column) == 1 {
				break
			}
		}
	}
	return best, way
}

// chooseLeaving is the ratio test. It returns the variable that first meets a bound
// as entering moves one way, which may be entering itself, and how far that moves.
func (s *System) chooseLeaving(entering Var, way Side, repaired Var, bland bool) (best Var, step delta) {
	in := &s.vars[entering]
	best = noVar
	if place := in.bounds[way]; place != 0 {
		best, step = entering, s.trail[place].value.sub(in.value)
	}
	for _, b := range in.column {
		y, coef := &s.vars[b], s.coef(b, entering)
		side := way.times(coef)
		switch {
		case b == repaired:
			side = side.Opposite()
		case y.bounds[side] == 0 || s.violates(y, side):
			continue
		}
		room := s.trail[y.bounds[side]].value.sub(y.value).times(one.Quo(coef))
		if best != noVar {
			sign := room.cmp(step) * way.sign()
			if sign > 0 || sign == 0 && !s.leavesFirst(b, best, repaired, bland) {
				continue
			}
		}
		best, step = b, room
	}
	return best, step
}

// leavesFirst breaks a tie in the ratio test, and reports whether the basic
// variable a wins.
func (s *System) leavesFirst(a, b, repaired Var, bland bool) bool {
	x, y := &s.vars[a], &s.vars[b]
	switch {
	case y.state == nonbasic || b == repaired:
		return false
	case a == repaired:
		return true
	case bland:
		return a < b
	case s.isFixed(x) != s.isFixed(y):
		return s.isFixed(x) // it never enters again
	}
	return len(x.row) < len(y.row)
}
