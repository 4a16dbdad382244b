package engine

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/restore"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/parallel"
)

// RestoreOptions steer restoration.
type RestoreOptions = restore.Options

// A Choice is how a disjunction is settled when priority does not settle it.
type Choice = restore.Choice

// The choices.
const (
	None   = restore.None
	Random = restore.Random
	Fewest = restore.Fewest
)

// DefaultFewestBudget is how much work the search for a smallest repair of one part may take.
const DefaultFewestBudget = restore.DefaultFewestBudget

// Edit makes some edits, with no restoration.
func (e *Engine) Edit(ctx context.Context, edits ...model.Edit) error {
	for _, edit := range edits {
		e.editor.Edit(edit)
	}
	return ctx.Err()
}

// Edits returns all edits so far, in order.
func (e *Engine) Edits() []model.Edit { return e.editor.Edits() }

// Repair restores every level that the reader sees.
func (e *Engine) Repair(ctx context.Context, opts RestoreOptions) (*result.Repair, error) {
	outcome, err := e.editor.Repair(ctx, opts)
	if err != nil {
		return nil, err
	}
	changes, err := e.changes(outcome.Changes)
	if err != nil {
		return nil, err
	}
	out := &result.Repair{Outlook: e.outlook(outcome), Changes: changes}
	out.Secure, err = e.editor.Secure(ctx)
	if err != nil {
		return nil, err
	}
	return out, e.countDeduced(ctx, &out.Outlook)
}

// Outlook says whether the database is secure, and what a plain repair would leave.
func (e *Engine) Outlook(ctx context.Context) (result.Outlook, error) {
	secure, err := e.editor.Secure(ctx)
	var outcome restore.Outcome
	if err == nil && !secure {
		outcome, err = e.editor.Foresee(ctx)
	}
	out := e.outlook(outcome)
	out.Secure = secure && err == nil
	return out, err
}

// CountedOutlook is Outlook with the counts of the findings that restoration does not deal with.
func (e *Engine) CountedOutlook(ctx context.Context) (result.Outlook, error) {
	out, err := e.Outlook(ctx)
	if err == nil {
		err = e.countDeduced(ctx, &out)
	}
	return out, err
}

// Apply runs in turn each transaction that the reader sees, with restoration after it.
func (e *Engine) Apply(ctx context.Context, transactions []model.Transaction, opts RestoreOptions) (*result.Apply, error) {
	out := &result.Apply{Transactions: []result.Transaction{}}
	var gap restore.Gap
	chosen := 0
	for _, tx := range transactions {
		if !e.db.Lattice.Leq(tx.Level, e.at) {
			continue
		}
		report := result.Transaction{Level: e.db.Lattice.Text(tx.Level), User: tx.User, Place: e.Place(tx.Origin)}
		verdict, err := e.editor.Transact(ctx, tx, opts, func(fresh []*check.Violation) (err error) {
			var findings []finding
			for _, f := range check.FindingsAt(e.db, fresh, tx.Level) {
				findings = append(findings, finding{Finding: f})
			}
			report.Violations, err = e.explain(ctx, findings)
			return err
		})
		if err != nil {
			return nil, err
		}
		if len(verdict.Unfillable) > 0 {
			report.Violations, err = e.explain(ctx, e.withDeduced(nil, verdict.Unfillable))
			if err != nil {
				return nil, err
			}
		}
		report.Accepted, report.Reason, report.Alert = verdict.Rejected == "", verdict.Rejected, verdict.Alert
		report.Edits = verdict.Edits
		report.Changes, err = e.changes(verdict.Outcome.Changes)
		if err != nil {
			return nil, err
		}
		if !report.Accepted && report.Violations == nil {
			report.Violations = []result.Violation{}
		}
		out.Transactions = append(out.Transactions, report)
		gap, chosen = gap.Add(verdict.Outcome.Gap), chosen+choices(verdict.Outcome.Changes)
	}
	outlook, err := e.CountedOutlook(ctx)
	if err != nil {
		return nil, err
	}
	out.Outlook = outlook
	out.Unproved, out.Bounds = gap.Unproved, boundsOf(gap, chosen)
	return out, nil
}

// choices counts the covers that were picked among several.
func choices(changes []restore.Change) (n int) {
	for _, c := range changes {
		if c.Reason == result.Choice {
			n++
		}
	}
	return n
}

func boundsOf(gap restore.Gap, chosen int) *result.ChoiceBounds {
	if !gap.Unproved {
		return nil
	}
	return &result.ChoiceBounds{Covers: chosen, LowerBound: chosen - gap.Covers}
}

func (e *Engine) changes(changes []restore.Change) ([]result.Change, error) {
	out := make([]result.Change, len(changes))
	return out, parallel.Chunks(len(changes), 256, func(_, from, to int) error {
		for i := from; i < to; i++ {
			out[i] = e.change(changes[i])
		}
		return nil
	})
}

func (e *Engine) change(c restore.Change) result.Change {
	out := ChangeOf(e.db, c.Edit, c.Reason)
	out.TruthCovered, out.Upgrade = c.TruthCovered, c.Upgrade
	if len(c.Conflict.Facts) > 0 {
		out.Conflict = &result.Conflict{Constraints: c.Conflict.Constraints, Facts: make([]result.Item, len(c.Conflict.Facts))}
		for i, item := range c.Conflict.Facts {
			out.Conflict.Facts[i] = Describe(e.db, item)
		}
	}
	return out
}

func (e *Engine) showFacts(facts []model.Fact) []string {
	return lists.Map(facts, e.db.Values.ShowFact)
}

func (e *Engine) outlook(outcome restore.Outcome) result.Outlook {
	lattice := e.db.Lattice
	out := result.Outlook{Pending: []result.Disjunction{}, Blocked: []result.Blockage{}, Truncated: outcome.Truncated}
	out.Unproved, out.Bounds = outcome.Gap.Unproved, boundsOf(outcome.Gap, choices(outcome.Changes))
	for _, d := range outcome.Pending {
		out.Pending = append(out.Pending, result.Disjunction{Level: lattice.Text(d.Level), OneOf: e.showFacts(d.Facts), Facts: d.Facts})
	}
	blocked := outcome.Blocked
	slices.SortFunc(blocked, func(a, b restore.Blockage) int {
		return cmp.Or(lattice.Compare(a.Level, b.Level), strings.Compare(a.Instance.Rule.Name, b.Instance.Rule.Name),
			strings.Compare(a.Instance.Rule.Tokens, b.Instance.Rule.Tokens), e.db.Values.CompareAll(a.Instance.Binding, b.Instance.Binding))
	})
	for i, b := range blocked {
		if i == 0 || b.Level != blocked[i-1].Level || b.Instance.Rule.Name != blocked[i-1].Instance.Rule.Name {
			_, formula := e.Stated(b.Instance.Rule.Constraint, b.Level)
			_, here := e.db.Lookup(model.Item{Kind: model.ConstraintCopy, Level: b.Level, Constraint: b.Instance.Rule.Constraint})
			out.Blocked = append(out.Blocked, result.Blockage{Level: lattice.Text(b.Level), Constraint: b.Instance.Rule.Name, Formula: formula, Coverable: !here})
		}
		if last := &out.Blocked[len(out.Blocked)-1]; len(last.Bindings) < restore.MostBlockages && len(b.Instance.Binding) > 0 {
			last.Bindings = append(last.Bindings, e.binding(b.Instance))
		}
	}
	return out
}
