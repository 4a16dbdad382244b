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
	b.m.beginRule(instance.Rule)
	copy(b.m.env, instance.Binding)
}

// Build returns the truth of an instance.
func (b *Builder) Build(instance Instance) (circuit.Bit, error) {
	b.bind(instance)
	body, err := instance.Rule.body()
	if err != nil {
		return circuit.False, err
	}
	t := body.truth(b.m, circuit.True)
	return t, b.m.err
}

// A Total is what one count or sum comes to.
type Total struct {
	Text  string // as written
	Value model.Value
}

type namedTotal struct {
	text  string
	slots int
	term  scalar
}

// compileTotals compiles the aggregates that a finding shows.
func (g *Grounder) compileTotals(r *Rule) ([]namedTotal, error) {
	var totals []namedTotal
	for _, total := range r.Totals {
		k := newCompiler(g, numberVariables(r.Vars, total.Term), r.place)
		k.oneWorld = true
		totals = append(totals, namedTotal{total.Text, len(k.slots), k.scalar(total.Term, boundSet(r.Vars))})
		if k.err != nil {
			return nil, k.err
		}
	}
	return totals, nil
}

// Totals returns what the counts and sums of an instance come to. The builder must
// be from [Grounder.At].
func (b *Builder) Totals(instance Instance) ([]Total, error) {
	b.bind(instance)
	named, err := instance.Rule.totals()
	if err != nil {
		return nil, err
	}
	var totals []Total
	for _, t := range named {
		b.m.begin(t.slots, instance.Rule.place)
		copy(b.m.env, instance.Binding)
		totals = append(totals, Total{t.text, t.term.value(b.m)})
	}
	return totals, b.m.err
}

// Query returns the bindings that make a query true, sorted. The truths of the world
// must be True or False.
func (g *Grounder) Query(ctx context.Context, q *model.Query, world World) ([][]model.Value, error) {
	var rows [][]model.Value
	keep := func(row []model.Value, _ circuit.Bit) { rows = append(rows, slices.Clone(row)) }
	if err := g.EachAnswer(ctx, "the query", q, world, keep); err != nil {
		return nil, err
	}
	slices.SortFunc(rows, g.db.Values.CompareAll)
	return rows, nil
}

// EachAnswer yields the rows of [Grounder.Query] in no useful order. Each is valid until yield
// returns, and place names the query in errors. If the query has no aggregate and no recursion,
// the truths of the world may be masks, and each row comes with the bits at which it is an answer.
func (g *Grounder) EachAnswer(ctx context.Context, place string, q *model.Query, world World, yield func([]model.Value, circuit.Bit)) error {
	m := g.newMachine(ctx)
	m.world = world
	_, derived := q.Body.Relations()
	m.derive(derived)
	k := newCompiler(g, numberVariables(q.Vars, q.Body), place)
	k.oneWorld = true
	p := k.outermost(q.Vars, Conjuncts(q.Body, true), false)
	if k.err != nil {
		return k.err
	}
	m.begin(len(k.slots), place)
	found := 0
	m.emit = func(holds truth) bool {
		yield(m.env[:len(q.Vars)], holds)
		found++
		if found-m.facts > m.limits.Of(limit.Findings) {
			m.fail(m.limits.Exceeded(limit.Findings, place))
		}
		return m.err != nil
	}
	p.first.run(m, circuit.True)
	return m.err
}
