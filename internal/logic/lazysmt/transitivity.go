package lazysmt

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/simplex"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// origin stands for the number 0, so that x ≤ 5 is an edge like x - y ≤ 5.
const origin simplex.Var = -1

// A relation says which of less, equal and greater a comparison allows.
type relation uint8

const (
	less relation = 1 << iota
	same
	greater
)

func (r relation) reversed() relation { return r&same | r&less<<2 | r&greater>>2 }

// chain returns how a stands to c, given how a stands to b and b to c.
func (r relation) chain(s relation) (result relation) {
	if r&same != 0 {
		result |= s
	}
	if s&same != 0 {
		result |= r
	}
	if r != same && s != same {
		result |= (r | s) &^ same
	}
	if result&(less|greater) == less|greater && r != same && s != same {
		return less | same | greater
	}
	return result
}

var operators = map[relation]model.Op{
	less: model.OpLt, less | same: model.OpLe, same: model.OpEq,
	less | greater: model.OpNe, same | greater: model.OpGe, greater: model.OpGt,
}

// An edge is a literal that says how from - to stands to an offset.
type edge struct {
	lit      mus.Lit
	from, to simplex.Var
	relation relation
	offset   arith.Rat
}

func (e edge) reversed() edge {
	return edge{e.lit, e.to, e.from, e.relation.reversed(), e.offset.Neg()}
}

// edge reads a literal as an edge, if it compares a difference.
func (p *problem) edge(l mus.Lit) (edge, bool) {
	a := p.defs[variable(l)].atom
	e := edge{lit: l, from: a.v, to: origin, relation: [...]relation{atMost: less | same, below: less, equal: same}[a.kind], offset: a.value}
	if l < 0 {
		e.relation ^= less | same | greater
	}
	if e.relation == greater && p.system.Whole(a.v) {
		e.relation, e.offset = same|greater, e.offset.Add(arith.Int(1))
	}
	sum := p.system.Sum(a.v)
	if len(sum) == 2 && sum[0].Coef.Add(sum[1].Coef).IsZero() {
		e.from, e.to = sum[0].Var, sum[1].Var
		return e, true
	}
	return e, len(sum) == 0
}

// literal returns the literal that says what an edge does.
func (p *problem) literal(e edge) mus.Lit {
	terms := p.terms[:0]
	if e.from != origin {
		terms = append(terms, simplex.Term{Var: e.from, Coef: arith.Int(1)})
	}
	if e.to != origin {
		terms = append(terms, simplex.Term{Var: e.to, Coef: arith.Int(-1)})
	}
	p.terms = terms
	return p.compareScaled(p.scale(terms, e.offset.Neg()), operators[e.relation])
}

// triangulate adds lemmas of transitivity that explain a conflict among differences
// step by step, through new atoms (Bryant and Velev, 2002). A conflict rules out
// one path through a chain of joins, of which there are exponentially many, whereas
// each lemma serves all the paths that share its triangle.
func (k *skeleton) triangulate(p *problem, conflict []mus.Lit) {
	var edges []edge
	for _, l := range conflict {
		e, ok := p.edge(l)
		if !ok {
			return
		}
		edges = append(edges, e)
	}
	// Variables go in one order in all conflicts, so that these share their new atoms.
	for len(edges) > 2 {
		v := origin
		for _, e := range edges {
			v = max(v, e.from, e.to)
		}
		var around []edge // each ends at v
		edges = slices.DeleteFunc(edges, func(e edge) bool {
			if e.from == v {
				e = e.reversed()
			}
			if e.to == v {
				around = append(around, e)
			}
			return e.to == v
		})
		if len(around) != 2 {
			return
		}
		in, out := around[0], around[1].reversed()
		chord := edge{from: in.from, to: out.to, relation: in.relation.chain(out.relation), offset: in.offset.Add(out.offset)}
		if chord.relation == less|same|greater || chord.from == chord.to {
			return
		}
		chord.lit = p.literal(chord)
		k.update(p)
		k.forbid([]mus.Lit{in.lit, out.lit, chord.lit.Not()})
		if in.relation == same && out.relation == same {
			k.forbid([]mus.Lit{in.lit, out.lit.Not(), chord.lit})
			k.forbid([]mus.Lit{in.lit.Not(), out.lit, chord.lit})
		}
		edges = append(edges, chord)
	}
}
