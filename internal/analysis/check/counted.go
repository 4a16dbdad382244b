package check

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// When 400 rows of one department name one site and 4,000 another, a dependency has 1.6
// million findings. They can be counted by multiplying, so only those are made that may
// be among the first few of a report.

// countedFailures is failures, for rules whose members are countable. Each false member is
// either returned or counted in the Unlisted of one that is. Among those returned are the
// first findings at each level, as many as are to be listed.
func (c *Checker) countedFailures(ctx context.Context, rules []*ground.Rule, listed int) (all []*Violation, err error) {
	for _, rule := range rules {
		firsts, classesOf, err := c.firstMembers(ctx, rule)
		if err != nil {
			return nil, err
		}
		found, err := c.falseAmong(ctx, firsts, c.Ground.RunningTotals())
		if err != nil {
			return nil, err
		}
		most := len(all) + c.DB.Rows()
		for _, first := range found {
			all = appendMembers(all, first, classesOf[first.Instance.Key()], listed)
			if len(all)-most > c.Limits.Of(limit.Findings) {
				return nil, c.Limits.Exceeded(limit.Findings, rule.Place())
			}
		}
	}
	return all, ctx.Err()
}

// firstMembers returns the least member of each pair of classes in a false group, and those classes.
func (c *Checker) firstMembers(ctx context.Context, rule *ground.Rule) ([]ground.Instance, map[ground.Key][]*ground.Class, error) {
	defer c.Stats.Time(stats.Ground)()
	groups, err := c.Ground.Failures(ctx, []*ground.Rule{rule.Grouped()})
	var firsts []ground.Instance
	classesOf, facts := map[ground.Key][]*ground.Class{}, c.DB.Rows()
	for i := 0; i < len(groups) && err == nil; i++ {
		sorted := map[*ground.Class]bool{}
		for classes := range c.Ground.Classes(groups[i].Instance) {
			for _, class := range classes {
				if !sorted[class] {
					class.Sort(c.DB.Values)
					sorted[class] = true
				}
			}
			first := groups[i].Member(classes)
			firsts, classesOf[first.Key()] = append(firsts, first), classes
			if len(firsts)-facts > c.Limits.Of(limit.Findings) {
				return nil, nil, c.Limits.Exceeded(limit.Findings, rule.Place())
			}
		}
		err = ctx.Err()
	}
	return firsts, classesOf, err
}

// appendMembers appends the first member of two classes, and those others that may be listed.
// The member with the i-th and j-th names, counting from 1, is the greatest of i × j members,
// and at most half of those are mirror images of each other.
func appendMembers(all []*Violation, first *Violation, classes []*ground.Class, listed int) []*Violation {
	group, mirrored := first.Instance.Group(), classes[0].Same(classes[1])
	first.Unlisted = classes[0].Len() * classes[1].Len()
	if mirrored {
		first.Unlisted = (first.Unlisted + classes[0].Len()) / 2
	}
	for i := range classes[0].Len() {
		for j := 0; j < classes[1].Len() && (i+1)*(j+1)/2 <= listed; j++ {
			if !mirrored || i <= j {
				first.Unlisted--
			}
			member := first
			if i+j > 0 {
				member = &Violation{Rule: first.Rule, Instance: group.Member(classes, i, j), Lowest: slices.Clone(first.Lowest), Truncated: first.Truncated}
			}
			all = append(all, member)
		}
	}
	return all
}
