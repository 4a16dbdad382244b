package ground

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A Builder works out instances straight from their formulas, in a given world.
// Whether their constraints apply there is the caller's concern. It serves one
// goroutine, until the database or the world changes.
type Builder struct{ m *machine }

// Builder returns a builder of gates, for a world whose truths are their bits.
func (g *Grounder) Builder(ctx context.Context, gates *circuit.Circuit, world World) *Builder {
	m := g.newMachine(ctx)
	m.gates, m.wired, m.world = gates, circuit.True, world
	return &Builder{m}
}

// At returns a builder for the world at a label, which gives True or False.
func (g *Grounder) At(ctx context.Context, at model.Label) *Builder {
	m := g.newMachine(ctx)
	m.world = g.WorldAt(at)
	return &Builder{m}
}

// WorldAt returns the world at a label.
func (g *Grounder) WorldAt(at model.Label) World {
	return func(t *model.Table, row model.Row) truth { return circuit.Const(g.db.True(t, row, at)) }
}

// Reset readies the builder for another world, and empties its circuit.
func (b *Builder) Reset() {
	b.m.forget()
	b.m.gates.Reset()
}

func (b *Builder) bind(instance Instance) {
	b.m.begin(instance.Rule.slots, instance.Rule.place)
	copy(b.m.env, instance.Binding)
}

// Build returns the truth of an instance.
func (b *Builder) Build(instance Instance) (circuit.Bit, error) {
	body, err := instance.Rule.body()
	if err != nil {
		return circuit.False, err
	}
	b.bind(instance)
	t := body.truth(b.m, circuit.True)
	return t, b.m.err
}

// A Total is what one count or sum comes to.
type Total struct {
	Text  string // as written
	Value model.Value
}

type namedTotal struct {
	text string
	term scalar
}

// outerTotals compiles the counts and sums that were written in a constraint and
// depend on its leading variables alone.
func (k *compiler) outerTotals(c *model.Constraint, body *model.Expr) []namedTotal {
	var totals []namedTotal
	bound := boundSet(c.Vars)
	for e := range body.All() {
		if (e.Op == model.OpSum || e.Op == model.OpCount) && c.Form == model.FormFormula && e.Start < e.End && e.End <= len(c.Text) && k.ready(e, bound) {
			totals = append(totals, namedTotal{c.Text[e.Start:e.End], k.scalar(e, bound)})
		}
	}
	return totals
}

// Totals returns what the counts and sums of an instance come to. The builder must
// be from [Grounder.At].
func (b *Builder) Totals(instance Instance) ([]Total, error) {
	named, err := instance.Rule.totals()
	if err != nil {
		return nil, err
	}
	b.bind(instance)
	var totals []Total
	for _, t := range named {
		totals = append(totals, Total{t.text, t.term.value(b.m)})
	}
	return totals, b.m.err
}

// Query returns the bindings that make a query true, sorted. The truths of the world
// must be True or False.
func (g *Grounder) Query(ctx context.Context, q *model.Query, world World) ([][]model.Value, error) {
	const place = "the query"
	k := newCompiler(g, numberVariables(q.Vars, q.Body), place)
	k.oneWorld = true
	p := k.outermost(q.Vars, Conjuncts(q.Body, true), false)
	if k.err != nil {
		return nil, k.err
	}
	m := g.newMachine(ctx)
	m.world = world
	m.begin(len(k.slots), place)
	var rows [][]model.Value
	m.emit = func(truth) bool {
		if rows = append(rows, slices.Clone(m.env[:len(q.Vars)])); len(rows)-m.facts > m.limits.Of(limit.Findings) {
			m.fail(m.limits.Exceeded(limit.Findings, place))
		}
		return m.err != nil
	}
	p.first.run(m, circuit.True)
	if m.err != nil {
		return nil, m.err
	}
	slices.SortFunc(rows, g.db.Values.CompareAll)
	return rows, nil
}
