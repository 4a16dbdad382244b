package sqlexport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A goal is a formula, and the truth value that it should have.
type goal struct {
	formula *model.Expr
	want    bool
}

// conjuncts returns goals that are all met exactly when g is.
func (g goal) conjuncts() []goal {
	e := g.formula
	switch {
	case e.Op == model.OpNot:
		return goal{e.Args[0], !g.want}.conjuncts()
	case e.Op == model.OpImplies && !g.want:
		return slices.Concat(goal{e.Args[0], true}.conjuncts(), goal{e.Args[1], false}.conjuncts())
	case e.Op == model.OpAnd && g.want, e.Op == model.OpOr && !g.want:
		return slices.Concat(g.operands()...)
	default:
		return []goal{g}
	}
}

func (g goal) operands() [][]goal {
	return each(g.formula.Args, func(arg *model.Expr) []goal { return goal{arg, g.want}.conjuncts() })
}

// alternatives returns lists of goals, such that one list is wholly met wherever the
// conjunct g is. It returns none for a goal that has no such parts.
func (g goal) alternatives() [][]goal {
	e := g.formula
	side := func(i int, want bool) []goal { return goal{e.Args[i], want}.conjuncts() }
	switch {
	case e.Op == model.OpAnd, e.Op == model.OpOr, e.Op == model.OpExists && g.want, e.Op == model.OpForall && !g.want:
		return g.operands()
	case e.Op == model.OpImplies:
		return [][]goal{side(0, false), side(1, true)}
	case e.Op == model.OpIff:
		return [][]goal{slices.Concat(side(0, true), side(1, g.want)), slices.Concat(side(0, false), side(1, !g.want))}
	default:
		return nil
	}
}

// boundVars tells which variables are bound.
type boundVars func(*model.Var) bool

// computable reports whether a term can be worked out without looking at a world.
func (has boundVars) computable(e *model.Expr) bool {
	return !e.HasTotal() && !slices.ContainsFunc(e.Free(), has.lacks)
}

func (has boundVars) lacks(v *model.Var) bool { return !has(v) }

func (has boundVars) isUnbound(e *model.Expr) bool { return e.Op == model.OpVar && !has(e.Var) }

// equation returns the unbound variable that g equates with a computable term.
func (g goal) equation(has boundVars) (*model.Var, *model.Expr) {
	if e := g.formula; e.Op == model.OpEq && g.want || e.Op == model.OpNe && !g.want {
		for i, side := range e.Args {
			if has.isUnbound(side) && has.computable(e.Args[1-i]) {
				return side.Var, e.Args[1-i]
			}
		}
	}
	return nil, nil
}

func (g goal) isAtom() bool { return g.formula.Op == model.OpAtom && g.want }

// maxSupplySteps bounds the search for supplies, which nested <-> makes exponential.
const maxSupplySteps = 20_000

// supplied returns the unbound variables whose values the conjunct g supplies.
func (p *plan) supplied(g goal, has boundVars) []*model.Var {
	p.supplySteps++
	if p.supplySteps > maxSupplySteps {
		return nil
	}
	if v, _ := g.equation(has); v != nil {
		return []*model.Var{v}
	}
	vars := slices.DeleteFunc(g.formula.Free(), has)
	if g.isAtom() {
		return slices.DeleteFunc(vars, func(v *model.Var) bool {
			return !slices.ContainsFunc(g.formula.Args, func(arg *model.Expr) bool { return arg.Op == model.OpVar && arg.Var == v })
		})
	}
	alternatives := g.alternatives()
	if len(alternatives) == 0 {
		return nil
	}
	for _, alternative := range alternatives {
		if len(vars) > 0 {
			vars = slices.DeleteFunc(vars, p.boundAfter(alternative, has).lacks)
		}
	}
	return vars
}

// boundAfter returns what is bound once some conjuncts have supplied all that they can.
func (p *plan) boundAfter(goals []goal, has boundVars) boundVars {
	more := map[*model.Var]bool{}
	reached := func(v *model.Var) bool { return more[v] || has(v) }
	for before := -1; len(more) > before; {
		before = len(more)
		for _, g := range goals {
			for _, v := range p.supplied(g, reached) {
				more[v] = true
			}
		}
	}
	return reached
}
