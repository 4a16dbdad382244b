package spec_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/write/specedit"
)

const roads = `levels: [U]
relations: {Road: [from int, to decimal], Open: [town int, since date]}
`

func TestDefinitionsTakeTheirTypesAndSurviveADump(t *testing.T) {
	db := spectest.Load(t, roads+`derived:
  Since(t, d): exists s. Reach(s, t) and Open(s, d)
  Reach(a, b): Road(a, b) or Back(b, a)
  Back(a, b): Reach(a, b)
constraints: {U: {r: 'forall d. Since(_, d) -> d > "2026-01-01"'}}
`)
	var dumped strings.Builder
	must(t, specedit.Dump(&dumped, db))
	again := spectest.Load(t, dumped.String())
	for _, db := range []*model.Database{db, again} {
		var got []string
		for _, d := range db.Definitions {
			got = append(got, fmt.Sprint(d.Relation.Name, " ", d.Relation.Columns[0].Type, " ", d.Relation.Columns[1].Type, " ", d.Recursive))
		}
		if want := "Back decimal decimal true; Reach decimal decimal true; Since decimal date false"; strings.Join(got, "; ") != want {
			t.Errorf("got %q, want %s", got, want)
		}
	}
	changed := spectest.Load(t, strings.Replace(dumped.String(), "Road(a, b)", "Road(b, a)", 1))
	if rule := db.Constraints()[0]; !rule.Same(again.Constraints()[0]) || rule.Same(changed.Constraints()[0]) {
		t.Error("a constraint must be the same just while the definitions under it are")
	}
}

func TestMistakesInDefinitionsAndFunctions(t *testing.T) {
	rule := func(text string) string { return "constraints: {U: {r: '" + text + "'}}" }
	for text, want := range map[string]string{
		`derived: {"Road(a)": "Open(a, _)"}`:                                 "stored relation already",
		`derived: {"D(a, a)": "Open(a, _)"}`:                                 "bound twice",
		`derived: {D: "Open(_, _)"}`:                                         `"("`,
		`derived: {"D(a)": "a > 1"}`:                                         "nothing restricts",
		`derived: {"D(a)": "Open(a, d)"}`:                                    "no quantifier binds",
		`derived: {"D(a)": "Open(a, _)", "D(b)": "Road(b, _)"}`:              "defined twice",
		`derived: {"D(a)": "Open(a, _) and not E(a)", "E(a)": "D(a)"}`:       "depends on itself",
		`derived: {"D(a)": "Open(a, _) and count(b. D(b)) > 1"}`:             "depends on itself",
		`derived: {"D(a)": "Open(a, _) or exists b. D(b) and a = b + 1"}`:    "nothing restricts",
		"derived: {\"D(a)\": \"Open(a, _)\"}\nfacts: {U: [D(1)]}":            "is derived",
		"derived: {\"D(a)\": \"Open(a, _)\"}\n" + rule("key D(a)"):           "is derived",
		rule(`check Open(since + since > since)`):                            "cannot be added",
		rule(`check Open(1 - since > since)`):                                "cannot be subtracted",
		rule(`check Open(since + 0.5 > since)`):                              "whole number of days",
		rule(`check Open(since + 1 > town)`):                                 "cannot be compared",
		rule(`check Open(town like "1%")`):                                   "not a string",
		rule(`check Open("a" like "\\")`):                                    "backslash",
		rule(`check Open(length(since) > 1)`):                                "not a string",
		rule(`avg(b for b. Road(_, b)) > 1`):                                 "count equal amounts once",
		rule(`max(avg(b for b. Road(a, b)) for a. Open(a, _)) > 1`):          "an average cannot",
		rule(`sum(max(b + 1 for b. Road(a, b)) for a, d. Open(a, d)) > 1`):   "one of its own variables",
		rule(`forall n. n = max(a for a. Open(a, _)) -> n > 1`):              "supplies none",
		`secrets: {s: {ask: "Open(t, _) and n = avg(b for b. Road(t, b))"}}`: "can give a name to a total",
	} {
		_, err := spec.Parse(context.Background(), "s.yaml", []byte(roads+text), nil)
		wantMistakes(t, err, "s.yaml:…"+want)
	}
}

func TestFormsThatMultiplyEndAtALimit(t *testing.T) {
	doubling := "derived:\n  D0(a): Open(a, _)\n"
	for i := range 60 {
		doubling += fmt.Sprintf("  D%d(a): D%d(a) and (D%[2]d(a) or a = 1)\n", i+1, i)
	}
	texts := []string{doubling}
	for _, layer := range []string{
		"count(x%[1]d. Open(x%[1]d, _) and %[2]s) in [1, 2, 3]", "avg(y%[1]d for x%[1]d, y%[1]d. Road(x%[1]d, y%[1]d) and %[2]s) = 1",
		"max(x%[1]d for x%[1]d. Open(x%[1]d, _) and %[2]s) = 1",
	} {
		formula := "true"
		for i := range 30 {
			formula = fmt.Sprintf(layer, i, formula)
		}
		texts = append(texts, "constraints: {U: {r: '"+formula+"'}}")
	}
	for _, text := range texts {
		_, err := spec.Parse(context.Background(), "s.yaml", []byte(roads+text), nil)
		wantLimit(t, err, limit.Nesting)
	}
}
