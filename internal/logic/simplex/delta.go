package simplex

import "github.com/coverstory/coverstory/internal/logic/arith"

// A delta is the number real + eps×δ, where δ is positive and as small as need
// be. It turns the strict bound x < c into x ≤ c - δ.
type delta struct{ real, eps arith.Rat }

var one = arith.Int(1)

func (d delta) add(e delta) delta { return d.addProduct(e, one) }

func (d delta) sub(e delta) delta { return d.addProduct(e, arith.Int(-1)) }

func (d delta) times(r arith.Rat) delta { return delta{}.addProduct(d, r) }

// addProduct returns d + e×r.
func (d delta) addProduct(e delta, r arith.Rat) delta {
	d.real = d.real.AddProduct(e.real, r)
	if !e.eps.IsZero() {
		d.eps = d.eps.AddProduct(e.eps, r)
	}
	return d
}

func (d delta) cmp(e delta) int {
	if sign := d.real.Cmp(e.real); sign != 0 {
		return sign
	}
	return d.eps.Cmp(e.eps)
}

func (d delta) isZero() bool { return d.real.IsZero() && d.eps.IsZero() }

func (d delta) isInt() bool { return d.real.IsInt() && d.eps.IsZero() }

// round returns the nearest whole number on one side of d, or d if it is whole.
func (d delta) round(side Side) delta {
	switch {
	case d.real.IsInt() && d.eps.Sign() == side.sign():
		return delta{real: d.real.Add(side.unit())}
	case side == Upper:
		return delta{real: d.real.Ceil()}
	}
	return delta{real: d.real.Floor()}
}

// A Side is a direction on the number line, and the bound that lies that way.
type Side uint8

// The sides.
const (
	Lower Side = iota
	Upper
)

// Opposite returns the other side.
func (s Side) Opposite() Side { return s ^ 1 }

func (s Side) sign() int { return 2*int(s) - 1 }

func (s Side) unit() arith.Rat { return arith.Int(int64(s.sign())) }

// times returns the way that a×x moves when x moves towards s.
func (s Side) times(a arith.Rat) Side {
	if a.Sign() < 0 {
		return s.Opposite()
	}
	return s
}

// beyond reports whether a lies strictly on side s of b.
func (s Side) beyond(a, b delta) bool { return a.cmp(b) == s.sign() }
