package main

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/report/htmlreport"
	"github.com/coverstory/coverstory/internal/sql/audit"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/draft"
	"github.com/coverstory/coverstory/internal/sql/postgres"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// An auditCommand is one run of audit.
type auditCommand struct {
	s       *session
	flags   *pflag.FlagSet
	options audit.Options

	config, preset, reason, until string
	init, accept, verbose, redact bool
}

// An auditFormat is a value of audit's --format, other than text and json.
type auditFormat struct {
	redacted bool // unless --redact=false
	write    func(io.Writer, *report.AuditRun) error
}

var auditFormats = map[format]auditFormat{
	"sarif":  {true, report.AuditSARIF},
	"junit":  {true, report.AuditJUnit},
	"github": {true, report.AuditGitHub},
	"html":   {false, htmlreport.WriteAudit},
}

func newAudit(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "audit DATABASE [ID...]",
		Short: "Test a PostgreSQL database's row-level security as its real users",
		Long: `Audit starts from who should see each row, as an audit file says. It asks the
server what each reader can learn or change, and reports the difference, with a
script that shows each finding and a statement that mends it.

By default it only reads. --scratch says that the database is disposable, as in
CI: empty tables then get rows, writes are tried and functions are called. All
is rolled back, but sequences advance, and a trigger that reaches outside the
database does so for real.

Exit codes: 0 a pass, 1 a finding, 2 bad input, 3 no finding but something
unchecked, or a failure.`,
		Example: `  coverstory audit "$DB" --init
  coverstory audit "$DB" --scratch
  coverstory audit "$DB" --preset supabase --scratch
  coverstory audit "$DB" --scratch --accept 3f9a1c07b2e4 --reason 'Handles are public'`,
		Args:              takes(1, -1),
		ValidArgsFunction: cobra.NoFileCompletions,
	}
	c := &auditCommand{s: s, flags: cmd.Flags()}
	s.formatFlag(cmd, slices.Sorted(maps.Keys(auditFormats))...)
	c.flags.StringVar(&c.config, "config", "audit.yaml", "the audit `FILE`")
	c.flags.StringVar(&c.preset, "preset", "", "start from the readers of a `PLATFORM`, with or without a file: "+strings.Join(auditfile.Presets, ", "))
	c.flags.BoolVar(&c.init, "init", false, "draft the audit file from the database, and audit nothing")
	c.flags.BoolVar(&c.options.Scratch, "scratch", false, "the database is disposable: add rows, try writes and call functions")
	c.flags.BoolVar(&c.options.Strict, "strict", false, "also fail on a low finding or a warning")
	c.flags.IntVar(&c.options.Readers, "readers", 0, "try at most `N` readers of each kind (default: 6 to 50, by the size of the database)")
	c.flags.DurationVar(&c.options.StatementTimeout, "statement-timeout", 10*time.Second, "cut off a statement after this long, and list it as unchecked")
	c.flags.BoolVar(&c.accept, "accept", false, "record the given ids in the audit file, or else all that keeps it from passing")
	c.flags.StringVar(&c.reason, "reason", "Not reviewed yet", "with --accept, say in `TEXT` why they may stay")
	c.flags.StringVar(&c.until, "until", "", "with --accept, accept them only through `DATE`")
	c.flags.BoolVarP(&c.verbose, "verbose", "v", false, "also show low and accepted findings in full")
	c.flags.BoolVar(&c.redact, "redact", false, "leave out all values and scripts (default for sarif, junit and github; undo with --redact=false)")
	complete(cmd, "config", yamlFiles)
	complete(cmd, "preset", cobra.FixedCompletions(auditfile.Presets, cobra.ShellCompDirectiveNoFileComp))
	for _, flag := range []string{"readers", "statement-timeout", "reason", "until"} {
		complete(cmd, flag, cobra.NoFileCompletions)
	}
	cmd.RunE = s.action(c.run)
	return cmd
}

func (c *auditCommand) run(ctx context.Context, args []string) error {
	address, ids := args[0], args[1:]
	if err := c.checkFlags(address, ids); err != nil {
		return err
	}
	switch {
	case c.init:
		return c.writeDraft(ctx, address)
	case c.accept:
		return c.acceptInFile(ctx, address, ids)
	}
	answer, _, err := c.audit(ctx, address)
	if err != nil {
		return err
	}
	if err := c.print(answer); err != nil {
		return err
	}
	return worstOf([]*result.Audit{answer}, func(a *result.Audit) result.Status { return a.Status })
}

func (c *auditCommand) checkFlags(address string, ids []string) error {
	switch {
	case !postgres.IsAddress(address):
		return usagef("audit takes the address of a PostgreSQL database, such as postgres://USER@HOST/DATABASE; the audit file goes after --config")
	case postgres.IsAddress(c.config):
		return usagef("--config takes a file, not a database")
	case c.flags.Changed("preset") && !slices.Contains(auditfile.Presets, c.preset):
		return usagef("--preset takes %s", strings.Join(auditfile.Presets, " or "))
	case c.flags.Changed("readers") && c.options.Readers < 2:
		return usagef("--readers must be at least 2, so that one has something to hide from another")
	case c.options.StatementTimeout <= 0:
		return usagef("--statement-timeout must be above 0")
	case c.init && c.accept:
		return usagef("--init and --accept cannot go together")
	case !c.accept && (len(ids) > 0 || c.flags.Changed("reason") || c.flags.Changed("until")):
		return usagef("ids, --reason and --until are for --accept; an address with spaces needs quotes")
	case (c.init || c.accept) && c.flags.Changed("format"):
		return usagef("--init and --accept write the audit file, and have no --format")
	}
	return nil
}

func (c *auditCommand) configName() string { return filepath.ToSlash(filepath.Clean(c.config)) }

// audit runs the audit, and also returns the content of the file that it went by, or nil for a draft.
func (c *auditCommand) audit(ctx context.Context, address string) (*result.Audit, []byte, error) {
	content, err := os.ReadFile(c.config)
	switch missing := errors.Is(err, fs.ErrNotExist); {
	case missing && c.preset != "" && !c.flags.Changed("config") && !c.accept:
		answer, err := c.auditByDraft(ctx, address)
		return answer, nil, err
	case missing:
		return nil, nil, diag.New(diag.Pos{File: c.configName()}, "there is no audit file").Hint("add --init to draft one, or name one with --config")
	case err != nil:
		return nil, nil, yamlfile.Unreadable(diag.Pos{File: c.configName()}, c.config, err)
	}
	file, err := auditfile.Parse(ctx, c.configName(), content, c.preset, c.s.limits)
	if err != nil {
		return nil, nil, c.withoutValues(err)
	}
	answer, err := audit.Run(ctx, address, file, c.options)
	return answer, content, c.withoutValues(err)
}

// auditByDraft audits by a file that is drafted in memory, and so has no lines to point at.
func (c *auditCommand) auditByDraft(ctx context.Context, address string) (*result.Audit, error) {
	drafted, err := draft.Write(ctx, address, c.preset, c.options.StatementTimeout)
	if err != nil {
		return nil, err
	}
	file, err := auditfile.Parse(ctx, postgres.Name(address), []byte(drafted.Text), "", c.s.limits)
	if err != nil {
		return nil, err
	}
	c.options.Unreviewed = drafted.Widenings
	answer, err := audit.Run(ctx, address, file, c.options)
	if err != nil {
		return nil, c.withoutValues(err)
	}
	answer.Config = ""
	for i := range answer.Findings {
		answer.Findings[i].Place = result.Place{}
	}
	for i := range answer.Unchecked {
		answer.Unchecked[i].Place = result.Place{}
	}
	return answer, nil
}

func (c *auditCommand) redacts() bool {
	if c.flags.Changed("redact") {
		return c.redact
	}
	return auditFormats[c.s.format].redacted
}

// withoutValues redacts mistakes as the answer would be, since the server's words in one may quote a row.
func (c *auditCommand) withoutValues(err error) error {
	mistakes := slices.Clone(diag.From(err))
	if !c.redacts() || mistakes == nil {
		return err
	}
	for i, m := range mistakes {
		mistakes[i] = m.Redacted()
	}
	return mistakes
}

func (c *auditCommand) print(audited *result.Audit) error {
	if c.redacts() {
		audited.Redact()
	}
	run := &report.AuditRun{Audit: audited, Verbose: c.verbose, Version: programVersion()}
	if f, ok := auditFormats[c.s.format]; ok {
		return f.write(c.s.stdout, run)
	}
	return answer(c.s, audited, func(p *report.Printer) { p.Audit(run) })
}
