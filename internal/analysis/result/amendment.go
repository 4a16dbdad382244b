package result

// The reasons of the changes that an administrator asks for.
const (
	Undone  Reason = "undo"
	Decided Reason = "decided"
)

// An Amendment is the answer of undo and decide. They do not restore every level, so the
// Outlook, which lists what a repair would leave, may name fewer faults than there are.
type Amendment struct {
	Repair
	// ViolationCount and Violations are as check gives them afterwards.
	ViolationCount int         `json:"violation_count"`
	Violations     []Violation `json:"violations"`

	Check *Check `json:"-"`
}

// NewAmendment joins some changes and their outlook to a check of the result.
func NewAmendment(repair Repair, check *Check) *Amendment {
	return &Amendment{repair, check.ViolationCount, append([]Violation{}, check.Violations...), check}
}
