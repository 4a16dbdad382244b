package prove

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A solver that compares a sum over the true rows with the same sum over the visible ones tries
// every subset of the rows. This file tells it that the two agree term by term.

// A total is a gate that compares a count or a sum, written as a sum that is compared with zero.
type total struct {
	gate    circuit.Bit
	kind    circuit.Kind
	addends []circuit.Addend
}

// totalsFrom returns the totals among the gates from some number on.
func (q *problem) totalsFrom(first int) (totals []total) {
	for g := first; g < q.gates.Len(); g++ {
		t := total{gate: circuit.Bit(g), kind: q.gates.Kind(g)}
		if t.kind.IsLinear() {
			t.addends = slices.Clone(q.gates.Sum(g))
		} else if t.kind == circuit.AtLeast || t.kind == circuit.Above {
			bound, weights := q.gates.Threshold(g)
			t.addends = []circuit.Addend{{If: circuit.True, Weight: bound.Neg()}}
			for i, arg := range q.gates.Args(g) {
				t.addends = append(t.addends, circuit.Addend{If: arg, Weight: weights[i]})
			}
		}
		if slices.ContainsFunc(t.addends, func(a circuit.Addend) bool { return a.If != circuit.True }) {
			totals = append(totals, t)
		}
	}
	return totals
}

// relateTotals requires what is true in any case of the totals of one rule in two worlds.
func (q *problem) relateTotals(first, second []total) {
	sameTerm := func(a, b circuit.Addend) bool { return a.Var == b.Var && a.Weight.Cmp(b.Weight) == 0 }
	for i, a := range first[:min(len(first), len(second))] {
		b := second[i]
		if a.kind != b.kind || !slices.EqualFunc(a.addends, b.addends, sameTerm) {
			continue
		}
		rises, falls := q.noTermFalls(a, b), q.noTermFalls(b, a)
		if a.kind == circuit.SumIsZero {
			rises = q.gates.And(rises, falls)
			falls = rises
		}
		q.require(q.gates.Or(^rises, ^a.gate, b.gate))
		q.require(q.gates.Or(^falls, ^b.gate, a.gate))
	}
}

// noTermFalls returns whether each addend of one total is at least that of another.
func (q *problem) noTermFalls(from, to total) circuit.Bit {
	var each []circuit.Bit
	for i, a := range from.addends {
		is := func(op model.Op) circuit.Bit {
			return q.gates.Linear([]circuit.Addend{{If: circuit.True, Var: a.Var, Weight: a.Weight}}, op)
		}
		if before, after := a.If, to.addends[i].If; before != after {
			each = append(each, q.gates.Or(before, ^after, is(model.OpGe)), q.gates.Or(^before, after, is(model.OpLe)))
		}
	}
	return q.gates.And(each...)
}
