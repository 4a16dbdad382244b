package engine

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Query is Evaluate, with the pending choices that could change the answer. Like View, it
// changes the database and puts it back.
func (e *Engine) Query(ctx context.Context, q *model.Query) (*result.Answer, error) {
	answer, err := e.Evaluate(ctx, q)
	if err != nil {
		return nil, err
	}
	answer.OpenChoices, err = e.PendingOver(ctx, PatternsOf(q.Body))
	return answer, err
}

// PatternsOf returns the stored atoms that a formula reads, with a wildcard for each argument that is no constant.
func PatternsOf(formula *model.Expr) []model.Fact {
	patterns := storedPatternsOf(formula)
	_, derived := formula.Relations()
	for _, r := range derived {
		patterns = append(patterns, storedPatternsOf(r.Definition.Body)...)
	}
	return patterns
}

func storedPatternsOf(formula *model.Expr) []model.Fact {
	var patterns []model.Fact
	for atom := range formula.All() {
		if atom.Op != model.OpAtom || atom.Relation.Definition != nil {
			continue
		}
		values := slices.Repeat([]model.Value{model.Wildcard}, len(atom.Args))
		for i, arg := range atom.Args {
			if arg.Op == model.OpConst {
				values[i] = arg.Value
			}
		}
		patterns = append(patterns, model.Fact{Relation: atom.Relation, Values: values})
	}
	return patterns
}

// PendingOver returns the pending choices over the relations of some patterns. It skips the
// trial restoration if no constraint speaks of those.
func (e *Engine) PendingOver(ctx context.Context, patterns []model.Fact) (result.OpenChoices, error) {
	constrains := func(c *model.Constraint) bool { return shareRelation(PatternsOf(c.Body), patterns) }
	if !slices.ContainsFunc(e.db.Constraints(), constrains) {
		return result.OpenChoices{Pending: []result.Disjunction{}}, nil
	}
	all, err := e.AllPending(ctx)
	return ChoicesOver(all, patterns), err
}

// AllPending returns every pending choice. A limit only marks the list as truncated, since
// the answer that the list goes with is already known.
func (e *Engine) AllPending(ctx context.Context) (result.OpenChoices, error) {
	outlook, err := e.Outlook(ctx)
	if _, passed := errors.AsType[*limit.Error](err); passed {
		return result.OpenChoices{Truncated: true}, nil
	}
	return result.OpenChoices{Pending: outlook.Pending, Truncated: outlook.Truncated}, err
}

// ChoicesOver returns those of some choices that are over the relations of some patterns.
func ChoicesOver(all result.OpenChoices, patterns []model.Fact) result.OpenChoices {
	fits := func(f model.Fact) bool {
		return slices.ContainsFunc(patterns, func(p model.Fact) bool { return p.Matches(f) })
	}
	over := result.OpenChoices{Pending: []result.Disjunction{}, Truncated: all.Truncated}
	for _, d := range all.Pending {
		if shareRelation(d.Facts, patterns) {
			over.Pending = append(over.Pending, d)
		}
		if slices.ContainsFunc(d.Facts, fits) {
			over.Matching = append(over.Matching, d)
		}
	}
	return over
}

func shareRelation(facts, others []model.Fact) bool {
	return slices.ContainsFunc(facts, func(f model.Fact) bool {
		return slices.ContainsFunc(others, func(other model.Fact) bool { return f.Relation == other.Relation })
	})
}
