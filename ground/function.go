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

func (t epoch) value(ev *evaluator) model.Value {
	v := t.of.value(ev)
	if v == model.Null || v.IsUnknown() {
		return v
	}
	return ev.values.NumberValue(ev.values.Ordinal(v))
}

// An instant is the converse of an epoch.
type instant struct {
	kind model.Kind
	of   scalar
}

func (t instant) value(ev *evaluator) model.Value {
	v := t.of.value(ev)
	if v == model.Null || v.IsUnknown() {
		return v
	}
	n, fits := ev.values.Number(v).ScaledInt64(0)
	v, near := model.FromEpoch(t.kind, n)
	if !fits || !near {
		ev.fail(fmt.Errorf("%s: %w", ev.place, errFarDate))
		return model.Null
	}
	return v
}

// A length counts the code points of a text.
type length struct{ of scalar }

func (t length) value(ev *evaluator) model.Value {
	v := t.of.value(ev)
	count := func(text model.Value) model.Number {
		return model.Int(int64(utf8.RuneCountInString(ev.values.Text(text))))
	}
	if v == model.Null {
		return v
	}
	if !v.IsUnknown() {
		return ev.values.NumberValue(count(v))
	}
	var sum []circuit.Addend
	for _, text := range ev.choicesOf(v, model.OpLength) {
		sum = append(sum, circuit.Addend{If: ev.terms.equal(v, text), Weight: count(text)})
	}
	return ev.terms.derive(ev.terms.null(v), sum)
}

// A like tests a text against a pattern.
type like struct {
	of      scalar
	pattern string
}

func (f *like) truth(ev *evaluator, _ truth) truth {
	v := f.of.value(ev)
	if !v.IsUnknown() {
		return circuit.Const(v != model.Null && model.Like(ev.values.Text(v), f.pattern))
	}
	var cases []truth
	for _, text := range ev.choicesOf(v, model.OpLike) {
		if model.Like(ev.values.Text(text), f.pattern) {
			cases = append(cases, ev.terms.equal(v, text))
		}
	}
	return ev.gates.Or(cases...)
}

// choicesOf returns the texts that an unknown cell can hold. An operator that looks
// into text fails the evaluator if they are endlessly many.
func (ev *evaluator) choicesOf(cell model.Value, op model.Op) []model.Value {
	column := ev.terms.unknowns.Column(cell)
	if column.Type.Domain == nil {
		ev.fail(fmt.Errorf("%s: %q %w on unknown text; give the column %s a domain", ev.place, op.Symbol(), ErrUnsupported, model.QuoteName(column.Name)))
		return nil
	}
	return column.Type.Domain.Listed
}

// A quotient is shown, and never compared.
type quotient struct{ dividend, divisor scalar }

func (t quotient) value(ev *evaluator) model.Value {
	a, b := t.dividend.value(ev), t.divisor.value(ev)
	if a == model.Null || ev.values.Number(b).Sign() == 0 {
		return model.Null
	}
	return ev.number(ev.values.Number(a).Quotient(ev.values.Number(b)))
}
