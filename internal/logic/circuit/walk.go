package circuit

import (
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A Sign says which ways an input may move an output.
type Sign uint8

// The signs. An input with neither does not reach the output.
const (
	Positive Sign = 1 << iota // making it true may make the output true
	Negative                  // making it true may make the output false
	Both     = Positive | Negative
)

// Flip swaps Positive and Negative.
func (s Sign) Flip() Sign { return s>>1 | s&1<<1 }

// A Use is an input that an output depends on.
type Use struct {
	Tag  int
	Sign Sign
}

// A Walker looks at the gates below some outputs, at a cost that does not depend
// on the rest of their circuit. The zero Walker is ready, and keeps its memory
// from call to call.
type Walker struct {
	signs   []Sign
	copies  []Bit
	touched []int32
	stack   []Bit
	terms   []Term
	addends []Addend
}

func (w *Walker) begin(c *Circuit) {
	for _, g := range w.touched {
		w.signs[g] = 0
	}
	w.touched = w.touched[:0]
	if more := c.Len() - len(w.signs); more > 0 {
		w.signs, w.copies = lists.Reserve(w.signs, more)[:c.Len()], lists.Reserve(w.copies, more)[:c.Len()]
	}
}

// Uses appends to list the inputs below an output, each once.
func (w *Walker) Uses(list []Use, c *Circuit, output Bit) []Use {
	w.begin(c)
	w.sign(c, output, Positive)
	for _, g := range w.touched {
		if c.Kind(int(g)) == Input {
			list = append(list, Use{c.Tag(int(g)), w.signs[g]})
		}
	}
	return list
}

func (w *Walker) sign(c *Circuit, b Bit, s Sign) {
	if b.Negated() {
		s = s.Flip()
	}
	g := b.Gate()
	if w.signs[g]&s != 0 {
		return
	}
	if w.signs[g] == 0 {
		w.touched = append(w.touched, int32(g))
	}
	w.signs[g] |= s
	if c.Kind(g).IsLinear() {
		s = Both // an addend may be of either sign
	}
	for _, arg := range c.Args(g) {
		w.sign(c, arg, s)
	}
}

// Copy builds some outputs of the circuit from in the circuit to, where input gives the
// bit that replaces each input.
// It overwrites outputs with the copies.
func (w *Walker) Copy(to, from *Circuit, outputs []Bit, input func(tag int) Bit) {
	w.begin(from)
	for i, b := range outputs {
		outputs[i] = w.copy(to, from, b, input)
	}
}

func (w *Walker) copy(to, from *Circuit, b Bit, input func(tag int) Bit) Bit {
	g := b.Gate()
	if w.signs[g] == 0 {
		w.signs[g], w.touched = Both, append(w.touched, int32(g))
		base := len(w.stack)
		for _, arg := range from.Args(g) {
			copied := w.copy(to, from, arg, input)
			w.stack = append(w.stack, copied)
		}
		w.copies[g] = w.rebuild(to, from, g, w.stack[base:], input)
		w.stack = w.stack[:base]
	}
	return w.copies[g] ^ Const(b.Negated())
}

func (w *Walker) rebuild(to, from *Circuit, g int, args []Bit, input func(tag int) Bit) Bit {
	switch kind := from.Kind(g); kind {
	case Zero:
		return False
	case Input:
		return input(from.Tag(g))
	case And:
		return to.And(args...)
	case SumAtLeastZero, SumIsZero:
		w.addends = append(w.addends[:0], from.Sum(g)...)
		for i, arg := range args {
			w.addends[i].If = arg
		}
		return to.Linear(w.addends, kind.Op())
	default:
		bound, weights := from.Threshold(g)
		w.terms = append(w.terms[:0], Term{True, bound.Neg()})
		for i, arg := range args {
			w.terms = append(w.terms, Term{arg, weights[i]})
		}
		if kind == AtLeast {
			return to.Compare(w.terms, model.OpGe)
		}
		return to.Compare(w.terms, model.OpGt)
	}
}

// Evaluate returns the value of every gate in 64 assignments at once, a bit each.
// It reuses values. The circuit must have no linear gate.
func (c *Circuit) Evaluate(values []Bit, input func(tag int) Bit) []Bit {
	values = append(values[:0], False)
	var sums Regions
	for g := 1; g < c.Len(); g++ {
		value := True
		switch kind := c.Kind(g); kind {
		case Input:
			value = input(c.Tag(g))
		case And:
			for _, arg := range c.Args(g) {
				value &= arg.In(values)
			}
		default:
			bound, weights := c.Threshold(g)
			sums = append(sums[:0], Term{True, bound.Neg()})
			for i, arg := range c.Args(g) {
				sums = sums.Add(Term{arg.In(values), weights[i]})
			}
			for _, sum := range sums {
				if !kind.passes(sum.Weight) {
					value &^= sum.Bit
				}
			}
		}
		values = append(values, value)
	}
	return values
}

// In returns b's value among those that Evaluate returned.
func (b Bit) In(values []Bit) Bit { return values[b.Gate()] ^ Const(b.Negated()) }

// Regions is a sum in 64 assignments at once: terms whose bits are disjoint masks,
// each with what the sum comes to in those assignments.
type Regions []Term

// Add adds a term whose bit is a mask, splitting the regions that it cuts.
func (r Regions) Add(t Term) Regions {
	for i := range r {
		switch within := r[i].Bit & t.Bit; within {
		case 0:
		case r[i].Bit:
			r[i].Weight = r[i].Weight.Add(t.Weight)
		default:
			r[i].Bit ^= within
			r = append(r, Term{within, r[i].Weight.Add(t.Weight)})
		}
	}
	return r
}
