package restore_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/logic/solve"
)

func TestFewestWithNoBudgetIsGreedyAndSaysHowGoodThatIs(t *testing.T) {
	const triangle = "constraints: {S: {r: 'forall m, n. P(m) and P(n) -> m = n'}}\nfacts: {U: [P(1), P(2), P(3)]}"
	for spec, want := range map[string]string{
		star:     "choice: add cover P(1) at S",
		triangle: "choice: add cover P(2) at S; choice: add cover P(3) at S; unproved by 1",
	} {
		e := editorOf(t, spec, solve.Gini, true)
		if got := repair(t, e, restore.Options{Choose: restore.Fewest, FewestBudget: -time.Second}); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
		if secure, err := e.Secure(t.Context()); !secure {
			t.Errorf("not secure: %v", err)
		}
	}
}

// graphSpec forbids both ends of each edge of a random graph. The order of its rows varies.
func graphSpec(vertices int, rowOrder uint64, rule string) string {
	random := rand.New(rand.NewPCG(7, 7))
	var edges []string
	for range 3 * vertices {
		a := random.IntN(vertices - 1)
		edges = append(edges, fmt.Sprintf("\n    E(%d, %d)", a, a+1+random.IntN(vertices-1-a)))
	}
	slices.Sort(edges)
	edges = slices.Compact(edges)
	rand.New(rand.NewPCG(rowOrder, 0)).Shuffle(len(edges), func(i, j int) { edges[i], edges[j] = edges[j], edges[i] })
	return "levels: [U, S]\nrelations: {P: [n int], E: [a int, b int]}\n" +
		"constraints: {S: {r: 'forall a, b. E(a, b) -> not (P(a) and P(b))'" + rule + "}}" + factsUpTo(vertices) + "\n  S: |" + strings.Join(edges, "")
}

func TestFewestImprovesWithItsBudgetAndBracketsTheOptimum(t *testing.T) {
	for _, rule := range []string{"", ", some: P(_)"} {
		choose := func(rowOrder uint64, budget time.Duration) (restore.Outcome, string) {
			e := editorOf(t, graphSpec(120, rowOrder, rule), solve.Gini, false)
			outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Fewest, FewestBudget: budget})
			if secure, _ := e.Secure(t.Context()); err != nil || !secure {
				t.Fatalf("secure: %t, %v", secure, err)
			}
			return outcome, describe(e.Checker().DB, restore.Outcome{Changes: outcome.Changes})
		}
		best, _ := choose(0, time.Hour)
		greedy, _ := choose(0, -time.Second)
		improved, covers := choose(0, 2*time.Millisecond)
		if best.Gap.Unproved || !improved.Gap.Unproved {
			t.Fatalf("the gaps are %v with a large budget and %v with a small one", best.Gap, improved.Gap)
		}
		sizes := []int{len(improved.Changes) - improved.Gap.Covers, len(best.Changes), len(improved.Changes), len(greedy.Changes)}
		if !slices.IsSorted(sizes) {
			t.Errorf("the lower bound, the optimum, the improved and the greedy repair have the sizes %v", sizes)
		}
		if _, again := choose(1, 2*time.Millisecond); again != covers {
			t.Errorf("the order of the rows changes the covers:\n%s\n%s", covers, again)
		}
	}
}
