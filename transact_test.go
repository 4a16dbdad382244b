package coverstory_test

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/coverstory/coverstory"
)

func written(t *testing.T, s *coverstory.Spec) string {
	t.Helper()
	var out bytes.Buffer
	if err := s.Write(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func loadCovered(t *testing.T) *coverstory.Spec {
	t.Helper()
	s, err := coverstory.Load(t.Context(), "testdata/covered.yaml", coverstory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEachStepDoesWhatItsYAMLDoes(t *testing.T) {
	type item = coverstory.Item
	s := loadCovered(t)
	for yaml, steps := range map[string][]coverstory.Step{
		`insert: "Salary(Bo, 1)"`:                                         {coverstory.Insert(coverstory.Fact("Salary", coverstory.Value{Text: "Bo"}, coverstory.Value{Text: "1"}))},
		`{update: "Salary(Dupont, 2000)", to: "Salary(Dupont, 7)"}`:       {coverstory.Replace("Salary(Dupont, 2000)", "Salary(Dupont, 7)")},
		`delete: "Salary(Dupont, 2000)", uncover: "Salary(Dupont, 1500)"`: {coverstory.Delete("Salary(Dupont, 2000)"), coverstory.Uncover(item{Fact: "Salary(Dupont, 1500)"})},
		`cover: {fact: Employee(Dupont), follow: true}`:                   {coverstory.Cover(item{Fact: "Employee(Dupont)", Follow: true})},
		`cover: {pointer: "Employee(_)", from: U}`:                        {coverstory.Cover(item{Pointer: "Employee(_)", From: "U"})},
		`cover: {constraint: one-salary}`:                                 {coverstory.Cover(item{Constraint: "one-salary"})},
		`constrain: {a: key Employee(name), b: key Salary(amount)}, unconstrain: a`: {
			coverstory.Constrain("a", "key Employee(name)"), coverstory.Constrain("b", "key Salary(amount)"), coverstory.Unconstrain("a"),
		},
	} {
		want, err := s.Apply(t.Context(), []byte("transactions: [{level: S, do: ["+yaml+"]}]"), coverstory.RestoreOptions{})
		if err != nil {
			t.Fatal(yaml, err)
		}
		got, err := s.Transact(t.Context(), []coverstory.Tx{{Level: "S", Steps: steps}}, coverstory.RestoreOptions{})
		if err != nil {
			t.Fatal(yaml, err)
		}
		if text := written(t, got.Spec); !got.Transactions[0].Accepted || text != written(t, want.Spec) || text == written(t, s) {
			t.Errorf("%s: got %+v\n%s", yaml, got.Transactions[0], text)
		}
	}
}

func TestAMalformedTxIsAnInputError(t *testing.T) {
	type item = coverstory.Item
	atS := func(step coverstory.Step) coverstory.Tx {
		return coverstory.Tx{Level: "S", Steps: []coverstory.Step{step}}
	}
	smuggled := coverstory.Fact("Salary", coverstory.Value{Text: `Bo", "1`})
	for want, tx := range map[string]coverstory.Tx{
		"transaction 1: unknown level":           {Steps: []coverstory.Step{coverstory.Cover(item{Pointer: "Employee(_)", From: "U"})}},
		"unknown user":                           {Level: "U", User: "eve"},
		"step 1: this step names nothing":        atS(coverstory.Step{}),
		"names several":                          atS(coverstory.Cover(item{Fact: "Employee(a)", Constraint: "c"})),
		"do not go together":                     atS(coverstory.Cover(item{Pointer: "Employee(_)"})),
		"cannot be from S":                       atS(coverstory.Cover(item{Pointer: "Employee(_)", From: "S"})),
		"Employe":                                atS(coverstory.Constrain("c", "key Employe(name)")),
		"not a fact":                             atS(coverstory.Replace("Employee(a)", "")),
		"write Salary(employee, amount), and qu": atS(coverstory.Insert(smuggled)),
	} {
		_, err := loadCovered(t).Transact(t.Context(), []coverstory.Tx{tx}, coverstory.RestoreOptions{})
		if _, ok := errors.AsType[*coverstory.InputError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a mistake with: %s", err, want)
		}
	}
}

func TestLoadFSReadsWhatLoadDoes(t *testing.T) {
	onDisk, err := coverstory.Load(t.Context(), "specs/payroll/payroll.yaml", coverstory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	fromFS, err := coverstory.LoadFS(t.Context(), os.DirFS("specs"), "payroll/payroll.yaml", coverstory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if got, want := written(t, fromFS), written(t, onDisk); got != want {
		t.Errorf("got\n%s\nwant\n%s", got, want)
	}
}

func TestLoadFSReadsNothingElse(t *testing.T) {
	const table = "levels: [U]\nrelations: {R: [x]}\ntables: [{relation: R, level: U, csv: "
	for content, want := range map[string]string{
		"include: [../testdata/leak.yaml]": "no file testdata/leak.yaml", // it is on the disk alone
		"include: [../../a.yaml]":          "lies outside",
		"include: [/a/spec.yaml]":          "lies outside",
		"include: [../.git/config]":        "lies outside",
		"include: [./spec.yaml]":           "includes itself",
		table + "../go.mod}]":              "no file go.mod",
		table + "../a}]":                   "not a regular file",
		table + "bad.csv}]":                "a/bad.csv:2",
	} {
		files := fstest.MapFS{"a/spec.yaml": {Data: []byte(content)}, "a/bad.csv": {Data: []byte("x\n1,2\n")}, ".git/config": {}}
		_, err := coverstory.LoadFS(t.Context(), files, "a/spec.yaml", coverstory.Options{AllowOutside: true})
		if _, ok := errors.AsType[*coverstory.InputError](err); !ok || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot %v, want a mistake with: %s", content, err, want)
		}
	}
}

func TestAQueryNamesItsPendingChoices(t *testing.T) {
	files := fstest.MapFS{"pay.yaml": {Data: []byte(`
levels: {U: [], A: [U], B: [U], S: [A, B]}
relations: {Pay: [who, n int], Staff: [who]}
constraints: {U: {one: key Pay(who)}}
facts: {A: ["Pay(Bo, 1)"], B: ["Pay(Bo, 2)"]}`)}}
	s, err := coverstory.LoadFS(t.Context(), files, "pay.yaml", coverstory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for query, want := range map[string]int{"Pay(x, 1)": 1, "Pay(x, y)": 1, "Staff(x)": 0} {
		if answer, err := s.Query(t.Context(), query); err != nil || len(answer.Pending) != want {
			t.Errorf("%s: got %+v, %v", query, answer, err)
		}
	}
}
