package smt

import (
	"math/big"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// VarName returns the constant that stands for v.
func VarName(v arith.Var) string { return "x" + strconv.Itoa(int(v)) }

// Sorts returns the sort of each numeric variable, in order.
func (p *Problem) Sorts() []arith.Sort { return p.sorts }

// NewVar declares a new numeric variable.
func (p *Problem) NewVar(sort arith.Sort) arith.Var {
	p.sorts = append(p.sorts, sort)
	v, name := arith.Var(len(p.sorts)), "Real"
	if sort == arith.Integer {
		name = "Int"
	}
	p.write("(declare-const " + VarName(v) + " " + name + ")\n")
	return v
}

// Or defines a variable that is true exactly when one of lits is.
func (p *Problem) Or(lits ...mus.Lit) mus.Lit {
	if !p.Vars.Known(lits...) {
		return p.NewLit()
	}
	v := p.NewLit()
	p.write("(assert (= " + Name(v) + " ")
	p.disjunction(lits)
	p.write("))\n")
	return v
}

// Compare defines a variable that is true exactly when the sum stands in relation op to zero.
func (p *Problem) Compare(sum []arith.Term, op model.Op) mus.Lit {
	if !p.Vars.KnownSum(sum, len(p.sorts)) {
		return p.NewLit()
	}
	v, relation := p.NewLit(), op.Symbol()
	if op == model.OpNe {
		relation = "distinct"
	}
	// The standard has no fractions among the integers, and never mixes the sorts.
	scale := arith.Int(1)
	for _, t := range sum {
		scale = scale.Mul(t.Weight.Mul(scale).Denom())
	}
	overReals := slices.ContainsFunc(sum, func(t arith.Term) bool { return t.Var != arith.One && p.sorts[t.Var-1] == arith.Rational })
	zero := numeral(arith.Rat{}, overReals)
	p.write("(assert (= " + Name(v) + " (" + relation + " (+")
	for _, t := range sum {
		text := p.product(t.Weight.Mul(scale), t.Var, overReals)
		if t.If != 0 {
			text = "(ite " + Name(t.If) + " " + text + " " + zero + ")"
		}
		p.write(" " + text)
	}
	for i := len(sum); i < 2; i++ { // the standard's + takes two or more
		p.write(" " + zero)
	}
	p.write(") " + zero + ")))\n")
	return v
}

func (p *Problem) product(weight arith.Rat, v arith.Var, overReals bool) string {
	if v == arith.One {
		return numeral(weight, overReals)
	}
	name := VarName(v)
	if overReals && p.sorts[v-1] == arith.Integer {
		name = "(to_real " + name + ")"
	}
	if weight.Cmp(arith.Int(1)) == 0 {
		return name
	}
	return "(* " + numeral(weight, overReals) + " " + name + ")"
}

// numeral writes a whole number, as a Real or as an Int.
func numeral(n arith.Rat, overReals bool) string {
	text := n.Abs().String()
	if overReals {
		text += ".0"
	}
	if n.Sign() < 0 {
		return "(- " + text + ")"
	}
	return text
}

// Rat reads a value of the sort Int or Real: 5, 5.0, (- 5.0) or (/ 1.0 3.0).
func (e Expr) Rat() (arith.Rat, error) {
	if positive, ok := e.Applied("-"); ok {
		r, err := positive.Rat()
		return r.Neg(), err
	}
	if len(e.List) == 3 && e.List[0].Atom == "/" {
		num, errNum := e.List[1].Rat()
		den, errDen := e.List[2].Rat()
		if errNum != nil || errDen != nil || den.IsZero() {
			return arith.Rat{}, unexpected(e, "a fraction")
		}
		return num.Quo(den), nil
	}
	if strings.Trim(e.Atom, "0123456789.") == "" {
		if r, ok := new(big.Rat).SetString(e.Atom); ok {
			return arith.FromBig(r), nil
		}
	}
	return arith.Rat{}, unexpected(e, "a number")
}
