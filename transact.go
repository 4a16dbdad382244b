package coverstory

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Tx is a transaction to run: steps at one level, which are accepted or rejected together.
type Tx struct {
	Level string
	User  string // one that the spec declares, or empty
	Steps []Step
}

// A Step is one operation of a transaction. [Insert], [Delete], [Replace], [Cover],
// [Uncover], [Constrain] and [Unconstrain] make one.
type Step struct {
	verb    model.Verb
	item    Item
	to      string // of Replace
	formula string // of Constrain
}

// Insert stores a fact at the transaction's level.
func Insert(fact string) Step { return Step{verb: model.Store, item: Item{Fact: fact}} }

// Delete removes a fact that is stored at the transaction's level.
func Delete(fact string) Step { return Step{verb: model.Erase, item: Item{Fact: fact}} }

// Replace updates a fact. Unlike a Delete and an Insert, it takes along the covers that follow it.
func Replace(fact, with string) Step {
	return Step{verb: model.Update, item: Item{Fact: fact}, to: with}
}

// Cover calls a lower fact or constraint a lie, or stores a pointer. Of the item it uses Fact
// with Follow, or Constraint, or Pointer with From. The level is the transaction's.
func Cover(item Item) Step {
	item.Cover = true
	return Step{verb: model.Store, item: item}
}

// Uncover removes a cover that is stored at the transaction's level.
func Uncover(item Item) Step {
	item.Cover = true
	return Step{verb: model.Erase, item: item}
}

// Constrain stores a constraint at the transaction's level.
func Constrain(name, formula string) Step {
	return Step{verb: model.Store, item: Item{Constraint: name}, formula: formula}
}

// Unconstrain removes a constraint that is stored at the transaction's level.
func Unconstrain(name string) Step { return Step{verb: model.Erase, item: Item{Constraint: name}} }

// Fact writes the text of a fact, for a [Step]. It quotes each value, so that one from an
// untrusted source stays one value.
func Fact(relation string, values ...Value) string {
	return model.QuoteName(relation) + "(" + strings.Join(each(values, func(v Value) string {
		if v.Null {
			return "null"
		}
		return model.Quote(v.Text)
	}), ", ") + ")"
}

// Transact is [Spec.Apply] for transactions that a program builds. If any is malformed, none
// is run, and the File of each [Mistake] names a transaction and a step, counted from 1.
func (s *Spec) Transact(ctx context.Context, txs []Tx, opts RestoreOptions) (*Update, error) {
	return s.apply(ctx, opts, func(db *model.Database) ([]model.Transaction, error) {
		r := txReader{db: db, limits: s.engine.Limits}
		transactions := make([]model.Transaction, len(txs))
		for i, tx := range txs {
			transactions[i] = r.transaction(fmt.Sprint("transaction ", i+1), tx)
		}
		if r.failure != nil {
			return nil, r.failure
		}
		if len(r.mistakes) > 0 {
			return nil, r.mistakes
		}
		return transactions, nil
	})
}

// A txReader parses the text in transactions, and gathers the mistakes.
type txReader struct {
	db       *model.Database
	limits   limit.Set
	place    string // of what is being read
	mistakes diag.List
	failure  error // a limit
}

func (r *txReader) mistake(cause, remedy string, quoted ...string) {
	r.mistakes = append(r.mistakes, diag.New(diag.Pos{File: r.place}, cause, quoted...).Hint(remedy))
}

func (r *txReader) report(err error) {
	mistakes := diag.From(err)
	if mistakes == nil && r.failure == nil {
		r.failure = err
	}
	r.mistakes = append(r.mistakes, mistakes...)
}

func (r *txReader) label(text string) model.Label {
	label, err := r.db.Lattice.Parse(text)
	if unknown, ok := errors.AsType[*model.LabelError](err); ok {
		r.mistake("unknown "+unknown.What+" %s", "use one that the spec declares", model.Quote(unknown.Word))
		return model.NoLabel
	}
	return label
}

func (r *txReader) fact(text string) model.Fact {
	fact, err := formula.ParseFact(r.db.Schema, formula.Plain(r.place, text), r.limits)
	r.report(err)
	return fact
}

func (r *txReader) transaction(place string, tx Tx) model.Transaction {
	r.place = place
	t := model.Transaction{Level: r.label(tx.Level), User: tx.User}
	if _, known := r.db.Policy.Users[tx.User]; tx.User != "" && !known {
		r.mistake("unknown user %s", `declare it under "users" in the spec`, tx.User)
	}
	for i, step := range tx.Steps {
		r.place = fmt.Sprint(place, ", step ", i+1)
		op := model.Operation{Verb: step.verb, Item: r.item(step, t.Level)}
		if step.verb == model.Update {
			op.To = r.fact(step.to)
		}
		t.Operations = append(t.Operations, op)
	}
	return t
}

func (r *txReader) item(step Step, level model.Label) model.Item {
	given, item := step.item, model.Item{Level: level}
	isFact, isConstraint, isPointer := given.Fact != "", strings.TrimSpace(given.Constraint) != "", given.Pointer != ""
	var err error
	switch {
	case !isFact && !isConstraint && !isPointer:
		r.mistake("this step names nothing", "give a fact, the name of a constraint, or a pointer")
	case isFact && isConstraint, isFact && isPointer, isConstraint && isPointer:
		r.mistake("this step names several things", "set only one of Fact, Constraint and Pointer")
	case given.Follow && !isFact, (given.From != "") != isPointer:
		r.mistake("the fields of this cover do not go together", "Follow is for a Fact, and From is for a Pointer, which needs it")
	case isPointer:
		item.Kind, item.From = model.Pointer, r.label(given.From)
		item.Fact, err = formula.ParsePattern(r.db.Schema, formula.Plain(r.place, given.Pointer), r.limits)
		if item.From != model.NoLabel && level != model.NoLabel && !r.db.Lattice.Less(item.From, level) {
			r.mistake("a pointer at %s cannot be from %s", "name a level strictly below the transaction's", r.db.Lattice.Text(level), given.From)
		}
	case isFact && given.Cover:
		item.Kind, item.Fact, item.Follow = model.FactCover, r.fact(given.Fact), given.Follow
	case isFact:
		item.Kind, item.Fact = model.FactCopy, r.fact(given.Fact)
	case given.Cover:
		item.Kind, item.Name = model.ConstraintCover, formula.Normal(given.Constraint)
	default:
		item.Kind, item.Name = model.ConstraintCopy, formula.Normal(given.Constraint)
		if step.verb == model.Store {
			item.Constraint, err = formula.ParseConstraint(r.db.Schema, item.Name, formula.Plain(r.place, step.formula), r.limits)
		}
	}
	r.report(err)
	return item
}
