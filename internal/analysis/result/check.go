package result

import (
	"math/big"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A Status is the verdict on one spec.
type Status string

// The statuses.
const (
	Pass    Status = "pass"    // no finding, or all accepted
	Fail    Status = "fail"    // a finding
	Error   Status = "error"   // bad input
	Unknown Status = "unknown" // a limit, a timeout or a failure
)

// A Rule is what a violation breaks.
type Rule string

// The rules.
const (
	RuleConstraint Rule = "constraint"
	RuleDuplicate  Rule = "duplicate"
	RuleDangling   Rule = "dangling-cover"
	RuleProbe      Rule = "probe"
)

// A Kind says whether hidden items are the cause of a violation.
type Kind string

// The kinds.
const (
	Leak         Kind = "leak"
	Inconsistent Kind = "inconsistent"
)

// A Violation is one finding, at one lowest level that shows it.
type Violation struct {
	ID         string  `json:"id,omitempty"`
	Rule       Rule    `json:"rule"`
	Kind       Kind    `json:"kind"`
	Level      string  `json:"level"`
	Constraint string  `json:"constraint,omitempty"`
	Secret     string  `json:"secret,omitempty"` // of a disclosure
	Binding    Binding `json:"binding,omitzero"` // of a constraint or a secret
	// Deduction is nil unless the violation is a disclosure, or a group of blanks with no filling.
	*Deduction
	Facts    []Item `json:"facts"`
	Exposes  []Item `json:"exposes"`
	Accepted bool   `json:"accepted"`
	// Unproved says that Facts or Exposes may hold a group of items that cancel out.
	Unproved bool `json:"not_proved_minimal,omitempty"`
	// Place is that of the first of Facts or, with none, that of the constraint.
	Place
	Stated Place `json:"stated,omitzero"` // where the constraint is written

	Formula string     `json:"-"` // the constraint as written
	Form    model.Form `json:"-"`
	Totals  []Total    `json:"-"`
	Reason  string     `json:"-"` // why it is accepted
}

// A Total is what a count or sum of a false instance comes to in the world that
// shows the violation.
type Total struct {
	Term  string // as written
	Value string
}

// A WarningCode says in what way a pass checked little.
type WarningCode string

// The warnings.
const (
	NoConstraints  WarningCode = "no-constraints"
	EmptyRelation  WarningCode = "empty-relation"
	AcceptUnused   WarningCode = "accept-unused"
	AcceptExpired  WarningCode = "accept-expired"
	AcceptOutgrown WarningCode = "accept-outgrown" // its finding exposes something else
	NoUser         WarningCode = "no-user"         // of a transaction, where the spec declares users
	DoubtfulGuess  WarningCode = "doubtful-guess"  // a file may have been misread
	NotExpressible WarningCode = "not-imported"    // a rule of a live database that was left out
)

// A Warning names constraints, relations and levels, but never a value or an id.
type Warning struct {
	Code    WarningCode `json:"code"`
	Message string      `json:"message"`
	Place
}

// Checked says how much a verdict rests on.
type Checked struct {
	Clearances  *big.Int `json:"clearances"`
	Constraints int      `json:"constraints"`
	Secrets     int      `json:"secrets,omitempty"`
	Facts       int      `json:"facts"`
}

// A Check is the answer of check for one spec.
type Check struct {
	Spec       string `json:"spec"`
	Status     Status `json:"status"`
	Error      string `json:"error,omitempty"` // with Error and Unknown
	Level      string `json:"as,omitempty"`    // the reader's clearance
	Consistent bool   `json:"consistent"`
	Secure     bool   `json:"secure"` // probes and acceptances aside
	// The counts are whole, even where Violations lists only some.
	ViolationCount int `json:"violation_count"`
	AcceptedCount  int `json:"accepted_count"`
	// Truncated says that some violation has more lowest levels than were sought.
	Truncated bool      `json:"truncated,omitempty"`
	Checked   Checked   `json:"checked,omitzero"`
	Warnings  []Warning `json:"warnings"`
	// Violations are sorted: open before accepted, disclosures before the others, then by level, lower first, by
	// rule, by constraint and by binding.
	Violations []Violation `json:"violations"`

	Mistakes    diag.List    `json:"-"` // with Error
	Groups      []Group      `json:"-"` // of all violations, listed or not, in their order
	Constraints []Constraint `json:"-"` // all that were checked, by name
	Secrets     []string     `json:"-"` // the names of those that were checked
	Partial     bool         `json:"-"` // Level is below the top
	Live        bool         `json:"-"` // Spec names a database, not a file
}

// NoVerdict is the result for a spec that has mistakes, or whose check did not end.
func NoVerdict(name string, err error) *Check {
	r := &Check{
		Spec: name, Status: Unknown, Error: err.Error(), Mistakes: diag.From(err),
		Warnings: []Warning{}, Violations: []Violation{},
	}
	if len(r.Mistakes) > 0 {
		r.Status = Error
	}
	return r
}

// A Group counts the violations of one constraint or rule at one level.
type Group struct {
	Rule       Rule
	Constraint string // or the name of the secret
	Level      string
	Accepted   bool
	Leaks      int
	Count      int
}

// A Constraint is one that was checked.
type Constraint struct {
	Name    string
	Formula string
	Stated  Place
}
