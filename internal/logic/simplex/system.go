// Package simplex decides conjunctions of linear constraints over the integers and
// the rationals, in exact arithmetic, and finds the bounds that they leave.
//
// It is the general simplex of Dutertre and de Moura, "A Fast Linear-Arithmetic
// Solver for DPLL(T)" (2006). Each linear sum is a variable, so each constraint is
// a bound on a variable, or a value that it must avoid. Constraints come and go
// while the sparse tableau stays. Branching makes integers whole.
package simplex

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/mus"
)

// A Var is a variable of a [System]: an unknown, or a sum of unknowns.
type Var int32

// A Term is a multiple of a variable.
type Term struct {
	Var  Var
	Coef arith.Rat
}

// A state says what part a variable has in the tableau.
type state uint8

const (
	nonbasic   state = iota // within its bounds, and whole if it must be
	basic                   // its row gives its value
	absent                  // a sum that has no bound, and so needs no row
	eliminated              // fixed, and left out of the rows of a reduced system
)

type variable struct {
	value  delta    // not kept up while absent
	bounds [2]int32 // by Side, the place in the trail of its tightest bound, or 0
	state  state
	whole  bool
	queued bool // in System.suspects
	moved  bool // in System.moved

	sum    []Term // its definition; empty for an unknown
	row    []Term // while basic: how it changes with the nonbasic variables, sorted
	column []Var  // while nonbasic: the basic variables whose rows have it

	solution delta    // of an unknown, its value in the last solution
	seen     [2]delta // and its extremes in the solutions since the last Solve
}

// A constraint is a bound, or a value to avoid.
type constraint struct {
	v        Var
	side     Side
	avoid    bool
	value    delta
	replaced int32   // the bound that it tightened
	reason   mus.Lit // 0 for what a search added
}

// A System is a set of variables, and a stack of constraints on them. The zero
// System is empty. It is not safe for concurrent use.
type System struct {
	vars    []variable
	trail   []constraint // from place 1
	avoided []int32      // the places in trail of the values to avoid

	suspects []Var   // among them is every basic variable that is out of bounds
	moved    []Var   // the variables that have changed since the last solution
	conflict []int32 // places in trail of constraints that cannot hold together
	spare    []Var   // variables that branching has finished with

	targets []Target
	aims    []aim // by variable, while there are targets

	reduced *System // memory for Reduced
	merged  []Term  // scratch
	random  uint64
}

// Reset empties the system, and keeps its memory.
func (s *System) Reset() {
	*s = System{
		vars: s.vars[:0], trail: s.trail[:0], avoided: s.avoided[:0], suspects: s.suspects[:0],
		moved: s.moved[:0], conflict: s.conflict[:0], spare: s.spare[:0], reduced: s.reduced, merged: s.merged,
	}
}

// NewVar returns a new unknown.
func (s *System) NewVar(whole bool) Var {
	s.vars = slices.Grow(s.vars, 1)[:len(s.vars)+1]
	x := &s.vars[len(s.vars)-1]
	*x = variable{whole: whole, sum: x.sum[:0], row: x.row[:0], column: x.column[:0]}
	return Var(len(s.vars) - 1)
}

// NewSum returns a variable that equals a sum of distinct unknowns, in their order.
func (s *System) NewSum(terms []Term) Var {
	fractional := slices.ContainsFunc(terms, func(t Term) bool { return !s.vars[t.Var].whole || !t.Coef.IsInt() })
	v := s.NewVar(!fractional)
	s.vars[v].state, s.vars[v].sum = absent, append(s.vars[v].sum, terms...)
	return v
}

// Whole reports whether a variable takes whole values only.
func (s *System) Whole(v Var) bool { return s.vars[v].whole }

// Sum returns the definition of a sum, and nothing for an unknown.
func (s *System) Sum(v Var) []Term { return s.vars[v].sum }

// Mark returns the height of the stack of constraints, for Undo.
func (s *System) Mark() int { return max(len(s.trail), 1) }

// Undo takes back the constraints that came after a mark.
func (s *System) Undo(mark int) {
	for len(s.trail) > mark {
		c := &s.trail[len(s.trail)-1]
		if c.avoid {
			s.avoided = s.avoided[:len(s.avoided)-1]
		} else {
			s.vars[c.v].bounds[c.side] = c.replaced
		}
		s.trail = s.trail[:len(s.trail)-1]
	}
}

// Clear takes back every constraint.
func (s *System) Clear() { s.Undo(1) }

// Bound requires that v does not pass a value on one side, nor reach it if strict.
// It reports false, and leaves a conflict, if the other bound of v forbids that.
func (s *System) Bound(v Var, side Side, value arith.Rat, strict bool, reason mus.Lit) bool {
	limit := delta{real: value}
	if strict {
		limit.eps = side.Opposite().unit()
	}
	return s.bound(v, side, limit, reason)
}

func (s *System) bound(v Var, side Side, limit delta, reason mus.Lit) bool {
	x := &s.vars[v]
	if x.whole && !limit.isInt() {
		limit = limit.round(side.Opposite())
	}
	old, other := x.bounds[side], x.bounds[side.Opposite()]
	if old != 0 && !side.beyond(s.trail[old].value, limit) {
		return true
	}
	place := s.push(constraint{v: v, side: side, value: limit, replaced: old, reason: reason})
	x.bounds[side] = place
	if other != 0 && side.beyond(s.trail[other].value, limit) {
		s.conflict = append(s.conflict[:0], place, other)
		return false
	}
	s.enter(v)
	switch {
	case !side.beyond(x.value, limit):
	case x.state == basic:
		s.suspect(v)
	default:
		s.shift(v, limit.sub(x.value))
	}
	return true
}

// Avoid requires that v differs from a value, which must be whole if v is.
func (s *System) Avoid(v Var, value arith.Rat, reason mus.Lit) {
	s.avoided = append(s.avoided, s.push(constraint{v: v, avoid: true, value: delta{real: value}, reason: reason}))
}

func (s *System) push(c constraint) int32 {
	if len(s.trail) == 0 {
		s.trail = append(s.trail, constraint{})
	}
	s.trail = append(s.trail, c)
	return int32(len(s.trail) - 1)
}

// Conflict appends to list the reasons of some constraints that cannot hold
// together, after Bound or Solve has reported false. A reason may come twice.
func (s *System) Conflict(list []mus.Lit) []mus.Lit {
	for _, place := range s.conflict {
		list = append(list, s.trail[place].reason)
	}
	return list
}

// atBound reports whether a variable cannot move towards a side.
func (s *System) atBound(x *variable, side Side) bool {
	return x.bounds[side] != 0 && !side.beyond(s.trail[x.bounds[side]].value, x.value)
}

// violates reports whether a variable has passed its bound on a side.
func (s *System) violates(x *variable, side Side) bool {
	return x.bounds[side] != 0 && side.beyond(x.value, s.trail[x.bounds[side]].value)
}

func (s *System) isFixed(x *variable) bool {
	low, high := x.bounds[Lower], x.bounds[Upper]
	return low != 0 && high != 0 && s.trail[low].value.cmp(s.trail[high].value) == 0
}

// current returns the value that the tableau gives a variable.
func (s *System) current(v Var) delta {
	x := &s.vars[v]
	if x.state != absent {
		return x.value
	}
	var total delta
	for _, t := range x.sum {
		total = total.addProduct(s.vars[t.Var].value, t.Coef)
	}
	return total
}
