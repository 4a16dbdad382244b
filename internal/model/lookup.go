package model

import "slices"

// A lookup finds the row of a fact. Most relations have a column that is nearly a
// key, and whose index joins need anyway. So a row is found as the leader of its
// chain there, and only the others are hashed whole.
type lookup struct {
	table  *Table
	key    *Index
	column int // of key
	// others is an open-addressing hash table of the rows that do not lead. A slot
	// holds 0, or a row's hash above 1 + the row.
	others []uint64
	used   int
}

// finder returns the table's lookup, which it builds at the first call.
func (t *Table) finder() *lookup {
	t.lookupOnce.Do(func() {
		column := t.keyColumn()
		t.lookup = &lookup{table: t, key: t.Index([]int{column}, nil), column: column}
		for row := range Row(t.Len()) {
			t.lookup.follow(row)
		}
	})
	return t.lookup
}

// keyColumn returns the first column that, in a sample, has at least half as many
// distinct values as any other.
func (t *Table) keyColumn() int {
	const samples = 256
	if t.Len() < samples || len(t.columns) == 1 {
		return 0
	}
	distinct, sample := make([]int, len(t.columns)), make([]Value, samples)
	for i, column := range t.columns {
		for j := range sample {
			sample[j] = column[j*(len(column)/samples)]
		}
		slices.Sort(sample)
		distinct[i] = len(slices.Compact(sample))
	}
	most := slices.Max(distinct)
	return slices.IndexFunc(distinct, func(n int) bool { return 2*n >= most })
}

func (l *lookup) find(values []Value) Row {
	leader := l.key.First(values[l.column : l.column+1])
	if leader == NoRow || l.table.holds(leader, values) {
		return leader
	}
	if l.used == 0 {
		return NoRow
	}
	slot, _ := l.probe(values)
	return Row(uint32(*slot)) - 1
}

// follow takes in a new fact's row, which the key index already has.
func (l *lookup) follow(row Row) {
	if !l.key.Leads(row) {
		var room [8]Value
		l.enterOther(row, l.table.appendValues(room[:0], row))
	}
}

// enter returns the earlier row with the same fact as row. If there is none it
// takes row in, as does the key index, and returns it.
func (l *lookup) enter(row Row) Row {
	slot := l.key.slotOf(row)
	if leader := *slot - 1; leader != NoRow {
		var room [8]Value
		values := l.table.appendValues(room[:0], row)
		if l.table.holds(leader, values) {
			return leader
		}
		if twin := l.enterOther(row, values); twin != row {
			return twin
		}
	}
	l.key.link(slot, row)
	return row
}

// prefetchFor asks for the memory that entering a row will read, if it does not lead.
func (l *lookup) prefetchFor(row Row) {
	var room [8]Value
	values := l.table.appendValues(room[:0], row)
	leader := int(l.key.slots[l.key.home(values[l.column])] - 1)
	for _, column := range l.table.columns {
		prefetchElement(column, leader)
	}
	prefetchElement(l.key.next, leader)
	prefetchElement(l.others, int(hashOf(values)>>32)&(len(l.others)-1))
}

func (l *lookup) enterOther(row Row, values []Value) Row {
	if 2*l.used >= len(l.others) {
		l.grow()
	}
	slot, hash := l.probe(values)
	if *slot == 0 {
		*slot = hash<<32 | uint64(row+1)
		l.used++
	}
	return Row(uint32(*slot)) - 1
}

// probe returns the slot of others where a fact is or belongs, and its hash.
func (l *lookup) probe(values []Value) (*uint64, uint64) {
	hash := hashOf(values) >> 32
	for i := hash; ; i++ {
		slot := &l.others[i&uint64(len(l.others)-1)]
		if *slot == 0 || *slot>>32 == hash && l.table.holds(Row(uint32(*slot))-1, values) {
			return slot, hash
		}
	}
}

func (l *lookup) grow() {
	old := l.others
	l.others = MakeLarge[uint64](max(8, 2*len(old)))
	mask := uint64(len(l.others) - 1)
	for _, slot := range old {
		if slot != 0 {
			i := slot >> 32
			for l.others[i&mask] != 0 {
				i++
			}
			l.others[i&mask] = slot
		}
	}
}
