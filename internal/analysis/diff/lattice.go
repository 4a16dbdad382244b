package diff

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A latticeMap tells what a clearance of one version, here, sees in the other, there.
//
// A clearance that both declare sees what it sees there. One that only this version
// declares is taken to see there what the shared clearances below it see, so that
// declaring a level or a compartment is no change until something is stored at it.
type latticeMap struct {
	here, there *model.Lattice
	reader      model.Label // no clearance beyond it is looked at
	limits      limit.Set

	sees         [][]bool // by level here, then by level there
	compartments []int    // the place here of each compartment there, or -1
}

func newLatticeMap(there, here Side, limits limit.Set) *latticeMap {
	lm := &latticeMap{here: here.DB.Lattice, there: there.DB.Lattice, limits: limits}
	lm.reader = lm.here.Top()
	if here.Check.Partial {
		lm.reader, _ = lm.here.Parse(here.Check.Level) // the engine wrote it
	}
	for _, name := range lm.there.Compartments {
		lm.compartments = append(lm.compartments, slices.Index(lm.here.Compartments, name))
	}
	counterparts := make([]int, len(lm.here.Levels))
	namesThere := lm.there.LevelNames()
	for i, level := range lm.here.Levels {
		counterparts[i] = slices.Index(namesThere, level.Name)
	}
	for i := range counterparts {
		seen := make([]bool, len(namesThere))
		for j, counterpart := range counterparts {
			if counterpart >= 0 && (j == i || counterparts[i] < 0 && levelLeq(lm.here, j, i)) {
				for k := range seen {
					seen[k] = seen[k] || levelLeq(lm.there, k, counterpart)
				}
			}
		}
		lm.sees = append(lm.sees, seen)
	}
	return lm
}

func levelLeq(l *model.Lattice, a, b int) bool { return l.Leq(l.Make(a, nil), l.Make(b, nil)) }

// reach returns the lowest clearance with the level of at, and no less than its
// compartments, that sees a label of the other version.
func (lm *latticeMap) reach(at, label model.Label) (model.Label, bool) {
	level := lm.here.LevelOf(at)
	if !lm.sees[level][lm.there.LevelOf(label)] {
		return model.NoLabel, false
	}
	places := lm.there.CompartmentsOf(label)
	for i, place := range places {
		places[i] = lm.compartments[place]
		if places[i] < 0 {
			return model.NoLabel, false
		}
	}
	return lm.here.Join(at, lm.here.Make(level, places)), true
}

// visible returns the marks of the other version that a clearance sees.
func (lm *latticeMap) visible(marks []model.Mark, at model.Label) []model.Mark {
	return slices.DeleteFunc(slices.Clone(marks), func(m model.Mark) bool {
		reached, _ := lm.reach(at, m.Level)
		return reached != at
	})
}

// onlyHere returns the lowest clearances at which something is true by its marks
// here, and false by its marks there.
//
// Levels are tried one by one, since the versions may order them differently. The
// compartments are searched for: those of a copy here, and then those of one cover
// after another there, until no copy stands there.
func (lm *latticeMap) onlyHere(ctx context.Context, here, there []model.Mark) ([]model.Label, error) {
	var found []model.Label
	for _, start := range here {
		var open []model.Label
		for level := range lm.here.Levels {
			open = append(open, lm.here.Make(level, lm.here.CompartmentsOf(start.Level)))
		}
		tried := map[model.Label]bool{}
		for ; len(open) > 0; open = open[1:] {
			at := open[0]
			if tried[at] || !lm.here.Leq(at, lm.reader) || !lm.here.CopyStands(here, start, at) {
				continue
			}
			tried[at] = true
			if len(open)+len(tried) > lm.limits.Of(limit.Findings) {
				return nil, lm.limits.Exceeded(limit.Findings, "")
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			higher, stands := lm.pastCopy(there, at)
			if stands {
				open = append(open, higher...)
				continue
			}
			found = append(found, at)
			if len(found) > lm.limits.Of(limit.Levels)*len(lm.here.Levels) {
				return nil, lm.limits.Exceeded(limit.Levels, "")
			}
		}
	}
	return lm.here.Lowest(found), nil
}

// pastCopy reports whether some copy of the other version stands at a clearance. If
// so, it returns the next clearances that see one such copy covered.
func (lm *latticeMap) pastCopy(there []model.Mark, at model.Label) (higher []model.Label, stands bool) {
	seen := lm.visible(there, at)
	i := slices.IndexFunc(seen, func(m model.Mark) bool { return lm.there.CopyStands(seen, m, lm.there.Top()) })
	if i < 0 {
		return nil, false
	}
	for _, cover := range there {
		if next, ok := lm.reach(at, cover.Level); ok && !cover.IsCopy() && lm.there.Less(seen[i].Level, cover.Level) {
			higher = append(higher, next)
		}
	}
	return higher, true
}

// unseen reports whether the other version has marks of a kind, and a clearance sees none of them.
func (lm *latticeMap) unseen(there []model.Mark, at model.Label, kind func(model.Mark) bool) bool {
	return slices.ContainsFunc(there, kind) && !slices.ContainsFunc(lm.visible(there, at), kind)
}

func isCover(m model.Mark) bool { return !m.IsCopy() }
