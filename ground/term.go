package ground

import (
	"errors"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// ErrNonlinear says that there is no verdict, as a limit does.
var ErrNonlinear = errors.New("it multiplies two unknown values, and only linear arithmetic can be decided")

// terms gives unknown values their meaning in one circuit. Text is left to a
// [textEncoding]. Any other value is a linear sum, by its [model.Dictionary.Ordinal].
type terms struct {
	unknowns *Unknowns
	gates    *circuit.Circuit
	values   *model.Dictionary

	cells       map[model.Value]*cellGates // those in use
	derived     []term
	addends     []circuit.Addend // of the derived terms
	scratch     []circuit.Addend
	comparisons map[comparisonKey]truth
	inputs      [][2]model.Value // the values that each input speaks of; input i has the tag ^i
	texts       textEncoding
	axioms      []truth       // not yet handed out
	unbounded   []model.Value // cells that no axiom keeps in their domain yet
}

// cellGates hold the value of one cell.
type cellGates struct {
	null     truth
	variable circuit.Var // of a number, a date or a timestamp
	flag     truth       // of a Boolean
}

// A term is a number that was worked out from unknowns.
type term struct {
	null     truth
	from, to int // its sum in terms.addends
}

type comparisonKey struct {
	op   model.Op // OpEq or OpLt
	a, b model.Value
}

func newTerms(unknowns *Unknowns, gates *circuit.Circuit, values *model.Dictionary) *terms {
	t := &terms{unknowns: unknowns, gates: gates, values: values}
	t.reset()
	return t
}

func (t *terms) reset() {
	t.cells, t.comparisons = sets.Emptied(t.cells), sets.Emptied(t.comparisons)
	t.derived, t.addends, t.inputs = t.derived[:0], t.addends[:0], t.inputs[:0]
	t.axioms, t.unbounded = nil, t.unbounded[:0]
	t.texts = textEncoding{terms: t}
}

// input returns a new input that says something of one or two values.
func (t *terms) input(a, b model.Value) truth {
	t.inputs = append(t.inputs, [2]model.Value{a, b})
	return t.gates.Input(^(len(t.inputs) - 1))
}

func (t *terms) appendCellsOfInput(list []model.Value, tag int) []model.Value {
	for _, v := range t.inputs[^tag] {
		if isCell(v) {
			list = append(list, v)
		}
	}
	return list
}

// holds returns the value of an input, or of False, at a point.
func (t *terms) holds(input truth, at circuit.Point) bool {
	return input != circuit.False && at.Input(t.gates.Tag(input.Gate()))
}

// cell returns the gates of a cell, which it makes at first use.
func (t *terms) cell(v model.Value) *cellGates {
	if c := t.cells[v]; c != nil {
		return c
	}
	c, column := &cellGates{}, t.unknowns.Column(v)
	t.cells[v] = c
	if column.Optional {
		c.null = t.input(v, model.Null)
	}
	switch column.Type.Base {
	case model.BaseString:
		t.texts.note(v)
	case model.BaseBool:
		c.flag = t.input(v, model.Null)
	case model.BaseDecimal:
		c.variable = circuit.NewVar(arith.Rational, v.UnknownNumber())
	case model.BaseInt, model.BaseDate, model.BaseTimestamp:
		c.variable = circuit.NewVar(arith.Integer, v.UnknownNumber())
	}
	if column.Type.Domain != nil {
		t.unbounded = append(t.unbounded, v)
	}
	return c
}

// takeAxioms returns the axioms that have not been handed out.
func (t *terms) takeAxioms() []truth {
	axioms := t.axioms
	for _, v := range t.unbounded {
		axioms = append(axioms, t.inBounds(v, t.unknowns.Column(v).Type.Domain))
	}
	t.axioms, t.unbounded = nil, t.unbounded[:0]
	return t.texts.define(axioms)
}

// null returns whether a value is null.
func (t *terms) null(v model.Value) truth {
	switch {
	case !v.IsUnknown():
		return circuit.Const(v == model.Null)
	case !isCell(v):
		return t.derived[indexOf(v)].null
	case t.unknowns.Column(v).Optional:
		return t.cell(v).null
	default:
		return circuit.False
	}
}

// appendSum appends factor times a value that is not text, where guard holds.
func (t *terms) appendSum(sum []circuit.Addend, v model.Value, factor model.Number, guard truth) []circuit.Addend {
	switch {
	case !v.IsUnknown():
		return append(sum, circuit.Addend{If: guard, Weight: t.values.Ordinal(v).Mul(factor)})
	case isCell(v):
		c := t.cell(v)
		if c.variable == circuit.One {
			guard = t.gates.And(guard, c.flag)
		}
		return append(sum, circuit.Addend{If: guard, Var: c.variable, Weight: factor})
	default:
		derived := t.derived[indexOf(v)]
		for _, a := range t.addends[derived.from:derived.to] {
			sum = append(sum, circuit.Addend{If: t.gates.And(guard, a.If), Var: a.Var, Weight: a.Weight.Mul(factor)})
		}
		return sum
	}
}

// derive returns a sum as a value. The addends that are plain numbers become one.
func (t *terms) derive(null truth, sum []circuit.Addend) model.Value {
	from := len(t.addends)
	var known model.Number
	for _, a := range sum {
		switch {
		case a.If == circuit.False || a.Weight.Sign() == 0:
		case a.If == circuit.True && a.Var == circuit.One:
			known = known.Add(a.Weight)
		default:
			t.addends = append(t.addends, a)
		}
	}
	t.scratch = sum
	if len(t.addends) == from && null == circuit.False {
		return t.values.NumberValue(known)
	}
	if known.Sign() != 0 {
		t.addends = append(t.addends, circuit.Addend{If: circuit.True, Weight: known})
	}
	t.derived = append(t.derived, term{null, from, len(t.addends)})
	return termValue(len(t.derived) - 1)
}

// calculate returns a + b, a - b or a × b, of two numbers that are not plainly null.
func (t *terms) calculate(op model.Op, a, b model.Value) (model.Value, error) {
	null := t.gates.Or(t.null(a), t.null(b))
	if op != model.OpMul {
		sign := one
		if op == model.OpSub {
			sign = minusOne
		}
		return t.derive(null, t.appendSum(t.appendSum(t.scratch[:0], a, one, circuit.True), b, sign, circuit.True)), nil
	}
	product, factors := t.scratch[:0], t.appendSum(nil, b, one, circuit.True)
	for _, x := range t.appendSum(nil, a, one, circuit.True) {
		for _, y := range factors {
			if x.Var != circuit.One && y.Var != circuit.One {
				return model.Null, ErrNonlinear
			}
			product = append(product, circuit.Addend{If: t.gates.And(x.If, y.If), Var: max(x.Var, y.Var), Weight: x.Weight.Mul(y.Weight)})
		}
	}
	return t.derive(null, product), nil
}

// compare returns whether two values stand in a relation. Null equals null, and is
// neither below nor above anything.
func (t *terms) compare(op model.Op, a, b model.Value) truth {
	switch {
	case !a.IsUnknown() && !b.IsUnknown():
		return compareKnown(t.values, op, a, b)
	case op == model.OpEq || op == model.OpNe:
		return t.equal(a, b) ^ circuit.Const(op == model.OpNe)
	case a == model.Null || b == model.Null:
		return circuit.False
	case op == model.OpGt || op == model.OpLe:
		a, b = b, a
	}
	less := t.atom(model.OpLt, a, b) ^ circuit.Const(op == model.OpGe || op == model.OpLe)
	return t.gates.And(^t.null(a), ^t.null(b), less)
}

func (t *terms) equal(a, b model.Value) truth {
	if a == b || !a.IsUnknown() && !b.IsUnknown() {
		return circuit.Const(a == b)
	}
	aNull, bNull := t.null(a), t.null(b)
	if a == model.Null || b == model.Null {
		return t.gates.And(aNull, bNull)
	}
	if t.excludes(a, b) || t.excludes(b, a) {
		return circuit.False
	}
	return t.gates.Or(t.gates.And(aNull, bNull), t.gates.And(^aNull, ^bNull, t.atom(model.OpEq, min(a, b), max(a, b))))
}

// excludes reports whether a is a cell whose domain lacks the known value b.
func (t *terms) excludes(a, b model.Value) bool {
	if !isCell(a) || b.IsUnknown() {
		return false
	}
	domain := t.unknowns.Column(a).Type.Domain
	return domain != nil && !domain.Contains(b)
}

// atom returns a = b or a < b, for values that are taken not to be null.
func (t *terms) atom(op model.Op, a, b model.Value) truth {
	if a == b {
		return circuit.Const(op == model.OpEq)
	}
	key := comparisonKey{op, a, b}
	bit, ok := t.comparisons[key]
	switch {
	case ok:
		return bit
	case t.isText(a):
		for _, v := range [...]model.Value{a, b} {
			if isCell(v) {
				t.cell(v)
			}
		}
		bit = t.texts.compare(op, a, b)
	default:
		t.scratch = t.appendSum(t.appendSum(t.scratch[:0], a, one, circuit.True), b, minusOne, circuit.True)
		bit = t.gates.Linear(t.scratch, op)
	}
	t.comparisons[key] = bit
	return bit
}

func (t *terms) isText(v model.Value) bool {
	return v.Kind() == model.KindText || isCell(v) && t.unknowns.Column(v).Type.Base == model.BaseString
}

// within returns whether an unknown value is a member of a domain.
func (t *terms) within(v model.Value, domain *model.Domain) truth {
	if isCell(v) && t.unknowns.Column(v).Type.Domain == domain {
		return ^t.null(v)
	}
	if domain.Listed != nil {
		return t.gates.And(^t.null(v), t.inBounds(v, domain))
	}
	return t.gates.And(^t.null(v), t.inBounds(v, domain), t.isWhole(v))
}

// inBounds returns whether an unknown is one of a list of texts, or between the ends of a range.
func (t *terms) inBounds(v model.Value, domain *model.Domain) truth {
	if domain.Listed == nil {
		return t.gates.And(^t.atom(model.OpLt, v, domain.At(0)), ^t.atom(model.OpLt, domain.At(domain.Len()-1), v))
	}
	choices := make([]truth, len(domain.Listed))
	for i, text := range domain.Listed {
		choices[i] = t.atom(model.OpEq, min(v, text), max(v, text))
	}
	return t.gates.Or(choices...)
}

// isWhole returns whether an unknown number is an integer. Unless its addends make
// that plain, it is compared with a new variable that the axioms make its floor.
func (t *terms) isWhole(v model.Value) truth {
	whole := true
	for _, a := range t.appendSum(nil, v, one, circuit.True) {
		whole = whole && a.Weight.IsInt() && (a.Var == circuit.One || a.Var.Sort() == arith.Integer)
	}
	if whole {
		return circuit.True
	}
	variable := circuit.NewVar(arith.Integer, termValue(len(t.derived)).UnknownNumber())
	floor := t.derive(circuit.False, []circuit.Addend{{If: circuit.True, Var: variable, Weight: one}})
	next := t.derive(circuit.False, []circuit.Addend{{If: circuit.True, Var: variable, Weight: one}, {If: circuit.True, Weight: one}})
	isFloor := t.gates.And(^t.atom(model.OpLt, v, floor), t.atom(model.OpLt, v, next))
	t.axioms = append(t.axioms, isFloor)
	return t.atom(model.OpEq, v, floor)
}
