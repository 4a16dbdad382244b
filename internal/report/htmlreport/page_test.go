package htmlreport

import (
	"context"
	"flag"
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
	"github.com/coverstory/coverstory/internal/support/diag"
)

var screenshots = flag.String("screenshots", "", "write pictures of the page to this `folder`")

func checkAs(ctx context.Context, db *model.Database, as model.Label) (*result.Check, error) {
	e := engine.New(db, engine.Options{As: as})
	defer e.Close()
	return e.Check(ctx, engine.CheckOptions{})
}

// checked loads and checks a spec, for the top when as is empty.
func checked(t *testing.T, path, as string) Spec {
	t.Helper()
	read, err := spec.Load(t.Context(), path, spec.Options{})
	check(t, err)
	label := read.DB.Lattice.Top()
	if as != "" {
		label = labelOf(read.DB.Lattice, as)
	}
	c, err := checkAs(t.Context(), read.DB, label)
	check(t, err)
	c.Spec = path
	return Spec{Check: c, DB: read.DB.View(label)}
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
	check(t, Write(t.Context(), &page, specs, Options{Redacted: redact, CheckAs: checkAs}))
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
	section, err := newSection(t.Context(), s, Options{CheckAs: checkAs})
	check(t, err)
	var marks []string
	for _, c := range section.Clearances {
		marks = append(marks, fmt.Sprint(c.Label, " ", c.Mark, " ", c.Count))
	}
	return strings.Join(marks, ", "), section.LatticeNote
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
	s := checked(t, written(t, "levels: [U, C, S, T]"+staff+`facts: {U: [Employee(A)], C: ["Salary(A, 1)"]}`), "")
	s.Check.Checked.Facts = mostWork - 1
	if got, _ := marksOf(t, s); got != "U leaking 1, C secure 0, S unjudged 0, T secure 0" {
		t.Error(got)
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
	if !strings.HasPrefix(got, "U secure 0, U:K0 leaking 1, S:K0 secure 0, S:K0+K1+") || !strings.Contains(note, "The 4 clearances that matter") {
		t.Errorf("with one in use: %s\n%s", got, note)
	}
	got, note = marksOf(t, checked(t, written(t, compartmented(40)), ""))
	if strings.Count(got, "leaking") != mostDrawn-2 || !strings.Contains(note, "Only 32 clearances") {
		t.Errorf("with all in use: %s\n%s", got, note)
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

func TestInABrowser(t *testing.T) {
	b := startBrowser(t)
	t.Chdir("testdata")
	agency := func(t *testing.T) string { return pageOf(t, false, checked(t, "agency.yaml", "")) }
	b.run("worlds", agency, b.testWorlds)
	b.run("keyboard and search", agency, b.testKeyboard)
	b.run("themes", agency, b.testThemes)
	b.run("redacted", func(t *testing.T) string { return pageOf(t, true, checked(t, "agency.yaml", "")) }, b.testRedacted)
	b.run("odd text", oddPage, b.testOddText)
	b.run("several specs", severalPage, b.testSeveral)
	b.run("100,000 findings", longPage, b.testLong)
}

func (b *browser) testWorlds() {
	b.expect("#verdict h1", "NOT SECURE (2 leaks)")
	b.expect(".node.leaking b", "Public | Public:OPS | Staff | Staff:OPS | Secret")
	b.expectAmong("#detail", "Readers at Public see this rule broken", "Flight(KX204, Oslo, 2) Public agency.yaml:",
		"│ - Flight(KX204, Oslo, 2)", "Passenger(KX204, Okafor) Staff:OPS", "Give Public a cover story")
	b.expect("#world .lie", "Cargo(KX117, \"spare parts\") lie")
	b.click(".rank:last-child .node")
	b.expect("#world .lie, #world .unseen", "")
	b.expectAmong("#world .covered", "Cargo(KX117, \"spare parts\") known lie")
}

func (b *browser) testKeyboard() {
	b.press("Tab", "Tab", "Tab", "ArrowUp")
	b.expect(".node:focus[aria-checked=true] b", "Staff")
	b.expect("#world-title", "The world at Staff")
	b.press("Tab", " ")
	b.expect("#world .row:not(:has(.lie, .unseen))", "")
	b.press("Tab", "Tab", "Tab", "End")
	b.expectAmong("#detail", "Readers at Staff")
	b.search("OKAFOR seats")
	b.expect("#findings-count", "1 of 2")
	b.expect("#world-title", "The world at Public")
	b.search("nobody")
	b.expect(".empty", "No fact matches. | No finding matches.")
	b.press("Escape")
	b.expect("#findings-count", "2")
	b.click("#within")
	b.click(".node")
	b.expect("#findings .level", "Public")
}

func (b *browser) testThemes() {
	const background = "getComputedStyle(document.body).backgroundColor"
	b.prefer("dark")
	dark := b.text(background)
	b.picture("report-dark")
	b.prefer("light")
	light := b.text(background)
	b.picture("report")
	b.click("#theme")
	if chosen := b.text(background); light == dark || chosen != dark {
		b.t.Errorf("light is %s, dark %s, and the button gives %s", light, dark, chosen)
	}
}

func (b *browser) testRedacted() {
	b.expect("#world", "A redacted report holds no facts.")
	b.expectAmong("#detail", "Flight(…) Public agency.yaml:")
	b.expect(".source", "")
	b.picture("redacted")
}

func oddPage(t *testing.T) string {
	return pageOf(t, false, checked(t, written(t, "levels: [U, <i>S]"+strings.Replace(staff, "has-salary", `"<b>has\u202e"`, 1)+`
facts:
  U: |
    Employee("</script><img src=x> <!-- '\" &amp; {{.}}")
    Employee("zig`+"\u202e"+`zag")
    Salary(אבי, 15)
`), ""))
}

func (b *browser) testOddText() {
	b.expectAmong("#world", `Employee("</script><img src=x> <!-- '\" &amp; {{.}}")`, `Employee("zig\u202ezag")`)
	b.expectAmong("#findings", `<b>has\u202e`)
	b.expect(".node b", "U | <i>S")
	b.expect("#world .line:first-child bdi", "אבי")
	b.press("/", "z", "a", "g", "Enter")
	b.expectAmong("#detail .source", `│ Employee("zig\u202ezag")`)
	if got := b.text(`document.querySelectorAll("img, i, script").length + " " + document.body.textContent.includes("\u202e")`); got != "2 false" {
		b.t.Errorf("elements, and whether a mark of direction is left: %s", got)
	}
}

func severalPage(t *testing.T) string {
	mistake := diag.New(diag.Pos{File: "bad.yaml", Line: 3}, "unknown key %s", "levls").Hint("did you mean levels?")
	return pageOf(t, false,
		checked(t, written(t, "levels: [U, S]"+staff), ""),
		Spec{Check: &result.Check{Spec: "bad.yaml", Status: result.Error, Mistakes: diag.List{mistake}}},
		Spec{Check: &result.Check{Spec: "slow.yaml", Status: result.Unknown, Error: "timed out"}},
		checked(t, written(t, compartmented(40)), ""))
}

func (b *browser) testSeveral() {
	b.expect("#tally .tag", "1 error | 1 unknown | 1 fail | 1 pass")
	b.expect("#verdict li, .node", "error bad.yaml:3 unknown key levls; did you mean levels?")
	b.press("Tab", "ArrowDown")
	b.expect("#verdict h1, #verdict li", "No verdict | error timed out")
	b.press("ArrowDown")
	b.expect("#findings-count", "40")
	b.picture("compartments")
	b.press("ArrowUp", "ArrowUp", "ArrowUp")
	b.expect("#verdict h1, .node small, #world, #detail", "Secure | ✓ secure | ✓ secure | No fact is stored.")
	b.expectAmong("#verdict li", "warning")
	b.picture("secure")
}

func longPage(t *testing.T) string {
	var facts strings.Builder
	for i := range 100_000 {
		fmt.Fprintf(&facts, "    Employee(E%06d)\n", i)
	}
	return pageOf(t, false, checked(t, written(t, "levels: [U, S]"+staff+"facts:\n  U: |\n"+facts.String()), ""))
}

func (b *browser) testLong() {
	b.expect("#findings-count", "100,000")
	b.press("/", "Enter", "End")
	b.expectAmong("#findings [aria-selected=true]", "Employee(E099999)")
	b.expectAmong("#detail", "x = E099999")
	if small := b.text("document.querySelectorAll('*').length < 1000"); small != "true" {
		b.t.Error("rows that are out of sight have elements")
	}
	b.search("e05432")
	b.expect("#findings-count", "10 of 100,000")
}

// picture saves a screenshot, if they were asked for.
func (b *browser) picture(name string) {
	if *screenshots != "" {
		b.text("0")
		png := decode[struct{ Data []byte }](b.t, b.call("Page.captureScreenshot", `{"captureBeyondViewport": true}`)).Data
		check(b.t, os.WriteFile(filepath.Join(*screenshots, name+".png"), png, 0o600))
	}
}
