package result

import "github.com/coverstory/coverstory/internal/support/diag"

// A ProofStatus is the verdict on a policy, up to a bound.
type ProofStatus string

// The verdicts.
const (
	Proved        ProofStatus = "proved"        // every database that follows it is secure
	Refuted       ProofStatus = "refuted"       // one is not
	Contradictory ProofStatus = "contradictory" // no database satisfies its constraints
	ProofUnknown  ProofStatus = "unknown"       // a limit, a timeout, or something that cannot be decided
	ProofError    ProofStatus = "error"         // bad input
)

// The warnings of prove.
const (
	Vacuous           WarningCode = "vacuous"
	Redundant         WarningCode = "redundant"
	Forbidding        WarningCode = "forbidding"
	NothingClassified WarningCode = "nothing-classified"
	ReviewUnfinished  WarningCode = "warnings-unfinished"
)

// A ProofWarning is a warning that may be about one constraint.
type ProofWarning struct {
	Warning
	Constraint string `json:"constraint,omitempty"`
	// Others are those that a redundant constraint follows from, or that forbid with it.
	Others []string `json:"others,omitempty"`
}

// A Proof is the answer of prove for one spec.
type Proof struct {
	Spec   string      `json:"spec"`
	Status ProofStatus `json:"status"`
	Passed bool        `json:"passed"`          // it is proved, and no warning fails it
	Error  string      `json:"error,omitempty"` // with ProofUnknown and ProofError
	Rows   int         `json:"rows"`            // the most rows in each relation
	// ClearedRows, with ProofUnknown, is a smaller bound up to which there is no counterexample.
	ClearedRows int `json:"cleared_rows,omitempty"`

	Counterexample []Item      `json:"counterexample"`
	Violations     []Violation `json:"violations"` // what check finds in the counterexample
	// BlankTells says that the violations rest on readers knowing why a row is blank, which
	// check alone does not assume.
	BlankTells    bool           `json:"blank_tells,omitempty"`
	Contradiction []string       `json:"contradiction"` // a minimal set of constraints
	Warnings      []ProofWarning `json:"warnings"`

	Mistakes    diag.List    `json:"-"` // with ProofError
	Constraints []Constraint `json:"-"` // all that the policy has, by name
	Secrets     int          `json:"-"`
	Enforced    bool         `json:"-"` // some constraint can be probed
}

// NewProof returns an answer with no verdict yet.
func NewProof(rows int) *Proof {
	return &Proof{
		Status: ProofUnknown, Rows: rows,
		Counterexample: []Item{}, Violations: []Violation{}, Contradiction: []string{}, Warnings: []ProofWarning{},
	}
}

// Fail records that the spec has mistakes, or that there is no verdict.
func (p *Proof) Fail(err error) {
	p.Status, p.Passed, p.Error, p.Mistakes = ProofUnknown, false, err.Error(), diag.From(err)
	if len(p.Mistakes) > 0 {
		p.Status = ProofError
	}
}

// Gate returns the verdict in the terms of check.
func (p *Proof) Gate() Status {
	switch {
	case p.Status == ProofError:
		return Error
	case p.Status == ProofUnknown:
		return Unknown
	case p.Passed:
		return Pass
	}
	return Fail
}

// Redact takes out every value, id, formula and quotation of the input. A counterexample is
// made up, but holds the constants of the constraints.
func (p *Proof) Redact() {
	RedactViolations(p.Violations)
	p.Counterexample = redactItems(p.Counterexample)
	for i := range p.Constraints {
		p.Constraints[i].Formula = ""
	}
	for i, m := range p.Mistakes {
		p.Mistakes[i] = m.Redacted()
	}
	if len(p.Mistakes) > 0 {
		p.Error = p.Mistakes.Error()
	}
}
