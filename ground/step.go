package ground

import (
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A step is one link of a join. It binds or tests some variables, and runs the
// next step for each binding that may be true.
type step interface {
	// run takes the truth of the conjuncts so far, and returns true to stop the join.
	run(ev *evaluator, guard truth) (stop bool)
}

// A link is a step that is not the last.
type link struct{ next step }

func (l *link) leadTo(next step) { l.next = next }

type linked interface {
	step
	leadTo(next step)
}

// workUnits is the work of a join's first step, cut into pieces that can run on
// different evaluators.
type workUnits struct {
	count    int
	large    bool // one unit is enough for a job
	run      func(ev *evaluator, i int, guard truth) (stop bool)
	idle     func(i int) bool                               // a cheap test that a unit finds nothing; may be nil
	prefetch func(ev *evaluator, from, to int) (widest int) // may be nil
}

type splitter interface {
	split(ev *evaluator) workUnits
}

type cell struct{ column, slot int }

// A scan binds variables to the rows of an atom.
type scan struct {
	link
	lookup // with no index, it takes every row
	// group, where the atom has a _, chains the rows that give one binding.
	group *model.Index
	// cluster, in a first scan with no index, chains the rows of one unit.
	cluster      *model.Index
	clusterSlots []int
	ranges       *rangeSearch // may be nil
	access       *access
	binds        []cell
	repeats      []cell    // later columns of the variables in binds
	tests        []formula // on values alone, so they go before any truth
	first        bool      // of an outermost join
	allRows      bool      // it takes rows whether or not they are true
	several      bool      // a group of one row cannot matter
	guarded      bool      // values may be unknown
}

func (s *scan) run(ev *evaluator, guard truth) bool {
	if s.guarded {
		return s.runGuarded(ev, guard)
	}
	return s.runStored(ev, guard)
}

func (s *scan) runStored(ev *evaluator, guard truth) bool {
	if s.index == nil {
		for row := range model.Row(s.table.Len()) {
			if s.visitLeader(ev, int(row), guard) {
				return true
			}
		}
		return false
	}
	return s.runChain(ev, s.lookup.first(ev), guard)
}

// runChain visits the rows of one chain of the scan's index.
func (s *scan) runChain(ev *evaluator, leader model.Row, guard truth) bool {
	if s.ranges != nil && isLong(s.index, leader, ev.g.shortChain) {
		return s.runRanges(ev, leader, guard)
	}
	if rows := ev.cluster.chain(s.index, leader); rows != nil {
		return s.visitRows(ev, rows, guard)
	}
	for row := leader; row != model.NoRow; row = s.index.Next(row) {
		if s.visit(ev, row, guard) {
			return true
		}
	}
	return false
}

func (s *scan) split(ev *evaluator) workUnits {
	if s.cluster != nil && s.cluster.Chains() < s.table.Len()/leastRowsPerJob {
		return s.splitClusters()
	}
	if s.index == nil {
		u := workUnits{count: s.table.Len(), run: s.visitLeader, idle: func(i int) bool { return !s.starts(model.Row(i)) || s.alone(model.Row(i)) }}
		if (s.access.onward != nil || s.group != nil) && !s.several {
			u.prefetch = s.prefetch
		}
		return u
	}
	var rows []model.Row
	for row := s.lookup.first(ev); row != model.NoRow; row = s.index.Next(row) {
		rows = append(rows, row)
	}
	return workUnits{count: len(rows), run: func(ev *evaluator, i int, guard truth) bool { return s.visit(ev, rows[i], guard) }}
}

// starts reports whether a row is the first of a unit.
func (s *scan) starts(row model.Row) bool {
	if s.cluster != nil {
		return s.cluster.Leads(row)
	}
	return s.leadsGroup(row)
}

func (s *scan) leadsGroup(row model.Row) bool { return s.group == nil || s.group.Leads(row) }

// alone reports whether a row's group is too small to break a key.
func (s *scan) alone(row model.Row) bool {
	return s.several && s.group != nil && s.group.Next(row) == model.NoRow
}

func (s *scan) visitLeader(ev *evaluator, i int, guard truth) bool {
	row := model.Row(i)
	if !s.starts(row) || !ev.allRows && s.alone(row) {
		return false
	}
	if s.cluster == nil {
		return s.visit(ev, row, guard)
	}
	for ; row != model.NoRow; row = s.cluster.Next(row) {
		if s.leadsGroup(row) && s.visit(ev, row, guard) {
			return true
		}
	}
	return false
}

func (s *scan) visit(ev *evaluator, row model.Row, guard truth) bool {
	if ev.countStep() {
		return true
	}
	for _, c := range s.binds {
		ev.env[c.slot] = s.table.Value(row, c.column)
	}
	for _, c := range s.repeats {
		if ev.env[c.slot] != s.table.Value(row, c.column) {
			return false
		}
	}
	for _, test := range s.tests {
		switch passes := test.truth(ev, circuit.True); passes {
		case circuit.False:
			return false
		case circuit.True:
		default: // it reads an unknown
			guard = ev.gates.And(guard, passes)
		}
	}
	switch {
	case ev.allRows || s.allRows:
	case s.group == nil && ev.masks != nil && s.table.Relation.Definition == nil: // the commonest case, spelt out for speed
		guard &= ev.masks[s.table.Relation.Number][row]
	case s.group == nil:
		guard = ev.and(guard, ev.fact(s.table, row))
	default:
		guard = ev.and(guard, ev.anyOf(s.table, s.group, row, ev.care(guard)))
	}
	if guard == circuit.False || s.first && !ev.bits.sound() { // new bits mean another run anyway
		return false
	}
	return s.next.run(ev, guard)
}

// A filter applies a conjunct whose variables are all bound.
type filter struct {
	link
	formula formula
	onFacts bool
}

func (s *filter) run(ev *evaluator, guard truth) bool {
	if !ev.allRows || !s.onFacts {
		guard = ev.and(guard, s.formula.truth(ev, ev.care(guard)))
	}
	return guard != circuit.False && s.next.run(ev, guard)
}

// An assign binds a variable to a term that it equals.
type assign struct {
	link
	slot int
	term scalar
}

func (s *assign) run(ev *evaluator, guard truth) bool {
	ev.env[s.slot] = s.term.value(ev)
	return s.next.run(ev, guard)
}

// A binder runs the next step with one variable at a given value.
type binder struct {
	link
	slot int
}

func (s *binder) bind(ev *evaluator, v model.Value, guard truth) bool {
	ev.env[s.slot] = v
	return ev.countStep() || s.next.run(ev, guard)
}

// A domainScan binds a variable to each value of a domain.
type domainScan struct {
	binder
	domain *model.Domain
}

func (s *domainScan) run(ev *evaluator, guard truth) bool {
	for i := range s.domain.Len() {
		if s.bind(ev, s.domain.At(i), guard) {
			return true
		}
	}
	return false
}

func (s *domainScan) split(*evaluator) workUnits {
	return workUnits{count: int(s.domain.Len()), run: func(ev *evaluator, i int, guard truth) bool {
		return s.bind(ev, s.domain.At(int64(i)), guard)
	}}
}

// An emit ends an outermost join.
type emit struct{}

func (emit) run(ev *evaluator, guard truth) bool { return ev.emit(guard) }

// A plan is an outermost join.
type plan struct{ first step }

func (p *plan) split(ev *evaluator) workUnits {
	if s, ok := p.first.(splitter); ok {
		return s.split(ev)
	}
	return workUnits{count: 1, run: func(ev *evaluator, _ int, guard truth) bool { return p.first.run(ev, guard) }}
}
