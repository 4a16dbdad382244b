package ground

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// In E(x, y) and E(y, z) and E(z, x), with x and y bound, either of two atoms can give z. Any
// fixed choice takes quadratic time on a hub. So the join takes, for each binding, the atom with
// the fewest rows, as a worst-case optimal join does (Ngo, Ré and Rudra, 2013).

// A shortestFirst joins some atoms, starting from the one whose chain is shortest.
type shortestFirst struct {
	orders []*join // one for each atom, which its first step scans
	firsts []*scan
}

const mostRivals = 4

// addShortestFirst joins an atom with the others that can be looked up and share an open
// variable with it. It does nothing if there are none.
func (j *join) addShortestFirst(atom Literal) bool {
	isShared := func(arg *model.Expr) bool { return j.isOpen(arg) && slices.Contains(j.k.freeOf(atom.Expr), arg.Var) }
	rivals := []Literal{atom}
	for _, l := range j.literals {
		if len(rivals) < mostRivals && !slices.Contains(rivals, l) && j.accessOf(l) == byVariable && slices.ContainsFunc(l.Args, isShared) {
			rivals = append(rivals, l)
		}
	}
	if len(rivals) == 1 {
		return false
	}
	tests := slices.DeleteFunc(slices.Clone(j.literals), func(l Literal) bool { return costOf(l.Expr) > 0 })
	s := &shortestFirst{}
	for first := range rivals {
		order := j.k.newJoin(j.vars, slices.Concat(rivals, tests), maps.Clone(j.bound))
		order.mayRepeat, order.allRows, order.depth = j.mayRepeat, j.allRows, j.depth
		for _, l := range slices.Concat(rivals[first:], rivals[:first]) {
			if slices.ContainsFunc(l.Args, order.isOpen) {
				order.scanAtom(l)
				order.addFilters()
			}
		}
		s.orders, s.firsts = append(s.orders, order), append(s.firsts, order.steps[0].(*scan))
	}
	maps.Copy(j.bound, s.orders[0].bound)
	j.literals = slices.DeleteFunc(j.literals, func(l Literal) bool {
		return slices.Contains(rivals, l) || costOf(l.Expr) == 0 && j.k.ready(l.Expr, j.bound)
	})
	j.steps = append(j.steps, s)
	return true
}

func (s *shortestFirst) leadTo(next step) {
	for _, order := range s.orders {
		order.end(next)
	}
	s.orders = nil
}

// run follows the chains side by side until one ends.
func (s *shortestFirst) run(ev *evaluator, guard truth) bool {
	var leaders [mostRivals]model.Row
	for i, first := range s.firsts {
		leaders[i] = first.lookup.first(ev)
		if leaders[i] == model.NoRow {
			return false
		}
	}
	for rows := leaders; ; {
		for i, first := range s.firsts {
			rows[i] = first.index.Next(rows[i])
			if rows[i] == model.NoRow {
				return first.runChain(ev, leaders[i], guard)
			}
		}
	}
}
