package sqlexport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// probe selects a violation if an enforced key or foreign key, stored at a label,
// lets a writer there find a hidden row. Whatever a writer higher up can find,
// one there can too. Covers play no part: the engine sees every stored row.
func (p *plan) probe(c *model.Constraint, at model.Label) string {
	var alternatives []string
	if c.Form == model.FormKey {
		alternatives = append(alternatives, p.onlyHidden(c.Subject, c.Vars, at))
	} else {
		s := p.open(p.keyValues(c.Subject, c.Vars, at, false))
		parents := p.keyValues(c.Parent, c.Vars, at, true)
		s.add("JOIN", parents.name, s.agreeing(parents))
		alternatives = append(alternatives, s.selecting(foundColumn), p.onlyHidden(c.Parent, c.Vars, at))
	}
	found := p.step(unionAll(alternatives))
	return "SELECT DISTINCT " + p.exporter.findingNamed(ruleProbe, p.dialect.text(p.exporter.db.Lattice.Text(at)), p.nameOf(c.Name), null) + " FROM " + found
}

// onlyHidden selects a row for each key value that is stored, but not in the view at a label.
func (p *plan) onlyHidden(atom *model.Expr, key []*model.Var, at model.Label) string {
	s := p.open(p.keyValues(atom, key, at, false))
	s.where = append(s.where, not(s.found(p.keyValues(atom, key, at, true))))
	return s.selecting(foundColumn)
}

// keyValues returns the values without a null that an atom's variables take in the
// copies that are visible at a label, or in those that are not.
func (p *plan) keyValues(atom *model.Expr, key []*model.Var, at model.Label, visible bool) *bindings {
	r := p.exporter.relations[atom.Relation.Number]
	s := p.open(&bindings{name: p.load(r, r.copies)})
	seen := p.labels.of(s.baseAlias).leq(p.labels.literal(at))
	if !visible {
		seen = not(seen)
	}
	s.where = append(s.where, seen)
	for i, value := range r.cells(s.baseAlias) {
		v := atom.Args[i].Var
		if !slices.Contains(key, v) {
			continue
		}
		s.where, value.nullable = append(s.where, value.sql+" IS NOT NULL"), false
		if s.has(v) {
			s.where = append(s.where, p.match(s.env[v], value))
		}
		s.env[v] = value
	}
	return s.close(key)
}
