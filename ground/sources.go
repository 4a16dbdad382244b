package ground

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// addSources binds one variable to the values that some atoms and equalities give it, each
// taken alone. It serves where addUnion does not: under "<->", and where values may be unknown.
func (j *join) addSources() bool {
	bound := maps.Clone(j.bound)
	for _, l := range j.literals { // a plan that starts from a row may have bound inner variables
		for e := range l.All() {
			for _, v := range e.Vars {
				delete(bound, v)
			}
		}
	}
	for _, v := range j.vars {
		if !j.open(v) {
			continue
		}
		s := &sourceFinder{j.k.newJoin([]*model.Var{v}, nil, bound), v, map[Literal][]Literal{}}
		sources := s.anyOf(j.literals...)
		if sources == nil {
			continue
		}
		u := &union{slots: []int{j.k.slots[v]}}
		for _, source := range sources {
			u.branches = append(u.branches, s.branch(source, unionExit{u}))
		}
		j.steps = append(j.steps, u)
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

// branch returns a join that binds the variable to each distinct value of a source.
func (s *sourceFinder) branch(source Literal, exit step) step {
	k := s.j.k
	if source.Op != model.OpAtom {
		return &assign{link{exit}, k.slots[s.v], k.scalar(s.j.equated(source, s.v), s.j.bound)}
	}
	scan, _ := s.j.newScan(source.Expr, s.isTarget)
	scan.allRows = true
	scan.leadTo(exit)
	return scan
}
