package model

import (
	"iter"
	"slices"
	"sync"
	"sync/atomic"
)

// A Row is the place of a fact in its [Table]. Rows are never removed or moved: a
// fact that is deleted just has no marks.
type Row int32

// NoRow is the absence of a row.
const NoRow Row = -1

// A Mark is an item as it bears on one fact: a copy, a cover, or a pointer that
// matches the fact at the pointer's From.
type Mark struct {
	Level   Label
	Origin  Origin
	Kind    ItemKind
	Follow  bool
	pointer int32 // its place in Database.pointers
	next    int32 // 1 + the place of the row's next mark, or 0
}

// A Table holds one relation in columns, with one row for each distinct fact.
// Many goroutines may read it while none writes.
type Table struct {
	Relation *Relation

	values  *Dictionary
	columns [][]Value
	// Most facts have one copy and nothing else, so one copy lies beside the row
	// and any other marks in a list.
	levels  []Label // NoLabel where the row has no such copy
	origins []Origin
	more    []int32 // 1 + the place in marks of the row's first, or 0
	marks   []Mark

	mu      sync.Mutex // guards indexes
	indexes []*Index
	// nonNegative holds, for each column, how many of the first rows are known not to be negative.
	nonNegative []atomic.Int32

	lookupOnce sync.Once
	lookup     *lookup
}

func newTable(r *Relation, values *Dictionary) *Table {
	return &Table{Relation: r, values: values, columns: make([][]Value, len(r.Columns)), nonNegative: make([]atomic.Int32, len(r.Columns))}
}

// Len returns the number of rows.
func (t *Table) Len() int { return len(t.levels) }

// Value returns one cell.
func (t *Table) Value(row Row, column int) Value { return t.columns[column][row] }

// HasNegative reports whether any row, stored or not, has a negative number in a
// column. It looks at each row only once.
func (t *Table) HasNegative(column int) bool {
	cells, known := t.columns[column], &t.nonNegative[column]
	from := int(known.Load())
	i := slices.IndexFunc(cells[from:], func(v Value) bool { return v.Kind() == KindNumber && t.values.Number(v).Sign() < 0 })
	if i < 0 && from < len(cells) {
		known.Store(int32(len(cells)))
	} else if i > 0 {
		known.Store(int32(from + i))
	}
	return i >= 0
}

// Fact returns the fact of a row.
func (t *Table) Fact(row Row) Fact {
	return Fact{t.Relation, t.appendValues(make([]Value, 0, len(t.columns)), row)}
}

func (t *Table) appendValues(list []Value, row Row) []Value {
	for _, column := range t.columns {
		list = append(list, column[row])
	}
	return list
}

func (t *Table) holds(row Row, values []Value) bool {
	for i, column := range t.columns {
		if column[row] != values[i] {
			return false
		}
	}
	return true
}

// Find returns the row of a fact's values, or NoRow.
func (t *Table) Find(values []Value) Row { return t.finder().find(values) }

// Plain returns the level of a row's copy, if that is its only mark.
func (t *Table) Plain(row Row) (Label, bool) {
	level := t.levels[row]
	return level, t.more[row] == 0 && level != NoLabel
}

// Marks appends the marks of a row to list.
func (t *Table) Marks(list []Mark, row Row) []Mark {
	if level := t.levels[row]; level != NoLabel {
		list = append(list, Mark{Level: level, Origin: t.origins[row]})
	}
	for i := t.more[row]; i != 0; i = t.marks[i-1].next {
		list = append(list, t.marks[i-1])
	}
	return list
}

// HasCopy reports whether a row has a copy at exactly the level.
func (t *Table) HasCopy(row Row, level Label) bool {
	return t.levels[row] == level || t.link(row, Mark{Level: level}) != nil
}

// Matching returns the rows that fit a pattern, stored or not.
func (t *Table) Matching(pattern []Value) []Row { return slices.Sorted(t.matching(pattern)) }

func (t *Table) matching(pattern []Value) iter.Seq[Row] {
	var columns []int
	var key []Value
	for i, v := range pattern {
		if v != Wildcard {
			columns, key = append(columns, i), append(key, v)
		}
	}
	index := t.Index(columns, nil)
	return func(yield func(Row) bool) {
		row := index.First(key)
		for row != NoRow && yield(row) {
			row = index.Next(row)
		}
	}
}

// place returns the row of a fact's values, which it adds if need be.
func (t *Table) place(values []Value) Row {
	if row := t.Find(values); row != NoRow {
		return row
	}
	row := t.Append(values)
	t.lookup.follow(row)
	return row
}

// link returns what leads to the row's listed mark like m, or nil.
func (t *Table) link(row Row, m Mark) *int32 {
	for link := &t.more[row]; *link != 0; link = &t.marks[*link-1].next {
		if have := &t.marks[*link-1]; have.Kind == m.Kind && have.Level == m.Level && have.pointer == m.pointer {
			return link
		}
	}
	return nil
}

// mark gives a row a mark, and reports whether that changed anything.
func (t *Table) mark(row Row, m Mark) bool {
	if m.Kind == FactCopy && t.levels[row] == m.Level {
		return false
	}
	if link := t.link(row, m); link != nil {
		have := &t.marks[*link-1]
		changed := m.Follow && !have.Follow
		have.Follow = have.Follow || m.Follow
		return changed
	}
	if m.Kind == FactCopy && t.levels[row] == NoLabel {
		t.levels[row], t.origins[row] = m.Level, m.Origin
		return true
	}
	m.next = t.more[row]
	t.marks = append(t.marks, m)
	t.more[row] = int32(len(t.marks))
	return true
}

// unmark takes a mark from a row, and reports whether it was there.
func (t *Table) unmark(row Row, m Mark) bool {
	if m.Kind == FactCopy && t.levels[row] == m.Level {
		t.levels[row] = NoLabel
		return true
	}
	link := t.link(row, m)
	if link != nil {
		*link = t.marks[*link-1].next
	}
	return link != nil
}
