package circuit_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

const inputs = 5

// A wire is a bit, and what it should be for each set of true inputs.
type wire struct {
	bit   circuit.Bit
	table [1 << inputs]bool
}

func randomCircuit(t *rapid.T) (*circuit.Circuit, []wire) {
	c, wires := circuit.New(), make([]wire, 1+inputs)
	for i := range inputs {
		wires[1+i].bit = c.Input(i)
		for set := range wires[1+i].table {
			wires[1+i].table[set] = set>>i&1 == 1
		}
	}
	for range rapid.IntRange(1, 8).Draw(t, "gates") {
		var bits []circuit.Bit
		var terms []circuit.Term
		var trues, sums [1 << inputs]int64
		for range rapid.IntRange(0, 4).Draw(t, "arguments") {
			arg, negate, weight := rapid.SampledFrom(wires).Draw(t, "argument"), rapid.Bool().Draw(t, "not"), rapid.Int64Range(-3, 3).Draw(t, "weight")
			arg.bit ^= circuit.Const(negate)
			bits, terms = append(bits, arg.bit), append(terms, circuit.Term{Bit: arg.bit, Weight: model.Int(weight)})
			for set, value := range arg.table {
				if value != negate {
					trues[set]++
					sums[set] += weight
				}
			}
		}
		op := rapid.SampledFrom([]model.Op{model.OpAnd, model.OpOr, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe}).Draw(t, "op")
		var w wire
		for set, sum := range sums {
			w.table[set] = map[model.Op]bool{
				model.OpAnd: trues[set] == int64(len(bits)), model.OpOr: trues[set] > 0,
				model.OpEq: sum == 0, model.OpNe: sum != 0, model.OpLt: sum < 0, model.OpLe: sum <= 0, model.OpGt: sum > 0, model.OpGe: sum >= 0,
			}[op]
		}
		switch op {
		case model.OpAnd:
			w.bit = c.And(bits...)
		case model.OpOr:
			w.bit = c.Or(bits...)
		default:
			w.bit = c.Compare(terms, op)
		}
		wires = append(wires, w)
	}
	return c, wires
}

func tabulate(c *circuit.Circuit) []circuit.Bit {
	return c.Evaluate(nil, func(tag int) (mask circuit.Bit) {
		for set := range 1 << inputs {
			mask |= circuit.Bit(set>>tag&1) << set
		}
		return mask
	})
}

func TestEveryWayOfEvaluatingAgrees(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, wires := randomCircuit(t)
		var outputs []circuit.Bit
		for _, w := range wires {
			outputs = append(outputs, w.bit)
		}
		var sim circuit.Simulator
		var walker circuit.Walker
		sim.Start(c, outputs)
		other, copies := circuit.New(), slices.Clone(outputs)
		walker.Copy(other, c, copies, other.Input)
		values, copied := tabulate(c), tabulate(other)
		for set := range 1 << inputs {
			for i := range inputs {
				sim.Set(wires[1+i].bit, set>>i&1 == 1)
			}
			for i, w := range wires {
				got := []bool{sim.Value(w.bit), !slices.Contains(sim.Failing(), int32(i)), w.bit.In(values)>>set&1 == 1, copies[i].In(copied)>>set&1 == 1}
				if slices.Contains(got, !w.table[set]) {
					t.Fatalf("wire %d on inputs %05b: got %v, want %t", i, set, got, w.table[set])
				}
			}
		}
	})
}

func TestSignsAllowEveryMove(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c, wires := randomCircuit(t)
		var walker circuit.Walker
		for _, w := range wires {
			var signs [inputs]circuit.Sign
			for _, use := range walker.Uses(nil, c, w.bit) {
				signs[use.Tag] = use.Sign
			}
			for set, without := range w.table {
				for i, sign := range signs {
					if with := w.table[set|1<<i]; with && !without && sign&circuit.Positive == 0 || !with && without && sign&circuit.Negative == 0 {
						t.Fatalf("input %d moves the output against its sign %d", i, sign)
					}
				}
			}
		}
	})
}
