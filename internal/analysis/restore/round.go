package restore

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// round finds the parts of a level afresh, and adds their next covers. When there
// are none, it notes what is left.
func (r *restoration) round(level model.Label) error {
	seeds, err := r.falseAt(level)
	if err != nil || len(seeds) == 0 {
		return err
	}
	decisions, err := r.decideAll(level, seeds)
	if err != nil {
		return err
	}
	if r.CoverConstraints {
		covers, err := r.constraintsToCover(level, decisions)
		if r.change(covers, false, result.Unblocks); err != nil || len(covers) > 0 {
			return err
		}
	}
	covers := map[result.Reason][]model.Item{}
	for _, d := range decisions {
		r.Unproved, r.largest = r.Unproved || d.unproved, max(r.largest, len(d.facts))
		for _, ref := range d.covers {
			covers[d.reason] = append(covers[d.reason], model.Item{Kind: model.FactCover, Level: level, Fact: r.DB.FactOf(ref)})
		}
	}
	if len(covers) == 0 {
		return r.noteLeftovers(level, decisions)
	}
	for _, reason := range []result.Reason{result.Forced, result.Priority, result.Choice} {
		r.change(covers[reason], false, reason)
	}
	return nil
}

// falseAt returns the instances that are false at a level, or none if all are false
// below it too.
func (r *restoration) falseAt(level model.Label) ([]seed, error) {
	var seeds []seed
	for v := range r.monitor.LowestAt(level) {
		seeds = append(seeds, seed{Instance: v.Instance})
	}
	if seeds == nil || r.unsettled == nil {
		return seeds, nil
	}
	reader, seen := r.Reader(r.ctx, level), map[*check.Violation]bool{}
	for _, lower := range r.unsettled {
		if !r.DB.Lattice.Less(lower, level) {
			continue
		}
		for v := range r.monitor.LowestAt(lower) {
			if seen[v] {
				continue
			}
			seen[v] = true
			shows, err := reader.Shows(v)
			if err != nil {
				return nil, err
			}
			if shows {
				seeds = append(seeds, seed{v.Instance, true})
			}
		}
	}
	return seeds, nil
}

// decideAll judges the parts that some false instances reach. It first goes by the
// signs of the facts, which is cheap and may join parts that are apart. That
// changes no answer unless one is blocked, waits or stops a priority rule, so only
// such parts are then found exactly.
func (r *restoration) decideAll(level model.Label, seeds []seed) ([]decision, error) {
	rough, err := r.decideParts(level, seeds, false)
	if err != nil {
		return nil, err
	}
	var doubtful []seed
	rough = slices.DeleteFunc(rough, func(d decision) bool {
		if d.doubtful {
			doubtful = append(doubtful, d.seeds...)
		}
		return d.doubtful
	})
	if doubtful == nil {
		return rough, nil
	}
	exact, err := r.decideParts(level, doubtful, true)
	return append(rough, exact...), err
}

func (r *restoration) decideParts(level model.Label, seeds []seed, exact bool) ([]decision, error) {
	stop := r.Stats.Time(stats.Ground)
	parts, err := r.findParts(level, seeds, exact)
	stop()
	if err != nil {
		return nil, err
	}
	r.Stats.Count(stats.Parts, len(parts))
	decisions := make([]decision, len(parts))
	err = r.judgeEach(len(parts), func(j *judge, i int) (err error) {
		decisions[i], err = r.decide(j, parts[i], exact)
		return err
	})
	return decisions, err
}

// judgeEach runs n jobs on all cores, each with a judge to load a part into.
func (r *restoration) judgeEach(n int, job func(j *judge, i int) error) error {
	judges := make([]*judge, parallel.Workers())
	return parallel.For(n, func(worker, i int) error {
		if judges[worker] == nil {
			judges[worker] = newJudge(r.ctx, r.Checker)
		}
		return cmp.Or(job(judges[worker], i), judges[worker].finish())
	})
}

// noteLeftovers lists the blocked and the pending parts.
func (r *restoration) noteLeftovers(level model.Label, decisions []decision) error {
	if !r.lists {
		return nil
	}
	pending := slices.DeleteFunc(slices.Clone(decisions), func(d decision) bool { return d.waits || d.blocked })
	conflicts, complete := make([][][]model.Ref, len(pending)), make([]bool, len(pending))
	err := r.judgeEach(len(pending), func(j *judge, i int) error {
		j.load(pending[i].part, nil)
		conflicts[i], complete[i] = j.conflicts(conflictsEach(r.Limits, len(pending)))
		return nil
	})
	r.Truncated = r.Truncated || slices.Contains(complete, false)
	all := slices.Concat(conflicts...)
	slices.SortFunc(all, func(a, b []model.Ref) int { return slices.CompareFunc(a, b, r.DB.CompareRefs) })
	for _, conflict := range all {
		d := Disjunction{Level: level}
		for _, ref := range conflict {
			d.Facts = append(d.Facts, r.DB.FactOf(ref))
		}
		r.Pending = append(r.Pending, d)
	}
	for _, d := range decisions {
		if d.blocked {
			for _, s := range d.seeds {
				r.Blocked = append(r.Blocked, Blockage{level, s.Instance})
			}
		}
	}
	return err
}
