package htmlreport

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
)

var ample = engine.SurveyOptions{Steps: 1 << 30, Blanks: 1000}

// checked loads and checks a spec, for the top when as is empty.
func checked(t *testing.T, path, as string) Spec { return checkedWithin(t, path, as, ample) }

func checkedWithin(t *testing.T, path, as string, bounds engine.SurveyOptions) Spec {
	t.Helper()
	read, err := spec.Load(t.Context(), path, spec.Options{})
	check(t, err)
	var options engine.Options
	in := report.Invocation{Spec: filepath.Base(path)}
	if as != "" {
		options.As, err = read.DB.Lattice.Parse(as)
		check(t, err)
		in = in.As(as)
	}
	e := engine.New(read.DB, options)
	defer e.Close()
	c, survey, err := e.Survey(t.Context(), engine.CheckOptions{}, bounds)
	check(t, err)
	c.Spec = path
	return Spec{Check: c, Survey: survey, Invocation: in}
}

func contentOf(t *testing.T, path string) string {
	content, err := os.ReadFile(path)
	check(t, err)
	return string(content)
}

func written(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "spec.yaml")
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func pageOf(t *testing.T, redact bool, specs ...Spec) string {
	t.Helper()
	for _, s := range specs {
		if redact {
			(&report.Run{Results: []*result.Check{s.Check}}).Redact()
		}
	}
	var page strings.Builder
	check(t, Write(t.Context(), &page, specs, redact))
	return page.String()
}

const staff = `
relations: {Employee: [name], Salary: [employee, amount int]}
constraints:
  U:
    has-salary: forall x. Employee(x) -> Salary(x, _)
    one-salary: key Salary(employee)
`

func marksOf(t *testing.T, s Spec) (string, string) {
	t.Helper()
	section, err := newSection(t.Context(), s, false)
	check(t, err)
	var marks []string
	for i, c := range section.Clearances {
		marks = append(marks, fmt.Sprint(section.Labels[i].Text, " ", c.Mark, " ", c.Count))
	}
	return strings.Join(marks, ", "), section.ClearancesNote
}

func TestAMarkIsWhatIsFalseAtThatClearance(t *testing.T) {
	const chain = "levels: [U, C, S, T]" + staff
	for name, c := range map[string]struct{ spec, want string }{
		"mended above": {
			chain + `facts: {U: [Employee(A)], S: ["Salary(A, 1)"]}`,
			"U leaking 1, C leaking 1, S secure 0, T secure 0",
		},
		"never mended": {
			chain + `facts: {C: [Employee(A)]}`,
			"U secure 0, C inconsistent 1, S inconsistent 1, T inconsistent 1",
		},
		"one mended and one not": {
			chain + `facts: {U: [Employee(A), Employee(B)], S: ["Salary(A, 1)"]}`,
			"U leaking 2, C leaking 2, S inconsistent 1, T inconsistent 1",
		},
		"a disclosure, until the secret may be known": {
			chain + `secrets: {pay: {ask: "Salary(e, n)", level: S}}` + "\n" + `facts: {U: [Employee(A), "Salary(A, 1)"]}`,
			"U leaking 1, C leaking 1, S secure 0, T secure 0",
		},
		"a probe": {
			strings.Replace(chain, "(employee)", "(employee) enforced", 1) + `facts: {C: ["Salary(A, 1)"]}`,
			"U leaking 1, C secure 0, S secure 0, T secure 0",
		},
	} {
		if got, _ := marksOf(t, checked(t, written(t, c.spec), "")); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestAnAcceptedFindingIsNotSecure(t *testing.T) {
	leaky := "levels: [U, C, S]" + staff + `facts: {U: [Employee(A)], S: ["Salary(A, 1)"]}`
	id := checked(t, written(t, leaky), "").Check.Violations[0].ID
	got, _ := marksOf(t, checked(t, written(t, leaky+"\naccept: [{id: "+id+", reason: known}]"), ""))
	if want := "U accepted 1, C accepted 1, S secure 0"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPastTheBoundNothingIsCalledSecureUnseen(t *testing.T) {
	path := written(t, "levels: [U, C, S, T]"+staff+`facts: {U: [Employee(A)], C: ["Salary(A, 1)"]}`)
	got, note := marksOf(t, checkedWithin(t, path, "", engine.SurveyOptions{Steps: 2}))
	if got != "U leaking 1, C secure 0, S unjudged 0, T secure 0" || !strings.Contains(note, "At 1 clearance, only") {
		t.Error(got, note)
	}
}

// compartmented has forty compartments, and a leak in each of the first few.
func compartmented(leaks int) string {
	var names, facts []string
	for i := range 40 {
		names = append(names, fmt.Sprint("K", i))
		if i < leaks {
			facts = append(facts, fmt.Sprintf(`"U:K%d": [Employee(E%d)], "S:K%d": ["Salary(E%d, 1)"]`, i, i, i, i))
		}
	}
	return "levels: [U, S]\ncompartments: [" + strings.Join(names, ", ") + "]" + staff + "facts: {" + strings.Join(facts, ", ") + "}"
}

func TestManyCompartments(t *testing.T) {
	got, note := marksOf(t, checked(t, written(t, compartmented(1)), ""))
	if !strings.HasPrefix(got, "U secure 0, U:K0 leaking 1, S:K0 secure 0, S:K0+K1+") || !strings.Contains(note, "sees just what one of these sees") {
		t.Errorf("with one in use: %s\n%s", got, note)
	}
	got, note = marksOf(t, checked(t, written(t, compartmented(40)), ""))
	if strings.Count(got, "leaking") != 40 || !strings.Contains(note, "the level of each finding") {
		t.Errorf("with all in use: %s\n%s", got, note)
	}
}

func TestALongWorldKeepsTheFactsOfFindingsAndTheLies(t *testing.T) {
	s := checked(t, "testdata/agency.yaml", "")
	w, err := newWorld(t.Context(), s.Survey, []item{{Text: "Passenger(KX204, Okafor)"}}, newLabelTable(s.Survey.DB.Lattice), 2)
	check(t, err)
	want := list[text]{`Cargo(KX117, "spare parts")`, "Passenger(KX204, Okafor)", "constraint has-cargo: forall f. Flight(f, _, _) -> Cargo(f, _)"}
	if !slices.Equal(w.Statements[:3], want) || !strings.Contains(w.Note, "2 facts of 8") {
		t.Errorf("%s: %q", w.Note, w.Statements)
	}
}

func TestTheBytesHoldOnlyWhatTheReaderMaySee(t *testing.T) {
	// One line holds both a public and a secret fact.
	const public = "levels: [U, S]" + staff + `facts: {U: [Employee(Open)]`
	path := written(t, public+`, S: ["Salary(Open, 7654321)", Employee(Hush)]}`)
	if top := pageOf(t, false, checked(t, path, "")); !strings.Contains(top, "7654321") || !strings.Contains(top, `"source":"facts: {U:`) {
		t.Error("the top's page lacks the secret, or its line")
	}
	low := pageOf(t, false, checked(t, path, "U"))
	redacted := checked(t, path, "")
	values := []string{"Open)", "7654321", "Hush", "forall x", redacted.Check.Violations[0].ID}
	page := pageOf(t, true, redacted)
	if i := slices.IndexFunc(values, func(v string) bool { return strings.Contains(page, v) }); i >= 0 {
		t.Errorf("the redacted page holds %s", values[i])
	}
	check(t, os.WriteFile(path, []byte("\n\n"+public+"}"), 0o600))
	if low != pageOf(t, false, checked(t, path, "U")) {
		t.Error("U's page depends on what is stored at S")
	}
}

func TestTheBytesHoldNothingThatIsBehindABlank(t *testing.T) {
	firms := contentOf(t, "testdata/firms.yaml")
	path := written(t, firms)
	if top := pageOf(t, false, checked(t, path, "")); !strings.Contains(top, `"truths":["7654321"]`) {
		t.Error("the top's page lacks the truth")
	}
	page := pageOf(t, true, checked(t, path, ""))
	for _, value := range []string{"Ashby", "brewing", "Maltings", "7654321", "500", `"cells"`, "n <= 3", "sum(n"} {
		if strings.Contains(page[strings.Index(page, `id="data"`):strings.LastIndex(page, "<script>")], value) {
			t.Errorf("the redacted page holds %s", value)
		}
	}
	public, partner := pageOf(t, false, checked(t, path, "Public")), pageOf(t, false, checked(t, path, "Partner"))
	if !strings.Contains(public, `"known":"is from 0 to 9"`) {
		t.Error("Public's page lacks what Public can work out")
	}
	firms = strings.Replace(firms, "7654321", "800", 1)
	check(t, os.WriteFile(path, []byte(firms), 0o600))
	if partner != pageOf(t, false, checked(t, path, "Partner")) {
		t.Error("Partner's page depends on a value at Office")
	}
	check(t, os.WriteFile(path, []byte(strings.NewReplacer("baking, 6", "baking, 8", "brewing, 3", "brewing, 1").Replace(firms)), 0o600))
	if public != pageOf(t, false, checked(t, path, "Public")) {
		t.Error("Public's page depends on the values behind its blanks")
	}
}

func TestBlanksBeyondTheBoundLeaveTheVerdict(t *testing.T) {
	path := written(t, "levels: [U, S]"+staff+`withheld: [{relation: Salary, columns: [amount]}]
facts: {U: [Employee(A)], S: ["Salary(A, 1)"]}`)
	s := checkedWithin(t, path, "", engine.SurveyOptions{Steps: ample.Steps})
	if page := pageOf(t, false, s); s.Check.Status != result.Pass || !strings.Contains(page, `"command":"coverstory deduce spec.yaml --as U"`) {
		t.Errorf("the status is %s, and the survey %+v", s.Check.Status, s.Survey.Clearances)
	}
}

func TestABarHasTheTruthInItsMiddle(t *testing.T) {
	number := func(n string) result.Value { return result.Value{Kind: model.KindNumber, Plain: n} }
	date := func(d string) result.Value { return result.Value{Kind: model.KindDate, Plain: d} }
	none := result.Value{Kind: model.KindNull, Plain: "null"}
	for name, c := range map[string]struct {
		low, truth, high result.Value
		want             bar
	}{
		"exact":           {number("7"), number("7"), number("7"), bar{From: 50, To: 50}},
		"exactly nothing": {number("0"), number("0"), number("0"), bar{From: 50, To: 50}},
		"narrow":          {number("90"), number("100"), number("120"), bar{From: 45, To: 59}},
		"wide":            {number("0"), number("3"), number("12"), bar{From: 35, To: 95}},
		"endless":         {number("-5"), number("-5"), none, bar{From: 50, To: 100, NoMaximum: true}},
		"misled by a lie": {number("20"), number("10"), number("40"), bar{From: 65, To: 95}},
		"dates":           {date("2024-01-01"), date("2024-01-02"), date("2024-01-05"), bar{From: 35, To: 95}},
	} {
		if got := newBar(&result.Range{Min: c.low, Max: c.high}, c.truth); *got != c.want {
			t.Errorf("%s: got %+v, want %+v", name, *got, c.want)
		}
	}
	if newBar(&result.Range{Min: number("1"), Max: number("2")}, none) != nil {
		t.Error("a null has a bar")
	}
}
