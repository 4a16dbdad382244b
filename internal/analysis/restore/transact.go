package restore

import (
	"context"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/model"
)

// A Verdict is the fate of one transaction.
type Verdict struct {
	Rejected string // why; empty if it was accepted
	// Unfillable holds the groups of blanks that the transaction would leave with no filling.
	Unfillable []*deduce.Finding
	Alert      bool
	Edits      []model.Edit // the writer's own
	Outcome    Outcome      // with nothing pending or blocked listed
}

// Transact runs a transaction and, if it is accepted, restores the levels at and
// above its own. If it would show new violations, report sees them, and the
// database as written, before all is undone.
func (e *Editor) Transact(ctx context.Context, tx model.Transaction, opts Options, report func([]*check.Violation) error) (Verdict, error) {
	if _, err := e.sync(ctx); err != nil {
		return Verdict{}, err
	}
	start, before := len(e.log), e.snapshot(tx)
	rejected := e.perform(tx)
	if rejected == "" {
		fresh, err := e.newViolations(ctx, start, tx.Level)
		if err == nil && len(fresh) > 0 {
			rejected = fmt.Sprintf("the view at %s would show a new violation", e.db.Lattice.Text(tx.Level))
			err = report(fresh)
		}
		if err != nil {
			return Verdict{}, err
		}
	}
	if rejected != "" {
		e.rollBack(start)
		return Verdict{Rejected: rejected}, nil
	}
	unfillable, err := e.newUnfillable(ctx, start, tx.Level)
	if err != nil {
		return Verdict{}, err
	}
	if len(unfillable) > 0 {
		e.rollBack(start)
		rejected = fmt.Sprintf("the constraints would leave no value for a blank at %s", e.db.Lattice.Text(tx.Level))
		return Verdict{Rejected: rejected, Unfillable: unfillable}, nil
	}
	secure, err := e.Secure(ctx)
	if err != nil {
		return Verdict{}, err
	}
	verdict := Verdict{Alert: !secure, Edits: slices.Clone(e.log[start:])}
	r := e.newRestoration(ctx, opts, tx.Level)
	r.followUpdates(tx, before)
	r.freezePointers(tx.Level, before)
	err = r.run()
	verdict.Outcome = r.outcome
	return verdict, err
}

// perform applies the operations in order, and returns why it could not go on.
func (e *Editor) perform(tx model.Transaction) (rejected string) {
	lattice := e.db.Lattice
	if clearance, ok := e.db.Policy.Users[tx.User]; tx.User != "" && (!ok || !lattice.Leq(tx.Level, clearance)) {
		return fmt.Sprintf("%s is not cleared for %s", tx.User, lattice.Text(tx.Level))
	}
	if guess := e.guessesBlank(tx); guess != "" {
		return guess
	}
	for _, op := range tx.Operations {
		item := op.Item
		item.Level = tx.Level
		if item.Kind == model.ConstraintCopy {
			namesake, taken := e.constraintNamed(item)
			if op.Verb == model.Store && taken && !namesake.Same(item) {
				return fmt.Sprintf("another constraint %s is stored at %s", namesake.Name, lattice.Text(tx.Level))
			}
			if op.Verb == model.Erase && !taken {
				return fmt.Sprintf("no constraint %s is stored at %s", item.Name, lattice.Text(tx.Level))
			}
			if taken {
				item = namesake
			}
		}
		edit, updated := model.Edit{Item: item, Remove: op.Verb != model.Store}, item
		if op.Verb == model.Update {
			updated.Fact = op.To
			// If the new fact is stored already, it has a record of its own, and this one ends.
			if _, taken := e.db.Lookup(updated); !taken || updated.Same(item) {
				edit.Becomes = &updated
			}
		}
		changed := e.Edit(edit)
		if edit.Remove && !changed {
			return fmt.Sprintf("%s is not stored at %s", e.phrase(item), lattice.Text(tx.Level))
		}
		if op.Verb == model.Update {
			e.Edit(model.Edit{Item: updated})
		}
	}
	return ""
}

// constraintNamed returns the copy of a constraint with an item's name and level.
func (e *Editor) constraintNamed(item model.Item) (model.Item, bool) {
	if item.Constraint != nil {
		item.Name = item.Constraint.Name
	}
	for _, stored := range e.db.RulesNamed(item.Name) {
		if stored.IsCopy() && stored.Level == item.Level {
			return stored, true
		}
	}
	return model.Item{}, false
}

func (e *Editor) phrase(item model.Item) string {
	switch item.Kind {
	case model.FactCopy:
		return e.db.Values.ShowFact(item.Fact)
	case model.FactCover:
		return "a cover on " + e.db.Values.ShowFact(item.Fact)
	case model.Pointer:
		return "a pointer to " + e.db.Values.ShowFact(item.Fact)
	default:
		return "a cover on constraint " + item.Name
	}
}

// newViolations returns what the view at a level shows now, and did not show before
// the edits from start on.
func (e *Editor) newViolations(ctx context.Context, start int, level model.Label) ([]*check.Violation, error) {
	touched, err := e.sync(ctx)
	if err != nil {
		return nil, err
	}
	touched = slices.DeleteFunc(touched, func(v *check.Violation) bool { return !v.Reaches(e.db.Lattice, level) })
	shown, err := e.showing(ctx, touched, level, true)
	if err != nil || len(shown) == 0 {
		return nil, err
	}
	shown, err = e.withTouchedMembers(ctx, shown, e.log[start:], level)
	if err != nil {
		return nil, err
	}
	var fresh []*check.Violation
	e.beforeEdits(start, func() { fresh, err = e.showing(ctx, shown, level, false) })
	return fresh, err
}

// withTouchedMembers replaces those of some violations that stand for their group in the
// monitor by all the members that the edits may have turned false, and that show at a level.
func (e *Editor) withTouchedMembers(ctx context.Context, shown []*check.Violation, edits []model.Edit, level model.Label) ([]*check.Violation, error) {
	var rules []*ground.Rule
	shown = slices.DeleteFunc(shown, func(v *check.Violation) bool {
		grouped := v.Instance.Rule != nil && e.monitor.Group(v.Instance).Rule != v.Instance.Rule
		if grouped && !slices.Contains(rules, v.Instance.Rule) {
			rules = append(rules, v.Instance.Rule)
		}
		return grouped
	})
	for _, rule := range rules {
		members, err := e.monitor.TouchedFailures(ctx, rule, edits)
		if err == nil {
			members, err = e.showing(ctx, members, level, true)
		}
		if err != nil {
			return nil, err
		}
		shown = append(shown, members...)
	}
	return shown, nil
}

// showing returns those violations that the view at a level shows, or does not.
func (e *Editor) showing(ctx context.Context, violations []*check.Violation, level model.Label, want bool) ([]*check.Violation, error) {
	var kept []*check.Violation
	reader := e.checker.Reader(ctx, level)
	for _, v := range violations {
		shows, err := reader.Shows(v)
		if err != nil {
			return nil, err
		}
		if shows == want {
			kept = append(kept, v)
		}
	}
	return kept, nil
}
