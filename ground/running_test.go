package ground_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

func TestRunningTotalsAgreeWithTotalsWorkedOutAfresh(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large[1:])).WithAllForms()
		spec := w.Spec(12)
		db := spec.Load(t)
		for tries := 0; tries < 20 && !slices.ContainsFunc(db.Constraints(), func(c *model.Constraint) bool { return c.Body.HasTotal() }); tries++ {
			spec = w.Spec(12)
			db = spec.Load(t)
		}
		items := slices.DeleteFunc(slices.Collect(db.Items()), func(i model.Item) bool { return i.Kind != model.FactCopy && i.Kind != model.FactCover })
		if len(items) == 0 {
			return
		}
		g := ground.New(db, nil)
		g.ExpectSkew()
		totals := g.RunningTotals()
		for range 10 {
			var edited []model.Ref
			for range 1 + w.Rand.IntN(3) {
				item := items[w.Rand.IntN(len(items))]
				_, stored := db.Lookup(item)
				db.Apply(model.Edit{Item: item, Remove: stored})
				edited = append(edited, db.RefOf(item.Fact))
			}
			if err := totals.Update(t.Context(), edited); err != nil {
				t.Fatal(err)
			}
			running, afresh := totals.Folder(t.Context()), g.Folder(t.Context())
			for _, rule := range g.Rules() {
				err := g.Finder(t.Context()).All(rule, func(instance ground.Instance) bool {
					got, gotAll, gotErr := running.Lowest(instance)
					want, wantAll, wantErr := afresh.Lowest(instance)
					slices.Sort(got)
					slices.Sort(want)
					if gotErr != nil || wantErr != nil || gotAll && wantAll && !slices.Equal(got, want) {
						t.Fatalf("%s\nnow %q\n%s: got %v, %v; want %v, %v", spec.YAML(), trial.NaiveOf(db).Lines(), rule.Name, got, gotErr, want, wantErr)
					}
					return true
				})
				if err != nil {
					t.Fatal(err)
				}
			}
		}
	})
}
