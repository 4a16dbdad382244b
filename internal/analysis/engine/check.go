package engine

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/deduce"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/parallel"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// CheckOptions say how much of a check to report.
type CheckOptions struct {
	Max   int       // violations to list; 0 for all
	Today time.Time // by which acceptances run out; zero for now
}

// Check finds every disclosure, violation and probe, and explains those that it lists.
func (e *Engine) Check(ctx context.Context, opts CheckOptions) (*result.Check, error) {
	made := opts.Max
	if len(e.db.Policy.Accepted) > 0 {
		made = 0 // an acceptance is matched by id, so every finding must be made
	}
	run, err := e.check(ctx, opts, made)
	if err != nil {
		return nil, err
	}
	return run.answer, nil
}

// A checkRun is the answer of a check, and what it was made from.
type checkRun struct {
	answer   *result.Check
	findings []finding // all that were made, in the order of the answer
	deducer  *deduce.Deducer
}

// check makes at least the first so many findings, or all for 0, and may just count the others.
func (e *Engine) check(ctx context.Context, opts CheckOptions, made int) (*checkRun, error) {
	violations, err := e.checker.ViolationsToList(ctx, made)
	if err != nil {
		return nil, err
	}
	probes, err := e.checker.Probes(ctx)
	if err != nil {
		return nil, err
	}
	deducer := deduce.New(ctx, e.checker, e.checker.Blanks(), e.at)
	deduced, err := deducer.Findings()
	if err != nil {
		return nil, err
	}
	defer e.checker.Stats.Time(stats.Explain)()
	remaining, err := e.remaining(ctx, violations)
	if err != nil {
		return nil, err
	}
	var findings []finding
	for _, f := range check.Findings(e.db, slices.Concat(violations, probes)) {
		findings = append(findings, finding{Finding: f, leak: !remaining[f.Violation]})
	}
	findings = e.withDeduced(findings, deduced)
	out := &result.Check{
		Status: result.Pass, Level: e.db.Lattice.Text(e.at), Partial: e.partial(),
		Consistent: len(remaining) == 0 && !slices.ContainsFunc(deduced, func(f *deduce.Finding) bool { return !f.Leak }),
		Secure:     len(violations)+len(deduced) == 0,
		Truncated:  slices.ContainsFunc(violations, func(v *check.Violation) bool { return v.Truncated }),
	}
	stale, err := e.accept(ctx, deducer, findings, opts.Today)
	if err != nil {
		return nil, err
	}
	e.tally(out, findings)
	onSecrets, err := e.deductionWarnings(deducer)
	if err != nil {
		return nil, err
	}
	out.Warnings = append(e.vacuityWarnings(), slices.Concat(onSecrets, stale, GuessWarnings(e.db, e.at))...)
	run := &checkRun{answer: out, findings: findings, deducer: deducer}
	if opts.Max > 0 {
		findings = findings[:min(opts.Max, len(findings))]
	}
	if err := prove(deducer, findings); err != nil {
		return nil, err
	}
	out.Violations, err = e.explain(ctx, findings)
	if err != nil {
		return nil, err
	}
	return run, nil
}

// remaining returns the violations that still show at the reader's level.
func (e *Engine) remaining(ctx context.Context, violations []*check.Violation) (map[*check.Violation]bool, error) {
	shows := make([]bool, len(violations))
	readers := make([]*check.Reader, parallel.Workers())
	err := parallel.Chunks(len(violations), 64, func(worker, from, to int) (err error) {
		if readers[worker] == nil {
			readers[worker] = e.checker.Reader(ctx, e.at)
		}
		for i := from; i < to && err == nil; i++ {
			shows[i], err = readers[worker].Shows(violations[i])
		}
		return err
	})
	remaining := map[*check.Violation]bool{}
	for i, v := range violations {
		if shows[i] {
			remaining[v] = true
		}
	}
	return remaining, err
}

// tally fills in the verdict and the counts.
func (e *Engine) tally(out *result.Check, findings []finding) {
	for i, f := range findings {
		if i == 0 || !f.sameGroup(findings[i-1]) {
			out.Groups = append(out.Groups, result.Group{
				Rule: f.Rule, Constraint: f.constraintName(), Level: e.db.Lattice.Text(f.Level), Accepted: f.acceptance != nil,
			})
		}
		group := &out.Groups[len(out.Groups)-1]
		count := 1 + f.Unlisted
		group.Count += count
		out.ViolationCount += count
		if f.leak {
			group.Leaks += count
		}
		if f.acceptance != nil {
			out.AcceptedCount++
			continue
		}
		out.Status = result.Fail
	}
	for _, r := range e.checker.Ground.Rules() {
		place, formula := e.Stated(r.Constraint, e.at)
		out.Constraints = append(out.Constraints, result.Constraint{Name: r.Name, Formula: formula, Stated: place})
	}
	slices.SortFunc(out.Constraints, func(a, b result.Constraint) int {
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Formula, b.Formula))
	})
	out.Checked = result.Checked{Clearances: e.db.Lattice.CountBelow(e.at), Constraints: len(out.Constraints), Secrets: len(e.db.Policy.Secrets)}
	for _, secret := range e.db.Policy.Secrets {
		out.Secrets = append(out.Secrets, secret.Name)
	}
	for _, r := range e.db.Relations {
		out.Checked.Facts += e.countFacts(r, e.db.Table(r).Len())
	}
}

// countFacts counts the facts of a relation that have a copy, up to most.
func (e *Engine) countFacts(r *model.Relation, most int) int {
	t, n := e.db.Table(r), 0
	var marks []model.Mark
	for row := model.Row(0); int(row) < t.Len() && n < most; row++ {
		_, stored := t.Plain(row)
		if !stored {
			marks = t.Marks(marks[:0], row)
			stored = slices.ContainsFunc(marks, model.Mark.IsCopy)
		}
		if stored {
			n++
		}
	}
	return n
}
