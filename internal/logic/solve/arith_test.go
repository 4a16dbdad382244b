package solve_test

import (
	"errors"
	"fmt"
	"math/big"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/mus"
)

var comparisons = []model.Op{model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe}

// A puzzle is a random circuit, and some of its outputs to require or assume.
type puzzle struct {
	c     *circuit.Circuit
	vars  []circuit.Var
	rules []circuit.Bit
}

const puzzleInputs = 2

func drawPuzzle(t *rapid.T, maxVars int, sorts ...arith.Sort) puzzle {
	p := puzzle{c: circuit.New()}
	for tag := range rapid.IntRange(1, maxVars).Draw(t, "vars") {
		p.vars = append(p.vars, circuit.NewVar(rapid.SampledFrom(sorts).Draw(t, "sort"), tag))
	}
	var bits []circuit.Bit
	for tag := range puzzleInputs {
		bits = append(bits, p.c.Input(tag))
	}
	earlier := func() circuit.Bit {
		return rapid.SampledFrom(bits).Draw(t, "bit") ^ circuit.Const(rapid.Bool().Draw(t, "negated"))
	}
	for range rapid.IntRange(1, 10).Draw(t, "gates") {
		var bit circuit.Bit
		if rapid.IntRange(0, 3).Draw(t, "kind") == 3 {
			bit = p.c.Or(earlier(), earlier())
		} else {
			bit = p.c.Linear(p.drawSum(t, earlier), rapid.SampledFrom(comparisons).Draw(t, "op"))
		}
		bits = append(bits, bit)
		if rapid.IntRange(0, 2).Draw(t, "inner") < 2 {
			p.rules = append(p.rules, bit)
		}
	}
	return p
}

func (p puzzle) drawSum(t *rapid.T, guard func() circuit.Bit) []circuit.Addend {
	sum := []circuit.Addend{{If: circuit.True, Weight: model.Decimal(big.NewInt(5*rapid.Int64Range(-20, 20).Draw(t, "halves")), 1)}}
	for range rapid.IntRange(1, 4).Draw(t, "addends") {
		a := circuit.Addend{If: circuit.True, Var: rapid.SampledFrom(p.vars).Draw(t, "var"), Weight: model.Int(rapid.Int64Range(-7, 7).Draw(t, "weight"))}
		switch rapid.IntRange(0, 9).Draw(t, "guarded") {
		case 8:
			a.If = guard()
		case 9:
			a.If, a.Var = guard(), circuit.One
		}
		sum = append(sum, a)
	}
	return sum
}

// A posed is a puzzle in a solver, with a literal for each rule.
type posed struct {
	puzzle
	solver  arith.Solver
	encoder *encode.Encoder
	lits    []mus.Lit
}

func (p puzzle) pose(t *rapid.T, pool *solve.Pool) posed {
	solver, err := pool.OpenArith(t.Context(), nil, limit.Set{limit.Search: 10_000_000})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = solver.Close() })
	s := posed{puzzle: p, solver: solver, encoder: encode.NewArithmetic(solver, p.c)}
	for _, v := range p.vars {
		s.encoder.Var(v)
	}
	for _, rule := range p.rules {
		s.lits = append(s.lits, s.encoder.Lit(rule))
	}
	return s
}

// solve asks about the rules from one on, and checks a solution against the circuit.
func (s posed) solve(t *rapid.T, from int) mus.Result {
	r, err := s.solver.Solve(t.Context(), s.lits[from:])
	if err != nil {
		t.Fatal(err)
	}
	if r.Status == mus.Sat && !s.allHold(s.rules[from:], s.encoder.Point(s.solver, r)) {
		t.Fatal("the solution breaks a rule")
	}
	return r
}

func (p puzzle) allHold(rules []circuit.Bit, at circuit.Point) bool {
	var w circuit.Walker
	return !slices.ContainsFunc(rules, func(rule circuit.Bit) bool { return !w.Holds(p.c, rule, at) })
}

// rulesOf returns the rules behind a core.
func (s posed) rulesOf(core []mus.Lit) (rules []circuit.Bit) {
	for _, l := range core {
		rules = append(rules, s.rules[slices.Index(s.lits, l)])
	}
	return rules
}

const box = 3

// enumerate returns the values in each solution whose variables are whole and within ±box.
func (p puzzle) enumerate(rules []circuit.Bit) (solutions [][]int64) {
	points := 1 << puzzleInputs
	for range p.vars {
		points *= 2*box + 1
	}
	for n := range points {
		var values []int64
		for rest := n >> puzzleInputs; len(values) < len(p.vars); rest /= 2*box + 1 {
			values = append(values, int64(rest%(2*box+1)-box))
		}
		at := circuit.Point{
			Input: func(tag int) bool { return n>>tag&1 == 1 },
			Value: func(v circuit.Var) arith.Rat { return arith.Int(values[v.Tag()]) },
		}
		if p.allHold(rules, at) {
			solutions = append(solutions, values)
		}
	}
	return solutions
}

func term(weight int64, v arith.Var) arith.Term { return arith.Term{Weight: arith.Int(weight), Var: v} }

func require(b arith.Builder, op model.Op, sum ...arith.Term) { b.AddClause(b.Compare(sum, op)) }

func show(r arith.Range) string {
	end := func(b arith.Bound, closed, open string) string {
		switch b.End {
		case arith.Closed:
			return fmt.Sprintf(closed, b.Value)
		case arith.Open:
			return fmt.Sprintf(open, b.Value)
		case arith.Unbounded:
		}
		return fmt.Sprintf(open, "inf")
	}
	return end(r.Min, "[%s", "(%s") + ", " + end(r.Max, "%s]", "%s)")
}

func openPool(t *testing.T, name solve.Name) *solve.Pool {
	if name == solve.Z3 {
		testenv.Program(t, "z3")
	}
	pool := solve.NewPool(name)
	t.Cleanup(func() { _ = pool.Close() })
	return pool
}

func onBothSolvers(t *testing.T, test func(*testing.T, *solve.Pool)) {
	for _, name := range []solve.Name{solve.Gini, solve.Z3} {
		t.Run(string(name), func(t *testing.T) { test(t, openPool(t, name)) })
	}
}

func TestArithmeticAgreesWithBruteForce(t *testing.T) {
	onBothSolvers(t, func(t *testing.T, pool *solve.Pool) {
		rapid.Check(t, func(t *rapid.T) {
			s := drawPuzzle(t, 3, arith.Integer).pose(t, pool)
			for _, v := range s.vars {
				require(s.solver, model.OpGe, term(1, s.encoder.Var(v)), term(box, arith.One))
				require(s.solver, model.OpLe, term(1, s.encoder.Var(v)), term(-box, arith.One))
			}
			for from := range s.rules {
				r, want := s.solve(t, from), s.enumerate(s.rules[from:])
				if r.Status == mus.Unsat {
					if len(s.enumerate(s.rulesOf(r.Core))) > 0 {
						t.Fatal("the core has a solution")
					}
					continue
				}
				for i, v := range s.vars {
					byValue := func(a, b []int64) int { return int(a[i] - b[i]) }
					got, err := s.solver.Range(t.Context(), s.lits[from:], s.encoder.Var(v))
					exact := fmt.Sprintf("[%d, %d]", slices.MinFunc(want, byValue)[i], slices.MaxFunc(want, byValue)[i])
					if err != nil || show(got) != exact {
						t.Fatalf("variable %d: got %s, %v; want %s", i, show(got), err, exact)
					}
				}
			}
		})
	})
}

// Z3 is asked only plain questions here, so that the simplex has no part in its answers.
func TestUnboundedMixedArithmeticAgreesWithZ3(t *testing.T) {
	builtin, z3 := openPool(t, solve.Gini), openPool(t, solve.Z3)
	rapid.Check(t, func(t *rapid.T) {
		p := drawPuzzle(t, 5, arith.Integer, arith.Integer, arith.Rational)
		ours, theirs := p.pose(t, builtin), p.pose(t, z3)
		confirm := func(claim string, want mus.Status, assume []mus.Lit) {
			r, err := theirs.solver.Solve(t.Context(), assume)
			if _, exceeded := errors.AsType[*limit.Error](err); exceeded {
				t.Skip("Z3 gave up")
			}
			if err != nil || r.Status != want {
				t.Fatalf("Z3 denies %s: %v", claim, err)
			}
		}
		for from := 0; from < len(p.rules); from += 2 {
			if r := ours.solve(t, from); r.Status == mus.Unsat {
				var core []mus.Lit
				for _, rule := range ours.rulesOf(r.Core) {
					core = append(core, theirs.encoder.Lit(rule))
				}
				confirm("the core", mus.Unsat, core)
				continue
			}
			for _, v := range p.vars {
				got, err := ours.solver.Range(t.Context(), ours.lits[from:], ours.encoder.Var(v))
				if err != nil {
					t.Fatal(err)
				}
				for i, bound := range []arith.Bound{got.Min, got.Max.Neg()} {
					where := func(op model.Op, value arith.Rat) []mus.Lit {
						sum := []arith.Term{term(int64(1-2*i), theirs.encoder.Var(v)), {Weight: value.Neg()}}
						return append(slices.Clone(theirs.lits[from:]), theirs.solver.Compare(sum, op))
					}
					switch bound.End {
					case arith.Unbounded:
						confirm(show(got), mus.Sat, where(model.OpLt, arith.Int(-1e9)))
					case arith.Closed:
						confirm(show(got), mus.Sat, where(model.OpEq, bound.Value))
						confirm(show(got), mus.Unsat, where(model.OpLt, bound.Value))
					case arith.Open:
						confirm(show(got), mus.Sat, where(model.OpLt, bound.Value.Add(arith.Int(1).Quo(arith.Int(1e9)))))
						confirm(show(got), mus.Unsat, where(model.OpLe, bound.Value))
					}
				}
			}
		}
	})
}

func TestRanges(t *testing.T) {
	const x, y, z, one = arith.Var(1), arith.Var(2), arith.Var(3), arith.One
	huge := arith.FromBigInt(new(big.Int).Lsh(big.NewInt(1), 100))
	cases := []struct {
		name  string
		sort  arith.Sort
		build func(b arith.Builder)
		want  string // the range of x
	}{
		{"free", arith.Integer, func(arith.Builder) {}, "(inf, inf)"},
		{"open and a third", arith.Rational, func(b arith.Builder) {
			require(b, model.OpGt, term(1, x))
			require(b, model.OpLe, term(3, x), term(-1, one))
		}, "(0, 1/3]"},
		{"an end that is avoided", arith.Rational, func(b arith.Builder) {
			require(b, model.OpGe, term(1, x), term(-1, y))
			require(b, model.OpEq, term(1, y), term(-2, one))
			require(b, model.OpNe, term(1, x), term(-1, y))
		}, "(2, inf)"},
		{"both odd and even", arith.Integer, func(b arith.Builder) {
			require(b, model.OpEq, term(1, x), term(-2, y))
			require(b, model.OpEq, term(1, x), term(-2, z), term(-1, one))
		}, "none"},
		{"coins", arith.Integer, func(b arith.Builder) {
			require(b, model.OpEq, term(1_000_003, x), term(999_983, y), term(-1_000_003*123_456-999_983*654_321, one))
			require(b, model.OpGe, term(1, x))
			require(b, model.OpGe, term(1, y))
		}, "[123456, 123456]"},
		{"past 64 bits", arith.Integer, func(b arith.Builder) {
			require(b, model.OpEq, term(1, x), arith.Term{Weight: huge.Neg(), Var: y})
			require(b, model.OpLe, term(2, y), term(-7, one))
		}, "(inf, " + huge.Mul(arith.Int(3)).String() + "]"},
		{"a guarded term", arith.Rational, func(b arith.Builder) {
			require(b, model.OpEq, term(-1, x), term(10, one), arith.Term{Weight: arith.Int(2), Var: y, If: b.NewLit()})
			require(b, model.OpGt, term(1, y), term(-1, one))
			require(b, model.OpLt, term(1, y), term(-5, one))
		}, "[10, 20)"},
	}
	onBothSolvers(t, func(t *testing.T, pool *solve.Pool) {
		for _, c := range cases {
			solver, err := pool.OpenArith(t.Context(), nil, nil)
			if err != nil {
				t.Fatal(err)
			}
			for range 3 {
				solver.NewVar(c.sort)
			}
			c.build(solver)
			r, err := solver.Range(t.Context(), nil, x)
			got := show(r)
			if errors.Is(err, mus.ErrUnsatisfiable) {
				got, err = "none", nil
			}
			if err := errors.Join(err, solver.Close()); err != nil || got != c.want {
				t.Errorf("%s: got %s, %v; want %s", c.name, got, err, c.want)
			}
		}
	})
}

func TestALongSearchEndsAtTheLimitAndTheSolverGoesOn(t *testing.T) {
	onBothSolvers(t, func(t *testing.T, pool *solve.Pool) {
		solver, err := pool.OpenArith(t.Context(), nil, limit.Set{limit.Search: 1_000_000})
		if err != nil {
			t.Fatal(err)
		}
		defer solver.Close()
		// Fourteen different numbers from 1 to 13.
		var vars []arith.Var
		var different []mus.Lit
		for range 14 {
			v := solver.NewVar(arith.Integer)
			require(solver, model.OpGe, term(1, v), term(-1, arith.One))
			require(solver, model.OpLe, term(1, v), term(-13, arith.One))
			for _, other := range vars {
				different = append(different, solver.Compare([]arith.Term{term(1, v), term(-1, other)}, model.OpNe))
			}
			vars = append(vars, v)
		}
		r, err := solver.Solve(t.Context(), different)
		if exceeded, ok := errors.AsType[*limit.Error](err); !ok || exceeded.Name != limit.Search || r.Status != mus.Unknown {
			t.Errorf("got %v, %v", r.Status, err)
		}
		if r, err := solver.Solve(t.Context(), different[:3]); r.Status != mus.Sat {
			t.Errorf("afterwards: got %v, %v", r.Status, err)
		}
	})
}

func TestAVariableOfNoProblemIsAnError(t *testing.T) {
	onBothSolvers(t, func(t *testing.T, pool *solve.Pool) {
		solver, err := pool.OpenArith(t.Context(), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer solver.Close()
		require(solver, model.OpEq, term(1, 7))
		if r, err := solver.Solve(t.Context(), nil); err == nil {
			t.Errorf("got %v", r.Status)
		}
	})
}

func TestMinimizeLeavesASolutionAtTheBound(t *testing.T) {
	onBothSolvers(t, func(t *testing.T, pool *solve.Pool) {
		solver, err := pool.OpenArith(t.Context(), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer solver.Close()
		// Seven parcels go in crates of three at 10 each, or in vans of five at 12 each and a fee of 5.
		crates, vans, fee := solver.NewVar(arith.Integer), solver.NewVar(arith.Integer), solver.NewLit()
		require(solver, model.OpGe, term(1, crates))
		require(solver, model.OpGe, term(1, vans))
		require(solver, model.OpGe, term(3, crates), term(5, vans), term(-7, arith.One))
		noVan := solver.Compare([]arith.Term{term(1, vans)}, model.OpEq)
		solver.AddClause(noVan, fee)
		price := []arith.Term{term(10, crates), term(12, vans), {Weight: arith.Int(5), If: fee}}
		for _, c := range []struct {
			assume []mus.Lit
			want   string
		}{{nil, "27 = 1 and 1"}, {[]mus.Lit{fee.Not()}, "30 = 3 and 0"}} {
			r, least, err := solver.Minimize(t.Context(), c.assume, price)
			if r.Status != mus.Sat || least.End != arith.Closed {
				t.Fatalf("got %v, %v, %v", r.Status, least, err)
			}
			if got := fmt.Sprintf("%s = %s and %s", least.Value, solver.Value(crates), solver.Value(vans)); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		}
		if r, _, err := solver.Minimize(t.Context(), []mus.Lit{fee.Not(), noVan.Not()}, price); len(r.Core) != 2 {
			t.Errorf("got the core %v, %v", r.Core, err)
		}
	})
}

func TestARunOfForbiddenValuesIsOneStep(t *testing.T) {
	solver, err := openPool(t, solve.Gini).OpenArith(t.Context(), nil, limit.Set{limit.Search: 1_000_000})
	if err != nil {
		t.Fatal(err)
	}
	defer solver.Close()
	x := solver.NewVar(arith.Integer)
	require(solver, model.OpGe, term(1, x))
	require(solver, model.OpLt, term(1, x), term(-3000, arith.One))
	for taken := range int64(3000) {
		if taken != 1200 && taken != 1700 {
			require(solver, model.OpNe, term(1, x), term(-taken, arith.One))
		}
	}
	if got, err := solver.Range(t.Context(), nil, x); err != nil || show(got) != "[1200, 1700]" {
		t.Errorf("got %s, %v", show(got), err)
	}
}

// onOneProblem runs a test on a new problem of each solver.
func onOneProblem(t *testing.T, test func(*testing.T, arith.Solver)) {
	onBothSolvers(t, func(t *testing.T, pool *solve.Pool) {
		solver, err := pool.OpenArith(t.Context(), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer solver.Close()
		test(t, solver)
	})
}

func TestASolutionBesideAStrictBoundAvoidsAForbiddenValue(t *testing.T) {
	onOneProblem(t, func(t *testing.T, solver arith.Solver) {
		x := solver.NewVar(arith.Rational)
		require(solver, model.OpGt, term(1, x))
		require(solver, model.OpNe, term(1, x), term(-1, arith.One))
		if r, err := solver.Solve(t.Context(), nil); err != nil || r.Status != mus.Sat {
			t.Fatalf("got %v, %v", r.Status, err)
		}
		if got := solver.Value(x); got.Sign() <= 0 || got.Cmp(arith.Int(1)) == 0 {
			t.Errorf("x is %s", got)
		}
	})
}

func TestARangeHeedsAClauseThatCameAfterTheLast(t *testing.T) {
	onOneProblem(t, func(t *testing.T, solver arith.Solver) {
		x := solver.NewVar(arith.Integer)
		for _, most := range []int64{9, 5} {
			require(solver, model.OpLe, term(1, x), term(-most, arith.One))
			if got, err := solver.Range(t.Context(), nil, x); err != nil || got.Max.Value.Cmp(arith.Int(most)) != 0 {
				t.Errorf("got %s, %v; want at most %d", show(got), err, most)
			}
		}
	})
}

func TestAConflictAmongRationalsLeavesRoomBetweenWholeNumbers(t *testing.T) {
	onOneProblem(t, func(t *testing.T, solver arith.Solver) {
		x, y := solver.NewVar(arith.Rational), solver.NewVar(arith.Rational)
		require(solver, model.OpGt, term(1, x), term(-1, y))
		require(solver, model.OpGt, term(1, y))
		atMost := func(n int64) mus.Lit {
			return solver.Compare([]arith.Term{term(1, x), term(-n, arith.One)}, model.OpLe)
		}
		for most, want := range []mus.Status{mus.Unsat, mus.Sat} {
			r, err := solver.Solve(t.Context(), []mus.Lit{solver.Or(atMost(int64(most)), atMost(-1))})
			if err != nil || r.Status != want {
				t.Errorf("0 < y < x <= %d: got %v, %v; want %v", most, r.Status, err, want)
			}
		}
	})
}
