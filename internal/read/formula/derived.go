package formula

import (
	"slices"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// Declare reads the head of a definition, as in Above(a, b), and returns the name
// and the columns of the derived relation.
func Declare(schema *model.Schema, head Source, limits limit.Set) (name string, columns []string, err error) {
	p := newParser(schema, head, limits)
	t := p.name("the name of a relation, as in Above(a, b)", false)
	p.expect("(")
	var vars []*model.Var
	for more := true; more; more = p.take(",") {
		vars = p.appendDistinct(vars, p.newVar(p.name("the name of a column", false)))
		columns = append(columns, vars[len(vars)-1].Name)
		p.bound(len(vars))
	}
	p.expect(")")
	p.expectEnd()
	if schema.Relation(t.name()) != nil {
		p.at(t.span)("%s is a stored relation already", t.text).Hint("give the derived relation another name")
	}
	return t.name(), columns, p.err()
}

// Define reads the bodies of all the schema's definitions, and returns the error of
// each that has one. A definition that rests on a faulty one is left without a body.
func Define(schema *model.Schema, bodies map[*model.Definition]Source, limits limit.Set) map[*model.Definition]error {
	errs := map[*model.Definition]error{}
	for _, d := range schema.Definitions {
		p := newParser(schema, bodies[d], limits)
		p.definition(d)
		d.Text, d.Uses = strings.TrimRightFunc(p.source.Text, unicode.IsSpace), p.used
		d.Tokens = Uniform(d.Head) + " : " + Uniform(d.Text)
		if err := p.err(); err != nil {
			errs[d] = err
		}
	}
	if len(errs) > 0 {
		return errs
	}
	closeUses(schema.Definitions)
	typeColumns(schema, bodies, limits)
	// Each definition uses more than any that it must inline, so those come first.
	byUses := func(a, b *model.Definition) int { return len(a.Uses) - len(b.Uses) }
	for _, d := range slices.SortedStableFunc(slices.Values(schema.Definitions), byUses) {
		if slices.ContainsFunc(d.Uses, func(used *model.Definition) bool { return errs[used] != nil }) {
			continue
		}
		p := newParser(schema, bodies[d], limits)
		root := p.definition(d)
		p.refuseNegativeRecursion(d, root, true, false)
		root = p.multiplyOut(p.analyse(root))
		if err := p.err(); err != nil {
			errs[d] = err
			continue
		}
		d.Vars, d.Body = root.Vars, root.Args[0]
	}
	for _, d := range schema.Definitions {
		if slices.ContainsFunc(d.Uses, func(used *model.Definition) bool { return errs[used] != nil }) {
			d.Body = nil
		}
	}
	return errs
}

// definition reads a body, and returns it under a quantifier of the columns.
func (p *parser) definition(d *model.Definition) *model.Expr {
	for _, column := range d.Relation.Columns {
		v := &model.Var{Name: column.Name}
		p.variables[v], p.scope = &variable{span: span{0, len(p.source.Text)}}, append(p.scope, v)
	}
	root := &model.Expr{Op: model.OpExists, Vars: slices.Clone(p.scope)}
	root.Args = []*model.Expr{p.formula()}
	p.expectEnd()
	return root
}

// closeUses extends what each definition uses to all that it rests on, in order of name.
func closeUses(definitions []*model.Definition) {
	for _, d := range definitions {
		reached := map[*model.Definition]bool{}
		for todo := slices.Clone(d.Uses); len(todo) > 0; todo = todo[1:] {
			if !reached[todo[0]] {
				reached[todo[0]], todo = true, append(todo, todo[0].Uses...)
			}
		}
		d.Uses = slices.DeleteFunc(slices.Clone(definitions), func(other *model.Definition) bool { return !reached[other] })
		d.Recursive = reached[d]
	}
}

// typeColumns gives each derived column the type of its variable. That may come from
// other derived columns, so it reads the bodies until no type widens any more.
func typeColumns(schema *model.Schema, bodies map[*model.Definition]Source, limits limit.Set) {
	untyped := map[*model.Column]bool{}
	for _, d := range schema.Definitions {
		for i := range d.Relation.Columns {
			untyped[&d.Relation.Columns[i]] = true
		}
	}
	for changed := true; changed; {
		changed = false
		for _, d := range schema.Definitions {
			p := newParser(schema, bodies[d], limits)
			p.untyped = untyped
			root := p.definition(d)
			p.inferTypes(root)
			for i, v := range root.Vars {
				column := &d.Relation.Columns[i]
				switch {
				case !p.variables[v].typed:
				case untyped[column]:
					column.Type, untyped[column], changed = v.Type, false, true
				case mix(column.Type, v.Type) && widest(column.Type, v.Type) != column.Type:
					column.Type, changed = widest(column.Type, v.Type), true
				}
			}
		}
	}
}

// refuseNegativeRecursion finds each atom through which a definition would take rows
// away from itself, since it would then have no least meaning.
// Under <-> or a total, e counts both ways.
func (p *parser) refuseNegativeRecursion(d *model.Definition, e *model.Expr, positive, twoWays bool) {
	if e.Op == model.OpAtom && (twoWays || !positive) && e.Relation.Definition != nil && slices.Contains(e.Relation.Definition.Uses, d) {
		p.about(e)("%s depends on itself through a negation or a total, so it has no one meaning", model.QuoteName(d.Relation.Name)).
			Hint(`keep %s out of "not", <->, the left of -> and all totals here`, model.QuoteName(e.Relation.Name))
	}
	for i, arg := range e.Args {
		flips := e.Op == model.OpNot || e.Op == model.OpImplies && i == 0
		p.refuseNegativeRecursion(d, arg, positive != flips, twoWays || e.Op == model.OpIff || e.Op.IsTerm())
	}
}

// inline replaces an atom of a derived relation that is not recursive with its definition.
func (p *parser) inline(e *model.Expr) *model.Expr {
	if e.Op != model.OpAtom || e.Relation.Definition == nil || e.Relation.Definition.Recursive || p.stopped {
		return e
	}
	d := e.Relation.Definition
	terms := map[*model.Var]*model.Expr{}
	var own []*model.Var // for each _, and to hold a term to the domain that its column ranges over
	var equalities []*model.Expr
	for i, v := range d.Vars {
		terms[v] = e.Args[i]
		if e.Args[i].IsWildcard() || v.Range != nil {
			terms[v] = model.Use(new(*v))
			own = append(own, terms[v].Var)
		}
		if !e.Args[i].IsWildcard() && v.Range != nil {
			equalities = append(equalities, model.Apply(model.OpEq, terms[v], e.Args[i]))
		}
	}
	body := model.Quantify(model.OpExists, own, joined(model.OpAnd, append(equalities, d.Body.Substitute(terms))...))
	if !p.boundSize(body) {
		return e
	}
	for part := range body.All() {
		for _, v := range part.Vars {
			if p.variables[v] == nil {
				p.variables[v] = &variable{span: span{e.Start, e.End}, typed: true}
			}
		}
	}
	return body
}

// tokens returns the uniform text of the formula, and of all definitions that it rests on.
func (p *parser) tokens() string {
	text := Uniform(p.source.Text)
	for _, d := range p.schema.Definitions {
		if slices.ContainsFunc(p.used, func(used *model.Definition) bool { return used == d || slices.Contains(used.Uses, d) }) {
			text += " ; " + d.Tokens
		}
	}
	return text
}
