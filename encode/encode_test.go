package encode_test

import (
	"math/big"
	"slices"
	"testing"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/mus"
)

// solutions returns, as bit masks, the assignments of some inputs under which the
// clauses that require a goal can be met.
func solutions(t *testing.T, c *circuit.Circuit, goal circuit.Bit, inputs []circuit.Bit) (sets []int) {
	t.Helper()
	solver := giniback.New()
	defer solver.Close()
	e := encode.New(solver, c)
	e.Require(goal)
	for set := range 1 << len(inputs) {
		var assume []mus.Lit
		for i, input := range inputs {
			assume = append(assume, e.Lit(input^circuit.Const(set>>i&1 == 0)))
		}
		answer, err := solver.Solve(t.Context(), assume)
		if err != nil {
			t.Fatal(err)
		}
		if answer.Status == mus.Sat {
			sets = append(sets, set)
		}
	}
	return sets
}

func setsWhere(inputs int, holds func(set int) bool) (sets []int) {
	for set := range 1 << inputs {
		if holds(set) {
			sets = append(sets, set)
		}
	}
	return sets
}

func TestGates(t *testing.T) {
	c := circuit.New()
	x, y, z := c.Input(0), c.Input(1), c.Input(2)
	for goal, want := range map[circuit.Bit][]int{
		circuit.True:                    {0, 1, 2, 3, 4, 5, 6, 7},
		circuit.False:                   nil,
		c.And(x, ^y):                    {1, 5},
		c.Or(c.And(x, y), ^c.Or(y, ^z)): {3, 4, 5, 7},
		c.And(z, c.Opaque(^x)):          {4, 6},
	} {
		if got := solutions(t, c, goal, []circuit.Bit{x, y, z}); !slices.Equal(got, want) {
			t.Errorf("gate %d: got %v, want %v", goal.Gate(), got, want)
		}
	}
}

// The weights have more decimal places than some bounds, and fewer than others.
func TestSumsOfDecimalsAreExact(t *testing.T) {
	hundredths := []int64{25, 75, -50, 100}
	for _, op := range []model.Op{model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe} {
		for thousandths, bound := range map[int64]model.Number{1000: model.Int(1), 755: model.Decimal(big.NewInt(755), 3)} {
			for used := 2; used <= len(hundredths); used++ {
				c, terms := circuit.New(), []circuit.Term{{Bit: circuit.True, Weight: bound.Neg()}}
				var inputs []circuit.Bit
				for i, w := range hundredths[:used] {
					inputs = append(inputs, c.Input(i))
					terms = append(terms, circuit.Term{Bit: inputs[i], Weight: model.Decimal(big.NewInt(w), 2)})
				}
				want := setsWhere(used, func(set int) bool {
					excess := -thousandths
					for i, w := range hundredths {
						excess += 10 * w * int64(set>>i&1)
					}
					return op.Accepts(int(excess))
				})
				if got := solutions(t, c, c.Compare(terms, op), inputs); !slices.Equal(got, want) {
					t.Errorf("operator %d, bound %s, %d terms: got %v, want %v", op, bound, used, got, want)
				}
			}
		}
	}
}

func TestAnUnknownLabelRangesOverTheLatticeAndNoMore(t *testing.T) {
	lattice := spectest.Load(t, "levels: {U: [], A: [U], B: [U], S: [A, B]}\ncompartments: [K]\nrelations: {P: [x]}").Lattice
	labels, _ := lattice.Closure(lattice.Generators(), 8)
	c := circuit.New()
	unknown := encode.NewLabel(lattice, c)
	var sees []circuit.Bit
	var want []int
	for _, at := range labels {
		set := 0
		for i, a := range labels {
			if lattice.Leq(a, at) {
				set |= 1 << i
			}
		}
		sees, want = append(sees, unknown.Sees(at)), append(want, set)
	}
	slices.Sort(want)
	if got := solutions(t, c, unknown.Valid(), sees); len(got) != 8 || !slices.Equal(got, want) {
		t.Errorf("got %b, want %b", got, want)
	}
}
