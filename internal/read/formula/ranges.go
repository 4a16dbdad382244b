package formula

import (
	"math/big"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// restrictRanges sees to it that each variable has a finite range that no hidden
// value can change.
func (p *parser) restrictRanges(root *model.Expr) {
	for e := range root.All() {
		if len(e.Vars) > 0 {
			p.restrict(e)
		}
	}
}

// restrict binds a quantifier's variables as their values come to be supplied.
// When none is, the first that stands in a column of a domain ranges over that.
func (p *parser) restrict(quantifier *model.Expr) {
	s := rangeAnalysis{parser: p, unbound: map[*model.Var]int{}}
	var waiting []*model.Var
	for i, v := range quantifier.Vars {
		if v.Range == nil {
			s.unbound[v], waiting = i, append(waiting, v)
		}
	}
	for len(waiting) > 0 {
		supplied, whenFalse := s.supplies(quantifier.Args[0])
		if quantifier.Op == model.OpForall {
			supplied = whenFalse
		}
		if supplied.Sign() == 0 {
			supplied = only(s.unbound[p.rangeOverDomain(quantifier, waiting)])
		}
		waiting = slices.DeleteFunc(waiting, func(v *model.Var) bool {
			bound := supplied.Bit(s.unbound[v]) == 1
			if bound {
				delete(s.unbound, v)
			}
			return bound
		})
	}
}

// rangeOverDomain returns the variable to bind next when nothing supplies any.
func (p *parser) rangeOverDomain(quantifier *model.Expr, waiting []*model.Var) *model.Var {
	for _, v := range waiting {
		v.Range = p.variables[v].columnDomain
		if v.Range != nil {
			return v
		}
	}
	v := waiting[0]
	name, report := variableName(v), p.at(p.variables[v].span)
	guard := `guard it with an atom, as in "R(%s) and ..."`
	if quantifier.Op == model.OpForall {
		guard = `guard it with an atom, as in "R(%s) -> ..."`
	}
	switch cause := "nothing restricts the values of %s"; {
	case !p.oneWorld && quantifier.Args[0].HasTotal() && !slices.Contains(p.free, v):
		report(cause+", and in a constraint a count or a sum supplies none", name).
			Hint("compare the total itself, "+guard+`, or give it a domain: "%s in Domain"`, name, name)
	case isEquated(quantifier, v, func(other *model.Expr) bool {
		return other.HasTotal() && !p.oneWorld || other.Find(model.OpQuotient) != nil
	}):
		report(cause+", since only \"coverstory query\" can give a name to a total, or to the time between two timestamps", name).
			Hint("compare that value itself, or "+guard, name)
	case slices.Contains(p.free, v):
		report(cause, name).Hint(guard+"; if it is a value, quote it: %s", name, model.Quote(v.Name))
	default:
		report(cause, name).Hint(guard+`, or give it a domain: "%s in Domain"`, name, name)
	}
	return v
}

// isEquated reports whether e equates a variable with a term that passes a test.
func isEquated(e *model.Expr, v *model.Var, test func(*model.Expr) bool) bool {
	for part := range e.All() {
		for i, side := range part.Args {
			if isEquality(part.Op) && side.Var == v && test(part.Args[1-i]) {
				return true
			}
		}
	}
	return false
}

// A rangeAnalysis finds the variables of one quantifier whose values a formula supplies.
type rangeAnalysis struct {
	parser *parser
	// unbound gives each such variable's place in its quantifier, or inner for a
	// variable of a quantifier within.
	unbound map[*model.Var]int
}

const inner = -1

// Sets of variables have a bit for each place, and never change once made.
var none = new(big.Int)

func only(place int) *big.Int { return new(big.Int).SetBit(none, place, 1) }

func either(a, b *big.Int) *big.Int {
	if b.Sign() == 0 {
		return a
	}
	return new(big.Int).Or(a, b)
}

func both(a, b *big.Int) *big.Int {
	if a.Sign() == 0 || b.Sign() == 0 {
		return none
	}
	return new(big.Int).And(a, b)
}

// supplies returns the variables that can take only finitely many values where e
// is true, and those that can where it is false.
func (s rangeAnalysis) supplies(e *model.Expr) (whenTrue, whenFalse *big.Int) {
	switch e.Op {
	case model.OpAtom:
		whenTrue = none
		for _, arg := range e.Args {
			whenTrue = either(whenTrue, s.itself(arg))
		}
		return whenTrue, none
	case model.OpEq:
		return s.equated(e), none
	case model.OpNe:
		return none, s.equated(e)
	case model.OpNot:
		whenFalse, whenTrue = s.supplies(e.Args[0])
		return whenTrue, whenFalse
	case model.OpExists:
		whenTrue, _ = s.within(e)
		return whenTrue, none
	case model.OpForall:
		_, whenFalse = s.within(e)
		return none, whenFalse
	case model.OpAnd, model.OpOr, model.OpImplies, model.OpIff:
		return s.connected(e)
	case model.OpTrue, model.OpFalse, model.OpLike, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
	case model.OpConst, model.OpVar, model.OpAdd, model.OpSub, model.OpMul, model.OpLength, model.OpEpoch, model.OpDate,
		model.OpTimestamp, model.OpQuotient, model.OpSum, model.OpCount, model.OpMin, model.OpMax:
	}
	return none, none
}

func (s rangeAnalysis) connected(e *model.Expr) (whenTrue, whenFalse *big.Int) {
	whenTrue, whenFalse = s.supplies(e.Args[0])
	for _, arg := range e.Args[1:] {
		t, f := s.supplies(arg)
		switch { //nolint:staticcheck // a switch on e.Op would have to list every operator, and only these four come here
		case e.Op == model.OpAnd:
			whenTrue, whenFalse = either(whenTrue, t), both(whenFalse, f)
		case e.Op == model.OpOr:
			whenTrue, whenFalse = both(whenTrue, t), either(whenFalse, f)
		case e.Op == model.OpImplies:
			whenTrue, whenFalse = both(whenFalse, t), either(whenTrue, f)
		case e.Op == model.OpIff:
			whenTrue, whenFalse = both(either(whenTrue, t), either(whenFalse, f)), either(both(whenTrue, t), both(whenFalse, f))
		}
	}
	return whenTrue, whenFalse
}

func (s rangeAnalysis) within(quantifier *model.Expr) (whenTrue, whenFalse *big.Int) {
	for _, v := range quantifier.Vars {
		s.unbound[v] = inner
	}
	return s.supplies(quantifier.Args[0])
}

// itself returns the unbound variable that a term is, if it is one.
func (s rangeAnalysis) itself(term *model.Expr) *big.Int {
	if place, ok := s.unbound[term.Var]; ok && place != inner {
		return only(place)
	}
	return none
}

// equated returns the side of an equality whose value the other side gives.
func (s rangeAnalysis) equated(e *model.Expr) *big.Int {
	for i, side := range e.Args {
		set, other := s.itself(side), e.Args[1-i]
		if set.Sign() != 0 && !s.parser.implied[e] && s.parser.canSupply(other, side.Var) && !slices.ContainsFunc(other.Free(), s.isUnbound) {
			return set
		}
	}
	return none
}

// canSupply reports whether an equality with a term can give a variable its value.
func (p *parser) canSupply(term *model.Expr, v *model.Var) bool {
	if term.Find(model.OpQuotient) != nil {
		return p.isShownOnly(v)
	}
	return p.oneWorld || !term.HasTotal()
}

func (s rangeAnalysis) isUnbound(v *model.Var) bool {
	_, ok := s.unbound[v]
	return ok
}
