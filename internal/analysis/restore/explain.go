package restore

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// Only the first covers of a restoration are explained. Each walks its instances again,
// so with a large part it counts for several.
const (
	mostExplained       = 200
	factsPerExplanation = 2000
)

// A Conflict is what would go wrong if a covered fact were believed.
type Conflict struct {
	Constraint string
	Facts      []model.Fact // beside the covered one
}

// explain fills in the conflict behind the covers just put on facts at a level.
func (r *restoration) explain(changes []Change, level model.Label) error {
	for i := range changes {
		cover := changes[i].Item
		if !r.Explain || r.explained >= mostExplained || cover.Kind != model.FactCover {
			continue
		}
		r.explained += 1 + r.largest/factsPerExplanation
		r.DB.Remove(cover)
		conflict, err := r.conflictOf(cover.Fact, level)
		if r.DB.Add(cover); err != nil {
			return err
		}
		changes[i].Conflict = conflict
	}
	return nil
}

// conflictOf takes the first of the false instances that a fact bears on.
func (r *restoration) conflictOf(fact model.Fact, level model.Label) (Conflict, error) {
	ref := r.DB.RefOf(fact)
	var suspects []*check.Violation
	finder := r.Ground.Finder(r.ctx)
	for _, rule := range r.Ground.Rules() {
		err := finder.Touching(rule, r.DB.TableOf(ref), ref.Row, circuit.Negative, func(i ground.Instance) bool {
			suspects = append(suspects, &check.Violation{Rule: result.RuleConstraint, Instance: i.Clone()})
			return true
		})
		if err != nil {
			return Conflict{}, err
		}
	}
	shown, err := r.showing(r.ctx, suspects, level, true)
	if err != nil || len(shown) == 0 {
		return Conflict{}, err
	}
	first := slices.MinFunc(shown, func(a, b *check.Violation) int { return check.Compare(r.DB, a, b) })
	items, err := r.Explainer(r.ctx).Evidence(first, level)
	conflict := Conflict{Constraint: first.Instance.Rule.Name}
	for _, item := range items {
		if !item.Fact.Equal(fact) {
			conflict.Facts = append(conflict.Facts, item.Fact)
		}
	}
	slices.SortFunc(conflict.Facts, r.DB.CompareFacts)
	conflict.Facts = slices.CompactFunc(conflict.Facts, model.Fact.Equal)
	return conflict, err
}
