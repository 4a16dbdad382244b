package result

// A Diff is the answer of diff.
type Diff struct {
	Old      string `json:"old"`
	New      string `json:"new"`
	Redacted bool   `json:"redacted"`
	// Truncated says that a finding has more lowest levels than were compared.
	Truncated bool       `json:"truncated,omitempty"`
	Counts    DiffCounts `json:"counts"`

	// A fact at a level is in one of these three lists, never two.
	Downgrades []FactChange `json:"downgrades"`
	Visible    []FactChange `json:"visible"`
	Hidden     []FactChange `json:"hidden"`

	Declarations []Declaration `json:"declarations"`
	NewFindings  []Violation   `json:"new_findings"`
	GoneFindings []Violation   `json:"gone_findings"`
}

// DiffCounts are whole, even where the lists are cut.
type DiffCounts struct {
	Downgrades   int `json:"downgrades"`
	Visible      int `json:"visible"`
	Hidden       int `json:"hidden"`
	NewFindings  int `json:"new_findings"`
	Unaccepted   int `json:"unaccepted"` // of the new findings
	GoneFindings int `json:"gone_findings"`
}

// A FactChange is a fact that entered or left the world at Level, and at no clearance below it.
type FactChange struct {
	Level    string `json:"level"`
	Relation string `json:"relation"`
	Fact     string `json:"fact,omitempty"`
	True     bool   `json:"true"` // at Level, after the change
	Before   []Mark `json:"before"`
	After    []Mark `json:"after"`
	// Place is that of the copy or cover that makes the difference, in whichever
	// version holds it.
	Place
}

// A Mark is a copy or a cover of a fact.
type Mark struct {
	Level string `json:"level"`
	Cover bool   `json:"cover,omitempty"`
}

// Downgraded reports whether some clearance has come to see what was stored out of its sight.
func (d *Diff) Downgraded() bool {
	for _, declaration := range d.Declarations {
		if declaration.Downgrade {
			return true
		}
	}
	return d.Counts.Downgrades > 0
}

// A DeclarationKind is a sort of thing that a spec declares.
type DeclarationKind string

// The kinds, in the order in which they are listed.
const (
	DeclaredConstraint  DeclarationKind = "constraint"
	DeclaredLevel       DeclarationKind = "level"
	DeclaredCompartment DeclarationKind = "compartment"
	DeclaredDomain      DeclarationKind = "domain"
	DeclaredRelation    DeclarationKind = "relation"
	DeclaredUser        DeclarationKind = "user"
)

// A DeclarationChange is what became of a declaration.
type DeclarationChange string

// The changes.
const (
	Added   DeclarationChange = "added"
	Removed DeclarationChange = "removed"
	Changed DeclarationChange = "changed"
)

// A Declaration is a named thing that differs. Before and After are for people to read.
type Declaration struct {
	Kind      DeclarationKind   `json:"kind"`
	Name      string            `json:"name,omitempty"` // a user's is left out by redaction
	Change    DeclarationChange `json:"change"`
	Downgrade bool              `json:"downgrade,omitempty"` // of a constraint
	Before    []string          `json:"before"`
	After     []string          `json:"after"`
}
