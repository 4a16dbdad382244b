package restore

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/mus"
)

// The steps that one search may take before it leaves the question to a solver.
const (
	baseSteps     = 2000
	stepsPerInput = 20
)

// A worldSearch looks for values of the inputs that make every output true, with the
// assumed inputs true. It starts from its last answer, and branches on a false output:
// any answer must differ in some input that could turn that output true.
type worldSearch struct {
	inputs  []circuit.Bit   // by selector
	uses    [][]circuit.Use // of each output
	assumed []bool          // by selector; the oracle changes it

	world   circuit.Simulator
	wasTrue []bool    // each input, before it was assumed
	decided []bool    // inputs that the search under way may no longer change
	trail   []int     // the same, in order
	core    []mus.Lit // the assumptions that stood in its way
	hints   []int     // for each output, where among its uses to look first
	steps   int       // left to take
}

func (s *worldSearch) start(gates *circuit.Circuit, inputs, outputs []circuit.Bit, uses [][]circuit.Use, assumed []bool) {
	s.inputs, s.uses, s.assumed = inputs, uses, assumed
	s.wasTrue, s.decided, s.hints = lists.Zeroed(s.wasTrue, len(inputs)), lists.Zeroed(s.decided, len(inputs)), lists.Zeroed(s.hints, len(outputs))
	s.world.Start(gates, outputs)
}

func (s *worldSearch) assume(selector mus.Lit) {
	s.wasTrue[selector] = s.world.Value(s.inputs[selector])
	s.world.Set(s.inputs[selector], true)
}

// retract undoes an assumption that left the world broken, so that the next search
// starts from an answer.
func (s *worldSearch) retract(selector mus.Lit) {
	if !s.world.Holds() {
		s.world.Set(s.inputs[selector], s.wasTrue[selector])
	}
}

// run reports Sat and leaves the world at an answer, or Unsat with a core, or Unknown
// when it runs out of steps.
func (s *worldSearch) run() (mus.Status, []mus.Lit) {
	s.steps, s.core = baseSteps+stepsPerInput*len(s.inputs), s.core[:0]
	found := s.branch()
	s.undecide(0)
	switch {
	case found:
		return mus.Sat, nil
	case s.steps < 0:
		return mus.Unknown, nil
	}
	slices.Sort(s.core)
	return mus.Unsat, append([]mus.Lit{}, slices.Compact(s.core)...)
}

// branch reports whether it reached an answer. If not, it leaves the world as it was.
func (s *worldSearch) branch() bool {
	const mostCompared = 16
	failing := s.world.Failing()
	if len(failing) == 0 {
		return true
	}
	output := slices.MinFunc(failing[:min(len(failing), mostCompared)], func(a, b int32) int { return len(s.uses[a]) - len(s.uses[b]) })
	uses, first, depth := s.uses[output], s.hints[output], len(s.trail)
	for n := range uses {
		s.steps--
		if s.steps < 0 {
			break
		}
		i := (first + n) % len(uses)
		tag, input := uses[i].Tag, s.inputs[uses[i].Tag]
		value := s.world.Value(input)
		if s.decided[tag] || !mayHelp(uses[i].Sign, value) {
			continue
		}
		if s.assumed[tag] {
			s.core = append(s.core, mus.Lit(tag))
			continue
		}
		s.hints[output], s.decided[tag], s.trail = i, true, append(s.trail, tag)
		s.world.Set(input, !value)
		if s.branch() {
			return true
		}
		s.world.Set(input, value) // it stays decided: the later branches do without this change
	}
	s.undecide(depth)
	return false
}

// mayHelp reports whether changing an input from its value could turn an output true.
func mayHelp(sign circuit.Sign, value bool) bool {
	if value {
		return sign&circuit.Negative != 0
	}
	return sign&circuit.Positive != 0
}

// undecide frees all but the first n inputs of the trail.
func (s *worldSearch) undecide(n int) {
	for _, tag := range s.trail[n:] {
		s.decided[tag] = false
	}
	s.trail = s.trail[:n]
}
