package lazysmt

import (
	"slices"

	"github.com/coverstory/coverstory/mus"
)

// maxPasses bounds the passes of unit propagation over the clauses. A longer chain
// of implications is left to gini.
const maxPasses = 8

// A disjunction is a clause, or the arguments of a gate that must be true.
type disjunction struct {
	lits  span
	owner mus.Lit // the gate; zero for a clause
}

// A step is a literal that has been made true, and what forced it: the owner, and
// the other literals of the disjunction being false.
type step struct {
	lit     mus.Lit
	cause   disjunction
	assumed bool
}

// An implicant is a set of literals that makes the clauses and the assumptions
// true whatever the others are. Only its atoms go to the simplex, so an atom that
// does not matter causes no conflict. The first steps follow by unit propagation,
// and the rest are choices.
type implicant struct {
	steps  []step
	places []int32 // by Boolean variable, its place in steps plus one, or zero
	forced int     // how many of the steps hold in every solution
	open   []disjunction
	atoms  []mus.Lit

	costs []int32 // by Boolean variable, what it takes to justify its value in the guide
}

func (m *implicant) holds(l mus.Lit) bool {
	place := m.places[variable(l)]
	return place != 0 && m.steps[place-1].lit == l
}

func (m *implicant) isForced(l mus.Lit) bool { return int(m.places[variable(l)]) <= m.forced }

// isNecessary reports whether every solution makes all the atoms true. Their
// solutions are then just those of the problem.
func (m *implicant) isNecessary() bool {
	return len(m.atoms) == 0 || m.isForced(m.atoms[len(m.atoms)-1])
}

// find builds an implicant. Its choices are pure literals, or else agree with guide, which
// satisfies the clauses and the assumptions. With no guide it guesses, and may report false.
func (m *implicant) find(p *problem, assume []mus.Lit, guide mus.Assignment) bool {
	m.steps, m.open, m.atoms = m.steps[:0], m.open[:0], m.atoms[:0]
	m.places = slices.Grow(m.places[:0], len(p.defs))[:len(p.defs)]
	clear(m.places)
	for _, clause := range p.clauses {
		m.open = append(m.open, disjunction{lits: clause})
	}
	for _, l := range assume {
		if !m.take(p, step{lit: l, assumed: true}) {
			return false
		}
	}
	for pass, before := 0, -1; pass < maxPasses && len(m.steps) > before; pass++ {
		before = len(m.steps)
		if !m.propagate(p) {
			return false
		}
	}
	m.forced = len(m.steps)
	if guide != nil {
		m.price(p, guide)
	}
	for i := 0; i < len(m.open); i++ {
		lits := p.run(m.open[i].lits)
		if slices.ContainsFunc(lits, m.holds) {
			continue
		}
		choice := m.choose(p, lits, guide)
		if choice == 0 || !m.take(p, step{lit: choice}) {
			return false
		}
	}
	return true
}

// take makes a literal true, with all that it stands for. It reports false if one
// of those is false already.
func (m *implicant) take(p *problem, s step) bool {
	b := variable(s.lit)
	if m.places[b] != 0 {
		return m.holds(s.lit)
	}
	m.steps = append(m.steps, s)
	m.places[b] = int32(len(m.steps))
	switch d := &p.defs[b]; {
	case d.isAtom():
		m.atoms = append(m.atoms, s.lit)
	case d.kind == gate && s.lit > 0:
		m.open = append(m.open, disjunction{d.args, s.lit})
	case d.kind == gate:
		for _, arg := range p.run(d.args) {
			if !m.take(p, step{lit: arg.Not(), cause: disjunction{owner: s.lit}}) {
				return false
			}
		}
	}
	return true
}

// propagate passes once over the open disjunctions. It closes those that hold, and
// those that have one literal left. It reports false if one has none.
func (m *implicant) propagate(p *problem) bool {
	kept := 0
	for i := 0; i < len(m.open); i++ {
		d := m.open[i]
		lits := p.run(d.lits)
		if slices.ContainsFunc(lits, m.holds) {
			continue
		}
		left, last := 0, mus.Lit(0)
		for _, l := range lits {
			if m.places[variable(l)] == 0 {
				left, last = left+1, l
			}
		}
		switch {
		case left > 1:
			m.open[kept] = d
			kept++
		case left == 0 || !m.take(p, step{lit: last, cause: d}):
			return false
		}
	}
	m.open = m.open[:kept]
	return true
}

// price counts the atoms that it takes to justify each value of the guide, beyond
// those that are forced.
func (m *implicant) price(p *problem, guide mus.Assignment) {
	const most = 1 << 20
	m.costs = append(m.costs[:0], 0)
	for b := 1; b < len(p.defs); b++ {
		var cost int32
		switch d := &p.defs[b]; {
		case m.places[b] != 0 || d.kind == free:
		case d.isAtom():
			cost = 1
		case guide[b]:
			cost = most
			for _, arg := range p.run(d.args) {
				if guide.Holds(arg) {
					cost = min(cost, m.costs[variable(arg)])
				}
			}
		default:
			for _, arg := range p.run(d.args) {
				cost = min(most, cost+m.costs[variable(arg)])
			}
		}
		m.costs = append(m.costs, cost)
	}
}

// choose returns the cheapest of lits that can be made true, or zero.
func (m *implicant) choose(p *problem, lits []mus.Lit, guide mus.Assignment) (best mus.Lit) {
	for _, l := range lits {
		switch b := variable(l); {
		case m.places[b] != 0:
		case p.defs[b].isPure(l) || guide == nil && p.defs[b].kind == free:
			return l
		case guide == nil && best == 0:
			best = l
		case guide != nil && guide.Holds(l) && (best == 0 || m.costs[b] < m.costs[variable(best)]):
			best = l
		}
	}
	return best
}

// core returns the assumptions that some forced literals follow from, in the order
// in which they were assumed. It spoils the implicant.
func (m *implicant) core(p *problem, lits []mus.Lit) (core []mus.Lit) {
	// Each step rests on earlier ones only, so one pass backwards finds them all.
	need := func(l mus.Lit) { m.places[variable(l)] = 0 }
	for _, l := range lits {
		need(l)
	}
	for _, s := range slices.Backward(m.steps[:m.forced]) {
		switch {
		case m.places[variable(s.lit)] != 0:
		case s.assumed:
			core = append(core, s.lit)
		default:
			need(s.cause.owner)
			for _, l := range p.run(s.cause.lits) {
				need(l)
			}
		}
	}
	slices.Reverse(core)
	return core
}
