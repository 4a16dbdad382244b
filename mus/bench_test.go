package mus_test

import (
	"math/big"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/mus"
)

// A shape is a problem whose smallest correction has a known size.
type shape struct {
	name     string
	smallest int
	build    func(mus.Builder) (selectors []mus.Lit)
}

func (sh shape) correct(tb testing.TB, s mus.Solver) {
	drop, err := mus.SmallestCorrection(tb.Context(), s, [][]mus.Lit{sh.build(s)})
	if err != nil || len(drop) != sh.smallest {
		tb.Fatalf("dropped %d, %v; want %d", len(drop), err, sh.smallest)
	}
}

func cliques(b mus.Builder, count, size int) []mus.Lit {
	lits := newLits(b, count*size)
	for clique := range slices.Chunk(lits, size) {
		excludePairs(b, clique)
	}
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(lits), func(i, j int) { lits[i], lits[j] = lits[j], lits[i] })
	return lits
}

func independentPairs(b mus.Builder, n int) []mus.Lit { return cliques(b, n, 2) }

func atMost(b mus.Builder, bound int64, n int) []mus.Lit {
	lits := newLits(b, n)
	b.AddClause(atLeast(b, lits, bound+1).Not())
	return lits
}

func randomConflicts(b mus.Builder, n, conflicts int) []mus.Lit {
	lits, random := newLits(b, n), rand.New(rand.NewPCG(1, 2))
	for range conflicts {
		i := random.IntN(n)
		b.AddClause(lits[i].Not(), lits[(i+1+random.IntN(n-1))%n].Not())
	}
	return lits
}

func benchmarkBoth(b *testing.B, name string, run func(*testing.B, mus.Solver)) {
	for _, backend := range backends {
		b.Run(name+"/"+backend.name, func(b *testing.B) {
			open := backend.start(b)
			for b.Loop() {
				s := open()
				run(b, s)
				must(b, s.Close())
			}
		})
	}
}

func BenchmarkTinyProblem(b *testing.B) {
	benchmarkBoth(b, "pair", func(b *testing.B, s mus.Solver) {
		_, err := s.Solve(b.Context(), newLits(s, 2))
		must(b, err)
	})
}

func BenchmarkEnumerate(b *testing.B) {
	for name, build := range map[string]func(mus.Builder) []mus.Lit{
		"random":  func(b mus.Builder) []mus.Lit { return randomConflicts(b, 1000, 11000) },
		"cliques": func(b mus.Builder) []mus.Lit { return cliques(b, 43, 23) },
	} {
		benchmarkBoth(b, name, func(b *testing.B, s mus.Solver) {
			sets, _, err := mus.Enumerate(b.Context(), s, giniback.New(), build(s), 1000)
			if err != nil || len(sets) != 1000 {
				b.Fatalf("got %d sets, %v", len(sets), err)
			}
		})
	}
}

func BenchmarkMinimalCorrection(b *testing.B) {
	benchmarkBoth(b, "random", func(b *testing.B, s mus.Solver) {
		_, err := mus.MinimalCorrection(b.Context(), s, randomConflicts(s, 1000, 11000))
		must(b, err)
	})
}

func BenchmarkSmallestCorrection(b *testing.B) {
	for _, sh := range []shape{
		{"pairs", 200, func(b mus.Builder) []mus.Lit { return independentPairs(b, 200) }},
		{"clique", 299, func(b mus.Builder) []mus.Lit { return cliques(b, 1, 300) }},
		{"cliques", 946, func(b mus.Builder) []mus.Lit { return cliques(b, 43, 23) }},
		{"most1", 299, func(b mus.Builder) []mus.Lit { return atMost(b, 1, 300) }},
		{"most10", 90, func(b mus.Builder) []mus.Lit { return atMost(b, 10, 100) }},
		{"most50", 50, func(b mus.Builder) []mus.Lit { return atMost(b, 50, 100) }},
	} {
		benchmarkBoth(b, sh.name, func(b *testing.B, s mus.Solver) { sh.correct(b, s) })
	}
}

// A total of 300 amounts, to be kept under a budget.
func BenchmarkSum(b *testing.B) {
	for name, largest := range map[string]int64{"small": 1e5, "large": 1e12} {
		benchmarkBoth(b, name, func(b *testing.B, s mus.Solver) {
			lits, random := newLits(s, 300), rand.New(rand.NewPCG(1, 2))
			var terms []mus.Term
			for _, l := range lits {
				terms = append(terms, mus.Term{Lit: l, Weight: big.NewInt(random.Int64N(largest))})
			}
			s.AddClause(s.AtLeast(terms, big.NewInt(100*largest)).Not())
			_, err := mus.MinimalCorrection(b.Context(), s, lits)
			must(b, err)
		})
	}
}
