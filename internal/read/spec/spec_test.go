package spec_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const payroll = `levels: [U, C, S]
compartments: [A, B]
relations:
  Employee: [name]
  Salary: [employee, amount int]
`

func show(db *model.Database, item model.Item) string {
	text := []string{"fact", "cover", "pointer", "constraint", "lie"}[item.Kind] + " " + item.Name
	if item.Fact.Relation != nil {
		text += db.Values.ShowFact(item.Fact)
	}
	if item.From != model.NoLabel {
		text += " from " + db.Lattice.Text(item.From)
	}
	if item.Follow {
		text += " follow"
	}
	return fmt.Sprintf("%s @%s %s:%d", text, db.Lattice.Text(item.Level), db.FileName(item.Origin.File), item.Origin.Line)
}

func wantItems(t *testing.T, db *model.Database, want ...string) {
	t.Helper()
	var got []string
	for item := range db.Items() {
		got = append(got, show(db, item))
	}
	slices.Sort(got)
	if !slices.Equal(got, slices.Sorted(slices.Values(want))) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

// wantMistakes takes the start of each message, which may leave words out as "…".
func wantMistakes(t *testing.T, err error, want ...string) {
	t.Helper()
	matches := func(e *diag.Error, pattern string) bool {
		start, later, _ := strings.Cut(pattern, "…")
		return strings.HasPrefix(e.Error(), start) && strings.Contains(e.Error(), later) && e.Remedy != ""
	}
	if !slices.EqualFunc(diag.From(err), want, matches) {
		t.Errorf("got\n%v\nwant\n%s", err, strings.Join(want, "\n"))
	}
}

func wantLimit(t *testing.T, err error, name limit.Name) {
	t.Helper()
	if e, ok := errors.AsType[*limit.Error](err); !ok || e.Name != name {
		t.Errorf("got %v, want the limit %s", err, name)
	}
}

const everything = payroll + `constraints:
  U:
    one:
      key Salary(employee)
  S:
    one: key Salary(amount)
facts:
  U: |
    Employee(NO)  # Norway

    # nobody else
    Salary(NO, 010)
  S:B+A: ["Employee(b)"]
  S:A,B:
    - Employee(a)
    - Employee(b)
  C:
covers:
  C: |
    Employee(NO) # a lie
  S:
    - Salary(NO, 10)
    - constraint: one
    - {fact: Employee(NO), follow: true}
    - from: U
      pointer: Salary(_, 10)
priority:
  - {relations: [Salary], levels: [C, "S:A"]}
  - levels: [U]
never-cover: [Employee]
users: {alice: S, "007": U}
accept:
  - {id: 001234567e89, reason: Known, until: 2027-06-30}
`

func TestEverySection(t *testing.T) {
	db := spectest.Load(t, everything)
	wantItems(t, db, "constraint one @U spec.yaml:8", "constraint one @S spec.yaml:11",
		"fact Employee(NO) @U spec.yaml:14", "fact Salary(NO, 10) @U spec.yaml:17",
		"fact Employee(b) @S:A+B spec.yaml:18", "fact Employee(a) @S:A+B spec.yaml:20",
		"cover Employee(NO) @C spec.yaml:25", "cover Salary(NO, 10) @S spec.yaml:27", "lie one @S spec.yaml:28",
		"cover Employee(NO) follow @S spec.yaml:29", "pointer Salary(_, 10) from U @S spec.yaml:31")
	p, employee, salary := db.Policy, db.Relation("Employee"), db.Relation("Salary")
	if len(p.Priority) != 2 || p.Priority[0].Ranks(employee) || !p.Priority[1].Ranks(employee) || db.Lattice.Text(p.Priority[0].Levels[1]) != "S:A" {
		t.Errorf("priority: %v", p.Priority)
	}
	if !employee.NeverCover || salary.NeverCover || salary.Origin.Line != 5 || db.Lattice.Text(p.Users["007"]) != "U" {
		t.Errorf("got %v, %v and %v", employee, salary, p.Users)
	}
	want := model.Acceptance{ID: "001234567e89", Reason: "Known", Until: time.Date(2027, 6, 30, 0, 0, 0, 0, time.UTC), Origin: model.Origin{File: 1, Line: 38}}
	if !slices.Equal(p.Accepted, []model.Acceptance{want}) {
		t.Errorf("accepted: %v", p.Accepted)
	}
}

func TestJSON(t *testing.T) {
	db := spectest.Load(t, "{\n\t\"coverstory\":1,\"levels\":{\"U\":[],\"S\":[\"U\"]},\"relations\":{\"E\":[\"n\"]},\n"+
		`"facts":{"U":["E(\"a\\n\u00e9\")", "E(a\/b \ud83d\ude00)"]},"covers":{"S":[{"fact":"E(a)","follow":true}]},"accept":null}`)
	wantItems(t, db, `fact E("a\né") @U spec.yaml:3`, `fact E("a/b 😀") @U spec.yaml:3`, "cover E(a) follow @S spec.yaml:3")
}

func TestColumnsAndDomains(t *testing.T) {
	db := spectest.Load(t, "levels: [U]\ndomains: {Pay grade: [010,\u00a0NO, e\u0301, \"e\\u0301\"], F: {from: -1, to: 9}}\n"+
		"relations:\n  Odd one: ['`a ``b`` c` `Pay grade` optional', optional, int int, f optional F, price($) decimal]\n")
	var got []string
	for _, c := range db.Relation("Odd one").Columns {
		got = append(got, fmt.Sprint(c.Name, "|", c.Type, "|", c.Optional))
	}
	for v := range db.Domain("Pay grade").All() {
		got = append(got, db.Values.Text(v))
	}
	want := []string{"a `b` c|Pay grade|true", "optional|string|false", "int|int|false", "f|F|true", "price($)|decimal|false", "010", "NO", "é", "e\u0301"}
	if !slices.Equal(got, want) || db.Domain("F").Len() != 11 {
		t.Errorf("got %q, want %q", got, want)
	}
}

// badSpecs holds specs and their mistakes. One that starts with + follows payroll.
var badSpecs = [][]string{
	{"- a", "1:1: expected \"key: value\""},
	{"coverstory: 2\nlevels: new", "1:13: this coverstory does not read format version 2"},
	{"relations: {E: [n]}\nfacts: {U: [E(a), F(a)]}", "1:1: there are no levels", "2:19: unknown relation F"},
	{"levels: U, S", "1:9: expected a list"},
	{"levels: [U, S, U]", "1:16: U is listed twice"},
	{"levels: {Low: [], High: [Lwo]}", "1:26: unknown level Lwo"},
	{"levels: {U: [], A: [U], B: [U]}", "1:25: levels have no single lowest level above both: A and B"},
	{"levels: [U]\ncompartments: [A+B]", "2:16: a name is empty"},
	{"levels: [U]\ndomains: {A: [], B: {from: 2, to: 1}, int: [a], C: {from: x}, D: [a, null], E: 'a, b'}\nrelations: {R: [a A]}\nfacts: {U: [R(1)]}",
		"2:11: the domain A has no values", "2:21: the domain B has no values", "2:39: int has a meaning", `2:52: the key "to" is missing`,
		"2:70: a domain holds no null", "2:80: expected a list"},
	{"levels: [U]\nrelations: {A: [], B: [x, x], C: [x integer], D: [Full name], E: [x: int], F: [x optinal]}\nconstraints: {U: {c: check C(x > 1), d: G(1)}}",
		"2:13: the relation A has no columns", "2:27: the column x is declared twice", "2:35: unknown type integer", "2:51: unknown type name…backquotes",
		"2:67: a column is declared with no colon", "2:80: …did you mean optional?", "3:41: unknown relation G"},
	{"+transactions: []", "6:1: a spec holds no transactions…apply SPEC TRANSACTIONS"},
	{"+fact: {}", "6:1: unknown key fact; did you mean facts?"},
	{"+facts:\n  TS:\n    - Salary(a, lots)\n  S:X: []", `7:3: unknown level "TS"`, `8:17: "lots" does not fit`, `9:3: unknown compartment "X"`},
	{"+facts:\n  U: |\n      Employee(é)\n\n      Salary(é,  x)", `10:18: "x" does not fit`},
	{"+facts:\n  U: >\n    # gone\n    Employee(a)", "7:6: expected a list or a block"},
	{"+facts:\n  U:\n    - Employee(a)\n      Employee(b)\n    -", "9:7: there is more after", "10:6: a value is missing"},
	{"+facts:\n  U:\n    - Employee(\"room #4\")", `8:21: YAML takes " #"…'Employee("room #4")'`},
	{"+facts:\n  U:\n    - Employee(see: annex)", `8:7: YAML splits this at ": "…'Employee(see: annex)'`},
	{"+covers:\n  S:\n    - Employee(see: annex)", `8:7: YAML splits this at ": "`},
	{"+facts:\n  U: [Salary(a, 1), Employee(a), Salary(b, x)]", "7:7: within [...]…'Salary(a, 1)'", "7:34: within [...]", `7:44: "x" does not fit`},
	{"+covers:\n  S:\n    - {fact: Salary(a, 1), follow: true}", "8:14: within [...]…'Salary(a, 1)'"},
	{"+constraints:\n  U:\n    c: ! Employee(_)", `8:8: YAML takes "!"`},
	{"+constraints:\n  U:\n    c: forall x: Employee(x)", `8: this is not YAML…quote it: 'forall x: Employee(x)'`},
	{"+constraints:\n  U:\n    c: forall x. Employee(x) -> x != 'a #b'", `8:40: YAML takes " #"`},
	{"+constraints:\n  U: {c: forall x, y. Employee(x)}", "7:18: …ends plain text at a comma", "7:34: a value is missing"},
	{"+constraints:\n  U:\n    c: \"Employee(\\\"\\u00e9\\\") and\n       Employee(x)\"", "9:17: no quantifier binds x"},
	{"+constraints:\n  U:\n    c: >- # why\n      Employee('a')\n        and Employee(x)", "10:22: no quantifier binds x"},
	{"+constraints:\n  U:\n    c: 'true'\n    c: 'false'", "9:5: the key c is given twice"},
	{"+constraints:\n  S:A+B: {c: 'true'}\n  S:B+A: {c: 'false'}", "8:11: the constraint c has two meanings; the other is at spec.yaml:7"},
	{"+covers:\n  C:\n    - {pointer: Employee(_), from: C}\n    - {pointer: Employee(_)}\n    - {constraint: c, follow: true}\n    - {fact: Employee(a), constraint: c}\n    - {fact: Employee(a), follow: yes}",
		"8:36: a pointer at C cannot be from C", `9:7: the key "from" is missing`, `10:31: "follow" goes only with "fact"`, "11:7: these keys do not go together", "12:35: yes is neither"},
	{"+priority:\n  - {relations: [], levels: [U, U]}\n  - {relation: [Salary]}\nnever-cover: [Salry]\nusers: {bob: X}",
		"7:17: this rule is for no relation", "7:33: U is ranked twice", "8:6: unknown key relation", "9:15: …did you mean Salary?", "10:14: unknown level"},
	{"+accept:\n  - {id: a}\n  - {id: a, reason: '', until: 30/06/2027}", `7:5: the key "reason" is missing`, "8:21: the reason is blank", "8:32: 30/06/2027 is not a date"},
	{"+include: [a.yaml]", "6:11: a spec that is not a file"},
}

func badSpec(test []string) []byte {
	if rest, ok := strings.CutPrefix(test[0], "+"); ok {
		return []byte(payroll + rest + "\n")
	}
	return []byte(test[0] + "\n")
}

func TestMistakes(t *testing.T) {
	for _, test := range badSpecs {
		var want []string
		for _, message := range test[1:] {
			want = append(want, "spec.yaml:"+message)
		}
		data := badSpec(test)
		for _, lineEnd := range []string{"\n", "\r\n"} {
			_, err := spec.Parse(t.Context(), "spec.yaml", []byte(strings.ReplaceAll(string(data), "\n", lineEnd)), nil)
			wantMistakes(t, err, want...)
			for _, e := range diag.From(err) {
				if line := strings.Split(string(data), "\n")[e.Pos.Line-1]; e.Source != line {
					t.Errorf("%v: the source is %q, want %q", e, e.Source, line)
				}
			}
		}
	}
}

func TestRedactedMistakesQuoteNothing(t *testing.T) {
	for _, text := range []string{
		"secret: 1", "facts: {secret: [secret(secret)]}", "facts: {U: [Salary(secret, secret)]}", "facts: *secret", "facts: {secret: 1, secret: 2}",
		"constraints: {U: {c: Employee(secret) secret}}", "users: {a: U:secret}", "facts:\n  U:\n  - Employee(secret: secret)", "secret: secret: secret",
	} {
		_, err := spec.Parse(t.Context(), "spec.yaml", []byte(payroll+text), nil)
		if diag.From(err) == nil {
			t.Errorf("%s: got %v", text, err)
		}
		for _, e := range diag.From(err) {
			if shown := fmt.Sprint(*e.Redacted()); strings.Contains(shown, "secret") {
				t.Errorf("%s: %s", text, shown)
			}
		}
	}
}

func TestEndlessMistakesAreCutShort(t *testing.T) {
	_, err := spec.Parse(t.Context(), "spec.yaml", []byte(payroll+"facts:\n  U: |\n"+strings.Repeat("    Nobody(a)\n", 5000)), nil)
	if mistakes := diag.From(err); len(mistakes) != 101 || !strings.Contains(mistakes[100].Cause, "reading stopped") {
		t.Errorf("got %d mistakes", len(mistakes))
	}
}

func TestLimitsComeBeforeMistakes(t *testing.T) {
	_, err := spec.Parse(t.Context(), "spec.yaml", []byte(payroll+"facts: {U: [No(a), 'Salary(a, 1e5000)']}"), nil)
	wantLimit(t, err, limit.Digits)
}

func wantRefusal(t *testing.T, err error) {
	t.Helper()
	if _, isLimit := errors.AsType[*limit.Error](err); !isLimit && diag.From(err) == nil {
		t.Errorf("neither bad input nor a limit: %v", err)
	}
	for _, e := range diag.From(err) {
		if e.Pos.Line == 0 || e.Remedy == "" {
			t.Errorf("no line or no remedy: %v", e)
		}
	}
}

func FuzzSpec(f *testing.F) {
	f.Add([]byte(everything))
	f.Add(bulk("list", 20))
	f.Add([]byte(roads + `derived: {"Near(a, b)": "Road(a, b) or exists m. Near(a, m) and Road(m, b)", "Old(t)": "exists d. Open(t, d) and d + 9 < '2026-01-01'"}
secrets: {s: {ask: "Open(t, d) and Old(t)", level: U, value: d, within: 30, each-side: true}}
withheld: [{relation: Open, columns: [since], from: U}]
decoys: {Road.to: [1.5, 2]}
accept: [{id: 3f9a1c07b2e4, reason: known, exposes: 6f90b01852ae7175}]`))
	for _, test := range badSpecs {
		f.Add(badSpec(test))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		db, err := spec.Parse(t.Context(), "spec.yaml", data, nil)
		if err != nil {
			wantRefusal(t, err)
			return
		}
		for item := range db.Items() {
			if item.Level == model.NoLabel || item.Origin.Line == 0 {
				t.Errorf("no level or no line: %v", item)
			}
		}
	})
}

func FuzzLabel(f *testing.F) {
	for _, seed := range []string{"U", "S:A+B", "S: B , A", "S:", ":", "C+A+A", "TS"} {
		f.Add(seed)
	}
	lattice := spectest.Load(f, payroll).Lattice
	f.Fuzz(func(t *testing.T, text string) {
		label, err := lattice.Parse(text)
		if err != nil {
			return
		}
		if again, err := lattice.Parse(lattice.Text(label)); err != nil || again != label || !lattice.Leq(label, lattice.Top()) {
			t.Errorf("%q does not read back: %v", text, err)
		}
	})
}
