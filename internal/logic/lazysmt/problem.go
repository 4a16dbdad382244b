package lazysmt

import (
	"encoding/binary"
	"fmt"
	"math/big"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/internal/logic/simplex"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
	"github.com/coverstory/coverstory/mus"
)

// A kind says what a Boolean variable stands for.
type kind uint8

const (
	free   kind = iota // nothing
	gate               // one of some literals is true
	atMost             // a numeric variable is at most a value
	below              // it is less
	equal              // it is the same
)

// An atom compares a variable of the simplex with a value.
type atom struct {
	kind  kind
	v     simplex.Var
	value arith.Rat
}

// A span is a run of problem.lits.
type span struct{ from, to int32 }

// A definition is what a Boolean variable stands for: an atom, or only a kind and,
// for a gate, its arguments.
type definition struct {
	atom
	args span
	// positive and negative say whether a clause needs it that way. A gate needs it both ways.
	positive, negative bool
}

// isPure reports whether l, a literal of d, can be made true at no cost: it stands for
// nothing, and no clause needs it false. A selector that is not assumed is such a one.
func (d *definition) isPure(l mus.Lit) bool {
	return d.kind == free && (l > 0 && !d.negative || l < 0 && !d.positive)
}

func (d *definition) isAtom() bool { return d.kind >= atMost }

// A problem keeps clauses and gates, and gives each
// distinct sum a variable of the simplex and each distinct comparison a literal.
type problem struct {
	bools   cnf.Vars
	defs    []definition // by Boolean variable, from 1
	lits    []mus.Lit
	clauses []span
	truth   mus.Lit      // always true; zero until needed
	encoder *cnf.Encoder // nil until needed

	system   simplex.System
	unknowns []simplex.Var // by arith.Var, from 1
	sums     map[string]simplex.Var
	atoms    map[atom]mus.Lit
	guards   map[guarded]arith.Var
	counts   map[string]arith.Var

	terms []simplex.Term // scratch
	key   []byte
}

// reset empties the problem, and keeps its memory.
func (p *problem) reset() {
	p.bools, p.truth, p.encoder = cnf.Vars{}, 0, nil
	p.defs, p.unknowns = append(p.defs[:0], definition{}), append(p.unknowns[:0], 0)
	p.lits, p.clauses = p.lits[:0], p.clauses[:0]
	p.system.Reset()
	p.sums, p.atoms, p.guards, p.counts = sets.Emptied(p.sums), sets.Emptied(p.atoms), sets.Emptied(p.guards), sets.Emptied(p.counts)
}

func (p *problem) define(d definition) mus.Lit {
	p.defs = append(p.defs, d)
	return p.bools.New()
}

func (p *problem) store(lits []mus.Lit) span {
	p.lits = append(p.lits, lits...)
	return span{int32(len(p.lits) - len(lits)), int32(len(p.lits))}
}

func (p *problem) run(s span) []mus.Lit { return p.lits[s.from:s.to] }

func (p *problem) NewLit() mus.Lit { return p.define(definition{}) }

func (p *problem) AddClause(lits ...mus.Lit) {
	if !p.bools.Known(lits...) {
		return
	}
	p.clauses = append(p.clauses, p.store(lits))
	for _, l := range lits {
		d := &p.defs[variable(l)]
		d.positive, d.negative = d.positive || l > 0, d.negative || l < 0
	}
}

func (p *problem) clauseEncoder() *cnf.Encoder {
	if p.encoder == nil {
		p.encoder = cnf.NewEncoder(p)
	}
	return p.encoder
}

func (p *problem) constant(value bool) mus.Lit {
	if p.truth == 0 {
		p.truth = p.NewLit()
		p.AddClause(p.truth)
	}
	return signed(p.truth, value)
}

func (p *problem) or(lits ...mus.Lit) mus.Lit {
	if !p.bools.Known(lits...) {
		return p.NewLit()
	}
	for _, l := range lits {
		d := &p.defs[variable(l)]
		d.positive, d.negative = true, true
	}
	return p.define(definition{atom: atom{kind: gate}, args: p.store(lits)})
}

func (p *problem) newVar(sort arith.Sort) arith.Var {
	p.unknowns = append(p.unknowns, p.system.NewVar(sort == arith.Integer))
	return arith.Var(len(p.unknowns) - 1)
}

// knows reports whether a sum is made of the problem's variables and literals.
func (p *problem) knows(sum []arith.Term) bool { return p.bools.KnownSum(sum, len(p.unknowns)-1) }

// A scaled is a sum written as factor × v + offset. With a factor of zero it is constant.
type scaled struct {
	v              simplex.Var
	factor, offset arith.Rat
}

// normalize finds the variable of a sum.
func (p *problem) normalize(sum []arith.Term) scaled {
	sum = p.withoutGuards(sum) // before the scratch is in use
	terms, offset := p.terms[:0], arith.Rat{}
	for _, t := range sum {
		if t.Var == arith.One {
			offset = offset.Add(t.Weight)
		} else {
			terms = append(terms, simplex.Term{Var: p.unknowns[t.Var], Coef: t.Weight})
		}
	}
	p.terms = terms
	return p.scale(terms, offset)
}

// scale is normalize for terms over the unknowns of the simplex, which it overwrites.
// Sums that differ by a factor or an offset share one variable, whose coefficients
// are whole, have no common divisor and start positive.
func (p *problem) scale(terms []simplex.Term, offset arith.Rat) scaled {
	s := scaled{offset: offset}
	terms = simplex.Combine(terms)
	switch len(terms) {
	case 0:
		return s
	case 1:
		return scaled{terms[0].Var, terms[0].Coef, s.offset}
	}
	for _, t := range terms {
		s.factor = s.factor.GCD(t.Coef)
	}
	if terms[0].Coef.Sign() < 0 {
		s.factor = s.factor.Neg()
	}
	for i := range terms {
		terms[i].Coef = terms[i].Coef.Quo(s.factor)
	}
	s.v = p.intern(terms)
	return s
}

func (p *problem) intern(terms []simplex.Term) simplex.Var {
	p.key = p.key[:0]
	for _, t := range terms {
		p.key = binary.AppendUvarint(p.key, uint64(t.Var))
		if n, small := t.Coef.Int64(); small {
			p.key = binary.AppendVarint(p.key, n)
		} else {
			p.key = fmt.Appendf(p.key, "\x00%s;", t.Coef) // no coefficient is zero
		}
	}
	v, known := p.sums[string(p.key)]
	if !known {
		v = p.system.NewSum(terms)
		p.sums[string(p.key)] = v
	}
	return v
}

func (p *problem) compare(sum []arith.Term, op model.Op) mus.Lit {
	if !p.knows(sum) {
		return p.NewLit()
	}
	return p.compareScaled(p.normalize(sum), op)
}

func (p *problem) compareScaled(s scaled, op model.Op) mus.Lit {
	if s.factor.IsZero() {
		return p.constant(op.Accepts(s.offset.Sign()))
	}
	value := s.offset.Neg().Quo(s.factor)
	under, at, over := op.Accepts(-s.factor.Sign()), op.Accepts(0), op.Accepts(s.factor.Sign())
	if under == over {
		return signed(p.atom(atom{equal, s.v, value}), at)
	}
	if under == at {
		return signed(p.atom(atom{atMost, s.v, value}), under)
	}
	return signed(p.atom(atom{below, s.v, value}), under)
}

// atom returns the literal of an atom. For an integer it rounds the value.
func (p *problem) atom(a atom) mus.Lit {
	switch {
	case !p.system.Whole(a.v):
	case a.kind == below:
		a.kind, a.value = atMost, a.value.Ceil().Sub(arith.Int(1))
	case a.kind == atMost:
		a.value = a.value.Floor()
	case !a.value.IsInt():
		return p.constant(false)
	}
	lit, known := p.atoms[a]
	if !known {
		lit = p.define(definition{atom: a})
		p.atoms[a] = lit
	}
	return lit
}

// evaluate works out every atom and gate from the values of the variables. The
// free variables keep what the assignment gives them.
func (p *problem) evaluate(assignment mus.Assignment, values []arith.Rat) {
	for b := 1; b < len(p.defs); b++ {
		switch d := &p.defs[b]; d.kind {
		case free:
		case gate:
			assignment[b] = slices.ContainsFunc(p.run(d.args), assignment.Holds)
		case atMost:
			assignment[b] = values[d.v].Cmp(d.value) <= 0
		case below:
			assignment[b] = values[d.v].Cmp(d.value) < 0
		case equal:
			assignment[b] = values[d.v].Cmp(d.value) == 0
		}
	}
}

// NewLit returns a new Boolean variable.
func (s *Solver) NewLit() mus.Lit { return s.problem.NewLit() }

// AddClause requires one of lits to be true.
func (s *Solver) AddClause(lits ...mus.Lit) { s.problem.AddClause(lits...) }

// Or returns a literal that is true exactly when one of lits is.
func (s *Solver) Or(lits ...mus.Lit) mus.Lit { return s.problem.or(lits...) }

// AtLeast returns a literal that is true exactly when the terms add up to bound or more.
func (s *Solver) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	p := &s.problem
	if !p.bools.KnownTerms(terms) {
		return p.NewLit()
	}
	return p.clauseEncoder().AtLeast(terms, bound)
}

// NewVar returns a new numeric variable.
func (s *Solver) NewVar(sort arith.Sort) arith.Var { return s.problem.newVar(sort) }

// Compare returns a literal that is true exactly when the sum stands in relation op to zero.
func (s *Solver) Compare(sum []arith.Term, op model.Op) mus.Lit { return s.problem.compare(sum, op) }

// signed returns l if value is true, and else its negation.
func signed(l mus.Lit, value bool) mus.Lit {
	if value {
		return l
	}
	return l.Not()
}

func variable(l mus.Lit) mus.Lit { return max(l, l.Not()) }
