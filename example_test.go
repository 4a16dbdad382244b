package coverstory_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"os"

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
