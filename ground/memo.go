package ground

import (
	"encoding/binary"
	"slices"

	"github.com/coverstory/coverstory/internal/circuit"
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
	if m.lanes != nil {
		m.lanes.meetAll(known.lanes, known.full)
	}
	return known, care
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

type recalledTotal struct {
	site
	total
}

func (t *recalledTotal) add(m *machine, factor model.Number, guard truth) {
	known, care := m.recall(&t.site, m.care(guard))
	var terms []circuit.Term
	if known != nil {
		terms = known.terms
	} else {
		steps, lanes, outer := m.steps(), m.lanes.count(), m.openSum()
		t.total.add(m, one, care)
		// Each push below writes at or before the term that it has just read.
		terms = m.closeSum(outer)
		if m.steps()-steps > m.costly {
			if m.gates == nil {
				terms = m.regionsOf(terms, care)
			}
			terms = slices.Clone(terms)
			m.remember(&t.site, lanes, memo{care: care, terms: terms})
		}
	}
	for _, term := range terms {
		if both := m.and(guard, term.Bit); both != circuit.False && !m.spent() {
			m.push(term.Weight.Mul(factor), both)
		}
	}
}
