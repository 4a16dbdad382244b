package htmlreport

import (
	"fmt"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
)

func TestInABrowser(t *testing.T) {
	b := startBrowser(t)
	t.Chdir("testdata")
	const specs = "../../../../specs/"
	file := func(path, as string) func(*testing.T) string {
		return func(t *testing.T) string { return pageOf(t, false, checked(t, path, as)) }
	}
	agency, clinic := file("agency.yaml", ""), file(specs+"clinic.yaml", "")
	b.run("worlds", agency, b.testWorlds)
	b.run("keyboard and search", agency, b.testKeyboard)
	b.run("themes", agency, b.testThemes)
	b.run("selecting", agency, b.testSelecting)
	b.run("address", clinic, b.testAddress)
	b.run("search by level and id", clinic, b.testSearch)
	b.run("filter by clearance", clinic, b.testFilter)
	b.run("nothing is cut off", file(specs+"payroll/payroll.yaml", ""), b.testNothingCutOff)
	b.run("a cover on a constraint", file(specs+"paper/example-04.yaml", ""), b.testConstraintCover)
	b.run("disclosures", file("firms.yaml", ""), b.testDisclosures)
	b.run("blanks with no truth", file("firms.yaml", "Public"), b.testOwnBlanks)
	b.run("past the bounds", boundedPage, b.testBounded)
	b.run("edges", pentagonPage, b.testEdges)
	b.run("many compartments", func(t *testing.T) string { return pageOf(t, false, checked(t, written(t, compartmented(40)), "")) }, b.testClearanceList)
	b.run("redacted", func(t *testing.T) string { return pageOf(t, true, checked(t, "agency.yaml", "")) }, b.testRedacted)
	b.run("odd text", oddPage, b.testOddText)
	b.run("several specs", severalPage, b.testSeveral)
	b.run("100,000 findings", longPage, b.testLong)
	b.run("audit", auditPageOf, b.testAudit)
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
	b.prefer("light")
	light := b.text(background)
	b.expectFit("report")
	b.click("#theme")
	if chosen := b.text(background); light == dark || chosen != dark {
		b.t.Errorf("light is %s, dark %s, and the button gives %s", light, dark, chosen)
	}
}

func (b *browser) testRedacted() {
	b.expect("#world", "A redacted report holds no facts.")
	b.expectAmong("#detail", "Flight(…) Public agency.yaml:")
	b.expect(".source", "")
	b.expectFit("redacted")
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
	b.expect("#world .pair > :first-child bdi", "אבי")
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
	b.back()
	b.expect("#verdict h1", "No verdict")
	if got := b.text("specs.selectedOptions[0].text"); got != "slow.yaml · unknown" {
		b.t.Errorf("after Back the menu shows %s", got)
	}
	b.press("ArrowDown")
	b.press("ArrowUp", "ArrowUp", "ArrowUp")
	b.expect("#verdict h1, .node small, #world-note, #detail", "Secure | ✓ secure | ✓ secure | No fact is stored.")
	b.expectAmong("#verdict li", "warning")
	b.expectFit("secure")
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
	if small := b.text("document.querySelectorAll('*').length < 10000"); small != "true" {
		b.t.Error("rows that are out of sight have elements")
	}
	b.text("findings.scrollTop = findings.scrollHeight / 2")
	b.text("0") // a frame, in which the list sees that it has moved
	b.expectAmong("#findings", "Employee(E050000)")
	b.search("e05432")
	b.expect("#findings-count", "10 of 100,000")
}

func (b *browser) testSelecting() {
	for _, selector := range []string{"#world .lie code", "#findings .row:last-child .brief:last-child code"} {
		b.dragOver(selector)
		if got, want := b.text("getSelection()"), b.shown(selector); got != want {
			b.t.Errorf("dragging over %s selects %q, want %q", selector, got, want)
		}
	}
	b.expectAmong("#detail", "Readers at Staff")
	if got := b.copied("#detail li:nth-child(2) button"); got != "coverstory suggest agency.yaml --by raise" {
		b.t.Errorf("the button copies %q", got)
	}
}

func (b *browser) testAddress() {
	const place = "#findings-count, #findings [aria-selected=true] b, #detail .line > b, #world-title, #world .row"
	state := func() string {
		return b.shown(place) + " | " + b.text("[search.value, within.checked, differences.checked]")
	}
	steps := []string{state()}
	for _, step := range []func(){
		func() {
			b.press("/", "l", "e")
			b.text("new Promise((done) => setTimeout(done, 100))") // so that the search runs in between
			b.press("a", "k", "Enter")
		},
		func() { b.click("#findings .row:last-child") },
		func() { b.click("#differences") },
		func() { b.pick("Desk:HIV") },
		func() { b.click("#within") },
	} {
		step()
		steps = append(steps, state())
		if steps[len(steps)-1] == steps[len(steps)-2] {
			b.t.Errorf("step %d changes nothing", len(steps)-1)
		}
	}
	for i := len(steps) - 1; i >= 0; i-- {
		if i == 2 || i == len(steps)-1 {
			b.reload()
		}
		if got := state(); got != steps[i] {
			b.t.Errorf("back at step %d the page shows\n%s\nwant\n%s", i, got, steps[i])
		}
		if i > 0 {
			b.back()
		}
	}
	b.text(`location.hash = "at=nowhere&finding=no.99&within=1&spec=%"`)
	if got := state(); got != steps[0] {
		b.t.Errorf("an address that names nothing shows\n%s", got)
	}
}

func (b *browser) testSearch() {
	b.search("psych")
	b.expect("#findings b", "beds-add-up | one-per-bed")
	b.expect("#findings .brief:nth-child(2)", "exposes Bed(East, 2, P103) | exposes Bed(East, 2, P103)")
	b.expectAmong("#world", "Diagnosis(P103, bipolar)")
	b.search("drug-has-reason")
	b.search(b.shown("#detail > .line .place"))
	b.expect("#findings b", "drug-has-reason")
	b.expect("#world code:not(.again)", "Diagnosis(P102, hiv) | Prescription(P102, dolutegravir)")

	b.pick("Care:PSYCH")
	b.search("ward")
	b.expect("#findings [aria-selected=true] b, #world-title", "The world at Care:PSYCH | beds-add-up")
}

func (b *browser) testFilter() {
	b.expectFit("clinic")
	b.click("#within")
	for label, want := range map[string]string{
		"Desk":           "✕ leaking · 2 | beds-add-up | one-per-bed",
		"Care":           "✕ leaking · 2 | beds-add-up | drug-has-reason",
		"Care:PSYCH":     "✕ leaking · 1 | drug-has-reason",
		"Desk:PSYCH":     "✓ secure",
		"Care:PSYCH+HIV": "✓ secure",
	} {
		b.pick(label)
		b.expect(".node[aria-checked=true] small, #findings b", want)
	}
}

func (b *browser) testNothingCutOff() {
	b.pick("HR")
	b.expectFit("payroll")
	b.resize(390)
	defer b.resize(1280)
	b.click("#differences")
	b.expect(".heads, .again", "")
	b.expectAmong("#world", "Salary(", "lie", "HR · covered at Board", "hidden")
}

func (b *browser) testConstraintCover() {
	b.pick("S")
	b.expect("#world .covered:first-child code",
		"Employee(Durand) | Salary(Dupont, 1500) | constraint paid-is-employee: forall x, y. Salary(x, y) -> Employee(x)")
	b.expectAmong("#world-summary", "Believes 3 facts and 1 constraint", "Knows of 3 cover stories.")
}

func (b *browser) testDisclosures() {
	b.expect(".node", "Public ✕ leaking · 1 | Partner ✕ leaking · 1 | Office ✓ secure")
	b.expectAmong("#findings .row:first-child", "disclosure small-counts Public exposes Firms(Ashby, brewing, 2)")
	b.expectAmong("#detail .lines", "by by-town, for w = Ashby, t = 14", "they see Firms(Ashby, baking, 12) at Public", "so Firms(Ashby, brewing, ?) = 2")
	b.expect("#detail .cell", "Firms(Ashby, brewing, ?) n is 2 exact truth 2")
	b.expect("#blanks .cell", "Fee(Maltings, ?) amount is at least 500 truth 7654321 | Firms(Ashby, brewing, ?) n is 2 exact truth 2 | "+
		"Firms(Brill, baking, ?) n is from 0 to 9 truth 6 | Firms(Brill, brewing, ?) n is from 0 to 9 truth 3")
	if got := b.text(`[...document.querySelectorAll("#blanks .range > span")].map(({style}) => style.left + style.width)`); got != "5%95%,50%0%,5%68%,27%68%" {
		b.t.Errorf("the bars are %s", got)
	}
	b.expectAmong("#world", "Firms(Brill, baking, ?) blank Firms(Brill, baking, 6) Partner")
	b.expectFit("disclosure")
	b.click("#findings .row:last-child")
	b.expect("#blanks-title, #blanks .exact", "The blanks at Partner | Firms(Brill, brewing, ?) n is 3 exact truth 3")
	b.pick("Office")
	b.expect("#blanks-pane", "")
}

func (b *browser) testOwnBlanks() {
	b.expect("#blanks .known", "amount is at least 500 | n is 2 exact | n is from 0 to 9 | n is from 0 to 9")
	b.expect("#blanks .range, #blanks .truth code", "")
}

func boundedPage(t *testing.T) string {
	return pageOf(t, false, checkedWithin(t, "firms.yaml", "", engine.SurveyOptions{Steps: 1}))
}

func (b *browser) testBounded() {
	b.expect(".node small", "✕ leaking · 1 | ✕ leaking · at least 1 | ✓ secure")
	b.expectAmong("#blanks-note", "leaves out the blanks", "coverstory deduce firms.yaml --as Public")
}

// pentagonPage has an edge from Side to Top that is longer than one rank, with a box right in its way.
func pentagonPage(t *testing.T) string {
	return pageOf(t, false, checked(t, written(t, "levels: {U: [], Low: [U], Middle of the way: [Low], Side: [U], Top: [Middle of the way, Side]}"+staff), ""))
}

func (b *browser) testEdges() {
	const crossed = `[...document.querySelectorAll("#diagram line")].flatMap((line) => [...document.querySelectorAll(".node")].filter((node) => {
		const [l, n] = [line.getBoundingClientRect(), node.getBoundingClientRect()];
		return l.top < n.bottom - 2 && l.bottom > n.top + 2;
	})).length + " " + document.querySelectorAll("#diagram line").length`
	if got := b.text(crossed); got != "0 6" {
		b.t.Errorf("boxes that an edge passes, and edges: %s", got)
	}
	b.expectFit("pentagon")
}

func (b *browser) testClearanceList() {
	b.expect(".node", "")
	b.press("/", "Enter", "End")
	b.expect("#clearances [aria-selected=true], #world-title, #detail h2",
		"U:K9 ✕ leaking · 1 | The world at U:K9 | Readers at U:K9 see this rule broken, so they can tell that something is hidden.")
	b.expectFit("compartments")
	b.text(`document.getElementById("clearance-search").focus()`)
	b.press("k", "3", "8", " ", "l", "e", "a", "k", "Enter", "ArrowDown")
	b.expect("#clearances .row, #world-title", "U:K38 ✕ leaking · 1 | The world at U:K38")
}

const (
	auditSQL = "BEGIN;\nSET LOCAL ROLE web;\n\tSELECT * FROM post WHERE title = '</script>  ';\nROLLBACK;"
	auditFix = "ALTER TABLE public.post ENABLE ROW LEVEL SECURITY;"
)

func auditPageOf(t *testing.T) string {
	a := &result.Audit{
		Database: "postgres://db/app", Status: result.Fail,
		Readers: []result.ReaderKind{{Name: "guest", Count: 1, Tried: 1}, {Name: "member", Count: 90, Tried: 8}},
		Access: []result.Access{
			{Object: "public.plan", Reader: "member", Rows: 2, Select: true, Reads: 2},
			{Object: "public.post", Reader: "guest", Rows: 9, Select: true, Reads: 9, Excess: 4},
			{Object: "public.post", Reader: "member", Rows: 9, Select: true, Reads: 6, Writes: new(2)},
		},
		Findings: []result.AuditFinding{
			{
				ID: "aaaaaaaaaaaa", Kind: result.FindingRead, Severity: result.High, Object: "public.post", Reader: "guest", Confirmed: true,
				Message: "A guest reads drafts.", Count: 4, Rows: []result.AuditRow{{{Column: "title", Text: "<b>Merger"}}}, SQL: auditSQL + "\n", Fix: auditFix,
			},
			{
				ID: "bbbbbbbbbbbb", Kind: result.FindingProbe, Severity: result.Medium, Object: "public.post", Constraint: "post_slug_key",
				Reader: "member", Message: "A member can try slugs.", Fix: "-- Put the author in the key.",
			},
		},
		Unchecked: []result.Unchecked{{ID: "cccccccccccc", Object: "public.digest", Reason: "it was not called", Detail: "timeout"}},
	}
	var page strings.Builder
	check(t, WriteAudit(&page, &report.AuditRun{Audit: a}))
	return page.String()
}

func (b *browser) testAudit() {
	b.expectAmong("#verdict", "FAIL (1 high, 1 medium, 1 unchecked)", "member (a sample of 8 in 90)")
	b.expect("#grid tr", "Table, view or function guest member | "+
		"public.post 9 rows reads 9 (4 too many) read reads 6, writes 2 probe | public.digest unchecked – – | public.plan 2 rows – reads 2")
	b.expectAmong("#detail", "A guest reads drafts.", "such as title = <b>Merger")
	if sql, fix := b.copied("#detail .part:nth-last-child(2) button"), b.copied("#detail .part:last-child button"); sql != auditSQL || fix != auditFix {
		b.t.Errorf("the buttons copy\n%s\nand\n%s", sql, fix)
	}
	b.expectAmong("#detail .copyable", "Copied BEGIN;")
	if got := b.text("getSelection()"); got != auditFix {
		b.t.Errorf("for a browser with no clipboard, the button selects %q", got)
	}
	b.expectFit("audit")
	b.click("#grid .medium button")
	b.reload()
	b.expect("#findings-count, #detail h2", "1 of 3 | A member can try slugs.")
	b.back()
	b.search("cccccc")
	b.expect("#grid tbody code, #detail h2", "public.digest | Not checked: it was not called.")
}
