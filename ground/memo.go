package ground

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A subformula that does not use all the variables bound around it comes up again
// and again with the same values: the head count of a department, once for each
// of its staff. Where working it out was costly, the evaluator remembers the result,
// which keeps skewed data linear.

const (
	usualCostly = 256 // steps
	mostMemos   = 1 << 16
)

type memo struct {
	care   truth
	truth  truth
	terms  []circuit.Term
	value  model.Value
	labels []model.Label // what growing bits came to
	full   bool
	window *windowMemo
}

// A site is one subformula whose results may be remembered.
type site struct {
	id    uint64
	slots []int // of its free variables
}

func (ev *evaluator) keyOf(s *site, bits int) []byte {
	key := binary.LittleEndian.AppendUint64(ev.memoKey[:0], s.id)
	for _, slot := range s.slots {
		key = appendWords(key, ev.env[slot:slot+1])
	}
	if ev.bits != nil {
		key = appendWords(key, ev.bits.labels[:bits])
	}
	ev.memoKey = key
	return key
}

// recall returns what is remembered of a site, if that is enough, and the labels
// for which to work it out otherwise.
func (ev *evaluator) recall(s *site, care truth) (*memo, truth) {
	if len(ev.memos) == 0 {
		return nil, care
	}
	known := ev.memos[string(ev.keyOf(s, ev.bits.count()))]
	switch {
	case known == nil:
		return nil, care
	case care&^known.care != 0:
		return nil, care | known.care
	}
	return ev.replay(known), care
}

// replay makes the bits grow as they did for a result.
func (ev *evaluator) replay(known *memo) *memo {
	if ev.bits != nil {
		ev.bits.repeatGrowth(known.labels, known.full)
	}
	return known
}

// forget drops all that is remembered.
func (ev *evaluator) forget() {
	clear(ev.memos)
	ev.fixpoints.truths = nil
	for i := range ev.recent {
		ev.recent[i].key = ev.recent[i].key[:0]
	}
}

// remember stores a result, given how many bits there were before it.
func (ev *evaluator) remember(s *site, bits int, result memo) {
	if ev.bits != nil {
		result.labels, result.full = slices.Clone(ev.bits.labels[bits:]), ev.bits.full
	}
	ev.store(s, bits, &result)
}

func (ev *evaluator) store(s *site, bits int, result *memo) {
	if ev.memos == nil || len(ev.memos) > mostMemos {
		ev.memos = map[string]*memo{}
	}
	ev.memos[string(ev.keyOf(s, bits))] = result
}

type memoizedFormula struct {
	site
	formula formula
}

func (f *memoizedFormula) truth(ev *evaluator, care truth) truth {
	known, care := ev.recall(&f.site, care)
	if known != nil {
		return known.truth
	}
	steps, bits := ev.steps(), ev.bits.count()
	t := f.formula.truth(ev, care)
	if ev.steps()-steps > ev.g.costly {
		ev.remember(&f.site, bits, memo{care: care, truth: t})
	}
	return t
}

// A memoizedTotal is worked out for every label, whatever the guard. Its last
// result is kept however cheap it was, since a first scan clusters the rows that
// share it.
type memoizedTotal struct {
	site
	total  linear
	number int // among the shared sites of its plan
}

type recentTotal struct {
	key []byte
	memo
}

func (*memoizedTotal) null(*evaluator) bool { return false }

func (t *memoizedTotal) add(ev *evaluator, factor model.Number, guard truth) {
	for _, term := range t.terms(ev) {
		if both := ev.and(guard, term.Bit); both != circuit.False && !ev.countStep() {
			ev.push(term.Weight.Mul(factor), both)
		}
	}
}

func (t *memoizedTotal) terms(ev *evaluator) []circuit.Term {
	if t.number >= len(ev.recent) {
		ev.recent = append(ev.recent, make([]recentTotal, t.number+1-len(ev.recent))...)
	}
	bits := ev.bits.count()
	if last := &ev.recent[t.number]; bytes.Equal(last.key, ev.keyOf(&t.site, bits)) {
		return ev.replay(&last.memo).terms
	}
	if known, _ := ev.recall(&t.site, circuit.True); known != nil {
		return known.terms
	}
	steps, outer := ev.steps(), ev.openSum()
	t.total.add(ev, one, circuit.True)
	terms := ev.closeSum(outer)
	last := &ev.recent[t.number]
	last.key, last.terms = append(last.key[:0], ev.keyOf(&t.site, bits)...), append(last.terms[:0], terms...)
	if ev.bits != nil {
		last.labels, last.full = append(last.labels[:0], ev.bits.labels[bits:]...), ev.bits.full
	}
	if ev.steps()-steps > ev.g.costly {
		if ev.gates == nil {
			last.terms = append(last.terms[:0], ev.regionsOf(terms, circuit.True)...)
		}
		ev.remember(&t.site, bits, memo{care: circuit.True, terms: slices.Clone(last.terms)})
	}
	return last.terms
}
