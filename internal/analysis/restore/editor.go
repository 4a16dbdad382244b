// Package restore runs transactions, and derives the cover stories that they
// bring about: section 4 of the paper. The cs-rule, which decides which facts are lies,
// is in csrule.go.
//
// Whatever it decides at a level, it decides from the view at that level alone,
// with ties broken by the seed and the facts' own text. So nothing flows down, and
// neither the order of the files, nor the solver, nor the number of cores changes
// an answer.
package restore

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/model"
)

// An Editor changes a database, logs each edit, and keeps the list of violations
// right. After an error it must not be used.
type Editor struct {
	checker *check.Checker
	db      *model.Database
	top     model.Label    // the highest label that the database speaks for
	monitor *check.Monitor // nil until needed
	backlog *backlog       // nil unless the last restoration followed a transaction, or one is under way
	deduced deduce.Monitor
	log     []model.Edit
	unseen  []model.Edit // edits that the monitor has yet to see
	tags    []tagTable   // one for each explorer
}

// NewEditor returns an editor of the checker's database, which is the view at top.
func NewEditor(c *check.Checker, top model.Label) *Editor {
	return &Editor{checker: c, db: c.DB, top: top}
}

// Edit makes one edit, and reports whether that changed anything.
func (e *Editor) Edit(edit model.Edit) bool {
	stored, ok := e.db.Lookup(edit.Item)
	switch {
	case edit.Remove && ok:
		edit.Item = stored
	case edit.Remove, ok && (stored.Follow || !edit.Item.Follow):
		return false
	case ok: // the cover starts to follow
		e.Edit(model.Edit{Item: stored, Remove: true})
	}
	e.db.Apply(edit)
	e.log, e.unseen = append(e.log, edit), append(e.unseen, edit)
	return true
}

// rollBack undoes all but the first n edits of the log.
func (e *Editor) rollBack(n int) {
	for _, edit := range slices.Backward(e.log[n:]) {
		e.db.Apply(edit.Inverse())
		e.unseen = append(e.unseen, edit.Inverse())
	}
	e.log = e.log[:n]
}

// sync brings the monitor up to date, and returns the violations that the edits
// since the last call touch.
func (e *Editor) sync(ctx context.Context) (touched []*check.Violation, err error) {
	unseen := e.unseen
	e.unseen = nil
	e.deduced.Note(unseen)
	switch {
	case e.monitor == nil:
		e.monitor, err = e.checker.NewGroupingMonitor(ctx)
	case len(unseen) > 0:
		touched, err = e.monitor.Update(ctx, unseen)
		if e.backlog != nil {
			e.backlog.note(unseen, touched)
		}
	default:
		err = ctx.Err()
	}
	return touched, err
}

// Secure reports whether no view shows a violation, or discloses a secret.
func (e *Editor) Secure(ctx context.Context) (bool, error) {
	if _, err := e.sync(ctx); err != nil || !e.monitor.Secure() {
		return false, err
	}
	return e.deduced.Secure(e.deducer(ctx))
}

// Edits returns the log: every edit that was not rolled back, in order.
func (e *Editor) Edits() []model.Edit { return slices.Clip(e.log) }
