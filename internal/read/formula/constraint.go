package formula

import (
	"slices"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// ParseConstraint reads a closed formula, a key, a foreign key or a row check.
func ParseConstraint(schema *model.Schema, name string, source Source, limits limit.Set) (*model.Constraint, error) {
	p := newParser(schema, source, limits)
	c := &model.Constraint{Name: name, Text: strings.TrimRightFunc(source.Text, unicode.IsSpace)}
	switch {
	case p.second() != "(" && p.take("key"):
		p.key(c)
	case p.second() != "(" && p.take("check"):
		p.check(c)
	case p.isForeignKey():
		p.foreignKey(c)
	default:
		p.closedFormula(c)
	}
	if err := p.err(); err != nil {
		return nil, err
	}
	c.Tokens = p.tokens()
	return c, nil
}

func (p *parser) closedFormula(c *model.Constraint) {
	c.Body = p.formula()
	p.expectEnd()
	written := c.Body.Op
	c.Body = p.multiplyOut(p.analyse(c.Body))
	if written == model.OpForall {
		c.Vars, c.Body = c.Body.Vars, c.Body.Args[0]
	}
	if p.err() != nil {
		return
	}
	slices.SortFunc(p.totals, func(a, b *model.Expr) int { return a.Start - b.Start })
	for _, total := range p.totals {
		if sets.Subset(total.Free(), c.Vars) {
			c.Totals = append(c.Totals, model.WrittenTerm{Text: p.written(total), Term: p.multiplyOut(total.Rewrite(p.inline))})
		}
	}
}

// isForeignKey reports whether "references" follows the first closing bracket.
func (p *parser) isForeignKey() bool {
	t := p.token
	for t.kind != tokenEnd && t.text != ")" {
		t = lex(p.source.Text, t.end)
	}
	return strings.EqualFold(lex(p.source.Text, t.end).text, "references")
}

// A columnList is a relation with some of its columns, as in Salary(employee).
type columnList struct {
	span
	relation *model.Relation
	places   []int
}

func (p *parser) columnList() columnList {
	list := columnList{span: p.token.span}
	list.relation = p.relation()
	p.expect("(")
	taken := map[int]bool{}
	for more := true; more; more = p.take(",") {
		list.places = append(list.places, p.column(list.relation, taken))
	}
	p.expect(")")
	list.end = p.lastEnd
	return list
}

// variables returns a new variable for each column of the list.
func (l columnList) variables() []*model.Var {
	vars := make([]*model.Var, len(l.places))
	for i, place := range l.places {
		vars[i] = &model.Var{Name: l.relation.Columns[place].Name, Type: l.relation.Columns[place].Type}
	}
	return vars
}

// atom returns the atom with the variables in the list's columns, and _ in the others.
func (l columnList) atom(vars []*model.Var) *model.Expr {
	e := anyRow(l.relation)
	e.Start, e.End = l.start, l.end
	for i, place := range l.places {
		e.Args[place] = model.Use(vars[i])
	}
	return e
}

// unlessNull returns "subject and no variable is null -> demand".
func unlessNull(c *model.Constraint, demand *model.Expr) *model.Expr {
	guards := []*model.Expr{c.Subject}
	for _, v := range c.Vars {
		guards = append(guards, notNull(v))
	}
	return model.Apply(model.OpImplies, joined(model.OpAnd, guards...), demand)
}

func notNull(v *model.Var) *model.Expr {
	return model.Apply(model.OpNe, model.Use(v), model.Const(model.Null))
}

func (p *parser) key(c *model.Constraint) {
	key := p.columnList()
	c.Form, c.Enforced = model.FormKey, p.take("enforced")
	p.expectEnd()
	if p.err() != nil {
		return
	}
	c.Vars = key.variables()
	c.Subject = key.atom(c.Vars)
	whole := columnList{relation: key.relation, places: slices.Clone(key.places)}
	for place, arg := range c.Subject.Args {
		if arg.IsWildcard() {
			whole.places = append(whole.places, place)
		}
	}
	demand := model.Apply(model.OpTrue) // a key of all the columns always holds
	if others := whole.variables()[len(c.Vars):]; len(others) > 0 {
		rows := model.Apply(model.OpCount, whole.atom(slices.Concat(c.Vars, others)))
		rows.Vars = others
		demand = model.Apply(model.OpLe, rows, model.Const(one))
	}
	c.Body = unlessNull(c, demand)
}

func (p *parser) foreignKey(c *model.Constraint) {
	child := p.columnList()
	p.expect("references")
	parent := p.columnList()
	c.Form, c.Enforced = model.FormReferences, p.take("enforced")
	p.expectEnd()
	if p.err() != nil {
		return
	}
	if len(child.places) != len(parent.places) {
		p.at(parent.span)("the two lists of columns differ in length").Hint("name as many columns on each side")
		return
	}
	c.Vars = child.variables()
	for i, target := range parent.variables() {
		if v := c.Vars[i]; !mix(v.Type, target.Type) {
			p.at(parent.span)("the column %s holds %s, and cannot refer to %s, which holds %s",
				model.QuoteName(v.Name), v.Type.String(), model.QuoteName(target.Name), target.Type.String()).
				Hint(`give the columns one type under "relations"`)
		}
	}
	c.Subject, c.Parent = child.atom(c.Vars), parent.atom(c.Vars)
	c.Body = unlessNull(c, c.Parent)
}

func (p *parser) check(c *model.Constraint) {
	row := columnList{span: p.token.span}
	row.relation = p.relation()
	if row.relation == nil {
		return
	}
	p.row = row.relation
	p.expect("(")
	c.Form, c.Condition = model.FormCheck, p.formula()
	p.expect(")")
	p.expectEnd()
	c.Condition = p.analyse(c.Condition)
	if p.err() != nil {
		return
	}
	c.Vars = p.free
	optional := map[*model.Var]bool{}
	for _, v := range c.Vars {
		place := p.row.Column(v.Name)
		row.places, optional[v] = append(row.places, place), p.row.Columns[place].Optional
	}
	c.Subject = row.atom(c.Vars)
	demand, ok := notFalse(c.Condition, optional, p.limits.Of(limit.Nesting))
	if !ok {
		p.exceed(limit.Nesting)
	}
	c.Body = model.Apply(model.OpImplies, c.Subject, p.multiplyOut(demand))
	c.Condition = p.multiplyOut(c.Condition)
}
