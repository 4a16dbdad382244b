package model

import (
	"encoding/binary"
	"slices"
	"sync"
)

// compartmentSets numbers the sets of a lattice with too many compartments for a bit
// each. A set is its places, rising, so that a label of one tenant among thousands
// stays small. Number 0 is the empty set.
type compartmentSets struct {
	mu      sync.RWMutex
	numbers map[string]Label
	sets    [][]int
}

func newCompartmentSets() *compartmentSets {
	return &compartmentSets{numbers: map[string]Label{"": 0}, sets: [][]int{nil}}
}

// number returns the compartment part of a label. It takes over places.
func (c *compartmentSets) number(places []int) Label {
	slices.Sort(places)
	places = slices.Compact(places)
	key := make([]byte, 0, 32)
	for _, place := range places {
		key = binary.AppendUvarint(key, uint64(place))
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	n, ok := c.numbers[string(key)]
	if !ok {
		n = Label(len(c.sets)) << levelBits
		c.numbers[string(key)], c.sets = n, append(c.sets, places)
	}
	return n
}

func (c *compartmentSets) of(a Label) []int {
	c.mu.RLock()
	defer c.mu.RUnlock()
	return c.sets[a>>levelBits]
}

func (c *compartmentSets) subset(a, b Label) bool {
	if a>>levelBits == 0 || a>>levelBits == b>>levelBits {
		return true
	}
	if b>>levelBits == 0 {
		return false
	}
	some, all := c.of(a), c.of(b)
	return len(some) < len(all) && !slices.ContainsFunc(some, func(place int) bool {
		_, found := slices.BinarySearch(all, place)
		return !found
	})
}

func (c *compartmentSets) union(a, b Label) Label {
	switch {
	case c.subset(a, b):
		return b &^ levelMask
	case c.subset(b, a):
		return a &^ levelMask
	default:
		return c.number(slices.Concat(c.of(a), c.of(b)))
	}
}
