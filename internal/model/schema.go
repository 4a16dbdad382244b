package model

import (
	"iter"
	"slices"
)

// A Base is one of the built-in types.
type Base uint8

// The built-in types.
const (
	BaseString Base = iota
	BaseInt
	BaseDecimal
	BaseBool
	BaseDate
	BaseTimestamp
)

// BaseNames holds the name of each built-in type, by its number.
var BaseNames = []string{"string", "int", "decimal", "bool", "date", "timestamp"}

// Kind returns the kind of the type's values.
func (b Base) Kind() Kind {
	return [...]Kind{KindText, KindNumber, KindNumber, KindBool, KindDate, KindTimestamp}[b]
}

// A Type is a built-in type, or a domain of its values.
type Type struct {
	Base   Base
	Domain *Domain // nil for a built-in type
}

// String returns the name of the type.
func (t Type) String() string {
	if t.Domain != nil {
		return t.Domain.Name
	}
	return BaseNames[t.Base]
}

// A Domain is a public, finite set of values without null: a list of texts or a
// range of integers.
type Domain struct {
	Name     string
	Listed   []Value // nil for a range
	From, To int64   // a range's ends, both within it; each a SmallInt
	members  map[Value]bool
}

// ListDomain returns the domain of the given texts, which are distinct.
func ListDomain(name string, texts []Value) *Domain {
	d := &Domain{Name: name, Listed: append([]Value{}, texts...), members: map[Value]bool{}}
	for _, v := range texts {
		d.members[v] = true
	}
	return d
}

// Type returns the type of the domain's values.
func (d *Domain) Type() Type {
	if d.Listed == nil {
		return Type{BaseInt, d}
	}
	return Type{BaseString, d}
}

// Len returns the number of values.
func (d *Domain) Len() int64 {
	if d.Listed == nil {
		return d.To - d.From + 1
	}
	return int64(len(d.Listed))
}

// At returns value i of the domain.
func (d *Domain) At(i int64) Value {
	if d.Listed == nil {
		v, _ := SmallInt(d.From + i)
		return v
	}
	return d.Listed[i]
}

// All yields the values in declared order.
func (d *Domain) All() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		for i := int64(0); i < d.Len() && yield(d.At(i)); i++ {
			continue
		}
	}
}

// Contains reports whether v is in the domain.
func (d *Domain) Contains(v Value) bool {
	if d.Listed == nil {
		n, ok := v.SmallInt()
		return ok && d.From <= n && n <= d.To
	}
	return d.members[v]
}

// A Column is one place of a relation.
type Column struct {
	Name     string
	Type     Type
	Optional bool // it may hold null
}

// A Relation is the shape of some facts. It has at least one column.
type Relation struct {
	Name       string
	Columns    []Column
	Withheld   *Withholding // nil unless readers are told of its hidden rows
	Decoys     [][]Value    // by column, sorted: public values for invented facts; nil with none
	NeverCover bool         // the tool never declares or invents a lie in it
	Origin     Origin       // of its declaration
	Number     int          // its place in Schema.Relations
	shown      string
	// Definition is nil for a stored relation. A derived one has no Number and no table.
	Definition *Definition
}

// Column returns the place of the named column, or -1.
func (r *Relation) Column(name string) int {
	return slices.IndexFunc(r.Columns, func(c Column) bool { return c.Name == name })
}

// A Schema is the public part of a database, and the dictionary of its values.
// Copies and views of a database share it.
type Schema struct {
	Lattice     *Lattice
	Values      *Dictionary
	Domains     []*Domain
	Relations   []*Relation   // added by AddRelation
	Definitions []*Definition // of the derived relations, in order of name
	byName      map[string]*Relation
}

// NewSchema returns a schema with no relations.
func NewSchema(lattice *Lattice) *Schema {
	return &Schema{Lattice: lattice, Values: NewDictionary(), byName: map[string]*Relation{}}
}

// AddRelation declares a relation under a new name, before any database is made.
func (s *Schema) AddRelation(name string, columns []Column) *Relation {
	r := &Relation{Name: name, Columns: columns, Number: len(s.Relations), shown: QuoteName(name)}
	s.Relations = append(s.Relations, r)
	s.byName[name] = r
	return r
}

// Relation returns the named relation, or nil.
func (s *Schema) Relation(name string) *Relation { return s.byName[name] }

// Domain returns the named domain, or nil.
func (s *Schema) Domain(name string) *Domain {
	for _, d := range s.Domains {
		if d.Name == name {
			return d
		}
	}
	return nil
}
