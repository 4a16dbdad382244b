package main

import (
	"context"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/write/journal"
)

func newAccept(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "accept SPEC [ID...]",
		Short: "Record findings as known, so that they do not fail the check",
		Long: `Accept writes an entry under "accept" in the spec for each finding that you name by
the id that check shows, or for every open finding if you name none. An entry
that is there already gets the new reason and end date, and the journal keeps the
old ones.

An entry records what its finding exposes. If that comes to expose anything else,
it fails the check again.

The spec is changed in place. What was given away is still given away.`,
		Example: `  coverstory accept payroll.yaml 3f9a1c07b2e4 --reason 'Headcount is public'
  coverstory accept payroll.yaml --reason 'Found when the gate was switched on' --until 2099-06-30`,
		Args:              takes(1, -1),
		ValidArgsFunction: yamlFiles,
	}
	var reason, until string
	cmd.Flags().StringVar(&reason, "reason", "", "say in `TEXT` why the findings may stay (required)")
	cmd.Flags().StringVar(&until, "until", "", "accept them only through `DATE`, such as 2027-06-30")
	complete(cmd, "reason", cobra.NoFileCompletions)
	complete(cmd, "until", cobra.NoFileCompletions)
	s.asFlag(cmd)
	cmd.RunE = s.action(func(ctx context.Context, args []string) error {
		terms, err := acceptanceTerms(reason, until, cmd.Flags().Changed("until"))
		if err != nil {
			return err
		}
		t, err := (&saver{s: s, cmd: cmd, write: true}).load(ctx, args[0])
		if err != nil {
			return err
		}
		return s.accept(ctx, t, args[1:], terms)
	})
	return cmd
}

// acceptanceTerms returns an acceptance that lacks only its id.
func acceptanceTerms(reason, until string, ends bool) (model.Acceptance, error) {
	terms := model.Acceptance{Reason: formula.Normal(strings.TrimSpace(reason))}
	if terms.Reason == "" || !utf8.ValidString(reason) {
		return terms, usagef("say why the findings may stay, with --reason TEXT")
	}
	if !ends {
		return terms, nil
	}
	var err error
	terms.Until, err = time.Parse(time.DateOnly, until)
	if err != nil {
		return terms, usagef("--until takes a date of the form 2027-06-30")
	}
	if !time.Now().Before(terms.Until.AddDate(0, 0, 1)) {
		return terms, usagef("--until %s is in the past (days end in UTC)", until)
	}
	return terms, nil
}

func (s *session) accept(ctx context.Context, t *target, ids []string, terms model.Acceptance) error {
	seen, err := s.findings(ctx, t)
	if err != nil {
		return err
	}
	picked, open, err := engine.PickFindings(seen, ids, diag.Pos{File: t.path})
	if err != nil {
		return err
	}
	if t.partial { // the entries must hold for a check at the top too, where a finding exposes more
		whole, err := s.findings(ctx, &target{spec: t.spec})
		if err != nil {
			return t.conceal(err, t.path)
		}
		seen = append(seen, whole...)
	}
	exposures := engine.Exposures(seen)
	var entries []model.Acceptance
	for _, v := range picked {
		terms.ID, terms.Exposes = v.ID, exposures[v.ID]
		entries = append(entries, terms)
	}
	renewals := journal.Renewals(t.spec.DB.Policy.Accepted, entries)
	if len(entries) > 0 {
		if err := s.writeFiles(ctx, t.path, func() error { return t.store.Accept(ctx, entries) }); err != nil {
			return t.conceal(err, t.path)
		}
	}
	p := s.printer()
	p.Accepted(t.path, picked, open)
	if len(renewals) > 0 && !t.partial { // a reason has no level, and may well tell the secret
		p.Line(report.Strong, "The journal keeps what was replaced:")
		p.Renewals(renewals)
	}
	return p.Flush()
}

// findings returns all that a check finds, as the target's reader sees it.
func (s *session) findings(ctx context.Context, t *target) ([]result.Violation, error) {
	e := s.engine(t)
	defer e.Close()
	checked, err := e.Check(ctx, engine.CheckOptions{})
	if err != nil {
		return nil, err
	}
	return checked.Violations, nil
}
