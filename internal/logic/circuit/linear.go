package circuit

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
)

// A Var is an unknown number. It is only a sort and a tag that its maker chose,
// so it means the same in every circuit.
type Var int32

// One stands for the number 1, so that an [Addend] can be a constant.
const One Var = 0

// NewVar returns the variable of a sort that has a tag, which must not be negative.
func NewVar(sort arith.Sort, tag int) Var { return Var((tag+1)<<1 | int(sort)) }

// Sort returns the numbers that v ranges over.
func (v Var) Sort() arith.Sort { return arith.Sort(v & 1) }

// Tag returns the tag that v was made with.
func (v Var) Tag() int { return int(v>>1) - 1 }

// An Addend adds Weight times Var to a sum where the bit If is true.
type Addend struct {
	If     Bit
	Var    Var
	Weight model.Number
}

// Linear returns whether a sum stands in relation op to zero. A sum with no
// variable becomes a threshold gate or a constant. It reorders and overwrites sum.
func (c *Circuit) Linear(sum []Addend, op model.Op) Bit {
	sum = mergeAddends(sum)
	if len(sum) == 0 || sum[len(sum)-1].Var == One {
		terms := make([]Term, len(sum))
		for i, a := range sum {
			terms[i] = Term{a.If, a.Weight}
		}
		return c.Compare(terms, op)
	}
	kind := SumAtLeastZero
	if op == model.OpEq || op == model.OpNe {
		kind = SumIsZero
	}
	from, data := len(c.args), len(c.addends)
	for _, a := range sum {
		if op == model.OpLe || op == model.OpGt {
			a.Weight = a.Weight.Neg()
		}
		c.args, c.addends = append(c.args, a.If), append(c.addends, a)
	}
	return c.add(kind, from, data) ^ Const(op == model.OpNe || op == model.OpLt || op == model.OpGt)
}

// mergeAddends sorts a sum by variable, adds up the addends that differ only in
// weight, and drops those that add nothing.
func mergeAddends(sum []Addend) []Addend {
	slices.SortFunc(sum, func(a, b Addend) int { return cmp.Or(cmp.Compare(a.Var, b.Var), cmp.Compare(a.If, b.If)) })
	kept := sum[:0]
	for i := 0; i < len(sum); {
		a := sum[i]
		for i++; i < len(sum) && sum[i].Var == a.Var && sum[i].If == a.If; i++ {
			a.Weight = a.Weight.Add(sum[i].Weight)
		}
		if a.If != False && a.Weight.Sign() != 0 {
			kept = append(kept, a)
		}
	}
	return kept
}

// IsLinear reports whether gates of this kind compare a sum of variables with zero.
func (k Kind) IsLinear() bool { return k == SumAtLeastZero || k == SumIsZero }

// Op returns how a linear gate compares its sum with zero.
func (k Kind) Op() model.Op {
	if k == SumIsZero {
		return model.OpEq
	}
	return model.OpGe
}

// Sum returns the addends of a linear gate, sorted by variable with the constants
// first. Their conditions are the gate's arguments.
func (c *Circuit) Sum(g int) []Addend {
	at := c.gates[g]
	return c.addends[at.data:][:at.to-at.from]
}

// Vars appends to list the variables below an output, sorted and each once.
func (w *Walker) Vars(list []Var, c *Circuit, output Bit) []Var {
	w.begin(c)
	w.sign(c, output, Both)
	from := len(list)
	for _, g := range w.touched {
		if !c.Kind(int(g)).IsLinear() {
			continue
		}
		for _, a := range c.Sum(int(g)) {
			if a.Var != One {
				list = append(list, a.Var)
			}
		}
	}
	slices.Sort(list[from:])
	return list[:from+len(slices.Compact(list[from:]))]
}

// A Point gives a value to each input, by its tag, and to each variable.
type Point struct {
	Input func(tag int) bool
	Value func(Var) arith.Rat
}

// Holds reports whether an output is true at a point, in exact arithmetic.
func (w *Walker) Holds(c *Circuit, output Bit, at Point) bool {
	w.begin(c)
	return w.holds(c, output, at)
}

func (w *Walker) holds(c *Circuit, b Bit, at Point) bool {
	g := b.Gate()
	if w.signs[g] == 0 {
		w.signs[g], w.touched = Both, append(w.touched, int32(g))
		w.copies[g] = Const(w.gateHolds(c, g, at))
	}
	return (w.copies[g] == True) != b.Negated()
}

func (w *Walker) gateHolds(c *Circuit, g int, at Point) bool {
	switch kind := c.Kind(g); kind {
	case Input:
		return at.Input(c.Tag(g))
	case And:
		return !slices.ContainsFunc(c.Args(g), func(arg Bit) bool { return !w.holds(c, arg, at) })
	case AtLeast, Above:
		bound, weights := c.Threshold(g)
		excess := bound.Neg()
		for i, arg := range c.Args(g) {
			if w.holds(c, arg, at) {
				excess = excess.Add(weights[i])
			}
		}
		return kind.passes(excess)
	case SumAtLeastZero, SumIsZero:
		var total arith.Rat
		for _, a := range c.Sum(g) {
			if !w.holds(c, a.If, at) {
				continue
			}
			amount := arith.FromNumber(a.Weight)
			if a.Var != One {
				amount = amount.Mul(at.Value(a.Var))
			}
			total = total.Add(amount)
		}
		return kind.Op().Accepts(total.Sign())
	case Zero:
	}
	return false
}
