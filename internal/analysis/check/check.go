// Package check finds what the views of a database violate.
//
// A [Checker] lists every violation with the lowest labels that show it. A
// [Monitor] keeps that list right as the database changes, by difference. An
// [Explainer] finds the few items behind one violation.
package check

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A Checker checks one database.
type Checker struct {
	DB      *model.Database
	Ground  *ground.Grounder
	Solvers *solve.Pool
	// SolverOnly hands every instance to the solver, with no folding.
	SolverOnly bool
	Limits     limit.Set
	Stats      *stats.Recorder

	blanks *blank.Set
}

// A Violation is a false instance, a duplicated fact or constraint, a dangling
// cover or pointer, or a probe.
type Violation struct {
	Rule     result.Rule
	Instance ground.Instance // of a constraint; of a probe, the rule alone
	// Items holds all copies of what is duplicated, the one item that dangles, or
	// the copies that a probe exposes.
	Items []model.Item
	// Blanks holds those of a group with no filling, of which Instance is one instance.
	Blanks []model.Fact

	Lowest    []model.Label // the lowest labels that show it
	Truncated bool          // there are more
	// Unlisted counts further findings at each of those labels, which [Checker.ViolationsToList] did not make.
	Unlisted int
}

// Violations returns all violations but probes, and those that depend on blanks.
// The same database always yields the same order.
func (c *Checker) Violations(ctx context.Context) ([]*Violation, error) {
	return c.ViolationsToList(ctx, 0)
}

// ViolationsToList is Violations, for a report that lists only so many findings, or all for 0.
// Some of the later ones may then be counted and not made.
func (c *Checker) ViolationsToList(ctx context.Context, listed int) ([]*Violation, error) {
	c.blanks = blank.NewSet(c.DB)
	faults, err := c.faults(ctx)
	if err != nil {
		return nil, err
	}
	var whole, counted []*ground.Rule
	for _, r := range c.Ground.Rules() {
		if listed > 0 && !c.SolverOnly && r.HasCountableMembers() && !c.blanks.Concerns(r) {
			counted = append(counted, r)
		} else {
			whole = append(whole, r)
		}
	}
	failures, err := c.failures(ctx, whole)
	if err != nil {
		return nil, err
	}
	members, err := c.countedFailures(ctx, counted, listed)
	return slices.Concat(faults, failures, members), err
}

// failures returns the false instances of some rules.
func (c *Checker) failures(ctx context.Context, rules []*ground.Rule) ([]*Violation, error) {
	stop := c.Stats.Time(stats.Ground)
	var found []ground.Failure
	var err error
	if c.SolverOnly {
		found, err = c.unfolded(ctx, rules)
	} else {
		found, err = c.Ground.Failures(ctx, rules)
	}
	stop()
	if err != nil {
		return nil, err
	}
	return c.solveUndecided(ctx, found)
}

// unfolded lists every instance, undecided.
func (c *Checker) unfolded(ctx context.Context, rules []*ground.Rule) ([]ground.Failure, error) {
	var all []ground.Failure
	finder, facts := c.Ground.Finder(ctx), c.DB.Rows()
	for _, r := range rules {
		before := len(all)
		fits := func() bool { return len(all)-before-facts <= c.Limits.Of(limit.Findings) }
		err := finder.All(r, func(i ground.Instance) bool {
			all = ground.AppendFailure(all, ground.Failure{Instance: i.Clone()})
			return fits()
		})
		if err != nil {
			return nil, err
		}
		if !fits() {
			return nil, c.Limits.Exceeded(limit.Findings, r.Place())
		}
	}
	return all, nil
}

// falseAmong returns those of some instances that are false at some label.
func (c *Checker) falseAmong(ctx context.Context, instances []ground.Instance, totals *ground.RunningTotals) ([]*Violation, error) {
	stop := c.Stats.Time(stats.Ground)
	found := make([]ground.Failure, len(instances))
	folders := make([]*ground.Folder, parallel.Workers())
	err := parallel.Chunks(len(instances), 256, func(worker, from, to int) error {
		if folders[worker] == nil {
			folders[worker] = totals.Folder(ctx)
		}
		for i := from; i < to; i++ {
			found[i].Instance = instances[i]
			if c.SolverOnly {
				continue
			}
			lowest, decided, err := folders[worker].Lowest(instances[i])
			if err != nil {
				return err
			}
			found[i].Lowest = lowest
			if decided && lowest == nil {
				found[i].Rule = nil // it holds everywhere, and is dropped below
			}
		}
		return nil
	})
	stop()
	if err != nil {
		return nil, err
	}
	return c.solveUndecided(ctx, slices.DeleteFunc(found, func(f ground.Failure) bool { return f.Rule == nil }))
}

// solveUndecided has the solver decide what folding left open.
func (c *Checker) solveUndecided(ctx context.Context, found []ground.Failure) ([]*Violation, error) {
	c.Stats.Count(stats.Instances, len(found))
	violations := make([]*Violation, len(found))
	var open []*Violation
	for i, f := range found {
		violations[i] = &Violation{Rule: result.RuleConstraint, Instance: f.Instance, Lowest: f.Lowest}
		if f.Lowest == nil {
			open = append(open, violations[i])
		}
	}
	err := parallel.For(len(open), func(_, i int) error { return c.search(ctx, open[i]) })
	if err != nil {
		return nil, err
	}
	return c.leaveOutBlanks(ctx, slices.DeleteFunc(violations, func(v *Violation) bool { return v.Lowest == nil }))
}

// A Reader tells which violations show at one label. It serves one goroutine,
// until the database changes.
type Reader struct {
	db      *model.Database
	at      model.Label
	world   *ground.Builder
	blanks  *blank.Reader
	applies map[*ground.Rule]bool
}

// Reader returns a reader cleared for a label.
func (c *Checker) Reader(ctx context.Context, at model.Label) *Reader {
	return &Reader{c.DB, at, c.Ground.At(ctx, at), c.Blanks().NewReader(ctx, c.Ground, at), map[*ground.Rule]bool{}}
}

// Applies reports whether a rule is in the reader's world.
func (r *Reader) Applies(rule *ground.Rule) bool {
	applies, ok := r.applies[rule]
	if !ok {
		applies = r.db.Applies(rule.Constraint, r.at)
		r.applies[rule] = applies
	}
	return applies
}

// Shows reports whether the reader's view shows a violation. It goes by what is
// stored now, straight from the formula, and not by v.Lowest.
func (r *Reader) Shows(v *Violation) (bool, error) {
	if v.Rule != result.RuleConstraint {
		return slices.ContainsFunc(faultsOf(r.db, v.Items[0]), func(now *Violation) bool {
			return now.sameFault(v) && now.Reaches(r.db.Lattice, r.at)
		}), nil
	}
	if !r.Applies(v.Instance.Rule) {
		return false, nil
	}
	holds, err := r.world.Build(v.Instance)
	if holds != circuit.False || err != nil {
		return false, err
	}
	depends, err := r.blanks.DependsOnBlank(v.Instance)
	return !depends, err
}

// Reaches reports whether v may show at a label: some lowest label lies at or below it.
func (v *Violation) Reaches(lattice *model.Lattice, at model.Label) bool {
	return v.Truncated || slices.ContainsFunc(v.Lowest, func(a model.Label) bool { return lattice.Leq(a, at) })
}
