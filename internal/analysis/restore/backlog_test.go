package restore_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const diamond = "levels: {U: [], A: [U], B: [U], S: [A, B], T: [S]}\n"

var (
	diamondLevels = []string{"U", "A", "A", "A", "B", "B", "B", "S", "T"}
	// These rules make parts that are pending, blocked or waiting, and that later grow together.
	tangledRules = []string{
		"key P(id)", "P(id) references Q(id)", "forall i. Q(i) -> P(i, _, _)", "sum(v for i, v. P(i, _, v)) <= 4", "count(i. Q(i)) <= 2",
		"forall i, j, k, v, w. P(i, k, v) and P(j, k, w) -> v = w", "forall i, j, v, w. P(i, _, v) and P(j, _, w) and v < w -> Q(v)",
		"forall i, j. not (P(i, 0, 0) and Q(j))", "forall i. Q(i) and Q(i + 1) -> P(i, 1, _)", "forall k. P(_, k, _) -> count(i. P(i, k, _)) != 2",
	}
)

func oneOf(random *rand.Rand, among []string) string { return among[random.IntN(len(among))] }

func tangledFact(random *rand.Rand) string {
	if random.IntN(3) == 0 {
		return fmt.Sprintf("'Q(%d)'", random.IntN(4))
	}
	return fmt.Sprintf("'P(%d, %d, %d)'", random.IntN(4), random.IntN(2), random.IntN(3))
}

// tangledHistory returns a spec, and transactions that mostly add to it.
func tangledHistory(random *rand.Rand) (spec, transactions string) {
	var rules []string
	for i := range 1 + random.IntN(3) {
		rules = append(rules, fmt.Sprintf("r%d: '%s'", i, oneOf(random, tangledRules)))
	}
	spec = diamond + "relations: {P: [id int, k int, v int], Q: [id int]}\n" +
		fmt.Sprintf("constraints: {%s: {%s}}\n", oneOf(random, []string{"U", "A", "S", "S"}), strings.Join(rules, ", ")) +
		oneOf(random, []string{"", "", "", "never-cover: [Q]\n", "priority: [{levels: [A, B]}]\n"})
	var stored [][2]string
	for range 20 {
		level, fact := oneOf(random, diamondLevels), tangledFact(random)
		op := "insert: " + fact
		switch draw := random.IntN(20); {
		case draw == 0:
			op = "constrain: {late: '" + oneOf(random, tangledRules) + "'}"
		case draw == 1:
			level, op = "S", fmt.Sprintf("cover: {pointer: 'P(_, %d, _)', from: A}", random.IntN(2))
		case draw < 4 && len(stored) > 0:
			level, op = oneOf(random, []string{"S", "T"}), "cover: "+stored[random.IntN(len(stored))][1]
		case draw < 8 && len(stored) > 0:
			old := stored[random.IntN(len(stored))]
			level, op = old[0], "delete: "+old[1]
		default:
			stored = append(stored, [2]string{level, fact})
		}
		transactions += fmt.Sprintf("\n  - {level: %s, do: [{%s}]}", level, op)
	}
	return spec, "transactions:" + transactions
}

// history runs transactions and then a repair. Unless it remembers, each has a new editor.
func history(t *testing.T, spec, transactions string, opts restore.Options, remembers, solverOnly bool) (log []string) {
	e := editorOf(t, spec, solve.Gini, solverOnly)
	db := e.Checker().DB
	for _, tx := range spectest.Transactions(t, db, transactions) {
		if !remembers {
			e = restore.NewEditor(e.Checker(), db.Lattice.Top())
		}
		fresh := 0
		verdict, err := e.Transact(t.Context(), tx, opts, func(violations []*check.Violation) error {
			fresh = len(violations)
			return nil
		})
		log = append(log, fmt.Sprintln(verdict.Rejected, fresh, verdict.Alert, describe(db, verdict.Outcome), err))
	}
	left := strings.Split(repair(t, e, restore.Options{}), "; ")
	return append(log, slices.Compact(left)...) // a blocked group does not list all its members
}

func TestSettingPartsAsideAndGroupingRulesChangeNoAnswer(outer *testing.T) {
	rapid.Check(outer, func(t *rapid.T) {
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		spec, transactions := tangledHistory(random)
		opts := restore.Options{Choose: restore.Choice(oneOf(random, []string{"none", "none", "none", "random", "fewest"})), CoverConstraints: random.IntN(8) == 0}
		got := history(outer, spec, transactions, opts, true, false)
		if want := history(outer, spec, transactions, opts, false, true); !slices.Equal(got, want) {
			t.Fatalf("%s%s\n%v\ngot\n%s\nwant\n%s", spec, transactions, opts, got, want)
		}
	})
}

func TestATransactionLooksOnlyAtThePartsThatItTouches(t *testing.T) {
	const n = 50
	spec, transactions := diamond+"relations: {P: [id int, v int]}\nconstraints: {U: {one: key P(id)}}\nfacts:\n  B: |", "transactions:"
	for i := range n {
		spec += fmt.Sprintf("\n    P(%d, 1)", i)
		transactions += fmt.Sprintf("\n  - {level: A, do: [insert: 'P(%d, 2)']}", i)
	}
	e := editorOf(t, spec, solve.Gini, false)
	e.Checker().Stats = stats.New()
	for _, tx := range spectest.Transactions(t, e.Checker().DB, transactions) {
		if verdict, err := e.Transact(t.Context(), tx, restore.Options{}, nil); err != nil || !verdict.Alert {
			t.Fatalf("got %v, %v", verdict, err)
		}
	}
	if parts := e.Checker().Stats.Snapshot().Counts[stats.Parts]; parts != n {
		t.Errorf("%d transactions that each leave one choice pending looked at %d parts", n, parts)
	}
}

func TestADependencyIsRepairedWithoutListingItsPairs(t *testing.T) {
	spec := diamond + "relations: {P: [id int, v int]}\nconstraints: {U: {r: 'forall i, j, v, w. P(i, v) and P(j, w) -> v = w'}}\nfacts:\n  A: |"
	for i := range 300 {
		if i == 100 {
			spec += "\n  B: |"
		}
		spec += fmt.Sprintf("\n    P(%d, %d)", i, min(1, i/100))
	}
	e := editorOf(t, spec, solve.Gini, false)
	e.Checker().Limits = limit.Set{limit.Findings: 1000}
	e.Checker().Stats = stats.New()
	outcome, err := e.Repair(t.Context(), restore.Options{Choose: restore.Fewest})
	if built := e.Checker().Stats.Snapshot().Counts[stats.Instances]; err != nil || len(outcome.Changes) != 100 || outcome.Gap.Unproved || built > 50 {
		t.Errorf("got %d changes from %d instances, with the gap %v, %v", len(outcome.Changes), built, outcome.Gap, err)
	}
}

// The pairs at U are blocked. At C and at S so are the pairs stored there, and the others wait.
func TestABlockedDependencyIsReportedWithoutListingItsPairs(t *testing.T) {
	spec := "levels: [U, C, S]\nrelations: {P: [id int, v int]}\nconstraints: {U: {r: 'forall i, j, v, w. P(i, v) and P(j, w) -> v <= w'}}\nfacts:"
	for n, level := range []string{"U", "C", "S"} {
		spec += "\n  " + level + ": |"
		for i := 200; i > 0; i-- {
			spec += fmt.Sprintf("\n    P(%d, %d)", 1000*n+i, i%2)
		}
	}
	e := editorOf(t, spec, solve.Gini, false)
	e.Checker().Limits = limit.Set{limit.Findings: 1000}
	outcome, err := e.Foresee(t.Context())
	if err != nil || len(outcome.Pending) > 0 {
		t.Fatalf("got %d pending, %v", len(outcome.Pending), err)
	}
	db := e.Checker().DB
	var got []string
	for _, b := range outcome.Blocked {
		got = append(got, fmt.Sprint(db.Lattice.Text(b.Level), " ", db.Values.Show(b.Instance.Binding[0]), " ", db.Values.Show(b.Instance.Binding[1])))
	}
	for _, want := range []string{"U 1 2", "U 1 4", "U 1 6", "C 1001 1002", "S 2001 2002"} {
		if !slices.Contains(got, want) {
			t.Errorf("%q lacks %s", got, want)
		}
	}
}
