package simplex

import "slices"

// minEliminated is how many entries of the tableau elimination must save, before a
// search gives up its exact reasons for that.
var minEliminated = 1000

// Reduced solves the equations, and returns a copy of the system whose tableau lacks
// the fixed variables. In a table with margins that is most of it. The copy is for
// Optimize and Extreme, and is valid until the system is next used.
func (s *System) Reduced() *System {
	s.solveEquations()
	if s.reduced == nil {
		s.reduced = &System{}
	}
	r := s.reduced
	r.Reset()
	r.trail, r.avoided = append(r.trail, s.trail...), append(r.avoided, s.avoided...)
	r.suspects, r.moved = append(r.suspects, s.suspects...), append(r.moved, s.moved...)
	r.vars = slices.Grow(r.vars, len(s.vars))[:len(s.vars)]
	for v := range s.vars {
		x := &r.vars[v]
		sum, row, column := x.sum[:0], x.row[:0], x.column[:0]
		*x = s.vars[v]
		x.sum, x.row, x.column = append(sum, x.sum...), row, column
		if x.state == nonbasic && s.isFixed(x) {
			x.state = eliminated
		}
	}
	for v := range s.vars {
		for _, t := range s.vars[v].row {
			if y := &r.vars[t.Var]; y.state != eliminated {
				r.vars[v].row, y.column = append(r.vars[v].row, t), append(y.column, Var(v))
			}
		}
	}
	return r
}

// solveEquations takes each fixed variable out of the basis, unless its equation
// follows from the others.
func (s *System) solveEquations() {
	for v := range s.vars {
		x := &s.vars[v]
		if x.state != basic || !s.isFixed(x) || s.violates(x, Lower) || s.violates(x, Upper) {
			continue
		}
		entering := noVar
		for _, t := range x.row {
			y := &s.vars[t.Var]
			if (entering == noVar || len(y.column) < len(s.vars[entering].column)) && !s.isFixed(y) {
				entering = t.Var
			}
		}
		if entering != noVar {
			s.pivot(Var(v), entering)
		}
	}
}

// isMostlyFixed reports whether branching would go much faster in the reduced system.
func (s *System) isMostlyFixed() bool {
	fixed, all := 0, 0
	for v := range s.vars {
		x := &s.vars[v]
		all += len(x.column)
		if s.isFixed(x) {
			fixed += len(x.column)
		}
	}
	return fixed >= minEliminated && 2*fixed >= all
}

// searchReduced is a search that branches in the reduced system. A conflict then
// blames all the equations that were used to reduce it.
func (s *System) searchReduced(budget *Budget) verdict {
	r := s.Reduced()
	end := r.search(objective{v: noVar}, budget)
	s.conflict = append(s.conflict[:0], r.conflict...)
	for v := range s.vars {
		x := &s.vars[v]
		budget.Spend(len(x.row) / 4)
		switch {
		case end == found:
			x.solution = r.vars[v].solution
			s.noteMove(Var(v)) // the tableau is not at this solution
		case r.vars[v].state == eliminated && len(x.column) > 0:
			s.conflict = append(s.conflict, x.bounds[Lower], x.bounds[Upper])
		}
	}
	return end
}
