package sqlexport

import (
	"math/big"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A term is SQL for a value, with what is known of it beforehand.
type term struct {
	sql      string
	kind     model.Kind // KindNull for the constant alone
	scale    int        // the number is sql / 10^scale
	nullable bool
	// operands are set while sql is arithmetic that may have overflowed unnoticed.
	operands []term
}

// as returns the term for a column that holds t.
func (t term) as(column string) term {
	t.sql = column
	return t
}

// nullOf returns a null with the SQL type of a kind.
func (x *exporter) nullOf(kind model.Kind) term {
	template := x.dialect.asText
	if kind == model.KindNumber {
		template = x.dialect.asNumber
	}
	return term{sql: fill(template, null), kind: kind, nullable: true}
}

// checkValue refuses a value that the engine cannot hold exactly.
func (x *exporter) checkValue(v model.Value, places int, origin model.Origin) {
	switch kind := v.Kind(); {
	case kind == model.KindText && !x.dialect.holdsNUL && strings.ContainsRune(x.db.Values.Text(v), 0):
		x.refuse(origin, x.dialect.title+" cannot hold the character U+0000 in %s", "take it out, or use --dialect duckdb", x.db.Values.Show(v))
	case kind == model.KindNumber && x.dialect.scaled() && x.db.Values.Number(v).Scaled(places).CmpAbs(x.dialect.largest) > 0:
		x.refuse(origin, x.dialect.title+" cannot compute exactly with %s, which has too many digits",
			"use --dialect postgres or, for a decimal column, fewer --places", x.db.Values.Show(v))
	}
}

// constant returns a value of a formula.
func (p *plan) constant(v model.Value) term {
	values := p.exporter.db.Values
	switch kind := v.Kind(); kind {
	case model.KindNull:
		return term{sql: null, kind: kind, nullable: true}
	case model.KindNumber:
		return p.number(values.Number(v))
	case model.KindTimestamp:
		return term{sql: p.dialect.text(strings.TrimSuffix(values.Plain(v), "Z")), kind: kind}
	default:
		p.exporter.checkValue(v, 0, p.origin)
		return term{sql: fill(p.dialect.asText, p.dialect.text(values.Plain(v))), kind: kind}
	}
}

func (p *plan) number(n model.Number) term {
	if !p.dialect.scaled() {
		return term{sql: fill(p.dialect.asNumber, plainText(n.String())), kind: model.KindNumber}
	}
	return term{sql: p.integer(n.Scaled(n.Scale())), kind: model.KindNumber, scale: n.Scale()}
}

// integer writes a literal in a dialect whose numbers are scaled.
func (p *plan) integer(n *big.Int) string {
	if n.CmpAbs(p.dialect.largest) > 0 {
		p.exporter.refuse(p.origin, p.dialect.title+" cannot compute this formula exactly: it needs too many digits",
			"use --dialect postgres, or fewer --places")
	}
	if p.exporter.options.Dialect == SQLite {
		return "(" + n.String() + ")"
	}
	return fill(p.dialect.asNumber, plainText(n.String()))
}

// arithmetic returns a + b, a - b or a * b. Pass it to [plan.checked] before any other use.
func (p *plan) arithmetic(op model.Op, a, b term) term {
	if a.kind == model.KindNull || b.kind == model.KindNull {
		return p.exporter.nullOf(model.KindNumber)
	}
	scale := a.scale + b.scale
	if op != model.OpMul {
		scale = max(a.scale, b.scale)
		a, b = p.rescaled(a, scale), p.rescaled(b, scale)
	}
	result := term{sql: "(" + a.sql + " " + op.Symbol() + " " + b.sql + ")", kind: model.KindNumber, scale: scale}
	result.nullable = a.nullable || b.nullable
	for _, side := range []term{a, b} {
		if side.operands == nil {
			side.operands = []term{side}
		}
		result.operands = slices.Concat(result.operands, side.operands)
	}
	return result
}

// rescaled returns t with more decimal places, unchecked.
func (p *plan) rescaled(t term, scale int) term {
	if t.scale == scale {
		return t
	}
	more := scale - t.scale
	return p.arithmetic(model.OpMul, t, term{sql: p.integer(powerOfTen(more)), kind: model.KindNumber, scale: more})
}

// checked makes the query fail where t has overflowed. SQLite goes on in floating
// point, which no later step turns back into an integer, but infinity can turn
// into null. So the result must be an integer unless an operand is null.
func (p *plan) checked(t term) term {
	if t.operands != nil && p.dialect.overflow != "" {
		exact := []string{"typeof(" + t.sql + ") = 'integer'"}
		for _, operand := range t.operands {
			if operand.nullable {
				exact = append(exact, operand.sql+" IS NULL")
			}
		}
		t.sql = "CASE WHEN " + or(exact...) + " THEN " + t.sql + " ELSE " + p.dialect.overflow + " END"
	}
	t.operands = nil
	return t
}

// aligned returns SQL for two terms of one kind, at one scale.
func (p *plan) aligned(a, b term) (left, right string) {
	scale := max(a.scale, b.scale)
	return p.checked(p.rescaled(a, scale)).sql, p.checked(p.rescaled(b, scale)).sql
}

// same says that two terms are one value, which may be null. It is true or false.
func (p *plan) same(a, b term) string {
	if a.nullable != b.nullable && a.kind == b.kind {
		return "COALESCE(" + p.match(a, b) + ", FALSE)"
	}
	return p.match(a, b)
}

// match is [plan.same] for a join or a filter, where unknown will do for false.
func (p *plan) match(a, b term) string {
	if a.kind != b.kind {
		return and(a.sql+" IS NULL", b.sql+" IS NULL")
	}
	if a.kind == model.KindNull {
		return and()
	}
	left, right := p.aligned(a, b)
	if a.nullable && b.nullable {
		return fill(p.dialect.same, left, right)
	}
	return left + " = " + right
}

// matchAll matches two lists, term by term.
func (p *plan) matchAll(a, b []term) []string {
	conditions := make([]string, len(a))
	for i := range a {
		conditions[i] = p.match(a[i], b[i])
	}
	return conditions
}

// ordering compares with <, <=, > or >=. It is false where a side is null.
func (p *plan) ordering(op model.Op, a, b term) string {
	if a.kind == model.KindNull || b.kind == model.KindNull {
		return or()
	}
	left, right := p.aligned(a, b)
	if a.kind != model.KindNumber {
		left = fill(p.dialect.ordered, left)
	}
	condition := left + " " + op.Symbol() + " " + right
	if a.nullable || b.nullable {
		return "COALESCE(" + condition + ", FALSE)"
	}
	return condition
}
