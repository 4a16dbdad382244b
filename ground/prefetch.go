package ground

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A join follows one row at a time, and in a large database waits for memory at
// every lookup. So a prefetcher goes ahead of it. It takes a batch of rows lookup by lookup, and
// since the loads of one lookup do not depend on each other, the processor makes many
// at once. The join then finds all in the cache. A prefetcher changes no result.

const (
	leastFactsToPrefetch = 1 << 15 // a smaller database lies in the cache anyway
	rowsPerBatch         = 512     // of the widest access of a batch
)

// An access is one scan or atom of a plan, reached from the rows of an earlier scan.
type access struct {
	table   *model.Table
	index   *model.Index
	from    []int        // the columns of the earlier row that make the key
	key     []scalar     // nil if those columns are the key as they stand
	slots   []int        // the variables that key reads, one for each of from
	chain   bool         // it visits more than the first row
	group   *model.Index // chains further rows whose truth it reads; may be nil
	columns []int        // those that it reads
	onward  []*access
}

// A source is the access and column that give a variable its value.
type source struct {
	access *access
	column int
}

// addAccess notes a lookup, if one earlier access gives its whole key.
func (k *compiler) addAccess(l *lookup, chain bool) *access {
	h := &access{table: l.table, index: l.index, chain: chain}
	var slots []int
	for _, term := range l.key {
		var simple bool
		slots, simple = appendSlots(slots, term)
		if !simple {
			return h
		}
		if _, isVariable := term.(variable); !isVariable {
			h.key = l.key
		}
	}
	var earlier *access
	for _, slot := range slots {
		s := k.sources[slot]
		if s.access == nil || earlier != nil && earlier != s.access {
			return h
		}
		earlier, h.from = s.access, append(h.from, s.column)
	}
	if earlier != nil {
		h.slots, earlier.onward = slots, append(earlier.onward, h)
	}
	return h
}

// appendSlots appends the variables of a term, and reports whether the term is a plain sum,
// which is cheap to work out twice and cannot fail.
func appendSlots(slots []int, term scalar) (_ []int, simple bool) {
	var parts []scalar
	switch t := term.(type) {
	case variable:
		return append(slots, int(t)), true
	case solved:
		parts = []scalar{t.sum}
	case *signedSum:
		parts = t.terms
	case constant:
	default:
		return slots, false
	}
	simple = true
	for i := 0; i < len(parts) && simple; i++ {
		slots, simple = appendSlots(slots, parts[i])
	}
	return slots, simple
}

// addScanAccess is addAccess, and makes the access the source of what the scan binds.
func (k *compiler) addScanAccess(s *scan) {
	s.access = k.addAccess(&s.lookup, s.ranges == nil)
	s.access.group = s.group
	for _, c := range s.binds {
		s.access.columns, k.sources[c.slot] = append(s.access.columns, c.column), source{s.access, c.column}
	}
}

// A prefetcher holds the rows of the accesses under way.
type prefetcher struct {
	rows  []model.Row
	keys  []model.Value
	marks []model.Mark
	sink  uint64 // keeps the loads from being optimised away
}

// prefetch loads the rows for some units of a first scan, and returns the most rows
// that one access had.
func (s *scan) prefetch(ev *evaluator, from, to int) int {
	rows := ev.prefetcher.rows[:0]
	for row := model.Row(from); row < model.Row(to); row++ {
		if s.starts(row) {
			rows = append(rows, row)
		}
	}
	ev.prefetcher.rows = rows
	return s.access.descend(ev, 0)
}

// descend takes the onward accesses from the rows at and after start.
func (h *access) descend(ev *evaluator, start int) (widest int) {
	end := len(ev.prefetcher.rows)
	if h.group != nil && !h.group.Unique() {
		ev.prefetcher.follow(h.group, start)
		h.loadTruths(ev, ev.prefetcher.rows[end:])
	}
	widest, ev.prefetcher.rows = len(ev.prefetcher.rows)-start, ev.prefetcher.rows[:end]
	for _, next := range h.onward {
		next.gather(ev, h.table, start)
		next.load(ev, ev.prefetcher.rows[end:])
		widest = max(widest, next.descend(ev, end))
		ev.prefetcher.rows = ev.prefetcher.rows[:end]
	}
	return widest
}

// gather appends the rows that those of an earlier table, at and after start, lead to.
func (h *access) gather(ev *evaluator, earlier *model.Table, start int) {
	s := &ev.prefetcher
	end := len(s.rows)
	found := s.room(end - start)
	if h.key == nil {
		h.index.FirstOfEach(found, earlier, h.from, s.rows[start:])
	} else {
		h.index.FirstOfKeys(found, h.computeKeys(ev, earlier, s.rows[start:]))
	}
	s.keep(found)
	if h.chain && !h.index.Unique() {
		s.follow(h.index, end)
	}
}

func (h *access) computeKeys(ev *evaluator, earlier *model.Table, rows []model.Row) []model.Value {
	keys := ev.prefetcher.keys[:0]
	for _, row := range rows {
		for i, slot := range h.slots {
			ev.env[slot] = earlier.Value(row, h.from[i])
		}
		for _, term := range h.key {
			keys = append(keys, term.value(ev))
		}
	}
	ev.prefetcher.keys = keys
	return keys
}

// follow appends the rest of the chains of the rows at and after start, up to a bound.
func (s *prefetcher) follow(index *model.Index, start int) {
	for most := len(s.rows) + 4*rowsPerBatch; start < len(s.rows) && len(s.rows) < most; {
		found := s.room(len(s.rows) - start)
		index.NextOfEach(found, s.rows[start:])
		start = len(s.rows)
		s.keep(found)
	}
}

// room returns the n places after the rows.
func (s *prefetcher) room(n int) []model.Row {
	s.rows = slices.Grow(s.rows, n)
	return s.rows[len(s.rows):][:n]
}

// keep appends the rows that were found in the room.
func (s *prefetcher) keep(found []model.Row) {
	n := 0
	for _, row := range found {
		found[n] = row
		n += present(row)
	}
	s.rows = s.rows[:len(s.rows)+n]
}

// present is 1 for a row and 0 for NoRow, with no branch to mispredict.
func present(row model.Row) int { return int(^uint32(row) >> 31) }

// load loads what the join will read of some rows.
func (h *access) load(ev *evaluator, rows []model.Row) {
	h.loadTruths(ev, rows)
	sink := ev.prefetcher.sink
	for _, column := range h.columns {
		for _, row := range rows {
			sink ^= uint64(h.table.Value(row, column))
		}
	}
	ev.prefetcher.sink = sink
}

func (h *access) loadTruths(ev *evaluator, rows []model.Row) {
	if h.table.Relation.Definition != nil {
		return
	}
	sink := ev.prefetcher.sink
	if ev.masks != nil {
		masks := ev.masks[h.table.Relation.Number]
		for _, row := range rows {
			sink ^= uint64(masks[row])
		}
	} else {
		for _, row := range rows {
			level, plain := h.table.Plain(row)
			sink ^= uint64(level)
			if plain {
				sink++
			}
		}
		for _, row := range rows {
			if _, plain := h.table.Plain(row); !plain {
				ev.prefetcher.marks = h.table.Marks(ev.prefetcher.marks[:0], row)
			}
		}
	}
	ev.prefetcher.sink = sink
}

// batches yields consecutive ranges that make up from to to, most of them just prefetched.
func (u workUnits) batches(ev *evaluator, from, to int) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		if u.prefetch == nil || ev.facts < leastFactsToPrefetch {
			yield(from, to)
			return
		}
		for size := 16; from < to; {
			end := min(to, from+size)
			widest, steps := u.prefetch(ev, from, end), ev.steps()
			if !yield(from, end) {
				return
			}
			// A join that remembered its results visited few of the rows. Prefetching then pauses.
			from = min(to, end+max(0, widest-4*(ev.steps()-steps)))
			if from > end && !yield(end, from) {
				return
			}
			size = min(2*size, 1+size*rowsPerBatch/(1+widest))
		}
	}
}
