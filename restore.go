package coverstory

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Choice says what to do when one of several facts must be a lie, and no priority
// rule says which.
type Choice string

// The choices.
const (
	ChooseNone   Choice = "none"   // leave it pending; the default
	ChooseRandom Choice = "random" // any minimal repair, by the seed
	ChooseFewest Choice = "fewest" // a smallest repair
)

// RestoreOptions say how far restoration goes by itself.
type RestoreOptions struct {
	Choose Choice
	Seed   int64 // breaks ties
	// CoverConstraints allows a cover on a constraint, where none on a fact would do.
	CoverConstraints bool
}

// An Outcome is the state in which restoration leaves a spec.
type Outcome struct {
	Spec      *Spec // with all changes made
	Secure    bool
	Pending   []Disjunction
	Blocked   []Blockage
	Truncated bool // there are more disjunctions
	// NotProvedSmallest says that ChooseFewest used up its budget: no cover is needless,
	// but another choice may need fewer.
	NotProvedSmallest bool
}

// A Disjunction tells the readers at Level and above that one of some facts is a lie.
type Disjunction struct {
	Level string
	OneOf []string
}

// A Blockage is a constraint that is false at a level whichever facts are covered.
type Blockage struct {
	Level      string
	Constraint string
}

// A Change is an item that the tool added or removed by itself.
type Change struct {
	Item    Item
	Removed bool
	Reason  string // as in the JSON output, such as "forced", "trigger" or "downgrade"
}

// A Repair is the answer of [Spec.Repair].
type Repair struct {
	Outcome
	Changes []Change // in the order in which they were made
}

// Repair restores security at every level, by marking as cover stories the lower facts
// that cannot be true there.
func (s *Spec) Repair(ctx context.Context, opts RestoreOptions) (*Repair, error) {
	options, err := opts.internal()
	if err != nil {
		return nil, err
	}
	e := s.scratch()
	defer e.Close()
	r, err := e.Repair(ctx, options)
	if err != nil {
		return nil, public(err)
	}
	return &Repair{s.outcome(e, r.Outlook), each(r.Changes, newChange)}, nil
}

// An Update is the answer of [Spec.Apply] and [Spec.Transact].
type Update struct {
	Outcome
	Transactions []Transaction // in order, without those that the reader does not see
}

// A Transaction is the outcome of one transaction.
type Transaction struct {
	Level    string
	User     string
	Accepted bool
	Alert    bool     // the database was not secure between it and its restoration
	Changes  []Change // those of its restoration
	// Reason and Findings say why it was rejected.
	Reason   string
	Findings []Finding
}

// Apply runs transactions in turn, with restoration after each. They are given as the
// content of a transaction file. One that is rejected changes nothing, and is no error.
func (s *Spec) Apply(ctx context.Context, file []byte, opts RestoreOptions) (*Update, error) {
	return s.apply(ctx, opts, func(db *model.Database) ([]model.Transaction, error) {
		return spec.ParseTransactions(ctx, "transactions", file, db, s.engine.Limits)
	})
}

// apply runs the transactions that read returns for a copy of the database.
func (s *Spec) apply(ctx context.Context, opts RestoreOptions, read func(*model.Database) ([]model.Transaction, error)) (*Update, error) {
	options, err := opts.internal()
	if err != nil {
		return nil, err
	}
	e := s.scratch()
	defer e.Close()
	transactions, err := read(e.DB())
	if err != nil {
		return nil, public(err)
	}
	a, err := e.Apply(ctx, transactions, options)
	if err != nil {
		return nil, public(err)
	}
	return &Update{s.outcome(e, a.Outlook), each(a.Transactions, newTransaction)}, nil
}

// scratch returns an engine that is free to change its database.
func (s *Spec) scratch() *engine.Engine { return engine.New(s.db.View(s.engine.As), s.engine) }

func (o RestoreOptions) internal() (engine.RestoreOptions, error) {
	choice, known := map[Choice]engine.Choice{"": engine.None, ChooseNone: engine.None, ChooseRandom: engine.Random, ChooseFewest: engine.Fewest}[o.Choose]
	if !known {
		mistake := diag.New(diag.Pos{}, "no choice is called %s", model.Quote(string(o.Choose)))
		return engine.RestoreOptions{}, public(mistake.Hint("use ChooseNone, ChooseRandom or ChooseFewest"))
	}
	return engine.RestoreOptions{Choose: choice, Seed: o.Seed, CoverConstraints: o.CoverConstraints}, nil
}

func (s *Spec) outcome(e *engine.Engine, o result.Outlook) Outcome {
	return Outcome{
		Spec: s.with(e.DB()), Secure: o.Secure, Pending: each(o.Pending, newDisjunction), Truncated: o.Truncated, NotProvedSmallest: o.Unproved,
		Blocked: each(o.Blocked, func(b result.Blockage) Blockage { return Blockage{b.Level, b.Constraint} }),
	}
}

func newDisjunction(d result.Disjunction) Disjunction {
	return Disjunction{d.Level, slices.Clone(d.OneOf)}
}

func newChange(c result.Change) Change {
	item := newItem(c.Item)
	item.Cover = c.Action == result.AddCover || c.Action == result.DeleteCover
	return Change{item, c.Action == result.DeleteCover || c.Action == result.DeleteCopy, string(c.Reason)}
}

func newTransaction(t result.Transaction) Transaction {
	return Transaction{t.Level, t.User, t.Accepted, t.Alert, each(t.Changes, newChange), t.Reason, each(t.Violations, newFinding)}
}
