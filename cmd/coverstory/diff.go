package main

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/diff"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

func newDiff(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what a change to a spec lets each clearance see",
		Long: `Diff compares two versions of a spec. It lists downgrades first: what some
clearance now sees that was stored out of its sight. Then come the new findings,
the facts that became visible or hidden, each at the lowest clearances where it
did, the declarations that changed, and the findings that are gone.

Exit codes: 0 no new finding, 1 a new finding that is not accepted, 2 bad input,
3 no verdict.`,
		Example: `  coverstory diff old/payroll.yaml payroll.yaml
  coverstory diff old/payroll.yaml payroll.yaml --strict --redact`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	opts, strict := diff.Options{Limits: s.limits}, false
	s.formatFlag(cmd)
	s.asFlag(cmd)
	cmd.Flags().IntVar(&opts.Max, "max", 0, "list at most `N` facts or findings of each sort, or all for 0 (default: 20 in text, otherwise all)")
	cmd.Flags().BoolVar(&opts.Redact, "redact", false, "leave out all values")
	cmd.Flags().BoolVar(&strict, "strict", false, "also exit 1 on a downgrade")
	cmd.RunE = s.action(func(ctx context.Context, paths []string) error {
		if opts.Max < 0 {
			return usagef("--max cannot be negative; 0 lists all")
		}
		if !cmd.Flags().Changed("max") && s.format == formatText {
			opts.Max = textMax
		}
		d, err := s.compare(ctx, paths, opts)
		if err != nil {
			return err
		}
		if err := answer(s, d, func(p *report.Printer) { p.Diff(d) }); err != nil {
			return err
		}
		passed := d.Counts.Unaccepted == 0 && (!strict || !d.Downgraded())
		if passed && d.Truncated { // a new finding may lie past the cut
			return s.limits.Exceeded(limit.Levels, "")
		}
		return findingUnless(passed)
	})
	return cmd
}

func (s *session) compare(ctx context.Context, paths []string, opts diff.Options) (*result.Diff, error) {
	targets, err := s.loadEach(ctx, paths, opts.Redact)
	if err != nil {
		return nil, err
	}
	sides := make([]diff.Side, len(targets))
	for i, t := range targets {
		sides[i], err = s.side(ctx, t)
		if err != nil {
			return nil, err
		}
	}
	return diff.Compare(ctx, sides[0], sides[1], opts)
}

// loadEach reads several specs, and reports the mistakes of all at once.
func (s *session) loadEach(ctx context.Context, paths []string, redact bool) ([]*target, error) {
	var targets []*target
	var mistakes diag.List
	for _, path := range paths {
		t, err := s.load(ctx, path)
		if err != nil && len(diag.From(err)) == 0 {
			return nil, err
		}
		for _, m := range diag.From(err) {
			if redact {
				m = m.Redacted()
			}
			mistakes = append(mistakes, m)
		}
		targets = append(targets, t)
	}
	return targets, mistakes.Err()
}

func (s *session) side(ctx context.Context, t *target) (diff.Side, error) {
	e := s.engine(t)
	defer e.Close()
	c, err := e.Check(ctx, engine.CheckOptions{})
	if err != nil {
		return diff.Side{}, err
	}
	c.Spec = t.path
	return diff.Side{DB: e.DB(), Check: c}, nil
}
