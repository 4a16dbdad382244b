package diff

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A shift is a change in the truth of a fact or a constraint, at one lowest clearance.
type shift struct {
	level     string
	height    int // sorts lower levels first, whichever version declares them
	gained    bool
	downgrade bool
	// The mark that makes the difference is this one of the later marks or, if
	// earlier is set, of the earlier.
	mark    int
	earlier bool
}

// shifts compares the marks that something has in the two versions. kin are the
// earlier marks of what says the same in other columns; for most things, before again.
func (c *comparison) shifts(ctx context.Context, before, after, kin []model.Mark) ([]shift, error) {
	gained, err := c.gains.onlyHere(ctx, after, before)
	if err != nil {
		return nil, err
	}
	lost, err := c.losses.onlyHere(ctx, before, after)
	if err != nil {
		return nil, err
	}
	var all []shift
	for _, at := range gained {
		s := newShift(c.gains.here, after, at)
		s.gained, s.downgrade = true, c.gains.unseen(kin, at, model.Mark.IsCopy)
		all = append(all, s)
	}
	for _, at := range lost {
		s := newShift(c.losses.here, before, at)
		s.earlier = true
		seen := c.losses.visible(after, at)
		if i := slices.IndexFunc(seen, isCover); i >= 0 && slices.ContainsFunc(seen, model.Mark.IsCopy) {
			// To learn that something is a lie is to learn a secret too.
			s.downgrade = slices.ContainsFunc(before, isCover)
			s.mark, s.earlier = slices.Index(after, seen[i]), false
		}
		all = append(all, s)
	}
	return all, nil
}

func newShift(lattice *model.Lattice, marks []model.Mark, at model.Label) shift {
	return shift{
		level:  lattice.Text(at),
		height: len(lattice.CompartmentsOf(at)) + int(lattice.CountBelow(lattice.Make(lattice.LevelOf(at), nil)).Int64()),
		mark:   slices.IndexFunc(marks, func(m model.Mark) bool { return lattice.CopyStands(marks, m, at) }),
	}
}
