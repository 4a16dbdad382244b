package deduce

import (
	"errors"
	"slices"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// A Cell is what a reader can work out of one blank cell.
type Cell struct {
	Blank  blank.ID
	Column int
	// NoFilling says that the cell's group has no filling. Nothing more is said of it then.
	NoFilling bool
	Exact     bool // it has one possible value
	MayBeNull bool
	// Range is set for a number, a date or a timestamp.
	Range *Range
	// Values lists the possible values of any other type, sorted. It is nil if they are endless.
	Values []model.Value
}

// A Range is the smallest interval that holds the values of a cell other than null. An end is
// null where there is no bound, and open if it is never reached.
type Range struct {
	Min, Max         model.Value
	MinOpen, MaxOpen bool
	single           bool // it is one number, even if that had to be rounded
	empty            bool // the cell can only be null
}

// Cells returns what is left of each blank cell at a label, sorted. progress, if not nil, is told
// from any goroutine how many cells are done, and of how many.
func (d *Deducer) Cells(at model.Label, progress func(done, total int)) ([]Cell, error) {
	ids := d.blanks.At(at)
	var cells []Cell
	firstCell := make([]int32, d.blanks.Len())
	for _, id := range ids {
		firstCell[id] = int32(len(cells))
		for _, column := range d.blanks.Relation(id).Withheld.Columns {
			cells = append(cells, Cell{Blank: id, Column: column})
		}
	}
	taken := make([]atomic.Bool, len(cells))
	var done atomic.Int64
	slices.Sort(ids) // neighbours in the files tend to share a group
	err := d.forEachGroup(at, ids, func(w *worker) error {
		return w.withFillings(func(p *problem, _ circuit.Point) error {
			for _, id := range w.blanks {
				for i, value := range d.cellsOf(id) {
					place := int(firstCell[id]) + i
					if taken[place].Swap(true) {
						continue
					}
					if err := p.describe(&cells[place], value); err != nil {
						return err
					}
					if progress != nil {
						progress(int(done.Add(1)), len(cells))
					}
				}
			}
			return nil
		})
	})
	return cells, err
}

// isOrdinal reports whether a cell is described by a range, and not by a list of values.
func (d *Deducer) isOrdinal(cell model.Value) bool {
	base := d.blanks.Unknowns.Column(cell).Type.Base
	return base != model.BaseString && base != model.BaseBool
}

func (p *problem) describe(out *Cell, cell model.Value) (err error) {
	out.NoFilling = p.w.hasNoFilling(out.Blank)
	if out.NoFilling {
		return nil
	}
	out.MayBeNull, err = p.possible(p.w.reader.Symbolic.Compare(model.OpEq, cell, model.Null))
	if err != nil {
		return err
	}
	if !p.w.d.isOrdinal(cell) {
		out.Values, err = p.valuesOf(cell, circuit.True)
		out.Exact = len(out.Values) == 1
		return err
	}
	out.Range, err = p.rangeOf(cell, circuit.True)
	if err != nil {
		return err
	}
	out.Exact = out.Range.empty || out.Range.single && !out.MayBeNull
	return nil
}

// rangeOf returns the range of a cell over the fillings in which a gate is true.
func (p *problem) rangeOf(cell model.Value, given circuit.Bit) (*Range, error) {
	d, symbolic := p.w.d, p.w.reader.Symbolic
	variable := p.encoder.Var(symbolic.Variable(cell))
	bounds, err := p.solver.Range(d.ctx, p.lits(given, symbolic.Compare(model.OpNe, cell, model.Null)), variable)
	if errors.Is(err, mus.ErrUnsatisfiable) {
		return &Range{empty: true}, nil
	}
	if err != nil {
		return nil, err
	}
	kind := d.blanks.Unknowns.Column(cell).Type.Base.Kind()
	return &Range{
		Min: d.endOf(kind, bounds.Min, arith.Rat.RoundDown), MinOpen: bounds.Min.End == arith.Open,
		Max: d.endOf(kind, bounds.Max, arith.Rat.RoundUp), MaxOpen: bounds.Max.End == arith.Open,
		single: bounds.Exact(),
	}, nil
}

// endOf returns a bound as a value. One that has no finite decimal is rounded outward.
func (d *Deducer) endOf(kind model.Kind, b arith.Bound, round func(arith.Rat, int) model.Number) model.Value {
	const places = 6
	if b.End == arith.Unbounded {
		return model.Null
	}
	n, finite := b.Value.Number()
	if !finite {
		n = round(b.Value, places)
	}
	value, _ := d.db.Values.FromOrdinal(kind, n) // a bound past the last date is none
	return value
}

// valuesOf returns the values of a cell over the fillings in which a gate is true, sorted, or nil
// if they are endless.
func (p *problem) valuesOf(cell model.Value, given circuit.Bit) ([]model.Value, error) {
	symbolic := p.w.reader.Symbolic
	symbolic.Use(cell)
	p.lits()
	if endless, err := p.possible(given, symbolic.Fresh(cell)); endless || err != nil {
		return nil, err
	}
	values, others := []model.Value{}, []circuit.Bit{given}
	for {
		filling, found, err := p.fill(others...)
		if !found {
			slices.SortFunc(values, p.w.d.db.Values.Compare)
			return values, err
		}
		v, _ := symbolic.Value(cell, filling)
		values, others = append(values, v), append(others, symbolic.Compare(model.OpNe, cell, v))
	}
}
