package model

// These take many rows at once. In a large table each row waits for memory, so the loops
// are tight, and none has a branch or a place to store that depends on what it loads: the
// processor then waits for many rows together.

// FirstOfEach sets found[i] to what [Index.First] returns for the values that rows[i] has
// in some columns of another table.
func (x *Index) FirstOfEach(found []Row, other *Table, columns []int, rows []Row) {
	found = found[:len(rows)]
	if x.direct {
		keys, slots := other.columns[columns[0]], x.slots
		for i, row := range rows {
			found[i] = NoRow
			if slot := directSlot(keys[row]); slot < uint64(len(slots)) {
				found[i] = slots[slot] - 1
			}
		}
		return
	}
	for i, row := range rows {
		found[i] = x.slots[other.hashOf(row, columns)&uint64(len(x.slots)-1)] - 1
	}
	x.prefetchKeys(found)
	key := append(make([]Value, 0, 8), make([]Value, len(columns))...)
	for i, row := range rows {
		for k, column := range columns {
			key[k] = other.columns[column][row]
		}
		found[i] = x.First(key)
	}
}

// FirstOfKeys sets found[i] to what [Index.First] returns for the i-th of some keys, which
// lie one after another.
func (x *Index) FirstOfKeys(found []Row, keys []Value) {
	width := len(x.columns)
	if !x.direct {
		for i := range found {
			found[i] = x.slots[hashOf(keys[i*width:][:width])&uint64(len(x.slots)-1)] - 1
		}
		x.prefetchKeys(found)
	}
	for i := range found {
		found[i] = x.First(keys[i*width:][:width])
	}
}

func (x *Index) prefetchKeys(rows []Row) {
	for _, column := range x.columns {
		for _, row := range rows {
			prefetchElement(x.table.columns[column], int(row))
		}
	}
}

// Partition returns the rows of each chain, in rising order. It reads the index from end to
// end, which is far quicker than following long chains one by one.
func (x *Index) Partition() [][]Row {
	chainOf := make([]int32, len(x.next)) // 1 + the number of a row's chain
	sizes := make([]int, 0, x.chains)
	for row := range Row(len(x.next)) {
		if !x.Leads(row) {
			continue
		}
		sizes = append(sizes, 0)
		chainOf[row] = int32(len(sizes))
		if newest := x.Next(row); newest != NoRow {
			chainOf[newest] = chainOf[row]
		}
	}
	for row := Row(len(x.next) - 1); row >= 0; row-- {
		if chainOf[row] == 0 {
			continue
		}
		sizes[chainOf[row]-1]++
		if older := x.Next(row); older != NoRow {
			chainOf[older] = chainOf[row]
		}
	}
	chains, room := make([][]Row, len(sizes)), make([]Row, len(x.next))
	for i, size := range sizes {
		chains[i], room = room[:0:size], room[size:]
	}
	for row, chain := range chainOf {
		if chain != 0 {
			chains[chain-1] = append(chains[chain-1], Row(row))
		}
	}
	return chains
}

// NextOfEach sets found[i] to what [Index.Next] returns for rows[i].
func (x *Index) NextOfEach(found, rows []Row) {
	found, next := found[:len(rows)], x.next
	for i, row := range rows {
		found[i] = next[row] - 1
	}
}
