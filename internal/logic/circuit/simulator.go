package circuit

import (
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A Simulator holds the value of every gate under one assignment, and follows a
// change of one input at the cost of the gates that it reaches. It keeps track of
// which of some outputs are false. The circuit must have no linear gate.
type Simulator struct {
	c      *Circuit
	values []bool
	counts []int32        // of an And, its false arguments; of a threshold, its place in excess
	excess []model.Number // a threshold's sum less its bound
	starts []int32        // each gate's first wire
	wires  []wire

	failing []int32 // the false outputs
	places  []int32 // each output's place in failing
}

// A wire leads from a gate to argument arg of gate to. If to is negative, it leads to
// output number ^to instead.
type wire struct {
	to, arg int32
	negated bool
}

// Start readies s for a circuit, with every input true. It reuses its memory.
func (s *Simulator) Start(c *Circuit, outputs []Bit) { s.StartWith(c, outputs, true) }

// StartWith is Start with every input at some value.
func (s *Simulator) StartWith(c *Circuit, outputs []Bit, inputs bool) {
	s.c = c
	s.connect(outputs)
	s.values, s.counts, s.excess = lists.Zeroed(s.values, c.Len()), lists.Zeroed(s.counts, c.Len()), s.excess[:0]
	for g := 1; g < c.Len(); g++ {
		s.values[g] = s.initialValue(g, inputs)
	}
	s.failing, s.places = s.failing[:0], lists.Zeroed(s.places, len(outputs))
	for i, b := range outputs {
		if !s.Value(b) {
			s.updateFailing(int32(i), false)
		}
	}
}

// connect lays out the wires by their source, as a counting sort does.
func (s *Simulator) connect(outputs []Bit) {
	s.starts = lists.Zeroed(s.starts, s.c.Len()+2)
	for _, bits := range [][]Bit{s.c.args, outputs} {
		for _, b := range bits {
			s.starts[b.Gate()+2]++
		}
	}
	for g := 2; g < len(s.starts); g++ {
		s.starts[g] += s.starts[g-1]
	}
	s.wires = lists.Zeroed(s.wires, len(s.c.args)+len(outputs))
	lay := func(b Bit, to, arg int) {
		next := &s.starts[b.Gate()+1]
		s.wires[*next] = wire{int32(to), int32(arg), b.Negated()}
		*next++
	}
	for g := range s.c.Len() {
		for i, b := range s.c.Args(g) {
			lay(b, g, i)
		}
	}
	for i, b := range outputs {
		lay(b, ^i, 0)
	}
}

func (s *Simulator) initialValue(g int, inputs bool) bool {
	switch kind := s.c.Kind(g); kind {
	case Input:
		return inputs
	case And:
		for _, arg := range s.c.Args(g) {
			if !s.Value(arg) {
				s.counts[g]++
			}
		}
		return s.counts[g] == 0
	default:
		bound, weights := s.c.Threshold(g)
		excess := bound.Neg()
		for i, arg := range s.c.Args(g) {
			if s.Value(arg) {
				excess = excess.Add(weights[i])
			}
		}
		s.counts[g], s.excess = int32(len(s.excess)), append(s.excess, excess)
		return kind.passes(excess)
	}
}

// Value returns the present value of a bit.
func (s *Simulator) Value(b Bit) bool { return s.values[b.Gate()] != b.Negated() }

// Failing returns the places of the outputs that are false, in no useful order.
// The next Set overwrites it.
func (s *Simulator) Failing() []int32 { return s.failing }

// Holds reports whether every output is true.
func (s *Simulator) Holds() bool { return len(s.failing) == 0 }

// Set gives an input a value.
func (s *Simulator) Set(input Bit, value bool) { s.set(int32(input), value) }

func (s *Simulator) set(g int32, value bool) {
	if s.values[g] == value {
		return
	}
	s.values[g] = value
	for _, w := range s.wires[s.starts[g]:s.starts[g+1]] {
		arrives := value != w.negated
		if w.to < 0 {
			s.updateFailing(^w.to, arrives)
			continue
		}
		to := &s.c.gates[w.to]
		if to.kind == And {
			if arrives {
				s.counts[w.to]--
			} else {
				s.counts[w.to]++
			}
			s.set(w.to, s.counts[w.to] == 0)
			continue
		}
		weight, excess := s.c.numbers[to.data+1+w.arg], &s.excess[s.counts[w.to]]
		if !arrives {
			weight = weight.Neg()
		}
		*excess = excess.Add(weight)
		s.set(w.to, to.kind.passes(*excess))
	}
}

func (s *Simulator) updateFailing(output int32, holds bool) {
	if !holds {
		s.places[output], s.failing = int32(len(s.failing)), append(s.failing, output)
		return
	}
	last := s.failing[len(s.failing)-1]
	s.failing[s.places[output]], s.places[last] = last, s.places[output]
	s.failing = s.failing[:len(s.failing)-1]
}

// Shrink tries to make each of some inputs false, and keeps the change if every output
// stays true. It repeats that until no single input that is still true can be made false.
func (s *Simulator) Shrink(inputs []Bit) {
	for again := true; again; {
		again = false
		for _, input := range inputs {
			if !s.Value(input) {
				continue
			}
			s.Set(input, false)
			if s.Holds() {
				again = true
			} else {
				s.Set(input, true)
			}
		}
	}
}
