package store

import (
	"context"
	"encoding/csv"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
)

const ordersSpec = `levels: [U, S]
relations: {Order: [tenant, id int, amount int]}
constraints: {U: {one-id: key Order(id)}}
tables: [{relation: Order, csv: orders.csv, level-column: level, cover-column: cover}]
`

// An order is a copy of a fact. All orders share their first value.
type order struct{ id, amount, level string }

func drawOrder(t *rapid.T, level string) order {
	return order{rapid.SampledFrom([]string{"1", "2", "3"}).Draw(t, "id"), rapid.SampledFrom([]string{"10", "20"}).Draw(t, "amount"), level}
}

func (o order) item(t failer, db *model.Database) model.Item {
	fact, err := formula.ParseFact(db.Schema, formula.Plain("", fmt.Sprintf("Order(acme, %s, %s)", o.id, o.amount)), nil)
	must(t, err)
	level, err := db.Lattice.Parse(o.level)
	must(t, err)
	return model.Item{Level: level, Fact: fact}
}

// notes maps each order to its cell in the column that the spec does not read.
type notes map[order]string

func notesInFile(t failer, root string) notes {
	rows, err := csv.NewReader(strings.NewReader(found(t, root)["a/orders.csv"])).ReadAll()
	must(t, err)
	got := notes{}
	for _, row := range rows[1:] {
		o := order{row[1], row[2], row[4]}
		if note, repeated := got[o]; repeated && note != row[3] {
			t.Fatalf("%v has the notes %q and %q", o, note, row[3])
		}
		got[o] = row[3]
	}
	return got
}

// drawTransaction returns a transaction that finds what it deletes or updates, and the
// notes as they must be after it.
func drawTransaction(t *rapid.T, db *model.Database, before notes) (model.Transaction, notes) {
	level, after := rapid.SampledFrom([]string{"U", "U", "S"}).Draw(t, "level"), maps.Clone(before)
	var tx model.Transaction
	for range rapid.IntRange(1, 5).Draw(t, "operations") {
		o := drawOrder(t, level)
		op := model.Operation{Item: o.item(t, db)}
		note, stored := after[o]
		switch {
		case !stored:
			after[o] = ""
		case rapid.IntRange(0, 2).Draw(t, "verb") == 0:
			op.Verb = model.Erase
			delete(after, o)
		default:
			to := drawOrder(t, level)
			op.Verb, op.To = model.Update, to.item(t, db).Fact
			delete(after, o)
			if _, taken := after[to]; !taken {
				after[to] = note
			}
		}
		tx.Level, tx.Operations = op.Item.Level, append(tx.Operations, op)
	}
	for o := range after { // step 1 deletes a secret copy of a public fact
		if _, public := after[order{o.id, o.amount, "U"}]; public && o.level == "S" {
			delete(after, o)
		}
	}
	return tx, after
}

// After any stream of transactions, each surviving record has its own unread columns and
// no other's. Undoing every entry brings back those of all other records.
func TestRecordsKeepTheirOwnColumns(t *testing.T) {
	ctx, root := context.Background(), t.TempDir()
	path := filepath.Join(root, "a/spec.yaml")
	rapid.Check(t, func(t *rapid.T) {
		start, content := notes{}, "tenant,id,amount,note,level,cover\n"
		for _, id := range []string{"1", "2", "3"} {
			for _, o := range []order{{id, "10", "U"}, {id, "20", "S"}} {
				if rapid.Bool().Draw(t, "stored") {
					start[o] = "of " + id + ", at " + o.level
					content += fmt.Sprintf("acme,%s,%s,%q,%s,\n", id, o.amount, start[o], o.level)
				}
			}
		}
		must(t, os.RemoveAll(filepath.Dir(path)))
		plant(t, root, tree{"a/spec.yaml": ordersSpec, "a/orders.csv": content})
		write := func(work func(*engine.Engine) []journal.Entry) {
			s, err := open(root, "a")
			must(t, err)
			defer s.Close()
			e := engine.New(s.Spec.DB, engine.Options{Solver: engine.Gini})
			defer e.Close()
			must(t, s.Commit(ctx, work(e)))
		}

		want := start
		for range rapid.IntRange(1, 2).Draw(t, "writes") {
			write(func(e *engine.Engine) (entries []journal.Entry) {
				for range rapid.IntRange(1, 5).Draw(t, "transactions") {
					tx, after := drawTransaction(t, e.DB(), want)
					applied, err := e.Apply(ctx, []model.Transaction{tx}, engine.RestoreOptions{})
					must(t, err)
					if applied.Transactions[0].Accepted {
						want = after
					}
					entries = append(entries, journal.FromApply(e.DB(), applied)...)
				}
				return entries
			})
			if got := notesInFile(t, root); !maps.Equal(got, want) {
				t.Fatalf("the notes are %v, want %v", got, want)
			}
		}

		history, err := ReadJournal(ctx, path, spec.Options{})
		must(t, err)
		for _, entry := range slices.Backward(history) {
			if len(entry.Edits)+len(entry.Changes) == 0 {
				continue
			}
			write(func(e *engine.Engine) []journal.Entry {
				db := e.DB()
				entries, err := ReadJournal(ctx, path, spec.Options{})
				must(t, err)
				steps, err := journal.At(entries, db.Lattice, db.Lattice.Top()).Reverse(db, entry.Number, journal.WithOwnEdits, diag.Pos{}, nil)
				must(t, err)
				for _, step := range steps {
					db.Apply(step.Edit)
				}
				return journal.FromUndo(db, entry.Number, steps)
			})
		}
		if got := notesInFile(t, root); !maps.Equal(got, start) {
			t.Fatalf("after undoing all, the notes are %v, want %v", got, start)
		}
	})
}
