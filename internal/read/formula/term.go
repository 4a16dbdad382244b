package formula

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

var (
	zero, _ = model.SmallInt(0)
	one, _  = model.SmallInt(1)

	literals = map[string]model.Value{"null": model.Null, "true": model.True, "false": model.False}
)

func (p *parser) addition() *model.Expr {
	start := p.token.start
	left := p.product()
	for p.token.text == "+" || p.token.text == "-" {
		op := model.OpAdd
		if p.next().text == "-" {
			op = model.OpSub
		}
		left = p.node(op, start, p.asTerm(left), p.asTerm(p.product()))
	}
	return left
}

func (p *parser) product() *model.Expr {
	start := p.token.start
	left := p.primary()
	for p.take("*") {
		left = p.node(model.OpMul, start, p.asTerm(left), p.asTerm(p.primary()))
	}
	return left
}

func (p *parser) primary() *model.Expr {
	t := p.token
	if value, ok := literals[t.text]; ok {
		p.next()
		return p.literal(t.start, value)
	}
	switch {
	case t.kind == tokenNumber:
		return p.number(t.start, "")
	case t.kind == tokenString:
		return p.quotation()
	case p.isCall("length"):
		return p.length()
	case p.isCall("min"), p.isCall("max"), p.isCall("avg"):
		return p.total()
	case t.kind == tokenName && p.second() == "(":
		return p.atom()
	case t.kind == tokenName:
		return p.variable()
	case (t.text == "count" || t.text == "sum") && p.second() == "(":
		return p.total()
	case p.take("("):
		e := p.nested(p.equivalence)
		p.expect(")")
		return e
	case p.take("-"):
		if p.token.kind == tokenNumber {
			return p.number(t.start, "-")
		}
		return p.node(model.OpSub, t.start, model.Const(zero), p.asTerm(p.nested(p.primary)))
	}
	p.unexpected("a value, a variable or an atom")
	return model.Const(model.Null)
}

func (p *parser) literal(start int, value model.Value) *model.Expr {
	e := p.node(model.OpConst, start)
	e.Value = value
	return e
}

func (p *parser) number(start int, sign string) *model.Expr {
	n, err := model.ParseNumber(sign+p.token.text, p.limits.Of(limit.Digits))
	if err != nil {
		p.exceed(limit.Digits)
	}
	p.next()
	return p.literal(start, p.schema.Values.NumberValue(n))
}

func (p *parser) quotation() *model.Expr {
	t := p.next()
	text, ok := unquote(t.text)
	if !ok {
		p.at(t.span)(escapeCause).Hint(escapeRemedy)
	}
	e := p.node(model.OpConst, t.start)
	p.quoted[e] = text
	return e
}

func (p *parser) variable() *model.Expr {
	if word := strings.ToLower(p.token.text); word != p.token.text && slices.Contains([]string{"not", "forall", "exists"}, word) &&
		lex(p.source.Text, p.token.end).kind == tokenName {
		p.at(p.token.span)("%s is no keyword", p.token.text).Hint("write " + word)
		p.stop()
	}
	t := p.next()
	e := p.node(model.OpVar, t.start)
	e.Var = p.resolve(t)
	return e
}

// resolve returns the variable that a name stands for.
func (p *parser) resolve(t token) *model.Var {
	name := t.name()
	for _, v := range slices.Backward(p.scope) {
		if v.Name == name {
			return v
		}
	}
	if i := slices.IndexFunc(p.free, named(name)); i >= 0 {
		return p.free[i]
	}
	v := p.newVar(t)
	p.free = append(p.free, v)
	switch {
	case p.allowFree:
		p.bound(len(p.free))
	case p.row == nil:
		p.at(t.span)("no quantifier binds %s", t.text).
			Hint(`bind it with "forall" or "exists"; if it is a value, quote it: %s`, model.Quote(name))
	case p.row.Column(name) < 0:
		p.record(UnknownColumn(p.row, name, p.pos(t.span)))
	default:
		p.declare(v, p.row.Columns[p.row.Column(name)].Type)
	}
	return v
}

// isCall reports whether a function comes next. Its name is no keyword, so a
// relation of that name goes first.
func (p *parser) isCall(name string) bool {
	return p.token.text == name && p.second() == "(" && p.schema.Relation(name) == nil && p.schema.Definition(name) == nil
}

func (p *parser) length() *model.Expr {
	word := p.next()
	p.expect("(")
	text := p.asTerm(p.nested(p.addition))
	p.expect(")")
	return p.node(model.OpLength, word.start, text)
}

// An average is read as a sum, and divided once types are settled.
var aggregates = map[string]model.Op{
	"count": model.OpCount, "sum": model.OpSum, "avg": model.OpSum, "min": model.OpMin, "max": model.OpMax,
}

// total reads count(x. F), or an aggregate such as sum(t for x. F). The t is read
// last, when its variables are known.
func (p *parser) total() *model.Expr {
	word, outer := p.next(), len(p.scope)
	p.expect("(")
	op, operand := aggregates[word.text], p.lastEnd
	if op != model.OpCount {
		p.skipOperand(word)
	}
	vars := p.binders(p.moreUntilDot)
	args := []*model.Expr{p.formula()}
	p.expect(")")
	if op != model.OpCount {
		end := p.lastEnd
		p.seek(operand)
		args = append(args, p.asTerm(p.nested(p.addition)))
		p.expect("for")
		p.seek(end)
	}
	p.scope = p.scope[:outer]
	e := p.node(op, word.start, args...)
	e.Vars, p.averages[e], p.totals = vars, word.text == "avg", append(p.totals, e)
	return e
}

func (p *parser) skipOperand(aggregate token) {
	for open := 0; open > 0 || !p.take("for"); {
		switch p.next().text {
		case "(":
			open++
		case ")":
			open--
		case "":
			open = -1
		}
		if open < 0 {
			p.at(aggregate.span)("this " + aggregate.text + ` has no "for"`).Hint("write it as in " + aggregate.text + "(y for x, y. Salary(x, y))")
			p.stop()
			return
		}
	}
}
