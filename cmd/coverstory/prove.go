package main

import (
	"context"
	"slices"

	"github.com/spf13/cobra"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/report"
	"github.com/coverstory/coverstory/internal/sql/sqldb"
	"github.com/coverstory/coverstory/internal/write/store"
)

// A prover is one run of the prove command.
type prover struct {
	s   *session
	cmd *cobra.Command

	rows           int
	strict, redact bool
	out            string
}

func newProve(s *session) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prove SPEC|DIR...",
		Short: "Show that a policy is secure for any data, or find data for which it is not",
		Long: `Prove ignores the facts of a spec. It speaks of every database with at most --rows
rows in each relation that satisfies the constraints, and stores each fact at the
level of the secrets that classify it. If one is not secure, it shows a smallest.

It also warns of constraints that are vacuous, redundant or forbid a relation.
In a folder it takes each YAML file that has a "coverstory:" key.

Exit codes: 0 proved, 1 refuted or contradictory, 2 bad input, 3 no verdict.`,
		Example: `  coverstory prove payroll.yaml
  coverstory prove payroll.yaml --rows 5 -o counterexample.yaml
  coverstory prove policies/ --strict --format sarif > prove.sarif`,
		Args: takes(1, -1),
	}
	p, flags := &prover{s: s, cmd: cmd}, cmd.Flags()
	s.formatFlag(cmd, "sarif", "junit", "github")
	flags.IntVar(&p.rows, "rows", engine.DefaultRows, "speak of databases with at most `N` rows in each relation")
	flags.BoolVar(&p.strict, "strict", false, "fail a spec that has a warning")
	flags.BoolVar(&p.redact, "redact", false, "leave out all values (default for sarif, junit and github; undo with --redact=false)")
	flags.StringVarP(&p.out, "output", "o", "", "write the counterexample to `FILE`, as one self-contained spec")
	complete(cmd, "output", yamlFiles)
	cmd.RunE = s.action(p.run)
	return cmd
}

func (p *prover) run(ctx context.Context, args []string) error {
	single := len(args) == 1 && !isFolder(args[0])
	if err := p.settleFlags(args, single); err != nil {
		return err
	}
	if err := p.s.prepare(); err != nil {
		return err
	}
	run, proofs, err := p.proveAll(ctx, p.s.specJobs(ctx, args))
	if err != nil {
		return err
	}
	if len(run.Results) == 0 {
		return noSpecAmong(run.PassedOver)
	}
	if db := proofs[0].Counterexample; p.out != "" && proofs[0].Answer.Status == result.Refuted {
		write := func() error { return store.WriteOut(ctx, p.out, db) }
		if err := p.s.writeFiles(ctx, p.out, write); err != nil {
			return err
		}
		run.Written = p.out
	}
	if err := p.write(run, single); err != nil {
		return err
	}
	return worstOf(run.Results, (*result.Proof).Gate)
}

func (p *prover) settleFlags(args []string, single bool) error {
	if !p.cmd.Flags().Changed("redact") {
		p.redact = p.s.format != formatText && p.s.format != formatJSON
	}
	switch {
	case p.rows < 1 || p.rows > engine.MostRows:
		return usagef("--rows must be from 1 to %d", engine.MostRows)
	case slices.ContainsFunc(args, sqldb.IsDatabase):
		return usagef("prove takes specs; import the database, and add its secrets to the spec")
	case p.out != "" && !single:
		return usagef("-o writes the counterexample of one spec; name one file")
	}
	return p.s.checkOutput(p.cmd, p.out)
}

// proveAll returns the run, and the proof of each job.
func (p *prover) proveAll(ctx context.Context, jobs []job) (*report.ProofRun, []engine.Proof, error) {
	proofs := make([]engine.Proof, len(jobs))
	err := p.s.runJobs(ctx, len(jobs), func(i int) (err error) {
		proofs[i], err = p.proveOne(ctx, jobs[i])
		return err
	}, func(i int, err error) {
		if proofs[i].Answer == nil {
			proofs[i].Answer = result.NewProof(p.rows)
		}
		proofs[i].Answer.Fail(err)
	})
	run := &report.ProofRun{Strict: p.strict, Redacted: p.redact, Version: programVersion()}
	for i, proof := range proofs {
		if proof.Answer == nil {
			run.PassedOver++
			continue
		}
		proof.Answer.Spec = jobs[i].name
		if p.strict && len(proof.Answer.Warnings) > 0 {
			proof.Answer.Passed = false
		}
		if p.redact {
			proof.Answer.Redact()
		}
		run.Results = append(run.Results, proof.Answer)
	}
	return run, proofs, err
}

func (p *prover) proveOne(ctx context.Context, j job) (engine.Proof, error) {
	t, _, err := j.open(ctx)
	if err != nil {
		return engine.Proof{}, err
	}
	if err := spares(p.out, t.files()...); err != nil {
		return engine.Proof{}, err
	}
	e := p.s.engine(t)
	defer e.Close()
	return e.Prove(ctx, p.rows)
}

// write writes a run. The JSON of a single spec is its own answer, with no list around it.
func (p *prover) write(run *report.ProofRun, single bool) error {
	switch {
	case p.s.format == "sarif":
		return report.ProofSARIF(p.s.stdout, run)
	case p.s.format == "junit":
		return report.ProofJUnit(p.s.stdout, run)
	case p.s.format == "github":
		return report.ProofGitHub(p.s.stdout, run)
	case p.s.format == formatJSON && single:
		return report.JSON(p.s.stdout, run.Results[0])
	}
	return answer(p.s, run, func(out *report.Printer) { out.Prove(run) })
}
