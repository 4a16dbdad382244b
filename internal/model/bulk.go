package model

import (
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

// A Batch is copies of facts of one relation, in columns, on their way into a
// database. Fill it with Append or, having made it with rows, by index, from any
// number of goroutines.
type Batch struct {
	Relation *Relation
	Columns  [][]Value
	Levels   []Label // a row left at NoLabel is passed over, with its covers
	Origins  []Origin
	Covers   []BatchCover // by rising Row
}

// A BatchCover is a cover on the fact in one row of a batch, with that row's origin.
type BatchCover struct {
	Row   Row
	Level Label
}

// NewBatch returns a batch with the given number of empty rows, which may be 0.
func NewBatch(r *Relation, rows int) *Batch {
	b := &Batch{Relation: r, Columns: make([][]Value, len(r.Columns)), Levels: makeRows[Label](rows), Origins: makeRows[Origin](rows)}
	for i := range b.Columns {
		b.Columns[i] = makeRows[Value](rows)
	}
	return b
}

// Append adds a copy of a fact, and covers on it. It keeps no reference to values.
func (b *Batch) Append(values []Value, level Label, origin Origin, covers ...Label) {
	for _, cover := range covers {
		b.Covers = append(b.Covers, BatchCover{Row(len(b.Levels)), cover})
	}
	for i, v := range values {
		b.Columns[i] = append(b.Columns[i], v)
	}
	b.Levels, b.Origins = append(b.Levels, level), append(b.Origins, origin)
}

// SmallDecimal returns mantissa / 10^scale as a value, if it needs no dictionary.
func SmallDecimal(mantissa int64, scale int) (Value, bool) {
	n := Number{small: mantissa, scale: scale}.trimmed()
	return packNumber(n.small, n.scale)
}

// AddBatches stores the batches as [Database.Add] would, row by row and in order,
// but much faster. It takes over their memory. Its time is linear in the tables
// that it adds to, so give it all batches at once.
func (db *Database) AddBatches(batches ...*Batch) {
	const worthAGoroutine = 1 << 12
	byTable := make([][]*Batch, len(db.tables))
	for _, b := range batches {
		byTable[b.Relation.Number] = append(byTable[b.Relation.Number], b)
	}
	var group errgroup.Group
	group.SetLimit(2 * runtime.GOMAXPROCS(0))
	for i, own := range byTable {
		if slices.ContainsFunc(own, func(b *Batch) bool { return len(b.Levels) >= worthAGoroutine }) {
			group.Go(func() error { db.tables[i].addBatches(own); return nil })
		} else if len(own) > 0 {
			db.tables[i].addBatches(own)
		}
	}
	_ = group.Wait() // nothing fails
	for i, p := range db.pointers {
		if p.Level != NoLabel && byTable[p.Fact.Relation.Number] != nil {
			db.point(i, db.Table(p.Fact.Relation).mark)
		}
	}
}

// addBatches lays the batches after the table's rows, and merges repeated facts.
func (t *Table) addBatches(batches []*Batch) {
	old := Row(t.Len())
	covers := t.extend(batches)

	column := t.keyColumn()
	key := t.register([]int{column}, nil)
	key.once.Do(func() {}) // merging builds it
	key.reset()
	t.lookupOnce.Do(func() {})
	t.lookup = &lookup{table: t, key: key, column: column}
	for row := range old {
		t.lookup.enter(row)
	}
	t.truncate(t.merge(old, covers))

	key.next = key.next[:t.Len()]
	for _, x := range t.indexes {
		if x != key {
			x.build()
		}
	}
}

// extend appends all rows of the batches, and returns their covers by the new rows.
func (t *Table) extend(batches []*Batch) (covers []BatchCover) {
	rows := t.Len()
	for _, b := range batches {
		for _, cover := range b.Covers {
			covers = append(covers, BatchCover{cover.Row + Row(rows), cover.Level})
		}
		rows += len(b.Levels)
	}
	for i := range t.columns {
		t.columns[i] = joinRows(t.columns[i], rows, batches, func(b *Batch) []Value { return b.Columns[i] })
	}
	t.levels = joinRows(t.levels, rows, batches, func(b *Batch) []Label { return b.Levels })
	t.origins = joinRows(t.origins, rows, batches, func(b *Batch) []Origin { return b.Origins })
	more := makeRows[int32](rows)
	copy(more, t.more)
	t.more = more
	return covers
}

// joinRows returns first followed by a part of each batch, which make rows in all.
func joinRows[T any](first []T, rows int, batches []*Batch, part func(*Batch) []T) []T {
	if only := part(batches[0]); len(only) == rows {
		return only
	}
	all := append(makeRows[T](rows)[:0], first...)
	for _, b := range batches {
		all = append(all, part(b)...)
	}
	return all
}

// merge moves each new fact from row first on down to the next free row, turns
// each repeat into a mark on the earlier row, and returns how many rows are left.
func (t *Table) merge(first Row, covers []BatchCover) (free Row) {
	t.marks = slices.Grow(t.marks, len(covers))
	key, keys := t.lookup.key, t.columns[t.lookup.column]
	free = first
	for row := first; int(row) < len(keys); row++ {
		if ahead := int(row) + lookAhead; ahead < len(keys) {
			prefetchElement(key.slots, int(key.home(keys[ahead])))
			if near := row + lookAhead/2; key.slots[key.home(keys[near])] != 0 {
				t.lookup.prefetchFor(near)
			}
		}
		level, origin, at := t.levels[row], t.origins[row], free
		if level == NoLabel {
			continue
		}
		if free != row {
			for _, column := range t.columns {
				column[free] = column[row]
			}
			t.levels[free], t.origins[free] = level, origin
		}
		if slot := &key.slots[key.home(keys[free])]; *slot == 0 { // as enter would, but sooner
			key.lead(slot, free)
			free++
		} else {
			at = t.lookup.enter(free)
			if at == free {
				free++
			} else {
				t.mark(at, Mark{Level: level, Origin: origin})
			}
		}
		for ; len(covers) > 0 && covers[0].Row <= row; covers = covers[1:] {
			if covers[0].Row == row {
				t.mark(at, Mark{Level: covers[0].Level, Origin: origin, Kind: FactCover})
			}
		}
	}
	return free
}

func (t *Table) truncate(rows Row) {
	for i := range t.columns {
		t.columns[i] = t.columns[i][:rows]
	}
	t.levels, t.origins, t.more = t.levels[:rows], t.origins[:rows], t.more[:rows]
}
