package ground

import (
	"cmp"
	"fmt"
	"math/bits"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// This file holds the parts of a plan that differ when values may be unknown. The
// compiler uses them in the plans of a [Symbolic] alone, so other plans pay nothing.

// A knownIndex is an index that an evaluator has used, with the set of its columns.
type knownIndex struct {
	table   *model.Table
	columns uint64
	index   *model.Index
}

// indexOn returns the index of a table on a set of columns, without the table's lock.
func (ev *evaluator) indexOn(t *model.Table, columns uint64) *model.Index {
	known := &ev.indexes[t.Relation.Number]
	for _, k := range *known {
		if k.table == t && k.columns == columns {
			return k.index
		}
	}
	var list []int
	for rest := columns; rest != 0; rest &= rest - 1 {
		list = append(list, bits.TrailingZeros64(rest))
	}
	index := t.Index(list, nil)
	*known = append(*known, knownIndex{t, columns, index})
	return index
}

// candidates calls visit for the rows of a table that may hold key in some columns,
// until it returns true. It looks them up by the columns in which both sides are known.
func (ev *evaluator) candidates(t *model.Table, columns []int, key []model.Value, visit func(model.Row) bool) (stop bool) {
	const mostColumns = 64
	if t.Len() == 0 {
		return false
	}
	stored, open := !ev.terms.unknowns.Owns(t), ev.terms.unknowns.open[t.Relation.Number]
	known, indexed := make([]model.Value, 0, 8), uint64(0)
	for i, column := range columns {
		if !key[i].IsUnknown() && (stored || !open[column]) && column < mostColumns {
			known, indexed = append(known, key[i]), indexed|1<<column
		}
	}
	if indexed == 0 {
		for row := range model.Row(t.Len()) {
			if ev.countStep() || visit(row) {
				return true
			}
		}
		return false
	}
	index := ev.indexOn(t, indexed)
	for row := index.First(known); row != model.NoRow; row = index.Next(row) {
		if ev.countStep() || visit(row) {
			return true
		}
	}
	return false
}

// match returns whether a row exists and holds key in some columns.
func (ev *evaluator) match(t *model.Table, row model.Row, columns []int, key []model.Value) truth {
	for i, column := range columns {
		if v := t.Value(row, column); v != key[i] && !v.IsUnknown() && !key[i].IsUnknown() {
			return circuit.False
		}
	}
	matches := ev.world(t, row)
	for i := 0; i < len(columns) && matches != circuit.False; i++ {
		matches = ev.gates.And(matches, ev.terms.equal(t.Value(row, columns[i]), key[i]))
	}
	return matches
}

func (l *lookup) appendKey(ev *evaluator, key []model.Value) []model.Value {
	for _, term := range l.key {
		key = append(key, term.value(ev))
	}
	return key
}

// A guardedAtom is true when some row, stored or unknown, matches.
type guardedAtom struct{ lookup }

func (f *guardedAtom) truth(ev *evaluator, care truth) truth {
	key := f.appendKey(ev, make([]model.Value, 0, 8))
	unknown := ev.terms.unknowns.Table(f.table.Relation)
	if f.isOwnRow(ev, unknown, key) {
		return circuit.True
	}
	j := ev.open(care)
	for _, t := range [...]*model.Table{f.table, unknown} {
		if ev.candidates(t, f.columns, key, func(row model.Row) bool { return ev.include(&j, ev.match(t, row, f.columns, key)) }) {
			break
		}
	}
	return ev.close(j)
}

// isOwnRow reports whether a key was taken from an unknown row that surely exists, which
// spares comparing it with every other row.
func (f *guardedAtom) isOwnRow(ev *evaluator, t *model.Table, key []model.Value) bool {
	i := slices.IndexFunc(key, isCell)
	if i < 0 {
		return false
	}
	cell := ev.terms.unknowns.Cell(key[i])
	if ev.terms.unknowns.TableOf(cell.Ref) != t {
		return false
	}
	for i, column := range f.columns {
		if t.Value(cell.Row, column) != key[i] {
			return false
		}
	}
	return ev.world(t, cell.Row) == circuit.True
}

// runGuarded is a scan over the stored rows and then the unknown ones. It may give one
// binding several times, under different guards.
func (s *scan) runGuarded(ev *evaluator, guard truth) bool {
	key := s.appendKey(ev, make([]model.Value, 0, 8))
	run := func(t *model.Table) bool {
		return ev.candidates(t, s.columns, key, func(row model.Row) bool { return s.visitGuarded(ev, t, row, key, guard) })
	}
	var stop bool
	if slices.ContainsFunc(key, model.Value.IsUnknown) {
		stop = run(s.table)
	} else {
		stop = s.runStored(ev, guard)
	}
	return stop || run(ev.terms.unknowns.Table(s.table.Relation))
}

func (s *scan) visitGuarded(ev *evaluator, t *model.Table, row model.Row, key []model.Value, guard truth) bool {
	matches := ev.match(t, row, s.columns, key)
	if matches == circuit.False {
		return false
	}
	ev.guardedRows++
	if !s.allRows {
		guard = ev.gates.And(guard, matches)
	}
	for _, c := range s.binds {
		ev.env[c.slot] = t.Value(row, c.column)
	}
	for _, c := range s.repeats {
		guard = ev.gates.And(guard, ev.terms.equal(ev.env[c.slot], t.Value(row, c.column)))
	}
	for _, test := range s.tests {
		guard = ev.gates.And(guard, test.truth(ev, circuit.True))
	}
	return guard != circuit.False && s.next.run(ev, guard)
}

type guardedComparison struct{ comparison }

func (f *guardedComparison) truth(ev *evaluator, _ truth) truth {
	return ev.terms.compare(f.op, f.left.value(ev), f.right.value(ev))
}

type guardedMembership struct{ membership }

func (f *guardedMembership) truth(ev *evaluator, care truth) truth {
	if v := ev.env[f.slot]; v.IsUnknown() {
		return ev.terms.within(v, f.domain)
	}
	return f.membership.truth(ev, care)
}

type guardedArithmetic struct{ arithmetic }

func (t *guardedArithmetic) value(ev *evaluator) model.Value {
	a, b := t.left.value(ev), t.right.value(ev)
	if a == model.Null || b == model.Null || !a.IsUnknown() && !b.IsUnknown() {
		return ev.calculate(t.op, a, b)
	}
	v, err := ev.terms.calculate(t.op, a, b)
	if err != nil {
		ev.fail(fmt.Errorf("%s: %w", ev.place, err))
	}
	return v
}

// A guardedTotal is a count or a sum as a value, which is unknown unless all that it
// adds up is known. Its plan ends in a collector.
type guardedTotal struct {
	plan  step
	width int   // the number of its variables
	site  *site // nil unless it can come up twice with the same values
}

// A summand is one binding of a total's variables.
type summand struct {
	at     int // its values in evaluator.collected
	guard  truth
	amount model.Value
}

// A collector ends the plan of a guardedTotal.
type collector struct {
	slots  []int
	amount scalar
}

func (s *collector) run(ev *evaluator, guard truth) bool {
	amount := s.amount.value(ev)
	ev.summands = append(ev.summands, summand{len(ev.collected), guard, amount})
	for _, slot := range s.slots {
		ev.collected = append(ev.collected, ev.env[slot])
	}
	return false
}

func (t *guardedTotal) value(ev *evaluator) model.Value {
	if t.site == nil {
		return t.addUp(ev)
	}
	if known, _ := ev.recall(t.site, circuit.True); known != nil {
		return known.value
	}
	steps := ev.steps()
	v := t.addUp(ev)
	if ev.steps()-steps > ev.g.costly {
		ev.remember(t.site, 0, memo{care: circuit.True, value: v})
	}
	return v
}

func (t *guardedTotal) addUp(ev *evaluator) model.Value {
	firstSummand, firstValue, guardedRows := len(ev.summands), len(ev.collected), ev.guardedRows
	t.plan.run(ev, circuit.True)
	summands := ev.summands[firstSummand:]
	if ev.guardedRows > guardedRows || slices.ContainsFunc(ev.collected[firstValue:], model.Value.IsUnknown) {
		t.countOnce(ev, summands)
	}
	sum := append(ev.terms.scratch[:0], circuit.Addend{If: circuit.True}) // the first takes all that is certain
	for _, s := range summands {
		if s.guard == circuit.True && s.amount.Kind() == model.KindNumber {
			sum[0].Weight = sum[0].Weight.Add(ev.values.Number(s.amount))
		} else if counts := ev.gates.And(s.guard, ^ev.terms.null(s.amount)); counts != circuit.False {
			sum = ev.terms.appendSum(sum, s.amount, one, counts)
		}
	}
	ev.summands, ev.collected = ev.summands[:firstSummand], ev.collected[:firstValue]
	return ev.terms.derive(circuit.False, sum)
}

// countOnce narrows the guards so that, of the summands whose bindings turn out equal,
// only the first counts. It compares only those that agree in each variable that is
// known in all of them.
func (t *guardedTotal) countOnce(ev *evaluator, summands []summand) {
	if t.plainlyDistinct(ev, summands) {
		return
	}
	binding := func(s summand) []model.Value { return ev.collected[s.at:][:t.width] }
	known := make([]int, 0, 8)
	for i := range t.width {
		if !slices.ContainsFunc(summands, func(s summand) bool { return binding(s)[i].IsUnknown() }) {
			known = append(known, i)
		}
	}
	byKnown := func(a, b summand) int {
		for _, i := range known {
			if x, y := binding(a)[i], binding(b)[i]; x != y {
				return cmp.Compare(x, y)
			}
		}
		return 0
	}
	slices.SortFunc(summands, byKnown)
	for from, to := 0, 0; from < len(summands); from = to {
		for to < len(summands) && byKnown(summands[from], summands[to]) == 0 {
			to++
		}
		if to-from > 1 {
			excludeRepeats(ev, summands[from:to], binding)
		}
	}
}

// plainlyDistinct reports whether a few summands all have different known values of the first variable.
func (t *guardedTotal) plainlyDistinct(ev *evaluator, summands []summand) bool {
	const few = 24
	if len(summands) > few || t.width == 0 {
		return len(summands) < 2
	}
	for i, s := range summands {
		v := ev.collected[s.at]
		if v.IsUnknown() && len(summands) > 1 {
			return false
		}
		for _, earlier := range summands[:i] {
			if ev.collected[earlier.at] == v {
				return false
			}
		}
	}
	return true
}

// excludeRepeats is countOnce for summands that may all be equal. Those that are wholly
// known go first, and need no comparing with each other.
func excludeRepeats(ev *evaluator, summands []summand, binding func(summand) []model.Value) {
	isOpen := func(s summand) bool { return slices.ContainsFunc(binding(s), model.Value.IsUnknown) }
	slices.SortFunc(summands, func(a, b summand) int {
		switch open := isOpen(a); {
		case open == isOpen(b):
			return slices.Compare(binding(a), binding(b))
		case open:
			return 1
		default:
			return -1
		}
	})
	for i := len(summands) - 1; i > 0; i-- {
		if s, before := &summands[i], &summands[i-1]; slices.Equal(binding(*s), binding(*before)) {
			before.guard, s.guard = ev.gates.Or(before.guard, s.guard), circuit.False
		}
	}
	for i := len(summands) - 1; i > 0 && isOpen(summands[i]); i-- {
		s := &summands[i]
		if s.guard == circuit.False {
			continue
		}
		repeats := ev.open(circuit.True)
		for _, earlier := range summands[:i] {
			same := earlier.guard
			for j := 0; j < len(binding(earlier)) && same != circuit.False && !ev.countStep(); j++ {
				same = ev.gates.And(same, ev.terms.equal(binding(earlier)[j], binding(*s)[j]))
			}
			ev.include(&repeats, same)
		}
		s.guard = ev.gates.And(s.guard, ^ev.close(repeats))
	}
}
