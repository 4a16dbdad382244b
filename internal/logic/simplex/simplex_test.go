package simplex

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/mus"
)

// A rule says that a sum of the unknowns lies from low to high.
type rule struct {
	coefs     []int64
	low, high int64
}

func (r rule) at(point []int64) (sum int64) {
	for i, coef := range r.coefs {
		sum += coef * point[i]
	}
	return sum
}

const unknowns, box = 5, 3

// drawRules returns a box from 0, and some equations and narrow bands that pass near a point in it.
func drawRules(t *rapid.T) (rules []rule) {
	for i := range unknowns {
		rules = append(rules, rule{make([]int64, unknowns), 0, box})
		rules[i].coefs[i] = 1
	}
	point := rapid.SliceOfN(rapid.Int64Range(0, box), unknowns, unknowns).Draw(t, "point")
	for range rapid.IntRange(1, 4).Draw(t, "rules") {
		r := rule{coefs: rapid.SliceOfN(rapid.Int64Range(-5, 5), unknowns, unknowns).Draw(t, "coefs")}
		r.coefs[0] |= 1
		r.low = r.at(point) + rapid.Int64Range(0, 1).Draw(t, "miss")
		r.high = r.low + rapid.Int64Range(0, 4).Draw(t, "width")/3
		rules = append(rules, r)
	}
	return rules
}

func listSolutions(rules []rule) (solutions [][]int64) {
	for n := range int64(math.Pow(box+1, unknowns)) {
		var point []int64
		for ; len(point) < unknowns; n /= box + 1 {
			point = append(point, n%(box+1))
		}
		if !slices.ContainsFunc(rules, func(r rule) bool { return r.at(point) < r.low || r.at(point) > r.high }) {
			solutions = append(solutions, point)
		}
	}
	return solutions
}

func newSystem(whole bool) *System {
	s := &System{}
	for range unknowns {
		s.NewVar(whole)
	}
	return s
}

// impose adds rules, each with its place plus one as the reason.
func (s *System) impose(rules []rule) {
	for i, r := range rules {
		var terms []Term
		for v, coef := range r.coefs {
			terms = append(terms, Term{Var(v), arith.Int(coef)})
		}
		v := Var(i)
		if i >= unknowns {
			v = s.NewSum(Combine(terms))
		}
		s.Bound(v, Lower, arith.Int(r.low), false, mus.Lit(i+1))
		s.Bound(v, Upper, arith.Int(r.high), false, mus.Lit(i+1))
	}
}

func TestTheReducedSystemAgreesWithBruteForce(t *testing.T) {
	defer func(n int) { minEliminated = n }(minEliminated)
	minEliminated = 0
	rapid.Check(t, func(t *rapid.T) {
		rules, s, budget := drawRules(t), newSystem(true), NewBudget(t.Context(), nil)
		s.impose(rules)
		want := listSolutions(rules)
		solved, err := s.Solve(&budget)
		if err != nil || solved != (want != nil) {
			t.Fatalf("got %v, %v with %d solutions", solved, err, len(want))
		}
		if !solved {
			var blamed []rule
			for _, reason := range s.Conflict(nil) {
				blamed = append(blamed, rules[reason-1])
			}
			if listSolutions(blamed) != nil {
				t.Fatal("the conflict has a solution")
			}
			return
		}
		values := s.Solution(nil)[:unknowns]
		isFound := func(point []int64) bool {
			return slices.EqualFunc(point, values, func(n int64, r arith.Rat) bool { return arith.Int(n).Cmp(r) == 0 })
		}
		if !slices.ContainsFunc(want, isFound) {
			t.Fatalf("%v is no solution", values)
		}
		reduced := s.Reduced()
		for v := range unknowns {
			for _, side := range []Side{Lower, Upper} {
				best := slices.MaxFunc(want, func(a, b []int64) int { return int(a[v]-b[v]) * side.sign() })[v]
				got, err := reduced.Extreme(Var(v), side, &budget)
				if err != nil || got.End != arith.Closed || got.Value.Cmp(arith.Int(best)) != 0 {
					t.Fatalf("unknown %d, side %d: got %v, %v; want %d", v, side, got, err, best)
				}
			}
		}
	})
}

func TestOverTheRationalsNoWholeSolutionIsNearerToTheTargets(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		rules, s, budget := drawRules(t), newSystem(false), NewBudget(t.Context(), nil)
		var targets []Target
		for v := range Var(unknowns) {
			targets = append(targets, Target{v, arith.Int(rapid.Int64Range(-1, box+1).Draw(t, "target")), rapid.Float64Range(1, 9).Draw(t, "weight")})
		}
		cost := func(value func(Var) float64) (sum float64) {
			for _, target := range targets {
				sum += target.Weight * math.Abs(value(target.Var)-target.Value.Float64())
			}
			return sum
		}
		s.Aim(targets)
		s.impose(rules)
		solved, err := s.Solve(&budget)
		values := s.Solution(nil)
		got := cost(func(v Var) float64 { return values[v].Float64() })
		for _, point := range listSolutions(rules) {
			if !solved || got > cost(func(v Var) float64 { return float64(point[v]) })+1e-6 {
				t.Fatalf("got %v, %v, %v; but %v is nearer", solved, err, values, point)
			}
		}
	})
}
