package result

// A Belief is what the readers at one level make of a fact.
type Belief string

// The beliefs.
const (
	Believed Belief = "true"
	Hidden   Belief = "hidden" // it is stored, but not in their view
	Lie      Belief = "lie"
	Absent   Belief = "absent" // it is not stored, as far as the asker may know
)

// A Standing is the belief at one level, and the items that decide it.
type Standing struct {
	Level  string `json:"level"`
	Belief Belief `json:"belief"`
	// Because holds the copies that are believed, or hidden, or else the visible copies
	// and covers.
	Because []Item  `json:"because"`
	Clashes []Clash `json:"clashes"` // of a lie
}

// A Clash is a constraint that a lie would break if it were true.
type Clash struct {
	Constraint string `json:"constraint"`
	With       []Item `json:"with"` // the other facts that it takes
	Place             // of the constraint

	Formula string `json:"-"`
}

// An Explanation is the answer of explain, on a fact or on one finding.
type Explanation struct {
	Level string `json:"level"` // the asker's clearance
	Fact  string `json:"fact,omitempty"`
	Blank *Blank `json:"blank,omitempty"` // set in place of Fact, when a blank was asked about
	// Clearances come lower first. Unless Truncated, any other level believes what the
	// highest of these below it does.
	Clearances []Standing `json:"clearances"`
	Truncated  bool       `json:"truncated,omitempty"`
	// Findings holds the one that was asked about, or those in which the fact plays a part.
	Findings []Violation `json:"findings"`
	// Pending holds the choices in which the fact may yet be named as the lie.
	Pending []Disjunction `json:"pending"`
}
