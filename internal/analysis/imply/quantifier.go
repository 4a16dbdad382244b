package imply

import (
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// smallDomain is the size up to which a variable is instantiated with each value of its domain.
const smallDomain = 12

func isRow(l ground.Literal) bool { return l.Want && l.Op == model.OpAtom }

// some returns a gate for "some values of vars make all the literals true". New unknowns stand
// for those values (Skolem constants).
func (r *refutation) some(vars []*model.Var, literals []ground.Literal, outer scope) circuit.Bit {
	s := outer.without(vars)
	rows := make([]*row, len(literals))
	for i, l := range literals {
		if isRow(l) {
			rows[i] = r.newRow(l.Relation)
			s.bindToRow(l.Expr, rows[i])
		}
	}
	for _, v := range vars {
		if !s.binds(v) {
			s.values[v] = r.unknown(anyOf(baseOf(model.Use(v))))
			r.witnesses = append(r.witnesses, s.values[v])
		}
	}
	all := []circuit.Bit{r.inRanges(vars, s)}
	for i, l := range literals {
		if rows[i] != nil {
			all = append(all, r.fits(rows[i], r.terms(l.Args, s)))
		} else {
			all = append(all, r.build(l.Expr, l.Want, s))
		}
	}
	return r.gates.And(all...)
}

// A universal says, if holds is true, that no values of vars make all its literals true.
type universal struct {
	holds circuit.Bit
	vars  []*model.Var
	atoms []*model.Expr    // the literals that are matched with rows
	rest  []ground.Literal // the others
	outer scope
	done  map[string]bool // the instances
}

// none returns a gate for "no values of vars make all the literals true". Later rounds instantiate it.
func (r *refutation) none(vars []*model.Var, literals []ground.Literal, outer scope) circuit.Bit {
	u := &universal{holds: r.input(), vars: vars, outer: outer, done: map[string]bool{}}
	for ; len(literals) > 0; literals = literals[1:] {
		l := literals[0]
		existential := l.Op == model.OpExists && l.Want || l.Op == model.OpForall && !l.Want
		switch {
		case isRow(l):
			u.atoms = append(u.atoms, l.Expr)
		case existential:
			u.vars, literals = slices.Concat(u.vars, l.Vars), slices.Concat(literals, ground.Conjuncts(l.Args[0], l.Want))
		default:
			u.rest = append(u.rest, l)
		}
	}
	r.universals = append(r.universals, u)
	return u.holds
}

// An instance is a choice of a row for each atom of a universal, and of values for its other variables.
type instance struct {
	of    *universal
	rows  []*row
	scope scope
}

// instantiate asserts the new instances that the rows and values named so far give.
func (r *refutation) instantiate() {
	var found []instance
	for _, u := range r.universals {
		found = r.matchRows(found, instance{of: u, scope: u.outer.without(u.vars)})
	}
	for _, in := range found {
		if r.exhausted() {
			return
		}
		r.instances++
		r.assert(in)
	}
}

func (r *refutation) matchRows(found []instance, in instance) []instance {
	if len(in.rows) == len(in.of.atoms) {
		return r.chooseValues(found, in, in.of.vars)
	}
	atom := in.of.atoms[len(in.rows)]
	for _, row := range r.rows[atom.Relation] {
		if len(found) > mostInstances {
			break
		}
		next := instance{in.of, append(slices.Clip(in.rows), row), in.scope.without(nil)}
		next.scope.bindToRow(atom, row)
		found = r.matchRows(found, next)
	}
	return found
}

// chooseValues tries the candidates of each variable that no row binds and no equality defines.
func (r *refutation) chooseValues(found []instance, in instance, vars []*model.Var) []instance {
	if len(vars) == 0 {
		key := fmt.Sprint(in.rows, in.scope.valuesOf(in.of.vars))
		if in.of.done[key] {
			return found
		}
		in.of.done[key] = true
		return append(found, in)
	}
	if v := vars[0]; in.scope.binds(v) || in.definition(v) != nil {
		return r.chooseValues(found, in, vars[1:])
	}
	for _, value := range r.candidates(vars[0], in.of.rest) {
		if len(found) > mostInstances {
			break
		}
		next := instance{in.of, in.rows, in.scope.without(nil)}
		next.scope.values[vars[0]] = value
		found = r.chooseValues(found, next, vars[1:])
	}
	return found
}

// definition returns a term that a literal equates with v, and whose variables are bound, or nil.
func (in instance) definition(v *model.Var) *model.Expr {
	for _, l := range in.of.rest {
		if equates := l.Op == model.OpEq && l.Want || l.Op == model.OpNe && !l.Want; !equates {
			continue
		}
		for side, arg := range l.Args {
			other := l.Args[1-side]
			if arg.Var == v && !slices.ContainsFunc(other.Free(), func(w *model.Var) bool { return !in.scope.binds(w) }) {
				return other
			}
		}
	}
	return nil
}

// candidates returns the values worth trying for a variable: those of a small domain, those
// named in the columns that it stands in, the constants that it is compared with, and the
// witnesses of its kind.
func (r *refutation) candidates(v *model.Var, literals []ground.Literal) []model.Value {
	var values []model.Value
	if v.Range != nil && v.Range.Len() <= smallDomain {
		values = slices.Collect(v.Range.All())
	}
	for _, w := range r.witnesses {
		if r.unknowns.Column(w).Type.Base.Kind() == v.Type.Base.Kind() {
			values = append(values, w)
		}
	}
	for _, l := range literals {
		for part := range l.All() {
			for i, arg := range part.Args {
				switch {
				case arg.Var != v:
				case part.Op == model.OpAtom:
					values = append(values, r.valuesIn(part.Relation, i)...)
				case part.Op.IsComparison() && part.Args[1-i].Op == model.OpConst:
					values = append(values, part.Args[1-i].Value)
				}
			}
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

func (r *refutation) valuesIn(relation *model.Relation, column int) []model.Value {
	var values []model.Value
	for _, row := range r.rows[relation] {
		values = append(values, row.values[column])
	}
	for _, d := range r.denials {
		if d.relation == relation && d.pattern[column] != model.Wildcard {
			values = append(values, d.pattern[column])
		}
	}
	return values
}

func (r *refutation) assert(in instance) {
	u, s := in.of, in.scope
	for _, v := range u.vars {
		if !s.binds(v) {
			s.values[v] = r.term(in.definition(v), s)
		}
	}
	clause := []circuit.Bit{^u.holds, ^r.inRanges(u.vars, s)}
	for i, atom := range u.atoms {
		clause = append(clause, ^r.fits(in.rows[i], r.terms(atom.Args, s)))
	}
	if r.gates.Or(clause...) == circuit.True {
		return
	}
	for _, l := range u.rest {
		clause = append(clause, r.build(l.Expr, !l.Want, s))
	}
	r.require(r.gates.Or(clause...))
}
