package suggest

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A bench is a copy of the database to try things on. Plain covers stand in it for
// the pointers, so that a fact's truth depends on its own items alone.
//
// The first error sticks. All results after it are void, and every loop ends.
type bench struct {
	*check.Checker
	ctx     context.Context
	top     model.Label
	lattice *model.Lattice
	monitor *check.Monitor
	chooser *chooser
	walker  circuit.Walker

	changed      map[model.Ref]*change
	unseen       []model.Edit        // by the monitor
	inconsistent map[ground.Key]bool // false at the top, and so left alone
	err          error
}

// A change is what has been done to one fact.
type change struct {
	before []model.Item
	reason result.Reason
	rules  []string // that an invented fact serves
}

// A leak is an instance that is false at a level.
type leak struct {
	key   ground.Key
	level model.Label
}

func newBench(ctx context.Context, source *check.Checker, top model.Label) (*bench, error) {
	c := *source
	c.DB = source.DB.View(source.DB.Lattice.Top())
	c.Ground = ground.New(c.DB, c.Limits)
	c.SolverOnly = false // the solver would be asked about every discarded candidate
	for _, pointer := range slices.Collect(c.DB.Pointers()) {
		for _, row := range c.DB.Targets(pointer) {
			c.DB.Add(model.Item{Kind: model.FactCover, Level: pointer.Level, Fact: c.DB.Table(pointer.Fact.Relation).Fact(row)})
		}
		c.DB.Remove(pointer)
	}
	b := &bench{
		Checker: &c, ctx: ctx, top: top, lattice: c.DB.Lattice, chooser: newChooser(source),
		changed: map[model.Ref]*change{}, inconsistent: map[ground.Key]bool{},
	}
	if b.monitor, b.err = c.NewMonitor(ctx); b.err != nil {
		return nil, b.err
	}
	reader := b.Reader(ctx, top)
	for level := range b.monitor.Levels() {
		for v := range b.monitor.LowestAt(level) {
			shows, err := reader.Shows(v)
			if b.fail(err); shows {
				b.inconsistent[v.Instance.Key()] = true
			}
		}
	}
	return b, b.err
}

func (b *bench) fail(err error) { b.err = cmp.Or(b.err, err) }

// going reports whether work may go on.
func (b *bench) going() bool {
	b.fail(b.ctx.Err())
	return b.err == nil
}

// levels returns the levels at which something may leak, lower first.
func (b *bench) levels() []model.Label {
	if len(b.unseen) > 0 && b.going() {
		_, err := b.monitor.Update(b.ctx, b.unseen)
		b.fail(err)
		b.unseen = nil
	}
	if b.err != nil {
		return nil
	}
	levels := slices.SortedFunc(b.monitor.Levels(), b.lattice.Compare)
	return slices.DeleteFunc(levels, func(l model.Label) bool { return !b.lattice.Leq(l, b.top) })
}

// leaksAt returns the leaks for which a level was lowest at the last call of levels.
func (b *bench) leaksAt(level model.Label) []*check.Violation {
	leaks := slices.DeleteFunc(slices.Collect(b.monitor.LowestAt(level)), func(v *check.Violation) bool {
		return b.inconsistent[v.Instance.Key()]
	})
	slices.SortFunc(leaks, func(v, w *check.Violation) int { return b.compareInstances(v.Instance, w.Instance) })
	return leaks
}

func (b *bench) countLeaks() (n int) {
	for _, level := range b.levels() {
		n += len(check.FindingsAt(b.DB, b.leaksAt(level), level))
	}
	return n
}

// findings returns the present leaks that pass a test.
func (b *bench) findings(test func(leak) bool) []check.Finding {
	var found []check.Finding
	for _, level := range b.levels() {
		for _, v := range b.leaksAt(level) {
			if test(leak{v.Instance.Key(), level}) {
				found = append(found, check.Finding{Violation: v, Level: level})
			}
		}
	}
	return found
}

func (b *bench) compareInstances(i, j ground.Instance) int {
	return check.Compare(b.DB, &check.Violation{Instance: i}, &check.Violation{Instance: j})
}

// items returns what is stored about a fact now.
func (b *bench) items(ref model.Ref) []model.Item { return b.DB.ItemsOn(b.DB.TableOf(ref), ref.Row) }

// original returns what was stored about a fact at the start.
func (b *bench) original(ref model.Ref) []model.Item {
	if c := b.changed[ref]; c != nil {
		return c.before
	}
	return b.items(ref)
}

// originalWorld returns the world at a level, as it was at the start.
func (b *bench) originalWorld(level model.Label) ground.World {
	return func(t *model.Table, row model.Row) circuit.Bit {
		c := b.changed[t.Ref(row)]
		if c == nil {
			return circuit.Const(b.DB.True(t, row, level))
		}
		marks := make([]model.Mark, len(c.before))
		for i, item := range c.before {
			marks[i] = model.Mark{Kind: item.Kind, Level: item.Level}
		}
		return circuit.Const(b.lattice.Stands(marks, level))
	}
}

// build returns the truth of an instance.
func (b *bench) build(builder *ground.Builder, instance ground.Instance) circuit.Bit {
	bit, err := builder.Build(instance)
	b.fail(err)
	return bit
}

// held reports whether an instance was true at a level at the start.
func (b *bench) held(instance ground.Instance, level model.Label) bool {
	return b.build(b.Ground.Builder(b.ctx, circuit.New(), b.originalWorld(level)), instance) == circuit.True
}

// set makes items all that is stored about a fact. The first reason given stays.
func (b *bench) set(ref model.Ref, items []model.Item, reason result.Reason) {
	now := b.items(ref)
	if b.changed[ref] == nil {
		b.changed[ref] = &change{before: now, reason: reason}
	}
	for _, edit := range difference(now, items) {
		b.DB.Apply(edit)
		b.unseen = append(b.unseen, edit)
	}
}

// difference returns the edits that turn one list of items into another.
func difference(from, to []model.Item) []model.Edit {
	var edits []model.Edit
	for _, item := range from {
		if !slices.ContainsFunc(to, item.Same) {
			edits = append(edits, model.Edit{Item: item, Remove: true})
		}
	}
	for _, item := range to {
		if !slices.ContainsFunc(from, item.Same) {
			edits = append(edits, model.Edit{Item: item})
		}
	}
	return edits
}
