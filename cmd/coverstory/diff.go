package main

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/analysis/diff"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/limit"
)

const formatGitHub format = "github"

// noGate is the word of --fail-on for a diff that only reports.
const noGate = "none"

var gateWords = []string{string(result.OnFinding), string(result.OnDowngrade), string(result.OnWeakening), noGate}

// A differ is one run of the diff command.
type differ struct {
	s      *session
	flags  *pflag.FlagSet
	opts   diff.Options
	failOn []string
	strict bool
}

func newDiff(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Show what a change lets each clearance see, and where it weakens the policy",
		Long: `Diff compares two versions of a spec, or of a folder of specs. It lists weakenings
first: what the policy lets pass that it did not. Then come downgrades, which is
what some clearance now sees that was stored out of its sight, the new findings,
the facts that became visible or hidden, the declarations that changed, and the
findings that are gone.

A rule that is reworded is no weakening if the old one is proved to follow from
the new ones, in databases of every size.

Exit codes: 0 no change of a sort that --fail-on names, 1 such a change,
2 bad input, 3 no verdict.`,
		Example: `  coverstory diff old/payroll.yaml payroll.yaml
  coverstory diff ../base/specs specs --fail-on finding,downgrade,weakening --redact`,
		Args:              takes(2, 2),
		ValidArgsFunction: yamlFiles,
	}
	d := &differ{s: s, flags: cmd.Flags()}
	s.formatFlag(cmd, formatGitHub)
	s.asFlag(cmd)
	d.flags.IntVar(&d.opts.Max, "max", 0, "list at most `N` facts or findings of each sort, or all for 0 (default: all in JSON, otherwise 20)")
	d.flags.BoolVar(&d.opts.Redact, "redact", false, "leave out all values (default for github; undo with --redact=false)")
	d.flags.StringSliceVar(&d.failOn, "fail-on", gateWords[:1:1], "exit 1 on a change of these `SORTS`: finding, downgrade, weakening; or none")
	d.flags.BoolVar(&d.strict, "strict", false, "also exit 1 on a downgrade")
	complete(cmd, "fail-on", cobra.FixedCompletions(gateWords, cobra.ShellCompDirectiveNoFileComp))
	cmd.RunE = s.action(d.run)
	return cmd
}

func (d *differ) run(ctx context.Context, paths []string) error {
	gates, err := d.gates()
	if err != nil {
		return err
	}
	if err := d.settleOptions(); err != nil {
		return err
	}
	difference, err := d.compare(ctx, paths[0], paths[1])
	if err != nil {
		return err
	}
	if d.s.format == formatGitHub {
		err = report.DiffGitHub(d.s.stdout, difference, gates)
	} else {
		err = answer(d.s, difference, func(p *report.Printer) { p.Diff(difference) })
	}
	switch failed := difference.Fails(gates...); {
	case err != nil:
		return err
	case difference.Folders != nil && len(difference.Failures) > 0:
		return worstOf(difference.Failures, func(c *result.Check) result.Status { return c.Status })
	case !failed && difference.Truncated: // a new finding may lie past the cut
		return d.s.limits.Exceeded(limit.Levels, "")
	default:
		return findingUnless(!failed)
	}
}

// gates returns the sorts of change that fail.
func (d *differ) gates() ([]result.Gate, error) {
	const usage = "--fail-on takes any of finding, downgrade and weakening, with commas between, or else none"
	if len(d.failOn) == 0 { // an unset shell variable must not open the gate
		return nil, usagef(usage)
	}
	var gates []result.Gate
	for _, word := range d.failOn {
		word = strings.TrimSpace(word)
		if !slices.Contains(gateWords, word) || word == noGate && len(d.failOn) > 1 {
			return nil, usagef(usage)
		}
		if word != noGate {
			gates = append(gates, result.Gate(word))
		}
	}
	if d.strict {
		gates = append(gates, result.OnDowngrade)
	}
	return gates, nil
}

// settleOptions fills in the defaults that depend on the format, and what the session shares.
func (d *differ) settleOptions() error {
	if d.opts.Max < 0 {
		return usagef("--max cannot be negative; 0 lists all")
	}
	if !d.flags.Changed("max") && d.s.format != formatJSON {
		d.opts.Max = textMax
	}
	if !d.flags.Changed("redact") {
		d.opts.Redact = d.s.format == formatGitHub
	}
	err := d.s.prepare()
	d.opts.Limits, d.opts.Solvers, d.opts.Stats = d.s.limits, d.s.options.Solvers, d.s.stats
	return err
}

func (d *differ) compare(ctx context.Context, earlier, later string) (*result.Diff, error) {
	switch {
	case isFolder(earlier) && isFolder(later):
		return d.compareFolders(ctx, earlier, later)
	case isFolder(earlier) || isFolder(later):
		return nil, usagef("give two specs or two folders: only one of %s and %s is a folder", earlier, later)
	}
	targets, err := d.s.loadEach(ctx, []string{earlier, later}, d.opts.Redact)
	if err != nil {
		return nil, err
	}
	sides := make([]diff.Side, len(targets))
	for i, t := range targets {
		sides[i], err = d.s.side(ctx, t)
		if err != nil {
			return nil, err
		}
	}
	// A pipe cannot be read again for its key, and lies in no folder that is checked.
	if info, err := os.Stat(later); err == nil && info.Mode().IsRegular() {
		sides[0].Marked, sides[1].Marked = d.isMarked(earlier), d.isMarked(later)
	}
	return diff.Compare(ctx, sides[0], sides[1], d.opts)
}

// isMarked reports whether a spec that was named outright, and has been read, has the key of one.
func (d *differ) isMarked(path string) bool {
	opts := d.s.specOptions(filepath.Dir(path))
	opts.AllowOutside = true // a link that the user names may lead anywhere
	marked, err := spec.IsSpec(path, opts)
	return marked && err == nil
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
