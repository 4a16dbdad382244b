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
	for _, column := range x.columns {
		for _, guess := range found {
			prefetchElement(x.table.columns[column], int(guess))
		}
	}
	key := append(make([]Value, 0, 8), make([]Value, len(columns))...)
	for i, row := range rows {
		for k, column := range columns {
			key[k] = other.columns[column][row]
		}
		found[i] = x.First(key)
	}
}

// NextOfEach sets found[i] to what [Index.Next] returns for rows[i].
func (x *Index) NextOfEach(found, rows []Row) {
	found, next := found[:len(rows)], x.next
	for i, row := range rows {
		found[i] = next[row] - 1
	}
}
