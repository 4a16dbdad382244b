package ground

import (
	"math/bits"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

const mostBits = 64

// labelBits says which label each bit of a mask stands for. The labels include the bottom
// and are closed under join. So any label of the lattice sees the items stored at these
// labels just as one of them does: the highest below it. Hence a result that looked only at
// such items is right for the whole lattice, and its lowest labels all have a bit.
//
// In a large lattice there are few bits at first, and more are added as labels are met.
// Masks made before that lack the new bits, so the work is then done again.
type labelBits struct {
	lattice *model.Lattice
	labels  []model.Label
	grown   bool
	full    bool // a label was met that there was no room for
	marks   []model.Mark
}

// count returns the number of bits, which is 0 for nil.
func (l *labelBits) count() int {
	if l == nil {
		return 0
	}
	return len(l.labels)
}

// sound reports whether the masks made since the last restart are all right.
func (l *labelBits) sound() bool { return l == nil || !l.grown }

// restart goes back to the first n bits.
func (l *labelBits) restart(n int) { l.labels, l.grown, l.full = l.labels[:n], false, false }

// up returns the bits of the labels at or above a label.
func (l *labelBits) up(a model.Label) truth {
	var mask truth
	met := false
	for i, b := range l.labels {
		if a == b {
			mask, met = mask|1<<i, true
		} else if l.lattice.Leq(a, b) {
			mask |= 1 << i
		}
	}
	if !met {
		l.grow(a)
	}
	return mask
}

func (l *labelBits) grow(a model.Label) {
	l.grown = true
	for _, b := range l.labels {
		if l.full {
			return
		}
		join := l.lattice.Join(a, b)
		if slices.Contains(l.labels, join) {
			continue
		}
		l.full = len(l.labels) == mostBits
		if !l.full {
			l.labels = append(l.labels, join)
		}
	}
}

// repeatGrowth repeats an earlier growth from the same bits.
func (l *labelBits) repeatGrowth(labels []model.Label, full bool) {
	l.labels = append(l.labels, labels...)
	l.full = l.full || full
	l.grown = l.grown || full || len(labels) > 0
}

// stands is formula (6) at every label: some copy is visible, and no cover above it is.
func (l *labelBits) stands(marks []model.Mark) truth {
	mask := circuit.False
	for _, m := range marks {
		if !m.IsCopy() {
			continue
		}
		believed := l.up(m.Level)
		for _, cover := range marks {
			if !cover.IsCopy() && l.lattice.Less(m.Level, cover.Level) {
				believed &^= l.up(cover.Level)
			}
		}
		mask |= believed
	}
	return mask
}

func (l *labelBits) fact(t *model.Table, row model.Row) truth {
	if level, ok := t.Plain(row); ok {
		return l.up(level)
	}
	l.marks = t.Marks(l.marks[:0], row)
	return l.stands(l.marks)
}

// masksOf works out the mask of each row, where every label in use has a bit.
func (l *labelBits) masksOf(t *model.Table) []truth {
	masks := model.MakeLarge[truth](t.Len())
	type entry struct {
		label model.Label
		up    truth
	}
	var recent [256]entry
	for row := range model.Row(t.Len()) {
		level, ok := t.Plain(row)
		if !ok {
			masks[row] = l.fact(t, row)
			continue
		}
		e := &recent[uint64(level)*0x9e3779b97f4a7c15>>56]
		if e.label != level {
			*e = entry{level, l.up(level)}
		}
		masks[row] = e.up
	}
	return masks
}

// lowest returns the lowest labels of a mask.
func (l *labelBits) lowest(mask truth) []model.Label {
	var labels []model.Label
	for ; mask != 0; mask &= mask - 1 {
		a := l.labels[bits.TrailingZeros64(uint64(mask))]
		if !slices.ContainsFunc(labels, func(b model.Label) bool { return l.lattice.Leq(b, a) }) {
			labels = append(labels, a)
		}
	}
	if len(labels) < 2 {
		return labels
	}
	return l.lattice.Lowest(labels)
}
