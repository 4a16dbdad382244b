// Package limit names the bounds that keep a hostile or mistaken spec from
// exhausting the machine. Each lies well above real use, and a flag raises it.
package limit

import "fmt"

// A Name is one limit, as the --limit flag spells it.
type Name string

// The limits.
const (
	Nesting      Name = "nesting"       // depth of a formula
	Aliases      Name = "aliases"       // YAML nodes and bytes reached through aliases
	IncludeDepth Name = "include-depth" // files that include one another
	DomainSize   Name = "domain-size"   // values of a domain that a quantifier walks
	Digits       Name = "digits"        // in one number
	Instances    Name = "instances"     // bindings tried for one constraint or query, beyond 100 per stored fact
	Findings     Name = "findings"      // false instances and rows of an answer, or gates of a circuit, held at once
	Levels       Name = "levels"        // lowest levels listed for one violation; past it the list is cut
	Clearances   Name = "clearances"    // clearances at which one group of blanks, or one answer of a secret, is looked at
	Conflicts    Name = "conflicts"     // conflicts listed for one part; past it the list is cut
	Search       Name = "search"        // steps of arithmetic for one question about unknown cells
	Fillings     Name = "fillings"      // fillings of blanks that prove tries for one question
)

// Defaults holds every limit, with its usual value.
var Defaults = Set{
	Nesting:      200,
	Aliases:      1_000_000,
	IncludeDepth: 32,
	DomainSize:   1_000_000,
	Digits:       1000,
	Instances:    20_000_000,
	Findings:     1_000_000,
	Levels:       1000,
	Clearances:   5000,
	Conflicts:    500,
	Search:       1_000_000_000,
	Fillings:     500,
}

// A Set overrides some limits. The nil Set overrides none.
type Set map[Name]int

// Of returns the value of a limit.
func (s Set) Of(name Name) int {
	if n, ok := s[name]; ok {
		return n
	}
	return Defaults[name]
}

// Exceeded returns the error for going past a limit at a place, which is a
// file:line or the like, or empty. The place must hold nothing secret.
func (s Set) Exceeded(name Name, place string) *Error { return &Error{name, s.Of(name), place} }

// An Error says that there is no verdict because of a limit.
type Error struct {
	Name  Name
	Value int
	Place string
}

func (e *Error) Error() string {
	text := fmt.Sprintf("the limit %q of %d was passed; raise it with --limit %s=N", e.Name, e.Value, e.Name)
	if e.Place != "" {
		return e.Place + ": " + text
	}
	return text
}
