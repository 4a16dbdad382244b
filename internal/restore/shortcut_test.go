package restore_test

import (
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/restore"
	"github.com/coverstory/coverstory/internal/solve"
)

// bothWays repairs a spec with the truth table and the short search, and by the solver alone.
func bothWays(t *testing.T, spec string, choice restore.Choice) (got, want string) {
	t.Helper()
	opts := restore.Options{Choose: choice}
	return repair(t, editorOf(t, spec, solve.Gini, false), opts), repair(t, editorOf(t, spec, solve.Gini, true), opts)
}

// These parts are larger than those of random specs, and lie either side of the largest truth table.
func TestShortcutsAgreeWithTheSolverOnLargerParts(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		n := rapid.IntRange(7, 14).Draw(t, "facts")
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

// At about this length of chain, the search runs out after it has met some smallest
// repairs, and before the best.
func TestFewestBreaksTiesAlikeWhenItsSearchGivesUp(t *testing.T) {
	for n := 28; n <= 34; n++ {
		spec := "constraints: {S: {r: forall n. not (P(n) and P(n + 1) and P(n + 2))}}" + factsUpTo(n)
		if got, want := bothWays(t, spec, restore.Fewest); got != want {
			t.Errorf("with %d facts\ngot  %s\nwant %s", n, got, want)
		}
	}
}
