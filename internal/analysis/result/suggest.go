package result

// A Way is how suggest closes leaks.
type Way string

// The ways.
const (
	ByCover Way = "cover"
	ByRaise Way = "raise"
)

// The reasons of a suggestion's changes.
const (
	Invented  Reason = "invented"  // a false fact, or a cover on one
	Replaced  Reason = "replaced"  // a fact is raised, and an invented one takes its place
	Raised    Reason = "raised"    // a fact is raised, and its covers with it
	Withdrawn Reason = "withdrawn" // a lie is deleted, since all who would see it know it for one
	Unmasked  Reason = "unmasked"  // a lie gets a lower cover
	Repointed Reason = "pointer"   // a pointer gives way to plain covers
)

// A Cause is why a suggestion leaves a finding.
type Cause string

// The causes.
const (
	Deducible  Cause = "deducible"    // proved: only the truth fits the rules
	Impossible Cause = "impossible"   // proved: nothing that this way may do closes it
	NoneFound  Cause = "none-found"   // the search ended with no answer and no proof
	NotALeak   Cause = "inconsistent" // it shows at the top too
	Disclosed  Cause = "disclosure"   // a secret is told already, and no story takes that back
	Probed     Cause = "probe"
)

// A Remainder is a finding that a suggestion leaves.
type Remainder struct {
	Cause Cause `json:"cause"`
	// Proof is a minimal set that no cover story meets, where the cause is proved.
	Proof []Premise `json:"proof,omitempty"`
	Violation
}

// A Premise is an instance of a constraint that a story must obey, or an answer of a secret
// that it must not tell. A cell of an invented row shows in its binding as ?.
type Premise struct {
	Constraint string  `json:"constraint,omitempty"`
	Secret     string  `json:"secret,omitempty"`
	Binding    Binding `json:"binding"`
}

// RepeatsHiddenValue is the code of a [Repeat].
const RepeatsHiddenValue WarningCode = "repeats-hidden-value"

// A Repeat warns that invented facts of a relation hold values of the hidden rows that they stand for.
type Repeat struct {
	Warning
	Relation string   `json:"relation"`
	Columns  []string `json:"columns"`
	Facts    int      `json:"fact_count"`
}

// A Withholding says what raising did about disclosures.
type Withholding struct {
	Disclosures int `json:"disclosure_count"` // before the changes
	Rows        int `json:"row_count"`        // that were raised to become blanks
	// AtLeast is a number of such rows that is proved to be needed, while the other relations stay
	// as the changes leave them.
	AtLeast      int  `json:"at_least"`
	ProvedFewest bool `json:"proved_fewest"`
}

// A Suggestion is the answer of suggest.
type Suggestion struct {
	By          Way          `json:"by"`
	Secure      bool         `json:"secure"`     // with the changes made
	Leaks       int          `json:"leak_count"` // before them
	Changes     []Change     `json:"changes"`    // fact by fact
	Left        []Remainder  `json:"left"`
	Warnings    []Repeat     `json:"warnings"`
	Withholding *Withholding `json:"withholding,omitempty"` // by raise, where a secret was disclosed
	// Unproved says that a search settled for what it had, so that fewer changes may do.
	Unproved bool `json:"not_proved_smallest,omitempty"`

	Passes bool `json:"-"` // check would exit 0
}
