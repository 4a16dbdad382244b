package restore

import (
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// marksBefore holds the marks that each fact written by a transaction had before it.
type marksBefore struct {
	facts []model.Fact
	marks [][]model.Mark // by operation
}

func (e *Editor) snapshot(tx model.Transaction) marksBefore {
	p := marksBefore{make([]model.Fact, len(tx.Operations)), make([][]model.Mark, len(tx.Operations))}
	for i, op := range tx.Operations {
		switch {
		case op.Verb == model.Update:
			p.facts[i] = op.To
		case op.Verb == model.Store && op.Item.Kind == model.FactCopy:
			p.facts[i] = op.Item.Fact
		default:
			continue
		}
		if ref := e.db.RefOf(p.facts[i]); ref.Row != model.NoRow {
			p.marks[i] = e.db.TableOf(ref).Marks(nil, ref.Row)
		}
	}
	return p
}

// followUpdates is the first half of step 0: a cover that follows moves on to the
// new value, unless that was the truth at the cover's level.
func (r *restoration) followUpdates(tx model.Transaction, before marksBefore) {
	for i, op := range tx.Operations {
		if op.Verb != model.Update {
			continue
		}
		var moved []model.Item
		old := r.db.RefOf(op.Item.Fact)
		for _, m := range r.db.TableOf(old).Marks(nil, old.Row) {
			if m.Follow && r.db.Lattice.Less(tx.Level, m.Level) && !r.db.Lattice.Stands(before.marks[i], m.Level) {
				moved = append(moved, model.Item{Kind: model.FactCover, Level: m.Level, Fact: op.To, Follow: true})
			}
		}
		r.change(moved, false, result.Trigger)
	}
}

// freezePointers is the second half: a pointer that newly matches a truth gives way
// to plain covers on its other facts.
func (r *restoration) freezePointers(level model.Label, before marksBefore) {
	var pointers, frozen, lies []model.Item
	for i, marks := range before.marks {
		if marks != nil {
			pointers = append(pointers, r.db.PointersTo(before.facts[i], level)...)
		}
	}
	slices.SortFunc(pointers, r.db.CompareItems)
	for _, pointer := range slices.CompactFunc(pointers, model.Item.Same) {
		t, truths := r.db.Table(pointer.Fact.Relation), map[model.Row]bool{}
		for i, marks := range before.marks {
			if marks == nil || !pointer.Fact.Matches(before.facts[i]) || !r.db.Lattice.Stands(marks, pointer.Level) {
				continue
			}
			had := slices.ContainsFunc(marks, func(m model.Mark) bool { return m.IsCopy() && m.Level == level })
			if row := t.Find(before.facts[i].Values); !had && t.HasCopy(row, level) {
				truths[row] = true
			}
		}
		if len(truths) == 0 {
			continue
		}
		frozen = append(frozen, pointer)
		for _, row := range r.db.Targets(pointer) {
			if !truths[row] {
				lies = append(lies, model.Item{Kind: model.FactCover, Level: pointer.Level, Fact: t.Fact(row)})
			}
		}
	}
	r.change(frozen, true, result.Trigger)
	r.change(lies, false, result.Trigger)
}
