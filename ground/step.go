package ground

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A step is one link of a join. It binds or tests some variables, and runs the
// next step for each binding that may be true.
type step interface {
	// run takes the truth of the conjuncts so far, and returns true to stop the join.
	run(m *machine, guard truth) (stop bool)
}

// A link is a step that is not the last.
type link struct{ next step }

func (l *link) leadTo(next step) { l.next = next }

type linked interface {
	step
	leadTo(next step)
}

// A units is the work of a join's first step, cut into pieces that can run on
// different machines.
type units struct {
	count int
	run   func(m *machine, i int, guard truth) (stop bool)
	idle  func(i int) bool                            // a cheap test that a unit finds nothing; may be nil
	scout func(m *machine, from, to int) (widest int) // may be nil
}

type splitter interface {
	split(m *machine) units
}

type cell struct{ column, slot int }

// A scan binds variables to the rows of an atom.
type scan struct {
	link
	lookup // with no index, it takes every row
	// group, where the atom has a _, chains the rows that give one binding.
	group *model.Index
	// cluster, in a first scan with no index, chains the rows of one unit.
	cluster *model.Index
	hop     *hop
	binds   []cell
	repeats []cell    // later columns of the variables in binds
	tests   []formula // on values alone, so they go before any truth
	first   bool      // of an outermost join
	blind   bool      // it takes rows whether or not they are true
	several bool      // a group of one row cannot matter
	guarded bool      // values may be unknown
}

func (s *scan) run(m *machine, guard truth) bool {
	if s.guarded {
		return s.runGuarded(m, guard)
	}
	return s.runStored(m, guard)
}

func (s *scan) runStored(m *machine, guard truth) bool {
	if s.index == nil {
		for row := range model.Row(s.table.Len()) {
			if s.visitLeader(m, int(row), guard) {
				return true
			}
		}
		return false
	}
	for row := s.lookup.first(m); row != model.NoRow; row = s.index.Next(row) {
		if s.visit(m, row, guard) {
			return true
		}
	}
	return false
}

func (s *scan) split(m *machine) units {
	if s.index == nil {
		u := units{count: s.table.Len(), run: s.visitLeader, idle: func(i int) bool { return !s.starts(model.Row(i)) || s.alone(model.Row(i)) }}
		if (s.hop.onward != nil || s.group != nil) && !s.several {
			u.scout = s.scoutAhead
		}
		return u
	}
	var rows []model.Row
	for row := s.lookup.first(m); row != model.NoRow; row = s.index.Next(row) {
		rows = append(rows, row)
	}
	return units{count: len(rows), run: func(m *machine, i int, guard truth) bool { return s.visit(m, rows[i], guard) }}
}

// starts reports whether a row is the first of a unit.
func (s *scan) starts(row model.Row) bool {
	if s.cluster != nil {
		return s.cluster.Leads(row)
	}
	return s.group == nil || s.group.Leads(row)
}

// alone reports whether a row's group is too small to break a key.
func (s *scan) alone(row model.Row) bool {
	return s.several && s.group != nil && s.group.Next(row) == model.NoRow
}

func (s *scan) visitLeader(m *machine, i int, guard truth) bool {
	row := model.Row(i)
	if !s.starts(row) || !m.blind && s.alone(row) {
		return false
	}
	if s.cluster == nil {
		return s.visit(m, row, guard)
	}
	for ; row != model.NoRow; row = s.cluster.Next(row) {
		if s.visit(m, row, guard) {
			return true
		}
	}
	return false
}

func (s *scan) visit(m *machine, row model.Row, guard truth) bool {
	if m.spent() {
		return true
	}
	for _, c := range s.binds {
		m.env[c.slot] = s.table.Value(row, c.column)
	}
	for _, c := range s.repeats {
		if m.env[c.slot] != s.table.Value(row, c.column) {
			return false
		}
	}
	for _, test := range s.tests {
		switch passes := test.truth(m, circuit.True); passes {
		case circuit.False:
			return false
		case circuit.True:
		default: // it reads an unknown
			guard = m.gates.And(guard, passes)
		}
	}
	switch {
	case m.blind || s.blind:
	case s.group == nil && m.masks != nil && s.table.Relation.Definition == nil: // the commonest case, spelt out for speed
		guard &= m.masks[s.table.Relation.Number][row]
	case s.group == nil:
		guard = m.and(guard, m.fact(s.table, row))
	default:
		guard = m.and(guard, m.anyOf(s.table, s.group, row, m.care(guard)))
	}
	if guard == circuit.False || s.first && !m.lanes.sound() { // unsound lanes mean another run anyway
		return false
	}
	return s.next.run(m, guard)
}

// A filter applies a conjunct whose variables are all bound.
type filter struct {
	link
	formula formula
	onFacts bool
}

func (s *filter) run(m *machine, guard truth) bool {
	if !m.blind || !s.onFacts {
		guard = m.and(guard, s.formula.truth(m, m.care(guard)))
	}
	return guard != circuit.False && s.next.run(m, guard)
}

// An assign binds a variable to a term that it equals.
type assign struct {
	link
	slot int
	term scalar
}

func (s *assign) run(m *machine, guard truth) bool {
	m.env[s.slot] = s.term.value(m)
	return s.next.run(m, guard)
}

// A binder runs the next step with one variable at a given value.
type binder struct {
	link
	slot int
}

func (s *binder) bind(m *machine, v model.Value, guard truth) bool {
	m.env[s.slot] = v
	return m.spent() || s.next.run(m, guard)
}

// A sweep binds a variable to each value of a domain.
type sweep struct {
	binder
	domain *model.Domain
}

func (s *sweep) run(m *machine, guard truth) bool {
	for i := range s.domain.Len() {
		if s.bind(m, s.domain.At(i), guard) {
			return true
		}
	}
	return false
}

func (s *sweep) split(*machine) units {
	return units{count: int(s.domain.Len()), run: func(m *machine, i int, guard truth) bool {
		return s.bind(m, s.domain.At(int64(i)), guard)
	}}
}

// A supply binds a variable to each value that any of some sources gives it. It
// serves where no one atom is a conjunct, as under "or"; a filter follows.
type supply struct {
	binder
	sources []step // each ends in an offer
}

type offer struct{ slot int }

func (s offer) run(m *machine, _ truth) bool {
	m.supplied = append(m.supplied, m.env[s.slot])
	return false
}

// candidates returns the distinct values, in order of first appearance.
func (s *supply) candidates(m *machine) []model.Value {
	base := len(m.supplied)
	for _, source := range s.sources {
		source.run(m, circuit.True)
	}
	values := slices.Clone(m.supplied[base:])
	m.supplied = m.supplied[:base]
	if len(s.sources) == 1 || len(values) < 2 {
		return values
	}
	seen := make(map[model.Value]bool)
	return slices.DeleteFunc(values, func(v model.Value) bool {
		again := seen[v]
		seen[v] = true
		return again
	})
}

func (s *supply) run(m *machine, guard truth) bool {
	return slices.ContainsFunc(s.candidates(m), func(v model.Value) bool { return s.bind(m, v, guard) })
}

func (s *supply) split(m *machine) units {
	values := s.candidates(m)
	return units{count: len(values), run: func(m *machine, i int, guard truth) bool { return s.bind(m, values[i], guard) }}
}

// An emit ends an outermost join.
type emit struct{}

func (emit) run(m *machine, guard truth) bool { return m.emit(guard) }

// A plan is an outermost join.
type plan struct{ first step }

func (p *plan) split(m *machine) units {
	if s, ok := p.first.(splitter); ok {
		return s.split(m)
	}
	return units{count: 1, run: func(m *machine, _ int, guard truth) bool { return p.first.run(m, guard) }}
}
