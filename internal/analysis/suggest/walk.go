package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A scope holds the values of the variables that are bound so far.
type scope map[*model.Var]scoped

type scoped struct {
	value model.Value
	given bool
}

func scopeOf(instance ground.Instance, isGiven func(model.Value) bool) scope {
	in := scope{}
	for i, v := range instance.Binding {
		if !v.IsUnknown() {
			in[instance.Rule.Vars[i]] = scoped{v, isGiven(v)}
		}
	}
	return in
}

func (in scope) binds(vars []*model.Var) bool {
	return !slices.ContainsFunc(vars, func(v *model.Var) bool { _, bound := in[v]; return !bound })
}

// substitute returns a formula with the scope's values in place of their variables.
func (in scope) substitute(e *model.Expr) *model.Expr {
	known := map[*model.Var]*model.Expr{}
	for v, bound := range in {
		known[v] = model.Const(bound.value)
	}
	return e.Substitute(known)
}

// pattern returns an atom with the values of a scope, and a wildcard where that has none.
func (in scope) pattern(atom *model.Expr) (pattern model.Fact, given []bool) {
	pattern = model.Fact{Relation: atom.Relation, Values: make([]model.Value, len(atom.Args))}
	given = make([]bool, len(atom.Args))
	for i, arg := range atom.Args {
		bound, ok := in[arg.Var]
		switch {
		case arg.Op == model.OpConst:
			bound = scoped{arg.Value, !arg.IsWildcard()}
		case !ok:
			bound.value = model.Wildcard
		}
		pattern.Values[i], given[i] = bound.value, bound.given
	}
	return pattern, given
}

// An atomWalk visits the atoms of a formula for which a new row could give it a wanted truth.
// It evaluates nothing.
type atomWalk struct {
	atom func(atom *model.Expr, in scope)
	// some visits a formula of which a few more bindings are wanted: that of an exists, or of a total.
	some func(e *model.Expr, in scope, visit func(scope))
	// every visits the body of a quantifier or a total that should have a truth for all bindings.
	every func(e *model.Expr, want bool, in scope, visit func(scope))
}

func (a *atomWalk) walk(e *model.Expr, want bool, in scope) {
	body := func(want bool) func(scope) { return func(inner scope) { a.walk(e.Args[0], want, inner) } }
	switch quantifier := e.Op == model.OpExists || e.Op == model.OpForall; {
	case quantifier && want == (e.Op == model.OpExists):
		a.some(e, in, body(want))
		return
	case quantifier:
		a.every(e, want, in, body(want))
		return
	case e.Op == model.OpCount && want:
		a.some(e, in, body(true))
		return
	case e.Op == model.OpCount:
		a.every(e, false, in, body(false))
		return
	case e.Op.IsAggregate():
		a.some(e, in, func(inner scope) {
			a.walk(e.Args[0], true, inner)
			a.walk(e.Args[1], true, inner)
			a.walk(e.Args[1], false, inner)
		})
		a.every(e, false, in, body(false))
		return
	case e.Op == model.OpAtom && want:
		a.atom(e, in)
	}
	for _, atoms := range []bool{true, false} { // atoms first, since they bind variables
		for i, arg := range e.Args {
			if sign := signOf(e, i); (arg.Op == model.OpAtom) == atoms {
				a.walkSigned(arg, sign, want, in)
			}
		}
	}
}

func (a *atomWalk) walkSigned(e *model.Expr, sign circuit.Sign, want bool, in scope) {
	if e.Op.IsAggregate() && e.Op != model.OpCount {
		sign = circuit.Positive // it is walked both ways in any case
	}
	if sign&circuit.Positive != 0 {
		a.walk(e, want, in)
	}
	if sign&circuit.Negative != 0 {
		a.walk(e, !want, in)
	}
}

// signOf returns the ways in which argument i moves e. A term moves as it grows.
func signOf(e *model.Expr, i int) circuit.Sign {
	switch op := e.Op; {
	case op == model.OpNot, i == 0 && (op == model.OpImplies || op == model.OpLt || op == model.OpLe), i == 1 && (op == model.OpGt || op == model.OpGe):
		return circuit.Negative
	case slices.Contains([]model.Op{model.OpAnd, model.OpOr, model.OpImplies, model.OpLt, model.OpLe, model.OpGt, model.OpGe}, op):
		return circuit.Positive
	}
	return circuit.Both
}
