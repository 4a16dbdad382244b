package model

import (
	"hash/maphash"
	"math/bits"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"unsafe"
)

// A Dictionary gives each text a small number. The numbers depend on the order
// of reading and on hidden facts, so no answer may depend on them. It is safe
// for concurrent use.
type Dictionary struct {
	// entries holds each text at its number. An entry is written before its number
	// is known to anyone else and never changes, so Text needs no lock.
	entries atomic.Pointer[[]entry]
	long    arena

	mu    sync.RWMutex // shared to search and to add; held alone to grow
	slots textSlots    // at least twice as many as entries
	given atomic.Int64 // numbers handed out, of which a few are never used
}

// The hashes are seeded so that no file can be made to collide.
var (
	longSeed = maphash.MakeSeed()
	salt     = [2]uint64{rand.Uint64(), rand.Uint64()}
)

// NewDictionary returns an empty dictionary.
func NewDictionary() *Dictionary {
	d := &Dictionary{}
	d.resize(16)
	d.given.Store(1) // 0 marks an empty slot
	return d
}

// Intern returns text as a value.
func (d *Dictionary) Intern(text string) Value {
	in := Interner{dictionary: d}
	bytes := unsafe.Slice(unsafe.StringData(text), len(text)) // only read
	key := keyOf(bytes)
	d.mu.RLock()
	defer d.mu.RUnlock()
	return in.intern(&key, bytes, 1)
}

// Text returns the text that v is.
func (d *Dictionary) Text(v Value) string { return d.textOf(&(*d.entries.Load())[v.payload()]) }

// Len returns a bound on the numbers given out so far.
func (d *Dictionary) Len() int { return int(d.given.Load()) }

func (d *Dictionary) textOf(e *entry) string {
	if e.isLong() {
		return d.long.text(e.low(), int(e.high()&^longMark))
	}
	return unsafe.String(&e[0], e[longestShort])
}

// take hands out n numbers in a row, growing to hold them, or to hold expected
// texts once many have been seen. The caller shares mu, which growing lets go of.
func (d *Dictionary) take(n, expected int) (first int) {
	const many = 1 << 14
	for {
		first, room := d.Len(), len(*d.entries.Load())
		if first+n <= room {
			if d.given.CompareAndSwap(int64(first), int64(first+n)) {
				return first
			}
			continue
		}
		size := 2 * (first + n)
		if size > many {
			size = max(size, expected+expected/8)
		}
		d.mu.RUnlock()
		d.mu.Lock()
		if len(*d.entries.Load()) == room {
			d.resize(size)
		}
		d.mu.Unlock()
		d.mu.RLock()
	}
}

func (d *Dictionary) resize(texts int) {
	// While they fit in the cache, spare slots save mispredicted branches.
	const cached = 1 << 15
	entries, slots := MakeLarge[entry](texts), textSlots(MakeLarge[uint64](max(2*texts, min(16*texts, cached))))
	if old := d.entries.Load(); old != nil {
		copy(entries, *old)
	}
	for _, slot := range d.slots {
		if slot != 0 {
			i := slots.home(uint32(slot >> 32))
			for slots[i] != 0 {
				i = slots.after(i)
			}
			slots[i] = slot
		}
	}
	d.slots = slots
	d.entries.Store(&entries)
}

// textSlots is an open-addressing hash table. A slot holds 0, or a text's hash
// above its number, so that one compare-and-swap adds a text.
type textSlots []uint64

func (s textSlots) home(hash uint32) int { return int(uint64(hash) * uint64(len(s)) >> 32) }

func (s textSlots) after(i int) int {
	i++
	if i < len(s) {
		return i
	}
	return 0
}

// seek returns the first slot from i on that is empty or has the hash.
func (s textSlots) seek(i int, hash uint32) (int, uint64) {
	for ; ; i = s.after(i) {
		if slot := atomic.LoadUint64(&s[i]); uint32(slot>>32) == hash || slot == 0 {
			return i, slot
		}
	}
}

// fold mixes two words into one.
func fold(a, b uint64) uint64 {
	high, low := bits.Mul64(a, b)
	return high ^ low
}

// TextNumber returns the number of the text that v is, which is below [Dictionary.Len].
func (v Value) TextNumber() int { return int(v.payload()) }
