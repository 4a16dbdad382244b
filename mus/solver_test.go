package mus_test

import (
	"context"
	"errors"
	"math"
	"math/big"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/mus"
)

func TestSolversAgreeWithBruteForce(t *testing.T) {
	checkBoth(t, func(t *rapid.T, p *problem) {
		for range 4 {
			for range 3 {
				p.checkSolve(t, p.drawLits(t, 0, 5))
			}
			p.grow(t)
		}
	})
}

func wantStatus(t *testing.T, s mus.Solver, want mus.Status, assume ...mus.Lit) {
	t.Helper()
	if r, err := s.Solve(t.Context(), assume); err != nil || r.Status != want {
		t.Fatalf("Solve(%v) = %v, %v; want status %v", assume, r, err, want)
	}
}

func TestEmptyProblemAndEmptyClause(t *testing.T) {
	onBoth(t, func(t *testing.T, s mus.Solver) {
		wantStatus(t, s, mus.Sat)
		s.AddClause()
		for range 3 {
			wantStatus(t, s, mus.Unsat)
			wantStatus(t, s, mus.Unsat, s.NewLit())
		}
	})
}

func TestMisuseIsAnError(t *testing.T) {
	for name, misuse := range map[string]func(mus.Solver) []mus.Lit{
		"zero in a clause":   func(s mus.Solver) []mus.Lit { s.AddClause(0); return nil },
		"unknown in clause":  func(s mus.Solver) []mus.Lit { s.AddClause(math.MinInt32); return nil },
		"unknown in a sum":   func(s mus.Solver) []mus.Lit { atLeast(s, []mus.Lit{9}, 1); return nil },
		"unknown assumption": func(mus.Solver) []mus.Lit { return []mus.Lit{9} },
		"closed": func(s mus.Solver) []mus.Lit {
			must(t, s.Close())
			s.AddClause(atLeast(s, newLits(s, 3), 2))
			return nil
		},
	} {
		t.Run(name, func(t *testing.T) {
			onBoth(t, func(t *testing.T, s mus.Solver) {
				if r, err := s.Solve(t.Context(), misuse(s)); err == nil || r.Status != mus.Unknown {
					t.Fatalf("got %v, %v; want Unknown and an error", r, err)
				}
			})
		})
	}
}

func TestSolverOutlivesItsContext(t *testing.T) {
	onBoth(t, func(t *testing.T, s mus.Solver) {
		a, b := s.NewLit(), s.NewLit()
		s.AddClause(a.Not(), b.Not())
		hard := pigeonhole(s, 20)
		for _, patience := range []time.Duration{0, 20 * time.Millisecond, 300 * time.Millisecond} {
			ctx, cancel := context.WithTimeout(t.Context(), patience)
			r, err := s.Solve(ctx, hard)
			cancel()
			if !errors.Is(err, context.DeadlineExceeded) || r.Status != mus.Unknown {
				t.Fatalf("got %v, %v; want Unknown and the context's error", r, err)
			}
			wantStatus(t, s, mus.Sat, a)
			wantStatus(t, s, mus.Unsat, a, b)
		}
	})
}

func TestLongSearchEnds(t *testing.T) {
	onBoth(t, func(t *testing.T, s mus.Solver) { wantStatus(t, s, mus.Unsat, pigeonhole(s, 8)...) })
}

// pigeonhole returns selectors that each put a pigeon in a hole of its own, and are one too many.
func pigeonhole(b mus.Builder, holes int) []mus.Lit {
	pigeons := newLits(b, holes+1)
	sharing := make([][]mus.Lit, holes)
	for _, pigeon := range pigeons {
		places := newLits(b, holes)
		for i, l := range places {
			sharing[i] = append(sharing[i], l)
		}
		b.AddClause(append(places, pigeon.Not())...)
	}
	for _, lits := range sharing {
		excludePairs(b, lits)
	}
	return pigeons
}

func newLits(b mus.Builder, n int) []mus.Lit {
	lits := make([]mus.Lit, n)
	for i := range lits {
		lits[i] = b.NewLit()
	}
	return lits
}

func excludePairs(b mus.Builder, lits []mus.Lit) {
	for i, l := range lits {
		for _, m := range lits[:i] {
			b.AddClause(l.Not(), m.Not())
		}
	}
}

func atLeast(b mus.Builder, lits []mus.Lit, bound int64) mus.Lit {
	terms := make([]mus.Term, len(lits))
	for i, l := range lits {
		terms[i] = mus.Term{Lit: l, Weight: big.NewInt(1)}
	}
	return b.AtLeast(terms, big.NewInt(bound))
}
