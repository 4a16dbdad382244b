package suggest

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A workingCopy is a copy of the database to try things on. Plain covers stand in it for
// the pointers, so that a fact's truth depends on its own items alone.
//
// The first error sticks. All results after it are void, and every loop ends.
type workingCopy struct {
	ctx     context.Context
	checker *check.Checker
	db      *model.Database
	lattice *model.Lattice
	top     model.Label
	monitor *check.Monitor
	walker  circuit.Walker

	rules        map[*ground.Rule]*ground.Rule // by those of the source
	changed      map[model.Ref]*change
	unseen       []model.Edit        // by the monitor
	inconsistent map[ground.Key]bool // false at the top, and so left alone
	gaveUp       bool                // a search ran out of time
	err          error
}

// A change is what has been done to one fact.
type change struct {
	before  []model.Item
	reason  result.Reason
	rules   []string // that an invented fact serves
	repeats []int    // as in a Step
}

// A leak is an instance that is false at a level.
type leak struct {
	key   ground.Key
	level model.Label
}

func newWorkingCopy(ctx context.Context, source *check.Checker, top model.Label) (*workingCopy, error) {
	c := *source
	c.DB = source.DB.View(source.DB.Lattice.Top())
	c.Ground = ground.New(c.DB, c.Limits)
	for _, pointer := range slices.Collect(c.DB.Pointers()) {
		for _, row := range c.DB.Targets(pointer) {
			c.DB.Add(model.Item{Kind: model.FactCover, Level: pointer.Level, Fact: c.DB.Table(pointer.Fact.Relation).Fact(row)})
		}
		c.DB.Remove(pointer)
	}
	monitor, err := c.NewMonitor(ctx)
	if err != nil {
		return nil, err
	}
	w := &workingCopy{
		ctx: ctx, checker: &c, db: c.DB, lattice: c.DB.Lattice, top: top, monitor: monitor,
		rules: map[*ground.Rule]*ground.Rule{}, changed: map[model.Ref]*change{}, inconsistent: map[ground.Key]bool{},
	}
	reader := c.Reader(ctx, top)
	for _, v := range monitor.Instances() {
		shows, err := reader.Shows(v)
		w.fail(err)
		w.inconsistent[v.Instance.Key()] = shows
	}
	return w, w.err
}

func (w *workingCopy) fail(err error) { w.err = cmp.Or(w.err, err) }

// going reports whether work may go on.
func (w *workingCopy) going() bool { return w.err == nil && w.ctx.Err() == nil }

// catchUp shows the monitor the latest edits, and reports whether work may go on.
func (w *workingCopy) catchUp() bool {
	if len(w.unseen) > 0 && w.going() {
		_, err := w.monitor.Update(w.ctx, w.unseen)
		w.fail(err)
		w.unseen = nil
	}
	w.fail(w.ctx.Err())
	return w.going()
}

// levels returns the levels at which something may leak, lower first.
func (w *workingCopy) levels() []model.Label {
	if !w.catchUp() {
		return nil
	}
	levels := slices.SortedFunc(w.monitor.Levels(), w.lattice.Compare)
	return slices.DeleteFunc(levels, func(l model.Label) bool { return !w.lattice.Leq(l, w.top) })
}

// leaksAt returns the leaks for which a level is lowest.
func (w *workingCopy) leaksAt(level model.Label) []*check.Violation {
	if !w.catchUp() {
		return nil
	}
	leaks := slices.DeleteFunc(slices.Collect(w.monitor.LowestAt(level)), func(v *check.Violation) bool {
		return w.inconsistent[v.Instance.Key()]
	})
	slices.SortFunc(leaks, func(a, b *check.Violation) int { return w.compareInstances(a.Instance, b.Instance) })
	return leaks
}

func (w *workingCopy) countLeaks() (n int) {
	for _, level := range w.levels() {
		n += len(check.FindingsAt(w.db, w.leaksAt(level), level))
	}
	return n
}

// findings returns the present leaks.
func (w *workingCopy) findings() (found []check.Finding) {
	for _, level := range w.levels() {
		for _, v := range w.leaksAt(level) {
			found = append(found, check.Finding{Violation: v, Level: level})
		}
	}
	return found
}

// compareInstances orders instances by their text. An unknown comes after every known value.
func (w *workingCopy) compareInstances(a, b ground.Instance) int {
	if a.Rule != b.Rule {
		return compareRules(a.Rule, b.Rule)
	}
	return slices.CompareFunc(a.Binding, b.Binding, func(x, y model.Value) int {
		if x.IsUnknown() && y.IsUnknown() {
			return cmp.Compare(x, y)
		}
		return w.db.Values.Compare(x, y)
	})
}

func compareRules(a, b *ground.Rule) int {
	return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Tokens, b.Tokens))
}

// ownRule returns a formula of the source's grounder for that of the working copy.
func (w *workingCopy) ownRule(r *ground.Rule) *ground.Rule {
	if w.rules[r] == nil {
		w.rules[r] = w.checker.Ground.Formula(r.Place(), r.Vars, r.Body)
	}
	return w.rules[r]
}

// items returns what is stored about a fact now.
func (w *workingCopy) items(ref model.Ref) []model.Item {
	return w.db.ItemsOn(w.db.TableOf(ref), ref.Row)
}

// original returns what was stored about a fact at the start.
func (w *workingCopy) original(ref model.Ref) []model.Item {
	if c := w.changed[ref]; c != nil {
		return c.before
	}
	return w.items(ref)
}

// stored reports whether anything at all is stored about a fact now.
func (w *workingCopy) stored(ref model.Ref) bool {
	return ref.Row != model.NoRow && len(w.db.TableOf(ref).Marks(make([]model.Mark, 0, 4), ref.Row)) > 0
}

// place gives a fact a row. It stores nothing about it.
func (w *workingCopy) place(fact model.Fact) model.Ref {
	if w.db.RefOf(fact).Row == model.NoRow {
		item := model.Item{Level: w.top, Fact: fact}
		w.db.Add(item)
		w.db.Remove(item)
	}
	return w.db.RefOf(fact)
}

// originalWorld returns the world at a level, as it was at the start.
func (w *workingCopy) originalWorld(level model.Label) ground.World {
	return func(t *model.Table, row model.Row) circuit.Bit {
		c := w.changed[t.Ref(row)]
		if c == nil {
			return circuit.Const(w.db.True(t, row, level))
		}
		marks := make([]model.Mark, len(c.before))
		for i, item := range c.before {
			marks[i] = model.Mark{Kind: item.Kind, Level: item.Level}
		}
		return circuit.Const(w.lattice.Stands(marks, level))
	}
}

// build returns the truth of an instance in a world.
func (w *workingCopy) build(gates *circuit.Circuit, world ground.World, instance ground.Instance) circuit.Bit {
	bit, err := w.checker.Ground.Builder(w.ctx, gates, world).Build(instance)
	w.fail(err)
	return bit
}

// holds reports whether an instance is true in a world whose facts are all known.
func (w *workingCopy) holds(world ground.World, instance ground.Instance) bool {
	return w.build(circuit.New(), world, instance) == circuit.True
}

// A reading is a fact that an instance looks at, with the ways in which it can move the instance.
type reading struct {
	ref  model.Ref
	sign circuit.Sign
}

// reads returns the facts that an instance looks at, among some. The others are taken to be false.
func (w *workingCopy) reads(instance ground.Instance, among func(model.Ref) bool) (readings []reading) {
	gates, bits := circuit.New(), map[model.Ref]circuit.Bit{}
	holds := w.build(gates, func(t *model.Table, row model.Row) circuit.Bit {
		ref := t.Ref(row)
		if bits[ref] == circuit.False && among(ref) {
			bits[ref], readings = gates.Input(len(readings)), append(readings, reading{ref: ref})
		}
		return bits[ref]
	}, instance)
	for _, use := range w.walker.Uses(nil, gates, holds) {
		readings[use.Tag].sign = use.Sign
	}
	return readings
}

// set makes items all that is stored about a fact. The first reason given stays.
func (w *workingCopy) set(ref model.Ref, items []model.Item, reason result.Reason) {
	now := w.items(ref)
	if w.changed[ref] == nil {
		w.changed[ref] = &change{before: now, reason: reason}
	}
	for _, edit := range difference(now, items) {
		w.db.Apply(edit)
		w.unseen = append(w.unseen, edit)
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
