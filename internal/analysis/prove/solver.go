package prove

import (
	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A solver decides gates of a problem, under the problem's axioms.
type solver struct {
	problem *problem
	backend arith.Solver
	encoder *encode.Encoder
	axioms  int // how many of the problem's it has
}

func (q *problem) newSolver() (*solver, error) {
	opts := q.prover.opts
	backend, err := opts.Solvers.OpenArith(q.prover.ctx, opts.Stats, opts.Limits)
	if err != nil {
		return nil, err
	}
	s := &solver{problem: q, backend: backend, encoder: encode.NewArithmetic(&sharingBuilder{Builder: backend, gates: map[string]mus.Lit{}}, q.gates)}
	q.solvers = append(q.solvers, s)
	return s, nil
}

func (s *solver) lits(bits []circuit.Bit) []mus.Lit { return lists.Map(bits, s.encoder.Lit) }

func (s *solver) addClause(clause []circuit.Bit) { s.backend.AddClause(s.lits(clause)...) }

// assuming returns the solver with some gates held true. It knows the gates built so far.
func (s *solver) assuming(bits ...circuit.Bit) (*solve.Assuming, error) {
	q := s.problem
	if q.err != nil {
		return nil, q.err
	}
	defer q.prover.opts.Stats.Time(stats.Encode)()
	q.axioms = append(q.axioms, q.symbolic.Axioms()...)
	for ; s.axioms < len(q.axioms); s.axioms++ {
		s.encoder.Require(q.axioms[s.axioms])
	}
	return &solve.Assuming{Oracle: s.backend, Always: s.lits(bits)}, nil
}

// solve looks for a point at which some gates are true. It stays valid after later calls.
func (s *solver) solve(assume ...circuit.Bit) (circuit.Point, bool, error) {
	o, err := s.assuming(assume...)
	if err != nil {
		return circuit.Point{}, false, err
	}
	r, err := o.Solve(s.problem.prover.ctx, nil)
	if err != nil || r.Status != mus.Sat {
		return circuit.Point{}, false, err
	}
	return copyPoint(s.problem.gates, s.encoder.Point(s.backend, r)), true, nil
}

// possible is solve with no need of the point.
func (s *solver) possible(assume ...circuit.Bit) (bool, error) {
	o, err := s.assuming(assume...)
	if err != nil {
		return false, err
	}
	r, err := o.Refute(s.problem.prover.ctx, nil)
	return r.Status == mus.Sat, err
}

// copyPoint reads the inputs and the variables of a circuit out of a solver.
func copyPoint(gates *circuit.Circuit, from circuit.Point) circuit.Point {
	inputs, values := map[int]bool{}, map[circuit.Var]arith.Rat{}
	for g := range gates.Len() {
		if gates.Kind(g) == circuit.Input && from.Input(gates.Tag(g)) {
			inputs[gates.Tag(g)] = true
		}
		if !gates.Kind(g).IsLinear() {
			continue
		}
		for _, a := range gates.Sum(g) {
			if _, read := values[a.Var]; !read && a.Var != circuit.One {
				values[a.Var] = from.Value(a.Var)
			}
		}
	}
	return circuit.Point{Input: func(tag int) bool { return inputs[tag] }, Value: func(v circuit.Var) arith.Rat { return values[v] }}
}
