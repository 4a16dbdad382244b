package check_test

import (
	"context"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

var background = context.Background()

func newChecker(db *model.Database) *check.Checker {
	return &check.Checker{DB: db, Ground: ground.New(db, nil), Solvers: solve.NewPool(solve.Gini)}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// lines writes violations as trial.Naive.Findings does.
func lines(db *model.Database, violations []*check.Violation) []string {
	n := trial.Naive{Schema: db.Schema}
	var all []string
	for _, v := range violations {
		for _, level := range v.Lowest {
			if v.Rule == result.RuleConstraint {
				all = append(all, n.InstanceText(v.Instance.Rule.Constraint, v.Instance.Binding)+" @ "+db.Lattice.Text(level))
			} else {
				all = append(all, string(v.Rule)+" "+n.Subject(v.Items[0])+" @ "+db.Lattice.Text(level))
			}
		}
	}
	slices.Sort(all)
	return all
}

func agreesWithNaive(t *testing.T, lattices []trial.Lattice, facts int, solver solve.Name) {
	pool := solve.NewPool(solver)
	defer pool.Close()
	rapid.Check(t, func(t *rapid.T) {
		spec := trial.NewWriter(t, lattices).WithAllForms().Spec(facts)
		db := spec.Load(t)
		want := trial.NaiveOf(db).Findings()
		for _, solverOnly := range []bool{false, true} {
			c := newChecker(db)
			c.Solvers, c.SolverOnly = pool, solverOnly
			if got := lines(db, must(c.Violations(background))); !slices.Equal(got, want) {
				t.Fatalf("%s\nsolver only: %t\ngot  %q\nwant %q", spec.YAML(), solverOnly, got, want)
			}
		}
	})
}

func TestMasksAndGiniAgreeWithNaive(t *testing.T) { agreesWithNaive(t, trial.Small, 6, solve.Gini) }

func TestGrowingMasksAgreeWithNaive(t *testing.T) { agreesWithNaive(t, trial.Large, 14, solve.Gini) }

func TestZ3AgreesWithNaive(t *testing.T) {
	testenv.Program(t, "z3")
	agreesWithNaive(t, slices.Concat(trial.Small, trial.Large), 6, solve.Z3)
}

func TestMonitorKeepsUpWithEdits(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := trial.NewWriter(t, slices.Concat(trial.Small, trial.Large)).WithAllForms()
		spec := w.Spec(10)
		db := spec.Load(t)
		items := slices.Collect(db.Items())
		monitor := must(newChecker(db).NewMonitor(background))
		for range 12 {
			var edits []model.Edit
			for range 1 + w.Rand.IntN(3) {
				item := items[w.Rand.IntN(len(items))]
				_, stored := db.Lookup(item)
				edits = append(edits, model.Edit{Item: item, Remove: stored})
				db.Apply(edits[len(edits)-1])
			}
			must(monitor.Update(background, edits))
			held := append(monitor.FaultsFrom(db.Lattice.Bottom()), monitor.Instances()...)
			got, want := slices.Compact(lines(db, held)), slices.Compact(lines(db, must(newChecker(db).Violations(background))))
			if !slices.Equal(got, want) || monitor.Secure() != (want == nil) {
				t.Fatalf("%s\nnow %q\ngot  %q\nwant %q", spec.YAML(), trial.NaiveOf(db).Lines(), got, want)
			}
		}
	})
}

func TestExplanationsAreEnoughAndMinimal(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spec := trial.NewWriter(t, trial.Small).WithAllForms().Spec(6)
		db := spec.Load(t)
		c, naive := newChecker(db), trial.NaiveOf(db)
		explainer, atTop := c.Explainer(background), naive.Shown(db.Lattice.Top())
		for _, f := range check.Findings(db, must(c.Violations(background))) {
			if f.Rule != result.RuleConstraint {
				continue
			}
			if err := checkEvidence(db, f, must(explainer.Evidence(f.Violation, f.Level))); err != "" {
				t.Fatalf("%s\n%s: %s", spec.YAML(), lines(db, []*check.Violation{f.Violation}), err)
			}
			text := naive.InstanceText(f.Instance.Rule.Constraint, f.Instance.Binding)
			if atTop[text] {
				continue
			}
			exposed := must(explainer.Exposed(f.Violation, f.Level))
			mended := naive.Without(slices.DeleteFunc(slices.Clone(naive.Items), func(i model.Item) bool {
				return db.Lattice.Leq(i.Level, f.Level) || slices.ContainsFunc(exposed, i.Same)
			})...)
			if mended.Shown(db.Lattice.Top())[text] {
				t.Fatalf("%s\nwhat %s exposes does not mend it", spec.YAML(), text)
			}
			for _, item := range exposed {
				if db.Lattice.Leq(item.Level, f.Level) || !mended.Without(item).Shown(db.Lattice.Top())[text] {
					t.Fatalf("%s\n%s does not expose %s", spec.YAML(), text, naive.Subject(item))
				}
			}
		}
	})
}

func checkEvidence(db *model.Database, f check.Finding, items []model.Item) (fault string) {
	rule, w := f.Instance.Rule, trial.World{Schema: db.Schema}
	for _, item := range items {
		if !db.Lattice.Leq(item.Level, f.Level) || !db.Holds(item.Fact, f.Level) {
			return "a fact is hidden or a lie"
		}
		w.Facts = append(w.Facts, item.Fact)
	}
	if w.Holds(rule.Constraint, f.Instance.Binding) {
		return "the facts do not show it"
	}
	for _, fact := range w.Facts {
		less := trial.World{Schema: db.Schema, Facts: slices.DeleteFunc(slices.Clone(w.Facts), fact.Equal)}
		if rule.Form == model.FormFormula && !less.Holds(rule.Constraint, f.Instance.Binding) {
			return "a fact is spare"
		}
	}
	return ""
}

// Whether a covered fact can break a sum depends on whether any amount is negative.
func TestMonitorSeesACoverOnANegativeAmount(t *testing.T) {
	db := spectest.Load(t, `levels: [U, S]
relations: {Pay: [name, amount int]}
constraints: {U: {cap: "sum(2 * a for n, a. Pay(n, a)) <= 10"}}
facts: {U: ["Pay(a, 1)", "Pay(b, 4)"]}`)
	monitor := must(newChecker(db).NewMonitor(background))
	for _, step := range []struct {
		fact   string
		kind   model.ItemKind
		level  model.Label
		secure bool
	}{
		{"Pay(a, 1)", model.FactCover, db.Lattice.Top(), true},
		{"Pay(c, -3)", model.FactCopy, db.Lattice.Bottom(), true},
		{"Pay(d, 3)", model.FactCopy, db.Lattice.Bottom(), true},
		{"Pay(c, -3)", model.FactCover, db.Lattice.Top(), false},
		{"Pay(d, 3)", model.FactCover, db.Lattice.Top(), true},
	} {
		item := model.Item{Kind: step.kind, Level: step.level, Fact: must(formula.ParseFact(db.Schema, formula.Plain("fact", step.fact), nil))}
		db.Add(item)
		if must(monitor.Update(background, []model.Edit{{Item: item}})); monitor.Secure() != step.secure {
			t.Fatalf("after %s: secure is %t", step.fact, monitor.Secure())
		}
	}
}
