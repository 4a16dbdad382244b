package model

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func listRows(db *Database) (rows []string) {
	table := db.tables[0]
	for row := range Row(table.Len()) {
		var marks []string
		for _, m := range table.Marks(nil, row) {
			marks = append(marks, fmt.Sprint(m.Kind, m.Level, m.Origin))
		}
		slices.Sort(marks)
		rows = append(rows, fmt.Sprint(table.Fact(row).Values, marks))
	}
	return rows
}

// checkIndex holds an index to a walk over the table.
func checkIndex(t *rapid.T, table *Table, columns []int) {
	keyOf := func(row Row) (key [2]Value) {
		for i, column := range columns {
			key[i] = table.Value(row, column)
		}
		return key
	}
	want := map[[2]Value][]Row{}
	for row := range Row(table.Len()) {
		want[keyOf(row)] = append(want[keyOf(row)], row)
	}
	index := table.Index(columns, nil)
	for key, rows := range want {
		var got []Row
		for row := index.First(key[:len(columns)]); row != NoRow; row = index.Next(row) {
			if got = append(got, row); index.Leads(row) != (row == rows[0]) {
				t.Fatalf("on %v, row %d is wrong about leading %v", columns, row, rows)
			}
		}
		if slices.Sort(got); !slices.Equal(got, rows) {
			t.Fatalf("on %v, got rows %v, want %v", columns, got, rows)
		}
	}
	if index.Chains() != len(want) {
		t.Fatalf("on %v, got %d chains, want %d", columns, index.Chains(), len(want))
	}
	rows, firsts, nexts := make([]Row, table.Len()), make([]Row, table.Len()), make([]Row, table.Len())
	for i := range rows {
		rows[i] = Row(len(rows) - 1 - i)
	}
	index.FirstOfEach(firsts, table, columns, rows)
	index.NextOfEach(nexts, rows)
	for i, row := range rows {
		if leader := want[keyOf(row)][0]; firsts[i] != leader || nexts[i] != index.Next(row) {
			t.Fatalf("on %v, row %d of a batch has first %d and next %d, want %d and %d", columns, row, firsts[i], nexts[i], leader, index.Next(row))
		}
	}
}

func TestAddBatchesEqualsAdd(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		lattice, err := NewLattice(Chain("U", "C", "S"), nil)
		if err != nil {
			t.Fatal(err)
		}
		schema := NewSchema(lattice)
		relation := schema.AddRelation("R", []Column{{Name: "a", Optional: true}, {Name: "b", Type: Type{Base: BaseInt}}})
		bulk, plain := NewDatabase(schema), NewDatabase(schema)
		random := rand.New(rand.NewPCG(rapid.Uint64().Draw(t, "seed"), 0))
		sizes := rapid.SampledFrom([]int{1, 4, 400})
		texts, numbers, line := sizes.Draw(t, "texts"), sizes.Draw(t, "numbers"), int32(0)
		newItem := func() Item {
			text := []Value{Null, schema.Values.Intern(fmt.Sprint(random.IntN(texts)))}[min(1, random.IntN(9))]
			number, _ := SmallInt(int64(random.IntN(numbers)))
			line++
			return Item{Level: lattice.Make(random.IntN(2), nil), Fact: Fact{relation, []Value{text, number}}, Origin: Origin{1, line}}
		}
		addToBoth := func(item Item) { bulk.Add(item); plain.Add(item) }
		newBatch := func() *Batch {
			b := NewBatch(relation, random.IntN(2))
			for range random.IntN(sizes.Draw(t, "rows")) {
				item, covers := newItem(), []Label{lattice.Top()}[:random.IntN(5)/4]
				b.Append(item.Fact.Values, item.Level, item.Origin, covers...)
				plain.Add(item)
				for _, item.Level = range covers {
					item.Kind = FactCover
					plain.Add(item)
				}
			}
			return b
		}
		indexes := [][]int{{0}, {1}, {0, 1}, {}}
		for _, step := range rapid.SliceOfN(rapid.IntRange(0, 5), 1, 8).Draw(t, "steps") {
			switch step {
			case 0:
				bulk.AddBatches(newBatch())
			case 1:
				bulk.AddBatches(newBatch(), newBatch())
			case 2:
				addToBoth(newItem())
			case 3:
				addToBoth(Item{Kind: Pointer, Level: lattice.Top(), From: lattice.Bottom(), Fact: Fact{relation, []Value{Null, Wildcard}}})
			case 4:
				checkIndex(t, bulk.tables[0], indexes[random.IntN(len(indexes))])
			default:
				bulk, plain = bulk.View(lattice.Top()), plain.View(lattice.Top())
			}
		}
		if got, want := listRows(bulk), listRows(plain); !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
		table, distinct := bulk.tables[0], map[[2]Value]bool{}
		for row := range Row(table.Len()) {
			values := table.Fact(row).Values
			if distinct[[2]Value(values)] = true; table.Find(values) != row || len(distinct) != int(row)+1 {
				t.Fatalf("row %d is not the one row of its fact", row)
			}
		}
		if fact := newItem().Fact; (table.Find(fact.Values) != NoRow) != distinct[[2]Value(fact.Values)] {
			t.Fatalf("Find is wrong about %v", fact.Values)
		}
		for _, columns := range indexes {
			checkIndex(t, table, columns)
		}
	})
}
