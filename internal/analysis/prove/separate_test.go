package prove_test

import (
	"slices"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/prove"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
)

func onBothSolvers(t *testing.T, rows int, test func(*testing.T, prove.Options)) {
	t.Helper()
	for _, name := range []solve.Name{solve.Gini, solve.Z3} {
		t.Run(string(name), func(t *testing.T) {
			if name == solve.Z3 {
				testenv.Program(t, "z3")
			}
			pool := solve.NewPool(name)
			defer pool.Close()
			test(t, prove.Options{Rows: rows, Solvers: pool})
		})
	}
}

func TestSeparateFindsASmallestReadableDatabase(t *testing.T) {
	const schema = `
levels: [U]
domains: {Grade: [junior, senior]}
relations:
  Employee: [name, grade Grade, boss optional]
  Pay: [employee, amount decimal]
  Leave: [first date, last date]
constraints:
  U:
`
	tests := []struct {
		name, allow, refuse string
		want                []string
	}{
		{"an exception", `forall x. Employee(x, _, _) and x != "Martin" -> Pay(x, _)`, `forall x. Employee(x, _, _) -> Pay(x, _)`, []string{"Employee(Martin, junior, null)"}},
		{"a key", `check Pay(amount > 1000)`, `key Pay(employee)`, []string{"Pay(employee1, 1001)", "Pay(employee1, 1002)"}},
		{"a fraction", `check Pay(amount > 0)`, `check Pay(amount >= 1)`, []string{"Pay(employee1, 0.9)"}},
		{"a negative", `check Pay(amount < -7)`, `not Pay(_, _)`, []string{"Pay(employee1, -8)"}},
		{"dates", `check Leave(last - first <= 40)`, `check Leave(last - first <= 30)`, []string{"Leave(2030-01-01, 2030-02-01)"}},
		{"no rows", `key Pay(employee)`, `Pay(_, _)`, []string{}},
		{"a rewording", `forall e, a, b. Pay(e, a) and Pay(e, b) -> a = b`, `key Pay(employee)`, nil},
		{"beyond the bound", `count(e. Pay(e, _)) <= 4`, `count(e. Pay(e, _)) <= 3`, nil},
	}
	onBothSolvers(t, 3, func(t *testing.T, opts prove.Options) {
		for _, test := range tests {
			db := spectest.Load(t, schema+"    allow: "+test.allow+"\n    refuse: "+test.refuse+"\n")
			constraints := db.Constraints()
			facts, found, err := prove.Separate(t.Context(), db.Schema, constraints[:1], constraints[1], opts)
			var got []string
			for _, fact := range facts {
				got = append(got, db.Values.ShowFact(fact))
			}
			if err != nil || found != (test.want != nil) || !slices.Equal(got, test.want) {
				t.Errorf("%s: got %q, %v, %v; want %q", test.name, got, found, err, test.want)
			}
		}
	})
}
