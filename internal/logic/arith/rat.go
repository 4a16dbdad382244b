package arith

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
)

// A Rat is an exact rational number in lowest terms. Arithmetic never wraps or
// rounds, and allocates only once a numerator or a denominator outgrows 64 bits.
// The zero Rat is 0. Compare with Cmp, not ==.
type Rat struct {
	num   int64    // never math.MinInt64, so that it can be negated
	extra int64    // the denominator less one; -1 if large is in use
	large *big.Rat // the number, only if it does not fit; never changed
}

// Int returns n as a Rat.
func Int(n int64) Rat {
	if n == math.MinInt64 {
		return Rat{extra: -1, large: big.NewRat(math.MinInt64, 1)}
	}
	return Rat{num: n}
}

// FromBig returns r as a Rat. The caller must not change r afterwards.
func FromBig(r *big.Rat) Rat {
	if num := r.Num(); num.IsInt64() && num.Int64() != math.MinInt64 {
		if r.IsInt() {
			return Rat{num: num.Int64()}
		}
		if r.Denom().IsInt64() {
			return Rat{num: num.Int64(), extra: r.Denom().Int64() - 1}
		}
	}
	return Rat{extra: -1, large: r}
}

// FromBigInt returns n as a Rat.
func FromBigInt(n *big.Int) Rat {
	if n.IsInt64() {
		return Int(n.Int64())
	}
	return Rat{extra: -1, large: new(big.Rat).SetInt(n)}
}

// FromNumber returns a decimal as a Rat.
func FromNumber(n model.Number) Rat {
	scale := n.Scale()
	mantissa, ok := n.ScaledInt64(scale)
	switch {
	case ok && scale == 0:
		return Int(mantissa)
	case ok && scale <= 18:
		power, _ := model.Int(1).ScaledInt64(scale)
		return Int(mantissa).Quo(Int(power))
	}
	return FromBig(new(big.Rat).SetFrac(n.Scaled(scale), model.Int(1).Scaled(scale)))
}

// Big returns r in a form that the caller must not change.
func (r Rat) Big() *big.Rat {
	if r.large != nil {
		return r.large
	}
	return big.NewRat(r.num, r.extra+1)
}

// Int64 returns r, if it is a whole number that fits and can be negated.
func (r Rat) Int64() (int64, bool) { return r.num, r.extra == 0 }

// Float64 returns a number near r. It may guide a search, and never decides one.
func (r Rat) Float64() float64 {
	if r.large != nil {
		f, _ := r.large.Float64()
		return f
	}
	return float64(r.num) / float64(r.extra+1)
}

// Number returns r as a decimal, if it has a finite one.
func (r Rat) Number() (model.Number, bool) {
	if r.extra == 0 {
		return model.Int(r.num), true
	}
	places, exact := r.Big().FloatPrec()
	if !exact {
		return model.Number{}, false
	}
	return r.RoundDown(places), true
}

// RoundDown returns the greatest decimal with so many places that is at most r.
func (r Rat) RoundDown(places int) model.Number {
	scaled := new(big.Int).Mul(r.Big().Num(), model.Int(1).Scaled(places))
	return model.Decimal(scaled.Div(scaled, r.Big().Denom()), places)
}

// RoundUp returns the least decimal with so many places that is at least r.
func (r Rat) RoundUp(places int) model.Number { return r.Neg().RoundDown(places).Neg() }

// String writes r as 7, -7 or 7/2.
func (r Rat) String() string {
	if r.extra == 0 {
		return strconv.FormatInt(r.num, 10)
	}
	return r.Big().RatString()
}

// Sign returns -1, 0 or 1.
func (r Rat) Sign() int {
	if r.large != nil {
		return r.large.Sign()
	}
	return cmp.Compare(r.num, 0)
}

// IsZero reports whether r is 0.
func (r Rat) IsZero() bool { return r.num|r.extra == 0 }

// IsInt reports whether r is a whole number.
func (r Rat) IsInt() bool { return r.extra == 0 || r.large != nil && r.large.IsInt() }

// Words returns how many machine words r takes: a measure of the cost of working with it.
func (r Rat) Words() int {
	if r.large == nil {
		return 1
	}
	return len(r.large.Num().Bits()) + len(r.large.Denom().Bits())
}

// Denom returns the denominator of r, which is positive.
func (r Rat) Denom() Rat {
	if r.large != nil {
		return FromBigInt(r.large.Denom())
	}
	return Rat{num: r.extra + 1}
}

// Neg returns -r.
func (r Rat) Neg() Rat {
	if r.large != nil {
		return Rat{extra: -1, large: new(big.Rat).Neg(r.large)}
	}
	return Rat{num: -r.num, extra: r.extra}
}

// Abs returns r without its sign.
func (r Rat) Abs() Rat {
	if r.Sign() < 0 {
		return r.Neg()
	}
	return r
}

// Add returns r + s.
func (r Rat) Add(s Rat) Rat {
	if r.extra|s.extra == 0 {
		if sum, ok := add(r.num, s.num); ok {
			return Rat{num: sum}
		}
	}
	return r.addFractions(s)
}

func (r Rat) addFractions(s Rat) Rat {
	if r.extra|s.extra >= 0 {
		// Knuth, The Art of Computer Programming, section 4.5.1.
		common := gcd(r.extra+1, s.extra+1)
		rRest, sRest := (r.extra+1)/common, (s.extra+1)/common
		a, okA := multiply(r.num, sRest)
		b, okB := multiply(s.num, rRest)
		if sum, ok := add(a, b); ok && okA && okB {
			shared := gcd(sum, common)
			if den, ok := multiply(rRest, (s.extra+1)/shared); ok {
				return Rat{num: sum / shared, extra: den - 1}
			}
		}
	}
	return FromBig(new(big.Rat).Add(r.Big(), s.Big()))
}

// Sub returns r - s.
func (r Rat) Sub(s Rat) Rat { return r.Add(s.Neg()) }

// Mul returns r × s.
func (r Rat) Mul(s Rat) Rat {
	if r.extra|s.extra == 0 {
		if product, ok := multiply(r.num, s.num); ok {
			return Rat{num: product}
		}
	}
	return r.mulFractions(s)
}

func (r Rat) mulFractions(s Rat) Rat {
	if r.extra|s.extra >= 0 {
		g, h := gcd(r.num, s.extra+1), gcd(s.num, r.extra+1)
		num, okNum := multiply(r.num/g, s.num/h)
		den, okDen := multiply((r.extra+1)/h, (s.extra+1)/g)
		if okNum && okDen {
			return Rat{num: num, extra: den - 1}
		}
	}
	return FromBig(new(big.Rat).Mul(r.Big(), s.Big()))
}

// AddProduct returns r + a × b. Where all three are short it reduces only once, which
// makes it much faster than Add and Mul.
func (r Rat) AddProduct(a, b Rat) Rat {
	const short = 1 << 19 // so that a sum of two products of three fits
	if uint64((r.num+short)|(a.num+short)|(b.num+short)|r.extra|a.extra|b.extra) >= 2*short {
		return r.Add(a.Mul(b))
	}
	if r.extra|a.extra|b.extra == 0 {
		return Rat{num: r.num + a.num*b.num}
	}
	num, den := a.num*b.num, (a.extra+1)*(b.extra+1)
	if den == r.extra+1 {
		num += r.num
	} else {
		num, den = num*(r.extra+1)+r.num*den, den*(r.extra+1)
	}
	if common := gcd(num, den); common > 1 {
		num, den = num/common, den/common
	}
	return Rat{num: num, extra: den - 1}
}

// Quo returns r / s, for an s that is not zero.
func (r Rat) Quo(s Rat) Rat {
	switch {
	case s.large != nil || s.num == 0:
		return FromBig(new(big.Rat).Quo(r.Big(), s.Big()))
	case s.num < 0:
		return r.Mul(Rat{num: -s.extra - 1, extra: -s.num - 1})
	}
	return r.Mul(Rat{num: s.extra + 1, extra: s.num - 1})
}

// Cmp returns the sign of r - s.
func (r Rat) Cmp(s Rat) int {
	if r.extra == s.extra && r.extra >= 0 {
		return cmp.Compare(r.num, s.num)
	}
	return r.cmpFractions(s)
}

func (r Rat) cmpFractions(s Rat) int {
	if r.extra|s.extra >= 0 {
		a, okA := multiply(r.num, s.extra+1)
		b, okB := multiply(s.num, r.extra+1)
		if okA && okB {
			return cmp.Compare(a, b)
		}
	}
	return r.Big().Cmp(s.Big())
}

// Floor returns the greatest whole number that is at most r.
func (r Rat) Floor() Rat {
	switch {
	case r.extra == 0:
		return r
	case r.large != nil:
		return FromBigInt(new(big.Int).Div(r.large.Num(), r.large.Denom()))
	case r.num < 0:
		return Rat{num: r.num/(r.extra+1) - 1}
	}
	return Rat{num: r.num / (r.extra + 1)}
}

// Ceil returns the least whole number that is at least r.
func (r Rat) Ceil() Rat { return r.Neg().Floor().Neg() }

// GCD returns the greatest number of which both r and s are whole multiples, or
// zero if both are zero.
func (r Rat) GCD(s Rat) Rat {
	if r.extra|s.extra >= 0 {
		if den, ok := multiply((r.extra+1)/gcd(r.extra+1, s.extra+1), s.extra+1); ok {
			return Rat{num: gcd(r.num, s.num), extra: den - 1}
		}
	}
	a, b := r.Big(), s.Big()
	num := new(big.Int).GCD(nil, nil, a.Num(), b.Num())
	den := new(big.Int).GCD(nil, nil, a.Denom(), b.Denom())
	den.Mul(den.Quo(a.Denom(), den), b.Denom())
	return FromBig(new(big.Rat).SetFrac(num, den))
}

const smallGCDs = 128

// gcdTable spares the loop for the small fractions of which tableaus are full.
var gcdTable = func() (table [smallGCDs][smallGCDs]uint8) {
	for x := range smallGCDs {
		table[x][0], table[0][x] = uint8(x), uint8(x)
		for y := 1; y <= x; y++ {
			table[x][y] = table[x-y][y]
			table[y][x] = table[x][y]
		}
	}
	return table
}()

// gcd is Stein's binary algorithm, for two numbers that can be negated.
func gcd(a, b int64) int64 {
	x, y := uint64(max(a, -a)), uint64(max(b, -b))
	switch {
	case x == 1 || y == 1:
		return 1
	case x|y < smallGCDs:
		return int64(gcdTable[x][y])
	case x == 0 || y == 0:
		return int64(x | y)
	}
	twos := bits.TrailingZeros64(x | y)
	for x >>= bits.TrailingZeros64(x); y != 0; {
		y >>= bits.TrailingZeros64(y)
		x, y = min(x, y), max(x, y)-min(x, y)
	}
	return int64(x << twos)
}

func add(a, b int64) (int64, bool) {
	sum := a + b
	return sum, (sum > a) == (b > 0) && sum != math.MinInt64
}

func multiply(a, b int64) (int64, bool) {
	high, low := bits.Mul64(uint64(max(a, -a)), uint64(max(b, -b)))
	return a * b, high == 0 && low <= math.MaxInt64
}
