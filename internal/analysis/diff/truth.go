package diff

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A truthChange is a change in the truth of a fact or a constraint, at one lowest clearance.
type truthChange struct {
	level     string
	height    int // sorts lower levels first, whichever version declares them
	gained    bool
	downgrade bool
	// mark is the index of the copy or cover that makes the difference. It is among the
	// earlier version's marks if earlier is set, and otherwise among the later version's.
	mark    int
	earlier bool
}

// truthChanges compares the marks that something has in the two versions. Where a relation's
// columns changed, similar holds the marks of the earlier facts that agree with this one
// in the shared columns. Otherwise it equals before.
func (c *comparison) truthChanges(ctx context.Context, before, after, similar []model.Mark) ([]truthChange, error) {
	gained, err := c.gains.onlyHere(ctx, after, before)
	if err != nil {
		return nil, err
	}
	lost, err := c.losses.onlyHere(ctx, before, after)
	if err != nil {
		return nil, err
	}
	var all []truthChange
	for _, at := range gained {
		s := newTruthChange(c.gains.here, after, at)
		s.gained, s.downgrade = true, c.gains.unseen(similar, at, model.Mark.IsCopy)
		all = append(all, s)
	}
	for _, at := range lost {
		s := newTruthChange(c.losses.here, before, at)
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

func newTruthChange(lattice *model.Lattice, marks []model.Mark, at model.Label) truthChange {
	return truthChange{
		level:  lattice.Text(at),
		height: len(lattice.CompartmentsOf(at)) + int(lattice.CountBelow(lattice.Make(lattice.LevelOf(at), nil)).Int64()),
		mark:   slices.IndexFunc(marks, func(m model.Mark) bool { return lattice.CopyStands(marks, m, at) }),
	}
}
