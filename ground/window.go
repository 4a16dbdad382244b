package ground

import (
	"maps"
	"math"
	"math/bits"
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
	keys    sortedKeys     // of all bindings
	sums    []model.Number // of all classes
	classes []windowClass
}

// A windowClass holds the bindings that have one truth.
type windowClass struct {
	truth truth
	words []rankWord     // which of the sorted bindings are its own
	sums  []model.Number // of its amounts before each of its bindings; nil for a count
}

// A rankWord has a bit for each of 64 bindings.
type rankWord struct {
	bits   uint64
	before int // how many bits the earlier words have set
}

// rank returns how many of the bindings before a place are in the class.
func (c *windowClass) rank(place int) int {
	word := &c.words[place>>6]
	return word.before + bits.OnesCount64(word.bits&(1<<(place&63)-1))
}

// prefixSums returns nil if the window is to be worked out binding by binding.
func (w *window) prefixSums(ev *evaluator) *windowMemo {
	inCluster := ev.cluster.rows != nil && slices.Equal(ev.cluster.slots, w.site.slots)
	if len(ev.memos) == 0 && !inCluster || ev.gates != nil {
		return nil
	}
	if inCluster && ev.cluster.lastWindow == w {
		return ev.cluster.lastSums
	}
	known := ev.memos[string(ev.keyOf(&w.site, ev.bits.count()))]
	if known == nil && inCluster { // each row of the cluster is going to ask
		known = &memo{window: ev.cluster.newWindow(ev.keyOf(&w.site, ev.bits.count()))}
		ev.store(&w.site, ev.bits.count(), known)
	}
	switch {
	case known == nil:
		return nil
	case known.window.ready:
		if inCluster && ev.bits == nil { // then the key is the same all through the cluster
			ev.cluster.lastWindow, ev.cluster.lastSums = w, known.window
		}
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
// the number of label bits that there were before.
func (w *window) charge(ev *evaluator, steps, width int) {
	const cheaperThanOtherMemos = 8
	steps = ev.steps() - steps
	if ev.gates != nil || steps < ev.g.costly/cheaperThanOtherMemos {
		return
	}
	known := ev.memos[string(ev.keyOf(&w.site, width))]
	if known == nil {
		known = &memo{window: &windowMemo{}}
		ev.store(&w.site, width, known)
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
	keys, classOf := room.keys, room.classes
	m.ready, m.scale = true, setKeys(keys, ev.values, e.positions)
	var sizes []int
	var recent [256]int // the number of a class, by a hash of its truth
	for i, t := range e.truths {
		number := &recent[uint64(t)*0x9e3779b97f4a7c15>>56]
		if len(sizes) == 0 || m.classes[*number].truth != t {
			*number = slices.IndexFunc(m.classes, func(c windowClass) bool { return c.truth == t })
		}
		if *number < 0 {
			*number, sizes, m.classes = len(sizes), append(sizes, 0), append(m.classes, windowClass{truth: t})
		}
		classOf[i] = int32(*number)
		sizes[*number]++
	}
	if len(e.amounts) > 0 {
		m.sums = resized(m.sums, len(keys)+len(sizes))
	}
	sums := m.sums
	for i, size := range sizes {
		m.classes[i].words = make([]rankWord, len(keys)/64+1)
		if len(e.amounts) > 0 {
			sums[0] = model.Number{}
			m.classes[i].sums, sums = sums[:1], sums[size+1:]
		}
	}
	order := room.sortedOrder(keys)
	m.keys.fill(keys, order)
	for place, i := range order {
		c := &m.classes[classOf[i]]
		c.words[place>>6].bits |= 1 << (place & 63)
		if len(e.amounts) > 0 {
			c.sums = append(c.sums, c.sums[len(c.sums)-1].Add(ev.values.Ordinal(e.amounts[i])))
		}
	}
	for _, c := range m.classes {
		for i, word := range c.words[:len(c.words)-1] {
			c.words[i+1].before = c.words[i].before + bits.OnesCount64(word.bits)
		}
	}
}

// extent returns the places at which the bindings of the window start and end.
func (w *window) extent(ev *evaluator, m *windowMemo) (start, end int) {
	end = len(m.keys.keys)
	for i := range w.limits {
		limit := w.limits[i].greatestKey(ev, &m.scale)
		if w.limits[i].descending {
			start = max(start, m.keys.countAtMost(^limit)) // -key <= limit exactly when key > -limit - 1
		} else {
			end = min(end, m.keys.countAtMost(limit))
		}
	}
	return start, end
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
		steps, width := ev.steps(), ev.bits.count()
		t.plain.add(ev, factor, guard)
		t.window.charge(ev, steps, width)
		return
	}
	start, end := t.window.extent(ev, m)
	for i := range m.classes {
		c := &m.classes[i]
		if guard&c.truth == circuit.False {
			continue
		}
		from, to := c.rank(start), c.rank(end)
		if from >= to {
			continue
		}
		weight := model.Int(int64(to - from))
		if c.sums != nil {
			weight = c.sums[to]
		}
		if c.sums != nil && from > 0 {
			weight = weight.Sub(c.sums[from])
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
		steps, width := ev.steps(), ev.bits.count()
		holds := f.plain.truth(ev, care)
		f.window.charge(ev, steps, width)
		return holds
	}
	start, end := f.window.extent(ev, m)
	holds := circuit.False
	for i := range m.classes {
		c := &m.classes[i]
		if c.truth&care&^holds == circuit.False {
			continue
		}
		if from, to := c.rank(start), c.rank(end); from < to {
			holds |= c.truth
		}
	}
	return holds
}
