package deduce_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

func checkSpec(t *testing.T, spec string, limits limit.Set) (*result.Check, error) {
	t.Helper()
	return engine.New(spectest.Load(t, spec), engine.Options{Limits: limits}).Check(t.Context(), engine.CheckOptions{})
}

func mustCheck(t *testing.T, spec string) *result.Check {
	t.Helper()
	checked, err := checkSpec(t, spec, nil)
	if err != nil {
		t.Fatal(err)
	}
	return checked
}

func expectLines(t *testing.T, got []string, want ...string) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("got\n  %s\nwant\n  %s", strings.Join(got, "\n  "), strings.Join(want, "\n  "))
	}
}

const everyType = `levels: [U, C, S]
relations:
  Trip: [who, leaves date, back date optional]
  Call: [id, at timestamp]
  Test: [who, positive bool]
  Share: [who, part decimal]
  Code: [who, word]
constraints:
  U:
    order: check Trip(leaves <= back)
    season: check Trip(leaves >= "2026-03-01" and leaves < "2026-03-08")
    calls: forall a, b. Call("a", a) and Call("b", b) -> a < b
    one: count(p. Test(p, true)) = 1
    some: check Share(part > 0)
    whole: sum(3 * x for p, x. Share(p, x)) <= 2
    between: forall w. Code("x", w) -> w > "k" and w < "m"
    squeezed: forall w. Code("y", w) -> w >= "oslo" and w <= "oslo"
secrets:
  trip: {ask: "Trip(p, d, _)", value: d, within: 5}
  ill: {ask: "Test(p, true)", level: S}
  code: {ask: "Code(p, w)"}
  share: {ask: "Share(p, x)", value: x, within: 10%}
withheld:
  - {relation: Trip, columns: [leaves, back]}
  - {relation: Call, columns: [at]}
  - {relation: Test, columns: [positive]}
  - {relation: Share, columns: [part]}
  - {relation: Code, columns: [word]}
facts:
  U: ['Call(a, "2026-01-01T10:00:00Z")']
  C: ["Test(bob, false)"]
  S: ["Trip(ann, 2026-03-02, null)", 'Call(b, "2026-01-01T11:00:00Z")', "Test(cy, true)", "Share(a, 0.5)", "Code(x, lima)", "Code(y, oslo)"]
`

func TestCellsOfEveryType(t *testing.T) {
	db := spectest.Load(t, everyType)
	cells, err := engine.New(db, engine.Options{As: db.Lattice.Bottom()}).Deduce(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, c := range cells.Cells {
		line := fmt.Sprint(c.Row, " exact=", c.Exact, " null=", c.MayBeNull)
		if c.Range != nil {
			line += fmt.Sprint(" ", c.Min.Plain, " ", c.Max.Plain, " open=", c.MinOpen, c.MaxOpen)
		} else {
			for _, v := range c.Values {
				line += " " + v.Plain
			}
		}
		got = append(got, line)
	}
	expectLines(t, got,
		"Call(b, ?) exact=false null=false 2026-01-01T10:00:00.000001Z null open=false false",
		"Code(x, ?) exact=false null=false",
		"Code(y, ?) exact=true null=false oslo",
		"Share(a, ?) exact=false null=false 0 0.666667 open=true false",
		"Test(bob, ?) exact=false null=false false true",
		"Test(cy, ?) exact=false null=false false true",
		"Trip(ann, ?, ?) exact=false null=false 2026-03-01 2026-03-07 open=false false",
		"Trip(ann, ?, ?) exact=false null=true 2026-03-01 null open=false false",
	)
}

func findingLines(checked *result.Check) []string {
	var lines []string
	for _, v := range checked.Violations {
		line := fmt.Sprint(v.Kind, " at ", v.Level, ": ", v.Secret, v.Constraint)
		if v.Deduction != nil {
			line += fmt.Sprint(" ", v.Blanks, " by ", v.Constraints)
		}
		lines = append(lines, line)
	}
	return lines
}

func TestDisclosuresOfEveryType(t *testing.T) {
	expectLines(t, findingLines(mustCheck(t, everyType)),
		"leak at U: code [Code(y, ?)] by [squeezed]",
		"leak at U: trip [Trip(ann, ?, ?)] by [season]",
		"leak at C: ill [Test(cy, ?)] by [one]",
	)
}

// pooled returns a spec in which each of many compartments holds one share of a public total.
func pooled(compartments int, more string) string {
	var names, facts []string
	for i := range compartments {
		names, facts = append(names, fmt.Sprint("K", i)), append(facts, fmt.Sprintf(`"U:K%d": ["Share(p%d, 5)"]`, i, i))
	}
	return fmt.Sprintf(`levels: [U, S]
compartments: [%s]
relations: {Share: [who, n int]}
constraints: {U: {whole: "sum(n for w, n. Share(w, n)) = %d"}}
secrets: {boss: {ask: 'Share("boss", n)'}}
facts: {S: ["Share(boss, 7)"], %s}
%s`, strings.Join(names, ", "), 5*compartments+7, strings.Join(facts, ", "), more)
}

func TestReadersPoolFortyCompartments(t *testing.T) {
	checked := mustCheck(t, pooled(40, "withheld: [{relation: Share, columns: [n]}]"))
	if len(checked.Violations) != 1 || checked.Violations[0].Secret != "boss" || strings.Count(checked.Violations[0].Level, "K") != 40 {
		t.Errorf("got %q", findingLines(checked))
	}
}

func TestWhatCannotBeDecidedIsNoVerdict(t *testing.T) {
	_, err := checkSpec(t, pooled(4, "withheld: [{relation: Share, columns: [n]}]"), limit.Set{limit.Clearances: 3})
	if passed, ok := errors.AsType[*limit.Error](err); !ok || passed.Name != limit.Clearances {
		t.Errorf("too many clearances: %v", err)
	}
	_, err = checkSpec(t, `levels: [U, S]
relations: {Box: [id, w int, h int]}
constraints: {U: {area: "check Box(w * h = 12)"}}
withheld: [{relation: Box, columns: [w, h]}]
facts: {S: ["Box(a, 3, 4)"]}`, nil)
	if !errors.Is(err, ground.ErrNonlinear) || !strings.Contains(err.Error(), "area") {
		t.Errorf("a product of blanks: %v", err)
	}
}

const staff = `levels: [U, S]
relations: {Staff: [who], Badge: [who], Pay: [who, n int]}
secrets: {pay: {ask: "Pay(w, n)"}}
withheld: [{relation: Pay, columns: [n]}]
`

func TestATotalThatMustDifferFromAValueCountsEveryRow(t *testing.T) {
	for _, rule := range []string{
		"forall x. Barred(x) -> x != sum(n for w, n. Pay(w, n)) - 1",
		"forall x. Barred(x) -> x != 5 + count(w. Pay(w, 4))",
	} {
		checked := mustCheck(t, `levels: [U, S]
relations: {Pay: [who, n int], Barred: [n int]}
constraints: {U: {barred: "`+rule+`", either: "check Pay(n in [3, 4])"}}
secrets: {pay: {ask: "Pay(w, n)"}}
withheld: [{relation: Pay, columns: [n]}]
facts: {U: ["Pay(ann, 4)", "Barred(7)"], S: ["Pay(bob, 3)"]}`)
		expectLines(t, findingLines(checked), "leak at U: pay [Pay(bob, ?)] by [barred either]")
	}
}

func TestABlankCanBreakARuleJustByBeingThere(t *testing.T) {
	checked := mustCheck(t, staff+`constraints: {U: {known: "Pay(who) references Staff(who)"}}
facts: {S: ["Staff(bob)", "Pay(bob, 4)"]}`)
	expectLines(t, findingLines(checked), "leak at U: known [Pay(bob, ?)] by [known]")
}

func TestAnInstanceThatFailsWhateverItsBlanksHidesNoDisclosure(t *testing.T) {
	checked := mustCheck(t, staff+`constraints: {U: {both: "forall w. Staff(w) -> Pay(w, _) and Badge(w)", four: "check Pay(n = 4)"}}
facts: {U: ["Staff(bob)"], S: ["Badge(bob)", "Pay(bob, 4)"]}`)
	expectLines(t, findingLines(checked), "leak at U: pay [Pay(bob, ?)] by [four]", "leak at U: both")
}

func TestWarnings(t *testing.T) {
	checked := mustCheck(t, `levels: [U, S]
relations: {Test: [who, positive bool], Pay: [who, n int], Agent: [who]}
constraints: {U: {some: "check Pay(n > 0)"}}
secrets: {ill: {ask: "Test(p, true)", level: S}, agents: {ask: "Agent(p)"}}
withheld: [{relation: Test, columns: [positive]}, {relation: Pay, columns: [n]}]
facts: {U: ["Test(ann, false)"], S: ["Test(bob, true)", "Pay(bob, 1)", "Pay(bob, 2)"]}`)
	var got []string
	for _, w := range checked.Warnings {
		got = append(got, string(w.Code))
	}
	expectLines(t, got, "secret-without-answer", "blank-tells", "blank-over-several", "withheld-without-secret")
}

func TestTransactionsBesideBlanks(t *testing.T) {
	const spec = staff + `constraints: {U: {total: "sum(n for w, n. Pay(w, n)) = 10", some: "check Pay(n > 0)", paid: "forall w. Staff(w) -> Pay(w, _)"}}
facts: {U: ["Staff(bob)", "Pay(ann, 2)"], S: ["Pay(bob, 4)", "Pay(cy, 4)"]}`
	for _, test := range []struct {
		level, operation string
		accepted, alert  bool
	}{
		{"U", `insert: "Pay(bob, 4)"`, false, false},
		{"U", `{update: "Pay(ann, 2)", to: "Pay(cy, 2)"}`, false, false},
		{"U", `insert: "Pay(di, 7)"`, false, false}, // it leaves 1 for two blanks
		{"U", `insert: "Staff(cy)"`, true, false},
		{"U", `insert: "Staff(di)"`, false, false},
		{"U", `constrain: {same: 'forall a, b. Pay("bob", a) and Pay("cy", b) -> a = b'}`, true, true},
	} {
		db := spectest.Load(t, spec)
		transactions := spectest.Transactions(t, db, fmt.Sprintf("transactions:\n  - level: %s\n    do:\n      - %s", test.level, test.operation))
		applied, err := engine.New(db, engine.Options{}).Apply(t.Context(), transactions, engine.RestoreOptions{})
		if err != nil {
			t.Fatal(err)
		}
		if got := applied.Transactions[0]; got.Accepted != test.accepted || got.Alert != test.alert || len(got.Changes) > 0 || applied.Secure == test.alert {
			t.Errorf("%s: %+v", test.operation, got)
		}
	}
}

func TestRepairCoversNothingForAnInstanceOnABlank(t *testing.T) {
	db := spectest.Load(t, `levels: [U, C, S]
relations: {Staff: [who], Pay: [who, n int]}
constraints: {C: {paid: "forall w. Staff(w) -> Pay(w, _)", total: "sum(n for w, n. Pay(w, n)) <= 5", some: "check Pay(n > 0)"}}
withheld: [{relation: Pay, columns: [n]}]
facts: {U: ["Staff(bob)", "Pay(ann, 5)"], S: ["Pay(bob, 4)"]}`)
	repaired, err := engine.New(db, engine.Options{}).Repair(t.Context(), engine.RestoreOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, change := range repaired.Changes {
		got = append(got, change.Item.Fact+" at "+change.Item.Level)
	}
	expectLines(t, got, "Pay(ann, 5) at S")
	if repaired.Secure || len(repaired.Pending)+len(repaired.Blocked) > 0 {
		t.Errorf("the group at C has no filling, and that is all: %+v", repaired.Outlook)
	}
}

func TestCoveringALieLeavesItsBlankInItsPlace(t *testing.T) {
	db := spectest.Load(t, `levels: [U, C, S]
relations: {Staff: [who], Pay: [who, n int]}
constraints: {U: {paid: "forall w. Staff(w) -> Pay(w, _)"}, C: {cap: "check Pay(n <= 50)"}}
withheld: [{relation: Pay, columns: [n]}]
facts: {U: ["Staff(bob)", "Pay(bob, 100)"], S: ["Pay(bob, 40)"]}`)
	repaired, err := engine.New(db, engine.Options{}).Repair(t.Context(), engine.RestoreOptions{})
	if err != nil || !repaired.Secure || len(repaired.Changes) != 1 || repaired.Changes[0].Item.Fact != "Pay(bob, 100)" {
		t.Errorf("got %+v, %v", repaired, err)
	}
}

func TestDeletingTheVisibleCopyOfAFactLeavesABlankInAView(t *testing.T) {
	db := spectest.Load(t, `levels: {U: [], A: [U], B: [U], S: [A, B]}
relations: {Pay: [who, n int]}
withheld: [{relation: Pay, columns: [n]}]
facts: {A: ["Pay(bob, 4)"], B: ["Pay(bob, 4)"]}`)
	transactions := spectest.Transactions(t, db, `transactions: [{level: A, do: [{delete: "Pay(bob, 4)"}]}, {level: A, do: [{insert: "Pay(bob, 5)"}]}]`)
	applied, err := engine.New(db, engine.Options{As: transactions[0].Level}).Apply(t.Context(), transactions, engine.RestoreOptions{})
	if err != nil || !applied.Transactions[0].Accepted || applied.Transactions[1].Accepted {
		t.Errorf("got %+v, %v", applied, err)
	}
}

func TestAKeyOnWithheldTextNeedsNoSolver(t *testing.T) {
	db := spectest.Load(t, `levels: [U, S]
relations: {Passport: [who, number]}
constraints: {U: {unique: "key Passport(number)"}}
secrets: {number: {ask: "Passport(w, n)"}}
withheld: [{relation: Passport, columns: [number]}]
facts: {U: ["Passport(ann, a1)", "Passport(bob, b2)"], S: ["Passport(cy, c3)", "Passport(di, d4)"]}`)
	recorder := &stats.Recorder{}
	checked, err := engine.New(db, engine.Options{Stats: recorder}).Check(t.Context(), engine.CheckOptions{})
	if calls := recorder.Snapshot().Counts[stats.SolverCalls]; err != nil || !checked.Secure || calls != 0 {
		t.Errorf("%d calls: %+v, %v", calls, checked, err)
	}
}

func TestASecondFillingMovesLittle(t *testing.T) {
	db := spectest.Load(t, staff+`constraints: {U: {total: "sum(n for w, n. Pay(w, n)) = 12"}}
facts: {S: ["Pay(ann, 3)", "Pay(bob, 4)", "Pay(cy, 5)"]}`)
	bob := model.Fact{Relation: db.Relation("Pay"), Values: []model.Value{db.Values.Intern("bob"), model.Wildcard}}
	why, err := engine.New(db, engine.Options{}).ExplainBlank(t.Context(), bob, db.Lattice.Bottom())
	if err != nil || why.Fillings == nil || !why.Fillings.FirstIsTrue {
		t.Fatal(why, err)
	}
	expectLines(t, why.Fillings.First, "Pay(bob, 4)", "Pay(cy, 5)")
	expectLines(t, why.Fillings.Second, "Pay(bob, 5)", "Pay(cy, 4)")
}

func TestEachSideCountsABoundThatLiesJustOnTheMargin(t *testing.T) {
	for rule, disclosed := range map[string]bool{"n >= 8": true, "n >= 7": false, "n <= 12": true, "n <= 13": false} {
		checked := mustCheck(t, `levels: [U, S]
relations: {Pay: [n int]}
constraints: {U: {bound: check Pay(`+rule+`)}}
secrets: {pay: {ask: Pay(n), value: n, within: 2, each-side: true}}
withheld: [{relation: Pay, columns: [n]}]
facts: {S: [Pay(10)]}`)
		if checked.Secure == disclosed {
			t.Errorf("under %s, secure is %t", rule, checked.Secure)
		}
	}
}

func TestEachSideLooksAtTheRowThatAComputedArgumentNames(t *testing.T) {
	for _, id := range []string{"i + 1", "i + count(j. Before(j))", "i + count(j. Hidden(j))"} {
		for bounded, disclosed := range map[string]bool{"2": true, "7": false} {
			checked := mustCheck(t, `levels: [U, S]
relations: {Pay: [id int, n int], Before: [id int], Hidden: [id int]}
constraints: {U: {bound: 'forall n. Pay(`+bounded+`, n) -> n >= 5'}}
secrets: {pay: {ask: 'Pay(`+id+`, n) and Before(i)', value: n, each-side: true}}
withheld: [{relation: Pay, columns: [n]}]
facts: {U: [Before(1)], S: [Hidden(1), "Pay(2, 5)", "Pay(7, 5)"]}`)
			if checked.Secure == disclosed {
				t.Errorf("with Pay(%s, n) and a bound on row %s, secure is %t", id, bounded, checked.Secure)
			}
		}
	}
}

func TestAQuantifierOverADomainConfinesABlankToItsWholeNumbers(t *testing.T) {
	expectLines(t, findingLines(mustCheck(t, `levels: [U, S]
domains: {Step: {from: 3, to: 4}}
relations: {Staff: [who], Pay: [who, n decimal]}
constraints:
  U:
    on-scale: forall p. Staff(p) -> exists s in Step. Pay(p, s)
    capped: check Pay(n < 4)
secrets: {pay: {ask: "Pay(p, n)", value: n}}
withheld: [{relation: Pay, columns: [n]}]
facts: {U: [Staff(ann)], S: ["Pay(ann, 3)"]}`)), "leak at U: pay [Pay(ann, ?)] by [capped on-scale]")
}

// The answer holds at U and at S. At C only a lie makes it hold, so there it is both kept and told.
func TestALieCanTellAnAnswerOfARecursiveSecretThatIsPublic(t *testing.T) {
	expectLines(t, findingLines(mustCheck(t, `levels: [U, C, S]
relations: {Gate: [name], Shut: [name], Key: [name, holder], Road: [from, to]}
derived:
  Open(g): Gate(g) and (not Shut(g) or Key(g, _)) or exists h. Open(h) and Road(h, g)
secrets: {open: {ask: Open(g)}}
facts: {U: [Gate(east)], C: [Shut(east), "Key(east, ann)"], S: ["Key(east, bob)"]}
covers: {S: ["Key(east, ann)"]}`)), "leak at C: open [] by []")
}

func TestNullIsAboveNothing(t *testing.T) {
	for _, above := range []string{"5 < n", "n >= 5"} {
		expectLines(t, findingLines(mustCheck(t, `levels: [U, S]
relations: {Pay: [n int optional]}
constraints: {U: {least: forall n. Pay(n) -> `+above+`}}
secrets: {paid: {ask: exists n. Pay(n) and n != null}}
withheld: [{relation: Pay, columns: [n]}]
facts: {S: [Pay(10)]}`)), "leak at U: paid [Pay(?)] by [least]")
	}
}

func TestEitherOfTwoBlanksCanSupplyOneBindingOfACount(t *testing.T) {
	expectLines(t, findingLines(mustCheck(t, `levels: [U, S]
relations: {Test: [who, ward, positive bool]}
constraints: {U: {wards: "count(w. Test(_, w, true)) = 1"}}
secrets: {ill: {ask: "Test(p, _, true)"}}
withheld: [{relation: Test, columns: [positive]}]
facts: {S: ["Test(ann, east, true)", "Test(bob, east, true)"]}`)))
}

// At U the rule turns on the cell of Hours alone. At U:K0 that cell is known, and the blank of Mentor
// breaks the rule just by being there. The other compartments are enough for labels to be pooled.
func TestARevealedCellCanLeaveAnotherGroupWithNoFilling(t *testing.T) {
	var names, facts []string
	for i := range 7 {
		names, facts = append(names, fmt.Sprint("K", i)), append(facts, fmt.Sprintf(`"U:K%d": ["Hours(p%d, %d)"]`, i, i, min(i, 1)))
	}
	expectLines(t, findingLines(mustCheck(t, fmt.Sprintf(`levels: [U, S]
compartments: [%s]
relations: {Hours: [who, n int], Mentor: [who, mentor], Excused: [who]}
constraints:
  U:
    works: forall p. Mentor(p, _) -> Excused(p) or not exists q. Hours(q, 0)
withheld: [{relation: Hours, columns: [n]}, {relation: Mentor, columns: [mentor]}]
facts: {S: ["Mentor(ann, bob)", Excused(ann)], %s}`, strings.Join(names, ", "), strings.Join(facts, ", ")))),
		"leak at U:K0: works [Mentor(ann, ?)] by [works]")
}
