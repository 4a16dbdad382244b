package suggest

import (
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A habit is a rule that nobody wrote down, and that all visible rows obey: that a name has one
// row here, or that it has a row there too. A story keeps the habits, unless nothing else will do.

// keyByHabit reports whether the visible rows use a column as a key.
func (s *levelSearch) keyByHabit(c column) bool {
	role, p := s.roles.of(c), s.survey.column(c)
	first := c.place == 0 && s.roles.keys[c.relation] == nil && (role.joined || !c.ordered() || c.declared().Type.Base == model.BaseInt)
	return p.unique && !role.solved() && !c.declared().Optional && (first || role.joined && p.filled >= enoughRows)
}

// habitsOf returns the instances of habits that a candidate could break.
func (s *levelSearch) habitsOf(row *unknownRow) (instances []ground.Instance) {
	const leastRows = 3
	r := row.fact.Relation
	for place, v := range row.cells {
		c := column{r, place}
		role, alone := s.roles.of(c), len(r.Columns) == 1
		if row.given[place] && !role.parent && !alone {
			continue
		}
		p := s.survey.column(c)
		if !alone && !role.key && !row.given[place] && s.keyByHabit(c) {
			instances = append(instances, ground.Instance{Rule: s.v.habit(c, c), Binding: []model.Value{v}})
		}
		for _, partner := range p.partners {
			if p.unique && p.filled >= leastRows && s.coverable(partner.relation) && !c.declared().Optional {
				instances = append(instances, ground.Instance{Rule: s.v.habit(c, partner), Binding: []model.Value{v}})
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
	name := &model.Var{Type: c.declared().Type}
	var others []*model.Var
	atom := func(in column) *model.Expr {
		e := &model.Expr{Op: model.OpAtom, Relation: in.relation}
		for place, declared := range in.relation.Columns {
			arg := &model.Expr{Op: model.OpConst, Value: model.Wildcard}
			if place == in.place {
				arg = &model.Expr{Op: model.OpVar, Var: name}
			} else if c == other {
				arg = &model.Expr{Op: model.OpVar, Var: &model.Var{Type: declared.Type}}
				others = append(others, arg.Var)
			}
			e.Args = append(e.Args, arg)
		}
		return e
	}
	body, form := &model.Expr{Op: model.OpImplies, Args: []*model.Expr{atom(c)}}, model.FormFormula
	if c == other {
		one, _ := model.SmallInt(1)
		count := &model.Expr{Op: model.OpCount, Vars: others, Args: body.Args}
		body, form = &model.Expr{Op: model.OpLe, Args: []*model.Expr{count, {Op: model.OpConst, Value: one}}}, model.FormKey
	} else {
		body.Args = append(body.Args, atom(other))
	}
	rule := v.w.checker.Ground.Formula("the rows of "+model.QuoteName(c.relation.Name), []*model.Var{name}, body)
	rule.Form, v.habits[[2]column{c, other}] = form, rule
	return rule
}
