package pgschema

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"math/bits"
	"slices"
	"strings"
)

// A RowID is where a row is stored: its tableoid and its ctid. It holds for as long as
// the snapshot does, unless the row is updated.
type RowID struct {
	Table OID
	Block uint32
	Slot  uint16
}

// ParseRowID reads a tableoid and a ctid, as the server prints them.
func ParseRowID[Text string | []byte](table, ctid Text) RowID {
	var id RowID
	for i := range len(table) {
		id.Table = 10*id.Table + uint32(table[i]-'0')
	}
	i := 1
	for ; ctid[i] != ','; i++ {
		id.Block = 10*id.Block + uint32(ctid[i]-'0')
	}
	for i++; ctid[i] != ')'; i++ {
		id.Slot = 10*id.Slot + uint16(ctid[i]-'0')
	}
	return id
}

// A RowSet is a set of rows, with one bit for each. A key is the first of 64 neighbours.
type RowSet map[RowID]uint64

func (id RowID) bit() (first RowID, bit uint64) {
	return RowID{id.Table, id.Block, id.Slot &^ 63}, 1 << (id.Slot & 63)
}

// Add puts a row in the set.
func (s RowSet) Add(id RowID) {
	first, bit := id.bit()
	s[first] |= bit
}

// AddAll puts the rows of another set in this one.
func (s RowSet) AddAll(other RowSet) {
	for first, word := range other {
		s[first] |= word
	}
}

// Has reports whether a row is in the set.
func (s RowSet) Has(id RowID) bool {
	first, bit := id.bit()
	return s[first]&bit != 0
}

// Len returns the number of rows.
func (s RowSet) Len() int {
	n := 0
	for _, word := range s {
		n += bits.OnesCount64(word)
	}
	return n
}

// Minus returns the rows that are not in another set.
func (s RowSet) Minus(other RowSet) RowSet {
	rest := RowSet{}
	for first, word := range s {
		if word&^other[first] != 0 {
			rest[first] = word &^ other[first]
		}
	}
	return rest
}

// In returns the rows that a query on a relation includes.
func (s RowSet) In(r *Relation) RowSet {
	tables, within := map[OID]bool{}, RowSet{}
	for _, member := range r.Family() {
		tables[member.ID] = true
	}
	for first, word := range s {
		if tables[first.Table] {
			within[first] = word
		}
	}
	return within
}

// All yields the rows in the order in which they are stored.
func (s RowSet) All() iter.Seq[RowID] {
	return func(yield func(RowID) bool) {
		for _, first := range slices.SortedFunc(maps.Keys(s), func(a, b RowID) int {
			return cmp.Or(cmp.Compare(a.Table, b.Table), cmp.Compare(a.Block, b.Block), cmp.Compare(a.Slot, b.Slot))
		}) {
			for word := s[first]; word != 0; word &= word - 1 {
				if !yield(RowID{first.Table, first.Block, first.Slot + uint16(bits.TrailingZeros64(word))}) {
					return
				}
			}
		}
	}
}

// Spread returns at most n of the rows, at even distances.
func (s RowSet) Spread(n int) RowSet {
	some, total, i := RowSet{}, s.Len(), 0
	for id := range s.All() {
		if i*n%total < n {
			some.Add(id)
		}
		i++
	}
	return some
}

// Condition returns SQL that is true of just these rows of r, which a query calls alias.
func (s RowSet) Condition(r *Relation, alias string) string {
	places := map[OID][]byte{}
	for id := range s.In(r).All() {
		places[id.Table] = fmt.Appendf(places[id.Table], `,"(%d,%d)"`, id.Block, id.Slot)
	}
	var parts []string
	for _, table := range slices.Sorted(maps.Keys(places)) {
		part := fmt.Sprintf("%s.ctid = ANY ('{%s}'::pg_catalog.tid[])", alias, places[table][1:])
		if len(r.Children) > 0 {
			part = fmt.Sprintf("%s.tableoid = %d AND %s", alias, table, part)
		}
		parts = append(parts, part)
	}
	if parts == nil {
		return "false"
	}
	return "(" + strings.Join(parts, " OR ") + ")"
}
