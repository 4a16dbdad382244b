package sqlexport

import (
	"github.com/coverstory/coverstory/internal/model"
)

// relationViews adds the views that depend on one relation alone.
func (x *exporter) relationViews(r *relation) {
	name := comment(r.Name)
	var stored, flags []string
	for i, column := range r.columns {
		stored = append(stored, "t."+x.dialect.identifier(column)+" AS "+numbered("s", i))
		if r.Columns[i].Optional {
			flag := x.readCell("t."+x.dialect.identifier(r.isNull[i]), model.BaseBool, 0)
			flags = append(flags, "COALESCE("+flag.value+", 'false') AS "+numbered("n", i))
		}
	}
	x.addView(r.readCopies, "The copies of "+name+", in the form that the checks compute with.", x.readTable(r, r.copies, stored...))
	x.addView(r.readCovers, "Its covers, likewise.", x.readTable(r, r.covers))
	x.addView(r.readPointers, "Its pointers, likewise.", x.readTable(r, r.pointers, append(flags, x.labels.of("f").named("f")...)...))
	x.addView(r.allCovers, "Its covers, with those that its pointers stand for.", x.allCovers(r))
	x.addView(x.dialect.identifier(r.world), "What is true of "+name+" at each clearance.", x.world(r))
	x.addFindings(r.structuralViolations, "Its duplicates, dangling covers and pointers, and rows that cannot be read.", x.structuralViolations(r))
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

func (x *exporter) allCovers(r *relation) string {
	p := x.newPlan(r.Origin)
	j, pointer := p.start(r.readPointers)
	stored := j.add("JOIN", r.readCopies, func(stored string) []string { return p.pointedAt(r, pointer, stored) })
	return unionAll([]string{
		"SELECT " + x.factColumns(r, "c", x.labels.of("c")) + " FROM " + r.readCovers + " c",
		j.selecting(x.factColumns(r, stored, x.labels.of(pointer))),
	})
}

// keepTrueAt keeps the copies that are true at a label: by formula (6), those that
// are visible there, and have no visible cover above them.
func (j *join) keepTrueAt(r *relation, stored string, at label) {
	level := j.labels.of(stored)
	j.where = append(j.where, level.leq(at))
	j.without(j.plan.load(r, r.allCovers), func(row string) []string {
		cover := j.labels.of(row)
		return append(j.plan.matchAll(r.cells(row), r.cells(stored)), level.less(cover), cover.leq(at))
	})
}

// trueCopies selects columns of the copies that are true at each of some
// clearances. Of the copies of one fact, one has n = 1.
func (p *plan) trueCopies(r *relation, clearances, copies, columns string) string {
	j := p.newJoin(clearances + " c CROSS JOIN " + copies + " s")
	j.keepTrueAt(r, "s", p.labels.of("c"))
	rank := "ROW_NUMBER() OVER (PARTITION BY c.label, " + list(sqlOf(r.cells("s"))...) + " ORDER BY " + list(p.labels.of("s")...) + ") AS n"
	return "(" + j.selecting(list(columns, rank)) + ")"
}

func (x *exporter) world(r *relation) string {
	inner, outer := []string{"c.label"}, []string{"w.label AS " + x.dialect.identifier(r.clearance)}
	for i, column := range r.columns {
		inner = append(inner, "s."+numbered("s", i))
		outer = append(outer, "w."+numbered("s", i)+" AS "+x.dialect.identifier(column))
	}
	p := x.newPlan(r.Origin)
	rows := p.trueCopies(r, "coverstory_clearances", r.readCopies, list(inner...))
	return p.finish("SELECT " + list(outer...) + " FROM " + rows + " w WHERE w.n = 1")
}

func (x *exporter) structuralViolations(r *relation) string {
	p := x.newPlan(r.Origin)
	parts := []string{p.duplicates(r), p.danglingCovers(r), p.danglingPointers(r)}
	for _, table := range []string{r.copies, r.covers, r.pointers} {
		parts = append(parts, p.unreadable(r, table))
	}
	return p.finish(unionAll(parts))
}

// under says that a row has the fact of another, at a level strictly below it.
func (p *plan) under(r *relation, upper string) func(lower string) []string {
	return func(lower string) []string {
		return append(p.matchAll(r.cells(lower), r.cells(upper)), p.labels.of(lower).less(p.labels.of(upper)))
	}
}

func (p *plan) duplicates(r *relation) string {
	copies := p.load(r, r.readCopies)
	j, upper := p.start(copies)
	j.add("JOIN", copies, p.under(r, upper))
	repeated := p.step(j.selecting("DISTINCT " + p.exporter.factColumns(r, upper, p.labels.of(upper))))
	j, upper = p.start(repeated)
	j.without(repeated, p.under(r, upper))
	return j.reportFacts(ruleDuplicate, r, upper)
}

func (p *plan) danglingCovers(r *relation) string {
	j, cover := p.start(p.load(r, r.readCovers))
	j.without(p.load(r, r.readCopies), p.under(r, cover))
	return j.reportFacts(ruleDangling, r, cover)
}

func (p *plan) danglingPointers(r *relation) string {
	j, pointer := p.start(r.readPointers)
	j.without(p.load(r, r.readCopies), func(stored string) []string { return p.pointedAt(r, pointer, stored) })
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
	return j.selecting("DISTINCT " + j.exporter.finding(broken, j.labels.text(j.labels.of(alias)), null, binding))
}

func (j *join) reportFacts(broken rule, r *relation, alias string) string {
	fact := j.exporter.object(each(r.Columns, func(c model.Column) string { return c.Name }), each(r.cells(alias), j.exporter.json))
	return j.report(broken, alias, j.exporter.object([]string{"relation", "fact"}, []string{j.dialect.text(model.Quote(r.Name)), fact}))
}
