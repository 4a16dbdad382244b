package ground

import (
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// Pin appends gates that are all true where a cell holds what it does at a point. Unlike a
// comparison with its Value, they are exact, and bring no new text into play. Nothing may
// have been built since the axioms that the point satisfies.
func (s *Symbolic) Pin(pins []circuit.Bit, cell model.Value, at circuit.Point) []circuit.Bit {
	state := s.terms.cells[cell]
	if state == nil {
		return pins
	}
	for _, input := range append([]truth{state.null, state.flag}, s.terms.texts.digits[cell]...) {
		if input != circuit.False {
			pins = append(pins, input^circuit.Const(!s.terms.holds(input, at)))
		}
	}
	if state.variable == circuit.One {
		return pins
	}
	value := at.Value(state.variable)
	whole := func(r arith.Rat) model.Number { return r.RoundDown(0) }
	return append(pins, s.ev.gates.Linear([]circuit.Addend{
		{If: circuit.True, Var: state.variable, Weight: whole(value.Denom())},
		{If: circuit.True, Weight: whole(value.Mul(value.Denom())).Neg()},
	}, model.OpEq))
}
