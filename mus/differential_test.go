package mus_test

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/mus"
)

// searchProblem is too large for brute force, and makes a solver search and learn.
func searchProblem(b mus.Builder, seed uint64) (selectors []mus.Lit) {
	random, inputs := rand.New(rand.NewPCG(seed, 0)), newLits(b, 30)
	draw := func() mus.Lit { return inputs[random.IntN(len(inputs))] * mus.Lit(1-2*random.IntN(2)) }
	for range 90 + random.IntN(30) {
		b.AddClause(draw(), draw(), draw())
	}
	for range 8 {
		heaviest := []int64{1, 1, 1, 9, 9, 200, 200, 1 << 26}[random.IntN(8)]
		terms, total := make([]mus.Term, 3+random.IntN(22)), int64(0)
		for i := range terms {
			weight := 1 + random.Int64N(heaviest)
			terms[i], total = mus.Term{Lit: draw(), Weight: big.NewInt(weight)}, total+weight
		}
		reached := b.AtLeast(terms, big.NewInt(total/3+random.Int64N(1+total/3)))
		selector := b.NewLit()
		b.AddClause(selector.Not(), reached*mus.Lit(1-2*random.IntN(2)))
		selectors = append(selectors, selector)
	}
	return append(selectors, inputs[:4]...)
}

// answers lists conflicts and a correction by place, since each solver numbers its variables differently.
func answers(t *rapid.T, s mus.Solver, seed uint64) (places [][]int) {
	defer s.Close()
	selectors := searchProblem(s, seed)
	sets, _, err := mus.Enumerate(t.Context(), s, giniback.New(), selectors, 4)
	must(t, err)
	if len(sets) == 0 || len(sets[0]) > 0 {
		drop, err := mus.SmallestCorrection(t.Context(), s, [][]mus.Lit{selectors})
		must(t, err)
		sets = append(sets, drop)
	}
	places = make([][]int, len(sets))
	for i, set := range sets {
		for _, l := range set {
			places[i] = append(places[i], slices.Index(selectors, l))
		}
	}
	return places
}

func TestGiniAgreesWithZ3(t *testing.T) {
	openZ3 := startZ3(t)
	rapid.Check(t, func(t *rapid.T) {
		seed := rapid.Uint64().Draw(t, "seed")
		if gini, z3 := answers(t, giniback.New(), seed), answers(t, openZ3(), seed); !slices.EqualFunc(gini, z3, slices.Equal) {
			t.Fatalf("gini: %v, z3: %v", gini, z3)
		}
	})
}
