package arith_test

import (
	"math"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
)

func drawRat(t *rapid.T) *big.Rat {
	part := rapid.OneOf(rapid.Int64Range(-12, 12), rapid.Int64Range(-1<<20, 1<<20), rapid.Int64(), rapid.SampledFrom([]int64{1, math.MinInt64, math.MaxInt64, 1 << 32}))
	r := big.NewRat(part.Draw(t, "numerator"), 1)
	if den := part.Draw(t, "denominator"); den != 0 {
		r.Quo(r, big.NewRat(den, 1))
	}
	return r
}

func TestRatAgreesWithBigRat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		for range 50 {
			a, b := drawRat(t), drawRat(t)
			x, y := arith.FromBig(a), arith.FromBig(b)
			same := func(op string, got arith.Rat, want *big.Rat) {
				if got.String() != want.RatString() || got.IsInt() != want.IsInt() || got.IsZero() != (want.Sign() == 0) {
					t.Fatalf("%s %s %s: got %s, want %s", a, op, b, got, want)
				}
			}
			same("+", x.Add(y), new(big.Rat).Add(a, b))
			same("-", x.Sub(y), new(big.Rat).Sub(a, b))
			same("*", x.Mul(y), new(big.Rat).Mul(a, b))
			same("+ x²", y.AddProduct(x, x), new(big.Rat).Add(b, new(big.Rat).Mul(a, a)))
			same("cmp", arith.Int(int64(x.Cmp(y))), big.NewRat(int64(a.Cmp(b)), 1))
			same("floor", x.Floor(), new(big.Rat).SetInt(new(big.Int).Div(a.Num(), a.Denom())))
			if b.Sign() != 0 {
				same("/", x.Quo(y), new(big.Rat).Quo(a, b))
				gcd := x.GCD(y)
				same("gcd", x.Quo(gcd).Floor().GCD(y.Quo(gcd).Floor()), big.NewRat(1, 1))
				same("multiple", x.Quo(gcd).Floor().Mul(gcd), a)
			}
		}
	})
}

func TestASumThatReachesTheLeastInt64CanBeNegated(t *testing.T) {
	if got := arith.Int(-math.MaxInt64).Add(arith.Int(-1)).Neg().String(); got != "9223372036854775808" {
		t.Errorf("got %s", got)
	}
}

func TestAddProductDoesNotOverflowAtAnySize(t *testing.T) {
	for shift := 2; shift < 63; shift++ {
		n := int64(1)<<shift - 1
		r, a, b := big.NewRat(n, 2*(n-1)+1), big.NewRat(n-1, 2*n-3), big.NewRat(n-2, 2*n+1)
		want := new(big.Rat).Add(r, new(big.Rat).Mul(a, b))
		if got := arith.FromBig(r).AddProduct(arith.FromBig(a), arith.FromBig(b)); got.String() != want.RatString() {
			t.Errorf("%s + %s × %s: got %s, want %s", r, a, b, got, want)
		}
	}
}

func TestRatsAsDecimals(t *testing.T) {
	third := arith.Int(-1).Quo(arith.Int(3))
	if _, finite := third.Number(); finite || third.RoundDown(2).String() != "-0.34" || third.RoundUp(2).String() != "-0.33" {
		t.Errorf("-1/3 lies from %s to %s", third.RoundDown(2), third.RoundUp(2))
	}
	for _, scale := range []int{0, 3, 18, 19, 40} {
		want := model.Decimal(big.NewInt(-125), scale)
		if got, finite := arith.FromNumber(want).Number(); !finite || got.Cmp(want) != 0 {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
