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
		} else if slices.ContainsFunc(arg.Free(), func(v *Var) bool { return !slices.Contains(s.Ask.Vars, v) }) {
			atom.Args[i] = Const(Wildcard)
		}
	}
	between := Apply(OpAnd, Apply(OpLe, Use(low), Use(v)), Apply(OpLe, Use(v), Use(high)))
	bothNull := Apply(OpAnd, Apply(OpEq, Use(s.Value), null), Apply(OpEq, Use(v), null))
	body := Quantify(OpExists, []*Var{v}, Apply(OpAnd, &atom, Apply(OpOr, between, bothNull)))
	return Query{Vars: append(slices.Clone(s.Ask.Vars), low, high), Body: body}
}
