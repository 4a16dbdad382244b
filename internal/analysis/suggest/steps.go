package suggest

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// steps returns the edits that give the source database the working copy's meaning.
func (w *workingCopy) steps(source *model.Database) []Step {
	var steps []Step
	var kept []model.Item
	for _, pointer := range slices.SortedFunc(source.Pointers(), source.CompareItems) {
		if w.stillPoints(source, pointer) {
			kept = append(kept, pointer)
			continue
		}
		steps = append(steps, Step{Edit: model.Edit{Item: pointer, Remove: true}, Reason: result.Repointed})
		for _, row := range source.Targets(pointer) {
			ref := w.db.RefOf(source.Table(pointer.Fact.Relation).Fact(row))
			w.set(ref, w.items(ref), result.Repointed)
		}
	}
	// In each relation, what was there before comes before what takes its place.
	isNew := func(ref model.Ref) int { return 1 - min(1, len(w.changed[ref].before)) }
	refs := slices.SortedFunc(maps.Keys(w.changed), func(p, q model.Ref) int {
		if p.Relation == q.Relation && isNew(p) != isNew(q) {
			return isNew(p) - isNew(q)
		}
		return w.db.CompareRefs(p, q)
	})
	for _, ref := range refs {
		steps = append(steps, w.stepsOf(ref, source, kept)...)
	}
	return steps
}

// stillPoints reports whether a pointer can stay: it covers no more than the working copy does,
// and has not lost its last target.
func (w *workingCopy) stillPoints(source *model.Database, pointer model.Item) bool {
	targets, t := w.db.Targets(pointer), w.db.Table(pointer.Fact.Relation)
	if len(targets) == 0 {
		return len(source.Targets(pointer)) == 0
	}
	return !slices.ContainsFunc(targets, func(row model.Row) bool {
		_, covered := w.db.Lookup(model.Item{Kind: model.FactCover, Level: pointer.Level, Fact: t.Fact(row)})
		return !covered
	})
}

// stepsOf returns the steps of one fact, given the pointers that stay.
func (w *workingCopy) stepsOf(ref model.Ref, source *model.Database, pointers []model.Item) []Step {
	fact, now, c := w.db.FactOf(ref), w.items(ref), w.changed[ref]
	var before []model.Item
	if was := source.RefOf(fact); was.Row != model.NoRow {
		before = slices.DeleteFunc(source.ItemsOn(source.TableOf(was), was.Row), func(i model.Item) bool { return i.Kind == model.Pointer })
	}
	for _, items := range [][]model.Item{before, now} {
		slices.SortFunc(items, w.db.CompareItems)
	}
	var steps []Step
	for _, edit := range difference(before, now) {
		step := Step{Edit: edit, Reason: c.reason}
		pointed := func(p model.Item) bool {
			return p.Level == edit.Item.Level && p.Fact.Matches(fact) && w.db.TableOf(ref).HasCopy(ref.Row, p.From)
		}
		switch {
		case len(now) == 0:
			step.Reason = result.Withdrawn
		case edit.Remove:
		case edit.Item.IsCopy():
			step.For, step.Repeats = c.rules, c.repeats
		case slices.ContainsFunc(pointers, pointed):
			continue
		}
		steps = append(steps, step)
	}
	return steps
}
