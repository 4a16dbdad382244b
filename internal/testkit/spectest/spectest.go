// Package spectest turns the text of specs and transactions into what tests need.
package spectest

import (
	"context"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
)

// TB is what this package needs of a testing.TB or a *rapid.T.
type TB interface {
	Helper()
	Fatal(args ...any)
}

// Load returns the database of a spec that names no other file. Origins call it spec.yaml.
func Load(tb TB, yamlText string) *model.Database {
	tb.Helper()
	db, err := spec.Parse(context.Background(), "spec.yaml", []byte(yamlText), nil)
	if err != nil {
		tb.Fatal(err)
	}
	return db
}

// Transactions reads a file of transactions. Origins call it transactions.yaml.
func Transactions(tb TB, db *model.Database, yamlText string) []model.Transaction {
	tb.Helper()
	transactions, err := spec.ParseTransactions(context.Background(), "transactions.yaml", []byte(yamlText), db, nil)
	if err != nil {
		tb.Fatal(err)
	}
	return transactions
}
