package lazysmt

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// A guarded is a variable where a literal is true, and zero elsewhere.
type guarded struct {
	v    arith.Var
	when mus.Lit
}

// withoutGuards returns a sum that equals a given one, and has no guarded term. The
// guarded constants of one weight become a count, so that gini can reason about how
// many of the guards hold, and need not try each subset.
func (p *problem) withoutGuards(sum []arith.Term) []arith.Term {
	if !slices.ContainsFunc(sum, func(t arith.Term) bool { return t.If != 0 }) {
		return sum
	}
	var plain, constants []arith.Term
	for _, t := range sum {
		switch {
		case t.If == 0:
			plain = append(plain, t)
		case t.Var == arith.One:
			constants = append(constants, t)
		default:
			plain = append(plain, arith.Term{Weight: t.Weight, Var: p.guardedVar(guarded{t.Var, t.If})})
		}
	}
	slices.SortFunc(constants, func(a, b arith.Term) int { return cmp.Or(a.Weight.Cmp(b.Weight), cmp.Compare(a.If, b.If)) })
	for len(constants) > 0 {
		weight, guards := constants[0].Weight, []mus.Lit(nil)
		for ; len(constants) > 0 && constants[0].Weight.Cmp(weight) == 0; constants = constants[1:] {
			guards = append(guards, constants[0].If)
		}
		plain = append(plain, arith.Term{Weight: weight, Var: p.countVar(guards)})
	}
	return plain
}

func (p *problem) guardedVar(g guarded) arith.Var {
	if v, known := p.guards[g]; known {
		return v
	}
	sort := arith.Rational
	if p.system.Whole(p.unknowns[g.v]) {
		sort = arith.Integer
	}
	v := p.newVar(sort)
	p.guards[g] = v
	itself := arith.Term{Weight: arith.Int(1), Var: v}
	p.AddClause(g.when.Not(), p.compare([]arith.Term{itself, {Weight: arith.Int(-1), Var: g.v}}, model.OpEq))
	p.AddClause(g.when, p.compare([]arith.Term{itself}, model.OpEq))
	return v
}

// countVar returns a variable that says how many of some literals are true.
func (p *problem) countVar(lits []mus.Lit) arith.Var {
	key := fmt.Sprint(lits)
	if v, known := p.counts[key]; known {
		return v
	}
	v := p.newVar(arith.Integer)
	p.counts[key] = v
	reaches := func(k int) mus.Lit { return p.atom(atom{below, p.unknowns[v], arith.Int(int64(k))}).Not() }
	p.AddClause(reaches(0))
	p.AddClause(reaches(len(lits) + 1).Not())
	for k, output := range p.clauseEncoder().Sorted(lits) {
		p.AddClause(output.Not(), reaches(k+1))
		p.AddClause(output, reaches(k+1).Not())
	}
	return v
}
