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
// of its staff. Where working it out was costly, the machine remembers the result,
// which keeps skewed data linear.

const (
	usualCostly = 256 // steps
	mostMemos   = 1 << 16
)

type memo struct {
	care  truth
	truth truth
	terms []circuit.Term
	value model.Value
	lanes []model.Label // what growing lanes came to
	full  bool
}

// A site is one subformula whose results may be remembered.
type site struct {
	id    uint64
	slots []int // of its free variables
}

func (m *machine) keyOf(s *site, lanes int) []byte {
	key := binary.LittleEndian.AppendUint64(m.memoKey[:0], s.id)
	for _, slot := range s.slots {
		key = appendWords(key, m.env[slot:slot+1])
	}
	if m.lanes != nil {
		key = appendWords(key, m.lanes.labels[:lanes])
	}
	m.memoKey = key
	return key
}

// recall returns what is remembered of a site, if that is enough, and the labels
// for which to work it out otherwise.
func (m *machine) recall(s *site, care truth) (*memo, truth) {
	if len(m.memos) == 0 {
		return nil, care
	}
	known := m.memos[string(m.keyOf(s, m.lanes.count()))]
	switch {
	case known == nil:
		return nil, care
	case care&^known.care != 0:
		return nil, care | known.care
	}
	return m.replay(known), care
}

// replay makes the lanes grow as they did for a result.
func (m *machine) replay(known *memo) *memo {
	if m.lanes != nil {
		m.lanes.meetAll(known.lanes, known.full)
	}
	return known
}

// forget drops all that is remembered.
func (m *machine) forget() {
	clear(m.memos)
	m.fixpoints.truths = nil
	for i := range m.recent {
		m.recent[i].key = m.recent[i].key[:0]
	}
}

// remember stores a result, given how many lanes there were before it.
func (m *machine) remember(s *site, lanes int, result memo) {
	if m.memos == nil || len(m.memos) > mostMemos {
		m.memos = map[string]*memo{}
	}
	if m.lanes != nil {
		result.lanes, result.full = slices.Clone(m.lanes.labels[lanes:]), m.lanes.full
	}
	m.memos[string(m.keyOf(s, lanes))] = &result
}

type recalledFormula struct {
	site
	formula formula
}

func (f *recalledFormula) truth(m *machine, care truth) truth {
	known, care := m.recall(&f.site, care)
	if known != nil {
		return known.truth
	}
	steps, lanes := m.steps(), m.lanes.count()
	t := f.formula.truth(m, care)
	if m.steps()-steps > m.costly {
		m.remember(&f.site, lanes, memo{care: care, truth: t})
	}
	return t
}

// A recalledTotal is worked out for every label, whatever the guard. Its last
// result is kept however cheap it was, since a first scan clusters the rows that
// share it.
type recalledTotal struct {
	site
	total
	number int // among the totals of its plan
}

type recentTotal struct {
	key []byte
	memo
}

func (t *recalledTotal) add(m *machine, factor model.Number, guard truth) {
	for _, term := range t.terms(m) {
		if both := m.and(guard, term.Bit); both != circuit.False && !m.spent() {
			m.push(term.Weight.Mul(factor), both)
		}
	}
}

func (t *recalledTotal) terms(m *machine) []circuit.Term {
	if t.number >= len(m.recent) {
		m.recent = append(m.recent, make([]recentTotal, t.number+1-len(m.recent))...)
	}
	lanes := m.lanes.count()
	if last := &m.recent[t.number]; bytes.Equal(last.key, m.keyOf(&t.site, lanes)) {
		return m.replay(&last.memo).terms
	}
	if known, _ := m.recall(&t.site, circuit.True); known != nil {
		return known.terms
	}
	steps, outer := m.steps(), m.openSum()
	t.total.add(m, one, circuit.True)
	terms := m.closeSum(outer)
	last := &m.recent[t.number]
	last.key, last.terms = append(last.key[:0], m.keyOf(&t.site, lanes)...), append(last.terms[:0], terms...)
	if m.lanes != nil {
		last.lanes, last.full = append(last.lanes[:0], m.lanes.labels[lanes:]...), m.lanes.full
	}
	if m.steps()-steps > m.costly {
		if m.gates == nil {
			last.terms = append(last.terms[:0], m.regionsOf(terms, circuit.True)...)
		}
		m.remember(&t.site, lanes, memo{care: circuit.True, terms: slices.Clone(last.terms)})
	}
	return last.terms
}
