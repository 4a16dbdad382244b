package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
)

// textMax is how many violations of a spec the text report lists by default.
const textMax = 20

// A checker is one run of the check command.
type checker struct {
	s       *session
	flags   *pflag.FlagSet
	formats []checkFormat
	live    *liveSource

	format                  checkFormat
	max                     int
	strict, verbose, redact bool
}

func newCheck(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "check SPEC|DIR...",
		Short: "Find what each clearance can tell about the secrets above it",
		Long: `Check tests every constraint at every clearance. Where readers see a rule broken
only because something is hidden from them, it reports a leak: who can tell, from
which facts, and what that exposes.

In a folder it checks each YAML file that has a "coverstory:" key.

Exit codes: 0 secure or all findings accepted, 1 a finding, 2 bad input,
3 no verdict. Over several specs, 2 goes before 3, and 3 before 1.`,
		Example: `  coverstory check payroll.yaml
  coverstory check payroll.yaml --as Staff --format json
  coverstory check policies/ --strict --format sarif > coverstory.sarif`,
		Args: takes(1, -1),
	}
	c := &checker{s: s, flags: cmd.Flags(), formats: checkFormats()}
	var more []format
	for _, f := range c.formats {
		if f.name != formatText && f.name != formatJSON {
			more = append(more, f.name)
		}
	}
	s.formatFlag(cmd, more...)
	s.asFlag(cmd)
	c.flags.IntVar(&c.max, "max", 0, "list at most `N` findings of a spec, or all for 0 (default: 20 in text, otherwise all)")
	c.flags.BoolVar(&c.strict, "strict", false, "fail a spec that has a warning")
	c.flags.BoolVarP(&c.verbose, "verbose", "v", false, "also list what passed, and accepted findings")
	c.flags.BoolVar(&c.redact, "redact", false, "leave out all values (default for sarif, junit and github; undo with --redact=false)")
	c.live = newLiveSource(s, cmd)
	cmd.RunE = s.action(c.run)
	return cmd
}

func (c *checker) run(ctx context.Context, args []string) error {
	if err := c.settleFlags(args); err != nil {
		return err
	}
	if err := c.s.prepare(); err != nil {
		return err
	}
	run, err := c.checkAll(ctx, c.jobs(ctx, args))
	if err != nil {
		return err
	}
	if len(run.Results) == 0 {
		return noSpecAmong(run.PassedOver)
	}
	if c.redact {
		run.Redact()
	}
	if err := c.format.write(ctx, c.s, c.s.stdout, run); err != nil {
		return err
	}
	verdict := worstOf(run.Results, func(r *result.Check) result.Status { return r.Status })
	if verdict == nil && c.flags.Changed("role") && c.format.name == formatText {
		p := c.s.printer()
		p.Line(report.Plain, `Labels come from what the roles see, so a policy that is too wide passes too. "coverstory audit" tests the policies.`)
		return p.Flush()
	}
	return verdict
}

// settleFlags fills in the defaults that depend on the format.
func (c *checker) settleFlags(args []string) error {
	c.format = c.formats[slices.IndexFunc(c.formats, func(f checkFormat) bool { return f.name == c.s.format })]
	if !c.flags.Changed("redact") {
		c.redact = c.format.redacted
	}
	if !c.flags.Changed("max") && c.format.name == formatText {
		c.max = textMax
	}
	if c.max < 0 {
		return usagef("--max cannot be negative; 0 lists all")
	}
	if i := slices.IndexFunc(c.live.flags, c.flags.Changed); i >= 0 && !slices.ContainsFunc(args, sqldb.IsDatabase) {
		return usagef("--%s is for a database, and no argument is one", c.live.flags[i])
	}
	return nil
}

// worstOf returns the exit code of a run, or nil if all passed.
func worstOf[R any](results []R, statusOf func(R) result.Status) error {
	has := func(status result.Status) bool {
		return slices.ContainsFunc(results, func(r R) bool { return statusOf(r) == status })
	}
	switch {
	case has(result.Error):
		return exitBadInput
	case has(result.Unknown):
		return exitNoVerdict
	default:
		return findingUnless(!has(result.Fail))
	}
}
