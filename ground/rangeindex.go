package ground

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/coverstory/coverstory/internal/model"
)

// In Booking(a, r, s, e) and Booking(b, r, t, f) and t < e and s < f, a hash index finds the
// bookings of room r, and a range index those among them that pass the inequalities.
//
// Each inequality is an axis: it gives every row a key, and every search a greatest key. The
// rows are sorted along the first axis, so those that pass it are a prefix. Each other axis has
// a tree of least keys over that order, as in an augmented interval tree, by which a search
// skips the rows that fail. With two axes a search costs the logarithm of the rows for each
// that it finds. Rapidash (Liu and others, 2024) likewise checks denial constraints by
// orthogonal range search within hash partitions.
//
// The index goes by values alone, so it serves every label and every world. A scan still
// tests each row that it is given, so the index changes no result.

const (
	usualShortChain = 16 // rows; so few are scanned and not sorted
	mostAxes        = 4
	fanoutBits      = 3
	fanout          = 1 << fanoutBits
)

// A rangeIndex holds the long chains of a hash index in sorted order, each from its first use.
type rangeIndex struct {
	chains sync.Map // from a leader to its *chainSlot
}

type chainSlot struct {
	mu     sync.Mutex // held while the chain is sorted
	sorted atomic.Pointer[sortedChain]
}

// A rangeIndexName tells range indexes apart, so that the plans of all rules can share them.
type rangeIndexName struct {
	index *model.Index
	axes  string
}

// A rangeSearch is the part of a scan that goes by inequalities.
type rangeSearch struct {
	shared *rangeIndex
	axes   []axis
}

type axis struct {
	inner      scalar // of the variables that the scan binds
	nullPasses bool
	limit      limitTerm
}

// inequalitiesOn returns what some literals say of the order of some variables, or nil if none
// of that depends on an earlier variable.
func (j *join) inequalitiesOn(literals []Literal, inner varSet) (found []inequality) {
	for _, l := range literals {
		found = append(found, j.k.inequalitiesOf(l, inner, j.bound)...)
	}
	if !slices.ContainsFunc(found, func(q inequality) bool { return len(j.k.variablesOf(q.outer)) > 0 }) {
		return nil
	}
	return found
}

// addRanges gives a scan the inequalities between the variables that it is about to bind and
// earlier ones.
func (j *join) addRanges(s *scan, fresh []*model.Var) {
	inner := boundSet(fresh)
	found := j.inequalitiesOn(j.literals, inner)
	if len(found) == 0 {
		return
	}
	columnOf := func(v *model.Var) int { return s.binds[slices.Index(fresh, v)].column }
	// The first axis should be one of the two that rule out most rows together. An inequality
	// with a constant seldom is. Nor is a < b between ids, which compares a column with
	// itself, and mostly the first.
	rank := func(q inequality) int {
		outer, column := j.k.variablesOf(q.outer), columnOf(j.k.variablesOf(q.inner)[0])
		if len(outer) == 0 {
			return -1
		}
		if from := j.k.sources[j.k.slots[outer[0]]]; len(outer) == 1 && from.access != nil && from.access.table == s.table && from.column == column {
			return column
		}
		return len(s.table.Relation.Columns) + column
	}
	slices.SortStableFunc(found, func(a, b inequality) int { return cmp.Compare(rank(b), rank(a)) })
	s.index, s.ranges = s.table.Index(s.columns, s.group), &rangeSearch{}
	name := rangeIndexName{index: s.index}
	for _, q := range found[:min(len(found), mostAxes)] {
		s.ranges.axes = append(s.ranges.axes, axis{j.k.sumOf(q.inner, inner), q.nullInnerPasses, j.k.limitOf(q, j.bound)})
		name.axes += fmt.Sprintln(describe(q.inner, columnOf), q.descending, q.nullInnerPasses)
	}
	var key site
	for _, term := range s.key {
		if slot, plain := term.(variable); plain {
			key.slots = append(key.slots, int(slot))
		}
	}
	j.k.shared = append(j.k.shared, key)
	shared, _ := j.k.g.rangeIndexes.LoadOrStore(name, &rangeIndex{})
	s.ranges.shared = shared.(*rangeIndex)
}

// isLong reports whether a chain has more than some rows.
func isLong(index *model.Index, row model.Row, rows int) bool {
	for ; rows > 0 && row != model.NoRow; rows-- {
		row = index.Next(row)
	}
	return row != model.NoRow
}

// runRanges visits the rows of a chain that may pass the scan's inequalities.
func (s *scan) runRanges(ev *evaluator, leader model.Row, guard truth) bool {
	c := s.sortedChainOf(ev, leader)
	if c == nil {
		return true
	}
	for row := s.index.Next(leader); row >= c.tableRows; row = s.index.Next(row) {
		if s.visit(ev, row, guard) {
			return true
		}
	}
	var limits [mostAxes]int64
	for i := range c.axes {
		limits[i] = s.ranges.axes[i].limit.greatestKey(ev, &c.axes[i].scale)
	}
	for end := c.first.countAtMost(limits[0]); ; {
		end = c.lastPassing(ev, end, &limits)
		if end < 0 {
			return ev.err != nil
		}
		if s.visit(ev, c.rows[end], guard) {
			return true
		}
	}
}

// A sortedChain holds the rows that one chain had at some time. Rows that were added later
// follow the leader in the chain, and are scanned until they are too many.
type sortedChain struct {
	tableRows model.Row // the length of the table at that time
	rows      []model.Row
	first     sortedKeys // those of the first axis
	axes      []axisKeys // of which the first has only its scale
}

type axisKeys struct {
	scale keyScale
	// least[0] holds the key of each row, and least[h+1] the least of each fanout of least[h].
	least [][]int64
	// leastSoFar holds the least key up to each row.
	leastSoFar []int64
}

// sortedChainOf returns nil only if the evaluator has failed.
func (s *scan) sortedChainOf(ev *evaluator, leader model.Row) *sortedChain {
	entry, ok := s.ranges.shared.chains.Load(leader)
	if !ok {
		entry, _ = s.ranges.shared.chains.LoadOrStore(leader, &chainSlot{})
	}
	slot := entry.(*chainSlot)
	if c := slot.sorted.Load(); c.isRecent(s.index, leader) {
		return c
	}
	slot.mu.Lock()
	defer slot.mu.Unlock()
	if c := slot.sorted.Load(); c.isRecent(s.index, leader) {
		return c
	}
	c := s.sortChain(ev, leader)
	if ev.err != nil {
		return nil
	}
	slot.sorted.Store(c)
	return c
}

// isRecent reports whether few rows have been added to the chain since it was sorted. The
// square root balances the cost of scanning them against that of sorting again.
func (c *sortedChain) isRecent(index *model.Index, leader model.Row) bool {
	if c == nil {
		return false
	}
	added := 0
	for row := index.Next(leader); row >= c.tableRows; row = index.Next(row) {
		added++
		if added*added > len(c.rows) {
			return false
		}
	}
	return true
}

func (s *scan) sortChain(ev *evaluator, leader model.Row) *sortedChain {
	room := &ev.sorter
	if len(s.columns) == 0 {
		room.rows = resized(room.rows, s.table.Len())
	}
	rows := append(room.rows[:0], ev.cluster.chain(s.index, leader)...)
	if len(rows) == 0 {
		for row := leader; row != model.NoRow; row = s.index.Next(row) {
			rows = append(rows, row)
		}
	}
	room.rows, room.cells, room.keys = rows, resized(room.cells, len(rows)), resized(room.keys, len(rows))
	setAxis := func(a *axis, keys []int64, rows []model.Row) keyScale {
		s.evaluate(ev, a.inner, rows, room.cells)
		scale := setKeys(keys, ev.values, room.cells)
		a.orient(keys, room.cells)
		return scale
	}
	scale := setAxis(&s.ranges.axes[0], room.keys, rows)
	order := room.sortedOrder(room.keys)
	c := &sortedChain{tableRows: model.Row(s.table.Len()), rows: make([]model.Row, len(rows))}
	for i, place := range order {
		c.rows[i] = rows[place]
	}
	c.first.fill(room.keys, order)
	c.axes = append(c.axes, axisKeys{scale: scale})
	for i := 1; i < len(s.ranges.axes); i++ {
		keys := model.MakeLarge[int64](len(rows))
		scale = setAxis(&s.ranges.axes[i], keys, c.rows)
		c.axes = append(c.axes, newAxisKeys(scale, keys))
	}
	return c
}

// evaluate sets cells to what a term of the scan's variables comes to in some rows.
func (s *scan) evaluate(ev *evaluator, term scalar, rows []model.Row, cells []model.Value) {
	if slot, plain := term.(variable); plain {
		column := s.binds[slices.IndexFunc(s.binds, func(c cell) bool { return c.slot == int(slot) })].column
		for i, row := range rows {
			cells[i] = s.table.Value(row, column)
		}
		return
	}
	for i, row := range rows {
		for _, c := range s.binds {
			ev.env[c.slot] = s.table.Value(row, c.column)
		}
		cells[i] = term.value(ev)
	}
}

// orient changes the keys of some cells so that the lesser ones pass.
func (a *axis) orient(keys []int64, cells []model.Value) {
	for i, v := range cells {
		switch {
		case v == model.Null && a.nullPasses:
			keys[i] = math.MinInt64
		case v == model.Null:
			keys[i] = math.MaxInt64
		case a.limit.descending:
			keys[i] = -keys[i]
		}
	}
}

func newAxisKeys(scale keyScale, keys []int64) axisKeys {
	a := axisKeys{scale: scale, least: [][]int64{keys}, leastSoFar: model.MakeLarge[int64](len(keys))}
	least := int64(math.MaxInt64)
	for i, key := range keys {
		least = min(least, key)
		a.leastSoFar[i] = least
	}
	for len(keys) >= fanout {
		above := make([]int64, len(keys)/fanout) // a search never asks for a node that is not full
		for i := range above {
			above[i] = slices.Min(keys[i*fanout:][:fanout])
		}
		a.least, keys = append(a.least, above), above
	}
	return a
}

// lastPassing returns the last place before end whose row passes all axes but the first, or
// -1. It climbs the trees from end leftwards, so a row that is near is found soon.
func (c *sortedChain) lastPassing(ev *evaluator, end int, limits *[mostAxes]int64) int {
	for height, node := 0, end-1; node >= 0; {
		mayPass := true
		for i := 1; i < len(c.axes); i++ {
			a := &c.axes[i]
			if a.leastSoFar[(node+1)<<(fanoutBits*height)-1] > limits[i] {
				return -1
			}
			mayPass = mayPass && a.least[height][node] <= limits[i]
		}
		switch {
		case mayPass && height == 0:
			return node
		case mayPass:
			if ev.countStep() {
				return -1
			}
			height, node = height-1, node*fanout+fanout-1
		default:
			for node%fanout == 0 && node > 0 {
				height, node = height+1, node/fanout
			}
			node--
		}
	}
	return -1
}
