package restore

import (
	"context"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// deducer returns a deducer for the database as it is now. The monitor must have seen
// each hidden row that the database holds.
func (e *Editor) deducer(ctx context.Context) *deduce.Deducer {
	return deduce.New(ctx, e.checker, e.checker.Blanks(), e.top)
}

// guessesBlank returns why a transaction may not write a row with the name of a blank at its
// level, or "" if it writes none. Whether a guess was accepted would tell whether it was right.
func (e *Editor) guessesBlank(tx model.Transaction) string {
	blanks := e.checker.Blanks()
	for _, op := range tx.Operations {
		written := op.Item.Fact
		if op.Verb == model.Update {
			written = op.To
		}
		if op.Item.Kind != model.FactCopy || op.Verb == model.Erase {
			continue
		}
		if id, ok := blanks.Named(written); ok && blanks.Exists(id, tx.Level) {
			return fmt.Sprintf("%s is a blank at %s, and only those who see it can write its row",
				e.db.Values.ShowFact(blanks.Row(id)), e.db.Lattice.Text(tx.Level))
		}
	}
	return ""
}

// newUnfillable returns the groups at a level that have no filling, though none of their blanks
// lacked one before the edits from start on.
func (e *Editor) newUnfillable(ctx context.Context, start int, level model.Label) ([]*deduce.Finding, error) {
	blanks := e.checker.Blanks()
	if blanks.Len() == 0 {
		return nil, nil
	}
	d := e.deducer(ctx)
	touched, err := d.Touched(level, e.log[start:])
	if err != nil {
		return nil, err
	}
	now, err := d.Unfillable(level, touched)
	if err != nil || len(now) == 0 {
		return nil, err
	}
	var ids []blank.ID
	for _, group := range now {
		ids = append(ids, group.Blanks...)
	}
	var before []deduce.Unfillable
	e.beforeEdits(start, func() { before, err = e.deducer(ctx).Unfillable(level, ids) })
	lacked := map[blank.ID]bool{}
	for _, group := range before {
		for _, id := range group.Blanks {
			lacked[id] = true
		}
	}
	var fresh []*deduce.Finding
	for _, group := range now {
		if !slices.ContainsFunc(group.Blanks, func(id blank.ID) bool { return lacked[id] }) {
			fresh = append(fresh, group.Finding)
		}
	}
	return fresh, err
}

// beforeEdits calls look while the edits from start on are undone.
func (e *Editor) beforeEdits(start int, look func()) {
	for _, edit := range slices.Backward(e.log[start:]) {
		e.db.Apply(edit.Inverse())
	}
	look()
	for _, edit := range e.log[start:] {
		e.db.Apply(edit)
	}
}

// withBlanksStandingIn widens the truth of an instance, so that covering a fact which hides a blank
// never breaks it. The blank takes the fact's place, and might hold the same values.
func (x *explorer) withBlanksStandingIn(instance ground.Instance, holds circuit.Bit) (circuit.Bit, error) {
	blanks, db := x.checker.Blanks(), x.checker.DB
	x.scratch = x.walker.Uses(x.scratch[:0], x.gates, holds)
	needsOne := slices.ContainsFunc(x.scratch, func(use circuit.Use) bool {
		ref := x.facts[use.Tag].ref
		return use.Sign&circuit.Positive != 0 && blanks.HidesBlank(db.TableOf(ref), ref.Row, x.level)
	})
	if !needsOne {
		return holds, nil
	}
	if x.standIns == nil {
		x.standIns = x.checker.Ground.Builder(x.ctx, x.gates, func(t *model.Table, row model.Row) circuit.Bit {
			if db.True(t, row, x.level) && blanks.HidesBlank(t, row, x.level) {
				return circuit.True
			}
			return x.fact(t, row)
		})
	}
	withBlanks, err := x.standIns.Build(instance)
	return x.gates.Or(holds, withBlanks), err
}
