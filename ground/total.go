package ground

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A linear is a term that may hold a count or a sum. Its value differs from world
// to world, so it is worked out as weights, each under a truth.
type linear interface {
	// null depends on the binding alone, since a total is never null.
	null(m *machine) bool
	// add adds factor times the term, which is not null, where guard holds.
	add(m *machine, factor model.Number, guard truth)
}

// A summation is a stack of sums in the making.
type summation struct {
	terms   []circuit.Term
	base    int          // the innermost sum is terms[base:]
	factor  model.Number // of the innermost total
	regions circuit.Regions
}

var one, minusOne = model.Int(1), model.Int(-1)

// openSum starts an inner sum, and returns what closeSum needs to go back.
func (m *machine) openSum() (outer int) {
	outer, m.sum.base = m.sum.base, len(m.sum.terms)
	return outer
}

// closeSum ends the innermost sum. Its terms are valid until the next push.
func (m *machine) closeSum(outer int) []circuit.Term {
	s := &m.sum
	terms := s.terms[s.base:]
	s.terms, s.base = s.terms[:s.base], outer
	return terms
}

func (m *machine) push(weight model.Number, guard truth) {
	const lookBack, crowded = 6, 1024
	s := &m.sum
	for i := len(s.terms) - 1; i >= max(s.base, len(s.terms)-lookBack); i-- {
		if t := &s.terms[i]; t.Bit == guard {
			t.Weight = t.Weight.Add(weight)
			return
		}
	}
	s.terms = append(s.terms, circuit.Term{Bit: guard, Weight: weight})
	if m.gates == nil && len(s.terms)-s.base > crowded {
		s.terms = append(s.terms[:s.base], m.regionsOf(s.terms[s.base:], circuit.True)...)
	}
}

// regionsOf adds up terms whose truths are masks. The result is valid until the
// next call.
func (m *machine) regionsOf(terms []circuit.Term, care truth) circuit.Regions {
	regions := append(m.sum.regions[:0], circuit.Term{Bit: care})
	for _, t := range terms {
		regions = regions.Add(t)
	}
	m.sum.regions = regions
	return regions
}

// termsOf returns the value of a term as a sum of its own.
func (m *machine) termsOf(term linear, care truth) []circuit.Term {
	outer := m.openSum()
	term.add(m, one, care)
	return slices.Clone(m.closeSum(outer))
}

// A balance compares two terms of which one at least holds a total.
type balance struct {
	op          model.Op
	left, right linear
}

func (f *balance) truth(m *machine, care truth) truth {
	if a, b := f.left.null(m), f.right.null(m); a || b {
		return circuit.Const(f.op == model.OpEq && a == b || f.op == model.OpNe && a != b)
	}
	outer := m.openSum()
	f.left.add(m, one, care)
	f.right.add(m, minusOne, care)
	terms := m.closeSum(outer)
	if m.gates != nil {
		return m.gates.Compare(terms, f.op)
	}
	holds := circuit.False
	for _, region := range m.regionsOf(terms, care) {
		if f.op.Accepts(region.Weight.Sign()) {
			holds |= region.Bit
		}
	}
	return holds
}

// An amount is a scalar within a linear term.
type amount struct{ scalar }

func (t amount) null(m *machine) bool { return t.value(m) == model.Null }

func (t amount) add(m *machine, factor model.Number, guard truth) {
	n := m.values.Ordinal(t.value(m))
	if factor != one {
		n = n.Mul(factor)
	}
	m.push(n, guard)
}

type combination struct {
	op          model.Op
	left, right linear
}

func (t *combination) null(m *machine) bool { return t.left.null(m) || t.right.null(m) }

func (t *combination) add(m *machine, factor model.Number, guard truth) {
	if t.op != model.OpMul {
		t.left.add(m, factor, guard)
		if t.op == model.OpSub {
			factor = factor.Neg()
		}
		t.right.add(m, factor, guard)
		return
	}
	for _, left := range m.termsOf(t.left, m.care(guard)) {
		if both := m.and(guard, left.Bit); both != circuit.False && !m.spent() {
			t.right.add(m, factor.Mul(left.Weight), both)
		}
	}
}

// A total is a count or a sum: a plan that ends in an addend.
type total struct{ plan step }

func (*total) null(*machine) bool { return false }

func (t *total) add(m *machine, factor model.Number, guard truth) {
	outer := m.sum.factor
	m.sum.factor = factor
	t.plan.run(m, guard)
	m.sum.factor = outer
}

type addend struct{ term linear }

func (s *addend) run(m *machine, guard truth) bool {
	if !s.term.null(m) {
		s.term.add(m, m.sum.factor, guard)
	}
	return false
}

// A worldTotal is a total as a scalar, for a machine that looks at one world.
type worldTotal struct{ term linear }

func (t worldTotal) value(m *machine) model.Value {
	var sum model.Number
	for _, term := range m.termsOf(t.term, circuit.True) {
		sum = sum.Add(term.Weight)
	}
	return m.number(sum)
}
