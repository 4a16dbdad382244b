package sqlexport

import (
	"github.com/coverstory/coverstory/internal/model"
)

// worldView adds the view of a relation's true facts at each clearance.
func (x *exporter) worldView(r *relation) {
	var stored []string
	inner, outer := []string{"c.label"}, []string{"w.label AS " + x.dialect.identifier(r.clearance)}
	for i, column := range r.columns {
		stored = append(stored, "t."+x.dialect.identifier(column)+" AS "+numbered("s", i))
		inner = append(inner, "s."+numbered("s", i))
		outer = append(outer, "w."+numbered("s", i)+" AS "+x.dialect.identifier(column))
	}
	p := x.newPlan(r.Origin)
	rows := p.trueCopies(r, "coverstory_clearances", stored, inner)
	x.addSecretView(x.dialect.identifier(r.world), "What is true of "+comment(r.Name)+" at each clearance.",
		p.finish("SELECT "+list(outer...)+" FROM "+rows+" w WHERE w.n = 1"))
}

// pointedAt says that a copy is one that a pointer matches.
func (p *plan) pointedAt(r *relation, pointer, stored string) []string {
	from := p.labels.columns(pointer + ".f")
	conditions := []string{from.equal(p.labels.of(stored)), from.less(p.labels.of(pointer))}
	values := r.cells(stored)
	for i, pattern := range r.cells(pointer) {
		unset := pattern.sql + " IS NULL"
		if pattern.nullable {
			unset = and(unset, or(pointer+"."+numbered("n", i)+" = 'false'", values[i].sql+" IS NULL"))
		}
		conditions = append(conditions, or(unset, pattern.sql+" = "+values[i].sql))
	}
	return conditions
}

// allCovers returns a step with a relation's covers, and those that its pointers stand for.
func (p *plan) allCovers(r *relation) string {
	return p.once("all covers of "+r.copies, func() string {
		j, pointer := p.start(p.load(r, r.pointers))
		stored := j.add("JOIN", p.load(r, r.copies), func(stored string) []string { return p.pointedAt(r, pointer, stored) })
		return unionAll([]string{"SELECT * FROM " + p.load(r, r.covers), j.selecting(p.exporter.factColumns(r, stored, p.labels.of(pointer)))})
	})
}

// keepTrueAt keeps the copies that are true at a label: by formula (6), those that
// are visible there, and have no visible cover above them.
func (j *join) keepTrueAt(r *relation, stored string, at label) {
	level := j.labels.of(stored)
	j.where = append(j.where, level.leq(at))
	j.without(j.plan.allCovers(r), func(row string) []string {
		cover := j.labels.of(row)
		return append(j.plan.matchAll(r.cells(row), r.cells(stored)), level.less(cover), cover.leq(at))
	})
}

// joinTrueCopies joins the copies that are true at the scope's label.
func (s *scope) joinTrueCopies(r *relation, on func(alias string) []string) {
	p := s.plan
	if !s.labels.bitStrings {
		s.keepTrueAt(r, s.add("JOIN", p.load(r, r.copies), on), s.level)
		return
	}
	// DuckDB runs the anti-join of keepTrueAt through a grouping of all rows. Few copies
	// have a cover, so it is quicker to give each the list of its own.
	stored := s.add("JOIN", p.copiesWithCovers(r), on)
	level, cover := s.labels.of(stored), label{"cover"}
	s.where = append(s.where, level.leq(s.level),
		fill("($1.covers IS NULL OR len([1 FOR cover IN $1.covers IF $2]) = 0)", stored, and(level.less(cover), cover.leq(s.level))))
}

// copiesWithCovers returns a step with a relation's copies, and the labels of each one's covers as a list, or null.
func (p *plan) copiesWithCovers(r *relation) string {
	return p.once("copies of "+r.copies+" with covers", func() string {
		values := list(sqlOf(r.cells("c"))...)
		j, stored := p.start(p.load(r, r.copies))
		covers := j.add("LEFT JOIN", "(SELECT "+values+", list(c.l1) AS covers FROM "+p.allCovers(r)+" c GROUP BY "+values+")",
			func(covers string) []string { return p.matchAll(r.cells(covers), r.cells(stored)) })
		return j.selecting(stored + ".*, " + covers + ".covers")
	})
}

// trueCopies selects columns of the copies that are true at each of some
// clearances. Of the copies of one fact, one has n = 1. The columns may be among
// those that stored selects from the table.
func (p *plan) trueCopies(r *relation, clearances string, stored, columns []string) string {
	j := p.newJoin(clearances + " c CROSS JOIN (" + p.readTable(r, r.copies, stored...) + ") s")
	j.keepTrueAt(r, "s", p.labels.of("c"))
	rank := "ROW_NUMBER() OVER (PARTITION BY c.label, " + list(sqlOf(r.cells("s"))...) + " ORDER BY " + list(p.labels.of("s")...) + ") AS n"
	return "(" + j.selecting(list(list(columns...), rank)) + ")"
}

// structuralViolations adds the violations that need no constraint.
func (x *exporter) structuralViolations(r *relation) {
	p := x.newFindingsPlan(r.Origin)
	parts := []string{p.duplicates(r), p.danglingCovers(r), p.danglingPointers(r)}
	for _, table := range []string{r.copies, r.covers, r.pointers} {
		parts = append(parts, p.unreadable(r, table))
	}
	x.addFindings("The duplicates, dangling covers and pointers, and unreadable rows of "+comment(r.Name)+".",
		"SELECT DISTINCT * FROM ("+unionAll(parts)+") u")
}

// under says that a row has the fact of another, at a level strictly below it.
func (p *plan) under(r *relation, upper string) func(lower string) []string {
	return func(lower string) []string {
		return append(p.matchAll(r.cells(lower), r.cells(upper)), p.labels.of(lower).less(p.labels.of(upper)))
	}
}

func (p *plan) duplicates(r *relation) string {
	copies := p.load(r, r.copies)
	if p.labels.bitStrings { // a join on long codes costs more than finding the few facts with two copies
		j, stored := p.start(copies)
		j.keepIfMoreCopies(r, each(r.cells(stored), func(t term) *term { return &t }), model.Int(1))
		copies = p.step(j.selecting(stored + ".*"))
	}
	j, upper := p.start(copies)
	j.add("JOIN", copies, p.under(r, upper))
	repeated := p.step(j.selecting("DISTINCT " + p.exporter.factColumns(r, upper, p.labels.of(upper))))
	j, upper = p.start(repeated)
	j.without(repeated, p.under(r, upper))
	return j.reportFacts(ruleDuplicate, r, upper)
}

func (p *plan) danglingCovers(r *relation) string {
	j, cover := p.start(p.load(r, r.covers))
	j.without(p.load(r, r.copies), p.under(r, cover))
	return j.reportFacts(ruleDangling, r, cover)
}

func (p *plan) danglingPointers(r *relation) string {
	j, pointer := p.start(p.load(r, r.pointers))
	j.without(p.load(r, r.copies), func(stored string) []string { return p.pointedAt(r, pointer, stored) })
	var pattern []string // a wildcard is left out
	for i, t := range r.cells(pointer) {
		given := t.sql + " IS NOT NULL"
		if t.nullable {
			given = or(given, pointer+"."+numbered("n", i)+" = 'true'")
		}
		member := concat(p.dialect.text(","+model.Quote(r.Columns[i].Name)+":"), p.exporter.json(t))
		pattern = append(pattern, "CASE WHEN "+given+" THEN "+member+" ELSE '' END")
	}
	from := fill(p.dialect.json, fill(p.dialect.asText, p.labels.text(p.labels.columns(pointer+".f"))))
	binding := p.exporter.object([]string{"relation", "pointer", "from"},
		[]string{p.dialect.text(model.Quote(r.Name)), concat("'{'", "substr("+concat(pattern...)+", 2)", "'}'"), from})
	return j.report(ruleDangling, pointer, binding)
}

// report selects the rows under an alias as violations, each at its own level.
func (j *join) report(broken rule, alias, binding string) string {
	return j.selecting(j.exporter.findingAt(broken, j.labels.of(alias), null, binding))
}

func (j *join) reportFacts(broken rule, r *relation, alias string) string {
	fact := j.exporter.object(each(r.Columns, func(c model.Column) string { return c.Name }), each(r.cells(alias), j.exporter.json))
	return j.report(broken, alias, j.exporter.object([]string{"relation", "fact"}, []string{j.dialect.text(model.Quote(r.Name)), fact}))
}
