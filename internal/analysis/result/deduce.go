package result

// RuleDisclosure says that a reader can work out an answer of a secret.
const RuleDisclosure Rule = "disclosure"

// The warnings on secrets and withheld relations.
const (
	SecretWithoutAnswer   WarningCode = "secret-without-answer"
	SecretKeptFromNobody  WarningCode = "secret-kept-from-nobody"
	WithheldWithoutSecret WarningCode = "withheld-without-secret"
	BlankTells            WarningCode = "blank-tells"             // being blank gives a secret away
	BlankOverSeveral      WarningCode = "blank-over-several"      // one blank stands for several true facts
	ValueNeedsOtherBlank  WarningCode = "value-needs-other-blank" // a secret's value counts as safe while another cell is open
	BlanksUnchecked       WarningCode = "blanks-unchecked"        // an accepted finding leaves a group with no filling
)

// A Deduction is what a [Violation] adds when it is a disclosure, or a group of blanks with no filling.
type Deduction struct {
	// Range is what a reader knows of the value of a secret that has one.
	*Range
	// Constraints names those of a minimal set of instances that leaves no other value, or none.
	Constraints []string `json:"constraints"`
	Blanks      []string `json:"blanks"` // those that the proof speaks of

	Steps []Step `json:"-"` // the minimal set; for a disclosure, nearest to its blanks first
}

// A Step is one instance of a constraint in a proof. A blank cell in its binding shows as ?.
type Step struct {
	Constraint string   `json:"constraint"`
	Binding    Binding  `json:"binding"`
	Facts      []Item   `json:"facts"`
	Blanks     []string `json:"blanks"`

	Formula string  `json:"-"`
	Stated  Place   `json:"-"`
	Totals  []Total `json:"-"` // without the blanks
	// Equation is what the instance says of blank numbers, as in "Pay(Di, ?) + Pay(Ed, ?) = 9500", or empty.
	Equation string `json:"equation,omitempty"`
}

// A Range holds the possible values of a number, a date or a timestamp. An end is null where
// there is no bound, and open if it is never reached.
type Range struct {
	Min     Value `json:"min"`
	Max     Value `json:"max"`
	MinOpen bool  `json:"min_open,omitempty"`
	MaxOpen bool  `json:"max_open,omitempty"`
}

// Choices holds the possible values of text or a Boolean.
type Choices struct {
	Values []Value `json:"values"` // nil where there are endlessly many
}

// A Cell is what a reader can work out of one blank cell. It has a Range or Choices, unless its
// group has no filling.
type Cell struct {
	Row    string `json:"row"`
	Column string `json:"column"`
	Exact  bool   `json:"exact"`
	*Range
	*Choices
	MayBeNull bool `json:"may_be_null,omitempty"`
	NoFilling bool `json:"no_filling,omitempty"`
}

// Cells is the answer of deduce.
type Cells struct {
	Level string `json:"level"`
	Cells []Cell `json:"cells"`
}

// A Blank says why a reader can work out a blank row, or why not.
type Blank struct {
	Row   string `json:"row"`
	Level string `json:"level"`
	Cells []Cell `json:"cells"`
	// Proof is set if the row has one possible value, or its group has no filling.
	Proof *BlankProof `json:"proof,omitempty"`
	// Fillings is set otherwise.
	Fillings *Fillings `json:"fillings,omitempty"`
}

// A BlankProof is a minimal set of instances that leaves a blank no other value, or none at all.
type BlankProof struct {
	Steps   []Step `json:"steps"` // nearest to the blank first
	Exposes []Item `json:"exposes"`
}

// Fillings are two ways to fill a group that a reader cannot tell apart. They hold just the rows in
// which they differ, in the same order.
type Fillings struct {
	First       []string `json:"first"`
	Second      []string `json:"second"`
	FirstIsTrue bool     `json:"first_is_true"`
}
