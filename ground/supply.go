package ground

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// addSupply binds one variable to the union of some atoms' and equalities' values.
func (j *join) addSupply() bool {
	for _, v := range j.vars {
		if !j.open(v) {
			continue
		}
		s := &supplier{j, v, map[Literal][]Literal{}}
		sources := s.anyOf(j.literals...)
		if sources == nil {
			continue
		}
		added := &supply{binder: binder{slot: j.slots[v]}}
		for _, source := range sources {
			added.sources = append(added.sources, s.step(source))
		}
		j.steps = append(j.steps, added)
		j.bind(v)
		return true
	}
	return false
}

// A supplier finds sources for one variable: atoms and equalities whose values
// include all with which a literal can hold. No sources means no bound.
type supplier struct {
	*join
	v     *model.Var
	known map[Literal][]Literal
}

func (s *supplier) isTarget(e *model.Expr) bool { return e.Op == model.OpVar && e.Var == s.v }

func (s *supplier) sources(l Literal) []Literal {
	sources, ok := s.known[l]
	if !ok {
		sources = s.find(l)
		s.known[l] = sources
	}
	return sources
}

func (s *supplier) find(l Literal) []Literal {
	side := func(i int, want bool) Literal { return Literal{l.Args[i], want} }
	switch {
	case l.Op == model.OpAtom && l.Want && slices.ContainsFunc(l.Args, s.isTarget), s.equated(l, s.v) != nil:
		return []Literal{l}
	case l.Op == model.OpExists && l.Want, l.Op == model.OpForall && !l.Want:
		return s.sources(side(0, l.Want))
	case l.Op == model.OpNot:
		return s.sources(side(0, !l.Want))
	case l.Op == model.OpIff:
		return union(s.anyOf(side(0, true), side(1, l.Want)), s.anyOf(side(0, false), side(1, !l.Want)))
	case l.Op != model.OpAnd && l.Op != model.OpOr && l.Op != model.OpImplies:
		return nil
	case l.Want == (l.Op == model.OpAnd):
		return s.anyOf(Conjuncts(l.Expr, l.Want)...)
	default:
		var each [][]Literal
		for _, opposite := range Conjuncts(l.Expr, !l.Want) {
			each = append(each, s.sources(Literal{opposite.Expr, !opposite.Want}))
		}
		return union(each...)
	}
}

// anyOf returns the sources of one of some literals that all hold, by preference
// one whose atoms can be looked up by a bound variable.
func (s *supplier) anyOf(literals ...Literal) []Literal {
	var best []Literal
	for _, l := range literals {
		sources := s.sources(l)
		if sources != nil && !slices.ContainsFunc(sources, s.scansAll) {
			return sources
		}
		if best == nil {
			best = sources
		}
	}
	return best
}

func (s *supplier) scansAll(source Literal) bool {
	return source.Op == model.OpAtom && !slices.ContainsFunc(source.Args, func(arg *model.Expr) bool {
		return !arg.IsWildcard() && s.ready(arg, s.bound)
	})
}

func union(each ...[]Literal) []Literal {
	var all []Literal
	for _, sources := range each {
		if sources == nil {
			return nil
		}
		all = append(all, sources...)
	}
	return all
}

// step returns a join that offers each distinct value of a source.
func (s *supplier) step(source Literal) step {
	slot := s.slots[s.v]
	if source.Op != model.OpAtom {
		return &assign{link{offer{slot}}, slot, s.scalar(s.equated(source, s.v), s.bound)}
	}
	scan, _ := s.newJoin([]*model.Var{s.v}, nil, s.bound).newScan(source.Expr, s.isTarget)
	scan.blind = true
	scan.leadTo(offer{slot})
	return scan
}
