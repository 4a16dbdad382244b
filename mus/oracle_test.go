package mus_test

import (
	"context"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/mus"
	"github.com/coverstory/coverstory/z3backend"
)

// A backend makes solvers, of which one may be open at a time.
type backend func() mus.Solver

var backends = []struct {
	name  string
	start func(testing.TB) backend
}{{"gini", startGini}, {"z3", startZ3}}

func startGini(testing.TB) backend { return func() mus.Solver { return giniback.New() } }

func startZ3(tb testing.TB) backend {
	testenv.Program(tb, "z3")
	process, err := z3backend.Start(tb.Context())
	must(tb, err)
	tb.Cleanup(func() { must(tb, process.Close()) })
	return process.New
}

// onBoth runs test on an empty solver of each backend.
func onBoth(t *testing.T, test func(*testing.T, mus.Solver)) {
	for _, b := range backends {
		t.Run(b.name, func(t *testing.T) { test(t, b.start(t)()) })
	}
}

// checkBoth tests a property of random problems on each backend.
func checkBoth(t *testing.T, property func(*rapid.T, *problem)) {
	for _, b := range backends {
		t.Run(b.name, func(t *testing.T) {
			open := b.start(t)
			rapid.Check(t, func(t *rapid.T) {
				s := open()
				defer s.Close()
				property(t, drawProblem(t, s))
			})
		})
	}
}

func must(t interface{ Fatal(...any) }, err error) {
	if err != nil {
		t.Fatal(err)
	}
}

// A world gives literals of both signs their truth.
type world map[mus.Lit]bool

func (w world) all(lits []mus.Lit) bool {
	return !slices.ContainsFunc(lits, func(l mus.Lit) bool { return !w[l] })
}

// A problem is given to a solver and, by listing its worlds, solved by brute force.
type problem struct {
	solver mus.Solver
	lits   []mus.Lit // of both signs: first the inputs, then the results of AtLeast
	inputs int
	worlds []world
}

func newProblem(s mus.Solver, inputs int) *problem {
	p := &problem{solver: s, inputs: inputs}
	for range p.inputs {
		v := s.NewLit()
		p.lits = append(p.lits, v, v.Not())
	}
	for bits := range 1 << p.inputs {
		w := world{}
		for i, l := range p.lits {
			w[l] = bits>>(i/2)&1 == i%2
		}
		p.worlds = append(p.worlds, w)
	}
	return p
}

func drawProblem(t *rapid.T, s mus.Solver) *problem {
	p := newProblem(s, 8-rapid.IntRange(0, 7).Draw(t, "fewer inputs"))
	for range rapid.IntRange(0, 12).Draw(t, "steps") {
		p.grow(t)
	}
	return p
}

func (p *problem) drawLits(t *rapid.T, least, most int) []mus.Lit {
	return rapid.SliceOfN(rapid.SampledFrom(p.lits), least, most).Draw(t, "lits")
}

// drawSelectors returns distinct literals: the inputs and a few others.
func (p *problem) drawSelectors(t *rapid.T) []mus.Lit {
	lits := p.drawLits(t, 0, 2)
	for i := range p.inputs {
		lits = append(lits, p.lits[2*i])
	}
	slices.Sort(lits)
	return rapid.Permutation(slices.Compact(lits)).Draw(t, "selectors")
}

func (p *problem) grow(t *rapid.T) {
	switch rapid.IntRange(0, 7).Draw(t, "step") {
	case 0, 1, 2:
		clause := rapid.SliceOfN(rapid.IntRange(0, p.inputs-1), 2, 3).Draw(t, "conflict")
		lits := make([]mus.Lit, len(clause))
		for i, input := range clause {
			lits[i] = p.lits[2*input+1]
		}
		p.require(lits)
	case 3, 4:
		p.require(p.drawLits(t, 1, 4))
	default:
		p.define(t)
	}
}

func (p *problem) require(clause []mus.Lit) {
	p.solver.AddClause(clause...)
	p.worlds = slices.DeleteFunc(p.worlds, func(w world) bool {
		return !slices.ContainsFunc(clause, func(l mus.Lit) bool { return w[l] })
	})
}

// define adds a count or a sum, with a bound close to a value that it can take.
func (p *problem) define(t *rapid.T) {
	shift := rapid.SampledFrom([]uint{0, 0, 0, 24, 27, 31, 70}).Draw(t, "shift")
	count := rapid.Bool().Draw(t, "count")
	bound := big.NewInt(rapid.Int64Range(-1, 1).Draw(t, "offset"))
	var terms []mus.Term
	for _, l := range p.drawLits(t, 0, 10) {
		weight := big.NewInt(1)
		if !count {
			weight.Lsh(big.NewInt(rapid.Int64Range(-5, 5).Draw(t, "high")), shift)
			weight.Add(weight, big.NewInt(rapid.Int64Range(-3, 3).Draw(t, "low")))
		}
		if rapid.Bool().Draw(t, "in bound") {
			bound.Add(bound, weight)
		}
		terms = append(terms, mus.Term{Lit: l, Weight: weight})
	}
	reached := p.solver.AtLeast(terms, bound)
	for _, w := range p.worlds {
		sum := new(big.Int)
		for _, term := range terms {
			if w[term.Lit] {
				sum.Add(sum, term.Weight)
			}
		}
		holds := sum.Cmp(bound) >= 0
		if old, known := w[reached]; known && old != holds {
			t.Fatalf("AtLeast returned %d, which means something else", reached)
		}
		w[reached], w[reached.Not()] = holds, !holds
	}
	p.lits = append(p.lits, reached, reached.Not())
	if rapid.Bool().Draw(t, "required") {
		p.require([]mus.Lit{reached})
	}
}

func (p *problem) canHold(lits []mus.Lit) bool {
	return slices.ContainsFunc(p.worlds, func(w world) bool { return w.all(lits) })
}

func (p *problem) isMUS(lits []mus.Lit) bool {
	for i := range lits {
		if !p.canHold(slices.Concat(lits[:i], lits[i+1:])) {
			return false
		}
	}
	return !p.canHold(lits)
}

// checkSolve holds one answer of the solver to the listed worlds.
func (p *problem) checkSolve(t *rapid.T, assume []mus.Lit) {
	r, err := p.solver.Solve(t.Context(), assume)
	must(t, err)
	if !p.canHold(assume) {
		if r.Status != mus.Unsat || p.canHold(r.Core) || !isSubsequence(r.Core, assume) {
			t.Fatalf("Solve(%v) = %v, want Unsat and a core", assume, r)
		}
		return
	}
	if r.Status != mus.Sat {
		t.Fatalf("Solve(%v) = %v, want Sat", assume, r)
	}
	held := slices.DeleteFunc(slices.Clone(p.lits), func(l mus.Lit) bool { return !r.Assignment.Holds(l) })
	if !p.canHold(slices.Concat(held, assume)) {
		t.Fatalf("Solve(%v) gave %v, which is no solution", assume, held)
	}
}

func isSubsequence(part, whole []mus.Lit) bool {
	for _, l := range whole {
		if len(part) > 0 && part[0] == l {
			part = part[1:]
		}
	}
	return len(part) == 0
}

func subsets(lits []mus.Lit) [][]mus.Lit {
	sets := [][]mus.Lit{nil}
	for _, l := range lits {
		for _, set := range sets {
			sets = append(sets, append(slices.Clone(set), l))
		}
	}
	return sets
}

// A contrary solver hands over the assumptions backwards and blames them all,
// so that it answers as no real one does.
type contrary struct{ mus.Solver }

func (c contrary) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	backwards := slices.Clone(assume)
	slices.Reverse(backwards)
	r, err := c.Solver.Solve(ctx, backwards)
	if r.Status == mus.Unsat {
		r.Core = assume
	}
	return r, err
}
