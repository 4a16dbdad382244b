package prove

import (
	"errors"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// A refiner tests a claim on one database, by looking for a filling that refutes it. It turns
// that filling into one whose values are worked out from the cells of the database, and
// requires all claims to stand against it, which rules out many databases at once. This is
// counterexample-guided quantifier instantiation (Reynolds, King and Kuncak, 2017).
type refiner struct {
	problem *problem
	search  *leakSearch
	solver  *solver       // it holds no requirement; nil until needed
	refutes []circuit.Bit // by claim: the free filling is possible, and refutes it
	// preferences make the free filling a general one: its cells keep their true values, or else
	// take a text that the database does not hold.
	preferences []circuit.Bit
	kept        map[model.Value]circuit.Bit // by free cell
}

func newRefiner(s *leakSearch) *refiner {
	q := s.problem
	r := &refiner{problem: q, search: s, kept: map[model.Value]circuit.Bit{}}
	for _, c := range s.claims {
		r.refutes = append(r.refutes, q.refutes(s.free, c, s.consistent, s.possible))
	}
	var unlike []circuit.Bit
	for i, b := range s.reader.blanks {
		for _, column := range b.withheld() {
			cell := s.free.rows[i].Values[column]
			r.kept[cell] = q.equal(cell, b.row.cells.Values[column])
			r.preferences = append(r.preferences, r.kept[cell])
			if q.isFreeText(cell) {
				unlike = append(unlike, q.equal(cell, q.reserveText(len(unlike))))
			}
		}
	}
	r.preferences = append(r.preferences, unlike...)
	return r
}

func (q *problem) isFreeText(cell model.Value) bool {
	return q.unknowns.Column(cell).Type == model.Type{Base: model.BaseString}
}

// reserveText returns the nth of some texts that no cell of the database may hold. No answer is
// lost by that, since any other text that the policy does not name would do as well.
func (q *problem) reserveText(n int) model.Value {
	values, name := q.prover.policy.Values, "~other"+strconv.Itoa(n)
	for slices.Contains(q.prover.texts, values.Intern(name)) {
		name += "~"
	}
	text := values.Intern(name)
	for _, cell := range q.allCells() {
		if q.isFreeText(cell) {
			q.require(^q.equal(cell, text))
		}
	}
	return text
}

func (q *problem) allCells() (cells []model.Value) {
	for _, r := range q.allRows() {
		cells = append(cells, r.cells.Values...)
	}
	return cells
}

// refine reports whether a filling refutes the claim that a solution has chosen.
func (r *refiner) refine(solution circuit.Point) (bool, error) {
	q := r.problem
	chosen := slices.IndexFunc(r.search.claims, func(c claim) bool { return q.holdsAt(c.chosen, solution) })
	if chosen < 0 {
		return false, nil // a rule is broken that reads no blank
	}
	refutes := r.refutes[chosen]
	assume := []circuit.Bit{refutes}
	for _, input := range q.inputs {
		assume = append(assume, input^circuit.Const(!q.holdsAt(input, solution)))
	}
	for _, cell := range q.allCells() {
		assume = q.symbolic.Pin(assume, cell, solution)
	}
	filled, found, err := r.closestFilling(assume)
	if !found {
		return false, err
	}
	r.generalize(refutes, filled)
	return true, q.err
}

// closestFilling makes some gates true, with the preferences that can be granted in turn.
func (r *refiner) closestFilling(assume []circuit.Bit) (filled circuit.Point, found bool, err error) {
	if r.solver == nil {
		r.solver, err = r.problem.newSolver()
		if err != nil {
			return filled, false, err
		}
	}
	o, err := r.solver.assuming(assume...)
	if err != nil {
		return filled, false, err
	}
	refused, err := mus.MinimalCorrection(r.problem.prover.ctx, o, r.solver.lits(r.preferences))
	if errors.Is(err, mus.ErrUnsatisfiable) {
		return filled, false, nil
	}
	if err != nil {
		return filled, false, err
	}
	granted := slices.DeleteFunc(slices.Clone(r.preferences), func(preference circuit.Bit) bool { return slices.Contains(refused, r.solver.encoder.Lit(preference)) })
	return r.solver.solve(append(assume, granted...)...)
}

// generalize requires the claims to stand against a filling that is the free one at a point, and
// in other databases is worked out from their cells in the same way.
func (r *refiner) generalize(refutes circuit.Bit, at circuit.Point) {
	q, free := r.problem, r.search.free
	numbers := newProjection(q, at)
	var wellTyped []circuit.Bit
	patterns := map[*row]model.Fact{}
	for i, b := range r.search.reader.blanks {
		pattern := slices.Clone(b.row.cells.Values)
		for _, column := range b.withheld() {
			cell, truth := free.rows[i].Values[column], pattern[column]
			value, _ := q.symbolic.Value(cell, at)
			switch base := q.unknowns.Column(cell).Type.Base; {
			case q.holdsAt(r.kept[cell], at):
				numbers.keep(cell, truth)
			case base != model.BaseString && base != model.BaseBool && !q.holdsAt(q.equal(cell, model.Null), at):
				pattern[column] = model.Wildcard
				numbers.move(cell)
			case q.symbolic.IsFresh(cell, at):
				pattern[column] = q.sourceOf(value, at)
				wellTyped = append(wellTyped, ^q.equal(pattern[column], model.Null))
			default:
				pattern[column] = value
			}
		}
		patterns[b.row] = model.Fact{Relation: b.row.cells.Relation, Values: pattern}
	}
	f := r.search.reader.fill(func(b blank) model.Fact { return patterns[b.row] })
	twins := map[model.Value]model.Value{}
	for i, row := range free.rows {
		for column, cell := range row.Values {
			twins[cell] = f.rows[i].Values[column]
		}
	}
	numbers.define(refutes, twins)
	r.search.standAgainst(f, q.gates.And(wellTyped...))
}

// sourceOf returns a cell of the database that holds a fresh text at a point, or else the text.
func (q *problem) sourceOf(text model.Value, at circuit.Point) model.Value {
	for _, r := range q.allRows() {
		for _, cell := range r.cells.Values {
			if value, _ := q.symbolic.Value(cell, at); value == text && q.holdsAt(r.exists, at) {
				return cell
			}
		}
	}
	return text
}
