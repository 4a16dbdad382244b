package coverstory

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
)

// A Deduction is what one reader can work out of the blanks in their view.
type Deduction struct {
	Level string
	Cells []Cell // by row, then by column
}

// A Cell is one blank cell, with the values that it can have if the constraints hold.
type Cell struct {
	Row    string // as in "Salary(Bob, ?)"
	Column string
	Exact  bool // it has one possible value

	// Range is set for a number, a date or a timestamp.
	Range *Range
	// Values lists those of any other type. It is nil where there are endlessly many.
	Values    []Value
	MayBeNull bool
	// NoFilling says that no values of the blanks in its group make the constraints hold.
	NoFilling bool
}

// A Range holds all possible values. An end is null where there is no bound, and open if it is never reached.
type Range struct {
	Min, Max         Value
	MinOpen, MaxOpen bool
}

// Deduce says what the reader can work out of each blank cell, from that reader's view alone.
// A spec is loaded for the top clearance, which sees no blank, so call [Spec.As] first.
func (s *Spec) Deduce(ctx context.Context) (*Deduction, error) {
	e := engine.New(s.db, s.engine)
	defer e.Close()
	cells, err := e.Deduce(ctx, nil)
	if err != nil {
		return nil, public(err)
	}
	return &Deduction{cells.Level, each(cells.Cells, newCell)}, nil
}

func newCell(c result.Cell) Cell {
	cell := Cell{Row: c.Row, Column: c.Column, Exact: c.Exact, Range: newRange(c.Range), MayBeNull: c.MayBeNull, NoFilling: c.NoFilling}
	if c.Choices != nil && c.Values != nil {
		cell.Values = each(c.Values, newValue)
	}
	return cell
}

func newRange(r *result.Range) *Range {
	if r == nil {
		return nil
	}
	return &Range{newValue(r.Min), newValue(r.Max), r.MinOpen, r.MaxOpen}
}
