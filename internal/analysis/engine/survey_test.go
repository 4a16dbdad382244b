package engine_test

import (
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/testkit/trial"
)

var ampleSurvey = engine.SurveyOptions{Steps: 1 << 30, Blanks: 1000}

// shownAt returns the findings that a survey shows at one of its clearances.
func shownAt(c *result.Check, survey *result.Survey, clearance int) []result.Violation {
	var shown []result.Violation
	for i, v := range c.Violations {
		if slices.ContainsFunc(survey.Shown[i], func(in result.Interval) bool { return in[0] <= clearance && clearance < in[1] }) {
			shown = append(shown, v)
		}
	}
	return shown
}

func TestASurveyAgreesWithACheckAsEachClearance(t *testing.T) {
	ids := func(violations []result.Violation, keep func(result.Violation) bool) (kept []string) {
		for _, v := range violations {
			if v.Rule != result.RuleProbe && keep(v) {
				kept = append(kept, v.ID)
			}
		}
		return kept
	}
	rapid.Check(t, func(t *rapid.T) {
		spec := trial.NewWriter(t, trial.Small).WithAllForms().Spec(8)
		db := spec.Load(t)
		checked, survey, err := engine.New(db, engine.Options{}).Survey(background, engine.CheckOptions{}, ampleSurvey)
		for i, c := range must(survey, err).Clearances {
			shown := shownAt(checked, survey, i)
			own := must(engine.New(db, engine.Options{As: c.Label}).Check(background, engine.CheckOptions{}))
			got := ids(shown, func(result.Violation) bool { return true })
			want := ids(own.Violations, func(v result.Violation) bool { return v.Kind == result.Inconsistent })
			if !slices.Equal(got, want) || c.Leaks+c.Inconsistencies != len(shown) {
				t.Fatalf("%s\nat %s, %+v: got %s, want %s", spec.YAML(), own.Level, c, got, want)
			}
		}
	})
}

func TestASurveyOfBlanksAgreesWithListingEveryFilling(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		spec := withBlanks(trial.NewWriter(t, trial.Small).WithAllForms())
		db := spec.Load(t)
		checked, survey, err := engine.New(db, engine.Options{}).Survey(background, engine.CheckOptions{}, ampleSurvey)
		if isUndecidable(err) {
			return
		}
		for i, c := range must(survey, err).Clearances {
			view, few := listView(trial.NaiveOf(db), c.Label)
			if !few {
				continue
			}
			shown, level := shownAt(checked, survey, i), db.Lattice.Text(c.Label)
			broken := slices.ContainsFunc(shown, func(v result.Violation) bool { return v.Rule == result.RuleConstraint })
			if broken != (len(view.fillings) == 0) {
				t.Fatalf("%s\n%s has %d fillings, and shows %+v", spec.YAML(), level, len(view.fillings), shown)
			}
			if broken {
				continue
			}
			var disclosed []string
			for _, v := range shown {
				if v.Rule == result.RuleDisclosure {
					line := v.Secret + " " + level
					for _, bound := range v.Binding {
						line += " " + bound.Value.Plain
					}
					disclosed = append(disclosed, line)
				}
			}
			var cells result.Cells
			for _, cell := range c.Cells {
				cells.Cells = append(cells.Cells, cell.Cell)
			}
			slices.Sort(disclosed)
			got, want := append(slices.Compact(disclosed), cellLines(&cells)...), append(listDisclosures(db, []listedView{view}), view.cells()...)
			if !slices.Equal(got, want) {
				t.Fatalf("%s\nat %s\ngot  %q\nwant %q", spec.YAML(), level, got, want)
			}
		}
	})
}
