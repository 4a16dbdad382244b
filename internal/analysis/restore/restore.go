package restore

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Choice is how a disjunction is settled when priority does not settle it.
type Choice string

// The choices. The empty Choice is None.
const (
	None   Choice = "none"   // it stays pending
	Random Choice = "random" // any minimal repair, by the seed
	Fewest Choice = "fewest" // a smallest repair
)

// DefaultFewestBudget is the usual Options.FewestBudget.
const DefaultFewestBudget = 20 * time.Second

// Options steer a restoration.
type Options struct {
	Choose           Choice
	Seed             int64
	CoverConstraints bool
	// FewestBudget bounds the search of Fewest in each part. It is counted in steps,
	// about as many as take that long. Zero means the default.
	FewestBudget time.Duration
}

// A Change is one automatic edit.
type Change struct {
	Edit   model.Edit
	Reason result.Reason
	// TruthCovered says of a deleted copy that its fact is now a lie where it was true.
	TruthCovered bool
	Upgrade      bool // a plain cover was there, and now follows
	Conflict     Conflict
}

// A Disjunction says that one of its facts is a cover story.
type Disjunction struct {
	Level model.Label
	Facts []model.Fact
}

// A Blockage is a false instance that no cover on a fact mends.
type Blockage struct {
	Level    model.Label
	Instance ground.Instance
}

// An Outcome is what a restoration did, and what it left.
type Outcome struct {
	Changes   []Change
	Pending   []Disjunction
	Blocked   []Blockage // in no useful order
	Truncated bool       // there is more to list
	Gap       Gap
}

// A Gap says how far the choices of Fewest may be from the smallest.
type Gap struct {
	Unproved bool // some choice may not be smallest
	Covers   int  // a smallest choice would save at most so many covers
}

// Add returns the gap of two choices together.
func (g Gap) Add(other Gap) Gap { return Gap{g.Unproved || other.Unproved, g.Covers + other.Covers} }

// A restoration is one run of steps 1 to 4.
type restoration struct {
	ctx     context.Context
	editor  *Editor
	checker *check.Checker
	db      *model.Database
	opts    Options
	from    model.Label // only levels at or above it change
	lists   bool        // whether the pending and the blocked parts are to be listed
	trial   bool        // its changes will be undone
	outcome Outcome

	queue     []model.Label // levels to restore, lowest last
	queued    map[model.Label]bool
	postponed []model.Label // levels that stay due for the next transaction

}

func (e *Editor) newRestoration(ctx context.Context, opts Options, from model.Label) *restoration {
	opts.FewestBudget = cmp.Or(opts.FewestBudget, DefaultFewestBudget)
	return &restoration{ctx: ctx, editor: e, checker: e.checker, db: e.db, opts: opts, from: from}
}

// Repair restores every level.
func (e *Editor) Repair(ctx context.Context, opts Options) (Outcome, error) {
	r := e.newRestoration(ctx, opts, e.db.Lattice.Bottom())
	r.lists = true
	err := r.run()
	return r.outcome, err
}

// Foresee returns what a plain Repair would leave, and changes nothing.
func (e *Editor) Foresee(ctx context.Context) (Outcome, error) {
	defer e.rollBack(len(e.log))
	r := e.newRestoration(ctx, Options{}, e.db.Lattice.Bottom())
	r.lists, r.trial = true, true
	err := r.run()
	r.outcome.Changes = nil
	return r.outcome, err
}

func (r *restoration) run() error {
	if _, err := r.editor.sync(r.ctx); err != nil {
		return err
	}
	truths := r.deleteDuplicates()
	if _, err := r.editor.sync(r.ctx); err != nil {
		return err
	}
	r.deleteDangling()
	if err := r.coverLevels(); err != nil {
		return err
	}
	for _, i := range truths {
		item := r.outcome.Changes[i].Edit.Item
		r.outcome.Changes[i].TruthCovered = !r.db.Holds(item.Fact, item.Level)
	}
	return nil
}

// change makes and logs the same edit to some items, in the order of their text.
func (r *restoration) change(items []model.Item, remove bool, reason result.Reason) {
	slices.SortFunc(items, r.db.CompareItems)
	for _, item := range items {
		r.apply(Change{Edit: model.Edit{Item: item, Remove: remove}, Reason: reason})
	}
}

// apply makes a change, and logs it unless the database was like that already.
func (r *restoration) apply(c Change) {
	logged := len(r.editor.log)
	if r.editor.Edit(c.Edit) {
		c.Upgrade = len(r.editor.log) > logged+1
		r.outcome.Changes = append(r.outcome.Changes, c)
	}
}

// atFault returns the items that break one of the axioms, on the levels that may change.
func (r *restoration) atFault(rule result.Rule) []model.Item {
	var items []model.Item
	for _, fault := range r.editor.monitor.FaultsFrom(r.from) {
		if fault.Rule == rule && rule == result.RuleDuplicate {
			items = append(items, check.Duplicates(r.db.Lattice, fault.Items)...)
		} else if fault.Rule == rule {
			items = append(items, fault.Items...)
		}
	}
	return slices.DeleteFunc(items, func(i model.Item) bool { return !r.db.Lattice.Leq(r.from, i.Level) })
}

// deleteDuplicates is step 1. It returns the places in Changes of the copies whose
// facts were true at their level.
func (r *restoration) deleteDuplicates() (truths []int) {
	copies := r.atFault(result.RuleDuplicate)
	slices.SortFunc(copies, r.db.CompareItems)
	for i, item := range copies {
		if item.Kind == model.FactCopy && r.db.Holds(item.Fact, item.Level) {
			truths = append(truths, len(r.outcome.Changes)+i)
		}
	}
	r.change(copies, true, result.Downgrade)
	return truths
}

// deleteDangling is step 2.
func (r *restoration) deleteDangling() {
	r.change(r.atFault(result.RuleDangling), true, result.Dangling)
}

// coverLevels is steps 3 and 4, lower levels first. It visits only the levels that are
// lowest for some false instance, since at any other every part waits. After a transaction
// it also skips those where nothing has changed since the last one.
func (r *restoration) coverLevels() error {
	e := r.editor
	if _, err := e.sync(r.ctx); err != nil {
		return err
	}
	if r.lists || e.backlog == nil || e.backlog.opts != r.opts {
		e.backlog = newBacklog(r.checker, e.monitor, r.opts)
	}
	r.queued = map[model.Label]bool{}
	if err := r.enqueue(); err != nil {
		return err
	}
	for len(r.queue) > 0 {
		level := r.queue[len(r.queue)-1]
		r.queue = r.queue[:len(r.queue)-1]
		if err := r.coverLevel(level); err != nil {
			return err
		}
	}
	e.backlog.due = append(e.backlog.due, r.postponed...)
	if r.lists {
		e.backlog = nil // it has set nothing aside
	}
	return nil
}

// enqueue brings the backlog up to date, and queues the levels that have become due. Where a
// violation's list of lowest levels was cut, a level could be restored in ignorance of what
// is false there, so only a trial goes on.
func (r *restoration) enqueue() error {
	if _, err := r.editor.sync(r.ctx); err != nil {
		return err
	}
	due, truncated, err := r.editor.backlog.takeDue(r.ctx)
	if err != nil {
		return err
	}
	if truncated && !r.trial {
		return r.checker.Limits.Exceeded(limit.Levels, "")
	}
	r.outcome.Truncated = r.outcome.Truncated || truncated
	var fresh []model.Label
	for _, level := range due {
		if r.queued[level] || !r.db.Lattice.Leq(r.from, level) {
			r.postponed, r.editor.backlog.unsettled[level] = append(r.postponed, level), true
		} else {
			r.queued[level], fresh = true, append(fresh, level)
		}
	}
	higherFirst := func(a, b model.Label) int { return r.db.Lattice.Compare(b, a) }
	slices.SortFunc(fresh, higherFirst)
	for _, level := range fresh {
		i, _ := slices.BinarySearchFunc(r.queue, level, higherFirst)
		r.queue = slices.Insert(r.queue, i, level)
	}
	return nil
}

// coverLevel goes round by round, until one adds no cover.
func (r *restoration) coverLevel(level model.Label) error {
	backlog := r.editor.backlog
	for backlog.isLowest(level) {
		before := len(r.outcome.Changes)
		if err := r.round(level); err != nil {
			return err
		}
		if len(r.outcome.Changes) == before {
			backlog.unsettled[level] = true
			return nil
		}
		if err := r.enqueue(); err != nil {
			return err
		}
	}
	delete(backlog.unsettled, level)
	return nil
}
