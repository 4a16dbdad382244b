// Package cnf turns linear constraints over literals into clauses, and writes
// clauses in the DIMACS format.
//
// Every helper variable is defined in both directions, so the literal of a
// constraint may be used with either sign, and defining it rules nothing out.
package cnf

import (
	"math/big"

	"github.com/coverstory/coverstory/mus"
)

// A Sink takes the variables and clauses that an [Encoder] makes.
type Sink interface {
	NewLit() mus.Lit
	AddClause(lits ...mus.Lit)
}

// An Encoder gives a [Sink] the AtLeast of [mus.Builder]. Constraints that
// differ only in their bound share their adder or their sorting networks.
type Encoder struct {
	sink      Sink
	truth     mus.Lit              // always true; zero until needed
	sorted    map[string][]mus.Lit // the first outputs of each sorting network
	sums      map[string][]mus.Lit // the bits of each adder
	watchdogs int64                // their size so far
}

// NewEncoder returns an encoder that adds to sink.
func NewEncoder(sink Sink) *Encoder {
	return &Encoder{sink: sink, sorted: map[string][]mus.Lit{}, sums: map[string][]mus.Lit{}}
}

// AtLeast returns a literal that is true exactly when the terms add up to
// bound or more.
func (e *Encoder) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	c := Normalize(terms, bound)
	switch c.Kind {
	case Always:
		return e.trueLit()
	case Never:
		return e.trueLit().Not()
	case Any:
		return e.or(c.Lits()...)
	case All:
		return e.and(c.Lits()...)
	case Count:
		return e.count(c)
	default:
		return e.sum(c)
	}
}

func (e *Encoder) trueLit() mus.Lit {
	if e.truth == 0 {
		e.truth = e.sink.NewLit()
		e.sink.AddClause(e.truth)
	}
	return e.truth
}

func (e *Encoder) or(lits ...mus.Lit) mus.Lit {
	if len(lits) == 1 {
		return lits[0]
	}
	out := e.sink.NewLit()
	for _, l := range lits {
		e.sink.AddClause(l.Not(), out)
	}
	e.sink.AddClause(append([]mus.Lit{out.Not()}, lits...)...)
	return out
}

func (e *Encoder) and(lits ...mus.Lit) mus.Lit {
	negated := make([]mus.Lit, len(lits))
	for i, l := range lits {
		negated[i] = l.Not()
	}
	return e.or(negated...).Not()
}
