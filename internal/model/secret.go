package model

import (
	"math/big"
	"slices"
)

// A Secret says what the owner wants kept: each answer of a query in the truth.
// It never changes once made.
type Secret struct {
	Name   string
	Text   string // the query as written
	Tokens string // the same, with spacing and notation made uniform
	Ask    *Query
	Atom   *Expr // the first atom of Ask

	// Level is the lowest clearance that may know an answer. With NoLabel, an answer
	// is kept from each clearance that does not see the true facts behind it.
	Level Label

	// Value, if not nil, is the number or date in column Column of Atom that a
	// reader must not know to within the margin.
	Value  *Var
	Column int
	Within Margin
	// EachSide asks that the highest and the lowest possible value of a blank both
	// lie outside the margin.
	EachSide bool

	Origin Origin
}

// Same reports whether two secrets are declared alike.
func (s *Secret) Same(other *Secret) bool {
	return s.Name == other.Name && s.Tokens == other.Tokens && s.Level == other.Level && s.EachSide == other.EachSide &&
		(s.Value == nil) == (other.Value == nil) && s.Column == other.Column && s.Within.String() == other.Within.String()
}

// A Margin is a distance from a true value: an amount, which is days for a date,
// or a percentage of that value. The zero Margin is the amount 0.
type Margin struct {
	Amount  Number // not negative
	Percent bool
}

// Around returns the margin as an amount, for a true value.
func (m Margin) Around(truth Number) Number {
	if !m.Percent {
		return m.Amount
	}
	if truth.Sign() < 0 {
		truth = truth.Neg()
	}
	return truth.Mul(m.Amount).Mul(Decimal(big.NewInt(1), 2))
}

// String writes the margin as a spec does.
func (m Margin) String() string {
	if m.Percent {
		return m.Amount.String() + "%"
	}
	return m.Amount.String()
}

// A Withholding says that readers are told of the hidden rows of a relation, with
// some columns left blank. The other columns are a row's name.
type Withholding struct {
	Columns []int   // the places of the blank columns, in ascending order
	From    []Label // the lowest clearances that are told; nearly always one
	Origin  Origin
}

// Tells reports whether a reader at a label is told of hidden rows. A nil
// Withholding tells nobody.
func (w *Withholding) Tells(lattice *Lattice, at Label) bool {
	return w != nil && slices.ContainsFunc(w.From, func(from Label) bool { return lattice.Leq(from, at) })
}
