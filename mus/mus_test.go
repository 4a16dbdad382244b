package mus_test

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/mus"
)

func TestShrink(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		core := append(p.drawSelectors(t), p.drawLits(t, 0, 2)...)
		for _, s := range []mus.Solver{p.solver, contrary{p.solver}} {
			got, err := mus.Shrink(t.Context(), s, core)
			if p.canHold(core) != (err != nil) || err == nil && (!p.isMUS(got) || !isSubsequence(got, core)) {
				t.Fatalf("Shrink(%v) = %v, %v", core, got, err)
			}
		}
	})
}

func TestShrinkIsTheSameOnAnySolver(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		core := p.drawSelectors(t)
		want, _ := mus.Shrink(t.Context(), p.solver, core)
		if got, _ := mus.Shrink(t.Context(), contrary{p.solver}, core); !slices.Equal(got, want) {
			t.Fatalf("Shrink(%v) = %v on one solver and %v on another", core, want, got)
		}
	})
}

func TestForced(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		selectors := p.drawSelectors(t)
		n := rapid.IntRange(0, len(selectors)).Draw(t, "fixed")
		fixed, rest := selectors[:n:n], selectors[n:]
		got, err := mus.Forced(t.Context(), p.solver, fixed, rest)
		if !p.canHold(fixed) {
			if !errors.Is(err, mus.ErrUnsatisfiable) {
				t.Fatalf("%v cannot hold, but got %v, %v", fixed, got, err)
			}
			return
		}
		want := slices.DeleteFunc(slices.Clone(rest), func(l mus.Lit) bool { return p.canHold(append(fixed, l)) })
		if err != nil || !slices.Equal(got, want) {
			t.Fatalf("Forced(%v, %v) = %v, %v; want %v", fixed, rest, got, err, want)
		}
	})
}

func TestEnumerateFindsEveryMUS(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		selectors := p.drawSelectors(t)
		want := slices.DeleteFunc(subsets(selectors), func(set []mus.Lit) bool { return !p.isMUS(set) })
		slices.SortFunc(want, func(a, b []mus.Lit) int {
			return slices.CompareFunc(a, b, func(x, y mus.Lit) int { return slices.Index(selectors, x) - slices.Index(selectors, y) })
		})
		limit := rapid.SampledFrom([]int{0, len(want)}).Draw(t, "limit")
		got, complete, err := mus.Enumerate(t.Context(), p.solver, giniback.New(), slices.Concat(selectors, selectors), limit)
		if err != nil || !complete || !slices.EqualFunc(got, want, slices.Equal) {
			t.Fatalf("got %v, %v, %v; want all of %v", got, complete, err, want)
		}
	})
}

func TestEnumerateCutsAlikeOnAnySolver(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		selectors := p.drawSelectors(t)
		all, _, err := mus.Enumerate(t.Context(), p.solver, giniback.New(), selectors, 0)
		must(t, err)
		limit := rapid.IntRange(1, max(1, len(all)-1)).Draw(t, "limit")
		got, complete, err := mus.Enumerate(t.Context(), p.solver, giniback.New(), selectors, limit)
		must(t, err)
		other, _, err := mus.Enumerate(t.Context(), contrary{p.solver}, contrary{giniback.New()}, selectors, limit)
		must(t, err)
		if len(got) != min(limit, len(all)) || complete != (limit >= len(all)) || !slices.EqualFunc(got, other, slices.Equal) {
			t.Fatalf("got %v (complete: %v) and %v of %v", got, complete, other, all)
		}
	})
}

func TestEnumerateBoundsItsWork(t *testing.T) {
	for pairs, provable := range map[int]bool{9: true, 40: false} {
		s := giniback.New()
		sets, complete, err := mus.Enumerate(t.Context(), s, giniback.New(), independentPairs(s, pairs), 100)
		if err != nil || len(sets) != pairs || complete != provable {
			t.Errorf("%d pairs: got %d sets, complete %v, %v", pairs, len(sets), complete, err)
		}
	}
}

func TestMinimalCorrection(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		selectors := p.drawSelectors(t)
		var kept, want []mus.Lit
		for _, l := range selectors {
			if kept = append(kept, l); !p.canHold(kept) {
				kept, want = kept[:len(kept)-1], append(want, l)
			}
		}
		for _, s := range []mus.Solver{p.solver, contrary{p.solver}} {
			got, err := mus.MinimalCorrection(t.Context(), s, slices.Concat(selectors, selectors))
			p.checkCorrection(t, got, err, want)
		}
	})
}

func (p *problem) checkCorrection(t *rapid.T, got []mus.Lit, err error, want []mus.Lit) {
	switch {
	case len(p.worlds) == 0:
		if !errors.Is(err, mus.ErrUnsatisfiable) {
			t.Fatalf("got %v, %v; want ErrUnsatisfiable", got, err)
		}
	case err != nil || !slices.Equal(got, want):
		t.Fatalf("got %v, %v; want %v", got, err, want)
	}
}

// smallest takes the world with the fewest losses, group by group, and then the latest.
func (p *problem) smallest(groups [][]mus.Lit) []mus.Lit {
	if len(p.worlds) == 0 {
		return nil
	}
	cost := func(w world) []int {
		counts, losses := make([]int, len(groups)), []int(nil)
		for i, group := range groups {
			for _, l := range group {
				loss := 1
				if w[l] {
					loss = 0
				}
				counts[i], losses = counts[i]+loss, append(losses, loss)
			}
		}
		return append(counts, losses...)
	}
	best := slices.MinFunc(p.worlds, func(a, b world) int { return slices.Compare(cost(a), cost(b)) })
	return slices.DeleteFunc(slices.Concat(groups...), func(l mus.Lit) bool { return best[l] })
}

func TestSmallestCorrection(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		selectors := p.drawSelectors(t)
		groups := slices.Collect(slices.Chunk(selectors, rapid.SampledFrom([]int{10, 5, 3, 1}).Draw(t, "group size")))
		for _, s := range []mus.Solver{p.solver, contrary{p.solver}} {
			got, err := mus.SmallestCorrection(t.Context(), s, append(groups, selectors))
			p.checkCorrection(t, got, err, p.smallest(groups))
		}
		p.checkSolve(t, p.drawLits(t, 0, 4))
	})
}

// A tiring solver gives up, without an error, after so many calls.
type tiring struct {
	mus.Solver
	calls int
}

func (s *tiring) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	if s.calls--; s.calls < 0 {
		return mus.Result{}, nil
	}
	return s.Solver.Solve(ctx, assume)
}

func TestGivingUpIsAnErrorAndKeepsTheMeaning(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		ctx, selectors := t.Context(), p.drawSelectors(t)
		s := &tiring{p.solver, rapid.IntRange(0, 12).Draw(t, "calls")}
		var err error
		switch rapid.IntRange(0, 3).Draw(t, "function") {
		case 0:
			_, err = mus.SmallestCorrection(ctx, s, [][]mus.Lit{selectors})
		case 1:
			_, err = mus.MinimalCorrection(ctx, s, selectors)
		case 2:
			_, err = mus.Shrink(ctx, s, selectors)
		default:
			_, _, err = mus.Enumerate(ctx, s, giniback.New(), selectors, 0)
		}
		if s.calls < 0 && (err == nil || errors.Is(err, mus.ErrUnsatisfiable)) {
			t.Fatalf("the solver gave up, and the error is %v", err)
		}
		p.checkSolve(t, p.drawLits(t, 0, 4))
	})
}

// These have too many solutions for a bare cardinality bound.
func TestSmallestCorrectionOfManyConflicts(t *testing.T) {
	for _, shape := range []shape{
		{"pairs", 60, func(b mus.Builder) []mus.Lit { return independentPairs(b, 60) }},
		{"clique", 59, func(b mus.Builder) []mus.Lit { return cliques(b, 1, 60) }},
		{"at most 20", 30, func(b mus.Builder) []mus.Lit { return atMost(b, 20, 50) }},
		{"two quotas", 8, func(b mus.Builder) []mus.Lit { return append(atMost(b, 3, 7), atMost(b, 4, 8)...) }},
		{"at most 3", 27, func(b mus.Builder) []mus.Lit { return atMost(b, 3, 30) }},
	} {
		t.Run(shape.name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, s mus.Solver) { shape.correct(t, s) })
		})
	}
}

// Large cores that overlap make OLL loosen a bound more than once, and can pass for a quota.
func TestSmallestCorrectionOfDenseConflicts(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := newProblem(giniback.New(), 8)
		selectors := slices.DeleteFunc(slices.Clone(p.lits), func(l mus.Lit) bool { return l < 0 })
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		size, density := 3+random.IntN(2), 0.5+random.Float64()/2
		for _, set := range subsets(selectors) {
			if len(set) == size && random.Float64() < density || len(set) == 2 && random.IntN(12) == 0 {
				for i, l := range set {
					set[i] = l.Not()
				}
				p.require(set)
			}
		}
		got, err := mus.SmallestCorrection(t.Context(), p.solver, [][]mus.Lit{selectors})
		p.checkCorrection(t, got, err, p.smallest([][]mus.Lit{selectors}))
	})
}

// The first selectors are a core, and the best answer keeps just one of them.
func TestSmallestCorrectionLosesMostOfOneCore(t *testing.T) {
	onBoth(t, func(t *testing.T, s mus.Solver) {
		first, others := newLits(s, 4), newLits(s, 5)
		s.AddClause(atLeast(s, first, 4).Not())
		for _, l := range others {
			s.AddClause(l.Not(), atLeast(s, first, 2).Not())
		}
		drop, err := mus.SmallestCorrection(t.Context(), s, [][]mus.Lit{slices.Concat(first, others)})
		if err != nil || !slices.Equal(drop, first[1:]) {
			t.Fatalf("got %v, %v; want %v", drop, err, first[1:])
		}
	})
}
