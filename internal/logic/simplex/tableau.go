package simplex

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
)

// position returns the place of v in a row that has it.
func position(row []Term, v Var) int {
	low, high := 0, len(row)-1
	for low < high {
		if middle := (low + high) / 2; row[middle].Var < v {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// coef returns the coefficient of v in the row of b, which must have it.
func (s *System) coef(b, v Var) arith.Rat {
	row := s.vars[b].row
	return row[position(row, v)].Coef
}

// enter gives an absent sum its row.
func (s *System) enter(v Var) {
	x := &s.vars[v]
	if x.state != absent {
		return
	}
	terms := s.merged[:0]
	for _, t := range x.sum {
		switch y := &s.vars[t.Var]; y.state {
		case nonbasic:
			terms = append(terms, t)
		case basic:
			for _, u := range y.row {
				terms = append(terms, Term{u.Var, u.Coef.Mul(t.Coef)})
			}
		case absent, eliminated:
		}
	}
	s.merged = terms
	s.setRow(v, Combine(terms), s.current(v))
}

// Combine sorts terms by variable, adds up those of one variable, and drops the
// zeros. It overwrites terms.
func Combine(terms []Term) []Term {
	slices.SortFunc(terms, func(a, b Term) int { return cmp.Compare(a.Var, b.Var) })
	kept := terms[:0]
	for i := 0; i < len(terms); {
		t := terms[i]
		for i++; i < len(terms) && terms[i].Var == t.Var; i++ {
			t.Coef = t.Coef.Add(terms[i].Coef)
		}
		if !t.Coef.IsZero() {
			kept = append(kept, t)
		}
	}
	return kept
}

func (s *System) setRow(v Var, row []Term, value delta) {
	x := &s.vars[v]
	x.state, x.value, x.row = basic, value, append(x.row[:0], row...)
	for _, t := range row {
		s.vars[t.Var].column = append(s.vars[t.Var].column, v)
	}
}

// dropRow makes a basic variable absent.
func (s *System) dropRow(v Var) {
	x := &s.vars[v]
	for _, t := range x.row {
		s.unlink(t.Var, v)
	}
	x.state, x.row = absent, x.row[:0]
}

// unlink takes b out of the column of v.
func (s *System) unlink(v, b Var) {
	column := s.vars[v].column
	column[slices.Index(column, b)] = column[len(column)-1]
	s.vars[v].column = column[:len(column)-1]
}

// prune drops the rows of the sums that have no bound.
func (s *System) prune() {
	for v := range s.vars {
		if x := &s.vars[v]; x.state == basic && len(x.sum) > 0 && x.bounds == [2]int32{} {
			s.dropRow(Var(v))
		}
	}
}

// shift moves a nonbasic variable, and the basic ones with it.
func (s *System) shift(v Var, by delta) {
	s.vars[v].value = s.vars[v].value.add(by)
	s.noteMove(v)
	for _, b := range s.vars[v].column {
		s.vars[b].value = s.vars[b].value.addProduct(by, s.coef(b, v))
		s.noteMove(b)
		s.suspect(b)
	}
}

func (s *System) noteMove(v Var) {
	if x := &s.vars[v]; !x.moved {
		x.moved, s.moved = true, append(s.moved, v)
	}
}

func (s *System) suspect(v Var) {
	if x := &s.vars[v]; !x.queued {
		x.queued, s.suspects = true, append(s.suspects, v)
	}
}

// pivot swaps a basic variable for a nonbasic one of its row, and returns the
// work that this took. No value changes.
func (s *System) pivot(leaving, entering Var) (work int) {
	out, in := &s.vars[leaving], &s.vars[entering]
	row, at := out.row, position(out.row, entering)
	inverse := one.Quo(row[at].Coef)
	factor := inverse.Neg()
	row = slices.Delete(row, at, at+1)
	at = 0
	for i := range row {
		row[i].Coef = row[i].Coef.Mul(factor)
		column := s.vars[row[i].Var].column
		column[slices.Index(column, leaving)] = entering
		if row[i].Var < leaving {
			at++
		}
	}
	row = slices.Insert(row, at, Term{leaving, inverse})
	out.state, out.row, out.column = nonbasic, in.row[:0], append(out.column[:0], entering)
	in.state, in.row = basic, row

	work = len(row)
	for _, b := range in.column {
		if b != leaving {
			work += s.substitute(b, entering)
		}
	}
	in.column = in.column[:0]
	return work
}

// substitute replaces v, which has become basic, by its row in the row of b. It
// returns the work that this took.
func (s *System) substitute(b, v Var) (work int) {
	old, by := s.vars[b].row, s.vars[v].row
	at := position(old, v)
	factor := old[at].Coef
	old = slices.Delete(old, at, at+1)
	merged, i := s.merged[:0], 0
	for _, t := range by {
		for ; i < len(old) && old[i].Var < t.Var; i++ {
			merged = append(merged, old[i])
		}
		var before arith.Rat
		if i < len(old) && old[i].Var == t.Var {
			before = old[i].Coef
			i++
		} else {
			s.vars[t.Var].column = append(s.vars[t.Var].column, b)
		}
		t.Coef = before.AddProduct(t.Coef, factor)
		if t.Coef.IsZero() {
			s.unlink(t.Var, b)
			continue
		}
		merged = append(merged, t)
		work += cost(t.Coef)
	}
	merged = append(merged, old[i:]...)
	s.vars[b].row, s.merged = append(old[:0], merged...), merged
	return work + len(old)/4
}

// cost returns roughly how many steps it takes to work out a number.
func cost(r arith.Rat) int {
	switch words := r.Words(); {
	case words > 1:
		return 50 * words
	case r.IsInt():
		return 1
	}
	return 4
}
