package result

import "github.com/coverstory/coverstory/internal/model"

// An Action is what a change does.
type Action string

// The actions. Restoration never adds a copy; suggest and undo do.
const (
	AddCover    Action = "add-cover"
	DeleteCover Action = "delete-cover"
	AddCopy     Action = "add-copy"
	DeleteCopy  Action = "delete-copy"
)

// ActionOf returns what an edit does.
func ActionOf(edit model.Edit) Action {
	switch {
	case edit.Item.IsCopy() && edit.Remove:
		return DeleteCopy
	case edit.Item.IsCopy():
		return AddCopy
	case edit.Remove:
		return DeleteCover
	default:
		return AddCover
	}
}

// A Reason is why a change was made.
type Reason string

// The reasons of restoration.
const (
	Forced    Reason = "forced"
	Trigger   Reason = "trigger"
	Downgrade Reason = "downgrade"
	Dangling  Reason = "dangling"
	Priority  Reason = "priority"
	Choice    Reason = "choice"
	Unblocks  Reason = "blocked"
)

// A Change is one automatic edit.
type Change struct {
	Action Action `json:"action"`
	Reason Reason `json:"reason"`
	Item   Item   `json:"item"`
	// TruthCovered says of a deleted copy that a cover now hides its fact from
	// those who held it true. This change is the only trace of that.
	TruthCovered bool `json:"truth_covered,omitempty"`

	// Conflict is set on a cover by the cs-rule, unless the limit on conflicts cut it.
	Conflict *Conflict `json:"conflict,omitempty"`

	Edit model.Edit `json:"-"`
	// Upgrade says of an added trigger that it replaces a plain cover.
	Upgrade bool `json:"-"`
	// For names the constraints whose leaks a suggested change mends.
	For []string `json:"-"`
}

// A Conflict is a minimal inconsistent set: facts that cannot all be true under some
// constraints, with none of either to spare.
type Conflict struct {
	Constraints []string `json:"constraints"`
	Facts       []Item   `json:"facts"` // the covered one among them
}

// A Disjunction says that one of some facts is a cover story.
type Disjunction struct {
	Level string   `json:"level"`
	OneOf []string `json:"one_of"`

	Facts []model.Fact `json:"-"` // OneOf, in the same order
}

// A Blockage is a constraint that is false at a level whichever facts are covered.
type Blockage struct {
	Level      string `json:"level"`
	Constraint string `json:"constraint"`

	Formula   string    `json:"-"`
	Bindings  []Binding `json:"-"` // of a few of its false instances
	Coverable bool      `json:"-"` // it is stored below Level, so a cover on it is a way out
}

// An Outlook is the state of a database after restoration.
type Outlook struct {
	Secure    bool          `json:"secure"`
	Pending   []Disjunction `json:"pending"`
	Blocked   []Blockage    `json:"blocked"`
	Truncated bool          `json:"truncated,omitempty"` // there are more disjunctions
	// Disclosures and Unfillable count the disclosures and the groups of blanks with no filling, which no cover mends.
	Disclosures int `json:"disclosures,omitempty"`
	Unfillable  int `json:"groups_with_no_filling,omitempty"`
	// Unproved says that a choice of the fewest covers ran out of its budget: it is
	// minimal, but perhaps not smallest.
	Unproved bool          `json:"not_proved_smallest,omitempty"`
	Bounds   *ChoiceBounds `json:"choice,omitempty"` // set with Unproved
}

// ChoiceBounds say how far a choice of the fewest covers may be from the smallest.
type ChoiceBounds struct {
	Covers     int `json:"covers"`      // that were picked
	LowerBound int `json:"lower_bound"` // no smallest choice picks fewer
}

// A Repair is the answer of repair, undo and decide.
type Repair struct {
	Outlook
	Changes []Change `json:"changes"`
}

// A Transaction is the fate of one transaction.
type Transaction struct {
	Level    string   `json:"level"`
	User     string   `json:"user,omitempty"`
	Accepted bool     `json:"accepted"`
	Alert    bool     `json:"alert"`
	Changes  []Change `json:"changes"`
	// Reason and Violations say why it was rejected.
	Reason     string      `json:"reason,omitempty"`
	Violations []Violation `json:"violations,omitzero"`

	Place Place        `json:"-"`
	Edits []model.Edit `json:"-"` // the writer's own, before Changes
}

// An Apply is the answer of apply.
type Apply struct {
	Outlook
	Transactions []Transaction `json:"transactions"`
	Warnings     []Warning     `json:"warnings,omitempty"`
}
