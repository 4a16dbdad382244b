package formula

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// refuseMergingSums finds each sum that would count equal amounts once, since it
// has no variable to tell their rows apart.
func (p *parser) refuseMergingSums(root *model.Expr) {
	for e := range root.All() {
		if e.Op != model.OpSum || p.stopped {
			continue
		}
		added := e.Args[1].Free()
		if slices.ContainsFunc(e.Vars, func(v *model.Var) bool { return !slices.Contains(added, v) }) {
			continue
		}
		if atoms := openAtoms(nil, e.Args[0]); len(atoms) > 0 {
			p.nameColumns(e, atoms)
			p.about(e)("this sum would count equal amounts once, since nothing tells their rows apart").
				Hint(`name the other columns after "for": %s`, Print(p.schema, e))
		}
	}
}

// openAtoms appends the atoms directly under a sum that have a wildcard.
func openAtoms(atoms []*model.Expr, e *model.Expr) []*model.Expr {
	switch e.Op {
	case model.OpAtom:
		if slices.ContainsFunc(e.Args, (*model.Expr).IsWildcard) {
			return append(atoms, e)
		}
	case model.OpImplies:
		return openAtoms(atoms, e.Args[1])
	case model.OpAnd, model.OpOr, model.OpIff:
		for _, arg := range e.Args {
			atoms = openAtoms(atoms, arg)
		}
	default:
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
			taken[v.Name], atom.Args[i], vars = true, use(v), append(vars, v)
		}
	}
	sum.Vars = append(vars, sum.Vars...)
}
