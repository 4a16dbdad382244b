package main

import (
	"context"
	"io"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/result"
)

var _ = register(newCheck)

// textMax is how many violations of a spec the text report lists by default.
const textMax = 20

// A checker is one run of the check command.
type checker struct {
	s       *session
	flags   *pflag.FlagSet
	formats []checkFormat
	sources []flaggedSource

	format                  checkFormat
	max                     int
	strict, verbose, redact bool
}

// A flaggedSource is a source with the flags that it added.
type flaggedSource struct {
	checkSource
	flags []string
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
	c := &checker{s: s, flags: cmd.Flags(), formats: slices.Concat(builtInFormats(), checkFormats)}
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
	for _, newSource := range checkSources {
		before := flagNames(c.flags)
		source := newSource(s, cmd)
		added := slices.DeleteFunc(flagNames(c.flags), func(name string) bool { return slices.Contains(before, name) })
		c.sources = append(c.sources, flaggedSource{source, added})
	}
	cmd.RunE = s.action(c.run)
	return cmd
}

func flagNames(flags *pflag.FlagSet) []string {
	var names []string
	flags.VisitAll(func(f *pflag.Flag) { names = append(names, f.Name) })
	return names
}

func builtInFormats() []checkFormat {
	plain := func(name format, redacted bool, write func(io.Writer, *report.Run) error) checkFormat {
		return checkFormat{name: name, redacted: redacted, write: func(_ context.Context, _ *session, w io.Writer, run *checkRun) error {
			return write(w, &run.Run)
		}}
	}
	text := checkFormat{name: formatText, write: func(_ context.Context, s *session, _ io.Writer, run *checkRun) error {
		p := s.printer()
		p.Check(&run.Run)
		return p.Flush()
	}}
	return []checkFormat{
		text,
		plain(formatJSON, false, report.CheckJSON),
		plain("sarif", true, report.SARIF),
		plain("junit", true, report.JUnit),
		plain("github", true, report.GitHub),
	}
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
		return usagef(`found no spec: passed over %s with no "coverstory:" key at the top level`, report.Count(run.PassedOver, "YAML file"))
	}
	if c.redact {
		run.Redact()
	}
	if err := c.format.write(ctx, c.s, c.s.stdout, run); err != nil {
		return err
	}
	return worstOf(run.Results)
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
	for _, source := range c.sources {
		if i := slices.IndexFunc(source.flags, c.flags.Changed); i >= 0 && !slices.ContainsFunc(args, source.claims) {
			return usagef("--%s is for a database, and no argument is one", source.flags[i])
		}
	}
	return nil
}

// worstOf returns the exit code of a run, or nil if all passed.
func worstOf(results []*result.Check) error {
	has := func(status result.Status) bool {
		return slices.ContainsFunc(results, func(r *result.Check) bool { return r.Status == status })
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
