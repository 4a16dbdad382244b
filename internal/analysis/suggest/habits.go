package suggest

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// habitsOf returns the instances of the visible rows' habits that a candidate could break. A story
// keeps them, unless nothing else will do.
func (s *levelSearch) habitsOf(row *unknownRow) (instances []ground.Instance) {
	for place, v := range row.cells {
		c := row.column(place)
		for _, other := range s.survey.Habits(c, row.given[place]) {
			if s.coverable(other.Relation) {
				instances = append(instances, ground.Instance{Rule: s.v.habit(c, other), Binding: []model.Value{v}})
			}
		}
	}
	return instances
}

// habit returns the rule that a value in one column also stands in another or, for one column, that it is a key.
func (v *inventor) habit(c, other column) *ground.Rule {
	if rule := v.habits[[2]column{c, other}]; rule != nil {
		return rule
	}
	name := &model.Var{Type: c.Declared().Type}
	var others []*model.Var
	atom := func(in column) *model.Expr {
		e := &model.Expr{Op: model.OpAtom, Relation: in.Relation}
		for place, declared := range in.Relation.Columns {
			arg := model.Const(model.Wildcard)
			if place == in.Place {
				arg = model.Use(name)
			} else if c == other {
				arg = model.Use(&model.Var{Type: declared.Type})
				others = append(others, arg.Var)
			}
			e.Args = append(e.Args, arg)
		}
		return e
	}
	body, form := model.Apply(model.OpImplies, atom(c)), model.FormFormula
	if c == other {
		one, _ := model.SmallInt(1)
		count := &model.Expr{Op: model.OpCount, Vars: others, Args: body.Args}
		body, form = model.Apply(model.OpLe, count, model.Const(one)), model.FormKey
	} else {
		body.Args = append(body.Args, atom(other))
	}
	rule := v.w.checker.Ground.Formula("the rows of "+model.QuoteName(c.Relation.Name), []*model.Var{name}, body)
	rule.Form, v.habits[[2]column{c, other}] = form, rule
	return rule
}
