package deduce

import (
	"math/big"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// An Explanation says why a reader can work out a blank, or why not.
type Explanation struct {
	Cells []Cell // of the blank
	// Proof is set if the blank has one possible row, or its group has no filling.
	Proof *Proof
	// Otherwise First and Second are two fillings that the reader cannot tell apart, and in which
	// the blank differs. They hold just the rows in which they differ, the blank's first.
	First, Second []model.Fact
	// FirstIsTrue says that First is the truth. That takes a deducer who sees it, and a view
	// without a lie that rules it out.
	FirstIsTrue bool
}

// Explain returns the explanation of a blank that exists at a label.
func (d *Deducer) Explain(at model.Label, id blank.ID) (*Explanation, error) {
	w, out := d.worker(0), &Explanation{}
	w.reset(at)
	if err := w.addGroup(id); err != nil {
		return nil, err
	}
	others := slices.DeleteFunc(slices.Clone(w.blanks), func(other blank.ID) bool { return other == id })
	slices.SortFunc(others, d.blanks.Compare)
	ids := append([]blank.ID{id}, others...)
	err := w.withFillings(func(p *problem, _ circuit.Point) error {
		for _, cell := range d.cellsOf(id) {
			described := Cell{Blank: id, Column: int(d.blanks.Unknowns.Cell(cell).Column)}
			if err := p.describe(&described, cell); err != nil {
				return err
			}
			out.Cells = append(out.Cells, described)
		}
		if open := slices.IndexFunc(out.Cells, func(c Cell) bool { return !c.Exact && !c.NoFilling }); open >= 0 {
			return p.findTwoFillings(out, ids, open)
		}
		return nil
	})
	switch {
	case err != nil || out.First != nil:
	case w.groups[0].unfillable:
		var finding *Finding
		finding, err = w.proveUnfillable(w.groups[0])
		if err == nil {
			out.Proof = finding.Proof
		}
	default:
		out.Proof, err = w.provePinned(id, out.Cells)
	}
	return out, err
}

// provePinned returns a minimal set of instances that leaves each cell of a blank its one value.
func (w *worker) provePinned(id blank.ID, cells []Cell) (*Proof, error) {
	symbolic := w.reader.Symbolic
	var pinned []circuit.Bit
	err := w.withProblem(w.groups, func(p *problem) error {
		for _, cell := range w.d.cellsOf(id) {
			symbolic.Use(cell)
		}
		filling, _, err := p.fill()
		if err != nil {
			return err
		}
		for _, cell := range w.d.cellsOf(id) {
			_, has := w.valueIn(cell, filling)
			pinned = append(pinned, has)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	proof, err := w.refute(^w.reader.Gates.And(pinned...), []blank.ID{id}, w.neighbours(w.groups).layers([]blank.ID{id}))
	if err != nil {
		return nil, err
	}
	proof.Exposes = w.hiddenCopiesOf(w.d.blanks.AppendTruths(nil, id, w.d.truth))
	if len(cells) == 1 {
		proof.Range = cells[0].Range
	}
	return proof, nil
}

// findTwoFillings fills in two fillings of some blanks, which differ in one cell of the first blank.
// The first is as near to the truth as can be, and the second moves no cell that it need not.
func (p *problem) findTwoFillings(out *Explanation, ids []blank.ID, open int) error {
	d := p.w.d
	var cells, truths []model.Value
	for _, id := range ids {
		rows := d.blanks.AppendTruths(nil, id, d.truth)
		for _, cell := range d.cellsOf(id) {
			truth := model.Wildcard
			if len(rows) == 1 {
				truth = d.db.TableOf(rows[0]).Value(rows[0].Row, int(d.blanks.Unknowns.Cell(cell).Column))
			}
			cells, truths = append(cells, cell), append(truths, truth)
		}
	}
	first, err := p.fillNear(cells, truths, circuit.True)
	if err != nil {
		return err
	}
	second, err := p.fillNear(cells, first, p.w.reader.Symbolic.Compare(model.OpNe, cells[open], first[open]))
	if err != nil {
		return err
	}
	out.FirstIsTrue = slices.Equal(first, truths)
	for _, id := range ids {
		a, b := d.blanks.Row(id), d.blanks.Row(id)
		for _, column := range a.Relation.Withheld.Columns {
			a.Values[column], b.Values[column], first, second = first[0], second[0], first[1:], second[1:]
		}
		if !a.Equal(b) {
			out.First, out.Second = append(out.First, a), append(out.Second, b)
		}
	}
	return nil
}

// fillNear returns the values of some cells in a filling in which a gate is true. Each cell in turn keeps
// its wanted value if it can, and then each of the others gets the nearest that is left. A wildcard
// wants nothing. The result rests on a solver's first answer only where none of the plain
// candidates fits, as for text that must lie between two others.
func (p *problem) fillNear(cells, wanted []model.Value, given circuit.Bit) ([]model.Value, error) {
	symbolic, gates := p.w.reader.Symbolic, p.w.reader.Gates
	keeps := make([]circuit.Bit, len(cells))
	for i, cell := range cells {
		symbolic.Use(cell)
		if wanted[i] != model.Wildcard {
			keeps[i] = symbolic.Compare(model.OpEq, cell, wanted[i])
		}
	}
	condition := p.lits(gates.Opaque(given))[0]
	selectors := make([]mus.Lit, len(cells))
	for i, keep := range keeps {
		selectors[i] = p.solver.NewLit()
		p.solver.AddClause(selectors[i].Not(), p.encoder.Lit(keep))
	}
	moved, err := mus.MinimalCorrection(p.w.d.ctx, p.solver, append([]mus.Lit{condition}, selectors...))
	if err != nil {
		return nil, err
	}
	for i, keep := range keeps {
		if !slices.Contains(moved, selectors[i]) {
			given = gates.And(given, keep)
		}
	}
	values := slices.Clone(wanted)
	for i, cell := range cells {
		if !slices.Contains(moved, selectors[i]) {
			continue
		}
		var fixed circuit.Bit
		values[i], fixed, err = p.choose(cell, wanted[i], given)
		if err != nil {
			return nil, err
		}
		given = gates.And(given, fixed)
	}
	return values, nil
}

// choose returns a value that a cell can have where a gate is true, and the gate that gives it that value.
func (p *problem) choose(cell, near model.Value, given circuit.Bit) (model.Value, circuit.Bit, error) {
	symbolic := p.w.reader.Symbolic
	candidates, err := p.candidates(cell, near, given)
	if err != nil {
		return model.Null, circuit.False, err
	}
	for _, v := range append(candidates, model.Null) {
		is := symbolic.Compare(model.OpEq, cell, v)
		if possible, err := p.possible(given, is); possible || err != nil {
			return v, is, err
		}
	}
	filling, found, err := p.fill(given)
	if !found && err == nil {
		err = errUnconfirmed
	}
	if err != nil {
		return model.Null, circuit.False, err
	}
	v, has := p.w.valueIn(cell, filling)
	return v, has, nil
}

// valueIn returns the value of a cell in a filling, which may be rounded, and a gate that gives the
// cell just what it has there.
func (w *worker) valueIn(cell model.Value, filling circuit.Point) (model.Value, circuit.Bit) {
	symbolic := w.reader.Symbolic
	v, exact := symbolic.Value(cell, filling)
	if exact {
		return v, symbolic.Compare(model.OpEq, cell, v)
	}
	return v, w.reader.Gates.And(symbolic.Pin(nil, cell, filling)...)
}

// candidates returns values to try for a cell, best first.
func (p *problem) candidates(cell, near model.Value, given circuit.Bit) ([]model.Value, error) {
	d := p.w.d
	values := d.db.Values
	if !d.isOrdinal(cell) {
		listed, err := p.valuesOf(cell, given)
		if listed != nil || err != nil {
			return slices.DeleteFunc(listed, func(v model.Value) bool { return v == model.Null }), err
		}
		for n := range 10 {
			listed = append(listed, values.Intern("other"+strconv.Itoa(n+1)))
		}
		return listed, nil
	}
	column := d.blanks.Unknowns.Column(cell)
	kind := column.Type.Base.Kind()
	if near == model.Wildcard || near == model.Null {
		near, _ = values.FromOrdinal(kind, model.Int(0))
	}
	var candidates []model.Value
	for _, op := range []model.Op{model.OpGe, model.OpLe} {
		side, err := p.rangeOf(cell, p.w.reader.Gates.And(given, p.w.reader.Symbolic.Compare(op, cell, near)))
		if err != nil {
			return nil, err
		}
		end, inward := side.Min, int64(1)
		if op == model.OpLe {
			end, inward = side.Max, -1
		}
		if end == model.Null {
			continue
		}
		candidates = append(candidates, end)
		for places := 0; places <= 6 && column.Type.Base == model.BaseDecimal; places++ { // the end may be open, or rounded
			candidates = append(candidates, values.NumberValue(values.Number(end).Add(model.Decimal(big.NewInt(inward), places))))
		}
	}
	return candidates, nil
}
