package deduce

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// A sum over forty compartments has 2⁴⁰ readers. If the higher ones differ only in knowing the
// true values of more blanks, the lowest who can work out an answer are found without visiting
// the others: each is the join of a minimal set of labels whose cells, together with the instances,
// rule out that the answer is false.

// poolLabels puts those readers on the agenda for some claims, and passes over the other joins of
// the revealing labels. It does nothing if the true values are no filling, or the sets are too many.
func (s *search) poolLabels(p *problem, claims []openClaim) error {
	w := p.w
	selectors, labelOf := p.revealingSelectors()
	truth, err := p.solver.Solve(s.d.ctx, selectors)
	if err != nil || truth.Status != mus.Sat || slices.ContainsFunc(w.groups, func(g group) bool { return g.unfillable }) {
		return err
	}
	var visits []blank.Visit
	for _, c := range claims {
		sets, complete, err := p.minimalSets(^c.claim.always, selectors)
		if err != nil || !complete {
			return err
		}
		for _, set := range sets {
			pooled := s.at
			for _, selector := range set {
				pooled = s.d.db.Lattice.Join(pooled, labelOf[selector])
			}
			if pooled != s.at && s.d.db.Lattice.Leq(pooled, s.d.truth) {
				visits = append(visits, blank.Visit{Label: pooled, Question: c.question})
			}
		}
	}
	s.agenda.Add(visits)
	w.reader.PassOverRevealing()
	return nil
}

// addGroupsBeside grounds the groups of all the instances that were built. One that reads a blank's row,
// but only the cells of another group, can come to depend on that blank once those cells are revealed.
func (w *worker) addGroupsBeside() error {
	for place := 0; place < len(w.built); place++ {
		for _, id := range w.built[place].support {
			if err := w.addGroup(id); err != nil {
				return err
			}
		}
	}
	return nil
}

// revealingSelectors returns a selector for each label that reveals some of the worker's blanks,
// which gives their cells the true values.
func (p *problem) revealingSelectors() (selectors []mus.Lit, labelOf map[mus.Lit]model.Label) {
	w, d := p.w, p.w.d
	told := map[model.Label][]circuit.Bit{}
	for _, id := range w.blanks {
		ref, by, ok := d.blanks.Revealed(id, w.at)
		if !ok {
			continue
		}
		for _, cell := range d.cellsOf(id) {
			value := d.db.TableOf(ref).Value(ref.Row, int(d.blanks.Unknowns.Cell(cell).Column))
			told[by] = append(told[by], w.reader.Symbolic.Compare(model.OpEq, cell, value))
		}
	}
	labelOf = map[mus.Lit]model.Label{}
	for _, label := range slices.SortedFunc(maps.Keys(told), d.db.Lattice.Compare) {
		selector := p.solver.NewLit()
		for _, lit := range p.lits(told[label]...) {
			p.solver.AddClause(selector.Not(), lit)
		}
		selectors, labelOf[selector] = append(selectors, selector), label
	}
	return selectors, labelOf
}

// minimalSets returns the minimal sets of selectors that cannot hold with a gate.
func (p *problem) minimalSets(assumed circuit.Bit, selectors []mus.Lit) (sets [][]mus.Lit, complete bool, err error) {
	c, oracle := p.w.d.checker, solve.Assuming{Oracle: p.solver, Always: p.lits(assumed)}
	return c.Solvers.Enumerate(p.w.d.ctx, c.Stats, oracle, selectors, c.Limits.Of(limit.Levels))
}
