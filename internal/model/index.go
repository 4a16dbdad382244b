package model

import (
	"math/bits"
	"slices"
	"sync"
)

// An Index chains the rows of a table that agree in some columns. It follows the
// table as rows are added. The first row of a chain, its leader, is the earliest
// and never changes. The others follow it from the newest to the oldest.
type Index struct {
	table   *Table
	columns []int
	within  *Index // when not nil, only its leaders are chained
	once    sync.Once

	// slots holds 1 + a leader, or 0. With direct, a text's number in the
	// dictionary is its slot; otherwise slots is an open-addressing hash table.
	slots   []Row
	direct  bool
	chains  int
	next    []Row // 1 + the next row, or 0
	leaders []uint64
}

// Index returns the index on some columns, given in rising order. With within, it
// chains only that index's leaders, and so lists distinct values rather than
// rows. It is built at the first call.
func (t *Table) Index(columns []int, within *Index) *Index {
	x := t.register(columns, within)
	x.once.Do(x.build)
	return x
}

// register returns an index that may not be built yet.
func (t *Table) register(columns []int, within *Index) *Index {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := slices.IndexFunc(t.indexes, func(x *Index) bool { return x.within == within && slices.Equal(x.columns, columns) })
	if i < 0 {
		i = len(t.indexes)
		t.indexes = append(t.indexes, &Index{table: t, columns: slices.Clone(columns), within: within})
	}
	return t.indexes[i]
}

// lookAhead is how many rows early a slot is asked for.
const lookAhead = 24

func (x *Index) build() {
	x.reset()
	for row := range Row(x.table.Len()) {
		if ahead := int(row) + lookAhead; ahead < x.table.Len() {
			prefetchElement(x.slots, int(x.homeOf(Row(ahead))))
		}
		x.chain(row)
	}
}

// reset empties the index, and makes room for all rows of the table.
func (x *Index) reset() {
	const mostSlotsPerRow = 8
	t := x.table
	texts := t.values.Len()
	x.direct = len(x.columns) == 1 && t.Relation.Columns[x.columns[0]].Type.Base == BaseString && texts <= mostSlotsPerRow*t.Len()
	if x.direct {
		x.slots = makeRows[Row](texts + 1)
	} else {
		x.slots = MakeLarge[Row](8 << bits.Len(uint(t.Len()/6)))
	}
	x.chains, x.next, x.leaders = 0, makeRows[Row](t.Len()), make([]uint64, t.Len()/64+1)
}

// directSlot gives null slot 0, and anything else but text a slot out of range.
func directSlot(v Value) uint64 {
	if v == Null {
		return 0
	}
	return bits.RotateLeft64(uint64(v^tagText), -tagBits) + 1
}

func mix(hash uint64, v Value) uint64 { return fold(hash^uint64(v), spread) }

func hashOf(values []Value) uint64 {
	hash := salt[0]
	for _, v := range values {
		hash = mix(hash, v)
	}
	return mix(hash, 0)
}

// Hash returns a hash of some values, which differs from run to run.
func Hash(values []Value) uint64 { return hashOf(values) }

// First returns the leader of the rows that hold key in the index's columns, or NoRow.
func (x *Index) First(key []Value) Row {
	if x.direct {
		if slot := directSlot(key[0]); slot < uint64(len(x.slots)) {
			return x.slots[slot] - 1
		}
		return NoRow
	}
	return *x.probe(key) - 1
}

func (x *Index) probe(key []Value) *Row {
	cells := x.table.columns
slots:
	for hash := hashOf(key); ; hash++ {
		slot := &x.slots[hash&uint64(len(x.slots)-1)]
		if *slot == 0 {
			return slot
		}
		for i, column := range x.columns {
			if cells[column][*slot-1] != key[i] {
				continue slots
			}
		}
		return slot
	}
}

// Next returns the row after row in its chain, or NoRow.
func (x *Index) Next(row Row) Row { return x.next[row] - 1 }

// Leads reports whether row is the first of its chain.
func (x *Index) Leads(row Row) bool { return x.leaders[row>>6]>>(row&63)&1 != 0 }

// Unique reports whether every row is alone in its chain, which spares a look at Next.
func (x *Index) Unique() bool { return x.chains == len(x.next) }

// Chains returns the number of distinct keys.
func (x *Index) Chains() int { return x.chains }

// add takes in the table's newest row.
func (x *Index) add(row Row) {
	x.next = append(x.next, 0)
	if int(row>>6) == len(x.leaders) {
		x.leaders = append(x.leaders, 0)
	}
	if !x.direct && 4*x.chains >= 3*len(x.slots) {
		old := x.slots
		x.slots = make([]Row, 2*len(old))
		for _, leader := range old {
			if leader != 0 {
				*x.slotOf(leader - 1) = leader
			}
		}
	}
	x.chain(row)
}

func (x *Index) chain(row Row) {
	if x.within == nil || x.within.Leads(row) {
		x.link(x.slotOf(row), row)
	}
}

// link puts a row in the chain of its slot.
func (x *Index) link(slot *Row, row Row) {
	if leader := *slot - 1; leader != NoRow {
		x.next[row], x.next[leader] = x.next[leader], row+1
		return
	}
	x.lead(slot, row)
}

// lead starts a chain in an empty slot.
func (x *Index) lead(slot *Row, row Row) {
	*slot = row + 1
	x.leaders[row>>6] |= 1 << (row & 63)
	x.chains++
}

// home returns the first slot to try for a key of one value.
func (x *Index) home(v Value) uint64 {
	if x.direct {
		return directSlot(v)
	}
	return mix(mix(salt[0], v), 0) & uint64(len(x.slots)-1)
}

// homeOf returns the first slot to try for a row.
func (x *Index) homeOf(row Row) uint64 {
	if len(x.columns) == 1 {
		return x.home(x.table.columns[x.columns[0]][row])
	}
	return x.table.hashOf(row, x.columns) & uint64(len(x.slots)-1)
}

// hashOf is the hash of a row's values in some columns.
func (t *Table) hashOf(row Row, columns []int) uint64 {
	hash := salt[0]
	for _, column := range columns {
		hash = mix(hash, t.columns[column][row])
	}
	return mix(hash, 0)
}

func (x *Index) slotOf(row Row) *Row {
	cells := x.table.columns
	if x.direct {
		slot := int(directSlot(cells[x.columns[0]][row]))
		if slot >= len(x.slots) {
			x.slots = append(x.slots, make([]Row, slot+1-len(x.slots))...)
		}
		return &x.slots[slot]
	}
	var room [8]Value
	key := room[:0]
	for _, column := range x.columns {
		key = append(key, cells[column][row])
	}
	return x.probe(key)
}
