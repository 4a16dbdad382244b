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
	broken := goal{c.Body, false}
	instances, _ := p.supply(&bindings{name: "(SELECT 1 AS found)"}, c.Vars, broken.conjuncts())
	return p.joinsOfSeeds(instances, p.relevantLabels(instances, c.Vars, c.Body), broken, stated)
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
		return p.joinsByRecursion(s.described(p.step("SELECT DISTINCT * FROM ("+unionAll(seeds)+") u"), s.vars), stated)
	}
	if len(seeds) > 0 {
		parts := p.parts(s.described(p.step("SELECT DISTINCT * FROM ("+unionAll(seeds)+") u"), s.vars))
		sets = append(sets, p.unions(parts))
		undecided = p.withTooManyParts(parts)
	}
	return p.atOrAbove(s.described(p.step("SELECT * FROM ("+unionAll(sets)+") u"), s.vars), p.exporter.atEachLevel(stated)), undecided
}

// joinsByRecursion closes each instance's seeds under join. That tries only the labels
// that can be made, where [plan.unions] tries every union of parts at every level.
func (p *plan) joinsByRecursion(seeds *bindings, stated []model.Label) (tried, undecided *bindings) {
	// Most instances have one seed, and need no recursion.
	s := p.open(seeds)
	counts := p.step(s.selecting(s.outputsAt(label{"any_value(" + s.level[0] + ")"})+", count(*) AS seeds") + s.groupedByVars())

	s = p.open(s.described(counts, seeds.vars))
	s.level, s.where = nil, []string{s.baseAlias + ".seeds > 1"}
	s.level = p.labels.of(s.add("JOIN", seeds.name, s.agreeing(seeds)))
	// With all the bits of levels set, only compartments tell seeds apart.
	parts := fill("least(count(DISTINCT $1) FILTER (WHERE bit_count($1) > $2) OVER ($3), bit_count(bit_or($1) OVER ($3)) - $2) AS parts",
		s.level.join(p.labels.highestLevel())[0], strconv.Itoa(len(p.labels.irreducible)), s.partitionedByVars())
	several := s.described(p.step(s.selecting(s.outputs(s.vars)+", "+parts)), seeds.vars)
	few := "(SELECT * EXCLUDE (parts) FROM " + several.name + " WHERE parts <= " + strconv.Itoa(maxParts) + ")"

	s = p.open(s.described("coverstory_joins", seeds.vars))
	reached := s.level
	s.level = nil
	s.level = reached.join(p.labels.of(s.add("JOIN", few, s.agreeing(seeds))))
	joins := "WITH RECURSIVE coverstory_joins AS (SELECT * FROM " + few + "\n  UNION " + s.selecting(s.outputs(s.vars)) + ")" +
		"\n  SELECT * FROM coverstory_joins UNION ALL SELECT * EXCLUDE (seeds) FROM " + counts + " WHERE seeds = 1"
	return p.atOrAbove(s.described(p.step(joins), seeds.vars), stated), p.withTooManyParts(several)
}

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

func (s *scope) outputsAt(level label) string {
	other := *s
	other.level = level
	return other.outputs(s.vars)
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
		// No other binding of these variables counts in any world.
		free := e.Free()
		kept := slices.DeleteFunc(slices.Clone(b.vars), func(v *model.Var) bool {
			return !slices.Contains(instance, v) && !slices.Contains(free, v)
		})
		b, _ = p.supply(p.project(b, kept), e.Vars, searchGoal(e).conjuncts())
	}
	if e.Op == model.OpAtom {
		r := p.exporter.relations[e.Relation.Number]
		s := p.open(b)
		values := each(e.Args, s.argumentIfComputable)
		rows := unionAll([]string{"SELECT * FROM " + p.load(r, r.copies), "SELECT * FROM " + p.allCovers(r)})
		if p.labels.bitStrings { // long codes are not worth another copy
			rows = "(" + rows + ")"
		} else {
			rows = p.once(rows, func() string { return rows })
		}
		stored := s.add("JOIN", rows, func(row string) []string { return p.matchGiven(r.cells(row), values) })
		s.level = p.labels.of(stored)
		queries = append(queries, s.selecting(s.outputs(instance)))
	}
	for _, arg := range e.Args {
		queries = append(queries, p.relevantLabels(b, instance, arg)...)
	}
	return queries
}
