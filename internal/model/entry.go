package model

import (
	"encoding/binary"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"unsafe"
)

// An entry is a text of a dictionary, with no pointer for the collector to follow.
// A short text lies in the entry, padded with zeros, with its length in the last
// byte. For a long one the two words are its place in the arena, and its length
// with longMark.
type entry [16]byte

const (
	longestShort = 15
	longMark     = 0xff << 56
)

func (e *entry) low() uint64  { return binary.LittleEndian.Uint64(e[:8]) }
func (e *entry) high() uint64 { return binary.LittleEndian.Uint64(e[8:]) }
func (e *entry) isLong() bool { return e[longestShort] > longestShort }

func (e *entry) set(low, high uint64) {
	binary.LittleEndian.PutUint64(e[:8], low)
	binary.LittleEndian.PutUint64(e[8:], high)
}

// A textKey is a text made ready for a search: the words of its entry, as far as
// they are known, and its hash.
type textKey struct {
	low, high uint64
	hash      uint32
	found     uint32 // the number of a text with that hash, or 0
}

func (k *textKey) isLong() bool { return k.high >= longMark }

func keyOf(text []byte) (key textKey) {
	if len(text) > longestShort {
		return textKey{high: longMark | uint64(len(text)), hash: uint32(maphash.Bytes(longSeed, text))}
	}
	var e entry
	copy(e[:], text)
	key.low, key.high = e.prefix(len(text))
	key.hash = hashShort(key.low, key.high)
	return key
}

// shortMasks[n] keeps the first n bytes of an entry's two words.
var shortMasks = func() (masks [longestShort + 1][2]uint64) {
	for n := range masks {
		masks[n] = [2]uint64{1<<(8*n) - 1, 1<<(8*max(n-8, 0)) - 1}
	}
	return masks
}()

// prefix returns the words of the entry for the first n bytes of e, without a branch.
func (e *entry) prefix(n int) (low, high uint64) {
	mask := &shortMasks[n&longestShort]
	return e.low() & mask[0], e.high()&mask[1] | uint64(n)<<56
}

func hashShort(low, high uint64) uint32 {
	return uint32(fold(low^salt[0], high^salt[1]) * spread >> 32)
}

// spread is odd, and carries every bit of what it multiplies into the high ones.
const spread = 0x9e3779b97f4a7c15

// An arena holds long texts end to end, in blocks that never move.
type arena struct {
	blocks atomic.Pointer[[][]byte]
	mu     sync.Mutex // guards the rest, and adding a block
	last   []byte
	used   int
}

// add copies text in, and returns its block above its offset.
func (a *arena) add(text []byte) (place uint64) {
	const smallest, largest = 1 << 10, 1 << 20
	a.mu.Lock()
	defer a.mu.Unlock()
	if len(text) > len(a.last)-a.used {
		a.last, a.used = make([]byte, max(len(text), smallest, min(2*len(a.last), largest))), 0
		var blocks [][]byte
		if old := a.blocks.Load(); old != nil {
			blocks = *old
		}
		blocks = append(blocks, a.last)
		a.blocks.Store(&blocks)
	}
	place = uint64(len(*a.blocks.Load())-1)<<32 | uint64(a.used)
	a.used += copy(a.last[a.used:], text)
	return place
}

func (a *arena) text(place uint64, length int) string {
	return unsafe.String(&(*a.blocks.Load())[place>>32][uint32(place)], length)
}
