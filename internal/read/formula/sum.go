package formula

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// refuseMergingSums finds each sum that would count equal amounts once, since it
// has no variable to tell their rows apart.
func (p *parser) refuseMergingSums(root *model.Expr) {
	for e := range root.All() {
		if e.Op != model.OpSum || p.stopped {
			continue
		}
		added := e.Args[1].Free()
		if !sets.Subset(e.Vars, added) {
			continue
		}
		if atoms := openAtoms(nil, e.Args[0]); len(atoms) > 0 {
			p.nameColumns(e, atoms)
			word := lex(p.source.Text, e.Start).text
			p.about(e)("this "+word+" would count equal amounts once, since nothing tells their rows apart").
				Hint(`name the other columns after "for": %s`, word+strings.TrimPrefix(Print(p.schema, e), "sum"))
		}
	}
}

// openAtoms appends the atoms directly under a sum that have a wildcard.
func openAtoms(atoms []*model.Expr, e *model.Expr) []*model.Expr {
	switch {
	case e.Op == model.OpAtom && slices.ContainsFunc(e.Args, (*model.Expr).IsWildcard):
		return append(atoms, e)
	case e.Op == model.OpImplies:
		return openAtoms(atoms, e.Args[1])
	case e.Op == model.OpAnd || e.Op == model.OpOr || e.Op == model.OpIff:
		for _, arg := range e.Args {
			atoms = openAtoms(atoms, arg)
		}
	}
	return atoms
}

// nameColumns mends a sum, with a new variable for each wildcard of the atoms.
func (p *parser) nameColumns(sum *model.Expr, atoms []*model.Expr) {
	const mostAtoms = 10 // it is only a hint
	taken := map[string]bool{}
	for v := range p.variables {
		taken[v.Name] = true
	}
	var vars []*model.Var
	for _, atom := range atoms[:min(len(atoms), mostAtoms)] {
		for i, column := range atom.Relation.Columns {
			if !atom.Args[i].IsWildcard() {
				continue
			}
			v := &model.Var{Name: column.Name, Type: column.Type}
			for taken[v.Name] {
				v.Name += "'"
			}
			taken[v.Name], atom.Args[i], vars = true, model.Use(v), append(vars, v)
			p.variables[v] = &variable{span: span{atom.Start, atom.End}, typed: true}
		}
	}
	sum.Vars = append(vars, sum.Vars...)
}

// refuseSumsOfComputedExtrema finds each minimum or maximum that a sum adds up, and that
// is not of a plain variable. The grounder could not list the values that it may have.
func (p *parser) refuseSumsOfComputedExtrema(root *model.Expr) {
	var check func(term *model.Expr)
	check = func(term *model.Expr) {
		switch {
		case (term.Op == model.OpMin || term.Op == model.OpMax) && !slices.Contains(term.Vars, term.Args[1].Var):
			p.about(term)("a " + term.Op.Symbol() + " that is added up must be of one of its own variables").
				Hint("move the arithmetic out of it, as in sum(2 * max(y for e, y. Salary(e, d, y)) for d. Dept(d))")
		case !term.Op.IsAggregate():
			for _, arg := range term.Args {
				check(arg)
			}
		}
	}
	for e := range root.All() {
		if e.Op == model.OpSum && !p.oneWorld {
			check(e.Args[1])
		}
	}
}
