package diff

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/prove"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// exampleRows is the most rows of a relation in a database that shows a rule to be weaker.
const exampleRows = 4

// example returns the facts of a small database that a rule refuses, and that the later
// constraints on its relations allow at a clearance. It returns nil if it finds none.
func (c *comparison) example(ctx context.Context, rule *model.Constraint, at model.Label) ([]string, error) {
	linked := linkedTo(rule, c.inForce(c.after.DB.Constraints(), at))
	// The search cannot take a recursive relation. Such a rule may well hold all the same.
	searched := slices.DeleteFunc(slices.Clone(linked), func(later *model.Constraint) bool {
		_, recursive := later.Body.Relations()
		return len(recursive) > 0
	})
	opts := prove.Options{Rows: exampleRows, Solvers: c.opts.Solvers, Limits: c.opts.Limits, Stats: c.opts.Stats}
	facts, found, err := prove.Separate(ctx, c.after.DB.Schema, searched, rule, opts)
	if found && err == nil {
		found, err = c.allows(ctx, linked, facts)
	}
	if isUndecided(err) { // the verdict needs no example
		return nil, nil
	}
	if err != nil || !found {
		return nil, err
	}
	return lists.Map(facts, c.after.DB.Values.ShowFact), nil
}

func isUndecided(err error) bool {
	return errors.Is(err, ground.ErrNonlinear) || errors.Is(err, ground.ErrUnsupported) || errors.Is(err, prove.ErrNoDecimal) ||
		errors.As(err, new(*limit.Error))
}

// linkedTo returns the constraints that share a relation with a rule, or with one that does, and so on.
func linkedTo(rule *model.Constraint, constraints []*model.Constraint) []*model.Constraint {
	linked := []*model.Constraint{rule}
	for i := 0; i < len(linked); i++ {
		for _, other := range constraints {
			if !slices.Contains(linked, other) && shareRelation(linked[i], other) {
				linked = append(linked, other)
			}
		}
	}
	return linked[1:]
}

// allows reports whether some later constraints hold of some facts.
func (c *comparison) allows(ctx context.Context, constraints []*model.Constraint, facts []model.Fact) (bool, error) {
	db := model.NewDatabase(c.after.DB.Schema)
	for _, constraint := range constraints {
		db.Add(model.Item{Kind: model.ConstraintCopy, Level: db.Lattice.Bottom(), Constraint: constraint})
	}
	for _, fact := range facts {
		db.Add(model.Item{Kind: model.FactCopy, Level: db.Lattice.Bottom(), Fact: fact})
	}
	e := engine.New(db, engine.Options{Solvers: c.opts.Solvers, Limits: c.opts.Limits})
	defer e.Close()
	return e.Secure(ctx)
}
