package explain_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/explain"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

// Every label believes what the highest listed clearance below it does.
func TestClearancesSpeakForAllLabels(t *testing.T) {
	ctx := t.Context()
	rapid.Check(t, func(t *rapid.T) {
		db := trial.NewWriter(t, trial.Small).Spec(4).Load(t)
		e, naive := engine.New(db, engine.Options{}), trial.NaiveOf(db)
		defer e.Close()
		for _, item := range naive.Items {
			if item.Kind != model.FactCopy {
				continue
			}
			x, err := explain.Fact(ctx, e, item.Fact)
			if err != nil {
				t.Fatal(err)
			}
			for _, label := range naive.Labels() {
				var got result.Belief
				for _, s := range x.Clearances {
					if level, _ := db.Lattice.Parse(s.Level); db.Lattice.Leq(level, label) {
						got = s.Belief
					}
				}
				if want := beliefAt(naive, item.Fact, label); got != want {
					t.Fatalf("%s at %s: got %s, want %s", x.Fact, db.Lattice.Text(label), got, want)
				}
			}
		}
	})
}

func beliefAt(n trial.Naive, fact model.Fact, label model.Label) result.Belief {
	if world, _ := n.World(label); slices.ContainsFunc(world.Facts, fact.Equal) {
		return result.Believed
	}
	if slices.ContainsFunc(n.Items, func(i model.Item) bool {
		return i.Kind == model.FactCopy && i.Fact.Equal(fact) && n.Schema.Lattice.Leq(i.Level, label)
	}) {
		return result.Lie
	}
	return result.Hidden
}

func TestFortyCompartmentsAreListedSingly(t *testing.T) {
	var names, covers []string
	for i := range 40 {
		names, covers = append(names, fmt.Sprint("K", i)), append(covers, fmt.Sprintf(`"U:K%d": [P(a)]`, i))
	}
	db := spectest.Load(t, fmt.Sprintf("levels: [U]\ncompartments: [%s]\nrelations: {P: [x]}\nfacts: {U: [P(a)]}\ncovers: {%s}\n",
		strings.Join(names, ", "), strings.Join(covers, ", ")))
	e := engine.New(db, engine.Options{})
	defer e.Close()
	x, err := explain.Fact(t.Context(), e, db.Table(db.Relation("P")).Fact(0))
	if err != nil || !x.Truncated || len(x.Clearances) != 42 || x.Clearances[0].Belief != result.Believed || x.Clearances[1].Belief != result.Lie {
		t.Errorf("got %+v, %v; want the bottom, forty lies and the top", x, err)
	}
}
