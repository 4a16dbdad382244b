package model

import "slices"

// Near returns the query that tells an answer of a secret with a Value. Its variables are those of
// Ask, and then the lowest and the highest value within the margin. For Pay(e, amount) it is
//
//	exists v. Pay(e, v) and (low <= v and v <= high or amount = null and v = null)
//
// An argument of the atom that the answer does not fix becomes _.
func (s *Secret) Near() Query {
	node := func(op Op, args ...*Expr) *Expr { return &Expr{Op: op, Args: args} }
	use := func(v *Var) *Expr { return &Expr{Op: OpVar, Var: v} }
	newVar := func() *Var { return &Var{Type: Type{Base: s.Value.Type.Base}} }
	v, low, high, null := newVar(), newVar(), newVar(), &Expr{Op: OpConst, Value: Null}

	atom := *s.Atom
	atom.Args = slices.Clone(atom.Args)
	for i, arg := range atom.Args {
		if arg.Op == OpVar && arg.Var == s.Value {
			atom.Args[i] = use(v)
		} else if slices.ContainsFunc(arg.Free(), func(v *Var) bool { return !slices.Contains(s.Ask.Vars, v) }) {
			atom.Args[i] = &Expr{Op: OpConst, Value: Wildcard}
		}
	}
	between := node(OpAnd, node(OpLe, use(low), use(v)), node(OpLe, use(v), use(high)))
	bothNull := node(OpAnd, node(OpEq, use(s.Value), null), node(OpEq, use(v), null))
	body := node(OpExists, node(OpAnd, &atom, node(OpOr, between, bothNull)))
	body.Vars = []*Var{v}
	return Query{Vars: append(slices.Clone(s.Ask.Vars), low, high), Body: body}
}
