package engine_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

var pairRules = []string{
	"forall a, b, d, s, t. P(a, d, s) and P(b, d, t) -> s = t",
	"forall s, t, b, d, a. P(a, d, s) and P(b, d, t) -> s < t",
	"forall a, b, d. not (P(a, d, _) and P(b, d, _))",
	"forall a, b, d, s, t. P(a, d, s) and P(b, d, t) -> s = t or Q(_, s, t)",
	"forall a, b, d, s, t. P(a, d, s) and P(b, d, t) and Q(_, d, _) -> s = t",
	"forall a, b, d, s, t. P(a, d, s) and Q(b, d, t) -> s = t",
	"forall a, b, c, e, s. P(a, c, s) and P(b, e, s) -> s = 1",
	"forall a, b, c, e, s. P(a, c, s) and P(e, b, s) -> s = 1",
	"forall a, b, d. not (P(a, d, _) and P(_, d, b))",
	"forall a, b, d. not (P(a, d, 1) and P(b, 1, d))",
}

// A check that lists a few findings gives the same first findings and counts as one that lists all.
func TestCountsAreWholeHoweverFewAreListed(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small)
		var b strings.Builder
		fmt.Fprintf(&b, "levels: %s\ncompartments: [%s]\n", w.Lattice.Levels, strings.Join(w.Lattice.Compartments, ", "))
		fmt.Fprintf(&b, "relations: {P: [id int, d int, s int], Q: [id int, d int, s int]}\nconstraints: {U: {r: '%s'}}\n", pairRules[w.Rand.IntN(len(pairRules))])
		seen, last := map[string]bool{}, ""
		for i, label := range w.Lattice.Labels {
			var facts []string
			for range w.Rand.IntN(30 / (1 + i)) {
				fact := fmt.Sprintf(`"%c(%d, %d, %d)"`, "PPPQ"[w.Rand.IntN(4)], w.Rand.IntN(12), w.Rand.IntN(2), w.Rand.IntN(2))
				if !seen[fact] {
					seen[fact], facts, last = true, append(facts, fact), fact
				}
			}
			if i == 0 {
				fmt.Fprintf(&b, "covers: {%q: [%s]}\nfacts:\n", w.Lattice.Labels[len(w.Lattice.Labels)-1], last)
			}
			fmt.Fprintf(&b, "  %q: [%s]\n", label, strings.Join(facts, ", "))
		}
		db, listed := spectest.Load(t, b.String()), 1+w.Rand.IntN(12)
		want := checkOf(db)
		want.Violations = want.Violations[:min(listed, len(want.Violations))]
		got, err := engine.New(db, engine.Options{}).Check(t.Context(), engine.CheckOptions{Max: listed})
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s\nlisting %d: %v\ngot  %+v\nwant %+v", &b, listed, err, got, want)
		}
	})
}

func TestPairsBeyondTheLimitAreCounted(t *testing.T) {
	var b strings.Builder
	b.WriteString("levels: [U]\nrelations: {P: [id int, d int, s int]}\nconstraints: {U: {r: '" + pairRules[0] + "'}}\nfacts:\n  U: |\n")
	for i := range 3000 {
		fmt.Fprintf(&b, "    P(%d, 0, %d)\n", i, i%3)
	}
	e := engine.New(spectest.Load(t, b.String()), engine.Options{Limits: limit.Set{limit.Findings: 100}})
	got, err := e.Check(t.Context(), engine.CheckOptions{Max: 20})
	if err != nil || got.ViolationCount != 3_000_000 || len(got.Violations) != 20 {
		t.Errorf("got %+v, %v", got, err)
	}
}
