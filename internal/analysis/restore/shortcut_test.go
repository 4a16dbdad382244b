package restore_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// bothWays repairs a spec with the shortcuts, and by the solver alone.
func bothWays(t *testing.T, spec string, choice restore.Choice) (got, want string) {
	t.Helper()
	opts := restore.Options{Choose: choice}
	return repair(t, editorOf(t, spec, solve.Gini, false), opts), repair(t, editorOf(t, spec, solve.Gini, true), opts)
}

// These parts are larger than those of random specs.
func TestShortcutsAgreeWithTheSolverOnLargerParts(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		n := rapid.IntRange(7, 16).Draw(t, "facts")
		var rules []string
		for i := 1; i < n; i++ { // each rule takes in one more fact, so most are one part
			form := rapid.SampledFrom([]string{"not (P(%d) and P(%d))", "P(%d) -> P(%d)", "P(%[2]d) -> P(%[1]d)"}).Draw(t, "form")
			rules = append(rules, fmt.Sprintf("r%d: ", i)+fmt.Sprintf(form, i, rapid.IntRange(0, i-1).Draw(t, "other")))
		}
		choice := rapid.SampledFrom([]restore.Choice{restore.None, restore.Random, restore.Fewest}).Draw(t, "choice")
		spec := "constraints: {S: {" + strings.Join(rules, ", ") + "}}" + factsUpTo(n)
		if got, want := bothWays(outer, spec, choice); got != want {
			t.Fatalf("%s\ngot  %s\nwant %s", spec, got, want)
		}
	})
}

func TestQuotasAgreeWithTheSolver(outer *testing.T) {
	rules := []string{
		"sum(w for n, w. P(n) and W(n, w)) <= %d", "sum(w for n, w. P(n) and W(n, w)) < %d", "count(n. P(n)) * 4 <= %d",
		"P(_) -> sum(w for n, w. P(n) and W(n, w) and n < 7) <= %d", "P(3) or P(4) -> count(n. P(n)) * 3 < %d",
		"sum(w for n, w. P(n) and P(n + 7) and W(n, w)) * 3 <= %d", "P(_) -> count(n. P(n) and P(n + 1)) * 4 < %d",
		"count(n. P(n) and n >= 7) * 9 <= %d", "count(n. P(n) and n > 4) * 5 >= %d", "sum(w - 2 for n, w. P(n) and W(n, w)) <= %d",
	}
	rapid.Check(outer, func(t *rapid.T) {
		weights := rapid.SliceOfN(rapid.SampledFrom([]string{"0", "1", "1", "1.5", "2", "3", "5", "8"}), 4, 14).Draw(t, "weights")
		spec := "levels: [U, S]\nrelations: {P: [n int], W: [n int, w decimal]}\nconstraints:\n  S:"
		for i, rule := range rapid.SliceOfN(rapid.SampledFrom(rules), 1, 2).Draw(t, "rules") {
			spec += fmt.Sprintf("\n    r%d: "+rule, i, rapid.IntRange(0, 16).Draw(t, "bound"))
		}
		spec += factsUpTo(len(weights)) + "\n  S: |"
		for n, w := range weights {
			spec += fmt.Sprintf("\n    W(%d, %s)", n, w)
		}
		if got, want := bothWays(outer, spec, restore.Fewest); got != want {
			t.Fatalf("%s\ngot  %s\nwant %s", spec, got, want)
		}
	})
}

func TestDependenciesAgreeWithTheSolver(outer *testing.T) {
	rules := []string{
		"forall i, j, k, v, w. R(i, k, v) and R(j, k, w) -> v = w", "forall k, v, w. R(_, k, v) and R(_, k, w) -> w <= v + 1",
		"forall i, v, w. R(i, _, v) and R(i, _, w) -> v = w", "R(_, 0, 1) or R(_, 1, 2)", "forall k. R(_, k, 0) -> R(_, 1 - k, _)",
	}
	rapid.Check(outer, func(t *rapid.T) {
		spec := "levels: [U, S]\nrelations: {R: [id int, k int, v int]}\nconstraints:\n  S:"
		for i, rule := range rapid.SliceOfN(rapid.SampledFrom(rules), 1, 2).Draw(t, "rules") {
			spec += fmt.Sprintf("\n    r%d: %s", i, rule)
		}
		spec += "\nfacts:\n  U: |"
		for _, n := range rapid.SliceOfNDistinct(rapid.IntRange(0, 63), 5, 14, rapid.ID).Draw(t, "facts") {
			spec += fmt.Sprintf("\n    R(%d, %d, %d)", n/8, n/4%2, n%4)
		}
		if got, want := bothWays(outer, spec, restore.Fewest); got != want {
			t.Fatalf("%s\ngot  %s\nwant %s", spec, got, want)
		}
	})
}

// A solver would be called for each fact, or each conflict, at the cost of the whole part.
func TestOneKeyWithManyRowsNeedsNoSolver(t *testing.T) {
	const rows = 3000
	for _, rules := range []string{"one: count(n. P(n)) <= 1", "one: count(n. P(n)) < 2, some: P(_)"} {
		for choice, want := range map[restore.Choice]int{restore.None: 0, restore.Random: rows - 1, restore.Fewest: rows - 1} {
			e := editorOf(t, "constraints: {S: {"+rules+"}}"+factsUpTo(rows), solve.Gini, false)
			e.Checker().Stats = stats.New()
			outcome, err := e.Repair(t.Context(), restore.Options{Choose: choice})
			if calls := e.Checker().Stats.Snapshot().Counts[stats.SolverCalls]; err != nil || calls > 0 || len(outcome.Changes) != want || outcome.Gap.Unproved {
				t.Errorf("%s, with %s: %d changes and %d calls, %v", rules, choice, len(outcome.Changes), calls, err)
			}
			if want == 0 && (len(outcome.Pending) != 500 || len(outcome.Pending[0].Facts) != 2 || !outcome.Truncated) {
				t.Errorf("%s: %d pending, cut: %t", rules, len(outcome.Pending), outcome.Truncated)
			}
		}
	}
}
