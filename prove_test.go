package coverstory_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/coverstory/coverstory"
)

func ExampleSpec_Prove() {
	ctx := context.Background()
	spec, err := coverstory.Load(ctx, "specs/clinic.yaml", coverstory.Options{})
	if err != nil {
		log.Fatal(err)
	}
	proof, err := spec.Prove(ctx, coverstory.ProveOptions{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(proof.Status, "at", proof.Rows, "rows by", proof.Findings[0].Constraint)
	for _, fact := range proof.Facts {
		fmt.Println(fact)
	}
	// Output:
	// refuted at 3 rows by beds-add-up
	// Bed(ward1, 2, patient1) at Desk:PSYCH
	// Diagnosis(patient1, bipolar) at Care:PSYCH
	// Patient(patient1) at Desk
	// Ward(ward1, 1) at Desk
}

func TestProofsOfTheExamplePolicies(t *testing.T) {
	tests := []struct {
		path   string
		status coverstory.ProofStatus
		rows   int
		broken []string
	}{
		{"specs/clinic.yaml", coverstory.Refuted, 4, []string{"beds-add-up at Desk"}},
		{"specs/payroll/payroll.yaml", coverstory.Refuted, 3, []string{"one-head at Staff"}},
		{"specs/tenants.yaml", coverstory.Proved, 0, nil},
		{"bench/testdata/shipping.yaml", coverstory.Proved, 0, nil},
	}
	for _, test := range tests {
		proof := must(load(t, test.path).Prove(t.Context(), coverstory.ProveOptions{}))
		var broken []string
		for _, f := range proof.Findings {
			broken = append(broken, f.Constraint+" at "+f.Level)
		}
		if proof.Status != test.status || len(proof.Facts) != test.rows || !slices.Equal(broken, test.broken) {
			t.Errorf("%s: %s by %v, which breaks %q", test.path, proof.Status, proof.Facts, broken)
		}
		if proof.Status == coverstory.Refuted && must(proof.Counterexample.Check(t.Context())).Secure {
			t.Errorf("%s: the counterexample is secure", test.path)
		}
	}
}

func TestAProofForALowerReaderHoldsNothingHidden(t *testing.T) {
	files := fstest.MapFS{"spec.yaml": {Data: []byte(`
levels: [U, S]
relations: {Ship: [name, tons int]}
constraints:
  S: {never: 'not Ship("Nautilus", _)', heavy: check Ship(tons > 5), some: 'Ship(_, _)'}
  U: {light: check Ship(tons < 3), any: 'key Ship(name, tons)'}
`)}}
	top := must(coverstory.LoadFS(t.Context(), files, "spec.yaml", coverstory.Options{}))
	if proof := must(top.Prove(t.Context(), coverstory.ProveOptions{})); !slices.Equal(proof.Contradiction, []string{"heavy", "light", "some"}) {
		t.Errorf("at the top: %+v", proof)
	}
	proof := must(must(top.As("U")).Prove(t.Context(), coverstory.ProveOptions{}))
	if proof.Status != coverstory.Proved || len(proof.Warnings) != 2 || proof.Warnings[1].Code != "vacuous" || proof.Warnings[1].Line != 0 {
		t.Errorf("at U: %+v", proof)
	}
}

func TestAProofThatCannotEndIsAnError(t *testing.T) {
	spec := must(coverstory.Load(t.Context(), "specs/tenants.yaml", coverstory.Options{Limits: map[string]int{"findings": 50}}))
	if _, ok := errors.AsType[*coverstory.LimitError](failure(spec.Prove(t.Context(), coverstory.ProveOptions{}))); !ok {
		t.Error("a limit was passed, and gave no LimitError")
	}
	if _, ok := errors.AsType[*coverstory.InputError](failure(spec.Prove(t.Context(), coverstory.ProveOptions{Rows: -1}))); !ok {
		t.Error("a negative bound gave no InputError")
	}
}
