package deduce

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// refute returns a minimal set of instances that cannot hold with a gate on some blanks. It takes
// in one layer of instances after another until they are enough, and does without the later ones
// where it can.
func (w *worker) refute(assumed circuit.Bit, near []blank.ID, layers iter.Seq[[]int]) (*Proof, error) {
	var needed []int
	err := w.withProblem(nil, func(p *problem) error {
		p.encoder.Require(assumed)
		var selectors []mus.Lit
		placeOf := map[mus.Lit]int{}
		for layer := range layers {
			for _, place := range layer {
				selector := p.solver.NewLit()
				selectors, placeOf[selector] = append(selectors, selector), place
				p.solver.AddClause(selector.Not(), p.encoder.Lit(w.built[place].holds))
			}
			p.lits()
			solution, err := p.solver.Solve(w.d.ctx, selectors)
			if err != nil {
				return err
			}
			if solution.Status == mus.Unsat {
				break
			}
		}
		p.lits()
		core, err := mus.Shrink(w.d.ctx, p.solver, selectors)
		for _, selector := range core {
			needed = append(needed, placeOf[selector])
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	proof := &Proof{ids: slices.Clone(near)}
	for _, place := range needed {
		built := w.built[place]
		read, err := w.reader.Facts(built.Instance)
		if err != nil {
			return nil, err
		}
		step := Step{Instance: built.Clone(), Facts: w.copiesOf(read), Blanks: w.d.rowsOf(built.support), Equation: w.equationOf(built.holds)}
		if len(built.Rule.Totals) > 0 && !slices.ContainsFunc(built.Binding, model.Value.IsUnknown) {
			step.Totals, err = w.d.checker.Ground.At(w.d.ctx, w.at).Totals(built.Instance)
			if err != nil {
				return nil, err
			}
		}
		proof.Steps, proof.Facts, proof.ids = append(proof.Steps, step), append(proof.Facts, step.Facts...), append(proof.ids, built.support...)
	}
	slices.Sort(proof.ids)
	proof.ids = slices.Compact(proof.ids)
	proof.Facts, proof.Blanks = w.d.mergeItems(proof.Facts, nil), w.d.rowsOf(proof.ids)
	return proof, nil
}

// rowsOf returns some blanks as facts, sorted.
func (d *Deducer) rowsOf(ids []blank.ID) []model.Fact {
	var rows []model.Fact
	for _, id := range slices.SortedFunc(slices.Values(ids), d.blanks.Compare) {
		rows = append(rows, d.blanks.Row(id))
	}
	return rows
}

// neighbours holds the instances on each blank, as places in worker.built.
type neighbours struct {
	w  *worker
	on map[blank.ID][]int
}

// neighbours returns those of some groups. A group with no filling has no part in a proof.
func (w *worker) neighbours(groups []group) neighbours {
	n := neighbours{w, map[blank.ID][]int{}}
	for _, g := range groups {
		if g.unfillable {
			continue
		}
		for _, place := range g.instances {
			for _, id := range w.built[place].support {
				n.on[id] = append(n.on[id], place)
			}
		}
	}
	return n
}

// layers yields the instances on some blanks, then the further ones on the blanks of those, and so on.
func (n neighbours) layers(start []blank.ID) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		reached, taken := map[blank.ID]bool{}, map[int]bool{}
		for ids := start; len(ids) > 0; {
			var layer []int
			var next []blank.ID
			for _, id := range ids {
				if reached[id] {
					continue
				}
				reached[id] = true
				for _, place := range n.on[id] {
					if !taken[place] {
						taken[place], layer, next = true, append(layer, place), append(next, n.w.built[place].support...)
					}
				}
			}
			if len(layer) == 0 || !yield(n.w.sorted(layer)) {
				return
			}
			ids = next
		}
	}
}

// sorted sorts some instances: those with fewer blanks first, and then by their text.
func (w *worker) sorted(places []int) []int {
	slices.SortStableFunc(places, func(a, b int) int {
		if order := len(w.built[a].support) - len(w.built[b].support); order != 0 {
			return order
		}
		return w.d.compareInstances(w.built[a].Instance, w.built[b].Instance)
	})
	return places
}
