package result

// A View is what a reader at one level sees.
type View struct {
	Level       string        `json:"level"`
	Facts       []string      `json:"facts"`           // of the world
	Constraints []string      `json:"constraints"`     // of the world
	Blanks      []string      `json:"blanks,omitzero"` // rows with ? for each withheld cell; nil if no relation is withheld
	Stored      []Item        `json:"stored"`          // copies of facts
	Covers      []Item        `json:"covers"`
	Pending     []Disjunction `json:"pending"`
	Truncated   bool          `json:"truncated,omitempty"` // there are more disjunctions
}

// An Answer holds the values that make a query true.
type Answer struct {
	Level   string    `json:"level"`
	Holds   bool      `json:"holds"`
	Columns []string  `json:"columns"`
	Rows    [][]Value `json:"rows"`
	OpenChoices
}

// OpenChoices lists the pending choices that could change an answer. Until they are made, the
// reader's world holds facts that cannot all be true.
type OpenChoices struct {
	Pending   []Disjunction `json:"pending"`             // over the relations that were read
	Truncated bool          `json:"truncated,omitempty"` // a limit was passed, so there may be more

	// Matching holds those of Pending in which some fact fits what was asked about.
	Matching []Disjunction `json:"-"`
}
