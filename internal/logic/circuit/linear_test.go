package circuit_test

import (
	"slices"
	"testing"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

func TestALinearGateAndItsCopyCompareTheirSum(t *testing.T) {
	x, y := circuit.NewVar(arith.Integer, 0), circuit.NewVar(arith.Rational, 7)
	for _, op := range []model.Op{model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe} {
		// 2x - 3, less x again where the input is true. y cancels.
		c, other := circuit.New(), circuit.New()
		gate := c.Linear([]circuit.Addend{
			{If: circuit.True, Var: y, Weight: model.Int(5)}, {If: circuit.True, Var: x, Weight: model.Int(2)},
			{If: c.Input(4), Var: x, Weight: model.Int(-1)}, {If: circuit.True, Weight: model.Int(-3)},
			{If: circuit.True, Var: y, Weight: model.Int(-5)}, {If: circuit.False, Var: y, Weight: model.Int(1)},
		}, op)
		var w circuit.Walker
		if got := w.Vars(nil, c, gate); !slices.Equal(got, []circuit.Var{x}) {
			t.Errorf("got the variables %v", got)
		}
		if got := w.Uses(nil, c, gate); !slices.Equal(got, []circuit.Use{{Tag: 4, Sign: circuit.Both}}) {
			t.Errorf("got the inputs %v", got)
		}
		copied := []circuit.Bit{gate}
		w.Copy(other, c, copied, func(int) circuit.Bit { return circuit.True })
		for value := range 5 {
			at := circuit.Point{Input: func(int) bool { return false }, Value: func(circuit.Var) arith.Rat { return arith.Int(int64(value)) }}
			if w.Holds(c, gate, at) != op.Accepts(2*value-3) || w.Holds(other, copied[0], at) != op.Accepts(value-3) {
				t.Errorf("%s is wrong at %d", op.Symbol(), value)
			}
		}
	}
}
