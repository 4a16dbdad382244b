package coverstory_test

import (
	"context"
	"fmt"
	"log"

	"github.com/coverstory/coverstory"
)

func ExampleSpec_Deduce() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "specs/firms/firms.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	published, err := spec.As("Public")
	if err != nil {
		log.Fatal(err)
	}
	known, err := published.Deduce(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, cell := range known.Cells[3:] {
		fmt.Println(known.Level, cell.Row, cell.Range.Min, cell.Range.Max, cell.Exact)
	}
	report, err := spec.Check(ctx)
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range report.Findings {
		fmt.Println(f.Rule, f.Secret, f.Blanks, f.Constraints)
	}
	// Output:
	// Public Firms(Brill, brewing, ?) 0 8 false
	// Public Firms(Brill, printing, ?) 3 3 true
	// disclosure small-counts [Firms(Brill, printing, ?)] [by-trade]
}
