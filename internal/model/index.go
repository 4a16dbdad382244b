package model

import (
	"math/bits"
	"slices"
	"sync"
)

// An Index chains the rows of a table that agree in some columns. It follows the
// table as rows are added. The first row of a chain, its leader, is the earliest
// and never changes; the others come in no useful order.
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
	t.mu.Lock()
	i := slices.IndexFunc(t.indexes, func(x *Index) bool { return x.within == within && slices.Equal(x.columns, columns) })
	if i < 0 {
		i = len(t.indexes)
		t.indexes = append(t.indexes, &Index{table: t, columns: slices.Clone(columns), within: within})
	}
	x := t.indexes[i]
	t.mu.Unlock()
	x.once.Do(x.build)
	return x
}

func (t *Table) whole() *Index {
	columns := make([]int, 0, 16)
	for i := range t.columns {
		columns = append(columns, i)
	}
	return t.Index(columns, nil)
}

func (x *Index) build() {
	const mostSlotsPerRow = 8
	t := x.table
	size := 8 << bits.Len(uint(t.Len()/6))
	if len(x.columns) == 1 {
		column := t.Relation.Columns[x.columns[0]]
		if texts := t.values.Len(); column.Type.Base == BaseString && texts <= mostSlotsPerRow*t.Len() {
			x.direct, size = true, texts+1
		}
	}
	x.slots = make([]Row, size)
	x.next = make([]Row, t.Len(), t.Len()+t.Len()/16)
	x.leaders = make([]uint64, t.Len()/64+1)
	for row := range Row(t.Len()) {
		x.chain(row)
	}
}

// directSlot gives null slot 0, and anything else but text a slot out of range.
func directSlot(v Value) uint64 {
	if v == Null {
		return 0
	}
	return bits.RotateLeft64(uint64(v^tagText), -tagBits) + 1
}

func mix(hash uint64, v Value) uint64 {
	high, low := bits.Mul64(hash^uint64(v)^0xa0761d6478bd642f, 0x9e3779b97f4a7c15)
	return high ^ low
}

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
	var hash uint64
	for _, v := range key {
		hash = mix(hash, v)
	}
	cells := x.table.columns
slots:
	for ; ; hash++ {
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
	if x.within != nil && !x.within.Leads(row) {
		return
	}
	slot := x.slotOf(row)
	if leader := *slot - 1; leader != NoRow {
		x.next[row], x.next[leader] = x.next[leader], row+1
		return
	}
	*slot = row + 1
	x.leaders[row>>6] |= 1 << (row & 63)
	x.chains++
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
