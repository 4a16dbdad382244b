package diff

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A bridge tells what a clearance of one version, here, sees in the other, there.
//
// A clearance that both declare sees what it sees there. One that only this version
// declares is taken to see there what the shared clearances below it see, so that
// declaring a level or a compartment is no change until something is stored at it.
type bridge struct {
	here, there *model.Lattice
	reader      model.Label // no clearance beyond it is looked at
	limits      limit.Set

	sees         [][]bool // by level here, then by level there
	compartments []int    // the place here of each compartment there, or -1
}

func newBridge(there, here Side, limits limit.Set) *bridge {
	b := &bridge{here: here.DB.Lattice, there: there.DB.Lattice, limits: limits}
	b.reader = b.here.Top()
	if here.Check.Partial {
		b.reader, _ = b.here.Parse(here.Check.Level) // the engine wrote it
	}
	for _, name := range b.there.Compartments {
		b.compartments = append(b.compartments, slices.Index(b.here.Compartments, name))
	}
	twins := make([]int, len(b.here.Levels))
	namesThere := b.there.LevelNames()
	for i, level := range b.here.Levels {
		twins[i] = slices.Index(namesThere, level.Name)
	}
	for i := range twins {
		seen := make([]bool, len(namesThere))
		for j, twin := range twins {
			if twin >= 0 && (j == i || twins[i] < 0 && levelLeq(b.here, j, i)) {
				for k := range seen {
					seen[k] = seen[k] || levelLeq(b.there, k, twin)
				}
			}
		}
		b.sees = append(b.sees, seen)
	}
	return b
}

func levelLeq(l *model.Lattice, a, b int) bool { return l.Leq(l.Make(a, nil), l.Make(b, nil)) }

// reach returns the lowest clearance with the level of at, and no less than its
// compartments, that sees a label of the other version.
func (b *bridge) reach(at, label model.Label) (model.Label, bool) {
	level := b.here.LevelOf(at)
	if !b.sees[level][b.there.LevelOf(label)] {
		return model.NoLabel, false
	}
	places := b.there.CompartmentsOf(label)
	for i, place := range places {
		if places[i] = b.compartments[place]; places[i] < 0 {
			return model.NoLabel, false
		}
	}
	return b.here.Join(at, b.here.Make(level, places)), true
}

// visible returns the marks of the other version that a clearance sees.
func (b *bridge) visible(marks []model.Mark, at model.Label) []model.Mark {
	return slices.DeleteFunc(slices.Clone(marks), func(m model.Mark) bool {
		reached, _ := b.reach(at, m.Level)
		return reached != at
	})
}

// onlyHere returns the lowest clearances at which something is true by its marks
// here, and false by its marks there.
//
// Levels are tried one by one, since the versions may order them differently. The
// compartments are searched for: those of a copy here, and then those of one cover
// after another there, until no copy stands there.
func (b *bridge) onlyHere(ctx context.Context, here, there []model.Mark) ([]model.Label, error) {
	var found []model.Label
	for _, start := range here {
		var open []model.Label
		for level := range b.here.Levels {
			open = append(open, b.here.Make(level, b.here.CompartmentsOf(start.Level)))
		}
		tried := map[model.Label]bool{}
		for ; len(open) > 0; open = open[1:] {
			at := open[0]
			if tried[at] || !b.here.Leq(at, b.reader) || !b.here.CopyStands(here, start, at) {
				continue
			}
			tried[at] = true
			if len(open)+len(tried) > b.limits.Of(limit.Findings) {
				return nil, b.limits.Exceeded(limit.Findings, "")
			}
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			if higher, stands := b.pastCopy(there, at); stands {
				open = append(open, higher...)
			} else if found = append(found, at); len(found) > b.limits.Of(limit.Levels)*len(b.here.Levels) {
				return nil, b.limits.Exceeded(limit.Levels, "")
			}
		}
	}
	return b.here.Lowest(found), nil
}

// pastCopy reports whether some copy of the other version stands at a clearance. If
// so, it returns the next clearances that see one such copy covered.
func (b *bridge) pastCopy(there []model.Mark, at model.Label) (higher []model.Label, stands bool) {
	seen := b.visible(there, at)
	i := slices.IndexFunc(seen, func(m model.Mark) bool { return b.there.CopyStands(seen, m, b.there.Top()) })
	if i < 0 {
		return nil, false
	}
	for _, cover := range there {
		if next, ok := b.reach(at, cover.Level); ok && !cover.IsCopy() && b.there.Less(seen[i].Level, cover.Level) {
			higher = append(higher, next)
		}
	}
	return higher, true
}

// unseen reports whether the other version has marks of a kind, and a clearance sees none of them.
func (b *bridge) unseen(there []model.Mark, at model.Label, kind func(model.Mark) bool) bool {
	return slices.ContainsFunc(there, kind) && !slices.ContainsFunc(b.visible(there, at), kind)
}

func isCover(m model.Mark) bool { return !m.IsCopy() }
