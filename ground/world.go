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
type Builder struct{ ev *evaluator }

// Builder returns a builder of gates, for a world whose truths are their bits.
func (g *Grounder) Builder(ctx context.Context, gates *circuit.Circuit, world World) *Builder {
	ev := g.newEvaluator(ctx)
	ev.gates, ev.wired, ev.world = gates, circuit.True, world
	return &Builder{ev}
}

// At returns a builder for the world at a label, which gives True or False.
func (g *Grounder) At(ctx context.Context, at model.Label) *Builder {
	ev := g.newEvaluator(ctx)
	ev.world = g.WorldAt(at)
	return &Builder{ev}
}

// WorldAt returns the world at a label.
func (g *Grounder) WorldAt(at model.Label) World {
	return func(t *model.Table, row model.Row) truth { return circuit.Const(g.db.True(t, row, at)) }
}

// Reset readies the builder for another world, and empties its circuit.
func (b *Builder) Reset() {
	b.ev.forget()
	b.ev.gates.Reset()
}

func (b *Builder) bind(instance Instance) {
	b.ev.beginRule(instance.Rule)
	copy(b.ev.env, instance.Binding)
}

// Build returns the truth of an instance.
func (b *Builder) Build(instance Instance) (circuit.Bit, error) {
	b.bind(instance)
	body, err := instance.Rule.body()
	if err != nil {
		return circuit.False, err
	}
	t := body.truth(b.ev, circuit.True)
	return t, b.ev.err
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
		b.ev.begin(t.slots, instance.Rule.place)
		copy(b.ev.env, instance.Binding)
		totals = append(totals, Total{t.text, t.term.value(b.ev)})
	}
	return totals, b.ev.err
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
	ev := g.newEvaluator(ctx)
	ev.world = world
	_, derived := q.Body.Relations()
	ev.derive(derived)
	k := newCompiler(g, numberVariables(q.Vars, q.Body), place)
	k.oneWorld = true
	p := k.outermost(q.Vars, Conjuncts(q.Body, true), false)
	if k.err != nil {
		return k.err
	}
	ev.begin(len(k.slots), place)
	found := 0
	ev.emit = func(holds truth) bool {
		yield(ev.env[:len(q.Vars)], holds)
		found++
		if found-ev.facts > ev.g.limits.Of(limit.Findings) {
			ev.fail(ev.g.limits.Exceeded(limit.Findings, place))
		}
		return ev.err != nil
	}
	p.first.run(ev, circuit.True)
	return ev.err
}
