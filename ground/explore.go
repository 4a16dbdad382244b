package ground

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A Literal is a formula that must come out true, or false.
type Literal struct {
	*model.Expr
	Want bool
}

// Conjuncts returns the literals that all hold exactly when e comes out as want.
func Conjuncts(e *model.Expr, want bool) []Literal {
	var all []Literal
	for _, l := range conjuncts(e, want) {
		all = append(all, Literal{l.Expr, l.want})
	}
	return all
}

// Select is [Grounder.Query] in a supposed world, whose truths are True or False.
func (g *Grounder) Select(ctx context.Context, q *model.Query, world World) (rows [][]model.Value, err error) {
	const place = "a supposed world"
	k := newCompiler(g, numberVariables(q.Vars, q.Body), place)
	k.oneWorld = true
	search := k.outermost(q.Vars, conjuncts(q.Body, true), false)
	m := g.newMachine(ctx)
	m.world = world
	m.emit = func(truth) bool {
		rows = append(rows, slices.Clone(m.env[:len(q.Vars)]))
		return false
	}
	if m.fail(k.err); m.err == nil {
		m.begin(len(k.slots), place)
		search.first.run(m, ^truth(0))
	}
	slices.SortFunc(rows, g.db.Values.CompareAll)
	return rows, m.err
}
