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

// A marker marks clearances. A finding is reported only at its lowest levels, and may
// be mended anywhere above them, so a clearance above one takes a check of its own.
type marker struct {
	spec Spec
	opts Options
	work int
}

// mark returns the mark of a clearance, and how many findings show there.
func (m *marker) mark(ctx context.Context, at model.Label) (mark, int, error) {
	lattice := m.spec.DB.Lattice
	level := lattice.Text(at)
	under := func(g result.Group) bool {
		return g.Rule != result.RuleProbe && lattice.Less(labelOf(lattice, g.Level), at)
	}
	own := m.spec.Check
	switch {
	case level == m.spec.Check.Level:
	case !m.spec.Check.Truncated && !slices.ContainsFunc(m.spec.Check.Groups, under):
		own = nil
	default:
		m.work += m.spec.Check.Checked.Facts + m.spec.Check.ViolationCount
		if m.work > mostWork {
			if found, count := m.worstMark(m.showing(level, nil)); found == markLeaking || found == markInconsistent {
				return found, count, nil
			}
			return markUnjudged, 0, nil
		}
		var err error
		own, err = m.opts.CheckAs(ctx, m.spec.DB, at)
		if err != nil {
			return "", 0, err
		}
	}
	found, count := m.worstMark(m.showing(level, own))
	return found, count, nil
}

// showing returns the findings that show at a level, given the check as that level. With
// no such check, it returns those for which the level is a lowest one.
func (m *marker) showing(level string, own *result.Check) []result.Group {
	var shown []result.Group
	for _, g := range m.spec.Check.Groups {
		if g.Level == level && (own == nil || g.Rule == result.RuleProbe) {
			shown = append(shown, g)
		}
	}
	if own != nil {
		for _, g := range own.Groups {
			// What is a leak to that reader is mended by the time it reaches them.
			g.Count -= g.Leaks
			if g.Count > 0 && g.Rule != result.RuleProbe {
				shown = append(shown, g)
			}
		}
	}
	return shown
}

func (m *marker) worstMark(shown []result.Group) (found mark, count int) {
	found = markSecure
	for _, g := range shown {
		count += g.Count
		switch {
		case !g.Accepted && m.leaks(g):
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
func (m *marker) leaks(g result.Group) bool {
	i := slices.IndexFunc(m.spec.Check.Groups, func(whole result.Group) bool {
		return whole.Rule == g.Rule && whole.Constraint == g.Constraint && whole.Level == g.Level && !whole.Accepted
	})
	return i < 0 || m.spec.Check.Groups[i].Leaks > 0 || g.Rule == result.RuleProbe
}
