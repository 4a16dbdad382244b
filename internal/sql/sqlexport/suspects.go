package sqlexport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// suspects returns the instances of a constraint that could be false in some world, and maybe more.
//
// Finding an instance's labels takes several joins, and most instances of a key or a foreign
// key plainly hold everywhere. One join for each such goal leaves those out beforehand.
func (p *plan) suspects(c *model.Constraint) *bindings {
	goals := goal{c.Body, false}.conjuncts()
	b := &bindings{name: "(SELECT " + foundColumn + ")"}
	if i := p.bestSupplier(goals, b.has); p.labels.bitStrings && i >= 0 && goals[i].isAtom() {
		s, guard := p.open(b), goals[i].formula
		stored := s.add("JOIN", p.load(p.relationOf(guard), p.relationOf(guard).copies), s.binding(guard))
		for _, g := range goals {
			s.keepIfAbsent(g, p.labels.of(stored))
			s.keepIfNumerous(g)
		}
		b = s.close(s.vars)
	}
	b, _ = p.supply(b, c.Vars, goals)
	return b
}

// keepIfAbsent tests a goal that no fact should fit an atom, in the worlds that see some
// label. It drops the rows for which a copy at that very label fits, and has no cover. A
// lower copy would do as well, but an anti-join that allows for one cannot be a plain hash join.
func (s *scope) keepIfAbsent(g goal, seen label) {
	atom, local := g.formula, []*model.Var(nil)
	if atom.Op == model.OpExists {
		atom, local = atom.Args[0], atom.Vars
	}
	if g.want || !s.isLookup(atom, local) {
		return
	}
	r, values := s.plan.relationOf(atom), each(atom.Args, s.argumentIfComputable)
	s.add("ANTI JOIN", "(SELECT * FROM "+s.plan.copiesWithCovers(r)+" WHERE covers IS NULL)", func(stored string) []string {
		return append(s.plan.matchGiven(r.cells(stored), values), s.labels.of(stored).equal(seen))
	})
}

// keepIfNumerous tests a goal that more than so many facts should fit an atom. It drops the
// rows for which not even that many copies do.
func (s *scope) keepIfNumerous(g goal) {
	e := g.formula
	if exceeds := e.Op == model.OpGt && g.want || e.Op == model.OpLe && !g.want; !exceeds {
		return
	}
	count, bound := e.Args[0], e.Args[1]
	if count.Op != model.OpCount || !s.isLookup(count.Args[0], count.Vars) || bound.Op != model.OpConst || bound.Value.Kind() != model.KindNumber {
		return
	}
	atom, most := count.Args[0], s.exporter.db.Values.Number(bound.Value)
	if most.Sign() >= 0 { // or no copy at all would be too many
		s.keepIfMoreCopies(s.plan.relationOf(atom), each(atom.Args, s.argumentIfComputable), most)
	}
}

// keepIfMoreCopies keeps the rows for which more than so many copies have the given values.
func (j *join) keepIfMoreCopies(r *relation, values []*term, most model.Number) {
	p, columns := j.plan, []string{"count(*)"}
	for i, cell := range r.cells("c") {
		if values[i] != nil {
			columns = append(columns, cell.sql)
		}
	}
	copies := term{sql: fill(j.dialect.asNumber, "count(*)"), kind: model.KindNumber}
	groups := "(SELECT " + list(columns...) + " FROM " + p.load(r, r.copies) + " c GROUP BY ALL HAVING " + p.ordering(model.OpGt, copies, p.number(most)) + ")"
	j.add("SEMI JOIN", groups, func(group string) []string { return p.matchGiven(r.cells(group), values) })
}

// isLookup reports whether e is an atom in which each of some local variables stands
// once, as good as a wildcard, and whose other arguments the scope can compute.
func (s *scope) isLookup(e *model.Expr, local []*model.Var) bool {
	if e.Op != model.OpAtom {
		return false
	}
	unseen := slices.Clone(local)
	for _, arg := range e.Args {
		if i := slices.Index(unseen, arg.Var); arg.Op == model.OpVar && i >= 0 && arg.Var.Range == nil {
			unseen = slices.Delete(unseen, i, i+1)
		} else if !boundVars(s.has).computable(arg) {
			return false
		}
	}
	return len(unseen) == 0
}
