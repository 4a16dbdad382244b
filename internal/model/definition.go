package model

import (
	"slices"
	"strings"
)

// A Definition says what a derived relation holds in each world: the least set
// of rows that takes in every binding of Vars which makes Body true.
//
// The parser puts the body of a definition that is not recursive in place of each
// use. So the only derived relations that other formulas name are recursive ones.
type Definition struct {
	Relation   *Relation
	Head, Text string // as written
	Tokens     string // both, with spacing and notation made uniform
	Vars       []*Var // one for each column
	Body       *Expr
	Recursive  bool
	Uses       []*Definition // those that Text names, and all that they use in turn
}

// AddDefinition declares a derived relation under a new name. Its columns may hold
// null, and are yet to be given their types.
func (s *Schema) AddDefinition(name string, columns []string) *Definition {
	d := &Definition{Relation: &Relation{Name: name, Number: -1, shown: QuoteName(name)}}
	d.Relation.Definition = d
	for _, column := range columns {
		d.Relation.Columns = append(d.Relation.Columns, Column{Name: column, Optional: true})
	}
	i, _ := s.findDefinition(name)
	s.Definitions = slices.Insert(s.Definitions, i, d)
	return d
}

// Definition returns the definition of the named derived relation, or nil.
func (s *Schema) Definition(name string) *Definition {
	if i, found := s.findDefinition(name); found {
		return s.Definitions[i]
	}
	return nil
}

func (s *Schema) findDefinition(name string) (int, bool) {
	return slices.BinarySearchFunc(s.Definitions, name, func(d *Definition, name string) int { return strings.Compare(d.Relation.Name, name) })
}

// Relations returns the stored relations that e reads, also through derived ones,
// and those derived relations. Each comes once, in order of first use.
func (e *Expr) Relations() (stored, derived []*Relation) {
	for bodies := []*Expr{e}; len(bodies) > 0; bodies = bodies[1:] {
		for part := range bodies[0].All() {
			switch r := part.Relation; {
			case r == nil || slices.Contains(stored, r) || slices.Contains(derived, r):
			case r.Definition == nil:
				stored = append(stored, r)
			default:
				derived, bodies = append(derived, r), append(bodies, r.Definition.Body)
			}
		}
	}
	return stored, derived
}
