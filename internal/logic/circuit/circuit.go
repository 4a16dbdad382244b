// Package circuit holds ground formulas as Boolean circuits with threshold gates,
// and with linear gates that compare sums of unknown numbers.
//
// A circuit knows nothing of facts or labels: whoever makes an input gives it a
// tag. Constants fold away as gates are made, and a gate only ever refers to
// earlier ones.
package circuit

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A Bit is the output of a gate, or its negation. Negation is ^, and the
// constants are all zeros and all ones, so code that combines Bits works on bit
// masks too.
type Bit uint64

// The constants.
const (
	False Bit = 0
	True      = ^False
)

// Const returns True or False.
func Const(b bool) Bit {
	if b {
		return True
	}
	return False
}

// IsConst reports whether b is True or False.
func (b Bit) IsConst() bool { return b.Gate() == 0 }

// Negated reports whether b is the negation of its gate.
func (b Bit) Negated() bool { return int64(b) < 0 }

// Gate returns the number of b's gate. Gate 0 is False.
func (b Bit) Gate() int { return int(b ^ Bit(int64(b)>>63)) }

// A Term adds its weight to a sum where its bit is true.
type Term struct {
	Bit    Bit
	Weight model.Number
}

// A Kind is what a gate computes.
type Kind uint8

// The kinds.
const (
	Zero    Kind = iota // gate 0 only
	Input               // nothing: it is given
	And                 // all its arguments are true
	AtLeast             // the weights of its true arguments reach its bound
	Above               // they pass its bound

	SumAtLeastZero // a sum over variables is not negative
	SumIsZero      // it is zero
)

type gate struct {
	kind     Kind
	from, to int32 // its arguments in Circuit.args
	data     int32 // an input's tag, or where the gate's part of Circuit.numbers or Circuit.addends starts
}

// A Circuit is a set of gates. Several goroutines may read it while none adds a gate.
type Circuit struct {
	gates   []gate
	args    []Bit
	numbers []model.Number // of each threshold gate, the bound and then the weights
	addends []Addend
}

// New returns a circuit with no gates but False.
func New() *Circuit { return &Circuit{gates: make([]gate, 1, 64)} }

// Reset removes all gates, and keeps their memory.
func (c *Circuit) Reset() {
	c.gates, c.args, c.numbers, c.addends = c.gates[:1], c.args[:0], c.numbers[:0], c.addends[:0]
}

// Len returns a bound on the numbers of the gates.
func (c *Circuit) Len() int { return len(c.gates) }

// Size returns a measure of the memory in use: gates and wires.
func (c *Circuit) Size() int { return len(c.gates) + len(c.args) }

// Kind returns the kind of a gate.
func (c *Circuit) Kind(g int) Kind { return c.gates[g].kind }

// Tag returns the tag of an input.
func (c *Circuit) Tag(g int) int { return int(c.gates[g].data) }

// Args returns the arguments of a gate.
func (c *Circuit) Args(g int) []Bit { return c.args[c.gates[g].from:c.gates[g].to] }

// Threshold returns the bound of an AtLeast or Above gate, and the weight of each
// argument. All weights are positive.
func (c *Circuit) Threshold(g int) (bound model.Number, weights []model.Number) {
	at := c.gates[g]
	return c.numbers[at.data], c.numbers[at.data+1:][:at.to-at.from]
}

func (c *Circuit) add(kind Kind, from, data int) Bit {
	c.gates = append(lists.Reserve(c.gates, 1), gate{kind, int32(from), int32(len(c.args)), int32(data)})
	return Bit(len(c.gates) - 1)
}

// Input returns a new input.
func (c *Circuit) Input(tag int) Bit { return c.add(Input, len(c.args), tag) }

// Opaque returns a new gate that equals b. It is a gate even if b is a constant, so the
// gates that use it are built in full.
func (c *Circuit) Opaque(b Bit) Bit {
	c.args = append(c.args, b)
	return c.add(And, len(c.args)-1, 0)
}

// And returns the conjunction of bits.
func (c *Circuit) And(bits ...Bit) Bit { return c.and(bits, False) }

// Or returns the disjunction of bits.
func (c *Circuit) Or(bits ...Bit) Bit { return ^c.and(bits, True) }

// and joins bits, each negated if flip is True.
func (c *Circuit) and(bits []Bit, flip Bit) Bit {
	from, last := len(c.args), True
	c.args = lists.Reserve(c.args, len(bits))
	for _, b := range bits {
		b ^= flip
		switch b {
		case True, last:
		case False, ^last:
			c.args = c.args[:from]
			return False
		default:
			c.args, last = append(c.args, b), b
		}
	}
	if len(c.args) <= from+1 {
		c.args = c.args[:from]
		return last
	}
	return c.add(And, from, 0)
}

// Compare returns whether the sum of the terms stands in relation op to zero. It
// reorders and overwrites terms.
func (c *Circuit) Compare(terms []Term, op model.Op) Bit {
	terms, bound := normalize(terms)
	switch {
	case op.Accepts(-1) != op.Accepts(0) && op.Accepts(0) == op.Accepts(1):
		return c.threshold(AtLeast, terms, bound) ^ Const(op.Accepts(-1))
	case op.Accepts(-1) != op.Accepts(1):
		return c.threshold(Above, terms, bound) ^ Const(op.Accepts(-1))
	default:
		equal := c.And(c.threshold(AtLeast, terms, bound), ^c.threshold(Above, terms, bound))
		return equal ^ Const(op == model.OpNe)
	}
}

// normalize rewrites a sum so that its terms have distinct gates and positive weights.
// The given sum equals the new one minus the bound.
func normalize(terms []Term) (_ []Term, bound model.Number) {
	for i, t := range terms {
		if t.Bit.Negated() { // w × not x is w - w × x
			bound, terms[i] = bound.Sub(t.Weight), Term{^t.Bit, t.Weight.Neg()}
		}
	}
	slices.SortFunc(terms, func(a, b Term) int { return cmp.Compare(a.Bit, b.Bit) })
	kept := terms[:0]
	for i := 0; i < len(terms); {
		t := terms[i]
		for i++; i < len(terms) && terms[i].Bit == t.Bit; i++ {
			t.Weight = t.Weight.Add(terms[i].Weight)
		}
		switch sign := t.Weight.Sign(); {
		case t.Bit == False || sign == 0:
		case sign < 0:
			bound, kept = bound.Sub(t.Weight), append(kept, Term{^t.Bit, t.Weight.Neg()})
		default:
			kept = append(kept, t)
		}
	}
	return kept, bound
}

// passes reports whether a threshold gate is true, given its sum less its bound.
func (k Kind) passes(excess model.Number) bool {
	sign := excess.Sign()
	return sign > 0 || sign == 0 && k == AtLeast
}

func (c *Circuit) threshold(kind Kind, terms []Term, bound model.Number) Bit {
	excess := bound.Neg()
	if kind.passes(excess) {
		return True
	}
	for _, t := range terms {
		excess = excess.Add(t.Weight)
	}
	if !kind.passes(excess) {
		return False
	}
	if len(terms) == 1 {
		return terms[0].Bit
	}
	from, data := len(c.args), len(c.numbers)
	c.args, c.numbers = lists.Reserve(c.args, len(terms)), append(lists.Reserve(c.numbers, 1+len(terms)), bound)
	for _, t := range terms {
		c.args, c.numbers = append(c.args, t.Bit), append(c.numbers, t.Weight)
	}
	return c.add(kind, from, data)
}
