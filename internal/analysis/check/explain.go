package check

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// errUnconfirmed means that the search and the formula disagree, which is a bug.
var errUnconfirmed = errors.New("internal error: a violation was not confirmed when evaluated again; please report this")

// An Explainer finds minimal sets of items behind violations. It serves one
// goroutine, until the database changes.
//
// The instance becomes a circuit whose inputs are the items, and those that are
// not needed are left out. They go in the order of their own text, so the set does
// not depend on the order of the files or on anything hidden.
type Explainer struct {
	db      *model.Database
	gates   *circuit.Circuit
	builder *ground.Builder
	search  minimizer

	level  model.Label
	world  ground.World
	facts  map[model.Ref]circuit.Bit
	inputs []input
	marks  []model.Mark

	gaveUp       bool
	sharedInputs []int // the places of the pointers and the items of the constraint
}

// An input is a fact, or one hidden item.
type input struct {
	bit circuit.Bit
	ref model.Ref
	// mark is the item on the fact or, with item set, nothing.
	mark model.Mark
	item *model.Item
}

// Explainer returns a new explainer.
func (c *Checker) Explainer(ctx context.Context) *Explainer {
	e := &Explainer{db: c.DB, gates: circuit.New()}
	e.builder = c.Ground.Builder(ctx, e.gates, func(t *model.Table, row model.Row) circuit.Bit {
		ref := t.Ref(row)
		bit, ok := e.facts[ref]
		if !ok {
			bit = e.world(t, row)
			e.facts[ref] = bit
		}
		return bit
	})
	return e
}

// Minimal reports whether the last set of items is known to have no subset that would do.
// It can be false only where many items pull in opposite directions, as in a sum.
func (e *Explainer) Minimal() bool { return !e.gaveUp }

func (e *Explainer) begin(level model.Label, world ground.World) {
	e.builder.Reset()
	if len(e.facts) > 1024 || e.facts == nil {
		e.facts = map[model.Ref]circuit.Bit{}
	}
	clear(e.facts)
	e.level, e.world, e.inputs, e.sharedInputs = level, world, e.inputs[:0], e.sharedInputs[:0]
}

func (e *Explainer) newInput(in input) circuit.Bit {
	in.bit = e.gates.Input(len(e.inputs))
	e.inputs = append(e.inputs, in)
	return in.bit
}

// shrink returns inputs that keep goal true, with none to spare. All of them
// together must make it true.
func (e *Explainer) shrink(goal circuit.Bit) ([]input, error) {
	e.search.sim.Start(e.gates, []circuit.Bit{goal})
	if !e.search.sim.Holds() {
		return nil, errUnconfirmed
	}
	slices.SortStableFunc(e.inputs, func(a, b input) int { return e.compare(b, a) })
	bits := make([]circuit.Bit, len(e.inputs))
	for i, in := range e.inputs {
		bits[i] = in.bit
	}
	minimal := e.search.minimize(e.gates, goal, bits)
	e.gaveUp = !minimal
	return slices.DeleteFunc(e.inputs, func(in input) bool { return !e.search.sim.Value(in.bit) }), nil
}

func (e *Explainer) compare(a, b input) int {
	if a.item != nil || b.item != nil || a.ref == b.ref {
		return e.db.CompareItems(e.itemOf(a), e.itemOf(b))
	}
	return e.db.CompareRefs(a.ref, b.ref)
}

func (e *Explainer) itemOf(in input) model.Item {
	if in.item != nil {
		return *in.item
	}
	return e.db.ItemOf(e.db.FactOf(in.ref), in.mark)
}

// copiesOf returns the copies of a fact at or below a level.
func copiesOf(db *model.Database, ref model.Ref, at model.Label) []model.Item {
	return visibleCopies(db.Lattice, db.ItemsOn(db.TableOf(ref), ref.Row), at)
}

func visibleCopies(lattice *model.Lattice, items []model.Item, at model.Label) []model.Item {
	return slices.DeleteFunc(items, func(i model.Item) bool { return !i.IsCopy() || !lattice.Leq(i.Level, at) })
}

// Evidence returns the items visible at a level that show a violation there. It
// also confirms that they do.
func (e *Explainer) Evidence(v *Violation, level model.Label) ([]model.Item, error) {
	e.gaveUp = false
	switch v.Rule {
	case result.RuleDangling:
		return v.Items, nil
	case result.RuleDuplicate:
		return visibleCopies(e.db.Lattice, slices.Clone(v.Items), level), nil
	case result.RuleProbe:
		return nil, nil
	default:
	}
	e.begin(level, e.factIfTrue)
	holds, err := e.builder.Build(v.Instance)
	if err != nil {
		return nil, err
	}
	rule := v.Instance.Rule
	shown, err := e.shrink(e.gates.And(^holds, circuit.Const(e.db.Applies(rule.Constraint, level))))
	if err != nil {
		return nil, err
	}
	var items []model.Item
	if rule.Form == model.FormKey || rule.Form == model.FormReferences {
		t := e.db.Table(rule.Subject.Relation)
		for _, row := range t.Matching(subjectPattern(v.Instance)) {
			if e.db.True(t, row, level) {
				items = append(items, copiesOf(e.db, t.Ref(row), level)...)
			}
		}
		return items, nil
	}
	for _, in := range shown {
		items = append(items, copiesOf(e.db, in.ref, level)...)
	}
	return items, nil
}

func (e *Explainer) factIfTrue(t *model.Table, row model.Row) circuit.Bit {
	if !e.db.True(t, row, e.level) {
		return circuit.False
	}
	return e.newInput(input{ref: t.Ref(row)})
}

func subjectPattern(instance ground.Instance) []model.Value {
	var pattern []model.Value
	for _, arg := range instance.Rule.Subject.Args {
		if arg.Op == model.OpVar {
			pattern = append(pattern, instance.Binding[slices.Index(instance.Rule.Vars, arg.Var)])
		} else {
			pattern = append(pattern, arg.Value)
		}
	}
	return pattern
}

// Exposed returns items hidden at a level that mend a leak at the top, with none
// to spare.
func (e *Explainer) Exposed(v *Violation, level model.Label) ([]model.Item, error) {
	e.gaveUp = false
	if v.Rule == result.RuleProbe {
		return v.Items, nil
	}
	e.begin(level, e.factOfItems)
	holds, err := e.builder.Build(v.Instance)
	if err != nil {
		return nil, err
	}
	c := v.Instance.Rule.Constraint
	rules := e.db.ItemsOf(c)
	applies := encode.Stands(e.gates, e.db.Lattice, e.db.MarksOf(c), func(i int) circuit.Bit { return e.shared(rules[i]) })
	needed, err := e.shrink(e.gates.Or(^applies, holds))
	hasBlanks := func(r *model.Relation) bool { return len(e.db.CutRows(r)) > 0 }
	if errors.Is(err, errUnconfirmed) && slices.ContainsFunc(v.Instance.Rule.Relations(), hasBlanks) {
		return nil, nil // at the top of this view it depends on a blank, and no item makes it true
	}
	return lists.Map(needed, e.itemOf), err
}

// shared returns whether an item that may bear on several things is in.
func (e *Explainer) shared(item model.Item) circuit.Bit {
	if e.db.Lattice.Leq(item.Level, e.level) {
		return circuit.True
	}
	for _, i := range e.sharedInputs {
		if e.inputs[i].item.Same(item) {
			return e.inputs[i].bit
		}
	}
	e.sharedInputs = append(e.sharedInputs, len(e.inputs))
	return e.newInput(input{item: &item})
}

func (e *Explainer) factOfItems(t *model.Table, row model.Row) circuit.Bit {
	e.marks = t.Marks(e.marks[:0], row)
	seen := make([]circuit.Bit, 0, 8)
	for _, m := range e.marks {
		if m.Kind == model.Pointer || e.db.Lattice.Leq(m.Level, e.level) {
			seen = append(seen, circuit.True)
		} else {
			seen = append(seen, e.newInput(input{ref: t.Ref(row), mark: m}))
		}
	}
	for i, m := range e.marks {
		if m.Kind == model.Pointer { // it acts only while the copy that it points at is in
			pointer := e.db.ItemOf(model.Fact{}, m)
			target := slices.IndexFunc(e.marks, func(m model.Mark) bool { return m.IsCopy() && m.Level == pointer.From })
			seen[i] = e.gates.And(e.shared(pointer), seen[target])
		}
	}
	return encode.Stands(e.gates, e.db.Lattice, e.marks, func(i int) circuit.Bit { return seen[i] })
}
