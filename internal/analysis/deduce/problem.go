package deduce

import (
	"errors"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// errUnconfirmed means that the solver and the circuit disagree, which is a bug.
var errUnconfirmed = errors.New("internal error: a filling was not confirmed when evaluated again; please report this")

// A problem is a solver for the circuit of a worker.
type problem struct {
	w        *worker
	solver   arith.Solver
	encoder  *encode.Encoder
	axioms   int         // how many of the worker's the solver has
	required circuit.Bit // the instances that must hold
}

// withProblem calls use with a solver whose solutions are the fillings of some groups, but for
// those that are known to have none. A search that passes its limit is named by its blanks.
func (w *worker) withProblem(groups []group, use func(*problem) error) error {
	c := w.d.checker
	solver, err := c.Solvers.OpenArith(w.d.ctx, c.Stats, c.Limits)
	if err != nil {
		return err
	}
	var holds []circuit.Bit
	for _, g := range groups {
		for _, place := range g.instances {
			if !g.unfillable {
				holds = append(holds, w.built[place].holds)
			}
		}
	}
	p := &problem{w: w, solver: solver, encoder: encode.NewArithmetic(solver, w.reader.Gates), required: w.reader.Gates.And(holds...)}
	p.encoder.Require(p.required)
	err = errors.Join(use(p), solver.Close())
	if passed, ok := errors.AsType[*limit.Error](err); ok && passed.Place == "" {
		passed.Place = fmt.Sprintf("the blanks %s at %s", w.d.showBlanks(w.blanks), w.d.db.Lattice.Text(w.at))
		return passed
	}
	return err
}

// lits returns the literals of some gates, and gives the solver the axioms that it lacks.
func (p *problem) lits(bits ...circuit.Bit) []mus.Lit {
	w := p.w
	w.axioms = append(w.axioms, w.reader.Symbolic.Axioms()...)
	for _, axiom := range w.axioms[p.axioms:] {
		p.encoder.Require(axiom)
	}
	p.axioms = len(w.axioms)
	lits := make([]mus.Lit, 0, len(bits))
	for _, b := range bits {
		if b != circuit.True {
			lits = append(lits, p.encoder.Lit(b))
		}
	}
	return lits
}

// fill looks for a filling in which some gates are true, and checks it on the circuit. The
// filling is valid until the problem is next used.
func (p *problem) fill(assume ...circuit.Bit) (filling circuit.Point, found bool, err error) {
	if slices.Contains(assume, circuit.False) {
		return filling, false, nil
	}
	solution, err := p.solver.Solve(p.w.d.ctx, p.lits(assume...))
	if err != nil || solution.Status != mus.Sat {
		return filling, false, err
	}
	filling = p.encoder.Point(p.solver, solution)
	gates := p.w.reader.Gates
	if !p.w.walker.Holds(gates, gates.And(p.required, gates.And(assume...)), filling) {
		return filling, false, errUnconfirmed
	}
	return filling, true, nil
}

// possible reports whether some gates are true in some filling.
func (p *problem) possible(assume ...circuit.Bit) (bool, error) {
	_, found, err := p.fill(assume...)
	return found, err
}

// withFillings marks the worker's groups that have no filling, and calls use with a problem
// of the others and one of its solutions.
func (w *worker) withFillings(use func(p *problem, first circuit.Point) error) error {
	filled := false
	attempt := func(p *problem) error {
		first, found, err := p.fill()
		if !found {
			return err
		}
		filled = true
		return use(p, first)
	}
	if err := w.withProblem(w.groups, attempt); err != nil || filled {
		return err
	}
	for i := range w.groups {
		err := w.withProblem(w.groups[i:i+1], func(p *problem) error {
			found, err := p.possible()
			w.groups[i].unfillable = !found
			return err
		})
		if err != nil {
			return err
		}
	}
	if err := w.withProblem(w.groups, attempt); err != nil || filled {
		return err
	}
	return errUnconfirmed
}
