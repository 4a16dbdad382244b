package check

import (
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
			chosen := questions[from:to]
			if at == lattice.Top() { // most hold here, and there is no label above to note
				var err error
				if chosen, err = falseIn(c.Ground.At(ctx, at), violations, chosen); err != nil {
					return err
				}
			}
			next, err := judgeBesideBlanks(readers[worker], lattice, at, violations, chosen)
			agenda.Add(next)
			return err
		})
	})
	return slices.DeleteFunc(violations, func(v *Violation) bool { return v.Lowest == nil }), err
}

// falseIn returns those of the chosen violations whose instances are false in a world.
func falseIn(world *ground.Builder, violations []*Violation, chosen []int32) ([]int32, error) {
	var kept []int32
	for _, i := range chosen {
		holds, err := world.Build(violations[i].Instance)
		if err != nil {
			return nil, err
		}
		if holds == circuit.False {
			kept = append(kept, i)
		}
	}
	return kept, nil
}

// judgeBesideBlanks adds a label to the lowest ones of each chosen violation that shows
// there whatever the blanks are. It returns where to look for the others.
func judgeBesideBlanks(r *blank.Reader, lattice *model.Lattice, at model.Label, violations []*Violation, chosen []int32) ([]blank.Visit, error) {
	var visits []blank.Visit
	var next []model.Label
	for _, i := range chosen {
		v := violations[i]
		if v.Reaches(lattice, at) {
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
		}
		next = r.AppendNext(next[:0])
		for _, label := range next {
			visits = append(visits, blank.Visit{Label: label, Question: i})
		}
	}
	return visits, nil
}
