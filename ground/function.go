package ground

import (
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// ErrUnsupported says that a form of the language cannot be decided where values are
// unknown. There is then no verdict, as after a limit.
var ErrUnsupported = errors.New("cannot be decided")

var errFarDate = errors.New("it works out a date that lies more than 18,000 years from 1970")

// An epoch is a date or a timestamp as a number. An unknown one is that number already.
type epoch struct{ of scalar }

func (t epoch) value(m *machine) model.Value {
	v := t.of.value(m)
	if v == model.Null || v.IsUnknown() {
		return v
	}
	return m.values.NumberValue(m.values.Ordinal(v))
}

// An instant is the converse of an epoch.
type instant struct {
	kind model.Kind
	of   scalar
}

func (t instant) value(m *machine) model.Value {
	v := t.of.value(m)
	if v == model.Null || v.IsUnknown() {
		return v
	}
	n, fits := m.values.Number(v).ScaledInt64(0)
	v, near := model.FromEpoch(t.kind, n)
	if !fits || !near {
		m.fail(fmt.Errorf("%s: %w", m.place, errFarDate))
		return model.Null
	}
	return v
}

// A length counts the code points of a text.
type length struct{ of scalar }

func (t length) value(m *machine) model.Value {
	v := t.of.value(m)
	count := func(text model.Value) model.Number {
		return model.Int(int64(utf8.RuneCountInString(m.values.Text(text))))
	}
	if v == model.Null {
		return v
	}
	if !v.IsUnknown() {
		return m.values.NumberValue(count(v))
	}
	var sum []circuit.Addend
	for _, text := range m.choicesOf(v, model.OpLength) {
		sum = append(sum, circuit.Addend{If: m.terms.equal(v, text), Weight: count(text)})
	}
	return m.terms.derive(m.terms.null(v), sum)
}

// A like tests a text against a pattern.
type like struct {
	of      scalar
	pattern string
}

func (f *like) truth(m *machine, _ truth) truth {
	v := f.of.value(m)
	if !v.IsUnknown() {
		return circuit.Const(v != model.Null && model.Like(m.values.Text(v), f.pattern))
	}
	var cases []truth
	for _, text := range m.choicesOf(v, model.OpLike) {
		if model.Like(m.values.Text(text), f.pattern) {
			cases = append(cases, m.terms.equal(v, text))
		}
	}
	return m.gates.Or(cases...)
}

// choicesOf returns the texts that an unknown cell can hold. An operator that looks
// into text fails the machine if they are endlessly many.
func (m *machine) choicesOf(cell model.Value, op model.Op) []model.Value {
	column := m.terms.unknowns.Column(cell)
	if column.Type.Domain == nil {
		m.fail(fmt.Errorf("%s: %q %w on unknown text; give the column %s a domain", m.place, op.Symbol(), ErrUnsupported, model.QuoteName(column.Name)))
		return nil
	}
	return column.Type.Domain.Listed
}

// A quotient is shown, and never compared.
type quotient struct{ dividend, divisor scalar }

func (t quotient) value(m *machine) model.Value {
	a, b := t.dividend.value(m), t.divisor.value(m)
	if a == model.Null || m.values.Number(b).Sign() == 0 {
		return model.Null
	}
	return m.number(m.values.Number(a).Quotient(m.values.Number(b)))
}
