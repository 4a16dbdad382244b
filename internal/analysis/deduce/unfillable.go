package deduce

import (
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// forEachGroup grounds the groups that some blanks are in at a label, and calls use once for each,
// with a worker that holds just that group. It passes over the blanks that do not exist there.
func (d *Deducer) forEachGroup(at model.Label, ids []blank.ID, use func(w *worker) error) error {
	const reached, owned = 1, 2
	state := make([]atomic.Int32, d.blanks.Len())
	return d.forEachChunk(len(ids), chunkSize(len(ids)), func(w *worker, from, to int) error {
		for _, start := range ids[from:to] {
			if state[start].Load() != 0 || !d.blanks.Exists(start, at) {
				continue
			}
			w.reset(at)
			if err := w.addGroup(start); err != nil {
				return err
			}
			// Two workers may have grounded one group at once. It goes to the first to own its least blank.
			isFirst := state[slices.Min(w.blanks)].Or(owned)&owned == 0
			isNew := false
			for _, id := range w.blanks {
				isNew = state[id].Or(reached)&reached == 0 || isNew
			}
			if !isFirst && !isNew {
				continue
			}
			if err := use(w); err != nil {
				return err
			}
		}
		return nil
	})
}

// An Unfillable is a group with no filling.
type Unfillable struct {
	Blanks  []blank.ID
	Finding *Finding
}

// Unfillable returns the groups at a label that have no filling and hold one of some blanks.
func (d *Deducer) Unfillable(at model.Label, ids []blank.ID) ([]Unfillable, error) {
	var mu sync.Mutex
	var groups []Unfillable
	err := d.forEachGroup(at, ids, func(w *worker) error {
		err := w.withFillings(func(*problem, circuit.Point) error { return nil })
		if err != nil || !w.groups[0].unfillable {
			return err
		}
		finding, err := w.proveUnfillable(w.groups[0])
		mu.Lock()
		defer mu.Unlock()
		groups = append(groups, Unfillable{slices.Clone(w.blanks), finding})
		return err
	})
	if err != nil {
		return nil, err
	}
	compare := func(a, b Unfillable) int { return d.compareFindings(a.Finding, b.Finding) }
	slices.SortFunc(groups, compare)
	return slices.CompactFunc(groups, func(a, b Unfillable) bool { return compare(a, b) == 0 }), nil
}

// mendedInTruth reports whether the instances of a proof, which cannot hold at some label, can
// hold at the label of the truth.
func (d *Deducer) mendedInTruth(proof *Proof) (bool, error) {
	reader := d.blanks.NewReader(d.ctx, d.checker.Ground, d.truth)
	for _, step := range proof.Steps {
		if slices.ContainsFunc(step.Instance.Binding, model.Value.IsUnknown) || !reader.Applies(step.Instance.Rule) {
			continue
		}
		if holds, err := reader.Build(step.Instance); holds == circuit.False || err != nil {
			return false, err
		}
	}
	if !slices.ContainsFunc(proof.ids, func(id blank.ID) bool { return d.blanks.Exists(id, d.truth) }) {
		return true, nil
	}
	groups, err := d.Unfillable(d.truth, proof.ids)
	return len(groups) == 0, err
}
