package ground

import (
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A formula is compiled for a point at which all its free variables are bound.
type formula interface {
	// truth need be right only at the labels in care.
	truth(ev *evaluator, care truth) truth
}

type fixed truth

func (f fixed) truth(*evaluator, truth) truth { return truth(f) }

type negation struct{ of formula }

func (f negation) truth(ev *evaluator, care truth) truth { return ^f.of.truth(ev, care) }

func negate(f formula) formula {
	if n, ok := f.(negation); ok {
		return n.of
	}
	return negation{f}
}

type disjunction []formula

func (f disjunction) truth(ev *evaluator, care truth) truth {
	j := ev.open(care)
	for _, arg := range f {
		if ev.include(&j, arg.truth(ev, care&^j.word)) {
			break
		}
	}
	return ev.close(j)
}

type equivalence struct{ left, right formula }

func (f *equivalence) truth(ev *evaluator, care truth) truth {
	a, b := f.left.truth(ev, care), f.right.truth(ev, care)
	return ev.and(^ev.and(a, ^b), ^ev.and(^a, b))
}

// A lookup finds the rows that hold the values of some terms.
type lookup struct {
	table   *model.Table
	index   *model.Index
	key     []scalar
	columns []int // of the key
}

func (l *lookup) first(ev *evaluator) model.Row {
	if len(l.key) == 1 {
		key := [1]model.Value{l.key[0].value(ev)}
		return l.index.First(key[:])
	}
	key := make([]model.Value, 0, 8)
	for _, term := range l.key {
		key = append(key, term.value(ev))
	}
	return l.index.First(key)
}

// truth makes a lookup an atom: some row that it finds is true.
func (l *lookup) truth(ev *evaluator, care truth) truth {
	row := l.first(ev)
	if row == model.NoRow {
		return circuit.False
	}
	return ev.anyOf(l.table, l.index, row, care)
}

// A rowExists is true where a lookup finds a row, whether or not that is true.
type rowExists struct{ lookup *lookup }

func (f rowExists) truth(ev *evaluator, _ truth) truth {
	return circuit.Const(f.lookup.first(ev) != model.NoRow)
}

// An existential runs a plan that ends in a witness.
type existential struct{ plan step }

func (f *existential) truth(ev *evaluator, care truth) truth {
	outer := ev.found
	ev.found = ev.open(care)
	f.plan.run(ev, care)
	t := ev.close(ev.found)
	ev.found = outer
	return t
}

type witness struct{}

func (witness) run(ev *evaluator, guard truth) bool { return ev.include(&ev.found, guard) }

// A comparison is between values, and so the same in every world.
type comparison struct {
	op          model.Op
	left, right scalar
}

func (f *comparison) truth(ev *evaluator, _ truth) truth {
	return compareKnown(ev.values, f.op, f.left.value(ev), f.right.value(ev))
}

func compareKnown(values *model.Dictionary, op model.Op, a, b model.Value) truth {
	if op == model.OpEq || op == model.OpNe {
		return circuit.Const((a == b) == (op == model.OpEq))
	}
	return circuit.Const(a != model.Null && b != model.Null && op.Accepts(values.Compare(a, b)))
}

type membership struct {
	slot   int
	domain *model.Domain
}

func (f *membership) truth(ev *evaluator, _ truth) truth {
	return circuit.Const(f.domain.Contains(ev.env[f.slot]))
}

// A scalar is a term whose value the binding fixes.
type scalar interface {
	value(ev *evaluator) model.Value
}

type constant model.Value

func (t constant) value(*evaluator) model.Value { return model.Value(t) }

type variable int

func (t variable) value(ev *evaluator) model.Value { return ev.env[t] }

type arithmetic struct {
	op          model.Op
	left, right scalar
}

func (t *arithmetic) value(ev *evaluator) model.Value {
	return ev.calculate(t.op, t.left.value(ev), t.right.value(ev))
}

// addSmall returns a + b or a - b, if all three are integers that need no dictionary.
func addSmall(a, b model.Value, subtract bool) (model.Value, bool) {
	x, xSmall := a.SmallInt()
	y, ySmall := b.SmallInt()
	if subtract {
		y = -y
	}
	sum, fits := model.SmallInt(x + y)
	return sum, xSmall && ySmall && fits
}

func (ev *evaluator) calculate(op model.Op, left, right model.Value) model.Value {
	if left == model.Null || right == model.Null {
		return model.Null
	}
	if sum, small := addSmall(left, right, op == model.OpSub); small && op != model.OpMul {
		return sum
	}
	a, b := ev.values.Number(left), ev.values.Number(right)
	if op == model.OpMul {
		return ev.number(a.Mul(b))
	}
	if op == model.OpSub {
		return ev.number(a.Sub(b))
	}
	if op != model.OpAdd {
		panic(op.Misplaced())
	}
	return ev.number(a.Add(b))
}
