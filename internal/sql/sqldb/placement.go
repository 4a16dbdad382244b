package sqldb

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A placement is the copies and covers of one row.
type placement struct {
	copies []storedCopy
	// restated says that a copy lies above another, which check calls a duplicate.
	// Nothing else makes a fact true again above a cover.
	restated bool
}

// A storedCopy is a copy, with the covers for which it is the first copy below.
type storedCopy struct {
	level  model.Label
	covers []model.Label
}

func storedAt(level model.Label) *placement { return &placement{copies: []storedCopy{{level: level}}} }

// isPlainlyAt reports whether the row has one copy, at that label, and no cover.
func (p *placement) isPlainlyAt(level model.Label) bool {
	return len(p.copies) == 1 && p.copies[0].level == level && len(p.copies[0].covers) == 0
}

func (p *placement) covers() []model.Label {
	var all []model.Label
	for _, c := range p.copies {
		all = append(all, c.covers...)
	}
	return all
}

// holds reports whether the row is true in the world at a label.
func (p *placement) holds(l *model.Lattice, at model.Label) bool {
	covers := p.covers()
	return slices.ContainsFunc(p.copies, func(c storedCopy) bool {
		return l.Leq(c.level, at) && !slices.ContainsFunc(covers, func(cover model.Label) bool {
			return l.Less(c.level, cover) && l.Leq(cover, at)
		})
	})
}

// setTruth adds what it takes for the row to be true, or false, at a label. Lower
// labels must be settled first.
func (p *placement) setTruth(l *model.Lattice, at model.Label, holds bool) {
	if p.holds(l, at) == holds {
		return
	}
	below := slices.IndexFunc(p.copies, func(c storedCopy) bool { return l.Less(c.level, at) })
	if holds {
		p.copies, p.restated = append(p.copies, storedCopy{level: at}), p.restated || below >= 0
	} else {
		p.copies[below].covers = append(p.copies[below].covers, at)
	}
}
