package ground

import (
	"math/bits"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

const mostLanes = 64

// Lanes give each bit of a mask a label. They hold the bottom and are closed under
// join, so any label at all sees the items stored at the lanes just as one lane
// does: the highest below it. Hence a result that looked only at such items is
// right for the whole lattice, and its lowest labels are lanes.
//
// In a large lattice the lanes start few, and grow as labels are met. Masks made
// before they grew lack the new bits, so the work is then done again.
type lanes struct {
	lattice *model.Lattice
	labels  []model.Label
	grown   bool
	full    bool // a label was met that there was no room for
	marks   []model.Mark
}

// count returns the number of lanes; nil lanes have none.
func (l *lanes) count() int {
	if l == nil {
		return 0
	}
	return len(l.labels)
}

// sound reports whether the masks made since the last restart are all right.
func (l *lanes) sound() bool { return l == nil || !l.grown }

// restart goes back to the first n lanes.
func (l *lanes) restart(n int) { l.labels, l.grown, l.full = l.labels[:n], false, false }

// up returns the lanes at or above a label.
func (l *lanes) up(a model.Label) truth {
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

func (l *lanes) grow(a model.Label) {
	l.grown = true
	for _, b := range l.labels {
		if l.full {
			return
		}
		if join := l.lattice.Join(a, b); !slices.Contains(l.labels, join) {
			if l.full = len(l.labels) == mostLanes; !l.full {
				l.labels = append(l.labels, join)
			}
		}
	}
}

// meetAll repeats an earlier growth from the same lanes.
func (l *lanes) meetAll(labels []model.Label, full bool) {
	l.labels = append(l.labels, labels...)
	l.full = l.full || full
	l.grown = l.grown || full || len(labels) > 0
}

// stands is formula (6) at every lane.
func (l *lanes) stands(marks []model.Mark) truth {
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

func (l *lanes) fact(t *model.Table, row model.Row) truth {
	if level, ok := t.Plain(row); ok {
		return l.up(level)
	}
	l.marks = t.Marks(l.marks[:0], row)
	return l.stands(l.marks)
}

// masksOf works out the mask of each row, on lanes that hold every label in use.
func (l *lanes) masksOf(t *model.Table) []truth {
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
func (l *lanes) lowest(mask truth) []model.Label {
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
