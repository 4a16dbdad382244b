package formula

import (
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// Print writes a formula or a term so that it reads back the same, unless it holds
// the operators into which the parser turns dates and averages.
func Print(schema *model.Schema, e *model.Expr) string {
	p := printer{values: schema.Values}
	p.print(e, loosest)
	return p.text.String()
}

// How tightly the operators bind.
const (
	loosest = iota // a quantifier
	bindsIff
	bindsImplies
	bindsOr
	bindsAnd
	bindsNot
	bindsComparison
	bindsSum
	bindsProduct
	tightest
)

// A precedence says how tightly an operator binds, and how tightly its first
// operand and its others must.
type precedence struct{ binds, first, rest int }

func precedenceOf(op model.Op) precedence {
	switch op {
	case model.OpForall, model.OpExists:
		return precedence{binds: loosest}
	case model.OpIff:
		return precedence{bindsIff, bindsIff, bindsImplies}
	case model.OpImplies:
		return precedence{bindsImplies, bindsOr, bindsImplies}
	case model.OpOr:
		return precedence{bindsOr, bindsAnd, bindsAnd}
	case model.OpAnd:
		return precedence{bindsAnd, bindsNot, bindsNot}
	case model.OpNot:
		return precedence{binds: bindsNot, first: bindsNot}
	case model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		return precedence{bindsComparison, bindsSum, bindsSum}
	case model.OpAdd, model.OpSub:
		return precedence{bindsSum, bindsSum, bindsProduct}
	case model.OpMul, model.OpQuotient:
		return precedence{bindsProduct, bindsProduct, tightest}
	case model.OpConst, model.OpVar, model.OpTrue, model.OpFalse, model.OpAtom, model.OpLength, model.OpEpoch, model.OpDate,
		model.OpTimestamp, model.OpSum, model.OpCount, model.OpMin, model.OpMax:
	}
	return precedence{tightest, bindsSum, bindsSum}
}

type printer struct {
	text   strings.Builder
	values *model.Dictionary
}

func (p *printer) write(texts ...string) {
	for _, text := range texts {
		p.text.WriteString(text)
	}
}

// print writes e, in brackets if it binds less tightly than is needed.
func (p *printer) print(e *model.Expr, needed int) {
	order, symbol := precedenceOf(e.Op), e.Op.Symbol()
	if order.binds < needed {
		p.write("(")
		defer p.write(")")
	}
	switch e.Op {
	case model.OpTrue, model.OpFalse:
		p.write(symbol)
	case model.OpConst:
		p.constant(e.Value)
	case model.OpVar:
		p.write(variableName(e.Var))
	case model.OpNot:
		p.write(symbol, " ")
		p.print(e.Args[0], order.first)
	case model.OpAtom, model.OpLength, model.OpEpoch, model.OpDate, model.OpTimestamp:
		if e.Relation != nil {
			symbol = model.QuoteName(e.Relation.Name)
		}
		p.write(symbol, "(")
		p.list(e.Args, ", ", order.first, order.rest)
		p.write(")")
	case model.OpForall, model.OpExists:
		p.write(symbol, " ")
		p.bound(e)
	case model.OpSum, model.OpCount, model.OpMin, model.OpMax:
		p.write(symbol, "(")
		if e.Op != model.OpCount {
			p.print(e.Args[1], order.first)
			p.write(" for ")
		}
		p.bound(e)
		p.write(")")
	case model.OpAdd, model.OpSub, model.OpMul, model.OpQuotient, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff,
		model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
		p.list(e.Args, " "+symbol+" ", order.first, order.rest)
	}
}

func (p *printer) list(args []*model.Expr, separator string, first, rest int) {
	p.print(args[0], first)
	for _, arg := range args[1:] {
		p.write(separator)
		p.print(arg, rest)
	}
}

// bound writes "x, y. F".
func (p *printer) bound(e *model.Expr) {
	for i, v := range e.Vars {
		if i > 0 {
			p.write(", ")
		}
		p.write(variableName(v))
		if v.Range != nil {
			p.write(" in ", model.QuoteName(v.Range.Name))
		}
	}
	p.write(". ")
	p.print(e.Args[0], loosest)
}

func (p *printer) constant(v model.Value) {
	text := p.values.Plain(v)
	if kind := v.Kind(); kind == model.KindText || kind == model.KindDate || kind == model.KindTimestamp {
		text = quote(text)
	}
	p.write(text)
}

func variableName(v *model.Var) string {
	if stem := strings.TrimRight(v.Name, "'"); model.QuoteName(stem) == stem {
		return v.Name
	}
	return model.QuoteName(v.Name)
}
