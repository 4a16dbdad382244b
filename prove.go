package coverstory

import (
	"cmp"
	"context"
	"strconv"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// ProveOptions say how far a proof reaches.
type ProveOptions struct {
	Rows int // the most rows in each relation; 0 for 3
}

// A ProofStatus is the verdict on a policy.
type ProofStatus string

// The verdicts.
const (
	Proved        ProofStatus = "proved"        // every database that follows the policy is secure
	Refuted       ProofStatus = "refuted"       // one is not
	Contradictory ProofStatus = "contradictory" // no database satisfies the constraints
)

// A Proof is the verdict on a policy. It says nothing of databases that have more than Rows
// rows in some relation.
type Proof struct {
	Status ProofStatus
	Rows   int

	// With Refuted, Counterexample is the policy with as few made-up facts as can be, Facts
	// lists those, and Findings says what readers can tell.
	Counterexample *Spec
	Facts          []Item
	Findings       []Finding
	// BlankTells says that the findings rest on readers knowing why a row is blank. A check
	// of the counterexample does not assume that, and passes.
	BlankTells bool

	Contradiction []string // with Contradictory, the names of a minimal set of constraints
	Warnings      []Warning
}

// Prove ignores the facts of the spec. It speaks of every database up to a size that satisfies
// the constraints, and stores each fact at the level of the secrets that classify it. Where
// it cannot decide, it returns an error.
func (s *Spec) Prove(ctx context.Context, opts ProveOptions) (*Proof, error) {
	if opts.Rows < 0 || opts.Rows > engine.MostRows {
		return nil, public(diag.New(diag.Pos{}, "Rows must be from 1 to %s, or 0 for the default", strconv.Itoa(engine.MostRows)))
	}
	e := engine.New(s.db, s.engine)
	defer e.Close()
	proof, err := e.Prove(ctx, cmp.Or(opts.Rows, engine.DefaultRows))
	if err != nil {
		return nil, public(err)
	}
	answer := proof.Answer
	out := &Proof{
		Status: ProofStatus(answer.Status), Rows: answer.Rows, Facts: each(answer.Counterexample, newItem),
		Findings: each(answer.Violations, newFinding), BlankTells: answer.BlankTells,
		Contradiction: append([]string(nil), answer.Contradiction...),
		Warnings:      each(answer.Warnings, func(w result.ProofWarning) Warning { return Warning{string(w.Code), w.Message, w.File, w.Line} }),
	}
	if proof.Counterexample != nil {
		options := s.engine
		options.As = s.db.Lattice.Top() // its facts are made up
		out.Counterexample = newSpec(proof.Counterexample, options)
	}
	return out, nil
}
