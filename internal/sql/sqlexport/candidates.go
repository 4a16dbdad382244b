package sqlexport

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// maxParts bounds the work on one instance, which is tried with at most two
// to the power of that many sets of compartments.
const maxParts = 16

// candidateLabels returns each instance that could be false in some world, with
// the labels at which to try it, where labels are too many to list. The instances
// that even so have too many come apart, if there can be any.
//
// An instance's truth at a label depends only on which of the copies and covers
// that touch it are visible there. So each lowest label that shows it false is the
// join of a copy of the constraint with some of their labels, the seeds.
func (p *plan) candidateLabels(c *model.Constraint, stated []model.Label) (tried, undecided *bindings) {
	instances := p.suspects(c)
	return p.joinsOfSeeds(instances, p.relevantLabels(instances, c.Vars, c.Body), goal{c.Body, false}, stated)
}

// joinsOfSeeds returns each instance with the labels at which it could first meet a goal:
// the joins of one of some stated labels with any of its seeds, which some queries select.
func (p *plan) joinsOfSeeds(instances *bindings, seeds []string, g goal, stated []model.Label) (tried, undecided *bindings) {
	s := p.open(instances)
	s.level = p.labels.literal(p.exporter.db.Lattice.Bottom())
	sets := []string{s.selecting(s.outputs(s.vars))}

	if p.labels.bitStrings {
		// A goal that is met only where some atom is true needs a visible copy.
		if !slices.ContainsFunc(g.conjuncts(), goal.isAtom) {
			seeds = append(seeds, sets...)
		}
		return p.joinsInLists(s.described("(SELECT DISTINCT * FROM ("+unionAll(seeds)+") u)", s.vars), stated)
	}
	if len(seeds) > 0 {
		parts := p.parts(s.described(p.step("SELECT DISTINCT * FROM ("+unionAll(seeds)+") u"), s.vars))
		sets = append(sets, p.unions(parts))
		undecided = p.withTooManyParts(parts)
	}
	return p.atOrAbove(s.described(p.step("SELECT * FROM ("+unionAll(sets)+") u"), s.vars), p.exporter.atEachLevel(stated)), undecided
}

// joinsInLists closes each instance's seeds under join. That tries only the labels
// that can be made, where [plan.unions] tries every union of parts at every level.
func (p *plan) joinsInLists(seeds *bindings, stated []model.Label) (tried, undecided *bindings) {
	s, most := p.open(seeds), strconv.Itoa(maxParts)
	seed := s.level[0]
	s.level = nil
	lists := s.selecting(s.outputs(s.vars)+", list("+seed+") AS seeds") + s.groupedByVars()
	parts := fill(partsOfSeeds, p.labels.highestLevel()[0], strconv.Itoa(len(p.labels.irreducible)), most)
	counted := s.described(p.step("SELECT *, "+parts+" AS parts FROM ("+lists+")"), s.vars)

	s = p.open(counted)
	s.level, s.where = label{"unnest(" + closureOfSeeds + ")"}, []string{"parts <= " + most}
	return p.atOrAbove(s.described(p.step(s.selecting(s.outputs(s.vars))), s.vars), stated), p.withTooManyParts(counted)
}

// partsOfSeeds counts the different sets of compartments in the list seeds, or its compartments if those
// are fewer. $1 has the $2 bits of the levels. A list of $3 seeds or fewer has few enough parts anyhow.
const partsOfSeeds = `CASE WHEN len(seeds) <= $3 THEN len(seeds) ELSE least(
    len(list_distinct([seed | $1 FOR seed IN seeds IF bit_count(seed | $1) > $2])),
    bit_count(list_reduce(seeds, lambda a, b: a | b) | $1) - $2) END`

// closureOfSeeds adds one seed at a time, and its join with each label so far. Lower seeds
// sort first, so a seed that is a join of others adds nothing.
const closureOfSeeds = `list_reduce([[seed] FOR seed IN list_sort(seeds)], lambda joins, one:
    CASE WHEN list_contains(joins, one[1]) THEN joins ELSE list_distinct(list_concat(joins, one, [a | one[1] FOR a IN joins])) END)`

// atOrAbove joins the label of each row with each of some labels, within the exported view.
func (p *plan) atOrAbove(b *bindings, labels []model.Label) *bindings {
	bottom := p.exporter.db.Lattice.Bottom()
	if len(labels) == 1 && labels[0] == bottom && p.labels.bitStrings {
		return b // a join of visible labels is visible
	}
	s := p.open(b)
	s.level = s.level.join(p.labels.of(s.add("JOIN", p.labels.table(p, labels), func(string) []string { return nil })))
	s.where = p.labels.visible(s.level)
	return s.close(b.vars)
}

// withTooManyParts returns the instances that are not tried, or nil if there can be none.
func (p *plan) withTooManyParts(parts *bindings) *bindings {
	if len(p.exporter.db.Lattice.Compartments) <= maxParts {
		return nil
	}
	s := p.open(parts)
	s.level, s.where = nil, []string{s.baseAlias + ".parts > " + strconv.Itoa(maxParts)}
	return s.close(parts.vars)
}

func (s *scope) groupedByVars() string {
	if len(s.vars) == 0 {
		return ""
	}
	return "\n  GROUP BY " + list(sqlOf(s.lookup(s.vars))...)
}

func (s *scope) partitionedByVars() string {
	if len(s.vars) == 0 {
		return ""
	}
	return "PARTITION BY " + list(sqlOf(s.lookup(s.vars))...)
}

// atEachLevel returns the labels with the compartments of one of some labels, at
// its level or any above.
func (x *exporter) atEachLevel(labels []model.Label) []model.Label {
	var raised []model.Label
	for _, level := range x.labels.levels() {
		for _, a := range labels {
			raised = append(raised, x.db.Lattice.Join(level, a))
		}
	}
	slices.SortFunc(raised, x.db.Lattice.Compare)
	return slices.Compact(raised)
}

// parts divides the compartments of each instance's seeds into numbered parts, such
// that any join of seeds has a union of parts. They are the seeds' own sets or, if
// that makes fewer, the single compartments. A row has one compartment as its label,
// the number of a part that holds it, and the count of the instance's parts.
func (p *plan) parts(seeds *bindings) *bindings {
	over := func(s *scope, function string, order ...string) string {
		window := []string{s.partitionedByVars()}
		if len(order) > 0 {
			window = append(window, "ORDER BY "+list(order...))
		}
		return function + " OVER (" + strings.Join(window, " ") + ")"
	}
	with := func(s *scope, columns ...string) *bindings {
		return s.described(p.step(s.selecting("DISTINCT "+s.outputs(s.vars)+", "+list(columns...))), s.vars)
	}
	s := p.open(seeds)
	set := s.level.join(p.labels.highestLevel()) // so that only compartments tell seeds apart
	s.level = p.labels.of(s.add("JOIN", "coverstory_compartments", func(k string) []string { return []string{p.labels.of(k).leq(s.level)} }))
	s = p.open(with(s, over(s, "DENSE_RANK()", set...)+" AS seed", over(s, "DENSE_RANK()", s.level...)+" AS single"))

	seed, single := s.baseAlias+".seed", s.baseAlias+".single"
	seeded, singles := over(s, "max("+seed+")"), over(s, "max("+single+")")
	fewer := "CASE WHEN " + seeded + " < " + singles + " THEN $1 ELSE $2 END"
	return with(s, fill(fewer, seed, single)+" AS part", fill(fewer, seeded, singles)+" AS parts")
}

// unions selects, for each instance with few enough parts, each union of one or more.
func (p *plan) unions(parts *bindings) string {
	s, most := p.open(parts), strconv.Itoa(maxParts)
	bit := func(n string) string { return fill(p.dialect.bit, fill(p.dialect.least, list(n, most))) }
	chosen := s.count(1<<min(maxParts, len(p.exporter.db.Lattice.Compartments)), bit(s.baseAlias+".parts"))
	s.where = append(s.where, s.baseAlias+".parts <= "+most, "("+chosen+" & "+bit(s.baseAlias+".part - 1")+") <> 0")
	s.level = each(s.level, func(word string) string { return fill(p.dialect.word, "sum(DISTINCT "+word+")") })
	return s.selecting(s.outputs(s.vars)) + "\n  GROUP BY " + list(append(sqlOf(s.lookup(s.vars)), chosen)...)
}

// relevantLabels selects, for the rows of b, the labels of the copies and covers on which
// e can depend. Each comes with the row's values for the variables of an instance.
func (p *plan) relevantLabels(b *bindings, instance []*model.Var, e *model.Expr) []string {
	var queries []string
	if len(e.Vars) > 0 {
		if atoms := p.joinedAtoms(e); atoms != nil {
			return []string{p.labelsOfJoin(b, instance, e, atoms)}
		}
		// No other binding of these variables counts in any world.
		free := e.Free()
		kept := slices.DeleteFunc(slices.Clone(b.vars), func(v *model.Var) bool {
			return !slices.Contains(instance, v) && !slices.Contains(free, v)
		})
		b, _ = p.supply(p.project(b, kept), e.Vars, searchGoal(e).conjuncts())
	}
	if e.Op == model.OpAtom {
		r, s := p.relationOf(e), p.open(b)
		values := each(e.Args, s.argumentIfComputable)
		stored := s.add("JOIN", p.copiesAndCovers(r), func(row string) []string { return p.matchGiven(r.cells(row), values) })
		s.level = p.labels.of(stored)
		queries = append(queries, s.selecting(s.outputs(instance)))
	}
	for _, arg := range e.Args {
		queries = append(queries, p.relevantLabels(b, instance, arg)...)
	}
	return queries
}

// copiesAndCovers returns a table of both.
func (p *plan) copiesAndCovers(r *relation) string {
	rows := unionAll([]string{"SELECT * FROM " + p.load(r, r.copies), "SELECT * FROM " + p.allCovers(r)})
	if p.labels.bitStrings { // long codes are not worth another copy
		return "(" + rows + ")"
	}
	return p.once(rows, func() string { return rows })
}

// joinedAtoms returns the goals of a quantifier or a total that looks for a join of atoms,
// and reads nothing else. It returns nil for any other, or if the dialect has no lists.
func (p *plan) joinedAtoms(e *model.Expr) []goal {
	goals := searchGoal(e).conjuncts()
	readsMore := func(arg *model.Expr) bool { return arg.HasTotal() }
	isOther := func(g goal) bool { return !g.isAtom() || slices.ContainsFunc(g.formula.Args, (*model.Expr).IsComputed) }
	if !p.labels.bitStrings || slices.ContainsFunc(goals, isOther) || slices.ContainsFunc(e.Args[1:], readsMore) {
		return nil
	}
	return goals
}

// labelsOfJoin is [plan.relevantLabels] for [plan.joinedAtoms]. It joins the atoms once, rather
// than once for their values and again for the labels of each.
func (p *plan) labelsOfJoin(b *bindings, instance []*model.Var, e *model.Expr, atoms []goal) string {
	free := e.Free()
	s := p.open(p.project(b, free))
	var levels []string
	for len(atoms) > 0 {
		i := max(0, p.bestSupplier(atoms, s.has))
		atom := atoms[i].formula
		levels = append(levels, p.labels.of(s.add("JOIN", p.copiesAndCovers(p.relationOf(atom)), s.binding(atom)))...)
		atoms = slices.Delete(atoms, i, i+1)
	}
	combined := p.step(s.selecting("DISTINCT " + s.outputs(free) + ", " + list(label(levels).named("l")...)))
	found := s.described(combined, free)
	s = p.open(b)
	alias := s.add("JOIN", combined, s.agreeing(found))
	for i := range levels {
		levels[i] = numbered(alias+".l", i)
	}
	s.level = label{"unnest([" + list(levels...) + "])"}
	return s.selecting(s.outputs(instance))
}
