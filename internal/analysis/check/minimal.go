package check

import (
	"math"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A minimizer finds a set of inputs that makes a goal true, of which no proper subset does.
//
// Dropping one input at a time is enough only for a monotone goal. In a sum, 500 and -500
// can go together though neither can go alone. Finding such groups is the subset-sum
// problem, on which a SAT solver can take hours, and a check must not wait for that. So the
// search is bounded by steps, not by time, which also keeps its answer the same on every run.
type minimizer struct {
	sim   circuit.Simulator
	steps int // those that are left
}

const (
	// mostExhaustive is the largest number of inputs of which every subset is tried.
	mostExhaustive = 16
	// With more inputs, the search gets baseSteps, and enough to try each pair up to mostPairSteps.
	baseSteps     = 1 << 13
	mostPairSteps = 1 << 26
	// fewInputs have so few subsets that trying all costs less than finding which to try.
	fewInputs = 6
)

// minimize makes false as many inputs as it can, the earlier first, while the goal stays true.
// The simulator must have been started on that goal. It reports false if it ran out of steps:
// no single input that is left can then go, but several together might.
func (m *minimizer) minimize(gates *circuit.Circuit, goal circuit.Bit, inputs []circuit.Bit) (minimal bool) {
	m.sim.Shrink(inputs)
	kept := m.keptOf(inputs)
	m.steps = baseSteps + min(len(kept)*len(kept), mostPairSteps)
	for {
		candidates := kept
		if len(kept) > fewInputs {
			candidates = dispensable(gates, goal, kept)
		}
		if len(candidates) <= mostExhaustive {
			m.steps = math.MaxInt
		}
		if !m.dropGroups(candidates) {
			return m.steps > 0
		}
		m.sim.Shrink(kept)
		kept = m.keptOf(kept)
	}
}

func (m *minimizer) keptOf(inputs []circuit.Bit) []circuit.Bit {
	return slices.DeleteFunc(inputs, func(input circuit.Bit) bool { return !m.sim.Value(input) })
}

// dropGroups looks for groups of inputs that can go together, and reports whether it dropped any.
// It works from both ends: keep none, keep one, drop two, keep two, drop three, and so on.
func (m *minimizer) dropGroups(inputs []circuit.Bit) bool {
	for size := 0; 2*size <= len(inputs) && len(inputs) > 1 && m.steps > 0; size++ {
		dropped := false
		for first := 0; size > 1 && first < len(inputs); first++ {
			if m.sim.Value(inputs[first]) {
				dropped = m.flipWith(inputs[first:], size, false) || dropped
			}
		}
		if dropped {
			return true
		}
		m.setAll(inputs, false)
		if m.flipAny(inputs, size, true) {
			return true
		}
		m.setAll(inputs, true)
	}
	return false
}

func (m *minimizer) setAll(inputs []circuit.Bit, value bool) {
	for _, input := range inputs {
		m.sim.Set(input, value)
	}
}

// flipAny changes exactly count of the inputs to a value, so that the goal is true. If it
// finds no way, it changes none.
func (m *minimizer) flipAny(inputs []circuit.Bit, count int, value bool) bool {
	if count == 0 {
		return m.sim.Holds()
	}
	for i := 0; i+count <= len(inputs) && m.steps > 0; i++ {
		if m.sim.Value(inputs[i]) != value && m.flipWith(inputs[i:], count, value) {
			return true
		}
	}
	return false
}

// flipWith is flipAny, where the first input must be among those that change.
func (m *minimizer) flipWith(inputs []circuit.Bit, count int, value bool) bool {
	m.steps--
	m.sim.Set(inputs[0], value)
	if m.flipAny(inputs[1:], count-1, value) {
		return true
	}
	m.sim.Set(inputs[0], !value)
	return false
}

// dispensable returns those of the kept inputs that some subset might do without; all other
// inputs are false. It takes one pass, and returns none for a count, or for a sum whose
// amounts have one sign.
func dispensable(gates *circuit.Circuit, goal circuit.Bit, kept []circuit.Bit) []circuit.Bit {
	r := relaxation{from: gates, to: circuit.New(), bits: map[circuit.Bit]circuit.Bit{}}
	for _, input := range kept {
		r.bits[input] = r.to.Input(0)
	}
	reachable := r.reachable(goal)
	var sim circuit.Simulator
	sim.Start(r.to, []circuit.Bit{reachable})
	return slices.DeleteFunc(slices.Clone(kept), func(input circuit.Bit) bool {
		sim.Set(r.bits[input], false)
		defer sim.Set(r.bits[input], true)
		return !sim.Holds()
	})
}

// A relaxation is a monotone copy of a circuit, as in three-valued simulation: each true input
// of the copy may be either true or false in the original.
type relaxation struct {
	from, to *circuit.Circuit
	bits     map[circuit.Bit]circuit.Bit
}

// reachable returns a bit of the copy that is true whenever some subset of the true inputs
// makes b true.
func (r *relaxation) reachable(b circuit.Bit) circuit.Bit {
	if _, ok := r.bits[b]; !ok {
		r.bits[b] = r.relax(b)
	}
	return r.bits[b]
}

func (r *relaxation) relax(b circuit.Bit) circuit.Bit {
	gate, sign := b.Gate(), circuit.Const(b.Negated())
	kind := r.from.Kind(gate)
	if kind == circuit.Zero || kind == circuit.Input { // any input can be false, and only a kept one true
		return sign
	}
	// Each argument takes the value that favours b.
	var args []circuit.Bit
	for _, arg := range r.from.Args(gate) {
		args = append(args, r.reachable(arg^sign)^sign)
	}
	if kind == circuit.And {
		return r.to.And(args...) ^ sign
	}
	bound, weights := r.from.Threshold(gate)
	terms := []circuit.Term{{Bit: circuit.True, Weight: bound.Neg()}}
	for i, arg := range args {
		terms = append(terms, circuit.Term{Bit: arg, Weight: weights[i]})
	}
	if kind == circuit.Above {
		return r.to.Compare(terms, model.OpGt) ^ sign
	}
	return r.to.Compare(terms, model.OpGe) ^ sign
}
