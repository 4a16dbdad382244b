package formula

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// An average, and the days between two timestamps, are quotients that may have no
// finite decimal. Each comparison of one is multiplied through by its divisor, which
// is never negative. That keeps it exact, and later stages need not divide.

// spellOutAverages turns each average, in place, into a sum over a count.
func (p *parser) spellOutAverages(root *model.Expr) {
	root.Rewrite(func(e *model.Expr) *model.Expr {
		if !p.averages[e] {
			return e
		}
		sum := &model.Expr{Op: model.OpSum, Vars: e.Vars, Args: e.Args}
		hasValue := model.Apply(model.OpNe, e.Args[1], model.Const(model.Null))
		count := &model.Expr{Op: model.OpCount, Vars: e.Vars, Args: []*model.Expr{joined(model.OpAnd, e.Args[0], hasValue)}}
		e.Op, e.Vars, e.Args = model.OpQuotient, nil, []*model.Expr{sum, count}
		delete(p.averages, e)
		return e
	})
}

// isShownOnly reports whether v is a column of a query's answer that no atom binds.
// Such a variable takes the value of a quotient, rounded if it must be.
func (p *parser) isShownOnly(v *model.Var) bool {
	return p.oneWorld && slices.Contains(p.free, v) && !p.variables[v].inAtom
}

// A fraction is a term with no quotient in it, over the product of some divisors.
// It is null if the numerator is, or if a divisor is 0.
type fraction struct {
	numerator *model.Expr
	divisors  []*model.Expr // positive constants, and counts
}

// over returns the numerator that f has once other's divisors are added to its own.
func (f fraction) over(other fraction) *model.Expr {
	product := f.numerator
	for _, divisor := range other.divisors {
		product = model.Apply(model.OpMul, product, divisor)
	}
	return product
}

// undefined returns formulas of which one holds just where a divisor is 0.
func (f fraction) undefined() []*model.Expr {
	var cases []*model.Expr
	for _, divisor := range f.divisors {
		if divisor.Op != model.OpConst {
			cases = append(cases, model.Apply(model.OpEq, divisor, model.Const(zero)))
		}
	}
	return cases
}

func (f fraction) isNull() *model.Expr {
	return joined(model.OpOr, append(f.undefined(), model.Apply(model.OpEq, f.numerator, model.Const(model.Null)))...)
}

// multiplyOut returns e with no quotient in an atom or a comparison, but for the
// equalities that give a query's answer its value.
func (p *parser) multiplyOut(e *model.Expr) *model.Expr {
	if p.err() != nil {
		return e
	}
	e = e.Rewrite(func(e *model.Expr) *model.Expr {
		switch {
		case !e.Op.IsComparison() && e.Op != model.OpAtom || !p.boundSize(e) || e.Find(model.OpQuotient) == nil:
			return e
		case e.Op == model.OpAtom:
			return p.multiplyOutAtom(e)
		case isEquality(e.Op) && slices.ContainsFunc(e.Args, func(side *model.Expr) bool { return p.isShownOnly(side.Var) }):
			return e
		}
		return p.compareFractions(e.Op, p.fraction(e.Args[0]), p.fraction(e.Args[1]))
	})
	p.boundSize(e)
	return e
}

// multiplyOutAtom rewrites R(quotient) as exists v. R(v) and v = quotient.
func (p *parser) multiplyOutAtom(e *model.Expr) *model.Expr {
	atom := new(*e)
	atom.Args = slices.Clone(e.Args)
	exists, parts := model.Apply(model.OpExists), []*model.Expr{atom}
	for i, arg := range e.Args {
		if arg.Find(model.OpQuotient) != nil {
			v := &model.Var{Name: e.Relation.Columns[i].Name, Type: e.Relation.Columns[i].Type}
			atom.Args[i], exists.Vars = model.Use(v), append(exists.Vars, v)
			parts = append(parts, p.compareFractions(model.OpEq, fraction{numerator: model.Use(v)}, p.fraction(arg)))
		}
	}
	exists.Args = []*model.Expr{joined(model.OpAnd, parts...)}
	return exists
}

func (p *parser) compareFractions(op model.Op, a, b fraction) *model.Expr {
	cases := append(a.undefined(), b.undefined()...)
	if len(cases) == 0 {
		return model.Apply(op, a.over(b), b.over(a))
	}
	if op == model.OpNe {
		return model.Apply(model.OpNot, p.compareFractions(model.OpEq, a, b))
	}
	holds := joined(model.OpAnd, model.Apply(model.OpNot, joined(model.OpOr, cases...)), model.Apply(op, a.over(b), b.over(a)))
	if op == model.OpEq {
		return joined(model.OpOr, holds, joined(model.OpAnd, a.isNull(), b.isNull()))
	}
	return holds
}

// mostDivisors bounds how much a comparison grows.
const mostDivisors = 8

func (p *parser) fraction(e *model.Expr) fraction {
	if e.Find(model.OpQuotient) == nil {
		return fraction{numerator: e}
	}
	if e.Op.IsAggregate() {
		return p.fractionOfAggregate(e)
	}
	if len(e.Args) != 2 {
		p.misplacedQuotient(e)
		return fraction{numerator: e}
	}
	a, b := p.fraction(e.Args[0]), p.fraction(e.Args[1])
	f := fraction{divisors: slices.Concat(a.divisors, b.divisors)}
	switch {
	case len(f.divisors) > mostDivisors:
		p.about(e)("this holds too many averages and times between timestamps").Hint("split the comparison")
		return a
	case e.Op == model.OpQuotient:
		return fraction{a.numerator, append(slices.Clip(a.divisors), e.Args[1])}
	case e.Op == model.OpMul:
		f.numerator = model.Apply(e.Op, a.numerator, b.numerator)
	default:
		f.numerator = model.Apply(e.Op, a.over(b), b.over(a))
	}
	return f
}

// fractionOfAggregate takes constant divisors out of a sum, a minimum or a maximum.
func (p *parser) fractionOfAggregate(e *model.Expr) fraction {
	if e.Op == model.OpCount {
		return fraction{numerator: e}
	}
	f := p.fraction(e.Args[1])
	if len(f.undefined()) > 0 {
		p.misplacedQuotient(e.Args[1])
	}
	f.numerator = &model.Expr{Op: e.Op, Vars: e.Vars, Args: []*model.Expr{e.Args[0], f.numerator}}
	return f
}

func (p *parser) misplacedQuotient(within *model.Expr) {
	p.about(within.Find(model.OpQuotient))("an average cannot be what another total adds up or compares").
		Hint("compare each average itself, as in forall d. Dept(d) -> avg(...) < 5000")
}
