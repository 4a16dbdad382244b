package check_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

func TestProbes(t *testing.T) {
	const key, foreign = "{U: {r: key Child(parent) enforced}}", "{U: {r: Child(parent) references Parent(id) enforced}}"
	for _, c := range []struct{ name, constraints, rest, want string }{
		{"a hidden key", key, `facts: {U: ["Child(1, a)"], S: ["Child(2, b)"]}`, "U: Child(2, b)"},
		{"a key that a visible row has too", key, `facts: {U: ["Child(1, a)"], S: ["Child(2, a)"]}`, ""},
		{"a null key", key, `facts: {S: ["Child(1, null)"]}`, ""},
		{"a covered row is still stored", key, `facts: {U: ["Child(1, a)"], S: ["Child(2, a)"]}` + "\n" + `covers: {C: ["Child(1, a)"]}`, ""},
		{"not enforced", "{U: {r: key Child(parent)}}", `facts: {S: ["Child(2, b)"]}`, ""},
		{"at the level of the key", "{C: {r: key Child(parent) enforced}}", `facts: {C: ["Child(1, a)"], S: ["Child(2, b)"]}`, "C: Child(2, b)"},
		{"a delete is refused", foreign, `facts: {U: [Parent(a)], S: ["Child(1, a)"]}`, "U: Child(1, a)"},
		{"an insert succeeds", foreign, `facts: {S: [Parent(a), "Child(1, a)"]}`, "U: Parent(a)"},
		{"a null refers to nothing", foreign, `facts: {U: [Parent(null)], S: ["Child(1, null)"]}`, ""},
		{"nothing is hidden", foreign, `facts: {U: [Parent(a), "Child(1, a)"]}`, ""},
	} {
		db := spectest.Load(t, "levels: [U, C, S]\nrelations: {Parent: [id optional], Child: [id int, parent optional]}\nconstraints: "+c.constraints+"\n"+c.rest)
		var got []string
		for _, probe := range must(newChecker(db).Probes(t.Context())) {
			for _, item := range probe.Items {
				got = append(got, db.Lattice.Text(probe.Lowest[0])+": "+db.Values.ShowFact(item.Fact))
			}
		}
		if strings.Join(got, "; ") != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestOfMirroredBindingsTheLeastStands(t *testing.T) {
	for rule, want := range map[string]string{
		"forall x, y. P(x) and P(y) -> x = y":          "9 10",
		"forall x, y. P(x) and P(y) -> x <= y":         "10 9",
		"forall x, y. P(x) and Q(y) -> x = y":          "9 10, 10 9",
		"forall x, y. R(x, y) -> not R(y, x)":          "9 10",
		"forall x, y. R(x, y) and P(x) -> not R(y, x)": "9 10, 10 9",
	} {
		db := spectest.Load(t, `levels: [U]
relations: {P: [n int], Q: [n int], R: [a int, b int]}
constraints: {U: {r: '`+rule+`'}}
facts: {U: [P(10), P(9), Q(10), Q(9), "R(10, 9)", "R(9, 10)"]}`)
		var got []string
		for _, f := range check.Findings(db, must(newChecker(db).Violations(t.Context()))) {
			got = append(got, db.Values.Show(f.Instance.Binding[0])+" "+db.Values.Show(f.Instance.Binding[1]))
		}
		if strings.Join(got, ", ") != want {
			t.Errorf("%s: got %q, want %s", rule, got, want)
		}
	}
}

func TestACutListOfLevelsIsTheSameOnBothSolvers(t *testing.T) {
	db := spectest.Load(t, `levels: [U]
compartments: [A, B, C, D, E, F, G, H]
relations: {P: [n int]}
constraints: {U: {r: count(n. P(n)) < 2}}
facts: {"U:H": [P(8)], "U:A": [P(1)], "U:B": [P(2)], "U:C": [P(3)], "U:D": [P(4)], "U:E": [P(5)], "U:F": [P(6)], "U:G": [P(7)]}`)
	for _, solver := range []solve.Name{solve.Gini, solve.Z3} {
		t.Run(string(solver), func(t *testing.T) {
			if solver == solve.Z3 {
				testenv.Program(t, "z3")
			}
			c := newChecker(db)
			c.Solvers = solve.NewPool(solver)
			defer c.Solvers.Close()
			for _, c.SolverOnly = range []bool{false, true} {
				c.Limits = limit.Set{limit.Levels: 3}
				cut := must(c.Violations(t.Context()))
				var got []string
				for _, level := range cut[0].Lowest {
					got = append(got, db.Lattice.Text(level))
				}
				if !cut[0].Truncated || !slices.Equal(got, []string{"U:A+B", "U:A+C", "U:B+C"}) {
					t.Errorf("got %q, cut: %t", got, cut[0].Truncated)
				}
				c.Limits = limit.Set{limit.Levels: 28}
				if whole := must(c.Violations(t.Context()))[0]; whole.Truncated || len(whole.Lowest) != 28 {
					t.Errorf("got %d levels, cut: %t; want all 28 pairs", len(whole.Lowest), whole.Truncated)
				}
			}
		})
	}
}

// wantToggles takes some items out and puts them back, and checks the monitor's
// verdict each time.
func wantToggles(t *testing.T, db *model.Database, items []model.Item, secureWith bool) {
	t.Helper()
	monitor := must(newChecker(db).NewMonitor(t.Context()))
	for _, remove := range []bool{true, false} {
		if monitor.Secure() != (secureWith == remove) {
			t.Fatalf("before the edits with Remove %t, Secure is %t", remove, monitor.Secure())
		}
		edits := make([]model.Edit, len(items))
		for i, item := range items {
			edits[i] = model.Edit{Item: item, Remove: remove}
			db.Apply(edits[i])
		}
		must(monitor.Update(t.Context(), edits))
	}
	if monitor.Secure() != secureWith {
		t.Errorf("with the items back, Secure is %t", monitor.Secure())
	}
}

func TestMonitorFollowsEachKindOfCover(t *testing.T) {
	for _, cover := range []string{`"P(a, 1)"`, `{pointer: "P(a, _)", from: U}`, `{constraint: r}`} {
		db := spectest.Load(t, `levels: [U, S]
relations: {P: [k, n int]}
constraints: {U: {r: key P(k)}}
facts: {U: ["P(a, 1)"], S: ["P(a, 2)"]}
covers: {S: [`+cover+`]}`)
		wantToggles(t, db, slices.DeleteFunc(slices.Collect(db.Items()), model.Item.IsCopy), true)
	}
}

func TestMonitorTellsApartInstancesThatDifferInAnyOneValue(t *testing.T) {
	for width := 1; width <= 6; width++ {
		names := strings.Join(strings.Split("abcdef"[:width], ""), ", ")
		facts := fmt.Sprintf("    P(%sx)\n", strings.Repeat("x, ", width-1))
		for odd := range width {
			values := slices.Repeat([]string{"x"}, width)
			values[odd] = "y"
			facts += "    P(" + strings.Join(values, ", ") + ")\n"
		}
		db := spectest.Load(t, fmt.Sprintf("levels: [U]\nrelations: {P: [%[1]s]}\nconstraints: {U: {r: 'forall %[1]s. not P(%[1]s)'}}\nfacts:\n  U: |\n%s", names, facts))
		if got := len(must(newChecker(db).NewMonitor(t.Context())).Instances()); got != width+1 {
			t.Errorf("with %d variables it holds %d instances, want %d", width, got, width+1)
		}
	}
}

func TestMonitorFollowsAnEditOfMostFacts(t *testing.T) {
	var spec strings.Builder
	spec.WriteString("levels: [U]\nrelations: {P: [n int]}\nconstraints: {U: {r: forall n. P(n) -> P(n + 1)}}\nfacts:\n  U: |\n")
	for n := range 2000 {
		fmt.Fprintf(&spec, "    P(%d)\n", n)
	}
	db := spectest.Load(t, spec.String())
	wantToggles(t, db, slices.DeleteFunc(slices.Collect(db.Items()), func(i model.Item) bool { return i.Kind != model.FactCopy }), false)
}
