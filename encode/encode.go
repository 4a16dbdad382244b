// Package encode hands circuits to a solver, as clauses and linear constraints,
// and makes a label symbolic so that one query speaks of every clearance.
//
// The package speaks in internal types and is not for outside use: it may change
// in any release.
package encode

import (
	"math/big"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// An Encoder gives each gate of a circuit a literal that equals it, as Tseitin
// does, when it is first asked for. The circuit may go on growing.
type Encoder struct {
	to   mus.Builder
	c    *circuit.Circuit
	lits []mus.Lit // by gate; 0 until encoded

	numbers arith.Builder // nil unless the circuit may hold linear gates
	vars    map[circuit.Var]arith.Var
	inputs  map[int]mus.Lit // by tag
}

// New returns an encoder of one circuit, which has no linear gates, into one problem.
func New(to mus.Builder, c *circuit.Circuit) *Encoder { return &Encoder{to: to, c: c} }

// Lit returns the literal of a bit.
func (e *Encoder) Lit(b circuit.Bit) mus.Lit {
	g := b.Gate()
	if g >= len(e.lits) {
		e.lits = append(e.lits, make([]mus.Lit, e.c.Len()-len(e.lits))...)
	}
	if e.lits[g] == 0 {
		lit := e.define(g)
		e.lits[g] = lit
	}
	if b.Negated() {
		return e.lits[g].Not()
	}
	return e.lits[g]
}

// Require makes a bit true in every solution.
func (e *Encoder) Require(b circuit.Bit) {
	switch g := b.Gate(); {
	case b == circuit.True:
	case e.c.Kind(g) != circuit.And:
		e.to.AddClause(e.Lit(b))
	case b.Negated():
		e.to.AddClause(e.negatedArgs(g)...)
	default:
		for _, arg := range e.c.Args(g) {
			e.Require(arg)
		}
	}
}

func (e *Encoder) negatedArgs(g int) []mus.Lit {
	lits := make([]mus.Lit, 0, len(e.c.Args(g))+1)
	for _, arg := range e.c.Args(g) {
		lits = append(lits, e.Lit(^arg))
	}
	return lits
}

func (e *Encoder) define(g int) mus.Lit {
	switch e.c.Kind(g) {
	case circuit.Zero:
		lit := e.to.NewLit()
		e.to.AddClause(lit.Not())
		return lit
	case circuit.Input:
		lit := e.to.NewLit()
		if e.inputs != nil {
			e.inputs[e.c.Tag(g)] = lit
		}
		return lit
	case circuit.SumAtLeastZero, circuit.SumIsZero:
		return e.linear(g)
	case circuit.And:
		negated := e.negatedArgs(g)
		if e.numbers != nil {
			return e.numbers.Or(negated...).Not()
		}
		lit := e.to.NewLit()
		for _, arg := range negated {
			e.to.AddClause(lit.Not(), arg.Not())
		}
		e.to.AddClause(append(negated, lit)...)
		return lit
	default:
		return e.threshold(g)
	}
}

// threshold scales a gate's decimals to integers, among which "above" is "at
// least one more".
func (e *Encoder) threshold(g int) mus.Lit {
	bound, weights := e.c.Threshold(g)
	scale := bound.Scale()
	for _, w := range weights {
		scale = max(scale, w.Scale())
	}
	terms := make([]mus.Term, len(weights))
	for i, arg := range e.c.Args(g) {
		terms[i] = mus.Term{Lit: e.Lit(arg), Weight: weights[i].Scaled(scale)}
	}
	least := bound.Scaled(scale)
	if e.c.Kind(g) == circuit.Above {
		least.Add(least, big.NewInt(1))
	}
	return e.to.AtLeast(terms, least)
}
