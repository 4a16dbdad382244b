package ground

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Literal is a formula that must come out true, or false.
type Literal struct {
	*model.Expr
	Want bool
}

// Conjuncts returns the literals that all hold exactly when e comes out as want.
func Conjuncts(e *model.Expr, want bool) []Literal {
	switch {
	case e.Op == model.OpNot:
		return Conjuncts(e.Args[0], !want)
	case e.Op == model.OpImplies && !want:
		return append(Conjuncts(e.Args[0], true), Conjuncts(e.Args[1], false)...)
	case e.Op == model.OpAnd && want, e.Op == model.OpOr && !want:
		var all []Literal
		for _, arg := range e.Args {
			all = append(all, Conjuncts(arg, want)...)
		}
		return all
	default:
		return []Literal{{e, want}}
	}
}

// A join orders the steps that list the bindings of some variables under which
// some literals hold. Each binding comes once.
type join struct {
	k        *compiler
	vars     []*model.Var
	own      varSet    // vars
	literals []Literal // not yet applied
	bound    varSet
	steps    []linked

	outermost bool // its first step must be one that splits, so filters wait
	mayRepeat bool // a binding may come twice
	allRows   bool // no filter on facts is wanted
	depth     int  // how many unions it is a branch of
}

func (k *compiler) newJoin(vars []*model.Var, literals []Literal, bound varSet) *join {
	return &join{k: k, vars: vars, own: boundSet(vars), literals: literals, bound: bound}
}

// outermost plans the search for false instances, or for the rows of a query.
func (k *compiler) outermost(vars []*model.Var, literals []Literal, isKey bool) *plan {
	j := k.newJoin(vars, literals, varSet{})
	j.outermost = true
	j.complete()
	first := j.end(emit{})
	if s, ok := first.(*scan); ok {
		s.first, s.several = true, isKey && !k.guarded
		k.cluster(s)
	}
	return &plan{first}
}

// bindAll adds steps until every variable is bound and every literal applied. It takes the
// cheapest way first: a lookup, a scan of a table, the values of some columns, a domain.
func (j *join) bindAll() {
	for j.k.err == nil && slices.ContainsFunc(j.vars, j.open) {
		if !j.outermost || len(j.steps) > 0 {
			j.addFilters()
		}
		added := j.addJoined() || j.addUnjoined() || j.addSources() || j.addDomainScan()
		if !added {
			j.k.err = fmt.Errorf("internal error: %s is not range-restricted", j.k.place)
		}
	}
	j.addFilters()
}

// addJoined adds a step that finds further values from those that are bound, if there is one.
// An "or" of equalities goes before an atom, so that each of its branches has the longer key.
func (j *join) addJoined() bool {
	testsValues := func(l Literal) bool { return costOf(l.Expr) == 0 }
	return j.addAssign() || j.addUnion(true, testsValues) || j.addScan(true) || j.addUnion(true, anyLiteral)
}

// addUnjoined adds a step that goes through whole tables, if there is one.
func (j *join) addUnjoined() bool { return j.addScan(false) || j.addUnion(false, anyLiteral) }

func anyLiteral(Literal) bool { return true }

// complete is bindAll, and fails at once if the join is bound to pass the limit on instances.
func (j *join) complete() {
	j.bindAll()
	if j.k.err == nil && !j.mayRepeat && j.crossProduct()-float64(stepsPerFact*j.k.g.db.Rows()) > float64(j.k.g.limits.Of(limit.Instances)) {
		j.k.err = j.k.g.limits.Exceeded(limit.Instances, j.k.place)
	}
}

// crossProduct returns how many bindings the first steps try before anything joins or
// tests them.
func (j *join) crossProduct() float64 {
	product := 1.0
	for _, step := range j.steps {
		if s, ok := step.(*domainScan); ok {
			product *= float64(s.domain.Len())
			continue
		}
		s, ok := step.(*scan)
		if !ok || s.key != nil || s.ranges != nil {
			break
		}
		if s.group != nil {
			product *= float64(s.group.Chains())
		} else {
			product *= float64(s.table.Len())
		}
		if s.tests != nil || s.repeats != nil {
			break
		}
	}
	return product
}

// end returns the first step of the join, with last at its end.
func (j *join) end(last step) step {
	for _, s := range slices.Backward(j.steps) {
		s.leadTo(last)
		last = s
	}
	return last
}

// open reports whether the join has yet to bind v.
func (j *join) open(v *model.Var) bool { return !j.bound[v] && j.own[v] }

func (j *join) isOpen(e *model.Expr) bool { return e.Op == model.OpVar && j.open(e.Var) }

// openIn returns the variables of a literal that the join has yet to bind.
func (j *join) openIn(l Literal) []*model.Var {
	return slices.DeleteFunc(slices.Clone(j.k.freeOf(l.Expr)), func(v *model.Var) bool { return !j.open(v) })
}

// bind notes that the last step binds v, perhaps to values outside its range.
func (j *join) bind(v *model.Var) {
	j.bound[v] = true
	if v.Range != nil {
		j.addTest(j.k.membership(v))
	}
}

func (j *join) addTest(test formula) {
	if len(j.steps) > 0 {
		if s, ok := j.steps[len(j.steps)-1].(*scan); ok {
			s.tests = append(s.tests, test)
			return
		}
	}
	j.steps = append(j.steps, &filter{formula: test})
}

// costOf ranks a filter: 0 needs no fact, 1 is one lookup.
func costOf(e *model.Expr) int {
	cost := 0
	for part := range e.All() {
		if part.Op == model.OpAtom {
			cost++
		} else if len(part.Vars) > 0 {
			cost += 10
		}
	}
	return cost
}

func (j *join) addFilters() {
	var ready []Literal
	j.literals = slices.DeleteFunc(j.literals, func(l Literal) bool {
		if j.k.ready(l.Expr, j.bound) {
			ready = append(ready, l)
			return true
		}
		return false
	})
	slices.SortStableFunc(ready, func(a, b Literal) int { return costOf(a.Expr) - costOf(b.Expr) })
	for _, l := range ready {
		switch {
		case costOf(l.Expr) == 0:
			j.addTest(j.k.literal(l, j.bound))
		case j.k.deriving && l.Op == model.OpAtom && l.Want:
			j.addTest(rowExists{j.k.lookup(l.Expr, j.bound)})
		case !j.allRows:
			j.steps = append(j.steps, &filter{formula: j.k.literal(l, j.bound), onFacts: true})
		}
	}
}

// equated returns the term that a literal makes v equal to, if that can be worked out now.
func (j *join) equated(l Literal, v *model.Var) *model.Expr {
	if isEquality(l) {
		for i, side := range l.Args {
			if other := l.Args[1-i]; side.Op == model.OpVar && side.Var == v && j.k.ready(other, j.bound) && j.k.isScalar(other) {
				return other
			}
		}
	}
	return nil
}

// assignable returns an open variable that a literal gives a value now, or nil.
func (j *join) assignable(l Literal) *model.Var {
	if l.Op == model.OpEq || l.Op == model.OpNe {
		for _, side := range l.Args {
			if j.isOpen(side) && j.equated(l, side.Var) != nil {
				return side.Var
			}
		}
	}
	return nil
}

func (j *join) addAssign() bool {
	for i, l := range j.literals {
		if v := j.assignable(l); v != nil {
			term := j.k.scalar(j.equated(l, v), j.bound)
			j.steps = append(j.steps, &assign{slot: j.k.slots[v], term: term})
			if from, isCopy := term.(variable); isCopy {
				j.k.sources[j.k.slots[v]] = j.k.sources[int(from)]
			}
			j.literals = slices.Delete(j.literals, i, i+1)
			j.bind(v)
			return true
		}
	}
	return false
}

// The ways in which an atom can be looked up, best first.
const (
	byVariable = iota
	byRange
	byConstant
	byNothing
	unusable
)

func (j *join) accessOf(l Literal) int {
	if l.Op != model.OpAtom || !l.Want || !slices.ContainsFunc(l.Args, j.isOpen) {
		return unusable
	}
	access := byNothing
	for _, arg := range l.Args {
		switch {
		case arg.IsWildcard():
		case j.isOpen(arg):
			if terms, ok := j.solution(arg.Var); ok && len(j.k.variablesOf(terms)) > 0 {
				access = byVariable
			}
		case !j.k.ready(arg, j.bound):
			return unusable
		case len(j.k.freeOf(arg)) > 0:
			access = byVariable
		default:
			access = min(access, byConstant)
		}
	}
	// A branch of a union has been split off for the sake of its tests, so a range will do.
	if j.depth > 0 && access != byVariable && j.inequalitiesOn(j.literals, boundSet(j.openIn(l))) != nil {
		return byRange
	}
	return access
}

// unlocks reports whether scanning an atom would let an equality bind a further
// variable, which spares a later atom a scan of all its rows.
func (j *join) unlocks(atom Literal, equalities []Literal) bool {
	var fresh []*model.Var
	for _, arg := range atom.Args {
		if j.isOpen(arg) {
			fresh, j.bound[arg.Var] = append(fresh, arg.Var), true
		}
	}
	unlocks := slices.ContainsFunc(equalities, func(l Literal) bool { return j.assignable(l) != nil })
	for _, v := range fresh {
		delete(j.bound, v)
	}
	return unlocks
}

// addScan takes the atom with the best access and, among equals, the smallest.
func (j *join) addScan(joinedOnly bool) bool {
	best, bestRank := -1, [3]int{unusable}
	equalities := slices.DeleteFunc(slices.Clone(j.literals), func(l Literal) bool { return l.Op != model.OpEq && l.Op != model.OpNe })
	for i, l := range j.literals {
		access := j.accessOf(l)
		if access == unusable || joinedOnly && access > byRange {
			continue
		}
		rank := [3]int{access, 1, j.k.g.table(l.Relation).Len()}
		if l.Relation.Definition != nil { // it may still grow, and its rows cost more
			rank[2] = math.MaxInt
		}
		if j.unlocks(l, equalities) {
			rank[1] = 0
		}
		if slices.CompareFunc(rank[:], bestRank[:], cmp.Compare) < 0 {
			best, bestRank = i, rank
		}
	}
	if best < 0 {
		return false
	}
	atom := j.literals[best]
	added := !j.k.guarded && (bestRank[0] == byVariable && j.addShortestFirst(atom) || j.addDistinctScan(atom.Expr))
	if !added {
		j.scanAtom(atom)
	}
	return true
}

// scanAtom binds the open variables of one of the join's atoms.
func (j *join) scanAtom(atom Literal) {
	s, fresh := j.newScan(atom.Expr, j.isOpen)
	j.literals = slices.DeleteFunc(j.literals, func(l Literal) bool { return l == atom })
	j.addRanges(s, fresh)
	j.steps = append(j.steps, s)
	j.k.addScanAccess(s)
	for _, v := range fresh {
		j.bind(v)
	}
}

// newScan returns a scan that binds those arguments of an atom that are wanted,
// and their variables. It takes any other argument that is not ready for a _.
func (j *join) newScan(atom *model.Expr, wanted func(*model.Expr) bool) (s *scan, fresh []*model.Var) {
	s = &scan{lookup: lookup{table: j.k.g.table(atom.Relation)}, guarded: j.k.guarded, allRows: j.depth > 0}
	var named []int
	for column, arg := range atom.Args {
		switch {
		case wanted(arg) && slices.Contains(fresh, arg.Var):
			s.repeats = append(s.repeats, cell{column, j.k.slots[arg.Var]})
		case wanted(arg):
			s.binds, fresh = append(s.binds, cell{column, j.k.slots[arg.Var]}), append(fresh, arg.Var)
			if terms, ok := j.solution(arg.Var); ok {
				key := solved{atom.Relation.Columns[column].Type.Base.Kind(), j.k.sumOf(terms, j.bound)}
				s.columns, s.key = append(s.columns, column), append(s.key, key)
			}
		case arg.IsWildcard() || !j.k.ready(arg, j.bound) || !j.k.isScalar(arg):
			continue
		default:
			s.columns, s.key = append(s.columns, column), append(s.key, j.k.scalar(arg, j.bound))
		}
		named = append(named, column)
	}
	isLast := !slices.ContainsFunc(j.vars, func(v *model.Var) bool { return j.open(v) && !slices.Contains(fresh, v) })
	if len(named) < len(atom.Args) && (!j.mayRepeat || !isLast) {
		s.group = s.table.Index(named, nil)
	}
	if s.columns != nil || s.group != nil && (!j.outermost || len(j.steps) > 0) {
		s.index = s.table.Index(s.columns, s.group)
	}
	return s, fresh
}

func (j *join) addDomainScan() bool {
	var best *model.Var
	for _, v := range j.vars {
		if j.open(v) && v.Range != nil && (best == nil || v.Range.Len() < best.Range.Len()) {
			best = v
		}
	}
	if best == nil {
		return false
	}
	if best.Range.Len() > int64(j.k.g.limits.Of(limit.DomainSize)) {
		j.k.err = j.k.g.limits.Exceeded(limit.DomainSize, j.k.place)
	}
	j.steps = append(j.steps, &domainScan{binder{slot: j.k.slots[best]}, best.Range})
	j.bound[best] = true
	return true
}
