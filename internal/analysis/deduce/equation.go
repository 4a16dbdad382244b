package deduce

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// An Equation is what an instance comes to once all that a reader sees is put in: a sum of blank
// numbers that stands in the relation Op to Bound.
type Equation struct {
	Terms []Term // in the order of their rows; the first has a positive weight
	Op    model.Op
	Bound model.Number
}

// A Term is a blank cell times a weight.
type Term struct {
	Weight model.Number
	Row    model.Fact
	Column int
}

// equationOf returns the equation that a gate is, or nil if it says more than one can.
func (w *worker) equationOf(holds circuit.Bit) *Equation {
	gates, unknowns := w.reader.Gates, w.d.blanks.Unknowns
	kind := gates.Kind(holds.Gate())
	if !kind.IsLinear() {
		return nil
	}
	eq := &Equation{Op: kind.Op()}
	for _, a := range gates.Sum(holds.Gate()) {
		if a.If != circuit.True {
			return nil
		}
		if a.Var == circuit.One {
			eq.Bound = a.Weight.Neg()
			continue
		}
		cell := model.Unknown(a.Var.Tag())
		if !unknowns.IsCell(cell) || unknowns.Column(cell).Type.Base.Kind() != model.KindNumber {
			return nil
		}
		eq.Terms = append(eq.Terms, Term{a.Weight, w.d.blanks.Row(w.d.blanks.Owner(cell)), int(unknowns.Cell(cell).Column)})
	}
	if holds.Negated() {
		eq.Op = eq.Op.Opposite()
	}
	slices.SortStableFunc(eq.Terms, func(a, b Term) int { return w.d.db.CompareFacts(a.Row, b.Row) })
	if eq.Terms[0].Weight.Sign() < 0 {
		eq.Op, eq.Bound = eq.Op.Converse(), eq.Bound.Neg()
		for i := range eq.Terms {
			eq.Terms[i].Weight = eq.Terms[i].Weight.Neg()
		}
	}
	return eq
}
