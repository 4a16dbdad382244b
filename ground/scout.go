package ground

import (
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A join follows one row at a time, and in a large database waits for memory at
// every hop. So a scout goes ahead of it. It takes a batch of rows hop by hop, and
// since the loads of one hop do not depend on each other, the processor makes many
// at once. The join then finds all in the cache. A scout changes no result.

const (
	scoutedFacts = 1 << 15 // a smaller database lies in the cache anyway
	scoutedRows  = 512     // of the widest hop of a batch
)

// A hop is one scan or atom of a plan, reached from the rows of an earlier scan.
type hop struct {
	table   *model.Table
	index   *model.Index
	from    []int        // the columns of the earlier row that make the key
	chain   bool         // it visits more than the first row
	group   *model.Index // chains further rows whose truth it reads; may be nil
	columns []int        // those that it reads
	onward  []*hop
}

// A source is the hop and column that give a variable its value.
type source struct {
	hop    *hop
	column int
}

// addHop notes a lookup, if one earlier hop gives its whole key.
func (k *compiler) addHop(l *lookup, chain bool) *hop {
	h := &hop{table: l.table, index: l.index, chain: chain}
	var earlier *hop
	for _, term := range l.key {
		slot, isVariable := term.(variable)
		s := k.sources[int(slot)]
		if !isVariable || s.hop == nil || earlier != nil && earlier != s.hop {
			return h
		}
		earlier, h.from = s.hop, append(h.from, s.column)
	}
	if earlier != nil {
		earlier.onward = append(earlier.onward, h)
	}
	return h
}

// addScanHop is addHop, and makes the hop the source of what the scan binds.
func (k *compiler) addScanHop(s *scan) {
	s.hop = k.addHop(&s.lookup, true)
	s.hop.group = s.group
	for _, c := range s.binds {
		s.hop.columns, k.sources[c.slot] = append(s.hop.columns, c.column), source{s.hop, c.column}
	}
}

// A scout holds the rows of the hops under way.
type scout struct {
	rows  []model.Row
	marks []model.Mark
	sink  uint64 // keeps the loads from being optimised away
}

// scoutAhead goes ahead of some units of a first scan, and returns the most rows
// that one hop had.
func (s *scan) scoutAhead(m *machine, from, to int) int {
	rows := m.scout.rows[:0]
	for row := model.Row(from); row < model.Row(to); row++ {
		if s.starts(row) {
			rows = append(rows, row)
		}
	}
	m.scout.rows = rows
	return s.hop.goOn(m, 0)
}

// goOn takes the onward hops from the rows at and after start.
func (h *hop) goOn(m *machine, start int) (widest int) {
	end := len(m.scout.rows)
	if h.group != nil && !h.group.Unique() {
		m.scout.follow(h.group, start)
		h.touchTruths(m, m.scout.rows[end:])
	}
	widest, m.scout.rows = len(m.scout.rows)-start, m.scout.rows[:end]
	for _, next := range h.onward {
		next.gather(&m.scout, h.table, start)
		next.touch(m, m.scout.rows[end:])
		widest = max(widest, next.goOn(m, end))
		m.scout.rows = m.scout.rows[:end]
	}
	return widest
}

// gather appends the rows that those of an earlier table, at and after start, lead to.
func (h *hop) gather(s *scout, earlier *model.Table, start int) {
	end := len(s.rows)
	found := s.room(end - start)
	h.index.FirstOfEach(found, earlier, h.from, s.rows[start:])
	if s.keep(found); h.chain && !h.index.Unique() {
		s.follow(h.index, end)
	}
}

// follow appends the rest of the chains of the rows at and after start, up to a bound.
func (s *scout) follow(index *model.Index, start int) {
	for most := len(s.rows) + 4*scoutedRows; start < len(s.rows) && len(s.rows) < most; {
		found := s.room(len(s.rows) - start)
		index.NextOfEach(found, s.rows[start:])
		start = len(s.rows)
		s.keep(found)
	}
}

// room returns the n places after the rows.
func (s *scout) room(n int) []model.Row {
	s.rows = slices.Grow(s.rows, n)
	return s.rows[len(s.rows):][:n]
}

// keep appends the rows that were found in the room.
func (s *scout) keep(found []model.Row) {
	n := 0
	for _, row := range found {
		found[n] = row
		n += present(row)
	}
	s.rows = s.rows[:len(s.rows)+n]
}

// present is 1 for a row and 0 for NoRow, with no branch to mispredict.
func present(row model.Row) int { return int(^uint32(row) >> 31) }

// touch loads what the join will read of some rows.
func (h *hop) touch(m *machine, rows []model.Row) {
	h.touchTruths(m, rows)
	sink := m.scout.sink
	for _, column := range h.columns {
		for _, row := range rows {
			sink ^= uint64(h.table.Value(row, column))
		}
	}
	m.scout.sink = sink
}

func (h *hop) touchTruths(m *machine, rows []model.Row) {
	if h.table.Relation.Definition != nil {
		return
	}
	sink := m.scout.sink
	if m.masks != nil {
		masks := m.masks[h.table.Relation.Number]
		for _, row := range rows {
			sink ^= uint64(masks[row])
		}
	} else {
		for _, row := range rows {
			level, plain := h.table.Plain(row)
			if sink ^= uint64(level); plain {
				sink++
			}
		}
		for _, row := range rows {
			if _, plain := h.table.Plain(row); !plain {
				m.scout.marks = h.table.Marks(m.scout.marks[:0], row)
			}
		}
	}
	m.scout.sink = sink
}

// batches yields consecutive ranges that make up from to to, most of them just scouted.
func (u units) batches(m *machine, from, to int) iter.Seq2[int, int] {
	return func(yield func(from, to int) bool) {
		if u.scout == nil || m.facts < scoutedFacts {
			yield(from, to)
			return
		}
		for size := 16; from < to; {
			end := min(to, from+size)
			widest, steps := u.scout(m, from, end), m.steps()
			if !yield(from, end) {
				return
			}
			// A join that remembered its results visited few of the rows. It goes alone for a while.
			from = min(to, end+max(0, widest-4*(m.steps()-steps)))
			if from > end && !yield(end, from) {
				return
			}
			size = min(2*size, 1+size*scoutedRows/(1+widest))
		}
	}
}
