package lazysmt

import (
	"cmp"
	"slices"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/logic/simplex"
	"github.com/coverstory/coverstory/mus"
)

// A skeleton is the problem as gini sees it, with each atom a Boolean variable of
// the same number, and with the lemmas that are known of the atoms.
type skeleton struct {
	sat     *giniback.Solver
	defs    int // how many of the problem's definitions it has
	clauses int // and of its clauses

	single  map[simplex.Var]mus.Lit   // the only atom of a variable, or zero once it has more
	ladders map[simplex.Var][]mus.Lit // the inequalities of a variable: each implies the next
}

func newSkeleton() *skeleton {
	return &skeleton{sat: giniback.New(), defs: 1, single: map[simplex.Var]mus.Lit{}, ladders: map[simplex.Var][]mus.Lit{}}
}

// update gives gini what is new in the problem.
func (k *skeleton) update(p *problem) {
	b := mus.Lit(k.defs)
	k.declare(p)
	for ; int(b) < len(p.defs); b++ { // relating an equality defines more atoms
		switch d := p.defs[b]; {
		case d.kind == gate:
			k.defineGate(b, p.run(d.args))
		case d.isAtom():
			k.addAtom(p, b)
		}
	}
	for _, clause := range p.clauses[k.clauses:] {
		k.sat.AddClause(p.run(clause)...)
	}
	k.clauses = len(p.clauses)
}

func (k *skeleton) declare(p *problem) {
	for ; k.defs < len(p.defs); k.defs++ {
		k.sat.NewLit()
	}
}

func (k *skeleton) defineGate(b mus.Lit, args []mus.Lit) {
	for _, arg := range args {
		k.sat.AddClause(arg.Not(), b)
	}
	k.sat.AddClause(append(slices.Clip(args), b.Not())...)
}

// addAtom tells gini how an atom stands to the others of its variable, so that no
// two of them conflict.
func (k *skeleton) addAtom(p *problem, b mus.Lit) {
	v := p.defs[b].v
	first, known := k.single[v]
	if !known {
		k.single[v] = b
		return
	}
	if first != 0 {
		k.single[v] = 0
		k.relate(p, first)
	}
	k.relate(p, b)
}

func (k *skeleton) relate(p *problem, b mus.Lit) {
	a := p.defs[b].atom
	if a.kind == equal {
		within, under := p.atom(atom{atMost, a.v, a.value}), p.atom(atom{below, a.v, a.value})
		k.declare(p)
		k.sat.AddClause(b.Not(), within)
		k.sat.AddClause(b.Not(), under.Not())
		k.sat.AddClause(b, within.Not(), under)
		return
	}
	ladder := k.ladders[a.v]
	at, _ := slices.BinarySearchFunc(ladder, a, func(rung mus.Lit, a atom) int {
		return cmp.Or(p.defs[rung].value.Cmp(a.value), cmp.Compare(a.kind, p.defs[rung].kind))
	})
	if at > 0 {
		k.sat.AddClause(ladder[at-1].Not(), b)
	}
	if at < len(ladder) {
		k.sat.AddClause(b.Not(), ladder[at])
	}
	k.ladders[a.v] = slices.Insert(ladder, at, b)
}

// forbid adds the lemma that some atoms cannot hold together.
func (k *skeleton) forbid(conflict []mus.Lit) {
	lemma := make([]mus.Lit, len(conflict))
	for i, l := range conflict {
		lemma[i] = l.Not()
	}
	k.sat.AddClause(lemma...)
}
