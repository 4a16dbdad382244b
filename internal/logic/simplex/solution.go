package simplex

import "github.com/coverstory/coverstory/internal/logic/arith"

// record keeps the tableau's values as the last solution.
func (s *System) record() {
	for _, v := range s.moved {
		x := &s.vars[v]
		x.moved, x.solution = false, x.value
		for side := range x.seen {
			if Side(side).beyond(x.value, x.seen[side]) {
				x.seen[side] = x.value
			}
		}
	}
	s.moved = s.moved[:0]
}

// recorded returns the value of a variable in the last solution.
func (s *System) recorded(v Var) delta {
	x := &s.vars[v]
	if len(x.sum) == 0 {
		return x.solution
	}
	var total delta
	for _, t := range x.sum {
		total = total.addProduct(s.vars[t.Var].solution, t.Coef)
	}
	return total
}

// Solution returns the last solution, by variable. It reuses values. The sums are
// worked out from their definitions, and not taken from the tableau.
func (s *System) Solution(values []arith.Rat) []arith.Rat {
	values = values[:0]
	var small arith.Rat
	for v := range s.vars {
		value := s.recorded(Var(v))
		if !value.eps.IsZero() {
			if small.IsZero() {
				small = s.smallEnough()
			}
			value.real = value.real.Add(value.eps.Mul(small))
		}
		values = append(values, value.real)
	}
	return values
}

// smallEnough returns a value for δ at which the last solution keeps every
// constraint. It is a power of ten, so that it turns no decimal into a fraction.
func (s *System) smallEnough() arith.Rat {
	small := one
	for i := 1; i < len(s.trail); i++ {
		c := &s.trail[i]
		value := s.recorded(c.v)
		gap := value.real.Sub(c.value.real).Abs()
		for !gap.IsZero() && value.eps.Abs().Mul(small).Cmp(gap) >= 0 {
			small = small.Quo(arith.Int(10))
		}
	}
	return small
}

// Optimize returns how far v can go towards a side, and records a solution that is
// there if any is. Solve must have found a solution of the present constraints.
func (s *System) Optimize(v Var, towards Side, budget *Budget) (arith.Bound, error) {
	return s.optimize(objective{v, towards}, s.recorded(v), budget)
}

// Extreme is Optimize for an unknown, where the solution is not wanted. It needs
// no search if a solution since Solve has already taken v as far as it can go.
func (s *System) Extreme(v Var, towards Side, budget *Budget) (arith.Bound, error) {
	return s.optimize(objective{v, towards}, s.vars[v].seen[towards], budget)
}

// optimize improves on best, which some solution reaches.
func (s *System) optimize(goal objective, best delta, budget *Budget) (arith.Bound, error) {
	v, towards := goal.v, goal.towards
	if place := s.vars[v].bounds[towards]; place != 0 && s.trail[place].value.cmp(best) == 0 {
		return boundAt(best), nil
	}
	s.enter(v)
	if s.satisfy(budget) != reached {
		return arith.Bound{}, budget.Err()
	}
	// If the relaxation is unbounded then so is the problem, since it has a solution
	// and its coefficients are rational (Meyer, 1974).
	end := s.improve(v, towards, false, budget)
	if end != optimal {
		return arith.Bound{End: arith.Unbounded}, budget.Err()
	}
	relaxed := s.vars[v].value
	if s.vars[v].whole {
		best = s.bisect(goal, best, relaxed.round(towards.Opposite()), budget)
	} else {
		best = s.climb(goal, best, relaxed, budget)
	}
	return boundAt(best), budget.Err()
}

// bisect finds the optimum of an integer, which lies from best to limit. It is
// mostly at limit or near it, so the steps back from there start small.
func (s *System) bisect(goal objective, best, limit delta, budget *Budget) delta {
	back := goal.towards.Opposite().unit()
	var stride arith.Rat
	for goal.towards.beyond(limit, best) && budget.Err() == nil {
		half := limit.real.Sub(best.real).Abs().Quo(arith.Int(2)).Floor()
		if half.Cmp(stride) < 0 {
			stride = half
		}
		target := delta{real: limit.real.Add(stride.Mul(back))}
		if s.reaches(goal, target, budget) {
			best = s.recorded(goal.v)
		} else {
			limit, stride = delta{real: target.real.Add(back)}, stride.Add(stride).Add(one)
		}
	}
	return best
}

// climb finds the optimum of a rational, which lies from best to limit. Each
// solution is the best of its own branch, so no branch comes twice.
func (s *System) climb(goal objective, best, limit delta, budget *Budget) delta {
	for {
		target := delta{real: best.real}
		if best.eps.IsZero() {
			target.eps = goal.towards.unit()
		}
		if goal.towards.beyond(target, limit) || !s.reaches(goal, target, budget) {
			return best
		}
		best = s.recorded(goal.v)
	}
}

// reaches reports whether some solution takes the objective to a target or past it.
func (s *System) reaches(goal objective, target delta, budget *Budget) bool {
	defer s.Undo(s.Mark())
	return s.bound(goal.v, goal.towards.Opposite(), target, 0) && s.search(goal, budget) == found
}

func boundAt(d delta) arith.Bound {
	if d.eps.IsZero() {
		return arith.Bound{End: arith.Closed, Value: d.real}
	}
	return arith.Bound{End: arith.Open, Value: d.real}
}
