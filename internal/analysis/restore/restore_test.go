package restore_test

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

const head = "levels: [U, C, S]\nrelations: {P: [n int]}\n"

// link is always true, but by its signs alone it joins the parts of P(1) and P(5).
const link = "link: (P(1) <-> P(5)) <-> (P(5) <-> P(1))"

// editorOf gives a spec the usual head, unless it has its own.
func editorOf(t *testing.T, spec string, solver solve.Name, solverOnly bool) *restore.Editor {
	t.Helper()
	if !strings.HasPrefix(spec, "levels:") {
		spec = head + spec
	}
	db, pool := spectest.Load(t, spec), solve.NewPool(solver)
	t.Cleanup(func() {
		if err := pool.Close(); err != nil {
			t.Error(err)
		}
	})
	return restore.NewEditor(&check.Checker{DB: db, Ground: ground.New(db, nil), Solvers: pool, SolverOnly: solverOnly}, db.Lattice.Top())
}

func onEachSolver(t *testing.T, test func(t *testing.T, solver solve.Name, solverOnly bool)) {
	for _, solver := range []solve.Name{solve.Gini, solve.Z3} {
		t.Run(string(solver), func(t *testing.T) {
			if solver == solve.Z3 {
				testenv.Program(t, "z3")
			}
			test(t, solver, false)
			test(t, solver, true)
		})
	}
}

// conflictsOf writes the minimal inconsistent set of each change.
func conflictsOf(db *model.Database, outcome restore.Outcome) string {
	var sets []string
	for _, c := range outcome.Changes {
		members := slices.Clone(c.Conflict.Constraints)
		for _, item := range c.Conflict.Facts {
			members = append(members, db.Values.ShowFact(item.Fact)+db.Lattice.Text(item.Level))
		}
		sets = append(sets, strings.Join(members, " "))
	}
	return strings.Join(sets, "; ")
}

func TestEachCoverHasItsMinimalInconsistentSet(t *testing.T) {
	cases := []struct{ name, spec, want string }{
		{"a chain leaves out the facts that it passes through", `constraints: {U: {a: P(1) -> P(2), b: not (P(2) and P(9)), c: P(1) -> P(8)}}
facts: {U: [P(1), P(2)], S: [P(8), P(9)]}`, "a b P(1)U P(9)S; b P(2)U P(9)S"},
		{"only the secrets that are needed", `constraints: {U: {few: count(n. P(n)) < 3 or not P(1)}}
facts: {U: [P(1)], S: [P(9), P(8), P(7), P(6)]}`, "few P(1)U P(6)S P(7)S"},
		{"priority names the more trusted fact", `constraints: {S: {a: not (P(1) and P(2)), b: not (P(1) and P(3))}}
facts: {U: [P(1), P(2)], C: [P(3)]}
priority: [{levels: [C, U]}]`, "b P(1)U P(3)C"},
		{"a choice names a fact that stays", `constraints: {S: {one: count(n. P(n)) <= 1}}
facts: {U: [P(1), P(2), P(3)]}`, "one P(1)U P(2)U; one P(1)U P(3)U"},
	}
	onEachSolver(t, func(t *testing.T, solver solve.Name, solverOnly bool) {
		for _, c := range cases {
			e := editorOf(t, c.spec, solver, solverOnly)
			outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Fewest})
			if got := conflictsOf(e.Checker().DB, outcome); err != nil || got != c.want {
				t.Errorf("%s, solver only: %t: %v\ngot  %s\nwant %s", c.name, solverOnly, err, got, c.want)
			}
		}
	})
}

func TestTheSetsOfOneLargeCountAreCutByTheLimit(t *testing.T) {
	for most, wantAll := range map[int]bool{1: false, 5000: true} {
		e := editorOf(t, "constraints: {S: {r: count(n. P(n)) <= 300}}"+factsUpTo(400), solve.Gini, false)
		e.Checker().Limits = limit.Set{limit.Conflicts: most}
		outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Fewest})
		if err != nil || len(outcome.Changes) != 100 {
			t.Fatalf("got %d changes, %v", len(outcome.Changes), err)
		}
		if first, last := len(outcome.Changes[0].Conflict.Facts), len(outcome.Changes[99].Conflict.Facts); first != 301 || (last == 301) != wantAll {
			t.Errorf("with a limit of %d, the first set has %d facts and the last %d", most, first, last)
		}
	}
}

// describe writes an outcome on one line.
func describe(db *model.Database, outcome restore.Outcome) string {
	var words []string
	for _, c := range outcome.Changes {
		verb, subject := map[bool]string{false: "add", true: "delete"}[c.Edit.Remove], c.Edit.Item.Name
		if c.Edit.Item.Fact.Relation != nil {
			subject = db.Values.ShowFact(c.Edit.Item.Fact)
		}
		kind := [...]string{"copy", "cover", "pointer", "constraint", "cover"}[c.Edit.Item.Kind]
		words = append(words, fmt.Sprintf("%s: %s %s %s at %s", c.Reason, verb, kind, subject, db.Lattice.Text(c.Edit.Item.Level)))
		if c.TruthCovered {
			words = append(words, "truth covered")
		}
	}
	for _, d := range outcome.Pending {
		text := "pending"
		for _, f := range d.Facts {
			text += " " + db.Values.ShowFact(f)
		}
		words = append(words, text+" at "+db.Lattice.Text(d.Level))
	}
	for _, b := range outcome.Blocked {
		words = append(words, "blocked "+b.Instance.Rule.Name+" at "+db.Lattice.Text(b.Level))
	}
	slices.Sort(words[len(words)-len(outcome.Blocked):]) // they come in no set order
	if outcome.Truncated {
		words = append(words, "truncated")
	}
	if outcome.Gap.Unproved {
		words = append(words, fmt.Sprintf("unproved by %d", outcome.Gap.Covers))
	}
	return strings.Join(words, "; ")
}

func repair(t *testing.T, e *restore.Editor, opts restore.Options) string {
	t.Helper()
	outcome, err := e.Repair(t.Context(), opts)
	if err != nil {
		t.Fatal(err)
	}
	return describe(e.Checker().DB, outcome)
}

var repairs = []struct {
	name string
	opts restore.Options
	spec string
	want string
}{
	{
		name: "a blocked part does not hold up another",
		spec: `constraints: {S: {a: not P(1), b: not P(5), c: P(5), ` + link + `}}
facts: {U: [P(1), P(5)]}`,
		want: "forced: add cover P(1) at S; blocked b at S",
	},
	{
		name: "a part waits for a level below, and does not hold up another",
		spec: `constraints: {C: {low: not (P(5) and P(6))}, S: {a: not P(1), b: not P(5), ` + link + `}}
facts: {U: [P(1), P(5), P(6)]}`,
		want: "forced: add cover P(1) at S; pending P(5) P(6) at C",
	},
	{
		name: "a priority rule stops for one part alone",
		spec: `constraints: {S: {a: not (P(1) and P(2)), b: not (P(5) and P(6)), c: not (P(5) and P(7)), ` + link + `}}
facts: {C: [P(1), P(5), P(6)], U: [P(2), P(7)]}
priority: [{levels: [C, U]}]`,
		want: "priority: add cover P(2) at S; pending P(5) P(6) at S; pending P(5) P(7) at S",
	},
	{
		name: "a copy that the level does not see gives no rank",
		spec: `compartments: [A, B, K]
constraints: {"U:A+B": {a: not (P(1) and P(2))}}
facts: {"U:A": [P(1)], "U:B": [P(2)], "U:K": [P(1)]}
priority: [{levels: ["U:K", "U:B", "U:A"]}]`,
		want: "priority: add cover P(1) at U:A+B; priority: add cover P(2) at U:A+B+K",
	},
	{
		name: "a priority rule ranks only its own relations",
		spec: `levels: [U, C, S]
relations: {P: [n int], Q: [n int]}
constraints: {S: {a: not (P(1) and P(2)), b: not (Q(1) and Q(2))}}
facts: {C: [P(1), Q(1)], U: [P(2), Q(2)]}
priority: [{relations: [Q], levels: [C, U]}]`,
		want: "priority: add cover Q(2) at S; pending P(1) P(2) at S",
	},
	{
		name: "a choice heeds every priority rule",
		opts: restore.Options{Choose: restore.Fewest},
		spec: `constraints: {S: {a: not (P(1) and P(2))}}
facts: {C: [P(1)], U: [P(2)]}
priority: [{levels: [S]}, {levels: [U]}]`,
		want: "choice: add cover P(1) at S",
	},
	{
		name: "a fact of a never-cover relation stays",
		spec: `constraints: {S: {a: not P(1)}}
facts: {U: [P(1)]}
never-cover: [P]`,
		want: "blocked a at S",
	},
	{
		name: "a blocked pair of a dependency holds up the pairs that share a fact with it",
		spec: `levels: [U, S]
relations: {P: [id int, v int]}
constraints: {S: {same: 'forall i, j, v, w. P(i, v) and P(j, w) -> v <= w', needed: 'P(1, 2)', unwanted: 'not P(2, 1)'}}
facts: {U: ['P(1, 2)', 'P(2, 1)'], S: ['P(3, 1)']}`,
		want: "blocked same at S; blocked same at S; blocked unwanted at S",
	},
	{
		name: "parts that share a fact are one",
		opts: restore.Options{Choose: restore.Fewest},
		spec: `constraints: {S: {a: not (P(1) and P(2)), b: not (P(1) and P(3))}}
facts: {U: [P(1), P(2), P(3)]}`,
		want: "choice: add cover P(1) at S",
	},
	{
		name: "counts that share a fact are mended together",
		opts: restore.Options{Choose: restore.Fewest},
		spec: `constraints: {S: {a: count(n. P(n) and n != 2) <= 1, b: count(n. P(n) and n != 3) <= 1}}
facts: {U: [P(1), P(2), P(3)]}`,
		want: "choice: add cover P(1) at S",
	},
	{
		name: "among smallest repairs the earlier facts stay",
		opts: restore.Options{Choose: restore.Fewest},
		spec: `constraints: {S: {a: not (P(1) and P(2)), b: not (P(4) and P(3))}}
facts: {U: [P(1), P(2), P(4), P(3)]}`,
		want: "choice: add cover P(2) at S; choice: add cover P(4) at S",
	},
	{
		name: "a cover takes with it what it breaks",
		spec: `constraints: {U: {needs: P(2) -> P(1)}, S: {a: not P(1)}}
facts: {U: [P(1), P(2), P(3)]}`,
		want: "forced: add cover P(1) at S; forced: add cover P(2) at S",
	},
	{
		name: "no constraint is covered needlessly",
		opts: restore.Options{CoverConstraints: true},
		spec: `constraints: {U: {b: P(8) -> not P(5), c: P(5)}}
facts: {U: [P(5)], S: [P(8)]}`,
		want: "blocked: add cover c at S; forced: add cover P(5) at S",
	},
	{
		name: "step 1 tells of a truth that it leaves under a cover",
		spec: `facts: {U: [P(1), P(2)], S: [P(1), P(2)]}
covers: {C: [P(2)]}`,
		want: "downgrade: delete copy P(1) at S; downgrade: delete copy P(2) at S; truth covered",
	},
}

func TestRepair(t *testing.T) {
	onEachSolver(t, func(t *testing.T, solver solve.Name, solverOnly bool) {
		for _, c := range repairs {
			t.Run(c.name, func(t *testing.T) {
				if got := repair(t, editorOf(t, c.spec, solver, solverOnly), c.opts); got != c.want {
					t.Errorf("solver only: %t\ngot  %s\nwant %s", solverOnly, got, c.want)
				}
			})
		}
	})
}

// In star, P(1) conflicts with each of the others.
const star = `constraints: {S: {r: 'forall n. P(n) and n > 1 -> not P(1)'}}
facts: {U: [P(1), P(2), P(3)]}`

func TestRandomGivesEveryMinimalRepair(t *testing.T) {
	var got []string
	for seed := range int64(20) {
		got = append(got, repair(t, editorOf(t, star, solve.Gini, false), restore.Options{Choose: restore.Random, Seed: seed}))
	}
	slices.Sort(got)
	want := []string{"choice: add cover P(1) at S", "choice: add cover P(2) at S; choice: add cover P(3) at S"}
	if got = slices.Compact(got); !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestACutListOfConflictsIsTheSameOnBothSolversAndInAnyOrder(t *testing.T) {
	var first string
	onEachSolver(t, func(t *testing.T, solver solve.Name, solverOnly bool) {
		for _, facts := range []string{"P(1), P(2), P(3), P(4), P(5)", "P(4), P(2), P(5), P(1), P(3)"} {
			e := editorOf(t, "constraints: {S: {r: count(n. P(n)) < 3}}\nfacts: {U: ["+facts+"]}", solver, solverOnly)
			e.Checker().Limits = limit.Set{limit.Conflicts: 4}
			got := repair(t, e, restore.Options{})
			if first == "" {
				first = got
			}
			if got != first || strings.Count(got, "pending") != 4 || !strings.HasSuffix(got, "truncated") {
				t.Errorf("solver only: %t\ngot   %s\nfirst %s", solverOnly, got, first)
			}
			e.Checker().Limits = limit.Set{limit.Conflicts: 10}
			if got = repair(t, e, restore.Options{}); strings.Count(got, "pending") != 10 || strings.HasSuffix(got, "truncated") {
				t.Errorf("solver only: %t: want all ten triples, got %s", solverOnly, got)
			}
		}
	})
}

func wantLimit(t *testing.T, e *restore.Editor, name limit.Name) {
	t.Helper()
	outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Random})
	if got, ok := errors.AsType[*limit.Error](err); !ok || got.Name != name {
		t.Errorf("got %v and %d changes, want the limit %s", err, len(outcome.Changes), name)
	}
}

// Were U:K restored without r, whose cut list holds U:A+B alone, r would stay false there.
func TestNoRepairRestsOnACutListOfLevels(t *testing.T) {
	e := editorOf(t, `compartments: [A, B, K]
constraints: {U: {r: P(1) -> not (P(7) or P(8)), s: P(2) -> not P(8)}}
facts: {U: [P(1), P(2)], "U:A+B": [P(7)], "U:K": [P(8)]}`, solve.Gini, true)
	e.Checker().Limits = limit.Set{limit.Levels: 1}
	if outcome, err := e.Foresee(t.Context()); err != nil || !outcome.Truncated {
		t.Errorf("a trial gives %q, %v", describe(e.Checker().DB, outcome), err)
	}
	wantLimit(t, e, limit.Levels)
}

func TestManyInstancesThatShareManyFactsMeetALimit(t *testing.T) {
	e := editorOf(t, "constraints: {S: {r: forall n. P(n) -> count(m. P(m)) < 3}}"+factsUpTo(300), solve.Gini, false)
	e.Checker().Limits = limit.Set{limit.Findings: 1000}
	e.Checker().Ground = ground.New(e.Checker().DB, e.Checker().Limits)
	wantLimit(t, e, limit.Findings)
}

// factsUpTo returns P(0) to P(n-1) at U.
func factsUpTo(n int) string {
	facts := "\nfacts:\n  U: |"
	for i := range n {
		facts += fmt.Sprintf("\n    P(%d)", i)
	}
	return facts
}

// Each fact must go, yet one of each pair must stay. Only that second rule, which no
// cover mends, links the two, and different cores may reach it.
func TestPartsThatShareOnlyAnInstanceAreOne(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	e := editorOf(t, `domains: {Pair: {from: 0, to: 149}}
constraints: {S: {none: forall n. not P(n), some: forall n in Pair. P(n) or P(n + 150)}}`+factsUpTo(300), solve.Gini, false)
	if outcome, err := e.Repair(t.Context(), restore.Options{}); err != nil || len(outcome.Changes) > 0 || len(outcome.Blocked) != 300 {
		t.Errorf("got %d changes and %d blocked, %v", len(outcome.Changes), len(outcome.Blocked), err)
	}
}

// P(n) conflicts with two others, and different cores may reach it by each.
func TestPartsThatShareAFactAreOneOnAnyNumberOfCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	e := editorOf(t, `domains: {Hub: {from: 0, to: 149}}
constraints: {S: {a: forall n in Hub. P(n) -> not P(n + 150), b: forall n in Hub. P(n) -> not P(n + 300)}}`+factsUpTo(450), solve.Gini, false)
	if outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Fewest}); err != nil || len(outcome.Changes) != 150 {
		t.Errorf("got %d changes, %v", len(outcome.Changes), err)
	}
}

func TestForeseeChangesNothing(t *testing.T) {
	e := editorOf(t, repairs[0].spec, solve.Gini, false)
	outcome, err := e.Foresee(t.Context())
	if got := describe(e.Checker().DB, outcome); err != nil || got != "blocked b at S" || len(e.Edits()) > 0 {
		t.Errorf("got %s, %d edits, %v", got, len(e.Edits()), err)
	}
	if got := repair(t, e, restore.Options{}); got != repairs[0].want {
		t.Errorf("the repair afterwards gives %s", got)
	}
}

func TestLongConflictsAreListedInSmallerNumbers(t *testing.T) {
	e := editorOf(t, "constraints: {S: {r: count(n. P(n)) < 200}}"+factsUpTo(300), solve.Gini, false)
	outcome, err := e.Repair(t.Context(), restore.Options{})
	if err != nil || len(outcome.Pending) != 50 || len(outcome.Pending[0].Facts) != 200 || !outcome.Truncated {
		t.Errorf("got %d pending, truncated %t, %v", len(outcome.Pending), outcome.Truncated, err)
	}
}

func TestManyPendingPartsShareTheLimit(t *testing.T) {
	const teams, size = 40, 6 // each team has 15 conflicts
	spec := "levels: [U, S]\nrelations: {In: [team int, n int]}\nconstraints: {S: {one: key In(team)}}\nfacts:\n  U: |\n"
	for i := range teams * size {
		spec += fmt.Sprintf("    In(%d, %d)\n", i/size, i)
	}
	for most, each := range map[int]int{500: 15, 40: 10, 8: 5, 3: 3} {
		e := editorOf(t, spec, solve.Gini, false)
		e.Checker().Limits = limit.Set{limit.Conflicts: most}
		outcome, err := e.Repair(t.Context(), restore.Options{})
		if err != nil || len(outcome.Pending) != teams*each || outcome.Truncated != (each < 15) {
			t.Errorf("with a limit of %d: %d pending, truncated %t, %v", most, len(outcome.Pending), outcome.Truncated, err)
		}
	}
}
