package report

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math/big"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

func leak(name string) result.Violation {
	place := result.Place{File: "hr/a b,c.yaml", Line: 9}
	return result.Violation{
		ID: "3f9a1c07b2e4", Rule: result.RuleConstraint, Kind: result.Leak, Level: "U", Constraint: "has-salary", Place: place,
		Binding: result.Binding{{Name: "x", Value: result.Value{Kind: model.KindText, Plain: name, Shown: name}}},
		Facts:   []result.Item{{Fact: "Employee(" + name + ")", Relation: "Employee", Level: "U", Place: place}},
		Exposes: []result.Item{{Fact: "Salary(" + name + ", 2000)", Relation: "Salary", Level: "S", Place: place}},
		Formula: "forall x. Employee(x) -> Salary(x, _)", Stated: result.Place{File: "/common/schema.yaml", Line: 3},
	}
}

// mixedRun has one of each thing that a report can tell.
func mixedRun() *Run {
	accepted := leak("Durand")
	accepted.Accepted, accepted.Reason = true, "known"
	mistakes := diag.List{diag.New(diag.Pos{File: "bad.yaml", Line: 2, Column: 5}, "unknown key %s", "fact").Hint("did you mean %s?", "facts")}
	return &Run{Results: []*result.Check{
		{
			Spec: "hr/a b,c.yaml", Status: result.Fail, ViolationCount: 4, AcceptedCount: 1,
			Checked:     result.Checked{Clearances: big.NewInt(2), Constraints: 2, Facts: 8},
			Violations:  []result.Violation{leak("[100%](x){0}<&"), accepted},
			Constraints: []result.Constraint{{Name: "has-salary"}, {Name: "duplicate"}},
			Warnings:    []result.Warning{{Code: result.EmptyRelation, Message: "Desk has no facts"}},
			Groups: []result.Group{
				{Rule: result.RuleConstraint, Constraint: "has-salary", Level: "U", Leaks: 3, Count: 3},
				{Rule: result.RuleConstraint, Constraint: "has-salary", Level: "U", Accepted: true, Leaks: 1, Count: 1},
			},
		},
		{Spec: "bad.yaml", Status: result.Error, Error: mistakes.Error(), Mistakes: mistakes},
		{Spec: "slow.yaml", Status: result.Unknown, Error: "timed out"},
	}}
}

func rendered(t *testing.T, write func(io.Writer, *Run) error, run *Run) string {
	t.Helper()
	var out strings.Builder
	if err := write(&out, run); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func wantAll(t *testing.T, text string, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
}

func TestSARIFFitsTheSchema(t *testing.T) {
	compiler := jsonschema.NewCompiler()
	compiler.AssertFormat()
	schema, err := compiler.Compile("testdata/sarif-schema-2.1.0.json")
	if err != nil {
		t.Fatal(err)
	}
	validate := func(text string) error {
		log, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
		if err != nil {
			return err
		}
		return schema.Validate(log)
	}
	redacted := mixedRun()
	redacted.Redact()
	for _, run := range []*Run{mixedRun(), redacted, {Results: mixedRun().Results, Verbose: true}, {}} {
		if err := validate(rendered(t, SARIF, run)); err != nil {
			t.Error(err)
		}
	}
	text := rendered(t, SARIF, mixedRun())
	if validate(strings.Replace(text, `"level": "error"`, `"level": "bad"`, 1)) == nil {
		t.Error("the schema lets anything through")
	}
	wantAll(t, text, `"uri": "hr/a%20b,c.yaml"`, `\\[100%\\](x){{0}}`, `"executionSuccessful": false`,
		`"id": "duplicate"`, `"ruleId": "coverstory/bad-input"`, `"ruleId": "coverstory/no-verdict"`, `"level": "warning"`, "Not listed: 2 findings")
}

func TestSARIFHoldsAcceptedFindingsOnlyIfVerbose(t *testing.T) {
	for verbose, want := range map[bool]int{false: 0, true: 1} {
		run := mixedRun()
		run.Verbose = verbose
		text := rendered(t, SARIF, run)
		if got := strings.Count(text, `{"kind": "external", "status": "accepted", "justification": "known"}`); got != want {
			t.Errorf("verbose %v: %d suppressed results, want %d", verbose, got, want)
		}
		if open := strings.Count(text, `"ruleId"`) - want; open == 0 || strings.Count(text, `"suppressions": []`) != open {
			t.Errorf("verbose %v: each of the %d other results needs an empty list of suppressions:\n%s", verbose, open, text)
		}
	}
}

func TestJUnitCountsEachKindOfTrouble(t *testing.T) {
	for strict, want := range map[bool]junitCounts{false: {Tests: 7, Failures: 1, Errors: 2}, true: {Tests: 7, Failures: 2, Errors: 2}} {
		run := mixedRun()
		run.Strict = strict
		text := rendered(t, JUnit, run)
		var got junitSuites
		if err := xml.Unmarshal([]byte(text), &got); err != nil || got.junitCounts != want {
			t.Errorf("strict %v: got %+v, %v; want %+v", strict, got.junitCounts, err, want)
		}
		wantAll(t, text, "&lt;&amp;", "timed out", "unknown key fact", "Desk has no facts")
	}
}

func TestGitHubEscapesItsCommands(t *testing.T) {
	text := rendered(t, GitHub, mixedRun())
	wantAll(t, text, "::error file=hr/a b%2Cc.yaml,line=9,title=leak at U%3A has-salary::", "100%25", "%0A",
		"::error file=bad.yaml,line=2,col=5,", "::error file=slow.yaml,title=no verdict", "::warning file=hr/")
	if strings.Contains(text, "Durand") {
		t.Errorf("an accepted finding is annotated:\n%s", text)
	}
}

func TestTheCaretStandsUnderTheMistake(t *testing.T) {
	for _, c := range []struct{ before, want string }{
		{"\t- ", "  7 |  - bad\n    |    ^^^\n"},
		{"日本 ", "  7 | 日本 bad\n    |      ^^^\n"},
		{"\x1b", "  7 | \\u001bbad\n    |       ^^^\n"},
		{strings.Repeat("x", 500), "  7 | …" + strings.Repeat("x", 80) + "bad\n    | " + strings.Repeat(" ", 81) + "^^^\n"},
	} {
		mistake := diag.New(diag.Pos{File: "a", Line: 7, Column: utf8.RuneCountInString(c.before) + 1, Width: 3}, "wrong")
		mistake.Source = c.before + "bad"
		wantAll(t, printed(func(p *Printer) { p.Mistakes(diag.List{mistake}) }), c.want)
	}
}

func printed(write func(*Printer)) string {
	var out strings.Builder
	p := NewPrinter(&out, Style{})
	write(p)
	_ = p.Flush() // a Builder does not fail
	return out.String()
}

func TestARepairSaysWhatItLeftOut(t *testing.T) {
	change := result.Change{Action: result.AddCover, Reason: result.Choice, Item: result.Item{Fact: "P(1)", Level: "S"},
		Conflict: &result.Conflict{Constraints: []string{"few"}, Facts: slices.Repeat([]result.Item{{Fact: "P(2)"}}, 14)}}
	repair := &result.Repair{Changes: slices.Repeat([]result.Change{change}, mostEntries+5), Outlook: result.Outlook{Truncated: true, Unproved: true}}
	wantAll(t, printed(func(p *Printer) { p.Repair(repair) }), "P(2) and 9 more", "and 5 more", "--limit conflicts=N", "not proved smallest")
}

func TestATimeoutDoesNotListEverySpec(t *testing.T) {
	run := &Run{Results: slices.Repeat([]*result.Check{{Spec: "a.yaml", Status: result.Unknown, Error: "timed out"}}, 500)}
	text := printed(func(p *Printer) { p.Check(run) })
	wantAll(t, text, "500 with no verdict", "No verdict on 490 more specs")
	if n := strings.Count(text, "timed out"); n != mostItems {
		t.Errorf("%d specs are listed", n)
	}
}

func TestAnyTextStaysText(t *testing.T) {
	pieces := rapid.OneOf(rapid.String(), rapid.SampledFrom([]string{`"`, `\`, "{", "]", ",", "#", "[", "##[", "\u202e", "\u009b", "\n", "\x7f"}))
	texts := rapid.Map(rapid.SliceOf(pieces), func(parts []string) string { return strings.Join(parts, "") })
	rapid.Check(t, func(t *rapid.T) {
		value := rapid.MapOf(texts, rapid.SliceOfN(rapid.SliceOfN(texts, 0, 3), 0, 3)).Draw(t, "value")
		var out bytes.Buffer
		var back map[string][][]string
		if err := JSON(&out, value); err != nil || json.Unmarshal(out.Bytes(), &back) != nil || !reflect.DeepEqual(back, value) {
			t.Fatalf("JSON does not read back: %v\n%s", err, &out)
		}
		for _, line := range append(strings.Split(out.String(), "\n"), Safe(texts.Draw(t, "text")+"\xff")) {
			if strings.ContainsFunc(line, isControl) || strings.Contains(line, "##[") || !utf8.ValidString(line) {
				t.Fatalf("%q is not safe", line)
			}
		}
	})
}

func TestJSONInBatchesIsTheSameJSON(t *testing.T) {
	run := mixedRun()
	run.Results[0].Spec, run.Results[1].Violations = `"violations": []`, []result.Violation{}
	for i := range 2500 {
		run.Results[2].Violations = append(run.Results[2].Violations, leak(fmt.Sprint("e", i)))
	}
	stated := regexp.MustCompile(`,\n *"stated": \{"file": "/common/schema.yaml", "line": 3}`)
	batched := rendered(t, CheckJSON, run)
	if n := len(stated.FindAllString(batched, -1)); n != 2502 {
		t.Errorf("%d violations say where their constraint is", n)
	}
	if stated.ReplaceAllString(batched, "") != stated.ReplaceAllString(rendered(t, JSON[*Run], run), "") {
		t.Error("the two texts differ")
	}
}

func BenchmarkJSON(b *testing.B) {
	check := &result.Check{}
	for i := range 100_000 {
		check.Violations = append(check.Violations, leak(fmt.Sprint("e", i)))
	}
	for b.Loop() {
		if err := CheckJSON(io.Discard, &Run{Results: []*result.Check{check}}); err != nil {
			b.Fatal(err)
		}
	}
}

func TestNameOfAFileStartsNoRunnerCommand(t *testing.T) {
	for _, name := range []string{"::stop-commands::x.yaml", "\u00a0 ::error::x.yaml", "a##vso[task.complete]x.yaml"} {
		run := &Run{Results: []*result.Check{{
			Spec: name, Status: result.Error, Mistakes: diag.List{diag.New(diag.Pos{File: name, Line: 1}, "a mistake")},
		}}}
		var out bytes.Buffer
		p := NewPrinter(&out, Style{})
		p.Check(run)
		if err := errors.Join(p.Flush(), CheckJSON(&out, run), JUnit(&out, run)); err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(out.String()) {
			if strings.HasPrefix(strings.TrimSpace(line), "::") || strings.Contains(line, "##vso[") {
				t.Errorf("a runner would obey %q", line)
			}
		}
	}
}
