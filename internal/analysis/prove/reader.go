package prove

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A reader has an unknown clearance, and looks at an unknown database that follows the policy.
type reader struct {
	problem *problem
	label   *encode.Label
	cleared map[model.Label]circuit.Bit // whether the clearance is at or above a label

	classified map[*row][]circuit.Bit // by the classifiers of the row's relation
	visible    *world
	blanks     []blank
	inTruth    map[*rule][]falseInstance // of the rules that apply at the top
}

// A blank is a hidden row of which the reader may be told.
type blank struct {
	row    *row
	exists circuit.Bit
}

func (b blank) withheld() []int { return b.row.cells.Relation.Withheld.Columns }

// pattern returns the blank's row, with a wildcard in each withheld column.
func (b blank) pattern() model.Fact {
	pattern := model.Fact{Relation: b.row.cells.Relation, Values: slices.Clone(b.row.cells.Values)}
	for _, column := range b.withheld() {
		pattern.Values[column] = model.Wildcard
	}
	return pattern
}

// newReader requires the database to be consistent at the top, and stores each row at its level.
func newReader(q *problem) *reader {
	policy := q.prover.policy
	r := &reader{
		problem: q, label: encode.NewLabel(policy.Lattice, q.gates),
		cleared:    map[model.Label]circuit.Bit{policy.Lattice.Bottom(): circuit.True},
		classified: map[*row][]circuit.Bit{}, visible: newWorld(), inTruth: map[*rule][]falseInstance{},
	}
	for _, rule := range q.prover.inForce(policy.Lattice.Top()) {
		r.inTruth[rule] = q.falseInstances(rule.ground, q.truth)
		q.require(q.noneFails(r.inTruth[rule]))
	}
	for _, relation := range policy.Relations {
		r.classify(relation)
		if relation.Withheld != nil && len(q.prover.classifiers(relation)) > 0 {
			r.addBlanks(relation)
		}
	}
	return r
}

// sees returns whether the reader's clearance is at or above a label.
func (r *reader) sees(level model.Label) circuit.Bit {
	if _, ok := r.cleared[level]; !ok {
		q := r.problem
		input := q.newInput() // unlike those of the label, a point can tell it from the others
		q.require(q.gates.And(q.implies(input, r.label.Sees(level)), q.implies(r.label.Sees(level), input)))
		r.cleared[level] = input
	}
	return r.cleared[level]
}

// labels returns the labels that the reader has been compared with, lower ones first.
func (r *reader) labels() []model.Label {
	return slices.SortedFunc(maps.Keys(r.cleared), r.problem.prover.policy.Lattice.Compare)
}

// classify works out which rows of a relation the reader sees. The order of the rows means
// nothing, so those come first.
func (r *reader) classify(relation *model.Relation) {
	q, rows := r.problem, r.problem.rows[relation.Number]
	for i, row := range rows {
		visible := []circuit.Bit{row.exists}
		for _, s := range q.prover.classifiers(relation) {
			classified := q.evaluate(s.classifies, q.truth, row.cells.Values)
			r.classified[row] = append(r.classified[row], classified)
			visible = append(visible, q.implies(classified, r.sees(s.declared.Level)))
		}
		r.visible.rows[row.ref] = q.gates.And(visible...)
		if i > 0 {
			q.require(q.implies(r.visible.rows[row.ref], r.visible.rows[rows[i-1].ref]))
		}
	}
}

// addBlanks gives a blank to each hidden row whose name no earlier row has. Visible rows come earlier.
func (r *reader) addBlanks(relation *model.Relation) {
	q, rows := r.problem, r.problem.rows[relation.Number]
	told := lists.Map(relation.Withheld.From, r.sees)
	for i, row := range rows {
		conditions := []circuit.Bit{q.gates.Or(told...), row.exists, ^r.visible.rows[row.ref]}
		for _, earlier := range rows[:i] {
			conditions = append(conditions, ^q.sameName(row, earlier))
		}
		r.blanks = append(r.blanks, blank{row, q.gates.And(conditions...)})
	}
}

// sameName returns whether two rows of a withheld relation agree in the columns that are shown.
func (q *problem) sameName(a, b *row) circuit.Bit {
	var each []circuit.Bit
	for column, cell := range a.cells.Values {
		if !slices.Contains(a.cells.Relation.Withheld.Columns, column) {
			each = append(each, q.equal(cell, b.cells.Values[column]))
		}
	}
	return q.gates.And(each...)
}

func (r *reader) readsBlanks(relations []*model.Relation) bool {
	return slices.ContainsFunc(r.blanks, func(b blank) bool { return slices.Contains(relations, b.row.cells.Relation) })
}

// A filling gives values to the cells of the blanks, and so makes a world that the reader thinks of.
type filling struct {
	world *world
	rows  []model.Fact // by blank
	// untrue says, by relation, in which ways the world can differ from the truth.
	untrue [][]circuit.Bit
}

// fill returns the filling with a row like each pattern. A wildcard becomes a new cell.
func (r *reader) fill(pattern func(blank) model.Fact) *filling {
	q := r.problem
	f := &filling{world: &world{rows: maps.Clone(r.visible.rows)}, untrue: make([][]circuit.Bit, len(q.rows))}
	for _, b := range r.blanks {
		filled := pattern(b)
		if filled.Equal(b.row.cells) {
			f.world.rows[b.row.ref] = q.gates.Or(r.visible.rows[b.row.ref], b.exists)
		} else {
			var ref model.Ref
			ref, filled = q.addRow(filled)
			f.world.rows[ref] = b.exists
		}
		f.rows = append(f.rows, filled)
	}
	for _, row := range q.allRows() {
		f.untrue[row.ref.Relation] = append(f.untrue[row.ref.Relation], q.gates.And(row.exists, ^f.world.rows[row.ref]))
	}
	return f
}

// consistent returns whether a filling's world satisfies the rules that read a blank.
func (r *reader) consistent(f *filling) circuit.Bit {
	var each []circuit.Bit
	for _, rule := range r.problem.prover.rules {
		if r.readsBlanks(rule.reads) {
			each = append(each, ^r.seesBroken(rule, f, func([]model.Value) bool { return true }))
		}
	}
	return r.problem.gates.And(each...)
}

// seesBroken returns whether a rule applies to the reader, and is false in a filling's world
// under one of the bindings that are wanted.
func (r *reader) seesBroken(rule *rule, f *filling, wanted func(binding []model.Value) bool) circuit.Bit {
	q, policy := r.problem, r.problem.prover.policy
	marks := policy.MarksOf(rule.constraint)
	inDoubt := encode.Stands(q.gates, policy.Lattice, marks, func(i int) circuit.Bit { return r.sees(marks[i].Level) })
	inTruth, holdsInTruth := r.inTruth[rule]
	if holdsInTruth {
		var untrue []circuit.Bit
		for _, relation := range rule.reads {
			untrue = append(untrue, f.untrue[relation.Number]...)
		}
		inDoubt = q.gates.And(inDoubt, q.gates.Or(untrue...))
	}
	if inDoubt == circuit.False {
		return circuit.False
	}
	var some []circuit.Bit
	for i, instance := range q.falseInstances(rule.ground, f.world) {
		if !wanted(instance.binding) {
			continue
		}
		some = append(some, instance.fails)
		if i < len(inTruth) {
			q.relateTotals(inTruth[i].totals, instance.totals)
		}
	}
	return q.gates.And(inDoubt, q.gates.Or(some...))
}

// followsPolicy returns whether each filled row is classified out of the reader's sight, in the
// filling's own world.
func (r *reader) followsPolicy(f *filling) circuit.Bit {
	q := r.problem
	var each []circuit.Bit
	for i, b := range r.blanks {
		reasons := []circuit.Bit{^b.exists}
		for _, s := range q.prover.classifiers(b.row.cells.Relation) {
			reasons = append(reasons, q.gates.And(^r.sees(s.declared.Level), q.evaluate(s.classifies, f.world, f.rows[i].Values)))
		}
		each = append(each, q.gates.Or(reasons...))
	}
	return q.gates.And(each...)
}
