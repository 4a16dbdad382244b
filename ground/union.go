package ground

import (
	"maps"
	"math/bits"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// In Person(a, e, p) and Person(b, f, q) and (e = f or p = q), no one lookup finds b. But each
// side of the "or" is a join, and their union holds every f and q that can pass. In the same
// way exists m. R(x, m) and S(m, y) is a join that gives the values of y. The branches of a
// union go by the rows alone, and the literal is applied afterwards as a filter.

// A union binds some variables to each list of values that any of its branches gives them.
type union struct {
	link
	slots    []int
	branches []step // each ends in a unionExit
}

// A unionRun is the state of a union that is running.
type unionRun struct {
	union    *union
	guard    truth
	listOnly bool          // the steps after the union are not to be run
	outer    []model.Value // the variables as they were before the union
	inner    []model.Value // the variables of a branch, while the later steps run
	seen     tupleSet
}

func (u *union) run(ev *evaluator, guard truth) bool {
	_, stop := u.runBranches(ev, guard, false)
	return stop
}

// runBranches returns the values that it met, which are valid until a union runs again.
func (u *union) runBranches(ev *evaluator, guard truth, listOnly bool) (values []model.Value, stop bool) {
	if ev.openUnions == len(ev.unions) {
		ev.unions = append(ev.unions, &unionRun{})
	}
	r := ev.unions[ev.openUnions]
	r.union, r.guard, r.listOnly, r.outer = u, guard, listOnly, append(r.outer[:0], ev.env...)
	r.seen.reset(len(u.slots))
	ev.openUnions++
	for i := 0; i < len(u.branches) && !stop; i++ {
		stop = u.branches[i].run(ev, circuit.True)
		copy(ev.env, r.outer)
	}
	ev.openUnions--
	return r.seen.values, stop
}

func (u *union) split(ev *evaluator) workUnits {
	values, _ := u.runBranches(ev, circuit.True, true)
	values, width := slices.Clone(values), len(u.slots)
	return workUnits{count: len(values) / width, run: func(ev *evaluator, i int, guard truth) bool {
		return u.bind(ev, values[i*width:], guard)
	}}
}

func (u *union) bind(ev *evaluator, values []model.Value, guard truth) bool {
	for i, slot := range u.slots {
		ev.env[slot] = values[i]
	}
	return ev.countStep() || u.next.run(ev, guard)
}

// A unionExit ends a branch, and goes on with the steps after the union. Those may use the
// same slots as the branch, so each side's variables are put aside while the other runs.
type unionExit struct{ union *union }

func (x unionExit) run(ev *evaluator, _ truth) bool {
	innermost := ev.openUnions - 1
	for ev.unions[innermost].union != x.union {
		innermost--
	}
	r := ev.unions[innermost]
	values := r.seen.add(ev.env, x.union.slots)
	if values == nil || r.listOnly {
		return false
	}
	r.inner = append(r.inner[:0], ev.env...)
	copy(ev.env, r.outer)
	stop := x.union.bind(ev, values, r.guard)
	copy(ev.env, r.inner)
	return stop
}

// A tupleSet holds lists of values that have one length, in order of first appearance.
type tupleSet struct {
	width  int
	values []model.Value
	slots  []int32 // an open-addressing hash table of 1 + the number of a tuple
}

func (s *tupleSet) reset(width int) {
	s.width, s.values = width, s.values[:0]
	s.resize(8)
}

func (s *tupleSet) resize(slots int) {
	s.slots = append(s.slots[:0], make([]int32, slots)...)
	for i := range len(s.values) / s.width {
		*s.slotOf(s.values[i*s.width:][:s.width]) = int32(i + 1)
	}
}

// slotOf returns the slot that holds a tuple, or the empty one that would.
func (s *tupleSet) slotOf(tuple []model.Value) *int32 {
	for hash := model.Hash(tuple); ; hash++ {
		slot := &s.slots[hash&uint64(len(s.slots)-1)]
		if *slot == 0 || slices.Equal(s.values[int(*slot-1)*s.width:][:s.width], tuple) {
			return slot
		}
	}
}

// add adds the values of some variables and returns them, or nil if the set has them already.
func (s *tupleSet) add(env []model.Value, slots []int) []model.Value {
	end := len(s.values)
	for _, slot := range slots {
		s.values = append(s.values, env[slot])
	}
	tuple, count := s.values[end:], len(s.values)/s.width
	slot := s.slotOf(tuple)
	if *slot != 0 {
		s.values = s.values[:end]
		return nil
	}
	*slot = int32(count)
	if 2*count > len(s.slots) {
		s.resize(2 << bits.Len(uint(count)))
	}
	return tuple
}

// An alternative is one way for a literal to hold: some binding of vars makes all its literals hold.
type alternative struct {
	vars     []*model.Var
	literals []Literal
}

func isExistential(l Literal) bool {
	return l.Op == model.OpExists && l.Want || l.Op == model.OpForall && !l.Want
}

// alternativesOf splits an "or" or an "exists". It returns nil for any other literal.
func alternativesOf(l Literal) (all []alternative) {
	parts := disjuncts(l)
	if len(parts) == 1 && !isExistential(l) {
		return nil
	}
	for _, part := range parts {
		var a alternative
		for todo := Conjuncts(part.Expr, part.Want); len(todo) > 0; todo = todo[1:] {
			if next := todo[0]; isExistential(next) && !slices.Contains(a.vars, next.Vars[0]) {
				a.vars, todo = append(a.vars, next.Vars...), append(todo, Conjuncts(next.Args[0], next.Want)...)
			} else {
				a.literals = append(a.literals, next)
			}
		}
		all = append(all, a)
	}
	return all
}

// mostNestedUnions bounds the time that planning takes. A deeper literal is left to addSources.
const mostNestedUnions = 3

// branch returns a join for one alternative of l. It may also use the value tests of j, and
// those atoms of j that have an open variable of l.
func (j *join) branch(l Literal, a alternative) *join {
	b := j.k.newJoin(slices.Concat(j.vars, a.vars), slices.Clone(a.literals), maps.Clone(j.bound))
	b.allRows, b.mayRepeat, b.depth = true, true, j.depth+1
	for _, v := range a.vars {
		delete(b.bound, v)
	}
	isShared := func(arg *model.Expr) bool { return j.isOpen(arg) && slices.Contains(j.k.freeOf(l.Expr), arg.Var) }
	isRebound := func(v *model.Var) bool { return slices.Contains(a.vars, v) }
	for _, other := range j.literals {
		isUseful := other.Op.IsComparison() && costOf(other.Expr) == 0 || other.Op == model.OpAtom && other.Want && slices.ContainsFunc(other.Args, isShared)
		if isUseful && !slices.ContainsFunc(j.k.freeOf(other.Expr), isRebound) {
			b.literals = append(b.literals, other)
		}
	}
	return b
}

// boundBy returns the open variables that a literal can bind now. With joinedOnly, it must
// do so without a scan of a whole table.
func (j *join) boundBy(l Literal, joinedOnly bool) []*model.Var {
	open := j.openIn(l)
	if len(open) == 0 || j.assignable(l) != nil {
		return open
	}
	if access := j.accessOf(l); access <= byRange || access != unusable && !joinedOnly {
		return open
	}
	alternatives := alternativesOf(l)
	if alternatives == nil || j.depth == mostNestedUnions || j.k.inequalitiesOf(l, boundSet(open), j.bound) != nil {
		return nil
	}
	for _, a := range alternatives {
		b := j.branch(l, a)
		narrows := func(own Literal) bool {
			solves := func(v *model.Var) bool { _, ok := b.solvedFor(own, v); return ok }
			return slices.ContainsFunc(open, solves) || len(b.boundBy(own, joinedOnly)) > 0
		}
		if !slices.ContainsFunc(a.literals, narrows) && b.inequalitiesOn(a.literals, boundSet(j.openIn(l))) == nil {
			return nil
		}
		b.markReachable(joinedOnly)
		open = slices.DeleteFunc(open, func(v *model.Var) bool { return !b.bound[v] })
	}
	return open
}

// markReachable marks as bound every variable that steps could bind, and adds no step.
func (j *join) markReachable(joinedOnly bool) {
	for before := -1; before < len(j.bound); {
		before = len(j.bound)
		for _, l := range j.literals {
			maps.Copy(j.bound, boundSet(j.boundBy(l, joinedOnly)))
		}
	}
}

// addUnion binds the variables of the first fitting literal that is a union of joins.
func (j *join) addUnion(joinedOnly bool, fits func(Literal) bool) bool {
	for _, l := range j.literals {
		isJoined := slices.ContainsFunc(j.k.freeOf(l.Expr), func(v *model.Var) bool { return j.bound[v] })
		if j.k.guarded || joinedOnly && !isJoined || !fits(l) || alternativesOf(l) == nil {
			continue
		}
		targets := j.boundBy(l, joinedOnly)
		if u := j.planUnion(l, targets, joinedOnly); u != nil {
			j.steps = append(j.steps, u)
			for _, v := range targets {
				delete(j.k.sources, j.k.slots[v])
				j.bind(v)
			}
			return true
		}
	}
	return false
}

// planUnion returns nil unless every alternative of l binds all the targets.
func (j *join) planUnion(l Literal, targets []*model.Var, joinedOnly bool) *union {
	if len(targets) == 0 {
		return nil
	}
	u := &union{}
	for _, v := range targets {
		u.slots = append(u.slots, j.k.slots[v])
	}
	for _, a := range alternativesOf(l) {
		b := j.branch(l, a)
		for b.addFilters(); slices.ContainsFunc(targets, b.open); b.addFilters() {
			added := b.addJoined() || !joinedOnly && b.addUnjoined()
			if !added {
				return nil
			}
		}
		u.branches = append(u.branches, b.end(unionExit{u}))
	}
	return u
}
