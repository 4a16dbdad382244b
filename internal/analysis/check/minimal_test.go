package check

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// minimized returns the inputs that are kept for a goal, which all of them make true.
func minimized(gates *circuit.Circuit, goal circuit.Bit, inputs []circuit.Bit) (kept []circuit.Bit, minimal bool) {
	var m minimizer
	m.sim.Start(gates, []circuit.Bit{goal})
	minimal = m.minimize(gates, goal, slices.Clone(inputs))
	return m.keptOf(slices.Clone(inputs)), minimal
}

// sumIs compares the sum of the amounts whose bits are true with a total.
func sumIs(gates *circuit.Circuit, bits []circuit.Bit, amounts []int, op model.Op, total int) circuit.Bit {
	terms := []circuit.Term{{Bit: circuit.True, Weight: model.Int(int64(-total))}}
	for i, amount := range amounts {
		terms = append(terms, circuit.Term{Bit: bits[i], Weight: model.Int(int64(amount))})
	}
	return gates.Compare(terms, op)
}

func newInputs(gates *circuit.Circuit, n int) []circuit.Bit {
	inputs := make([]circuit.Bit, n)
	for i := range inputs {
		inputs[i] = gates.Input(i)
	}
	return inputs
}

func TestNoSubsetOfTheKeptInputsWillDo(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		gates := circuit.New()
		inputs := newInputs(gates, rapid.IntRange(1, 11).Draw(t, "inputs"))
		bits := slices.Clone(inputs)
		for range rapid.IntRange(0, 3).Draw(t, "gates") {
			a, b := rapid.SampledFrom(bits).Draw(t, "a"), rapid.SampledFrom(bits).Draw(t, "b")
			bits = append(bits, gates.Or(gates.And(a, b), gates.And(^a, ^b)))
		}
		var sums []circuit.Bit
		for range rapid.IntRange(1, 2).Draw(t, "sums") {
			amounts := rapid.SliceOfN(rapid.IntRange(-900, 900), len(bits), len(bits)).Draw(t, "amounts")
			total := 0
			for _, amount := range amounts {
				total += amount
			}
			sums = append(sums, sumIs(gates, bits, amounts, rapid.SampledFrom([]model.Op{model.OpEq, model.OpEq, model.OpLe}).Draw(t, "op"), total))
		}
		goal := gates.And(sums...)
		kept, minimal := minimized(gates, goal, inputs)
		if !minimal {
			t.Fatal("it ran out of steps")
		}
		var sim circuit.Simulator
		sim.Start(gates, []circuit.Bit{goal})
		for subset := range 1 << len(kept) {
			for _, input := range inputs {
				i := slices.Index(kept, input)
				sim.Set(input, i >= 0 && subset>>i&1 == 1)
			}
			if whole := subset == 1<<len(kept)-1; sim.Holds() != whole {
				t.Fatalf("of the %d inputs kept, the subset %b makes the goal %v", len(kept), subset, sim.Holds())
			}
		}
	})
}

func TestLargeSumsAreMinimizedOrSaidNotToBe(t *testing.T) {
	var payments, reversed, doubling []int
	for i := range 5000 {
		payments = append(payments, 1+i%97)
	}
	for i := range 1000 {
		reversed = append(reversed, 1_000_000*(i+1))
	}
	for i := range 1000 {
		reversed = append(reversed, -reversed[i])
	}
	for i, amount := 0, 1; i < 40; i, amount = i+1, -2*amount { // no two subsets have one sum
		doubling = append(doubling, amount)
	}
	for name, c := range map[string]struct {
		amounts []int
		kept    int
		minimal bool
	}{
		"one sign":       {payments, 5000, true},
		"reversals":      {append(reversed, payments[:50]...), 50, true},
		"sixteen mixed":  {doubling[:16], 16, true},
		"too many mixed": {doubling, 40, false},
	} {
		gates, total := circuit.New(), 0
		for _, amount := range c.amounts {
			total += amount
		}
		inputs := newInputs(gates, len(c.amounts))
		kept, minimal := minimized(gates, sumIs(gates, inputs, c.amounts, model.OpEq, total), inputs)
		if len(kept) != c.kept || minimal != c.minimal {
			t.Errorf("%s: kept %d, minimal %v; want %d, %v", name, len(kept), minimal, c.kept, c.minimal)
		}
	}
}
