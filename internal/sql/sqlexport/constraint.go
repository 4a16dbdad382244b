package sqlexport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// constraintViolations adds the false instances of a constraint, and its probe.
func (x *exporter) constraintViolations(c *model.Constraint) {
	copies, covers, origin := x.stated(c)
	p, lowest := x.newFindingsPlan(origin), x.db.Lattice.Lowest(copies)
	var parts []string

	tried := &bindings{name: "coverstory_clearances", labelled: true}
	if x.labels.listed == nil {
		var undecided *bindings
		tried, undecided = p.candidateLabels(c, copies)
		if undecided != nil {
			parts = append(parts, p.open(undecided).reportBindings(ruleUndecided, c.Name, c.Vars, x.labels.null()))
		}
	}
	if x.labels.listed != nil || len(covers) > 0 { // candidate labels are already at or above a copy
		s := p.open(tried)
		s.where = append(s.where, x.applies(copies, covers, s.level))
		tried = s.close(s.vars)
	}
	shown := p.solve(tried, c.Vars, goal{c.Body, false})
	s := p.withoutMirrored(p.atLowestLevels(shown), c)
	parts = append(parts, s.reportBindings(ruleConstraint, c.Name, c.Vars, s.level))

	if c.Enforced {
		parts = append(parts, each(lowest, func(at model.Label) string { return p.probe(c, at) })...)
	}
	x.addFindings("Constraint "+comment(c.Name)+": "+comment(c.Text), parts...)
}

// stated returns the levels of a constraint's copies and covers, and where a copy was read.
func (x *exporter) stated(c *model.Constraint) (copies, covers []model.Label, origin model.Origin) {
	items := x.db.ItemsOf(c)
	slices.SortFunc(items, func(a, b model.Item) int { return x.db.Lattice.Compare(b.Level, a.Level) })
	for _, item := range items {
		if item.IsCopy() {
			copies, origin = append(copies, item.Level), item.Origin
		} else {
			covers = append(covers, item.Level)
		}
	}
	return copies, covers, origin
}

// reportBindings selects the scope's rows as violations of the constraint or the secret with a name.
func (s *scope) reportBindings(broken rule, name string, vars []*model.Var, level label) string {
	binding := s.exporter.object(each(vars, func(v *model.Var) string { return v.Name }), each(s.lookup(vars), s.exporter.json))
	return s.selecting(s.exporter.findingAt(broken, level, s.plan.nameOf(name), binding))
}

// nameOf writes the name of a constraint or a secret.
func (p *plan) nameOf(name string) string { return p.constant(p.exporter.db.Values.Intern(name)).sql }

// applies is formula (6) for a constraint with the given copies and covers.
func (x *exporter) applies(copies, covers []model.Label, at label) string {
	return or(each(copies, func(stored model.Label) string {
		conditions := []string{x.labels.literal(stored).leq(at)}
		for _, cover := range covers {
			if x.db.Lattice.Less(stored, cover) {
				conditions = append(conditions, not(x.labels.literal(cover).leq(at)))
			}
		}
		return and(conditions...)
	})...)
}

// atLowestLevels drops each row whose binding is also there at a lower label.
func (p *plan) atLowestLevels(b *bindings) *bindings {
	s := p.open(b)
	s.without(b.name, func(lower string) []string {
		return append(p.matchAll(p.valuesOf(b, lower, b.vars), s.lookup(b.vars)), p.labels.of(lower).less(s.level))
	})
	return s.close(b.vars)
}

// constraintStructureViolations adds the duplicated constraints and their dangling covers.
// Constraints are in no table, so these violations are written as constants.
func (x *exporter) constraintStructureViolations(constraints []*model.Constraint) {
	var parts []string
	report := func(broken rule, item model.Item) {
		name := x.newFindingsPlan(item.Origin).nameOf(item.Name)
		parts = append(parts, "SELECT "+x.findingNamed(broken, x.dialect.text(x.db.Lattice.Text(item.Level)), name, null))
	}
	for _, c := range constraints {
		items := x.db.ItemsOf(c)
		repeated := slices.DeleteFunc(slices.Clone(items), func(item model.Item) bool { return !item.IsCopy() || !x.copiedBelow(item, items) })
		for _, item := range repeated {
			if !x.copiedBelow(item, repeated) {
				report(ruleDuplicate, item)
			}
		}
	}
	for _, item := range x.db.Rules() {
		if !item.IsCopy() && !x.copiedBelow(item, x.db.Rules()) {
			report(ruleDangling, item)
		}
	}
	if len(parts) > 0 {
		slices.Sort(parts)
		x.addFindings("Duplicated constraints, and covers of constraints that dangle.", parts...)
	}
}

// copiedBelow reports whether a copy with the item's name lies strictly below it.
func (x *exporter) copiedBelow(item model.Item, among []model.Item) bool {
	return slices.ContainsFunc(among, func(other model.Item) bool {
		return other.IsCopy() && other.Name == item.Name && x.db.Lattice.Less(other.Level, item.Level)
	})
}
