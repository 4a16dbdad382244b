package model

import "sync/atomic"

// A Span is the part text[Start:End] of some text.
type Span struct{ Start, End int }

// An Interner adds texts to a dictionary in bulk. Each goroutine needs its own.
type Interner struct {
	dictionary *Dictionary
	expected   int
	next, end  int // the numbers that it may still give out
	keys       []textKey
}

// NewInterner returns an interner for a load that may bring the dictionary to
// about the expected number of texts. That is only a hint, and may be 0.
func (d *Dictionary) NewInterner(expected int) *Interner {
	return &Interner{dictionary: d, expected: expected}
}

// InternAll sets values[i] to spans[i] of text, as [Dictionary.Intern] would. It
// keeps no reference to text.
func (in *Interner) InternAll(values []Value, text []byte, spans []Span) {
	const group = 256
	if len(in.keys) < min(group, len(spans)) {
		in.keys = make([]textKey, min(group, len(spans)))
	}
	in.dictionary.mu.RLock()
	defer in.dictionary.mu.RUnlock()
	// Each step takes a whole group, and asks for the memory that the next will read.
	for len(spans) > 0 {
		keys := in.keys[:min(group, len(spans))]
		in.dictionary.makeKeys(keys, text, spans)
		in.dictionary.guess(keys)
		in.confirm(values, keys, text, spans)
		values, spans = values[len(keys):], spans[len(keys):]
	}
}

func (d *Dictionary) makeKeys(keys []textKey, text []byte, spans []Span) {
	slots := d.slots
	for i, s := range spans[:len(keys)] {
		key := &keys[i]
		if n := s.End - s.Start; n <= longestShort && s.Start+len(entry{}) <= len(text) {
			key.low, key.high = (*entry)(text[s.Start:]).prefix(n)
			key.hash = hashShort(key.low, key.high)
		} else {
			*key = keyOf(text[s.Start:s.End])
		}
		prefetchElement(slots, slots.home(key.hash))
	}
}

// guess finds for each key the first text with its hash.
func (d *Dictionary) guess(keys []textKey) {
	slots, entries := d.slots, *d.entries.Load()
	for i := range keys {
		key := &keys[i]
		_, slot := slots.seek(slots.home(key.hash), key.hash)
		key.found = uint32(slot)
		prefetchElement(entries, int(key.found))
	}
}

// confirm takes the guesses that are right, and interns the other texts.
func (in *Interner) confirm(values []Value, keys []textKey, text []byte, spans []Span) {
	entries := *in.dictionary.entries.Load()
	for i := range keys {
		key := &keys[i]
		if e := &entries[key.found]; key.found != 0 && e.low() == key.low && e.high() == key.high && !key.isLong() {
			values[i] = pack(tagText, int64(key.found))
		} else {
			values[i] = in.intern(key, text[spans[i].Start:spans[i].End], len(keys)-i)
		}
	}
}

// intern finds or adds one text, of at most ahead still to come. The caller shares
// the dictionary's lock.
func (in *Interner) intern(key *textKey, text []byte, ahead int) Value {
	d := in.dictionary
	for i := d.slots.home(key.hash); ; {
		var slot uint64
		i, slot = d.slots.seek(i, key.hash)
		switch number := int64(uint32(slot)); {
		case slot != 0:
			if d.textOf(&(*d.entries.Load())[number]) == string(text) {
				return pack(tagText, number)
			}
			i = d.slots.after(i)
		case in.next == in.end:
			in.next = d.take(ahead, in.expected)
			in.end = in.next + ahead
			i = d.slots.home(key.hash) // the slots may be new
		default:
			low := key.low
			if key.isLong() {
				low = d.long.add(text)
			}
			(*d.entries.Load())[in.next].set(low, key.high)
			if atomic.CompareAndSwapUint64(&d.slots[i], 0, uint64(key.hash)<<32|uint64(in.next)) {
				in.next++
				return pack(tagText, int64(in.next-1))
			}
		}
	}
}
