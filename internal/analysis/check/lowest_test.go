package check_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// A list of lowest labels is the same with and without the solver, also where it is cut.
func TestLowestLabelsAgreeWithTheSolver(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		label := func() string {
			level := rapid.SampledFrom([]string{"U", "U", "U", "A", "B", "S"}).Draw(t, "level")
			tenants := rapid.SliceOfNDistinct(rapid.SampledFrom(strings.Fields("a b c d e f g h i j")), 1, 2, rapid.ID).Draw(t, "tenants")
			slices.Sort(tenants)
			return level + ":" + strings.Join(tenants, "+")
		}
		sections := map[string]map[string][]string{"facts": {}, "covers": {}}
		for i := range 12 {
			fact, at := fmt.Sprintf(`"X(%d, %d)"`, i, rapid.IntRange(-3, 9).Draw(t, "amount")), label()
			sections["facts"][at] = append(sections["facts"][at], fact)
			if above := "S" + at[1:]; above != at && rapid.IntRange(0, 4).Draw(t, "cover") == 0 {
				sections["covers"][above] = append(sections["covers"][above], fact)
			}
		}
		text := "levels: {U: [], A: [U], B: [U], S: [A, B]}\ncompartments: [a, b, c, d, e, f, g, h, i, j]\nrelations: {X: [id int, v int]}\n"
		text += fmt.Sprintf("constraints: {U: {r: 'sum(v for i, v. X(i, v)) %s %d'}}\n",
			rapid.SampledFrom([]string{"<=", "!="}).Draw(t, "op"), rapid.IntRange(1, 20).Draw(t, "cap"))
		for name, byLabel := range sections {
			text += name + ":\n  U: []\n"
			for at, facts := range byLabel {
				text += fmt.Sprintf("  %q: [%s]\n", at, strings.Join(facts, ", "))
			}
		}
		db := spectest.Load(t, text)
		plain, solved := newChecker(db), newChecker(db)
		plain.Limits = limit.Set{limit.Levels: rapid.SampledFrom([]int{3, 20}).Draw(t, "levels")}
		plain.Stats, solved.Limits, solved.SolverOnly = stats.New(), plain.Limits, true
		got, want := must(plain.Violations(background)), must(solved.Violations(background))
		searched := plain.Stats.Snapshot().Times[stats.Encode] > 0 // masks list all labels, whatever the limit
		if searched && (!slices.Equal(lines(db, got), lines(db, want)) || len(got) > 0 && got[0].Truncated != want[0].Truncated) {
			t.Fatalf("%s\ngot  %q\nwant %q", text, lines(db, got), lines(db, want))
		}
	})
}

// Only the first and the last of thirty tenants can make the total, and simulation cannot see that
// the even amounts of the others never will.
func TestTheSolverGoesOnWhereBacktrackingGivesUp(t *testing.T) {
	var names, facts []string
	for i := range 30 {
		amount := 2 * (100 + i)
		if i == 0 || i == 29 {
			amount = 1301
		}
		names, facts = append(names, fmt.Sprintf("t%02d", i)), append(facts, fmt.Sprintf(`"U:t%02d": ["X(%d, %d)"]`, i, i, amount))
	}
	db := spectest.Load(t, fmt.Sprintf("levels: [U]\ncompartments: [%s]\nrelations: {X: [id int, v int]}\nfacts: {%s}\n", strings.Join(names, ", "), strings.Join(facts, ", "))+
		"constraints: {U: {r: 'sum(v for i, v. X(i, v)) != 1301'}}")
	c := newChecker(db)
	c.Stats = stats.New()
	found := must(c.Violations(background))
	var got []string
	for _, level := range found[0].Lowest {
		got = append(got, db.Lattice.Text(level))
	}
	if !slices.Equal(got, []string{"U:t00", "U:t29"}) || c.Stats.Snapshot().Counts[stats.Clauses] == 0 {
		t.Errorf("got %q, with %d clauses", got, c.Stats.Snapshot().Counts[stats.Clauses])
	}
}
