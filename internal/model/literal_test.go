package model_test

import (
	"errors"
	"math/big"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
)

func TestArithmeticIsExact(t *testing.T) {
	decimal := rapid.OneOf(
		rapid.StringMatching(`-?[0-9]{1,24}(\.[0-9]{1,34})?(e-?[0-9])?`),
		rapid.SampledFrom([]string{"9223372036854775807", "-9223372036854775808", "36028797018963967", "36028797018963968", "-1", "0", "1"}),
	)
	rapid.Check(t, func(t *rapid.T) {
		d := model.NewDictionary()
		read := func(text string) (model.Number, *big.Rat) {
			n, err := model.ParseNumber(text, 1000)
			r, ok := new(big.Rat).SetString(text)
			if err != nil || !ok {
				t.Fatalf("%s: %v", text, err)
			}
			return d.Number(d.NumberValue(n)), r
		}
		a, ra := read(decimal.Draw(t, "a"))
		b, rb := read(decimal.Draw(t, "b"))
		for got, want := range map[model.Number]*big.Rat{a.Add(b): new(big.Rat).Add(ra, rb), a.Sub(b): new(big.Rat).Sub(ra, rb), a.Mul(b): new(big.Rat).Mul(ra, rb)} {
			if _, r := read(got.String()); r.Cmp(want) != 0 || got.IsInt() != want.IsInt() {
				t.Fatalf("%s and %s: got %s, want %s", a, b, got, want)
			}
		}
		if a.Cmp(b) != ra.Cmp(rb) || (d.NumberValue(a) == d.NumberValue(b)) != (ra.Cmp(rb) == 0) || d.NumberValue(a.Add(b).Sub(b)) != d.NumberValue(a) {
			t.Fatalf("%s and %s compare wrongly", a, b)
		}
	})
}

func TestValuesAreReadByTheirType(t *testing.T) {
	for _, c := range []struct {
		base       model.Base
		text, want string
		err        error
	}{
		{model.BaseInt, "010", "10", nil},
		{model.BaseInt, "1e3", "1000", nil},
		{model.BaseInt, "1.5", "", model.ErrNotInt},
		{model.BaseInt, "1e99999999999", "", model.ErrTooManyDigits},
		{model.BaseDecimal, "-.50", "-0.5", nil},
		{model.BaseDecimal, "1e", "", model.ErrNotNumber},
		{model.BaseDecimal, "1_000", "", model.ErrNotNumber},
		{model.BaseBool, "yes", "", model.ErrNotBool},
		{model.BaseDate, "1969-12-31", "1969-12-31", nil},
		{model.BaseDate, "2026-02-30", "", model.ErrNotDate},
		{model.BaseTimestamp, "2026-01-01 00:30:00+01:00", `"2025-12-31T23:30:00Z"`, nil},
		{model.BaseTimestamp, "0001-01-01T00:00:00.250000000", `"0001-01-01T00:00:00.25Z"`, nil},
		{model.BaseTimestamp, "2026-01-01T00:00:00.0000000001", "", model.ErrTooPrecise},
		{model.BaseString, "e\u0301", `"e\u0301"`, nil},
		{model.BaseString, "null", `"null"`, nil},
		{model.BaseString, "Côte-d.@_9", "Côte-d.@_9", nil},
		{model.BaseString, "a\x1b\u202e\n\"", `"a\u001b\u202e\n\""`, nil},
	} {
		d := model.NewDictionary()
		if v, err := d.Parse(c.text, model.Type{Base: c.base}, 100); !errors.Is(err, c.err) || err == nil && d.Show(v) != c.want {
			t.Errorf("%q: got %s, %v; want %s, %v", c.text, d.Show(v), err, c.want, c.err)
		}
	}
}
