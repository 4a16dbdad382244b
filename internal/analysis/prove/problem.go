package prove

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A problem is an unknown database of a bounded size, and what is required of it. The first
// failure to build a gate is kept, and returned by the next search.
type problem struct {
	prover   *Prover
	gates    *circuit.Circuit
	unknowns *ground.Unknowns
	symbolic *ground.Symbolic
	walker   circuit.Walker

	rows    [][]*row // by relation
	truth   *world   // of the rows that exist
	current *world   // the one that symbolic reads
	inputs  []circuit.Bit
	numbers int           // how many variables newInteger has made
	axioms  []circuit.Bit // of symbolic, so far
	solvers []*solver     // the first holds what is required

	// cases, if any, are gates of which the requirements make one true. A solver rules them out
	// faster one by one.
	cases []circuit.Bit
	// refine, if not nil, looks at each solution. If that is not a true one, it adds a
	// requirement that rules it out, and returns true.
	refine func(solution circuit.Point) (bool, error)
	err    error
}

// A row is an unknown row of the database.
type row struct {
	ref    model.Ref
	cells  model.Fact
	exists circuit.Bit
	chosen model.Fact // with the values that are shown, once they are settled
}

// A world says which of the unknown rows are true.
type world struct{ rows map[model.Ref]circuit.Bit }

func newWorld() *world { return &world{rows: map[model.Ref]circuit.Bit{}} }

// withProblem calls use on an unknown database with so many rows in each relation.
func (p *Prover) withProblem(sizes []int, use func(*problem) error) (err error) {
	q := &problem{prover: p, gates: circuit.New(), unknowns: ground.NewUnknowns(p.policy.Schema), truth: newWorld()}
	defer func() {
		for _, s := range q.solvers {
			err = errors.Join(err, s.backend.Close())
		}
	}()
	if _, err := q.newSolver(); err != nil {
		return err
	}
	for _, relation := range p.policy.Relations {
		q.addRows(relation, sizes[relation.Number])
	}
	q.symbolic = p.grounder.Symbolic(p.ctx, q.gates, q.unknowns, func(t *model.Table, row model.Row) circuit.Bit {
		return q.current.rows[t.Ref(row)]
	})
	return use(q)
}

// uniform returns the sizes that give each relation the same bound.
func (p *Prover) uniform(bound int) []int {
	return slices.Repeat([]int{bound}, len(p.policy.Relations))
}

// addRows adds the rows of a relation. Their order means nothing, so those that exist come first.
func (q *problem) addRows(relation *model.Relation, count int) {
	var rows []*row
	for i := range count {
		r := &row{exists: q.newInput()}
		r.ref, r.cells = q.addRow(model.Fact{Relation: relation, Values: slices.Repeat([]model.Value{model.Wildcard}, len(relation.Columns))})
		q.truth.rows[r.ref], rows = r.exists, append(rows, r)
		if i > 0 {
			q.require(q.implies(r.exists, rows[i-1].exists))
		}
	}
	q.rows = append(q.rows, rows)
}

// addRow adds a row that is in no world yet, with a new cell for each wildcard of a pattern.
func (q *problem) addRow(pattern model.Fact) (model.Ref, model.Fact) {
	ref := q.unknowns.Add(pattern)
	return ref, q.unknowns.TableOf(ref).Fact(ref.Row)
}

func (q *problem) allRows() []*row { return slices.Concat(q.rows...) }

func (q *problem) newInput() circuit.Bit {
	q.inputs = append(q.inputs, q.gates.Input(len(q.inputs)+1)) // the inputs of a label have the tag 0
	return q.inputs[len(q.inputs)-1]
}

// newInteger returns a variable that is no cell.
func (q *problem) newInteger() circuit.Var {
	const firstTag = 1 << 29 // above those of the cells and terms that the limits allow
	q.numbers++
	return circuit.NewVar(arith.Integer, firstTag+q.numbers)
}

func (q *problem) implies(a, b circuit.Bit) circuit.Bit { return q.gates.Or(^a, b) }

func (q *problem) equal(a, b model.Value) circuit.Bit { return q.symbolic.Compare(model.OpEq, a, b) }

func (q *problem) holdsAt(b circuit.Bit, at circuit.Point) bool {
	return q.walker.Holds(q.gates, b, at)
}

func (q *problem) require(b circuit.Bit) { q.solvers[0].encoder.Require(b) }

func (q *problem) enter(w *world) {
	if q.current != w {
		q.current = w
		q.symbolic.Forget()
	}
}

// A falseInstance is a binding under which a formula is false where a gate is true.
type falseInstance struct {
	binding []model.Value
	fails   circuit.Bit
	totals  []total // that were built for it
}

// falseInstances lists the ways in which a formula can be false in a world.
func (q *problem) falseInstances(formula *ground.Rule, w *world) (found []falseInstance) {
	if q.err != nil {
		return nil
	}
	defer q.prover.opts.Stats.Time(stats.Ground)()
	q.enter(w)
	built := q.gates.Len()
	q.err = q.symbolic.All(formula, func(i ground.Instance, fails circuit.Bit) bool {
		found, built = append(found, falseInstance{slices.Clone(i.Binding), fails, q.totalsFrom(built)}), q.gates.Len()
		return true
	})
	q.prover.opts.Stats.Count(stats.Instances, len(found))
	return found
}

// holds returns whether a rule holds in a world.
func (q *problem) holds(r *rule, w *world) circuit.Bit {
	return q.noneFails(q.falseInstances(r.ground, w))
}

func (q *problem) noneFails(instances []falseInstance) circuit.Bit {
	return q.gates.And(lists.Map(instances, func(i falseInstance) circuit.Bit { return ^i.fails })...)
}

func (q *problem) allHold(rules []*rule, w *world) circuit.Bit {
	return q.gates.And(lists.Map(rules, func(r *rule) circuit.Bit { return q.holds(r, w) })...)
}

// usesFirstRows reports whether the cells of a binding come from the first rows of each relation,
// in order. Any binding does, once the rows are put in another order.
func (q *problem) usesFirstRows(binding []model.Value) bool {
	used := make([]model.Row, len(q.rows))
	for _, v := range binding {
		if !q.unknowns.IsCell(v) {
			continue
		}
		cell := q.unknowns.Cell(v)
		if cell.Row > used[cell.Relation] {
			return false
		}
		used[cell.Relation] = max(used[cell.Relation], cell.Row+1)
	}
	return true
}

// evaluate returns the truth of a formula in a world, with its variables bound.
func (q *problem) evaluate(formula *ground.Rule, w *world, binding ...[]model.Value) circuit.Bit {
	if q.err != nil {
		return circuit.False
	}
	q.enter(w)
	holds, err := q.symbolic.Build(ground.Instance{Rule: formula, Binding: slices.Concat(binding...)})
	q.err = err
	return holds
}

// addTransitivity hands the solver what follows from the equalities built so far.
func (q *problem) addTransitivity() {
	if q.err != nil {
		return
	}
	defer q.prover.opts.Stats.Time(stats.Encode)()
	wires := q.gates.Size()
	for clause := range q.symbolic.Transitivity {
		q.solvers[0].addClause(clause)
		wires += len(clause)
		if !q.prover.grounder.Fits(wires) {
			q.err = q.prover.opts.Limits.Exceeded(limit.Findings, "")
			break
		}
	}
	q.err = cmp.Or(q.err, q.prover.ctx.Err())
}

// find looks for a database that meets the requirements, and makes some gates true.
func (q *problem) find(assume ...circuit.Bit) (solution circuit.Point, found bool, err error) {
	limits := q.prover.opts.Limits
	for range limits.Of(limit.Fillings) {
		solution, found, err = q.solvers[0].solve(assume...)
		if !found || q.refine == nil {
			return solution, found, err
		}
		refined, err := q.refine(solution)
		if !refined || err != nil {
			return solution, err == nil, err
		}
	}
	return solution, false, fmt.Errorf("the search for what blanks give away did not end: %w", limits.Exceeded(limit.Fillings, ""))
}
