package encode

import (
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// NewArithmetic returns an encoder of one circuit, which may hold linear gates, into one problem.
func NewArithmetic(to arith.Builder, c *circuit.Circuit) *Encoder {
	return &Encoder{to: to, c: c, numbers: to, vars: map[circuit.Var]arith.Var{}, inputs: map[int]mus.Lit{}}
}

// Var returns the problem's variable for one of the circuit's.
func (e *Encoder) Var(v circuit.Var) arith.Var {
	encoded, ok := e.vars[v]
	if !ok && v != circuit.One {
		encoded = e.numbers.NewVar(v.Sort())
		e.vars[v] = encoded
	}
	return encoded
}

func (e *Encoder) linear(g int) mus.Lit {
	addends := e.c.Sum(g)
	sum := make([]arith.Term, len(addends))
	for i, a := range addends {
		sum[i] = arith.Term{Weight: arith.FromNumber(a.Weight), Var: e.Var(a.Var)}
		if a.If != circuit.True {
			sum[i].If = e.Lit(a.If)
		}
	}
	return e.numbers.Compare(sum, e.c.Kind(g).Op())
}

// Point reads a solver's last solution as values for the circuit's inputs and variables.
// Those that the problem lacks are false and 0. The encoder must be from [NewArithmetic],
// and the point is valid until more is encoded or the solver is asked again.
func (e *Encoder) Point(solver arith.Solver, solution mus.Result) circuit.Point {
	return circuit.Point{
		Input: func(tag int) bool {
			lit, ok := e.inputs[tag]
			return ok && solution.Assignment.Holds(lit)
		},
		Value: func(v circuit.Var) arith.Rat {
			if encoded, ok := e.vars[v]; ok {
				return solver.Value(encoded)
			}
			return arith.Rat{}
		},
	}
}
