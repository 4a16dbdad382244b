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
	null(ev *evaluator) bool
	// add adds factor times the term, which is not null, where guard holds.
	add(ev *evaluator, factor model.Number, guard truth)
}

// A sumStack holds the sums to which terms are still being added.
type sumStack struct {
	terms   []circuit.Term
	base    int          // the innermost sum is terms[base:]
	factor  model.Number // of the innermost total
	regions circuit.Regions
}

var one, minusOne = model.Int(1), model.Int(-1)

// openSum starts an inner sum, and returns what closeSum needs to go back.
func (ev *evaluator) openSum() (outer int) {
	outer, ev.sum.base = ev.sum.base, len(ev.sum.terms)
	return outer
}

// closeSum ends the innermost sum. Its terms are valid until the next push.
func (ev *evaluator) closeSum(outer int) []circuit.Term {
	s := &ev.sum
	terms := s.terms[s.base:]
	s.terms, s.base = s.terms[:s.base], outer
	return terms
}

func (ev *evaluator) push(weight model.Number, guard truth) {
	const lookBack, crowded = 6, 1024
	s := &ev.sum
	for i := len(s.terms) - 1; i >= max(s.base, len(s.terms)-lookBack); i-- {
		if t := &s.terms[i]; t.Bit == guard {
			t.Weight = t.Weight.Add(weight)
			return
		}
	}
	s.terms = append(s.terms, circuit.Term{Bit: guard, Weight: weight})
	if ev.gates == nil && len(s.terms)-s.base > crowded {
		s.terms = append(s.terms[:s.base], ev.regionsOf(s.terms[s.base:], circuit.True)...)
	}
}

// regionsOf adds up terms whose truths are masks. The result is valid until the
// next call.
func (ev *evaluator) regionsOf(terms []circuit.Term, care truth) circuit.Regions {
	regions := append(ev.sum.regions[:0], circuit.Term{Bit: care})
	for _, t := range terms {
		regions = regions.Add(t)
	}
	ev.sum.regions = regions
	return regions
}

// termsOf returns the value of a term as a sum of its own.
func (ev *evaluator) termsOf(term linear, care truth) []circuit.Term {
	outer := ev.openSum()
	term.add(ev, one, care)
	return slices.Clone(ev.closeSum(outer))
}

// A linearComparison compares two terms of which one at least holds a total.
type linearComparison struct {
	op          model.Op
	left, right linear
}

func (f *linearComparison) truth(ev *evaluator, care truth) truth {
	if a, b := f.left.null(ev), f.right.null(ev); a || b {
		return circuit.Const(f.op == model.OpEq && a == b || f.op == model.OpNe && a != b)
	}
	outer := ev.openSum()
	f.left.add(ev, one, care)
	f.right.add(ev, minusOne, care)
	terms := ev.closeSum(outer)
	if ev.gates != nil {
		return ev.gates.Compare(terms, f.op)
	}
	holds := circuit.False
	for _, region := range ev.regionsOf(terms, care) {
		if f.op.Accepts(region.Weight.Sign()) {
			holds |= region.Bit
		}
	}
	return holds
}

// An amount is a scalar within a linear term.
type amount struct{ scalar }

func (t amount) null(ev *evaluator) bool { return t.value(ev) == model.Null }

func (t amount) add(ev *evaluator, factor model.Number, guard truth) {
	n := ev.values.Ordinal(t.value(ev))
	if factor != one {
		n = n.Mul(factor)
	}
	ev.push(n, guard)
}

type combination struct {
	op          model.Op
	left, right linear
}

func (t *combination) null(ev *evaluator) bool { return t.left.null(ev) || t.right.null(ev) }

func (t *combination) add(ev *evaluator, factor model.Number, guard truth) {
	if t.op != model.OpMul {
		t.left.add(ev, factor, guard)
		if t.op == model.OpSub {
			factor = factor.Neg()
		}
		t.right.add(ev, factor, guard)
		return
	}
	for _, left := range ev.termsOf(t.left, ev.care(guard)) {
		if both := ev.and(guard, left.Bit); both != circuit.False && !ev.countStep() {
			t.right.add(ev, factor.Mul(left.Weight), both)
		}
	}
}

// A total is a count or a sum: a plan that ends in an addend.
type total struct{ plan step }

func (*total) null(*evaluator) bool { return false }

func (t *total) add(ev *evaluator, factor model.Number, guard truth) {
	outer := ev.sum.factor
	ev.sum.factor = factor
	t.plan.run(ev, guard)
	ev.sum.factor = outer
}

type addend struct{ term linear }

func (s *addend) run(ev *evaluator, guard truth) bool {
	if !s.term.null(ev) {
		s.term.add(ev, ev.sum.factor, guard)
	}
	return false
}

// A worldTotal is a total as a scalar, for an evaluator that looks at one world.
type worldTotal struct{ term linear }

func (t worldTotal) value(ev *evaluator) model.Value {
	var sum model.Number
	for _, term := range ev.termsOf(t.term, circuit.True) {
		sum = sum.Add(term.Weight)
	}
	return ev.number(sum)
}
