package smt

import (
	"fmt"
	"math/big"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/mus"
)

// pseudoBooleanBits bounds the total weight that goes to z3's pseudo-Boolean
// operators, which work in 32 bits.
const pseudoBooleanBits = 30

// A Problem is an [arith.Builder] that collects declarations and assertions.
// Boolean variable n is the constant vn, and numeric variable n is xn.
// The zero value is empty, and keeps to the standard.
type Problem struct {
	// PseudoBoolean allows z3's own operators for counts and small sums.
	PseudoBoolean bool
	Vars          cnf.Vars
	sorts         []arith.Sort
	commands      []byte
}

// Commands returns the text so far. It only ever grows.
func (p *Problem) Commands() []byte { return p.commands }

// NewLit declares a new variable.
func (p *Problem) NewLit() mus.Lit {
	v := p.Vars.New()
	p.write("(declare-const ")
	p.commands = AppendLit(p.commands, v)
	p.write(" Bool)\n")
	return v
}

// AddClause asserts that one of lits is true.
func (p *Problem) AddClause(lits ...mus.Lit) {
	if !p.Vars.Known(lits...) {
		return
	}
	p.write("(assert ")
	p.disjunction(lits)
	p.write(")\n")
}

func (p *Problem) disjunction(lits []mus.Lit) {
	if len(lits) == 0 {
		p.write("false")
	} else {
		p.apply("or", lits)
	}
}

// AtLeast defines a variable that is true exactly when the terms add up to bound or more.
func (p *Problem) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	if !p.Vars.KnownTerms(terms) {
		return p.NewLit()
	}
	v := p.NewLit()
	p.write("(assert (= " + Name(v) + " ")
	switch c := cnf.Normalize(terms, bound); c.Kind {
	case cnf.Always:
		p.write("true")
	case cnf.Never:
		p.write("false")
	case cnf.Any:
		p.apply("or", c.Lits())
	case cnf.All:
		p.apply("and", c.Lits())
	default:
		p.inequality(c)
	}
	p.write("))\n")
	return v
}

func (p *Problem) inequality(c cnf.Linear) {
	if p.PseudoBoolean && c.Total().BitLen() <= pseudoBooleanBits {
		operator := fmt.Appendf(nil, "(_ pbge %d", c.Bound)
		for _, t := range c.Terms {
			operator = t.Weight.Append(append(operator, ' '), 10)
		}
		p.apply(string(operator)+")", c.Lits())
		return
	}
	p.write("(>= (+")
	for _, t := range c.Terms {
		p.write(" (ite ")
		p.commands = fmt.Appendf(AppendLit(p.commands, t.Lit), " %d 0)", t.Weight)
	}
	p.commands = fmt.Appendf(p.commands, ") %d)", c.Bound)
}

// apply joins lits by operator. The standard has no "or" or "and" of one.
func (p *Problem) apply(operator string, lits []mus.Lit) {
	if len(lits) == 1 {
		p.commands = AppendLit(p.commands, lits[0])
		return
	}
	p.write("(" + operator)
	for _, l := range lits {
		p.commands = AppendLit(append(p.commands, ' '), l)
	}
	p.write(")")
}

func (p *Problem) write(text string) { p.commands = append(p.commands, text...) }

// AppendLit appends l as a term: v7 or (not v7).
func AppendLit(text []byte, l mus.Lit) []byte {
	if l < 0 {
		return append(strconv.AppendInt(append(text, "(not v"...), -int64(l), 10), ')')
	}
	return strconv.AppendInt(append(text, 'v'), int64(l), 10)
}

// Name returns l as a term.
func Name(l mus.Lit) string { return string(AppendLit(nil, l)) }

// Lit reads what [AppendLit] wrote.
func (e Expr) Lit() (mus.Lit, error) {
	name, negative := e.Applied("not")
	if !negative {
		name = e
	}
	digits, named := strings.CutPrefix(name.Atom, "v")
	v, err := strconv.ParseUint(digits, 10, 31)
	switch {
	case !named || err != nil || v == 0:
		return 0, unexpected(e, "a literal")
	case negative:
		return mus.Lit(v).Not(), nil
	}
	return mus.Lit(v), nil
}
