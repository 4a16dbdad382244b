package spec

import (
	"context"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// LoadTransactions reads a file of transactions for a database. The file names no
// other, so it may lie anywhere.
func LoadTransactions(ctx context.Context, path string, db *model.Database, opts Options) ([]model.Transaction, error) {
	file, err := yamlfile.Read(ctx, path, opts.Limits)
	if err != nil {
		return nil, err
	}
	return transactionsIn(file, db, opts.Limits)
}

// ParseTransactions is LoadTransactions on the content of a file.
func ParseTransactions(ctx context.Context, name string, data []byte, db *model.Database, limits limit.Set) ([]model.Transaction, error) {
	file, err := yamlfile.Parse(ctx, name, data, limits)
	if err != nil {
		return nil, err
	}
	return transactionsIn(file, db, limits)
}

func transactionsIn(file *yamlfile.File, db *model.Database, limits limit.Set) ([]model.Transaction, error) {
	file.RefuseMisread()
	var transactions []model.Transaction
	fields, ok := file.Root.Fields("transactions", "coverstory")
	if versionKnown(fields["coverstory"]) && (fields.Has("transactions") || ok && file.Root.Require(fields, "transactions")) {
		transactions = NewReader(db, limits).Transactions(fields["transactions"])
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	return transactions, nil
}

// TransactionKeys lists the keys of one transaction.
var TransactionKeys = []string{"level", "user", "do"}

// Transactions reads a list of transactions. They are valid only if their file
// has no mistake.
func (r *Reader) Transactions(list yamlfile.Node) []model.Transaction {
	var transactions []model.Transaction
	for n := range list.Items() {
		fields, ok := n.Fields(TransactionKeys...)
		if fields.Has("level") || ok && n.Require(fields, "level") {
			transactions = append(transactions, r.Transaction(n, fields))
		}
	}
	return transactions
}

// Transaction reads the TransactionKeys among the fields of the mapping n, and ignores
// any others. The caller must require "level".
func (r *Reader) Transaction(n yamlfile.Node, fields yamlfile.Fields) model.Transaction {
	t := model.Transaction{Level: r.Label(fields["level"]), Origin: r.origin(n)}
	var given bool
	t.User, given = fields["user"].Text()
	if _, known := r.db.Policy.Users[t.User]; given && !known {
		users := slices.Sorted(maps.Keys(r.db.Policy.Users))
		fields["user"].Mistake("unknown user %s", t.User).Suggest(t.User, users, `declare it under "users" in the spec`)
	}
	for step := range fields["do"].Items() {
		t.Operations = append(t.Operations, r.operations(step, t.Level)...)
	}
	return t
}

var verbs = []string{"insert", "delete", "update", "cover", "uncover", "constrain", "unconstrain"}

// operations reads one step, which is one operation unless it states several constraints.
func (r *Reader) operations(step yamlfile.Node, level model.Label) []model.Operation {
	fields, ok := step.Fields(append(slices.Clip(verbs), "to")...)
	if !ok {
		return nil
	}
	verb := oneOf(step, fields, verbs...)
	if verb == "" {
		return nil
	}
	onlyWith(fields, "to", "update")
	n, op := fields[verb], model.Operation{Verb: model.Store}
	op.Item = model.Item{Kind: model.FactCopy, Level: level, Origin: r.origin(n)}
	switch verb {
	case "constrain":
		return r.constrain(n, level)
	case "unconstrain":
		op.Item.Kind = model.ConstraintCopy
		op.Item.Name, _ = n.Text()
	case "cover", "uncover":
		op.Item, _ = r.Cover(n, level)
	default:
		op.Item.Fact, _ = r.Fact(n)
	}
	switch verb {
	case "delete", "uncover", "unconstrain":
		op.Verb = model.Erase
	case "update":
		step.Require(fields, "to")
		op.Verb = model.Update
		op.To, _ = r.Fact(fields["to"])
	}
	return []model.Operation{op}
}

func (r *Reader) constrain(mapping yamlfile.Node, level model.Label) []model.Operation {
	if mapping.IsBare() {
		mapping.Mistake("no constraint is given").Hint(`indent "name: formula" below "constrain:"`)
	}
	var operations []model.Operation
	for key, value := range mapping.Pairs() {
		item, _ := r.constraint(key, value, level)
		operations = append(operations, model.Operation{Verb: model.Store, Item: item})
	}
	return operations
}
