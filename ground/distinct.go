package ground

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// In forall i, j, z, c, d. R(i, z, c) and R(j, z, d) -> c = d, the second atom pairs each
// row with all of its z, though the test reads only d. Where many rows have one z, a scan
// of the distinct values of d goes first, so that those which fail the test are
// passed over with all their rows. It changes no result.

const (
	usualSaving = 32 // rows that a distinct scan must spare, in a stretch of one chain
	stretch     = 64
)

// addDistinctScan binds just those of a scan's variables that some test reads, if many of its
// rows agree in them. The atom stays to be scanned for the rest.
func (j *join) addDistinctScan(atom *model.Expr) bool {
	whole, all := j.newScan(atom, j.isOpen)
	if whole.key == nil || len(whole.binds) < 2 {
		return false
	}
	var best []cell
	most := j.k.g.saving - 1
	for _, l := range j.literals {
		if j.k.inequalitiesOf(l, boundSet(all), j.bound) != nil {
			continue // a range index does better
		}
		if cells := j.cellsRead(l, whole); len(cells) > 0 && len(cells) < len(whole.binds) {
			if saving := whole.rowsSpared(cells); saving > most {
				best, most = cells, saving
			}
		}
	}
	if best == nil {
		return false
	}
	s, fresh := j.newScan(atom, func(e *model.Expr) bool { return j.isOpen(e) && hasSlot(best, j.k.slots[e.Var]) })
	s.allRows = true
	j.steps = append(j.steps, s)
	for _, v := range fresh {
		j.bind(v)
	}
	return true
}

func hasSlot(cells []cell, slot int) bool {
	return slices.ContainsFunc(cells, func(c cell) bool { return c.slot == slot })
}

// cellsRead returns what a literal reads of a scan, if it tests values alone and waits
// for nothing else.
func (j *join) cellsRead(l Literal, s *scan) (cells []cell) {
	if costOf(l.Expr) > 0 {
		return nil
	}
	for _, v := range j.k.freeOf(l.Expr) {
		if i := slices.IndexFunc(s.binds, func(c cell) bool { return c.slot == j.k.slots[v] }); i >= 0 {
			cells = append(cells, s.binds[i])
		} else if !j.bound[v] {
			return nil
		}
	}
	return cells
}

// rowsSpared returns the most rows that repeat an earlier one in some cells, among sample
// stretches of the scan's chains. A long chain has many rows, so a sample is likely to
// fall in it.
func (s *scan) rowsSpared(cells []cell) (most int) {
	const mostStretches = 16
	var rows []model.Row
	compare := func(a, b model.Row) int {
		for _, c := range cells {
			if order := cmp.Compare(s.table.Value(a, c.column), s.table.Value(b, c.column)); order != 0 {
				return order
			}
		}
		return 0
	}
	for start, left := 0, mostStretches; start < s.table.Len() && left > 0 && !s.index.Unique(); start += stretch - 1 {
		rows = rows[:0]
		for row := model.Row(start); row != model.NoRow && len(rows) < stretch; row = s.index.Next(row) {
			rows = append(rows, row)
		}
		if len(rows) == stretch {
			left--
			slices.SortFunc(rows, compare)
			most = max(most, stretch-len(slices.CompactFunc(rows, func(a, b model.Row) bool { return compare(a, b) == 0 })))
		}
	}
	return most
}
