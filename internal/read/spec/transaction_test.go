package spec_test

import (
	"slices"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

const everyOperation = `transactions:
  - level: C
    user: alice
    do:
      - update: Salary(a, 1)
        to: Salary(a, 2)
      - insert: Employee(b)
      - delete: Employee(c)
      - cover: Salary(a, 2)
      - uncover: {pointer: Employee(_), from: U}
      - constrain:
          one: key Salary(employee)
          two: Employee(_)
      - unconstrain: one
  - level: U
`

func TestEveryOperation(t *testing.T) {
	db := spectest.Load(t, everything)
	transactions := spectest.Transactions(t, db, everyOperation)
	var got []string
	for _, op := range transactions[0].Operations {
		got = append(got, []string{"store ", "erase ", "update "}[op.Verb]+show(db, op.Item))
	}
	want := []string{
		"update fact Salary(a, 1) @C transactions.yaml:5", "store fact Employee(b) @C transactions.yaml:7",
		"erase fact Employee(c) @C transactions.yaml:8", "store cover Salary(a, 2) @C transactions.yaml:9",
		"erase pointer Employee(_) from U @C transactions.yaml:10", "store constraint one @C transactions.yaml:12",
		"store constraint two @C transactions.yaml:13", "erase constraint one @C transactions.yaml:14",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
	if to := db.Values.ShowFact(transactions[0].Operations[0].To); to != "Salary(a, 2)" || transactions[0].User != "alice" || transactions[1].Origin.Line != 15 {
		t.Errorf("got %v", transactions)
	}
}

const badTransactions = `transactions:
  - level: X
    user: alise
    do:
      - update: Salary(a, 1)
      - insert: Employee(b)
        delete: Employee(c)
      - {insert: Employee(b), to: Employee(c)}
      - constrain:
      - remove: Employee(b)
      - Employee(b)
  - do: []
`

func TestMistakesInTransactions(t *testing.T) {
	db := spectest.Load(t, everything)
	inFolder(t, map[string]string{"t.yaml": badTransactions, "none.yaml": "coverstory: 1"})
	_, err := spec.LoadTransactions(t.Context(), "./t.yaml", db, spec.Options{})
	wantMistakes(t, err, "t.yaml:2:12: unknown level", "t.yaml:3:11: …did you mean alice?", `t.yaml:5:9: the key "to" is missing`,
		"t.yaml:6:9: these keys do not go together", `t.yaml:8:35: "to" goes only with "update"`, "t.yaml:9:19: no constraint is given",
		"t.yaml:10:9: unknown key remove", `t.yaml:11:9: expected "key: value"`, `t.yaml:12:5: the key "level" is missing`)
	_, err = spec.LoadTransactions(t.Context(), "none.yaml", db, spec.Options{})
	wantMistakes(t, err, `none.yaml:1:1: the key "transactions" is missing`)
	_, err = spec.LoadTransactions(t.Context(), "gone.yaml", db, spec.Options{})
	wantMistakes(t, err, "gone.yaml: there is no file")
}

func FuzzTransactions(f *testing.F) {
	f.Add([]byte(everyOperation))
	f.Add([]byte(badTransactions))
	db := spectest.Load(f, everything)
	f.Fuzz(func(t *testing.T, data []byte) {
		transactions, err := spec.ParseTransactions(t.Context(), "t.yaml", data, db, nil)
		if err != nil {
			wantRefusal(t, err)
		}
		for _, transaction := range transactions {
			for _, op := range transaction.Operations {
				if op.Item.Level != transaction.Level || op.Item.Kind <= model.Pointer && op.Item.Fact.Relation == nil {
					t.Errorf("unsound: %v", op)
				}
			}
		}
	})
}
