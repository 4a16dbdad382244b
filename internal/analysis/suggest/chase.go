package suggest

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/believable"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A candidate is a row that a story may add.
type candidate struct {
	believable.Row // with a drawn value in each cell that is not given

	given []bool     // by column: a leak asks for this very value
	leak  int        // the place of the leak that it was chased from
	after *candidate // it may exist only if this one does
}

type column = believable.Column

func (c *candidate) column(place int) column { return column{Relation: c.Fact.Relation, Place: place} }

// A chase lists rows that could mend some false instances, then rows for the instances that those
// would break, and so on down a chain of foreign keys (Maier, Mendelzon and Sagiv, 1979).
type chase struct {
	s         *levelSearch
	drawer    *believable.Drawer
	rows      []*candidate
	drawn     map[string][]*candidate // by pattern
	chased    map[ground.Key]bool
	solved    map[model.Value]bool // the values that equalities worked out from given ones
	most      int                  // rows
	completes bool                 // it also adds what visible rows lack to count in a sum
}

// chase returns the candidates within a bound, with one to stand in for each fact that may be dropped.
func (s *levelSearch) chase(leaks []ground.Instance, b bound, drops []model.Ref) []*candidate {
	c := &chase{
		s: s, drawer: s.survey.NewDrawer(), drawn: map[string][]*candidate{}, solved: map[model.Value]bool{},
		chased: map[ground.Key]bool{}, completes: b.open > 0, most: 16 * (4 + len(drops) + len(leaks)*max(1, b.width)),
	}
	for i, instance := range leaks {
		c.mend(instance, true, i, b.width)
	}
	for _, ref := range drops {
		c.standIns(s.w.db.FactOf(ref), max(1, b.width))
	}
	if b.spare && len(c.rows) > 0 {
		for _, r := range s.changeable(s.rulesAround(leaks)) {
			c.add(model.Fact{Relation: r, Values: slices.Repeat([]model.Value{model.Wildcard}, len(r.Columns))}, make([]bool, len(r.Columns)), 0, 0)
		}
	}
	if b.open > 0 { // unknown cells can close a cycle of foreign keys, and each is compared with all others
		c.most = len(c.rows) + 4 + len(leaks)
	}
	// A run of serial numbers is followed to its end, so each solution allows one more step.
	for from, depth := 0, 0; from < len(c.rows) && depth <= len(s.w.db.Relations)+len(c.solved); depth++ {
		p := s.newProblem(c.rows, nil, drawnOnly(b.relaxed))
		p.supposeAll()
		for ; from < len(p.rows) && s.w.going(); from++ {
			for _, instance := range p.affectedBy(p.rows[from]) {
				mendable := instance.Rule.Form != model.FormKey && (b.width > 0 || !hasTotal(instance))
				if mendable && !c.chased[instance.Key()] && p.build(Goal{Instance: instance}) == circuit.False && s.holdsNow(instance) {
					c.mend(instance, false, p.rows[from].leak, min(b.width, 4))
				}
			}
		}
	}
	return c.rows
}

// mend adds rows for one instance.
func (c *chase) mend(instance ground.Instance, isLeak bool, leak, width int) {
	c.chased[instance.Key()] = true
	asked, completing := map[string]int{}, false
	walk := atomWalk{
		atom: func(atom *model.Expr, in scope) {
			pattern, given := in.pattern(atom)
			for i, arg := range atom.Args {
				if !arg.IsComputed() {
					continue
				}
				v := &model.Var{Type: atom.Relation.Columns[i].Type}
				if solution, ok := c.solve(ground.Literal{Expr: model.Apply(model.OpEq, model.Use(v), arg), Want: true}, v, in); ok {
					pattern.Values[i], given[i] = solution.value, solution.given
				}
			}
			if completing && atom.Relation.Definition == nil && c.s.believesOneLike(pattern) {
				return
			}
			text := c.s.w.db.Values.ShowFact(pattern)
			row := c.add(pattern, given, leak, asked[text])
			asked[text]++
			for i, arg := range atom.Args {
				if _, bound := in[arg.Var]; row != nil && arg.Op == model.OpVar && !bound {
					in[arg.Var] = scoped{value: row.Fact.Values[i]}
				}
			}
		},
		some: func(e *model.Expr, in scope, visit func(scope)) {
			n := min(max(1, width), 2)
			if e.Op.IsAggregate() {
				n = width
			}
			in = c.withSolutions(e, in)
			for i := 0; i < n && len(c.rows) < c.most; i++ {
				visit(maps.Clone(in))
			}
			if e.Op == model.OpSum && isLeak && c.completes && !completing {
				completing = true
				for _, inner := range c.s.partialMatches(e, in) {
					visit(inner)
				}
				completing = false
			}
		},
		every: c.counterexamples,
	}
	walk.walk(instance.Rule.Body, true, scopeOf(instance, func(v model.Value) bool { return isLeak || c.solved[v] }))
}

// withSolutions binds each variable of a quantifier or a total that an equality in it settles.
func (c *chase) withSolutions(e *model.Expr, in scope) scope {
	in = maps.Clone(in)
	for _, l := range ground.Conjuncts(e.Args[0], e.Op != model.OpForall) {
		for _, v := range e.Vars {
			if solution, ok := c.solve(l, v, in); ok {
				in[v] = solution
			}
		}
	}
	return in
}

// solve returns the value that an equality gives v, if the scope binds all its other variables.
func (c *chase) solve(l ground.Literal, v *model.Var, in scope) (solution scoped, ok bool) {
	free := l.Free()
	others := slices.DeleteFunc(slices.Clone(free), func(u *model.Var) bool { return u == v })
	if _, bound := in[v]; bound || !slices.Contains(free, v) || !in.binds(others) {
		return solution, false
	}
	l.Expr = in.substitute(l.Expr)
	solution.value, ok = c.s.w.checker.Ground.SolveFor(c.s.w.ctx, l, v)
	solution.given = ok && !slices.ContainsFunc(others, func(u *model.Var) bool { return !in[u].given })
	if solution.given {
		c.solved[solution.value] = true
	}
	return solution, ok
}

// plainAtoms returns the atoms of stored relations, over variables and constants, that all a total adds up must fit.
func plainAtoms(total *model.Expr) (atoms []*model.Expr) {
	for _, l := range ground.Conjuncts(total.Args[0], true) {
		if l.Op == model.OpAtom && l.Want && l.Relation.Definition == nil && !slices.ContainsFunc(l.Args, (*model.Expr).IsComputed) {
			atoms = append(atoms, l.Expr)
		}
	}
	return atoms
}

// partialMatches returns the bindings that one atom of a total has among the visible rows of a small table.
func (s *levelSearch) partialMatches(total *model.Expr, in scope) (scopes []scope) {
	for _, atom := range plainAtoms(total) {
		if s.w.db.Table(atom.Relation).Len() < smallTable {
			scopes = append(scopes, s.answers(atom, in, false)...)
		}
	}
	return scopes
}

func (s *levelSearch) believesOneLike(pattern model.Fact) bool {
	t := s.w.db.Table(pattern.Relation)
	return slices.ContainsFunc(t.Matching(pattern.Values), func(row model.Row) bool { return s.believed(t.Ref(row)) })
}

// counterexamples visits the bindings for which the body of a quantifier or a total lacks a truth.
func (c *chase) counterexamples(e *model.Expr, want bool, in scope, visit func(scope)) {
	if !c.s.canMend(e.Args[0], want) || !in.binds(e.Free()) {
		return
	}
	body := e.Args[0]
	if want {
		body = model.Apply(model.OpNot, body)
	}
	for _, inner := range c.s.answers(body, in, true) {
		c.most++
		visit(inner)
	}
}

// answers returns the ways to extend a scope so that a formula is true here.
func (s *levelSearch) answers(formula *model.Expr, in scope, given bool) (scopes []scope) {
	formula = in.substitute(formula)
	query := &model.Query{Vars: formula.Free(), Body: formula}
	bindings, err := s.w.checker.Ground.Query(s.w.ctx, query, s.world)
	s.w.fail(err)
	for _, binding := range bindings {
		inner := maps.Clone(in)
		for i, v := range query.Vars {
			inner[v] = scoped{binding[i], given}
		}
		scopes = append(scopes, inner)
	}
	return scopes
}

// canMend reports whether new rows could give a formula a truth that it lacks.
func (s *levelSearch) canMend(e *model.Expr, want bool) (can bool) {
	walk := atomWalk{
		atom: func(atom *model.Expr, _ scope) {
			can = can || s.coverable(atom.Relation) || atom.Relation.Definition != nil
		},
		some:  func(_ *model.Expr, in scope, visit func(scope)) { visit(in) },
		every: func(_ *model.Expr, _ bool, in scope, visit func(scope)) { visit(in) },
	}
	walk.walk(e, want, nil)
	return can
}

// add returns the nth candidate for a pattern, or nil if no fact like it may be invented.
func (c *chase) add(pattern model.Fact, given []bool, leak, n int) *candidate {
	s := c.s
	if r := pattern.Relation; r.Definition != nil {
		s.w.fail(refuseRecursion(r))
		return nil
	}
	text := s.w.db.Values.ShowFact(pattern)
	if !slices.Contains(pattern.Values, model.Wildcard) {
		n = 0
	}
	if n < len(c.drawn[text]) {
		return c.drawn[text][n]
	}
	if !s.admits(pattern) || len(c.rows) >= c.most {
		return nil
	}
	row := &candidate{Row: believable.Row{Fact: pattern, Variant: n, Rand: s.v.seed.About(text).With(n)}, given: given, leak: leak}
	if len(c.drawn[text]) > 2 { // or the solver would try every subset of many like rows
		row.after = c.drawn[text][len(c.drawn[text])-1]
	}
	c.drawer.Fill(&row.Row)
	c.rows, c.drawn[text] = append(c.rows, row), append(c.drawn[text], row)
	return row
}

// admits reports whether a story may hold a fact that fits a pattern.
func (s *levelSearch) admits(pattern model.Fact) bool {
	for place, v := range pattern.Values {
		if v != model.Wildcard && !(column{Relation: pattern.Relation, Place: place}).Admits(s.w.db.Values, v) {
			return false
		}
	}
	return s.coverable(pattern.Relation) && (slices.Contains(pattern.Values, model.Wildcard) || s.inventable(s.w.db.RefOf(pattern)))
}

// standIns adds n rows that each differ from a fact in one cell.
func (c *chase) standIns(fact model.Fact, n int) {
	for _, place := range firstOf(c.s.survey.ByFreedom(fact.Relation), n) {
		pattern := model.Fact{Relation: fact.Relation, Values: slices.Clone(fact.Values)}
		pattern.Values[place] = model.Wildcard
		c.add(pattern, make([]bool, len(fact.Values)), 0, 0)
	}
}

// rulesAround returns the rules that share a relation with some leaks.
func (s *levelSearch) rulesAround(leaks []ground.Instance) []*ground.Rule {
	var read []*model.Relation
	for _, instance := range leaks {
		read = sets.Add(read, instance.Rule.Relations()...)
	}
	return slices.DeleteFunc(slices.Clone(s.rules), func(rule *ground.Rule) bool {
		return !sets.Overlap(rule.Relations(), read)
	})
}
