package main

import (
	"encoding/xml"
	"errors"
	"io"
	"os"
	"regexp"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"
)

// marked finds a planted value: a text, a number or a date.
var marked = regexp.MustCompile(`(?i)zq+x|7373|1973-07`)

// markedSpec holds a marked value in each place that can hold one, all at S. Each @NAME
// is a place for one more entry.
const markedSpec = `coverstory: 1 # zqx
include: [more.yaml]
levels: [U, C, S]
relations:
  Employee: [name]
  Salary: [employee, amount int]
  Hired: [employee, day date optional]
  Login: [email]
constraints:
  U:
    has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
    one-salary: key Salary(employee)
    one-email: key Login(email) enforced
  S:
    named: Employee("zqx-constant")
    total: sum(y for x, y. Salary(x, y)) = 737301
    recent: check Hired(day > "1973-07-31")
    # @constraint
facts:
  U:
    - Employee(Dupont)
    - Login(ann)
  C: |
    Salary(zqx-lie, 737302)
    Salary(zqx-lie, 737303)
    Employee(zqx-twice)
    # @block
  S:
    - Salary(Dupont, 737304)
    - Employee(zqx-twice)
    - Login("zqx login")
    # @fact
tables:
  - {relation: Hired, csv: hired.csv, level-column: level}
  # @table
covers:
  S:
    - Employee(zqx-dangling)
    - {fact: "Employee(zqx-trigger)", follow: true}
    - {pointer: "Salary(zqx-pointer, _)", from: C}
    # @cover
accept:
  - {id: 737305737305, reason: zqx unused}
  - {id: 737306737306, reason: zqx expired, until: 1973-07-01}
  # @accept
# @top
`

const markedTransactions = `transactions:
  - level: U
    do:
      - insert: Login(bob)
  - level: S
    do:
      - insert: Employee(zqx-inserted)
      # @operation
`

// markedMistakes are entries to plant, by place.
var markedMistakes = map[string][]string{
	"constraint": {`bad: Employee(zqx)`, `bad: Salary("zqx", "zqx")`, `bad: Employee("zqx`, `bad: Zqx("zqx")`, `bad: 7373 7373`, `bad: [zqx]`},
	"block":      {`Salary(zqx)`, `Salary(zqx, zqx)`, `zqx`, `Hired(zqx, 1973-07-99)`, `Employee("zqx\q")`},
	"fact": {
		`- Salary(zqx, 7373.5)`, `- Employee("zqx #1")`, `- Employee("zqx: 1")`, `- *zqx`, `- !zqx Employee(a)`, `- "zqx`, `- [zqx`, `- {zqx: 1, zqx: 2}`,
		"- Employee(zqx\x01)", `- Salary(a, 7373` + strings.Repeat("0", 2000) + `)`,
	},
	"table": {
		`- {relation: Hired, csv: hired.csv, level: zqx}`, `- {relation: Hired, csv: zqx-missing.csv, level: S}`,
		`- {relation: Hired, csv: ../zqx.csv, level: S}`, `- {relation: Hired, csv: hired.csv, level: S, columns: {day: zqx}}`,
		`- {relation: Hired, csv: hired.csv, level: S, separator: zqx}`,
	},
	"cover":  {`- {pointer: "Salary(zqx)", from: C}`, `- {fact: "Employee(a)", follow: zqx}`, `- {zqx: 1}`},
	"accept": {`- {id: [zqx], reason: zqx}`, `- {id: 737307737307, reason: zqx, until: zqx}`, `- {id: 737305737305}`},
	"top":    {`zqx: 1`, `users: {zqx: zqx}`, `never-cover: [zqx]`, "---\nzqx", `domains: {D: [zqx, zqx]}`, `priority: [{levels: [zqx]}]`},
	"row":    {`zqx,zqx,S`, `zqx,1973-07-02,zqx`, `zqx,1973-07-02,S,zqx,zqx`, `"zqx,1973-07-02,S`, `zqx,07/03/7373,S`},
}

func enterMarked(t *testing.T, place, entry string) {
	plant := strings.NewReplacer("# @"+place, entry, "@"+place, entry, "@row", "").Replace
	enter(t,
		textFile("spec.yaml", plant(markedSpec)),
		textFile("tx.yaml", plant(markedTransactions)),
		textFile("hired.csv", plant("employee,day,level,note\nzqx-cell,1973-07-04,S,zqx\n@row")),
		textFile("more.yaml", "facts:\n  S:\n    - Employee(zqx-included)\n"))
}

// guardedCommands are those whose reader may see no marked value.
func guardedCommands() []string {
	commands := []string{
		"check spec.yaml --format sarif", "check . --format junit", "check spec.yaml --format github --strict -v",
		"view spec.yaml --as U", "view spec.yaml --as U --format json", "query spec.yaml Salary(x,y) --as U",
		"export smtlib spec.yaml --as U", "export dimacs spec.yaml --as U", "repair spec.yaml --as U --format json",
		"repair spec.yaml --as U -o out.yaml", "apply spec.yaml tx.yaml --as U --stats -o out.yaml",
	}
	for _, f := range checkFormats() {
		check := "check spec.yaml -v --format " + string(f.name)
		commands = append(commands, check+" --redact", check+" --as U --redact=false --stats")
	}
	return append(commands, "apply spec.yaml tx.yaml --as U --write")
}

func keepsSecrets(t *testing.T, commands []string) {
	t.Helper()
	for _, command := range commands {
		got := call(shellWords(command)...)
		written, _ := os.ReadFile("out.yaml") // most commands write none
		if found := marked.FindString(got.all() + string(written)); found != "" {
			t.Fatalf("%s shows %q:\n%s%s", command, found, got.all(), written)
		}
		if strings.Contains(command, "--as U") && regexp.MustCompile(`(yaml|csv):\d|"line": [1-9]|line=|startLine`).MatchString(got.all()) {
			t.Fatalf("%s shows a line number:\n%s", command, got.all())
		}
	}
}

func TestNoMarkedValueIsShown(t *testing.T) {
	enterMarked(t, "nowhere", "")
	type findings struct {
		Results []struct{ Violations []struct{ ID string } }
	}
	open := call("check", "spec.yaml", "--format", "json")
	for _, value := range []string{"zqx-lie", "737304", "zqx-twice", "zqx login", "zqx-dangling", "zqx-trigger", "zqx-pointer", "zqx-cell", "zqx-included"} {
		if !strings.Contains(open.stdout, value) {
			t.Fatalf("the unredacted report lacks %s:\n%s", value, open.all())
		}
	}
	violations := decode[findings](t, open.stdout).Results[0].Violations
	enterMarked(t, "accept", "- {id: '"+violations[0].ID+"', reason: zqx accepted}")
	for _, f := range checkFormats() {
		got := call("check", "spec.yaml", "-v", "--redact", "--format", string(f.name))
		for _, v := range violations {
			if got.code != exitFinding || strings.Contains(got.all(), v.ID) {
				t.Fatalf("%s gives exit %d, or shows the id %s:\n%s", f.name, got.code, v.ID, got.all())
			}
		}
	}
	keepsSecrets(t, guardedCommands())
}

func TestNoMistakeQuotesAMarkedValue(t *testing.T) {
	for place, entries := range markedMistakes {
		for _, entry := range entries {
			t.Run(place+" "+entry[:min(len(entry), 60)], func(t *testing.T) {
				enterMarked(t, place, entry)
				if got := call("check", "spec.yaml"); got.code < exitBadInput {
					t.Fatalf("this is no mistake:\n%s", got.all())
				}
				keepsSecrets(t, guardedCommands())
			})
		}
	}
	t.Run("transaction", func(t *testing.T) {
		enterMarked(t, "operation", "- insert: Salary(zqx, zqx)")
		if got := call("apply", "spec.yaml", "tx.yaml"); got.code != exitBadInput || !marked.MatchString(got.stderr) {
			t.Fatalf("exit %d:\n%s", got.code, got.all())
		}
		keepsSecrets(t, []string{"apply spec.yaml tx.yaml --as U"})
	})
}

func TestWhatIsHiddenChangesNoByte(t *testing.T) {
	const bare = "coverstory: 1\nlevels: [U, C, S]\n"
	schema, _, _ := strings.Cut(markedSpec[strings.Index(markedSpec, "relations:"):], "  S:\n")
	for _, command := range guardedCommands() {
		if !strings.Contains(command, "--as U") {
			continue
		}
		enterMarked(t, "nowhere", "")
		with := call(shellWords(command)...)
		enter(t, textFile("spec.yaml", bare+schema+"facts:\n  U:\n    - Employee(Dupont)\n    - Login(ann)\n"), textFile("tx.yaml", markedTransactions))
		if without := call(shellWords(command)...); with != without {
			t.Errorf("%s gives\n%v\nand with nothing hidden\n%v", command, with, without)
		}
	}
}

func TestWhatIsHiddenChangesNoByteOfAHistory(t *testing.T) {
	const low = `levels: [U, C, S]
relations: {Pay: [who, n int]}
constraints: {U: {one: key Pay(who)}}
facts:
  U: ["Pay(a, 1)"]
  C: ["Pay(a, 2)"]
`
	const transactions = `transactions:
  - {level: U, do: [{insert: "Pay(b, 1)"}]}
  - {level: U, do: [{insert: "Pay(a, 3)"}]}
  - {level: C, do: [{delete: "Pay(z, 9)"}]}
`
	history := func(hidden string, above ...string) (replies []reply) {
		enter(t, textFile("spec.yaml", low+hidden), textFile("tx.yaml", transactions))
		for _, command := range []string{"apply spec.yaml tx.yaml --write", "log spec.yaml --format json", "undo spec.yaml 1 --write", "repair spec.yaml --write", "log spec.yaml"} {
			replies = append(replies, call(shellWords(command+" --as C")...))
			if len(above) > 0 {
				if err := os.WriteFile("above.yaml", []byte("transactions: [{level: S, do: ["+above[0]+"]}]"), 0o644); err != nil {
					t.Fatal(err)
				}
				call("apply", "spec.yaml", "above.yaml", "--write")
				above = above[1:]
			}
		}
		return replies
	}
	without := history("")
	with := history(`  S: ["Pay(a, 7373)", "Pay(b, 7373)", "Pay(z, 9)"]`+"\n", `{insert: "Pay(zqx, 1)"}`, `{delete: "Pay(zqx, 2)"}`, `{delete: "Pay(b, 7373)"}`)
	for i := range with {
		if with[i] != without[i] || with[i].code > exitFinding {
			t.Errorf("command %d gives\n%v\nand with nothing hidden\n%v", i+1, with[i], without[i])
		}
	}
}

func TestControlCharactersStayText(t *testing.T) {
	const odd = `\u001b[2J\n::error::x\r\u0085\u009b\u202e\u2028\u007f\uffff##[error]`
	spec := strings.ReplaceAll(`coverstory: 1
levels: [U, "SODDs"]
relations:
  Note: [text]
constraints:
  U:
    "nameODD": forall x. Note(x) -> x = "ODD"
facts:
  U: |
    Note("aODD")
    Note("bODD")
users: {"userODD": U}
`, "ODD", odd)
	spec = strings.Replace(spec, "S"+odd, `S\u202e\u001b`, 1)
	name := "odd\u202e##[x].yaml"
	enter(t, textFile(name, spec), textFile("bad.yaml", "coverstory: 1\n\""+odd+"\": 1 # \u202e\n"),
		textFile("tx.yaml", `transactions: [{level: U, user: "user`+odd+`", do: [insert: 'Note("c`+odd+`")']}]`))
	id := regexp.MustCompile(`"id": ("\w+")`).FindStringSubmatch(call("check", name, "--format", "json").stdout)
	if id == nil {
		t.Fatalf("no finding:\n%s", call("check", name).all())
	}
	if err := os.WriteFile(name, []byte(spec+"accept: [{id: "+id[1]+`, reason: "why`+odd+`"}]`), 0o644); err != nil {
		t.Fatal(err)
	}
	commands := [][]string{
		{"view", name}, {"view", name, "--format", "json"}, {"query", name, "Note(x)"}, {"query", name, "\x1b\xff"}, {"repair", name},
		{"apply", name, "tx.yaml"}, {"view", "bad.yaml"}, {"view", "gone\x1b\n"}, {"view", name, "--as", "\x1b"}, {"view", "--\x1b"},
	}
	for _, f := range checkFormats() {
		commands = append(commands, []string{"check", ".", "gone\x1b\xff\n::error::x", "-v", "--redact=false", "--format", string(f.name)})
	}
	for _, args := range commands {
		got := call(args...)
		raw := strings.ContainsFunc(got.all(), func(r rune) bool {
			return r != '\n' && unicode.In(r, unicode.Cc, unicode.Zl, unicode.Bidi_Control) || r == 0xffff
		})
		if raw || !utf8.ValidString(got.all()) || regexp.MustCompile(`(?m)^\s*::error::x|##\[`).MatchString(got.all()) {
			t.Errorf("%q gives %q", args, got.all())
		}
		if args[len(args)-1] == "junit" {
			wellFormed(t, got.stdout)
		}
	}
}

func wellFormed(t *testing.T, document string) {
	for decoder := xml.NewDecoder(strings.NewReader(document)); ; {
		if _, err := decoder.Token(); errors.Is(err, io.EOF) {
			return
		} else if err != nil {
			t.Fatalf("%v in\n%s", err, document)
		}
	}
}
