package engine

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Describe returns an item as text, without its place.
func Describe(db *model.Database, item model.Item) result.Item {
	out := result.Item{Level: db.Lattice.Text(item.Level), Follow: item.Follow}
	switch item.Kind {
	case model.FactCopy, model.FactCover:
		out.Fact, out.Relation = db.Values.ShowFact(item.Fact), item.Fact.Relation.Name
	case model.Pointer:
		out.Pointer, out.Relation = db.Values.ShowFact(item.Fact), item.Fact.Relation.Name
		out.From = db.Lattice.Text(item.From)
	case model.ConstraintCopy:
		out.Constraint = item.Constraint.Name
	default:
		out.Constraint = item.Name
	}
	return out
}

// ChangeOf returns an edit as a change.
func ChangeOf(db *model.Database, edit model.Edit, reason result.Reason) result.Change {
	return result.Change{Action: result.ActionOf(edit), Reason: reason, Item: Describe(db, edit.Item), Edit: edit}
}

// Place returns an origin as the reader may know it.
func (e *Engine) Place(origin model.Origin) result.Place {
	if e.partial() {
		origin.Line = 0
	}
	return result.Place{File: e.db.FileName(origin.File), Line: int(origin.Line)}
}

// Placed returns items as they stand in a violation, sorted.
func (e *Engine) Placed(items []model.Item) []result.Item {
	out := make([]result.Item, len(items))
	for i, item := range slices.SortedFunc(slices.Values(items), e.db.CompareItems) {
		out[i] = Describe(e.db, item)
		out[i].Cover, out[i].Place = !item.IsCopy(), e.Place(item.Origin)
	}
	return out
}

// Stated returns where and how a constraint is written: its lowest copy that a level sees.
func (e *Engine) Stated(c *model.Constraint, at model.Label) (result.Place, string) {
	copies := slices.DeleteFunc(e.db.ItemsOf(c), func(i model.Item) bool { return !i.IsCopy() || !e.db.Lattice.Leq(i.Level, at) })
	if len(copies) == 0 {
		return result.Place{}, c.Text
	}
	lowest := slices.MinFunc(copies, e.db.CompareItems)
	return e.Place(lowest.Origin), lowest.Constraint.Text
}

func (e *Engine) value(v model.Value) result.Value {
	return result.Value{Kind: v.Kind(), Plain: e.db.Values.Plain(v), Shown: e.db.Values.Show(v)}
}

func (e *Engine) binding(instance ground.Instance) result.Binding {
	binding := make(result.Binding, len(instance.Binding))
	for i, v := range instance.Binding {
		binding[i] = result.Bound{Name: instance.Rule.Vars[i].Name, Value: e.value(v)}
	}
	return binding
}
