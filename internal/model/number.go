package model

import (
	"cmp"
	"math"
	"math/big"
	"math/bits"
	"strconv"
	"strings"
)

// A Number is an exact decimal: a mantissa divided by a power of ten. Arithmetic
// never wraps or rounds, and allocates only once a mantissa outgrows 64 bits.
// The zero Number is 0.
type Number struct {
	small int64
	large *big.Int // the mantissa when not nil; never changed
	scale int      // not negative
}

// Int returns n as a Number.
func Int(n int64) Number { return Number{small: n} }

// Decimal returns mantissa / 10^scale, for a scale of 0 or more.
func Decimal(mantissa *big.Int, scale int) Number {
	if mantissa.IsInt64() {
		return Number{small: mantissa.Int64(), scale: scale}
	}
	return Number{large: mantissa, scale: scale}
}

// Scale returns a count of decimal places that is enough to write n.
func (n Number) Scale() int { return n.scale }

// Digits returns roughly how long n is when written in full.
func (n Number) Digits() int {
	if n.large == nil {
		return max(19, n.scale)
	}
	return max(n.large.BitLen()*3/10, n.scale)
}

// Scaled returns n × 10^scale, for a scale of at least n.Scale().
func (n Number) Scaled(scale int) *big.Int {
	mantissa := big.NewInt(n.small)
	if n.large != nil {
		mantissa.Set(n.large)
	}
	if scale == n.scale {
		return mantissa
	}
	return mantissa.Mul(mantissa, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale-n.scale)), nil))
}

// ScaledInt64 is Scaled, where the result fits.
func (n Number) ScaledInt64(scale int) (int64, bool) {
	mantissa, ok := n.small, n.large == nil
	for s := n.scale; ok && s < scale; s++ {
		mantissa, ok = multiply(mantissa, 10)
	}
	return mantissa, ok
}

func multiply(a, b int64) (int64, bool) {
	high, low := bits.Mul64(uint64(max(a, -a)), uint64(max(b, -b)))
	return a * b, high == 0 && low <= math.MaxInt64
}

// Add returns n + m.
func (n Number) Add(m Number) Number {
	if sum := n.small + m.small; n.scale == m.scale && n.large == nil && m.large == nil && (sum > n.small) == (m.small > 0) {
		return Number{small: sum, scale: n.scale}
	}
	return n.addAligned(m)
}

func (n Number) addAligned(m Number) Number {
	scale := max(n.scale, m.scale)
	a, okA := n.ScaledInt64(scale)
	b, okB := m.ScaledInt64(scale)
	if sum := a + b; okA && okB && (sum > a) == (b > 0) {
		return Number{small: sum, scale: scale}
	}
	sum := n.Scaled(scale)
	return Decimal(sum.Add(sum, m.Scaled(scale)), scale)
}

// Neg returns -n.
func (n Number) Neg() Number {
	if n.large == nil && n.small != math.MinInt64 {
		return Number{small: -n.small, scale: n.scale}
	}
	return n.Mul(Int(-1))
}

// Sub returns n - m.
func (n Number) Sub(m Number) Number { return n.Add(m.Neg()) }

// Mul returns n × m.
func (n Number) Mul(m Number) Number {
	if product, ok := multiply(n.small, m.small); ok && n.large == nil && m.large == nil {
		return Number{small: product, scale: n.scale + m.scale}
	}
	product := n.Scaled(n.scale)
	return Decimal(product.Mul(product, m.Scaled(m.scale)), n.scale+m.scale)
}

// Sign returns -1, 0 or 1.
func (n Number) Sign() int {
	if n.large != nil {
		return n.large.Sign()
	}
	return cmp.Compare(n.small, 0)
}

// Cmp returns the sign of n - m.
func (n Number) Cmp(m Number) int {
	if n.scale == m.scale && n.large == nil && m.large == nil {
		return cmp.Compare(n.small, m.small)
	}
	return n.Sub(m).Sign()
}

// IsInt reports whether n is a whole number.
func (n Number) IsInt() bool { return n.trimmed().scale == 0 }

// trimmed returns n with no zero at the end of its fraction.
func (n Number) trimmed() Number {
	for n.large != nil && n.scale > 0 {
		tenth, digit := new(big.Int).QuoRem(n.large, big.NewInt(10), new(big.Int))
		if digit.Sign() != 0 {
			return n
		}
		n = Decimal(tenth, n.scale-1)
	}
	for n.scale > 0 && n.small%10 == 0 {
		n.small /= 10
		n.scale--
	}
	return n
}

// String writes n in full, with no exponent and no needless zero.
func (n Number) String() string {
	n = n.trimmed()
	text := strconv.FormatInt(n.small, 10)
	if n.large != nil {
		text = n.large.String()
	}
	if n.scale == 0 {
		return text
	}
	digits := strings.TrimPrefix(text, "-")
	sign := text[:len(text)-len(digits)]
	digits = strings.Repeat("0", max(0, n.scale+1-len(digits))) + digits
	point := len(digits) - n.scale
	return sign + digits[:point] + "." + digits[point:]
}

// quotientPlaces is where a quotient with no finite decimal is rounded.
const quotientPlaces = 12

// Quotient returns n / m, for an m that is not 0. It is exact if it has a finite decimal.
func (n Number) Quotient(m Number) Number {
	scale := max(n.scale, m.scale)
	quotient := new(big.Rat).SetFrac(n.Scaled(scale), m.Scaled(scale))
	places, exact := quotient.FloatPrec()
	if !exact {
		places = max(places, quotientPlaces)
	}
	rounded, _ := ParseNumber(quotient.FloatString(places), math.MaxInt) // it is a plain decimal
	return rounded
}
