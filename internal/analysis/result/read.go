package result

// A View is what a reader at one level sees.
type View struct {
	Level       string        `json:"level"`
	Facts       []string      `json:"facts"`       // of the world
	Constraints []string      `json:"constraints"` // of the world
	Stored      []Item        `json:"stored"`      // copies of facts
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
}
