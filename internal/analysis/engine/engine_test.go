package engine_test

import (
	"context"
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

var background = context.Background()

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type answer interface {
	*result.Check | *result.View | *result.Repair | *result.Apply
}

var lineNumber = regexp.MustCompile(`,"line":\d+`)

// text writes an answer as JSON.
func text[A answer](a A) string { return string(must(json.Marshal(a))) }

func checkOf(db *model.Database) *result.Check {
	return must(engine.New(db, engine.Options{}).Check(background, engine.CheckOptions{}))
}

func shuffled(w *trial.Writer, s trial.Spec) trial.Spec {
	s.Entries = slices.Clone(s.Entries)
	w.Rand.Shuffle(len(s.Entries), func(i, j int) { s.Entries[i], s.Entries[j] = s.Entries[j], s.Entries[i] })
	return s
}

func TestOrderOfEntriesChangesNoFinding(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large)).WithAllForms()
		spec := w.Spec(8)
		a, b := text(checkOf(spec.Load(t))), text(checkOf(shuffled(w, spec).Load(t)))
		if lineNumber.ReplaceAllString(a, "") != lineNumber.ReplaceAllString(b, "") {
			t.Fatalf("%s\n%s\n%s", spec.YAML(), a, b)
		}
	})
}

func TestRenamingAndUnusedCompartmentsChangeNoVerdict(t *testing.T) {
	verdict := func(c *result.Check) string {
		words := []string{fmt.Sprint(c.Status, c.Consistent, c.Secure)}
		for _, v := range c.Violations {
			words = append(words, fmt.Sprint(v.Rule, v.Kind, v.Level, v.Constraint, len(v.Facts), len(v.Exposes)))
		}
		return strings.Join(words, "\n")
	}
	rename := strings.NewReplacer("ann", "a-very-long-name-indeed", "bea", "béa", "cyd", "cz") // in the same order
	rapid.Check(t, func(t *rapid.T) {
		spec := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large)).Spec(8)
		other := spec
		other.Entries = slices.Clone(spec.Entries)
		for i := range other.Entries {
			other.Entries[i].Text = rename.Replace(other.Entries[i].Text)
		}
		other.Lattice.Compartments = append([]string{"Unused"}, spec.Lattice.Compartments...)
		if a, b := verdict(checkOf(spec.Load(t))), verdict(checkOf(other.Load(t))); a != b {
			t.Fatalf("%s\n%s\n\n%s", spec.YAML(), a, b)
		}
	})
}

func TestQueryAndViewAgreeWithNaive(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, trial.Small).WithAllForms()
		spec := w.Spec(8)
		db, asked := spec.Load(t), w.Query()
		at := must(db.Lattice.Parse(w.Label()))
		q := must(formula.ParseQuery(db.Schema, formula.Plain("query", asked), nil))
		world, _ := trial.NaiveOf(db).World(at)
		e := engine.New(db, engine.Options{As: at})

		var got, want []string
		for _, row := range must(e.Query(background, q)).Rows {
			for _, v := range row {
				got = append(got, v.Shown)
			}
		}
		for _, row := range slices.SortedFunc(slices.Values(world.Solutions(q.Vars, q.Body, true)), db.Values.CompareAll) {
			for _, v := range row {
				want = append(want, db.Values.Show(v))
			}
		}
		got = append(got, must(e.View(background)).Facts...)
		for _, f := range slices.CompactFunc(slices.SortedFunc(slices.Values(world.Facts), db.CompareFacts), model.Fact.Equal) {
			want = append(want, db.Values.ShowFact(f))
		}
		if !slices.Equal(got, want) {
			t.Fatalf("%s\n%s at %s\ngot  %q\nwant %q", spec.YAML(), asked, db.Lattice.Text(at), got, want)
		}
	})
}
