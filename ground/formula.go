package ground

import (
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A formula is compiled for a point at which all its free variables are bound.
type formula interface {
	// truth need be right only at the labels in care.
	truth(m *machine, care truth) truth
}

type fixed truth

func (f fixed) truth(*machine, truth) truth { return truth(f) }

type negation struct{ of formula }

func (f negation) truth(m *machine, care truth) truth { return ^f.of.truth(m, care) }

func negate(f formula) formula {
	if n, ok := f.(negation); ok {
		return n.of
	}
	return negation{f}
}

type disjunction []formula

func (f disjunction) truth(m *machine, care truth) truth {
	j := m.open(care)
	for _, arg := range f {
		if m.include(&j, arg.truth(m, care&^j.word)) {
			break
		}
	}
	return m.close(j)
}

type equivalence struct{ left, right formula }

func (f *equivalence) truth(m *machine, care truth) truth {
	a, b := f.left.truth(m, care), f.right.truth(m, care)
	return m.and(^m.and(a, ^b), ^m.and(^a, b))
}

// A lookup finds the rows that hold the values of some terms.
type lookup struct {
	table   *model.Table
	index   *model.Index
	key     []scalar
	columns []int // of the key
}

func (l *lookup) first(m *machine) model.Row {
	if len(l.key) == 1 {
		key := [1]model.Value{l.key[0].value(m)}
		return l.index.First(key[:])
	}
	key := make([]model.Value, 0, 8)
	for _, term := range l.key {
		key = append(key, term.value(m))
	}
	return l.index.First(key)
}

// truth makes a lookup an atom: some row that it finds is true.
func (l *lookup) truth(m *machine, care truth) truth {
	row := l.first(m)
	if row == model.NoRow {
		return circuit.False
	}
	return m.anyOf(l.table, l.index, row, care)
}

// An existential runs a plan that ends in a witness.
type existential struct{ plan step }

func (f *existential) truth(m *machine, care truth) truth {
	outer := m.found
	m.found = m.open(care)
	f.plan.run(m, care)
	t := m.close(m.found)
	m.found = outer
	return t
}

type witness struct{}

func (witness) run(m *machine, guard truth) bool { return m.include(&m.found, guard) }

// A comparison is between values, and so the same in every world.
type comparison struct {
	op          model.Op
	left, right scalar
}

func (f *comparison) truth(m *machine, _ truth) truth {
	return compareKnown(m.values, f.op, f.left.value(m), f.right.value(m))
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

func (f *membership) truth(m *machine, _ truth) truth {
	return circuit.Const(f.domain.Contains(m.env[f.slot]))
}

// A scalar is a term whose value the binding fixes.
type scalar interface {
	value(m *machine) model.Value
}

type constant model.Value

func (t constant) value(*machine) model.Value { return model.Value(t) }

type variable int

func (t variable) value(m *machine) model.Value { return m.env[t] }

type arithmetic struct {
	op          model.Op
	left, right scalar
}

func (t *arithmetic) value(m *machine) model.Value {
	return m.calculate(t.op, t.left.value(m), t.right.value(m))
}

func (m *machine) calculate(op model.Op, left, right model.Value) model.Value {
	if left == model.Null || right == model.Null {
		return model.Null
	}
	a, b := m.values.Number(left), m.values.Number(right)
	switch {
	case op == model.OpAdd:
		return m.number(a.Add(b))
	case op == model.OpSub:
		return m.number(a.Sub(b))
	case op == model.OpMul:
		return m.number(a.Mul(b))
	}
	panic(op.Misplaced())
}
