package sqltext

import (
	"errors"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/coverstory/coverstory/internal/model"
)

const (
	floatDigits = 15 // decimals this long survive a trip through a double
	int64Digits = 18 // integers this long fit 64 bits
	longest     = 100
)

var errCast = errors.New("it converts a value to another type")

func (p *checkParser) sum() value {
	v := p.product()
	for {
		switch {
		case p.accept("+"):
			v = p.arithmetic(v, "+", p.product())
		case p.accept("-"):
			v = p.arithmetic(v, "-", p.product())
		default:
			return v
		}
	}
}

func (p *checkParser) product() value {
	v := p.signed()
	for p.accept("*") {
		v = p.arithmetic(v, "*", p.signed())
	}
	return v
}

func (p *checkParser) signed() value {
	if p.accept("-") {
		if t := p.rest.At(0); t.Kind == Number && !p.rest.At(1).Is("::") {
			p.rest = p.rest[1:]
			return p.number("-" + t.Text)
		}
		return p.arithmetic(p.number("0"), "-", p.nested(p.signed))
	}
	v := p.primary()
	for p.accept("::") {
		v = p.cast(v, p.typeName())
	}
	return v
}

func (p *checkParser) arithmetic(a value, op string, b value) value {
	if op == "+" && b.Sort == Temporal {
		a, b = b, a
	}
	result := value{Operand: Operand{Sort: Numeric, Digits: max(a.Digits, b.Digits) + 1, Whole: a.Whole && b.Whole}, binding: bindsSum}
	if op == "*" {
		result.binding, result.Digits = bindsProduct, a.Digits+b.Digits
	}
	switch {
	case a.Sort == Temporal:
		operand, ok := p.timeArithmetic(a, op, b)
		if !ok {
			return p.fail(errTime)
		}
		result.Operand = operand
	case a.Sort != Numeric || b.Sort != Numeric:
		return p.fail(errCompare)
	case a.Float || b.Float:
		return p.fail(errInexact)
	case p.dialect == SQLite && result.Digits > int64Digits: // it would go over to floating point
		return p.fail(errOverflow)
	}
	result.text = a.within(result.binding) + " " + op + " " + b.within(result.binding+1)
	return result
}

func (p *checkParser) primary() value {
	if p.accept("(") {
		v := p.nested(p.disjunction)
		p.expect(")")
		return v
	}
	if p.accept("length", "(") || p.dialect == Postgres && (p.accept("char_length", "(") || p.accept("character_length", "(")) {
		return p.length()
	}
	t := p.rest.At(0)
	column := slices.IndexFunc(p.columns, func(c Operand) bool { return p.dialect.Names(t, c.SQLName) })
	var v value
	switch {
	case t.Kind == Number:
		v = p.number(t.Text)
	case t.Kind == String:
		v = p.text(t.Text)
	case p.rest.At(1).Is("(") || p.rest.At(1).Is(".") || p.reserved(t):
		return p.unknown()
	case column >= 0:
		p.sawColumn = true
		v = value{Operand: p.columns[column], text: model.QuoteName(p.columns[column].Name), binding: bindsAtom}
	case t.Is("true"), t.Is("false"):
		v = p.boolean(t.Is("true"))
	default:
		return p.unknown()
	}
	if p.err == nil {
		p.rest = p.rest[1:]
	}
	return v
}

// reserved reports whether a bare word has its own meaning even where a column
// bears that name.
func (p *checkParser) reserved(t Token) bool {
	words := []string{"null", "case", "current_date", "current_time", "current_timestamp"}
	if p.dialect == Postgres { // it writes keywords in capitals, and bare names never
		return t.Kind == Word && t.Text != Fold(t.Text) && !t.Is("value")
	}
	return slices.ContainsFunc(words, t.Is)
}

func (p *checkParser) boolean(b bool) value {
	switch {
	case p.dialect == SQLite && b:
		return p.number("1")
	case p.dialect == SQLite:
		return p.number("0")
	case b:
		return value{Operand: Operand{Sort: Boolean}, text: "true", binding: bindsAtom}
	default:
		return value{Operand: Operand{Sort: Boolean}, text: "false", binding: bindsAtom}
	}
}

func (p *checkParser) number(text string) value {
	n, err := model.ParseNumber(text, longest)
	if err != nil {
		return p.fail(errCompare)
	}
	v := value{Operand: Operand{Sort: Numeric, Whole: n.IsInt()}, text: n.String(), binding: bindsAtom, constant: true}
	v.Digits = len(strings.TrimLeft(strings.NewReplacer("-", "", ".", "").Replace(v.text), "0"))
	v.Float = p.dialect == SQLite && (strings.ContainsAny(text, ".eE") || v.Digits > int64Digits)
	return v
}

func (p *checkParser) text(text string) value {
	if !utf8.ValidString(text) || !norm.NFC.IsNormalString(text) { // a formula would hold other bytes
		return p.fail(errCompare)
	}
	return value{Operand: Operand{Sort: Textual}, text: model.Quote(text), raw: text, binding: bindsAtom, constant: true}
}

// typeName reads the type after ::, but no (length), which may cut a value short.
func (p *checkParser) typeName() string {
	words := []string{"varying", "precision", "with", "without", "time", "zone"}
	if !p.rest.At(0).IsName() {
		p.unknown()
		return ""
	}
	n := 1
	for p.rest.At(n).Is(".") && p.rest.At(n+1).IsName() {
		n += 2
	}
	name := ""
	for _, t := range p.rest[:n] {
		name += t.Text
	}
	for ; slices.ContainsFunc(words, p.rest.At(n).Is); n++ {
		name += " " + p.rest[n].Text
	}
	p.rest = p.rest[n:]
	if p.rest.At(0).Is("(") {
		p.fail(errCast)
	}
	return name
}

// cast follows the casts that change no value.
func (p *checkParser) cast(v value, to string) value {
	literal := v.constant && v.Sort == Textual
	switch to {
	case "smallint", "integer", "bigint", "numeric", "double precision":
		if literal {
			v = p.number(v.raw)
		}
		if v.Sort == Numeric && to == "double precision" {
			v.Float = true
			return v
		}
		if v.Sort == Numeric && !v.Float && (v.Whole || to == "numeric") {
			return v
		}
	case "text", "character varying":
		if v.Sort == Textual {
			v.Spelling, v.Padded = "", v.Padded && to != "text"
			return v
		}
	case "bpchar": // it ignores spaces at the end
		if literal && !strings.HasSuffix(v.raw, " ") {
			return v
		}
	case "boolean":
		if v.Sort == Boolean {
			return v
		}
	case "interval":
		if literal {
			return p.interval(v.raw)
		}
	case dateType, timestampType, zonedType:
		if to == timestampType && v.isLocalTime() {
			v.Spelling = to
			return v
		}
		if raw := strings.TrimSuffix(v.raw, "+00"); literal && TimeSpelling([]byte(raw)) != 0 {
			v = p.text(raw)
			v.Sort, v.Spelling = Temporal, to
			return v
		}
	default: // it compares only with a column of that enum
		if literal {
			v.Spelling = to
			return v
		}
	}
	return p.fail(errCast)
}
