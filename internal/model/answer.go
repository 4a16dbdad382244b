package model

import "slices"

// Near returns the query that tells an answer of a secret with a Value. Its variables are those of
// Ask, and then the lowest and the highest value within the margin. For Pay(e, amount) it is
//
//	exists v. Pay(e, v) and (low <= v and v <= high or amount = null and v = null)
//
// An argument of the atom that the answer does not fix becomes _.
func (s *Secret) Near() Query {
	newVar := func() *Var { return &Var{Type: Type{Base: s.Value.Type.Base}} }
	v, low, high, null := newVar(), newVar(), newVar(), Const(Null)

	atom := *s.Atom
	atom.Args = slices.Clone(atom.Args)
	for i, arg := range atom.Args {
		if arg.Op == OpVar && arg.Var == s.Value {
			atom.Args[i] = Use(v)
		} else if !s.fixes(arg) {
			atom.Args[i] = Const(Wildcard)
		}
	}
	between := Apply(OpAnd, Apply(OpLe, Use(low), Use(v)), Apply(OpLe, Use(v), Use(high)))
	bothNull := Apply(OpAnd, Apply(OpEq, Use(s.Value), null), Apply(OpEq, Use(v), null))
	body := Quantify(OpExists, []*Var{v}, Apply(OpAnd, &atom, Apply(OpOr, between, bothNull)))
	return Query{Vars: append(slices.Clone(s.Ask.Vars), low, high), Body: body}
}

// Fits returns the equalities which say that a row fits the first atom, given an answer. A column
// that the answer does not fix takes any value; whole says that this is so only of the atom's own _.
func (s *Secret) Fits(row []*Var) (equalities []*Expr, whole bool) {
	whole = true
	for i, arg := range s.Atom.Args {
		switch {
		case arg.IsWildcard():
		case !s.fixes(arg):
			whole = false
		default:
			equalities = append(equalities, Apply(OpEq, Use(row[i]), arg))
		}
	}
	return equalities, whole
}

// fixes reports whether an answer gives a term its value.
func (s *Secret) fixes(term *Expr) bool {
	return !slices.ContainsFunc(term.Free(), func(v *Var) bool { return !slices.Contains(s.Ask.Vars, v) })
}
