package cnf

import (
	"encoding/binary"
	"math/bits"

	"github.com/coverstory/coverstory/mus"
)

// A network propagates better than an adder, so it is used unless it is both
// wider and larger than these.
const (
	narrowNetwork  = 4
	largestNetwork = 1 << 20
)

// networkSize is roughly the number of gates that find the first width outputs.
func networkSize(inputs, width int) int64 {
	depth := int64(bits.Len(uint(width)))
	return int64(inputs) * depth * depth
}

// count encodes a constraint of the kind Count by a cardinality network (Asín,
// Nieuwenhuis, Oliveras and Rodríguez-Carbonell, 2011).
func (e *Encoder) count(c Linear) mus.Lit {
	negated := c.negated()
	if out, ok := e.existingOutput(c); ok {
		return out
	}
	if out, ok := e.existingOutput(negated); ok {
		return out.Not()
	}
	if negated.Bound.Cmp(c.Bound) < 0 {
		return e.count(negated).Not()
	}
	// An equality asks for "at least k+1" as well, so the network gets one more output.
	// Its width doubles when it must grow, so that a rising bound needs few networks.
	key, k := litsKey(c.Lits()), int(c.Bound.Int64())
	width := max(k+1, 2*len(e.sorted[key]))
	if k > narrowNetwork && networkSize(len(c.Terms), width) > largestNetwork {
		return e.sum(c)
	}
	e.sorted[key] = e.sort(c.Lits(), width)
	return e.sorted[key][k-1]
}

// existingOutput finds c among the outputs of the networks built so far.
func (e *Encoder) existingOutput(c Linear) (mus.Lit, bool) {
	outputs, k := e.sorted[litsKey(c.Lits())], int(c.Bound.Int64())
	if k > len(outputs) {
		return 0, false
	}
	return outputs[k-1], true
}

// Sorted returns a literal for each of lits: number i, from 0, says that more than i of them
// are true. The caller must not change the result.
func (e *Encoder) Sorted(lits []mus.Lit) []mus.Lit {
	key := litsKey(lits)
	if len(e.sorted[key]) < len(lits) {
		e.sorted[key] = e.sort(lits, len(lits))
	}
	return e.sorted[key]
}

// sort returns up to width literals: the i-th says that more than i of lits are true.
func (e *Encoder) sort(lits []mus.Lit, width int) []mus.Lit {
	if len(lits) == 1 {
		return lits
	}
	half := len(lits) / 2
	return e.merge(e.sort(lits[:half], width), e.sort(lits[half:], width), width)
}

// merge is Batcher's odd-even merge, cut to the first width outputs.
func (e *Encoder) merge(a, b []mus.Lit, width int) []mus.Lit {
	a, b = a[:min(len(a), width)], b[:min(len(b), width)]
	switch {
	case len(a) == 0:
		return b
	case len(b) == 0:
		return a
	case len(a) == 1 && len(b) == 1:
		return e.compare(nil, a[0], b[0], width)
	}
	evens := e.merge(everyOther(a), everyOther(b), width/2+1)
	odds := e.merge(everyOther(a[1:]), everyOther(b[1:]), width/2)
	out, evens := []mus.Lit{evens[0]}, evens[1:]
	for ; len(evens) > 0 && len(odds) > 0; evens, odds = evens[1:], odds[1:] {
		out = e.compare(out, evens[0], odds[0], width)
	}
	out = append(append(out, evens...), odds...)
	return out[:min(len(out), width)]
}

// compare appends the greater of a and b to out, then the lesser if it fits in width.
func (e *Encoder) compare(out []mus.Lit, a, b mus.Lit, width int) []mus.Lit {
	out = append(out, e.or(a, b))
	if len(out) < width {
		out = append(out, e.and(a, b))
	}
	return out
}

func everyOther(lits []mus.Lit) []mus.Lit {
	out := make([]mus.Lit, (len(lits)+1)/2)
	for i := range out {
		out[i] = lits[2*i]
	}
	return out
}

func litsKey(lits []mus.Lit) string {
	var key []byte
	for _, l := range lits {
		key = binary.AppendVarint(key, int64(l))
	}
	return string(key)
}
