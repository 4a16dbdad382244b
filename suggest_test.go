package coverstory_test

import (
	"context"
	"fmt"
	"log"
	"strings"
	"testing"

	"github.com/coverstory/coverstory"
)

func ExampleSpec_Suggest() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "testdata/leak.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	suggestion, err := spec.Suggest(ctx, coverstory.SuggestOptions{By: coverstory.ByRaise})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("secure:", suggestion.Secure)
	for _, change := range suggestion.Changes {
		fmt.Printf("%s (removed: %v)\n", change.Item, change.Removed)
	}
	// Output:
	// secure: true
	// Employee(Dupont) at U (removed: true)
	// Employee(Dupont) at S (removed: false)
}

func TestSuggestLeavesItsSpecAlone(t *testing.T) {
	spec, err := coverstory.Load(t.Context(), "testdata/leak.yaml", coverstory.Options{})
	if err != nil {
		t.Fatal(err)
	}
	suggestion, err := spec.Suggest(t.Context(), coverstory.SuggestOptions{})
	if err != nil {
		t.Fatal(err)
	}
	for checked, want := range map[*coverstory.Spec]bool{spec: false, suggestion.Spec: true} {
		if report, err := checked.Check(t.Context()); err != nil || report.Secure != want {
			t.Errorf("got %+v, %v; want secure to be %v", report, err, want)
		}
	}
	if _, err := spec.Suggest(t.Context(), coverstory.SuggestOptions{By: "lower"}); err == nil || !strings.Contains(err.Error(), "no way") {
		t.Errorf("an unknown way gave %v", err)
	}
}
