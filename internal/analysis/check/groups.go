package check

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// NewGroupingMonitor returns a monitor that does not hold every pair of rows that break a
// rule such as a dependency between columns. Of the members of one instance of the rule's
// grouped form, it holds one for each way in which their rows are labelled. That is enough
// to tell at which labels some member is false, and which are the lowest for some member.
func (c *Checker) NewGroupingMonitor(ctx context.Context) (*Monitor, error) {
	return c.newMonitor(ctx, !c.SolverOnly)
}

// chooseForms groups each rule that can be, and returns the names of those whose form changed.
// A rule over blanks is not grouped, since one blank would take its whole group out of the check.
func (m *Monitor) chooseForms() (changed []string) {
	if !m.mayGroup {
		return nil
	}
	for _, r := range m.checker.Ground.Rules() {
		grouped := r.Grouped() != r && !m.checker.blanks.Concerns(r)
		if grouped != m.grouped[r] {
			m.grouped[r], changed = grouped, append(changed, r.Name)
		}
	}
	return changed
}

// Rules returns the rules, each in the form in which the monitor holds it.
func (m *Monitor) Rules() []*ground.Rule {
	rules := m.checker.Ground.Rules()
	for i, r := range rules {
		if m.grouped[r] {
			rules[i] = r.Grouped()
		}
	}
	return rules
}

// Group returns the instance of one of the monitor's Rules that an instance is, or is a member of.
func (m *Monitor) Group(instance ground.Instance) ground.Instance {
	if m.grouped[instance.Rule] {
		return instance.Group()
	}
	return instance
}

// TouchedFailures returns false instances of a rule as it is written, among them all that some
// edits touch.
func (m *Monitor) TouchedFailures(ctx context.Context, rule *ground.Rule, edits []model.Edit) ([]*Violation, error) {
	refs, names := m.Touched(edits)
	instances, few, err := m.touching(ctx, m.checker.Ground.Finder(ctx), rule, refs, false)
	if err != nil {
		return nil, err
	}
	if !few || names[rule.Name] {
		return m.checker.failures(ctx, []*ground.Rule{rule})
	}
	return m.checker.falseAmong(ctx, instances, m.totals)
}

// failures returns the false instances that the monitor is to hold, of some of its Rules.
func (m *Monitor) failures(ctx context.Context, rules []*ground.Rule) ([]*Violation, error) {
	found, err := m.checker.failures(ctx, slices.DeleteFunc(slices.Clone(rules), (*ground.Rule).IsGrouped))
	grouped := slices.DeleteFunc(rules, func(r *ground.Rule) bool { return !r.IsGrouped() })
	if err != nil || len(grouped) == 0 {
		return found, err
	}
	stop := m.checker.Stats.Time(stats.Ground)
	failures, err := m.checker.Ground.Failures(ctx, grouped)
	stop()
	if err != nil {
		return nil, err
	}
	groups := make([]ground.Instance, len(failures))
	for i, f := range failures {
		groups[i] = f.Instance
	}
	members, err := m.FalseAmong(ctx, groups)
	return append(found, members...), err
}

// FalseAmong returns those of some instances that are false at some label. In place of an
// instance of a grouped form, it tries one member for each way to take its classes.
func (m *Monitor) FalseAmong(ctx context.Context, instances []ground.Instance) ([]*Violation, error) {
	c := m.checker
	members, most := make([]ground.Instance, 0, len(instances)), len(instances)+c.DB.Rows()
	for _, instance := range instances {
		if !instance.Rule.IsGrouped() {
			members = append(members, instance)
			continue
		}
		for classes := range c.Ground.Classes(instance) {
			members = append(members, instance.Member(classes))
			if len(members)-most > c.Limits.Of(limit.Findings) {
				return nil, c.Limits.Exceeded(limit.Findings, instance.Rule.Place())
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return c.falseAmong(ctx, members, m.totals)
}
