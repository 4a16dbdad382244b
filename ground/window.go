package ground

import (
	"maps"
	"math"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// In sum(v for u, v. Entry(a, u, v) and u <= t), the variable t only says how far to go along
// u. Adding up again for each t takes quadratic time. So once that has been costly for some
// a, the evaluator lists all the bindings for that a, sorts them by u, and keeps prefix sums.
// Bindings with the same truth share one list of sums, so one search serves all labels.
// A count is done alike, and so is an exists, which asks whether the count is 0.

// A window is a quantifier or a total, split into inequalities on one term and the rest.
type window struct {
	site   site // of the variables that the rest reads
	rest   step // ends in a windowCollector
	limits []limitTerm
}

// window returns nil unless some earlier variable occurs in the inequalities alone. The
// amount is nil unless it is of a sum.
func (k *compiler) window(vars []*model.Var, literals []Literal, amount *model.Expr, bound varSet) *window {
	if k.guarded || k.noMemos || amount != nil && amount.HasTotal() {
		return nil
	}
	inner, slotOf := boundSet(vars), func(v *model.Var) int { return k.slots[v] }
	var ends []inequality
	var rest []Literal
	read := varSet{}
	for _, l := range literals {
		q := k.inequalitiesOf(l, inner, bound)
		if len(q) == 1 && l.Op.IsComparison() && l.Want && len(k.variablesOf(q[0].outer)) > 0 &&
			(ends == nil || describe(q[0].inner, slotOf) == describe(ends[0].inner, slotOf)) {
			ends = append(ends, q[0])
			continue
		}
		rest = append(rest, l)
		maps.Copy(read, boundSet(k.freeOf(l.Expr)))
	}
	if amount != nil {
		maps.Copy(read, boundSet(k.freeOf(amount)))
	}
	isUnread := func(v *model.Var) bool { return !read[v] }
	if !slices.ContainsFunc(ends, func(q inequality) bool { return slices.ContainsFunc(k.variablesOf(q.outer), isUnread) }) {
		return nil
	}

	w := &window{site: site{id: siteIDs.Add(1)}}
	for v := range read {
		if !inner[v] {
			w.site.slots = append(w.site.slots, k.slots[v])
		}
	}
	slices.Sort(w.site.slots)
	for _, q := range ends {
		w.limits = append(w.limits, k.limitOf(q, bound))
	}
	j := k.newJoin(vars, rest, maps.Clone(bound))
	j.bindAll()
	last := &windowCollector{position: k.sumOf(ends[0].inner, j.bound)}
	if amount != nil {
		last.amount = k.scalar(amount, j.bound)
	}
	w.rest = j.end(last)
	k.shared = append(k.shared, w.site)
	return w
}

// windowEntries holds the bindings of a window that is being listed.
type windowEntries struct {
	positions, amounts []model.Value
	truths             []truth
	lastStep           int // after which the listing is given up
	givenUp            bool
}

type windowCollector struct {
	position, amount scalar
}

func (s *windowCollector) run(ev *evaluator, guard truth) bool {
	e, position, amount := ev.entries, s.position.value(ev), model.True
	if s.amount != nil {
		amount = s.amount.value(ev)
	}
	if position != model.Null && amount != model.Null {
		e.positions, e.truths = append(e.positions, position), append(e.truths, guard)
		if s.amount != nil {
			e.amounts = append(e.amounts, amount)
		}
	}
	e.givenUp = ev.steps() > e.lastStep || ev.bits != nil && ev.bits.full
	return e.givenUp
}

// A windowMemo is what an evaluator knows of a window, for some values of its site.
type windowMemo struct {
	steps   int // spent without prefix sums
	retryAt int // the steps at which to try to make them
	ready   bool
	scale   keyScale
	classes []windowClass
}

// A windowClass holds the bindings that have one truth.
type windowClass struct {
	truth truth
	keys  []int64        // sorted
	sums  []model.Number // of the amounts before each place; nil for a count
}

// prefixSums returns nil if the window is to be worked out binding by binding.
func (w *window) prefixSums(ev *evaluator) *windowMemo {
	if len(ev.memos) == 0 || ev.gates != nil {
		return nil
	}
	known := ev.memos[string(ev.keyOf(&w.site, ev.bits.count()))]
	switch {
	case known == nil:
		return nil
	case known.window.ready:
		return ev.replay(known).window
	case known.window.steps >= known.window.retryAt:
		w.list(ev, known)
	}
	if !known.window.ready {
		return nil
	}
	return known.window
}

// charge notes what it cost to work the window out binding by binding, given the steps and
// the bits that there were before.
func (w *window) charge(ev *evaluator, steps, bits int) {
	const cheaperThanOtherMemos = 8
	steps = ev.steps() - steps
	if ev.gates != nil || steps < ev.g.costly/cheaperThanOtherMemos {
		return
	}
	known := ev.memos[string(ev.keyOf(&w.site, bits))]
	if known == nil {
		known = &memo{window: &windowMemo{}}
		ev.store(&w.site, bits, known)
	}
	known.window.steps += steps
}

// list tries to make the prefix sums, in a few times the steps that have been spent without
// them. So a transaction that looks at a small part of a long list does not pay for all of it.
func (w *window) list(ev *evaluator, known *memo) {
	const factor = 8
	var before labelBits
	if ev.bits != nil {
		before = *ev.bits
	}
	room := ev.spareEntries
	entries := &windowEntries{positions: room.positions[:0], amounts: room.amounts[:0], truths: room.truths[:0]}
	entries.lastStep = ev.steps() + factor*(known.window.steps+1)
	outer := ev.entries
	ev.entries, ev.spareEntries = entries, windowEntries{}
	w.rest.run(ev, circuit.True)
	ev.entries, ev.spareEntries = outer, *entries
	tooManyLabels := ev.bits != nil && ev.bits.full
	if entries.givenUp || tooManyLabels || ev.err != nil {
		known.window.retryAt = factor * (known.window.steps + 1) / 2
		if tooManyLabels && !before.full {
			known.window.retryAt = math.MaxInt
		}
		if ev.bits != nil {
			*ev.bits = before
		}
		return
	}
	if ev.bits != nil {
		known.labels = slices.Clone(ev.bits.labels[len(before.labels):])
	}
	known.window.fill(ev, entries)
}

func (m *windowMemo) fill(ev *evaluator, e *windowEntries) {
	room := &ev.sorter
	room.keys, room.classes = resized(room.keys, len(e.positions)), resized(room.classes, len(e.positions))
	keys, classOf, numbers := room.keys, room.classes, map[truth]int32{}
	m.ready, m.scale = true, setKeys(keys, ev.values, e.positions)
	var sizes []int
	for i, t := range e.truths {
		number, met := numbers[t]
		if !met {
			number, sizes = int32(len(sizes)), append(sizes, 0)
			numbers[t], m.classes = number, append(m.classes, windowClass{truth: t})
		}
		classOf[i] = number
		sizes[number]++
	}
	for i, size := range sizes {
		m.classes[i].keys = make([]int64, 0, size)
		if len(e.amounts) > 0 {
			m.classes[i].sums = make([]model.Number, 1, size+1)
		}
	}
	for _, i := range room.sortedOrder(keys) {
		c := &m.classes[classOf[i]]
		c.keys = append(c.keys, keys[i])
		if len(e.amounts) > 0 {
			c.sums = append(c.sums, c.sums[len(c.sums)-1].Add(ev.values.Ordinal(e.amounts[i])))
		}
	}
}

// extent returns the keys that lie in the window: those above after, up to last.
func (w *window) extent(ev *evaluator, m *windowMemo) (after, last int64) {
	after, last = math.MinInt64, math.MaxInt64
	for i := range w.limits {
		limit := w.limits[i].greatestKey(ev, &m.scale)
		if w.limits[i].descending {
			after = max(after, ^limit) // -key <= limit exactly when key > -limit - 1
		} else {
			last = min(last, limit)
		}
	}
	return after, last
}

// places returns where the keys of an extent start and end.
func (c *windowClass) places(after, last int64) (from, to int) {
	if after != math.MinInt64 {
		from = countAtMost(c.keys, after)
	}
	return from, countAtMost(c.keys, last)
}

// A windowTotal is a count or a sum over a window.
type windowTotal struct {
	window *window
	plain  linear
}

func (*windowTotal) null(*evaluator) bool { return false }

func (t *windowTotal) add(ev *evaluator, factor model.Number, guard truth) {
	m := t.window.prefixSums(ev)
	if m == nil {
		steps, bits := ev.steps(), ev.bits.count()
		t.plain.add(ev, factor, guard)
		t.window.charge(ev, steps, bits)
		return
	}
	after, last := t.window.extent(ev, m)
	for i := range m.classes {
		c := &m.classes[i]
		if guard&c.truth == circuit.False {
			continue
		}
		from, to := c.places(after, last)
		if from >= to {
			continue
		}
		weight := model.Int(int64(to - from))
		if c.sums != nil {
			weight = c.sums[to].Sub(c.sums[from])
		}
		if factor != one {
			weight = weight.Mul(factor)
		}
		ev.push(weight, guard&c.truth)
	}
}

// A windowExistential is an exists over a window.
type windowExistential struct {
	window *window
	plain  formula
}

func (f *windowExistential) truth(ev *evaluator, care truth) truth {
	m := f.window.prefixSums(ev)
	if m == nil {
		steps, bits := ev.steps(), ev.bits.count()
		holds := f.plain.truth(ev, care)
		f.window.charge(ev, steps, bits)
		return holds
	}
	after, last := f.window.extent(ev, m)
	holds := circuit.False
	for i := range m.classes {
		c := &m.classes[i]
		if c.truth&care&^holds == circuit.False {
			continue
		}
		if from, to := c.places(after, last); from < to {
			holds |= c.truth
		}
	}
	return holds
}
