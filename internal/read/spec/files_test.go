package spec_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// inFolder makes a new folder with the files the current one.
func inFolder(t *testing.T, files map[string]string) {
	t.Chdir(t.TempDir())
	for name, content := range files {
		must(t, os.MkdirAll(filepath.Dir(name), 0o755))
		must(t, os.WriteFile(name, []byte(content), 0o644))
	}
}

func link(t *testing.T, target, name string) {
	if err := os.Symlink(filepath.FromSlash(target), name); err != nil {
		t.Skip("no symbolic links:", err)
	}
}

func loadErr(t *testing.T, path string, opts spec.Options) error {
	_, err := spec.Load(t.Context(), path, opts)
	return err
}

func TestIncludesAndTables(t *testing.T) {
	inFolder(t, map[string]string{
		"base.yaml":      payroll + "constraints: {U: {one: key Salary(employee)}}\npriority: [{levels: [S]}]",
		"a/left.yaml":    "include: [../base.yaml]\ntables: [{relation: Employee, csv: pay.csv, level: U, columns: {name: Who}}]",
		"a/pay.csv":      "Who;amount;at;lie\nDupont;1;U;S\nDurand;NA;C;\n",
		"b/right.yaml":   "include: ['..\\base.yaml']\n" + payroll + "constraints: {U: {one: key  Salary( employee )}}",
		"team/spec.yaml": "include: [../a/left.yaml, ../b/./right.yaml]\nlevels: {TS: [S]}\ntables:\n  - {relation: Salary, csv: ../a/pay.csv, level-column: at, cover-column: lie,\n     columns: {employee: Who}, null: [NA], skip-null: true}",
	})
	s, err := spec.Load(t.Context(), "./team//spec.yaml", spec.Options{})
	must(t, err)
	wantItems(t, s.DB, "constraint one @U base.yaml:6", "fact Employee(Dupont) @U a/pay.csv:2", "fact Employee(Durand) @U a/pay.csv:3",
		"fact Salary(Dupont, 1) @U a/pay.csv:2", "cover Salary(Dupont, 1) @S a/pay.csv:2")
	var names []string
	for _, f := range s.Files {
		names = append(names, f.Name)
	}
	if want := []string{"team/spec.yaml", "a/left.yaml", "base.yaml", "b/right.yaml", "a/pay.csv"}; !slices.Equal(names, want) {
		t.Errorf("files: %v", names)
	}
	if top := s.DB.Lattice.Text(s.DB.Lattice.Top()); top != "TS:A+B" || len(s.DB.Policy.Priority) != 1 || len(s.Tables) != 2 {
		t.Errorf("top %s, priority %v, tables %v", top, s.DB.Policy.Priority, s.Tables)
	}
}

func TestOneNameWithTwoMeanings(t *testing.T) {
	inFolder(t, map[string]string{
		"a.yaml": "levels: [U, S]\ndomains: {D: [x, y], E: [x, y]}\nrelations: {R: [a]}\nusers: {bob: U}\nconstraints: {U: {c: R(_)}}",
		"c.yaml": "levels: [U, C, S]\ninclude: [a.yaml]",
		"b.yaml": "levels: [U, S]\ndomains: {D: [x, z], E: [y, x]}\nrelations: {R: [a int]}\nusers: {bob: S}\nconstraints: {U: {c: not R(_)}}\ninclude: [a.yaml]",
	})
	wantMistakes(t, loadErr(t, "c.yaml", spec.Options{}), "c.yaml:1:16: the level S has two meanings; the other is at a.yaml:1")
	wantMistakes(t, loadErr(t, "b.yaml", spec.Options{}),
		"b.yaml:2:11: the domain D has two", "b.yaml:3:13: the relation R has two", "b.yaml:4:9: the user bob has two", "b.yaml:5:19: the constraint c has two")
}

func TestIncludesThatFail(t *testing.T) {
	files := map[string]string{
		"a.yaml": payroll + "include: [b.yaml]", "b.yaml": "include: [a.yaml]",
		"c.yaml": "include: [gone.yaml, ., broken.yaml]\nfacts: {U: [Employee(a)]}", "broken.yaml": "a: [", "40.yaml": payroll,
	}
	for i := range 40 { // each twice, which is 2^40 paths
		files[fmt.Sprintf("%d.yaml", i)] = fmt.Sprintf("include: [%d.yaml, ./%[1]d.yaml]", i+1)
	}
	inFolder(t, files)
	wantMistakes(t, loadErr(t, "a.yaml", spec.Options{}), "b.yaml:1:11: a file includes itself: a.yaml -> b.yaml -> a.yaml")
	wantMistakes(t, loadErr(t, "c.yaml", spec.Options{}), "broken.yaml:1: this is not YAML", "c.yaml:1:11: there is no file gone.yaml", "c.yaml:1:22: . is a folder")
	wantMistakes(t, loadErr(t, "no/spec.yaml", spec.Options{}), "no/spec.yaml: there is no file")
	wantLimit(t, loadErr(t, "0.yaml", spec.Options{}), limit.IncludeDepth)
	must(t, loadErr(t, "0.yaml", spec.Options{Limits: limit.Set{limit.IncludeDepth: 40}}))
}

func TestMistakesInTableEntries(t *testing.T) {
	inFolder(t, map[string]string{"e.csv": "name,level\na,X\n", "s.yaml": payroll + `tables:
  - {relation: Employee, csv: e.csv}
  - {relation: Employee, csv: e.csv, level: U, level-column: level}
  - {relation: Employee, csv: e.csv, level: U, columns: {nam: x}, decimal: dot}
  - {relation: Employe, csv: gone.csv, level: U}
  - {relation: Employee, csv: e.csv, level-column: level}
`})
	wantMistakes(t, loadErr(t, "s.yaml", spec.Options{}), "e.csv:2:", "s.yaml:7:5: a key is missing", "s.yaml:8:5: these keys do not go together",
		"s.yaml:9:58: …did you mean name?", "s.yaml:9:76: …point or comma", "s.yaml:10:16: unknown relation", "s.yaml:10:30: there is no file")
}

func TestConfinement(t *testing.T) {
	inFolder(t, map[string]string{
		"out.yaml": payroll, "out.csv": "name\na\n", "repo/.git/config": payroll, "repo/in.yaml": payroll,
		"repo/a/inside.yaml": "include: [../in.yaml]", "repo/a/up.yaml": "include: [../../out.yaml]", "repo/a/gone.yaml": "include: [../../gone.yaml]",
		"repo/a/git.yaml": "include: [../.git/config]", "repo/a/linked.yaml": "include: [link.yaml]",
		"repo/a/table.yaml": payroll + "tables: [{relation: Employee, level: U, csv: ../../out.csv}]",
		"loose/up.yaml":     "include: [../out.yaml]",
	})
	absolute, err := filepath.Abs("out.yaml")
	must(t, err)
	must(t, os.WriteFile("repo/a/absolute.yaml", []byte("include: ['"+absolute+"']"), 0o644))
	link(t, "../../out.yaml", "repo/a/link.yaml")
	for _, name := range []string{"up", "git", "linked", "link", "table", "absolute"} {
		path := "repo/a/" + name + ".yaml"
		wantMistakes(t, loadErr(t, path, spec.Options{}), path+"…--allow-outside")
		must(t, loadErr(t, path, spec.Options{AllowOutside: true}))
	}
	wantMistakes(t, loadErr(t, "repo/a/gone.yaml", spec.Options{}), "repo/a/gone.yaml:1:11: gone.yaml lies outside")
	wantMistakes(t, loadErr(t, "repo/a/inside.yaml", spec.Options{Root: "repo/a"}), "repo/a/inside.yaml…lies outside")
	must(t, loadErr(t, "repo/a/inside.yaml", spec.Options{}))
	must(t, loadErr(t, "repo/a/absolute.yaml", spec.Options{Root: "."}))
	must(t, loadErr(t, "loose/up.yaml", spec.Options{}))
	t.Chdir("repo")
	wantMistakes(t, loadErr(t, "../loose/up.yaml", spec.Options{}), "../loose/up.yaml…lies outside")
}

func TestPathsLeaveTheRealFolder(t *testing.T) {
	inFolder(t, map[string]string{"base.yaml": "wrong", "deep/base.yaml": payroll, "deep/team/spec.yaml": "include: [../base.yaml]"})
	link(t, "deep/team", "team")
	must(t, loadErr(t, "team/spec.yaml", spec.Options{}))
}

func TestChangedNoticesAnEditThatKeepsSizeAndTime(t *testing.T) {
	inFolder(t, map[string]string{"s.yaml": payroll + "# a"})
	s, err := spec.Load(t.Context(), "s.yaml", spec.Options{})
	must(t, err)
	before, err := os.Stat("s.yaml")
	must(t, err)
	if s.Files[0].Changed() {
		t.Error("changed before the edit")
	}
	must(t, os.WriteFile("s.yaml", []byte(payroll+"# b"), 0o644))
	must(t, os.Chtimes("s.yaml", before.ModTime(), before.ModTime()))
	if !s.Files[0].Changed() {
		t.Error("not changed after the edit")
	}
}

func TestLoadRules(t *testing.T) {
	inFolder(t, map[string]string{
		"good.yaml": payroll + "domains: {D: [a]}\nconstraints: {U: {all: forall x in D. Employee(x)}}",
		"bad.yaml":  "levels: [U, S, TS]\nrelations: {Employee: [id], Desk: [id]}",
	})
	db := spectest.Load(t, payroll)
	must(t, spec.LoadRules(t.Context(), "good.yaml", db, spec.Options{}))
	wantItems(t, db, "constraint all @U good.yaml:7")
	wantMistakes(t, spec.LoadRules(t.Context(), "bad.yaml", db, spec.Options{}), "bad.yaml:1:13: the level S is not as the database has it",
		"bad.yaml:1:16: the database has no level TS", "bad.yaml:2:13: the relation Employee is not", "bad.yaml:2:29: the database has no relation Desk")
}

func TestIsSpec(t *testing.T) {
	for text, want := range map[string]bool{
		"coverstory: 1\nlevels: [":                   true,
		"\ufeff# a\r---\r  a: b\r  'coverstory' : 1": true,
		`{"a": ["{", {"b": 1}], "coverstory": 1, ]`:  true,
		"\ufeff\ufeffcoverstory: 1":                  true,
		"\u200bcoverstory\u00a0: 1":                  true,
		"\xff\xfe\x00\x00" + strings.Join(strings.Split("coverstory: 1", ""), "\x00\x00\x00"): true,
		"coverstory-test: 1":  false,
		"--- {coverstory: 1}": true,
		"c\x00o\x00v\x00e\x00r\x00s\x00t\x00o\x00r\x00y\x00:\x00": true,
		"jobs:\n  coverstory:\n    run: x":                        false,
		`{"jobs": {"coverstory": 1}, "x-coverstory": 1}`:          false,
		"# coverstory: 1": false,
		"":                false,
	} {
		inFolder(t, map[string]string{"s.yaml": text})
		if got, err := spec.IsSpec("s.yaml", spec.Options{}); err != nil || got != want {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestTheManualsExamples(t *testing.T) {
	page, err := os.ReadFile("../../../docs/spec.md")
	must(t, err)
	examples := regexp.MustCompile("(?s)```yaml(.*?)```").FindAllStringSubmatch(string(page), -1)
	if transactions := spectest.Transactions(t, spectest.Load(t, examples[0][1]), examples[1][1]); len(transactions) != 1 {
		t.Errorf("got %v", transactions)
	}
}

func TestALinkOutOfTheRootIsNotLookedInto(t *testing.T) {
	inFolder(t, map[string]string{"other.yaml": "a: b", "root/plain.yaml": "a: b"})
	link(t, "../other.yaml", "root/out.yaml")
	link(t, "plain.yaml", "root/in.yaml")
	_, err := spec.IsSpec("root/out.yaml", spec.Options{Root: "root"})
	wantMistakes(t, err, "root/out.yaml…lies outside")
	for path, lifted := range map[string]bool{"root/in.yaml": false, "root/out.yaml": true} {
		if is, err := spec.IsSpec(path, spec.Options{Root: "root", AllowOutside: lifted}); is || err != nil {
			t.Errorf("%s: got %v, %v", path, is, err)
		}
	}
}

func TestContentFromElsewhere(t *testing.T) {
	const main = "include: [more.yaml]\ntables: [{relation: Employee, csv: e.csv, level: U}]"
	inFolder(t, map[string]string{
		"s.yaml": main, "more.yaml": "[broken", "e.csv": "name\nnew\n",
		"old/s.yaml": main, "old/more.yaml": payroll + "facts: {S: [Employee(kept)]}", "old/e.csv": "name\nold\n",
	})
	s, err := spec.Load(t.Context(), "s.yaml", spec.Options{Locate: func(path string) string { return filepath.Join("old", path) }})
	must(t, err)
	wantItems(t, s.DB, "fact Employee(old) @U e.csv:2", "fact Employee(kept) @S more.yaml:6")
	if s.Tables[0].Path != "e.csv" {
		t.Errorf("the table would be written at %s", s.Tables[0].Path)
	}
	// A writer must not take what it read there for what is in place.
	for _, f := range s.Files {
		if !f.Changed() {
			t.Errorf("%s counts as unchanged", f.Name)
		}
	}
}
