package restore

import (
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// round finds the parts of a level afresh, and adds their next covers. When there
// are none, it lists what is left, or sets it aside.
func (r *restoration) round(level model.Label) error {
	decisions, err := r.decideAll(level)
	if err != nil {
		return err
	}
	if r.opts.CoverConstraints {
		covers, err := r.constraintsToCover(level, decisions)
		if err != nil || len(covers) > 0 {
			r.change(covers, false, result.Unblocks)
			return err
		}
	}
	changes := map[result.Reason][]*Change{}
	for _, d := range decisions {
		r.outcome.Gap = r.outcome.Gap.Add(d.gap)
		for _, c := range d.covers {
			item := model.Item{Kind: model.FactCover, Level: level, Fact: r.db.FactOf(d.part.ref(c.fact))}
			changes[d.reason] = append(changes[d.reason], &Change{Edit: model.Edit{Item: item}, Reason: d.reason, Conflict: c.conflict})
		}
	}
	if len(changes) == 0 && r.lists {
		return r.listLeftovers(level, decisions)
	}
	if len(changes) == 0 {
		r.editor.backlog.setAside(level, decisions)
	}
	for _, reason := range []result.Reason{result.Forced, result.Priority, result.Choice} {
		slices.SortFunc(changes[reason], func(a, b *Change) int { return r.db.CompareFacts(a.Edit.Item.Fact, b.Edit.Item.Fact) })
		r.outcome.Changes = slices.Grow(r.outcome.Changes, len(changes[reason]))
		for _, c := range changes[reason] {
			r.apply(*c)
		}
	}
	return nil
}

// decideAll applies the cs-rule to the parts of a level, but for those that are set aside. It
// first finds the parts by the signs of the facts, and with rules in their grouped form. That is
// cheap, but may join parts that are apart. It then finds exactly those whose answer could
// depend on that.
func (r *restoration) decideAll(level model.Label) ([]decision, error) {
	parts, err := r.openParts(level)
	if err != nil {
		return nil, err
	}
	decisions, err := r.decideParts(parts)
	if err != nil {
		return nil, err
	}
	var again []seed
	for _, d := range decisions {
		if r.needsExactParts(d) {
			again = append(again, d.part.seeds...)
		}
	}
	if again == nil {
		return decisions, nil
	}
	again, err = r.ungroup(level, again)
	if err != nil {
		return nil, err
	}
	parts, err = r.findParts(level, again, true)
	if err != nil {
		return nil, err
	}
	exact, err := r.decideParts(parts)
	return append(slices.DeleteFunc(decisions, r.needsExactParts), exact...), err
}

// openParts finds the parts of the level's open instances. Where one reaches a part that was
// set aside, that is reopened, and the search starts again.
func (r *restoration) openParts(level model.Label) ([]*part, error) {
	for {
		seeds, err := r.editor.backlog.seedsAt(r.ctx, level)
		if err != nil || len(seeds) == 0 {
			return nil, err
		}
		parts, err := r.findParts(level, seeds, false)
		if err != nil {
			return nil, err
		}
		reopened := r.editor.backlog.reopenOverlapping(level, parts)
		if !reopened {
			return parts, nil
		}
	}
}

// needsExactParts reports whether a decision could change if its part were really several.
// That is so only when one piece of it may be holding up another.
func (r *restoration) needsExactParts(d decision) bool {
	if d.waits {
		return slices.ContainsFunc(d.part.seeds, func(s seed) bool { return !s.falseBelow })
	}
	several := len(d.part.seeds) > 1 || d.part.seeds[0].isGrouped()
	return d.blocked && r.opts.CoverConstraints || (d.blocked || d.priorityStopped) && several
}

func (r *restoration) decideParts(parts []*part) ([]decision, error) {
	r.checker.Stats.Count(stats.Parts, len(parts))
	var waiting []decision
	for _, p := range parts {
		if p.waits() {
			waiting = append(waiting, decision{part: p, waits: true})
		}
	}
	parts = slices.DeleteFunc(parts, (*part).waits)
	decisions := make([]decision, len(parts))
	err := r.forEachPart(parts, nil, func(w *partWorker, i int) (err error) {
		decisions[i], err = w.decide()
		if err != nil || r.trial || len(decisions[i].covers) == 0 {
			return err
		}
		return w.explain(decisions[i].covers)
	})
	return append(decisions, waiting...), err
}

// listLeftovers lists the blocked and the pending parts.
func (r *restoration) listLeftovers(level model.Label, decisions []decision) error {
	var pending []*part
	for _, d := range decisions {
		if d.blocked {
			for _, s := range d.part.seeds {
				r.outcome.Blocked = append(r.outcome.Blocked, Blockage{level, s.instance})
			}
		} else if !d.waits {
			pending = append(pending, d.part)
		}
	}
	conflicts, complete := make([][][]model.Ref, len(pending)), make([]bool, len(pending))
	err := r.forEachPart(pending, nil, func(w *partWorker, i int) error {
		sets, all, err := w.readableDisjunctions(conflictsEach(r.checker.Limits, len(pending)))
		for _, set := range sets {
			conflicts[i] = append(conflicts[i], w.part.refs(set))
		}
		complete[i] = all
		r.checker.Stats.Count(stats.MinimalSets, len(sets))
		return err
	})
	r.outcome.Truncated = r.outcome.Truncated || slices.Contains(complete, false)
	all := slices.Concat(conflicts...)
	slices.SortFunc(all, func(a, b []model.Ref) int { return slices.CompareFunc(a, b, r.db.CompareRefs) })
	for _, conflict := range all {
		d := Disjunction{Level: level}
		for _, ref := range conflict {
			d.Facts = append(d.Facts, r.db.FactOf(ref))
		}
		r.outcome.Pending = append(r.outcome.Pending, d)
	}
	return err
}

// readableDisjunctions lists fewer than most conflicts where they are long, as those under one
// large sum are. It goes by the length of the first.
func (w *partWorker) readableDisjunctions(most int) (conflicts [][]mus.Lit, complete bool, err error) {
	const factsPerConflict = 20
	if len(w.part.facts) == 2 { // the most common part: neither fact is forced, so the two are its conflict
		return [][]mus.Lit{slices.Clone(w.oracle.selectors)}, true, nil
	}
	if len(w.part.facts) <= factsPerConflict {
		return w.disjunctions(most)
	}
	first, complete, err := w.disjunctions(1)
	if err != nil || complete || len(first) == 0 {
		return first, complete, err
	}
	if length := len(first[0]); length > factsPerConflict {
		most = max(1, int(float64(most)*factsPerConflict/float64(length)))
	}
	return w.disjunctions(most)
}

// conflictsEach returns how many conflicts to list for each of a level's pending parts.
// Many parts share ten times the limit, since nobody reads more.
func conflictsEach(limits limit.Set, parts int) int {
	const shares, least = 10, 5
	most := max(1, limits.Of(limit.Conflicts))
	if parts <= shares {
		return most
	}
	return min(most, max(least, int(float64(most)*shares/float64(parts))))
}
