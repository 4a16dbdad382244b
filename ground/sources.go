package ground

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// addSources binds one variable to the union of some atoms' and equalities' values.
func (j *join) addSources() bool {
	for _, v := range j.vars {
		if !j.open(v) {
			continue
		}
		s := &sourceFinder{j, v, map[Literal][]Literal{}}
		sources := s.anyOf(j.literals...)
		if sources == nil {
			continue
		}
		added := &union{binder: binder{slot: j.k.slots[v]}}
		for _, source := range sources {
			added.sources = append(added.sources, s.step(source))
		}
		j.steps = append(j.steps, added)
		j.bind(v)
		return true
	}
	return false
}

// A sourceFinder finds sources for one variable: atoms and equalities whose values
// include all with which a literal can hold. No sources means no bound.
type sourceFinder struct {
	j     *join
	v     *model.Var
	known map[Literal][]Literal
}

func (s *sourceFinder) isTarget(e *model.Expr) bool { return e.Op == model.OpVar && e.Var == s.v }

func (s *sourceFinder) sources(l Literal) []Literal {
	sources, ok := s.known[l]
	if !ok {
		sources = s.find(l)
		s.known[l] = sources
	}
	return sources
}

func (s *sourceFinder) find(l Literal) []Literal {
	side := func(i int, want bool) Literal { return Literal{l.Args[i], want} }
	switch {
	case l.Op == model.OpAtom && l.Want && slices.ContainsFunc(l.Args, s.isTarget), s.j.equated(l, s.v) != nil:
		return []Literal{l}
	case l.Op == model.OpExists && l.Want, l.Op == model.OpForall && !l.Want:
		return s.sources(side(0, l.Want))
	case l.Op == model.OpNot:
		return s.sources(side(0, !l.Want))
	case l.Op == model.OpIff:
		return everySource(s.anyOf(side(0, true), side(1, l.Want)), s.anyOf(side(0, false), side(1, !l.Want)))
	case l.Op != model.OpAnd && l.Op != model.OpOr && l.Op != model.OpImplies:
		return nil
	case l.Want == (l.Op == model.OpAnd):
		return s.anyOf(Conjuncts(l.Expr, l.Want)...)
	default:
		var each [][]Literal
		for _, opposite := range Conjuncts(l.Expr, !l.Want) {
			each = append(each, s.sources(Literal{opposite.Expr, !opposite.Want}))
		}
		return everySource(each...)
	}
}

// anyOf returns the sources of one of some literals that all hold, by preference
// one whose atoms can be looked up by a bound variable.
func (s *sourceFinder) anyOf(literals ...Literal) []Literal {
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

func (s *sourceFinder) scansAll(source Literal) bool {
	return source.Op == model.OpAtom && !slices.ContainsFunc(source.Args, func(arg *model.Expr) bool {
		return !arg.IsWildcard() && s.j.k.ready(arg, s.j.bound)
	})
}

// everySource returns the sources of all alternatives, or nil if one of them has none.
func everySource(each ...[]Literal) []Literal {
	var all []Literal
	for _, sources := range each {
		if sources == nil {
			return nil
		}
		all = append(all, sources...)
	}
	return all
}

// step returns a join that collects each distinct value of a source.
func (s *sourceFinder) step(source Literal) step {
	slot := s.j.k.slots[s.v]
	if source.Op != model.OpAtom {
		return &assign{link{collectValue{slot}}, slot, s.j.k.scalar(s.j.equated(source, s.v), s.j.bound)}
	}
	scan, _ := s.j.k.newJoin([]*model.Var{s.v}, nil, s.j.bound).newScan(source.Expr, s.isTarget)
	scan.allRows = true
	scan.leadTo(collectValue{slot})
	return scan
}
