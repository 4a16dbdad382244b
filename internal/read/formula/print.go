package formula

import (
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// Print writes a formula or a term so that it reads back the same.
func Print(schema *model.Schema, e *model.Expr) string {
	p := printer{values: schema.Values}
	p.print(e, loosest)
	return p.String()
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

// An infix is an operator between operands: how tightly it binds, and how tightly
// its first operand and its others must.
type infix struct {
	sign               string
	binds, first, rest int
}

var infixes = map[model.Op]infix{
	model.OpIff:     {"<->", bindsIff, bindsIff, bindsImplies},
	model.OpImplies: {"->", bindsImplies, bindsOr, bindsImplies},
	model.OpOr:      {"or", bindsOr, bindsAnd, bindsAnd},
	model.OpAnd:     {"and", bindsAnd, bindsNot, bindsNot},
	model.OpEq:      {"=", bindsComparison, bindsSum, bindsSum},
	model.OpNe:      {"!=", bindsComparison, bindsSum, bindsSum},
	model.OpLt:      {"<", bindsComparison, bindsSum, bindsSum},
	model.OpLe:      {"<=", bindsComparison, bindsSum, bindsSum},
	model.OpGt:      {">", bindsComparison, bindsSum, bindsSum},
	model.OpGe:      {">=", bindsComparison, bindsSum, bindsSum},
	model.OpAdd:     {"+", bindsSum, bindsSum, bindsProduct},
	model.OpSub:     {"-", bindsSum, bindsSum, bindsProduct},
	model.OpMul:     {"*", bindsProduct, bindsProduct, tightest},
}

var words = map[model.Op]string{
	model.OpTrue: "true", model.OpFalse: "false", model.OpNot: "not ",
	model.OpForall: "forall ", model.OpExists: "exists ", model.OpCount: "count(", model.OpSum: "sum(",
}

func binds(op model.Op) int {
	if in, ok := infixes[op]; ok {
		return in.binds
	}
	switch op {
	case model.OpForall, model.OpExists:
		return loosest
	case model.OpNot:
		return bindsNot
	default:
		return tightest
	}
}

type printer struct {
	strings.Builder
	values *model.Dictionary
}

func (p *printer) write(texts ...string) {
	for _, text := range texts {
		p.WriteString(text)
	}
}

// print writes e, in brackets if it binds less tightly than is needed.
func (p *printer) print(e *model.Expr, needed int) {
	if binds(e.Op) < needed {
		p.write("(")
		defer p.write(")")
	}
	switch p.write(words[e.Op]); e.Op {
	case model.OpTrue, model.OpFalse:
	case model.OpConst:
		p.constant(e.Value)
	case model.OpVar:
		p.write(variableName(e.Var))
	case model.OpNot:
		p.print(e.Args[0], bindsNot)
	case model.OpAtom:
		p.write(model.QuoteName(e.Relation.Name), "(")
		p.list(e.Args, ", ", bindsSum, bindsSum)
		p.write(")")
	case model.OpForall, model.OpExists:
		p.bound(e)
	case model.OpSum:
		p.print(e.Args[1], bindsSum)
		p.write(" for ")
		fallthrough
	case model.OpCount:
		p.bound(e)
		p.write(")")
	default:
		in := infixes[e.Op]
		p.list(e.Args, " "+in.sign+" ", in.first, in.rest)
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
