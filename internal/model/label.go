package model

import (
	"cmp"
	"math/big"
	"math/bits"
	"slices"
	"strings"
	"sync"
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

// compartmentSets numbers the sets of a lattice with many compartments. Number 0
// is the empty set.
type compartmentSets struct {
	mu      sync.RWMutex
	numbers map[string]Label
	sets    []*big.Int
}

func newCompartmentSets() *compartmentSets {
	return &compartmentSets{numbers: map[string]Label{"": 0}, sets: []*big.Int{new(big.Int)}}
}

func (c *compartmentSets) number(set *big.Int) Label {
	key := string(set.Bytes())
	c.mu.Lock()
	defer c.mu.Unlock()
	n, ok := c.numbers[key]
	if !ok {
		n = Label(len(c.sets)) << levelBits
		c.numbers[key] = n
		c.sets = append(c.sets, set)
	}
	return n
}

func (c *compartmentSets) of(a Label) *big.Int {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.sets[a>>levelBits]
}

func (c *compartmentSets) subset(a, b Label) bool {
	if a>>levelBits == 0 || a>>levelBits == b>>levelBits {
		return true
	}
	some, all := c.of(a).Bits(), c.of(b).Bits()
	for i, word := range some {
		if i >= len(all) || word&^all[i] != 0 {
			return false
		}
	}
	return true
}

func (c *compartmentSets) union(a, b Label) Label {
	switch {
	case c.subset(a, b):
		return b &^ levelMask
	case c.subset(b, a):
		return a &^ levelMask
	default:
		return c.number(new(big.Int).Or(c.of(a), c.of(b)))
	}
}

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
	set := new(big.Int)
	for _, c := range compartments {
		set.SetBit(set, c, 1)
	}
	return label | l.wide.number(set)
}

// LevelOf returns the place of a's level in Levels.
func (*Lattice) LevelOf(a Label) int { return int(a&levelMask) - 1 }

// CompartmentsOf returns the places of a's compartments in Compartments, rising.
func (l *Lattice) CompartmentsOf(a Label) []int {
	var places []int
	collect := func(first int, word uint64) {
		for ; word != 0; word &= word - 1 {
			places = append(places, first+bits.TrailingZeros64(word))
		}
	}
	if l.wide == nil {
		collect(0, uint64(a>>levelBits))
		return places
	}
	for i, word := range l.wide.of(a).Bits() {
		collect(i*bits.UintSize, uint64(word))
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
		return l.heights[a&levelMask] + len(l.CompartmentsOf(a))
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
	text, separator := l.Levels[l.LevelOf(a)].Name, ":"
	for _, c := range l.CompartmentsOf(a) {
		text, separator = text+separator+l.Compartments[c], "+"
	}
	return text
}
