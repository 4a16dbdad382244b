package formula

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// The grammar, from the loosest operator to the tightest. Brackets may hold a
// formula or a term, so each operator says which it wants of its operands.

// asFormula returns e where a formula must stand. A Boolean b becomes b = true.
func (p *parser) asFormula(e *model.Expr) *model.Expr {
	switch {
	case !e.Op.IsTerm():
		return e
	case e.Op == model.OpConst && e.Value == model.True:
		e.Op, e.Value = model.OpTrue, model.Null
	case e.Op == model.OpConst && e.Value == model.False:
		e.Op, e.Value = model.OpFalse, model.Null
	case e.Op == model.OpVar:
		test := model.Apply(model.OpEq, e, model.Const(model.True))
		test.Start, test.End, p.implied[test], p.heights[test] = e.Start, e.End, true, 1
		return test
	default:
		p.notFormula(e)
	}
	return e
}

func (p *parser) notFormula(e *model.Expr) {
	p.about(e)("%s is a value, where something true or false must stand", p.written(e)).Hint("compare it with = or <")
}

func (p *parser) asTerm(e *model.Expr) *model.Expr {
	if !e.Op.IsTerm() {
		p.about(e)("%s is true or false, where a value must stand", p.written(e)).Hint(`join formulas with "and", "or", -> or <->`)
	}
	return e
}

func (p *parser) formula() *model.Expr { return p.asFormula(p.nested(p.equivalence)) }

func (p *parser) equivalence() *model.Expr {
	start := p.token.start
	left := p.implication()
	for p.take("<->") {
		left = p.node(model.OpIff, start, p.asFormula(left), p.asFormula(p.implication()))
	}
	return left
}

func (p *parser) implication() *model.Expr {
	start := p.token.start
	left := p.junction("or", model.OpOr, p.conjunction)
	if !p.take("->") {
		return left
	}
	return p.node(model.OpImplies, start, p.asFormula(left), p.asFormula(p.nested(p.implication)))
}

func (p *parser) conjunction() *model.Expr { return p.junction("and", model.OpAnd, p.negation) }

func (p *parser) junction(word string, op model.Op, operand func() *model.Expr) *model.Expr {
	start := p.token.start
	first := operand()
	if p.token.text != word {
		return first
	}
	args := appendFlat(nil, op, p.asFormula(first))
	for p.take(word) {
		args = appendFlat(args, op, p.asFormula(operand()))
	}
	return p.node(op, start, args...)
}

func (p *parser) negation() *model.Expr {
	start := p.token.start
	switch {
	case p.take("not"):
		return p.node(model.OpNot, start, p.asFormula(p.nested(p.negation)))
	case p.take("forall"):
		return p.quantifier(model.OpForall, start)
	case p.take("exists"):
		return p.quantifier(model.OpExists, start)
	}
	return p.comparison(start, p.addition())
}

// comparison reads what may follow a term: a comparison, a list or a pattern.
func (p *parser) comparison(start int, left *model.Expr) *model.Expr {
	if op, ok := model.Comparison(p.token.text); ok {
		p.next()
		return p.node(op, start, p.asTerm(left), p.asTerm(p.addition()))
	}
	switch {
	case p.token.text == "not" && (p.second() == "in" || p.second() == "like"):
		p.next()
		return p.node(model.OpNot, start, p.comparison(start, left))
	case p.take("in"):
		return p.list(start, p.asTerm(left))
	case p.take("like"):
		return p.node(model.OpLike, start, p.asTerm(left), p.pattern())
	}
	return left
}

// list reads the [a, b] of x in [a, b], and returns x = a or x = b.
func (p *parser) list(start int, left *model.Expr) *model.Expr {
	if !p.take("[") {
		p.unexpected(`a list, as in ["a", "b"]`)
	}
	var equalities []*model.Expr
	for more := true; more; more = p.take(",") {
		equalities = append(equalities, p.node(model.OpEq, start, left, p.asTerm(p.addition())))
	}
	p.expect("]")
	if len(equalities) == 1 {
		equalities[0].End = p.lastEnd
		return equalities[0]
	}
	return p.node(model.OpOr, start, equalities...)
}

func (p *parser) pattern() *model.Expr {
	if p.token.kind != tokenString {
		p.unexpected(`a pattern in quotes, as in "ISO-%"`)
		return model.Const(model.Null)
	}
	e := p.quotation()
	if !model.IsPattern(p.quoted[e]) {
		p.about(e)("this pattern ends in a backslash that escapes nothing").Hint("double it, to mean a backslash")
	}
	return e
}

func (p *parser) quantifier(op model.Op, start int) *model.Expr {
	outer := len(p.scope)
	vars := p.binders(p.moreQuantified)
	body := p.formula()
	p.scope = p.scope[:outer]
	if op == model.OpForall && body.Op == model.OpForall {
		for _, v := range body.Vars {
			vars = p.appendDistinct(vars, v)
		}
		body = body.Args[0]
	}
	e := p.node(op, start, body)
	e.Vars = vars
	return e
}

// binders reads "x, y in Domain." and brings the variables into scope. After each
// variable, another reads what ends it and reports whether a variable follows.
func (p *parser) binders(another func() bool) []*model.Var {
	var vars []*model.Var
	for more := true; more; more = another() {
		v := p.newVar(p.name("the name of a variable", false))
		if p.take("in") {
			p.declareRange(v)
		}
		vars, p.scope = p.appendDistinct(vars, v), append(p.scope, v)
		p.bound(len(p.scope))
	}
	return vars
}

// moreUntilDot takes a comma between variables, or else the dot after the last.
func (p *parser) moreUntilDot() bool {
	if p.take(",") {
		return true
	}
	p.expect(".")
	return false
}

// moreQuantified also allows the paper's ∀x ∀y, F: a further quantifier, or a comma
// before what can only be a formula, ends the variables as a dot does.
func (p *parser) moreQuantified() bool {
	if isQuantifier(p.token) {
		return false
	}
	if p.token.text != "," || p.isBinder(p.after(p.token)) {
		return p.moreUntilDot()
	}
	p.next()
	return false
}

func isQuantifier(t token) bool { return t.text == "forall" || t.text == "exists" }

// isBinder reports whether a token after a comma is best taken for one more variable.
func (p *parser) isBinder(t token) bool {
	next := p.after(t)
	switch {
	case t.kind != tokenName:
		return t.kind == tokenEnd || next.text == "," || next.text == "." && t.kind == tokenKeyword || t.text == "."
	case next.text == "in":
		return p.after(next).text != "["
	case next.text == "like":
		return false
	}
	return next.text == "," || next.text == "." || next.text == ":" || next.kind == tokenName || isQuantifier(next)
}

func (p *parser) newVar(t token) *model.Var {
	v := &model.Var{Name: t.name()}
	p.variables[v] = &variable{span: t.span}
	return v
}

func named(name string) func(*model.Var) bool {
	return func(v *model.Var) bool { return v.Name == name }
}

func (p *parser) appendDistinct(vars []*model.Var, v *model.Var) []*model.Var {
	if slices.ContainsFunc(vars, named(v.Name)) {
		p.at(p.variables[v].span)("the variable %s is bound twice", v.Name).Hint("drop or rename one of them")
	}
	return append(vars, v)
}

func (p *parser) declareRange(v *model.Var) {
	t := p.name("the name of a domain", true)
	v.Range = p.schema.Domain(t.name())
	if v.Range != nil {
		p.declare(v, v.Range.Type())
		return
	}
	var known []string
	for _, d := range p.schema.Domains {
		known = append(known, d.Name)
	}
	p.at(t.span)("unknown domain %s", t.text).Suggest(t.name(), known, `declare it under "domains"`)
}

func (p *parser) declare(v *model.Var, t model.Type) {
	v.Type, p.variables[v].typed, p.variables[v].declared = t, true, true
}

// appendFlat adds an operand of an "and" or an "or", or its own if it is one too.
func appendFlat(args []*model.Expr, op model.Op, e *model.Expr) []*model.Expr {
	if e.Op == op {
		return append(args, e.Args...)
	}
	return append(args, e)
}

// joined returns the "and" or the "or" of one or more formulas.
func joined(op model.Op, parts ...*model.Expr) *model.Expr {
	if len(parts) == 1 {
		return parts[0]
	}
	e := model.Apply(op)
	for _, part := range parts {
		e.Args = appendFlat(e.Args, op, part)
	}
	return e
}
