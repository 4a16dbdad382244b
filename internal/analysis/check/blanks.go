package check

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// Blanks returns the blank rows of the database, as the last call of Violations or of
// [Monitor.Update] found them.
func (c *Checker) Blanks() *blank.Set {
	if c.blanks.Describes(c.DB) {
		return c.blanks
	}
	return blank.NewSet(c.DB)
}

// RevealsMuch reports whether a reader came across so many labels that only reveal the cells of blanks
// that it pays to reason about their joins, and not to visit each.
func (c *Checker) RevealsMuch(r *blank.Reader) bool {
	const few = 5
	return r.Revealing() > few || c.SolverOnly && r.Revealing() > 0
}

// leaveOutBlanks keeps each false instance only at the labels where it depends on no blank.
// Elsewhere it belongs to a group of blanks, which package deduce judges.
func (c *Checker) leaveOutBlanks(ctx context.Context, violations []*Violation) ([]*Violation, error) {
	blanks, lattice := c.Blanks(), c.DB.Lattice
	if blanks.Len() == 0 {
		return violations, nil
	}
	defer c.Stats.Time(stats.Ground)()
	agenda := blank.NewAgenda(lattice, c.Limits, len(violations), func(i int) string { return violations[i].Instance.Rule.Place() })
	var visits []blank.Visit
	for i, v := range violations {
		if !blanks.Concerns(v.Instance.Rule) {
			continue
		}
		if v.Truncated {
			v.Lowest = []model.Label{lattice.Bottom()}
		}
		for _, at := range v.Lowest {
			visits = append(visits, blank.Visit{Label: at, Question: int32(i)})
		}
		v.Lowest, v.Truncated = nil, false
	}
	agenda.Add(visits)

	readers := make([]*blank.Reader, parallel.Workers())
	err := agenda.Run(func(at model.Label, questions []int32) error {
		return parallel.Chunks(len(questions), 256, func(worker, from, to int) error {
			if readers[worker] == nil {
				readers[worker] = blanks.NewReader(ctx, c.Ground, at)
			}
			next, err := c.judgeBesideBlanks(readers[worker], at, violations, questions[from:to])
			if err == nil {
				next, err = dropMended(c.Ground.At(ctx, lattice.Top()), lattice.Top(), violations, next)
			}
			agenda.Add(next)
			return err
		})
	})
	return slices.DeleteFunc(violations, func(v *Violation) bool { return v.Lowest == nil }), err
}

// dropMended drops the visits to the top of instances that hold there, as most do. No label lies
// above, so a plain builder serves, and the instances' rows are still in the cache.
func dropMended(world *ground.Builder, top model.Label, violations []*Violation, visits []blank.Visit) ([]blank.Visit, error) {
	var failed error
	visits = slices.DeleteFunc(visits, func(v blank.Visit) bool {
		if v.Label != top {
			return false
		}
		holds, err := world.Build(violations[v.Question].Instance)
		failed = cmp.Or(failed, err)
		return holds == circuit.True
	})
	return visits, failed
}

// judgeBesideBlanks adds a label to the lowest ones of each chosen violation that shows
// there whatever the blanks are. It returns where to look for the others.
func (c *Checker) judgeBesideBlanks(r *blank.Reader, at model.Label, violations []*Violation, chosen []int32) ([]blank.Visit, error) {
	var visits []blank.Visit
	var next []model.Label
	for _, i := range chosen {
		v := violations[i]
		if v.Reaches(c.DB.Lattice, at) {
			continue
		}
		r.Begin(at)
		if r.Applies(v.Instance.Rule) {
			holds, err := r.BuildInDoubt(v.Instance)
			if err != nil {
				return nil, err
			}
			if holds == circuit.False {
				v.Lowest = append(v.Lowest, at)
				continue
			}
			if err := c.passOverHarmless(r, v.Instance); err != nil {
				return nil, err
			}
		}
		next = r.AppendNext(next[:0])
		for _, label := range next {
			visits = append(visits, blank.Visit{Label: label, Question: i})
		}
	}
	return visits, nil
}

// passOverHarmless spares the joins of many labels that only reveal the cells of an instance's blanks.
// If the instance can hold with all those cells known, it can with some of them known.
func (c *Checker) passOverHarmless(r *blank.Reader, instance ground.Instance) error {
	if !c.RevealsMuch(r) {
		return nil
	}
	holds, err := r.BuildRevealed(instance)
	if holds != circuit.False {
		r.PassOverRevealing()
	}
	return err
}
