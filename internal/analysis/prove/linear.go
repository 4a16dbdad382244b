package prove

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A sum holds the weight of each variable, and of circuit.One. It never changes once made.
type sum map[circuit.Var]arith.Rat

func number(r arith.Rat) sum   { return sum{circuit.One: r} }
func single(v circuit.Var) sum { return sum{v: arith.Int(1)} }

// plus returns s + factor × other.
func (s sum) plus(factor arith.Rat, other sum) sum {
	out := sum{}
	maps.Copy(out, s)
	for v, weight := range other {
		out[v] = out[v].Add(factor.Mul(weight))
	}
	maps.DeleteFunc(out, func(_ circuit.Var, weight arith.Rat) bool { return weight.IsZero() })
	return out
}

func (s sum) minus(other sum) sum        { return s.plus(arith.Int(-1), other) }
func (s sum) times(factor arith.Rat) sum { return sum{}.plus(factor, s) }

// substitute returns the sum with another in place of a variable.
func (s sum) substitute(v circuit.Var, other sum) sum { return s.plus(s[v], other.minus(single(v))) }

// solveFor returns what a variable comes to where the sum is zero.
func (s sum) solveFor(v circuit.Var) sum { return single(v).plus(arith.Int(-1).Quo(s[v]), s) }

func (s sum) at(value func(circuit.Var) arith.Rat) arith.Rat {
	total := s[circuit.One]
	for v, weight := range s {
		if v != circuit.One {
			total = total.Add(weight.Mul(value(v)))
		}
	}
	return total
}

// whole returns a positive multiple of the sum whose weights are integers.
func (s sum) whole() sum {
	for _, v := range slices.Sorted(maps.Keys(s)) {
		s = s.times(s[v].Denom())
	}
	return s
}

func (s sum) overIntegers() bool {
	for v := range s {
		if v != circuit.One && v.Sort() != arith.Integer {
			return false
		}
	}
	return true
}

// compare returns whether a sum stands in a relation to zero.
func (q *problem) compare(s sum, op model.Op) circuit.Bit {
	var addends []circuit.Addend
	for v, weight := range s.whole() {
		addends = append(addends, circuit.Addend{If: circuit.True, Var: v, Weight: weight.RoundDown(0)})
	}
	return q.gates.Linear(addends, op)
}
