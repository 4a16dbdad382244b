package result

import (
	"cmp"
	"slices"
)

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
	Weakenings   []Weakening   `json:"weakenings"`

	// Folders is nil unless two folders were compared. The lists above then hold those of all their specs.
	*Folders
}

// Folders says which specs of two folders were compared.
type Folders struct {
	Specs    []*Diff `json:"-"`
	Compared int     `json:"compared"`
	// Failures holds the specs that have mistakes, or on which there is no verdict.
	Failures []*Check `json:"failures"`
}

// NewDiff returns a difference with nothing in it.
func NewDiff(earlier, later string, redacted bool) *Diff {
	return &Diff{
		Old: earlier, New: later, Redacted: redacted, Downgrades: []FactChange{}, Visible: []FactChange{}, Hidden: []FactChange{},
		Declarations: []Declaration{}, NewFindings: []Violation{}, GoneFindings: []Violation{}, Weakenings: []Weakening{},
	}
}

// Add takes the difference of one spec into that of two folders.
func (d *Diff) Add(spec *Diff) {
	d.Specs, d.Compared, d.Truncated = append(d.Specs, spec), d.Compared+1, d.Truncated || spec.Truncated
	d.Downgrades, d.Visible, d.Hidden = append(d.Downgrades, spec.Downgrades...), append(d.Visible, spec.Visible...), append(d.Hidden, spec.Hidden...)
	d.NewFindings, d.GoneFindings = append(d.NewFindings, spec.NewFindings...), append(d.GoneFindings, spec.GoneFindings...)
	d.Weakenings = append(d.Weakenings, spec.Weakenings...)
	for _, declaration := range spec.Declarations {
		declaration.Spec = spec.New
		d.Declarations = append(d.Declarations, declaration)
	}
	d.Counts.Downgrades += spec.Counts.Downgrades
	d.Counts.Visible += spec.Counts.Visible
	d.Counts.Hidden += spec.Counts.Hidden
	d.Counts.NewFindings += spec.Counts.NewFindings
	d.Counts.Unaccepted += spec.Counts.Unaccepted
	d.Counts.GoneFindings += spec.Counts.GoneFindings
	d.Counts.Weakenings += spec.Counts.Weakenings
}

// A Gate is a sort of change that can fail a diff.
type Gate string

// The gates.
const (
	OnFinding   Gate = "finding"
	OnDowngrade Gate = "downgrade"
	OnWeakening Gate = "weakening"
)

// Fails reports whether the difference has a change of one of some sorts.
func (d *Diff) Fails(gates ...Gate) bool {
	has := map[Gate]bool{OnFinding: d.Counts.Unaccepted > 0, OnDowngrade: d.Downgraded(), OnWeakening: d.Counts.Weakenings > 0}
	return slices.ContainsFunc(gates, func(g Gate) bool { return has[g] })
}

// A Weakening is one way in which the later policy lets pass what the earlier did not.
type Weakening struct {
	Spec  string          `json:"spec"`
	Kind  DeclarationKind `json:"kind"`
	Name  string          `json:"name,omitempty"` // redaction leaves out a user's, and an accept entry's id
	How   Loss            `json:"how"`
	Level string          `json:"level,omitempty"`
	// Message follows the kind and the name in a sentence. It holds no value.
	Message string `json:"message"`
	// Example is a database, perhaps empty, that an earlier constraint refuses and the later
	// ones allow. It is nil if none was found, and under redaction.
	Example []string `json:"example,omitzero"`
	Place            // in the later version, if the thing is still there
}

// A Loss is the way in which something is weaker.
type Loss string

// The losses.
const (
	Dropped          Loss = "dropped"
	OutOfSight       Loss = "out-of-sight" // of a constraint, like the next three
	Unenforced       Loss = "unenforced"
	Loosened         Loss = "weaker" // some database shows it
	NotImplied       Loss = "not-shown-implied"
	Lowered          Loss = "lower-level" // of a secret, like the next three
	Narrowed         Loss = "narrower-ask"
	SmallerMargin    Loss = "smaller-within"
	NotEachSide      Loss = "not-each-side"
	HigherClearance  Loss = "higher-clearance"
	NewAcceptance    Loss = "new"
	LongerAcceptance Loss = "longer"
	WiderAcceptance  Loss = "wider"
	TellsMore        Loss = "tells-more" // of a withheld relation, like the next
	WiderType        Loss = "wider-type"
	Unmarked         Loss = "unmarked" // of a spec
)

// About names the constraint or the secret of a violation or, with neither, its rule.
func (v Violation) About() string { return cmp.Or(v.Constraint, v.Secret, string(v.Rule)) }

// DiffCounts are whole, even where the lists are cut.
type DiffCounts struct {
	Downgrades   int `json:"downgrades"`
	Visible      int `json:"visible"`
	Hidden       int `json:"hidden"`
	NewFindings  int `json:"new_findings"`
	Unaccepted   int `json:"unaccepted"` // of the new findings
	GoneFindings int `json:"gone_findings"`
	Weakenings   int `json:"weakenings"`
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
	DeclaredDerived     DeclarationKind = "derived"
	DeclaredSecret      DeclarationKind = "secret"
	DeclaredWithheld    DeclarationKind = "withheld"
	DeclaredNeverCover  DeclarationKind = "never-cover"
	DeclaredDecoys      DeclarationKind = "decoys"
	DeclaredPriority    DeclarationKind = "priority"
	DeclaredUser        DeclarationKind = "user"
	DeclaredAccept      DeclarationKind = "accept"
	DeclaredSpec        DeclarationKind = "spec" // only of a weakening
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
	Spec      string            `json:"spec,omitempty"` // where folders are compared
	Kind      DeclarationKind   `json:"kind"`
	Name      string            `json:"name,omitempty"` // redaction leaves out a user's, and an accept entry's id
	Change    DeclarationChange `json:"change"`
	Downgrade bool              `json:"downgrade,omitempty"` // of a constraint
	Before    []string          `json:"before"`
	After     []string          `json:"after"`
}
