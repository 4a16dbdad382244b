package htmlreport

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// A mark says what is false in the world of one clearance.
type mark string

// The marks, from best to worst.
const (
	markSecure       mark = "secure"
	markAccepted     mark = "accepted"
	markInconsistent mark = "inconsistent"
	markLeaking      mark = "leaking"
	markUnjudged     mark = "unjudged"
)

// mostWork bounds the further checks for one page's marks, in facts and findings. It
// is a count, so that the same spec gives the same page on any machine.
const mostWork = 20_000_000

// A judge marks clearances. A finding is reported only at its lowest levels, and may
// be mended anywhere above them, so a clearance above one takes a check of its own.
type judge struct {
	Spec
	opts Options
	work int
}

// mark returns the mark of a clearance, and how many findings show there.
func (j *judge) mark(ctx context.Context, at model.Label) (mark, int, error) {
	lattice := j.DB.Lattice
	level := lattice.Text(at)
	under := func(g result.Group) bool {
		return g.Rule != result.RuleProbe && lattice.Less(labelOf(lattice, g.Level), at)
	}
	own := j.Check
	switch {
	case level == j.Check.Level:
	case !j.Check.Truncated && !slices.ContainsFunc(j.Check.Groups, under):
		own = nil
	default:
		if j.work += j.Check.Checked.Facts + j.Check.ViolationCount; j.work > mostWork {
			if found, count := j.weigh(j.showing(level, nil)); found == markLeaking || found == markInconsistent {
				return found, count, nil
			}
			return markUnjudged, 0, nil
		}
		var err error
		if own, err = j.opts.CheckAs(ctx, j.DB, at); err != nil {
			return "", 0, err
		}
	}
	found, count := j.weigh(j.showing(level, own))
	return found, count, nil
}

// showing returns the findings that show at a level, given the check as that level. With
// no such check, it returns those for which the level is a lowest one.
func (j *judge) showing(level string, own *result.Check) []result.Group {
	var shown []result.Group
	for _, g := range j.Check.Groups {
		if g.Level == level && (own == nil || g.Rule == result.RuleProbe) {
			shown = append(shown, g)
		}
	}
	if own != nil {
		for _, g := range own.Groups {
			// What is a leak to that reader is mended by the time it reaches them.
			if g.Count -= g.Leaks; g.Count > 0 && g.Rule != result.RuleProbe {
				shown = append(shown, g)
			}
		}
	}
	return shown
}

func (j *judge) weigh(shown []result.Group) (found mark, count int) {
	found = markSecure
	for _, g := range shown {
		count += g.Count
		switch {
		case !g.Accepted && j.leaks(g):
			found = markLeaking
		case !g.Accepted && found != markLeaking:
			found = markInconsistent
		case found == markSecure:
			found = markAccepted
		}
	}
	return found, count
}

// leaks reports whether, to the reader of the page, the group holds a leak.
func (j *judge) leaks(g result.Group) bool {
	i := slices.IndexFunc(j.Check.Groups, func(whole result.Group) bool {
		return whole.Rule == g.Rule && whole.Constraint == g.Constraint && whole.Level == g.Level && !whole.Accepted
	})
	return i < 0 || j.Check.Groups[i].Leaks > 0 || g.Rule == result.RuleProbe
}
