package cnf

import (
	"cmp"
	"encoding/binary"
	"math/big"
	"slices"

	"github.com/coverstory/coverstory/mus"
)

// A Kind is the simplest thing that a linear constraint amounts to.
type Kind int

// The kinds of constraint.
const (
	Always Kind = iota // true whatever the literals are
	Never              // false whatever they are
	Any                // one of the literals is true
	All                // all of them are
	Count              // Bound of them are, and every weight is one
	Sum                // none of the above
)

// A Linear says that Terms add up to Bound or more. Its weights are positive
// and have no common factor, and its variables are distinct and in order.
type Linear struct {
	Kind  Kind
	Terms []mus.Term
	Bound *big.Int
}

// one is shared, so never changed.
var one = big.NewInt(1)

// Normalize returns the simplest form of "terms add up to bound or more".
// It changes and keeps neither argument.
func Normalize(terms []mus.Term, bound *big.Int) Linear {
	c := merged(terms, bound)
	switch {
	case c.Bound.Sign() <= 0:
		return Linear{Kind: Always}
	case c.Bound.Cmp(c.Total()) > 0:
		return Linear{Kind: Never}
	}
	c.divide()
	// A weight above the bound could be cut down to it, but then sums that differ only in
	// their bound could not share an adder. So the weights stay, and only decide the kind.
	least := slices.MinFunc(c.Terms, func(a, b mus.Term) int { return a.Weight.Cmp(b.Weight) }).Weight
	switch {
	case least.Cmp(c.Bound) >= 0:
		c.Kind = Any
	case least.Cmp(c.negated().Bound) >= 0:
		c.Kind = All
	case c.Total().Cmp(big.NewInt(int64(len(c.Terms)))) == 0:
		c.Kind = Count
	default:
		c.Kind = Sum
	}
	return c
}

// merged gives each variable one term, of positive weight, by w·¬x = w − w·x.
func merged(terms []mus.Term, bound *big.Int) Linear {
	terms = slices.Clone(terms)
	slices.SortFunc(terms, func(a, b mus.Term) int { return cmp.Compare(variable(a.Lit), variable(b.Lit)) })
	c := Linear{Terms: make([]mus.Term, 0, len(terms)), Bound: new(big.Int).Set(bound)}
	for len(terms) > 0 {
		v, weight := variable(terms[0].Lit), new(big.Int)
		for ; len(terms) > 0 && variable(terms[0].Lit) == v; terms = terms[1:] {
			if t := terms[0]; t.Lit == v {
				weight.Add(weight, t.Weight)
			} else {
				weight.Sub(weight, t.Weight)
				c.Bound.Sub(c.Bound, t.Weight)
			}
		}
		switch weight.Sign() {
		case 1:
			c.Terms = append(c.Terms, mus.Term{Lit: v, Weight: weight})
		case -1:
			c.Bound.Sub(c.Bound, weight)
			c.Terms = append(c.Terms, mus.Term{Lit: v.Not(), Weight: weight.Neg(weight)})
		}
	}
	return c
}

// divide takes out the weights' common factor, and rounds the bound up.
func (c Linear) divide() {
	factor := new(big.Int)
	for _, t := range c.Terms {
		factor.GCD(nil, nil, factor, t.Weight)
		if factor.Cmp(one) == 0 {
			return
		}
	}
	for _, t := range c.Terms {
		t.Weight.Quo(t.Weight, factor)
	}
	c.Bound.Sub(c.Bound, one).Quo(c.Bound, factor).Add(c.Bound, one)
}

// Total returns the sum of all the weights.
func (c Linear) Total() *big.Int {
	total := new(big.Int)
	for _, t := range c.Terms {
		total.Add(total, t.Weight)
	}
	return total
}

// negated returns the count or sum that holds exactly when c does not.
func (c Linear) negated() Linear {
	terms := make([]mus.Term, len(c.Terms))
	for i, t := range c.Terms {
		terms[i] = mus.Term{Lit: t.Lit.Not(), Weight: t.Weight}
	}
	bound := c.Total()
	return Linear{Kind: c.Kind, Terms: terms, Bound: bound.Sub(bound, c.Bound).Add(bound, one)}
}

// Lits returns the literals of c's terms.
func (c Linear) Lits() []mus.Lit {
	lits := make([]mus.Lit, len(c.Terms))
	for i, t := range c.Terms {
		lits[i] = t.Lit
	}
	return lits
}

// key is the same for two constraints exactly when their terms are.
func (c Linear) key() string {
	var key []byte
	for _, t := range c.Terms {
		weight := t.Weight.Bytes()
		key = binary.AppendVarint(key, int64(t.Lit))
		key = binary.AppendUvarint(key, uint64(len(weight)))
		key = append(key, weight...)
	}
	return string(key)
}
