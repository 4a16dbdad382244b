package scenario

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// As written, S must choose between two salaries.
const policy = `
coverstory: 1
levels: {U: [], A: [U], B: [U], S: [A, B]}
relations: {Employee: [name], Salary: [employee, amount decimal optional]}
constraints:
  U:
    has-salary: forall x. Employee(x) -> Salary(x, _)
    one-salary: key Salary(employee)
facts: {A: ["Salary(Ada, 1.5)"], B: ["Salary(Ada, null)"]}
`

// outcomes gives, for the keys of a scenario, its failures or a part of its mistake.
var outcomes = map[string]string{
	`expect: {secure: false, blocked: [], covers: {S: []}}`:                                "",
	`expect: {pending: [{level: S, one-of: ["Salary(Ada, 1.50)", "Salary('Ada',null)"]}]}`: "",
	`repair: true, choose: fewest, seed: 3, expect: {secure: true, pending: []}`:           "",
	`expect: {queries: [{ask: "Salary(x, y)", rows: [[Ada, 1.50], [Ada, null]]}]}`:         "",
	`expect: {queries: [{ask: "Salary(_, _)", as: U, holds: false}]}`:                      "",
	`expect: {queries: [{ask: "n = count(y. Salary(_, y))", rows: [[2]]}]}`:                "",
	`transactions: [{level: U, do: [insert: Employee(Bo)], expect: {accepted: false}}]`:    "",
	`transactions: [{level: S, do: [cover: "Salary(Ada, 1.5)"]}], expect: {secure: true}`:  "",
	`expect: {secure: true}`:                                                                                 "secure: [true] [false]",
	`expect: {pending: []}`:                                                                                  "what is pending: [] [at S, one of Salary(Ada, 1.5), Salary(Ada, null)]",
	`expect: {blocked: [{level: S, constraint: one-salary}]}`:                                                "what is blocked: [one-salary at S] []",
	`expect: {covers: {S: [constraint: one-salary]}}`:                                                        "the covers at S: [constraint one-salary] []",
	`expect: {queries: [{ask: "Salary(_, y)", as: A, rows: [[2]]}]}`:                                         "the answer at A: [y = 2] [y = 1.5]",
	`transactions: [{level: U, do: [insert: Employee(Bo)]}], expect: {secure: false}`:                        "transaction 1: [accepted] [rejected: it breaks has-salary]",
	`transactions: [{level: U, do: [insert: "Salary(Bo, 1)"], expect: {accepted: false}}]`:                   "transaction 1: [rejected] [accepted]",
	`transactions: [{level: U, do: [insert: "Salary(Ada, 1)"], expect: {alert: false}}]`:                     "the alert of transaction 1: [false] [true]",
	`transactions: [{level: S, do: [cover: {pointer: "Salary(_, _)", from: A}]}], expect: {covers: {S: []}}`: "the covers at S: [] [Salary(_, _) from A]",
}

var mistakes = map[string]string{
	`seed: 1`:                 "expects nothing",
	`expect: {}`:              "expects nothing",
	`expect: {queries: []}`:   "expects nothing",
	`expect: {covers: {}}`:    "no level is named",
	`expect: {secur: true}`:   "unknown key secur",
	`expect: {secure: maybe}`: "neither true nor false",
	`transactions: [{level: U, do: [insert: Employee(Bo)]}]`:    "expects nothing",
	`transactions: [{do: [], expect: {accepted: true}}]`:        `"level" is missing`,
	`choose: best, expect: {secure: true}`:                      "not a way to choose",
	`seed: 1.5, expect: {secure: true}`:                         "not a seed",
	`expect: {covers: {X: [Employee(a)]}}`:                      "unknown level",
	`expect: {pending: [{level: S}]}`:                           `"one-of" is missing`,
	`expect: {queries: [{ask: Employee(x)}]}`:                   "needs one answer",
	`expect: {queries: [{ask: Employe(x), holds: true}]}`:       "Employe",
	`expect: {queries: [{ask: Employee(_), rows: []}]}`:         "no free variable",
	`expect: {queries: [{ask: Employee(x), rows: [[a, b]]}]}`:   "2 values, not 1",
	`expect: {queries: [{ask: Employee(x), rows: [a]}]}`:        "expected a list",
	`expect: {queries: [{ask: "Salary(_, y)", rows: [[ten]]}]}`: "not of type decimal",
	`expect: {secure: true}}, {name: a, expect: {secure: true}`: "another scenario",
}

func fileOf(keys string) string { return "coverstory-test: 1\nscenarios: [{name: a, " + keys + "}]\n" }

// beside writes a file in a new folder that holds the spec policy.yaml.
func beside(t *testing.T, name, content string) string {
	dir := t.TempDir()
	for name, content := range map[string]string{"policy.yaml": policy, name: content} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return filepath.Join(dir, name)
}

func TestExpectations(t *testing.T) {
	for keys, want := range outcomes {
		file, err := Load(t.Context(), beside(t, "policy.test.yaml", fileOf(keys)), spec.Options{})
		if err != nil {
			t.Fatalf("%s: %v", keys, err)
		}
		for range 2 { // a run leaves no trace
			verdicts, err := file.Run(t.Context(), engine.Options{})
			if err != nil {
				t.Fatalf("%s: %v", keys, err)
			}
			got := ""
			for _, f := range verdicts[0].Failures {
				got += fmt.Sprintf("%s: %v %v", f.What, f.Expected, f.Actual)
			}
			if got != want || verdicts[0].Passed != (want == "") {
				t.Errorf("%s\ngot  %s\nwant %s", keys, got, want)
			}
		}
	}
}

func TestMistakes(t *testing.T) {
	files := map[string]string{
		"":                                    "the file is empty",
		"coverstory-test: 1\nscenarios: []":   "there is no scenario",
		"coverstory-test: 1\nscenarios:":      "there is no scenario",
		"coverstory-test: 2\nscenarios: []":   "version 2",
		policy:                                "this is a spec",
		fileOf("") + "spec: none.yaml":        "none.yaml",
		fileOf("") + "spec: ../a/policy.yaml": "not a file in this folder",
	}
	for keys, want := range mistakes {
		files[fileOf(keys)] = want
	}
	for content, want := range files {
		_, err := Load(t.Context(), beside(t, "policy.test.yaml", content), spec.Options{})
		if len(diag.From(err)) == 0 || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want a mistake with: %s", content, err, want)
		}
	}
}

func TestIsFile(t *testing.T) {
	for _, c := range []struct {
		name, content string
		want          bool
	}{
		{"any.yaml", "# tests\ncoverstory-test: 1\nscenarios: [", true},
		{"any.yaml", "\ufeff\"coverstory-test\": 1\r\n", true},
		{"any.yaml", "  coverstory-test: 1\n  scenarios: []", true},
		{"any.yaml", `{"spec": "policy.yaml", "coverstory-test": 1}`, true},
		{"policy.test.yaml", "coverstory-tset: 1", true},
		{"chart.test.yaml", "suite: another tool's", false},
		{"any.yaml", "jobs:\n  coverstory-test: {}", false},
		{"any.yaml", policy, false},
	} {
		path := beside(t, c.name, c.content)
		if got, err := isFile(path, spec.Options{}); got != c.want || err != nil {
			t.Errorf("%s with %q: got %v, %v", c.name, c.content, got, err)
		}
		if isSpec, _ := spec.IsSpec(path, spec.Options{}); isSpec && c.want {
			t.Errorf("%q is taken for a spec", c.content)
		}
	}
}

func TestFindReadsNoLinkOutOfTheRoot(t *testing.T) {
	root := t.TempDir()
	if err := os.Symlink(beside(t, "far.yaml", "coverstory-test: 1"), filepath.Join(root, "near.yaml")); err != nil {
		t.Skip("this system makes no links:", err)
	}
	if _, err := Find(t.Context(), root, spec.Options{Root: root}); err == nil || !strings.Contains(err.Error(), "lies outside") {
		t.Errorf("got %v", err)
	}
}

// FuzzRead holds that what is read without a mistake expects something, and can be run.
func FuzzRead(f *testing.F) {
	for _, table := range []map[string]string{outcomes, mistakes} {
		for keys := range table {
			f.Add("[{name: a, " + keys + "}]")
		}
	}
	limits := limit.Set{limit.Aliases: 1000, limit.Instances: 10_000}
	f.Fuzz(func(t *testing.T, text string) {
		ctx, db := context.Background(), spectest.Load(t, policy)
		parsed, err := yamlfile.Parse(ctx, "fuzz.yaml", []byte(text), limits)
		if err != nil || parsed.Root.Kind == yamlfile.Absent {
			return
		}
		file := File{db, readScenarios(parsed.Root, db, limits)}
		if parsed.Err() != nil {
			return
		}
		if len(file.scenarios) == 0 || len(file.scenarios[0].expectations) == 0 {
			t.Fatal("nothing is expected")
		}
		if _, err := file.Run(ctx, engine.Options{Limits: limits}); err != nil && !strings.Contains(err.Error(), "--limit") {
			t.Fatal(err)
		}
	})
}
