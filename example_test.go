package coverstory_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"
	"testing/fstest"

	"github.com/coverstory/coverstory"
)

func Example() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/leak.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := spec.Check(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("passed:", report.Passed)
	for _, f := range report.Findings {
		fmt.Printf("%s sees %s broken for %s\n", f.Level, f.Constraint, f.Binding["x"])
		fmt.Printf("which exposes %s, on line %d\n", f.Exposes[0], f.Exposes[0].Line)
	}
	// Output:
	// passed: false
	// U sees has-salary broken for Dupont
	// which exposes Salary(Dupont, 2000) at S, on line 13
}

func ExampleInputError() {
	_, err := coverstory.Load(context.Background(), "testdata/misspelt.yaml", coverstory.Options{})
	if bad, ok := errors.AsType[*coverstory.InputError](err); ok {
		fmt.Println("mend line", bad.Mistakes[0].Line, "of", bad.Mistakes[0].File)
	} else if err != nil {
		fmt.Println("no verdict:", err)
	}
	// Output: mend line 2 of testdata/misspelt.yaml
}

func ExampleSpec_Query() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/covered.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, clearance := range []string{"U", "S"} {
		reader, err := spec.As(clearance)
		if err != nil {
			log.Fatal(err)
		}
		answer, err := reader.Query(ctx, `Salary("Dupont", amount)`)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(clearance, answer.Columns, answer.Rows)
	}
	// Output:
	// U [amount] [[1500]]
	// S [amount] [[2000]]
}

func ExampleSpec_View() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/covered.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	view, err := spec.View(ctx)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(view.Facts)
	fmt.Println(view.Covers)
	// Output:
	// [Employee(Dupont) Salary(Dupont, 2000)]
	// [cover on Salary(Dupont, 1500) at S]
}

func ExampleSpec_Repair() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/clash.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	repair, err := spec.Repair(ctx, coverstory.RestoreOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("# secure:", repair.Secure)
	if err := repair.Spec.Write(os.Stdout); err != nil {
		log.Fatal(err)
	}
	// Output:
	// # secure: true
	// coverstory: 1
	//
	// levels: [U, S]
	//
	// relations:
	//   Employee: [name]
	//   Salary: [employee, amount int]
	//
	// constraints:
	//   U:
	//     has-salary: forall x. Employee(x) -> exists y. Salary(x, y)
	//     one-salary: key Salary(employee)
	//
	// facts:
	//   U: |
	//     Employee(Dupont)
	//     Salary(Dupont, 1500)
	//   S: |
	//     Salary(Dupont, 2000)
	//
	// covers:
	//   S: |
	//     Salary(Dupont, 1500)
}

func ExampleSpec_Apply() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/covered.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	update, err := spec.Apply(ctx, []byte(`
transactions:
  - level: U
    do:
      - update: Salary(Dupont, 1500)
        to: Salary(Dupont, 1600)
`), coverstory.RestoreOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("accepted:", update.Transactions[0].Accepted)
	for _, change := range update.Transactions[0].Changes {
		fmt.Printf("%s: %s (removed: %v)\n", change.Reason, change.Item, change.Removed)
	}
	// Output:
	// accepted: true
	// dangling: cover on Salary(Dupont, 1500) at S (removed: true)
	// forced: cover on Salary(Dupont, 1600) at S (removed: false)
}

func ExampleLoadFS() {
	files := fstest.MapFS{
		"schema.yaml": {Data: []byte(`
levels: [U, S]
relations: {Employee: [name], Salary: [employee, amount int]}
constraints:
  U: {has-salary: "forall x. Employee(x) -> Salary(x, _)"}`)},
		"hr/payroll.yaml": {Data: []byte(`
include: [../schema.yaml]
facts: {U: [Employee(Dupont)]}
tables: [{relation: Salary, csv: pay.csv, level: S}]`)},
		"hr/pay.csv": {Data: []byte("employee,amount\nDupont,2000\n")},
	}
	ctx := context.Background()
	spec, err := coverstory.LoadFS(ctx, files, "hr/payroll.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	report, err := spec.Check(ctx)
	if err != nil {
		log.Fatal(err)
	}
	exposed := report.Findings[0].Exposes[0]
	fmt.Printf("%s:%d: %s\n", exposed.File, exposed.Line, exposed)
	// Output: hr/pay.csv:2: Salary(Dupont, 2000) at S
}

func ExampleSpec_Transact() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/covered.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	name := coverstory.Value{Text: "Martin, Jr."}
	hire := coverstory.Insert(coverstory.Fact("Employee", name))
	pay := coverstory.Insert(coverstory.Fact("Salary", name, coverstory.Value{Text: "1200"}))
	update, err := spec.Transact(ctx, []coverstory.Tx{
		{Level: "U", Steps: []coverstory.Step{hire}},
		{Level: "U", Steps: []coverstory.Step{hire, pay}},
	}, coverstory.RestoreOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("without a salary, it breaks", update.Transactions[0].Findings[0].Constraint)
	fmt.Println("with one, accepted:", update.Transactions[1].Accepted)
	// Output:
	// without a salary, it breaks has-salary
	// with one, accepted: true
}

func ExampleLimitError() {
	opts := coverstory.Options{Limits: map[string]int{"digits": 3}}
	_, err := coverstory.Load(context.Background(), "testdata/leak.yaml", opts)
	if passed, ok := errors.AsType[*coverstory.LimitError](err); ok {
		fmt.Println("raise", passed.Name, "above", passed.Value)
	}
	// Output: raise digits above 3
}
