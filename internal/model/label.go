package model

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"
)

// A Label is a level and a set of compartments. Two labels of one [Lattice] are
// equal exactly when they are ==.
//
// The low bits number the level. The rest is a bit per compartment or, where
// there are too many for that, the number of the set.
type Label uint64

// NoLabel is the absence of a label.
const NoLabel Label = 0

const (
	levelBits          = 10
	levelMask          = 1<<levelBits - 1
	inlineCompartments = 64 - levelBits
	labelSeparators    = ":+,"
)

// Make returns the label of a level and some compartments, each given by its
// place in Levels and Compartments.
func (l *Lattice) Make(level int, compartments []int) Label {
	label := Label(level + 1)
	if l.wide == nil {
		for _, c := range compartments {
			label |= 1 << (levelBits + c)
		}
		return label
	}
	return label | l.wide.number(slices.Clone(compartments))
}

// LevelOf returns the place of a's level in Levels.
func (*Lattice) LevelOf(a Label) int { return int(a&levelMask) - 1 }

// CompartmentsOf returns the places of a's compartments in Compartments, rising.
func (l *Lattice) CompartmentsOf(a Label) []int {
	if l.wide != nil {
		return slices.Clone(l.wide.of(a))
	}
	var places []int
	for word := uint64(a >> levelBits); word != 0; word &= word - 1 {
		places = append(places, bits.TrailingZeros64(word))
	}
	return places
}

// Leq reports whether a is at or below b.
func (l *Lattice) Leq(a, b Label) bool {
	if Label(l.joins[a&levelMask][b&levelMask]) != b&levelMask {
		return false
	}
	if l.wide != nil {
		return l.wide.subset(a, b)
	}
	return (a&^b)>>levelBits == 0
}

// Less reports whether a is strictly below b.
func (l *Lattice) Less(a, b Label) bool { return a != b && l.Leq(a, b) }

// Join returns the lowest label at or above both a and b.
func (l *Lattice) Join(a, b Label) Label {
	level := Label(l.joins[a&levelMask][b&levelMask])
	if l.wide != nil {
		return level | l.wide.union(a, b)
	}
	return level | (a|b)&^levelMask
}

// Compare is a total order in which lower labels come first. It depends on the
// labels' meaning and names alone.
func (l *Lattice) Compare(a, b Label) int {
	if a == b {
		return 0
	}
	if order := cmp.Compare(l.height(a), l.height(b)); order != 0 {
		return order
	}
	return strings.Compare(l.Text(a), l.Text(b))
}

func (l *Lattice) height(a Label) int {
	if l.wide != nil {
		return l.heights[a&levelMask] + len(l.wide.of(a))
	}
	return l.heights[a&levelMask] + bits.OnesCount64(uint64(a>>levelBits))
}

// Lowest returns those of the labels that have no other of them below, in the
// order of Compare.
func (l *Lattice) Lowest(labels []Label) []Label {
	var lowest []Label
	for _, a := range slices.SortedFunc(slices.Values(labels), l.Compare) {
		if !slices.ContainsFunc(lowest, func(b Label) bool { return l.Leq(b, a) }) {
			lowest = append(lowest, a)
		}
	}
	return lowest
}

// Closure returns the bottom and every join of the seeds, in the order of
// Compare, unless they are more than most. Any other label sees what is stored at
// the seeds just as one of these does.
func (l *Lattice) Closure(seeds []Label, most int) ([]Label, bool) {
	labels, seen := []Label{l.bottom}, map[Label]bool{l.bottom: true}
	for _, seed := range seeds {
		if seen[seed] {
			continue
		}
		for _, a := range labels {
			if join := l.Join(a, seed); !seen[join] {
				seen[join] = true
				labels = append(labels, join)
			}
		}
		if len(labels) > most {
			return nil, false
		}
	}
	slices.SortFunc(labels, l.Compare)
	return labels, true
}

// Generators returns each level alone and each compartment alone. Their Closure
// is the whole lattice.
func (l *Lattice) Generators() []Label {
	var labels []Label
	for i := range l.Levels {
		labels = append(labels, l.Make(i, nil))
	}
	for i := range l.Compartments {
		labels = append(labels, l.Make(l.LevelOf(l.bottom), []int{i}))
	}
	return labels
}

// Text writes a label, as in S:NATO+CRYPTO.
func (l *Lattice) Text(a Label) string {
	level, places := l.Levels[l.LevelOf(a)].Name, l.CompartmentsOf(a)
	if len(places) == 0 {
		return level
	}
	text, separator := append(make([]byte, 0, 64), level...), byte(':')
	for _, c := range places {
		text, separator = append(append(text, separator), l.Compartments[c]...), '+'
	}
	return string(text)
}
