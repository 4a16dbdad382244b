package model

import (
	"cmp"
	"strings"
)

// A Ref is a fact by its place in one database.
type Ref struct {
	Relation int32
	Row      Row
}

// Compare orders refs by place, which is cheap but says nothing of the facts.
func (r Ref) Compare(other Ref) int {
	return cmp.Or(cmp.Compare(r.Relation, other.Relation), cmp.Compare(r.Row, other.Row))
}

// Ref returns the ref of a row.
func (t *Table) Ref(row Row) Ref { return Ref{int32(t.Relation.Number), row} }

// RefOf returns the ref of a fact; its Row is NoRow if the fact was never stored.
func (db *Database) RefOf(f Fact) Ref {
	t := db.Table(f.Relation)
	return t.Ref(t.Find(f.Values))
}

// TableOf returns the table that a ref points into.
func (db *Database) TableOf(r Ref) *Table { return db.tables[r.Relation] }

// FactOf returns the fact of a ref.
func (db *Database) FactOf(r Ref) Fact { return db.TableOf(r).Fact(r.Row) }

// Rows returns how many rows all tables hold.
func (db *Database) Rows() int {
	n := 0
	for _, t := range db.tables {
		n += t.Len()
	}
	return n
}

// CompareRefs orders facts by what they say: by relation, then value by value.
func (db *Database) CompareRefs(a, b Ref) int {
	t := db.TableOf(a)
	if a.Relation != b.Relation {
		return strings.Compare(t.Relation.Name, db.TableOf(b).Relation.Name)
	}
	for column := range t.Relation.Columns {
		if order := db.Values.Compare(t.Value(a.Row, column), t.Value(b.Row, column)); order != 0 {
			return order
		}
	}
	return 0
}

// CompareFacts is CompareRefs, for facts and patterns.
func (s *Schema) CompareFacts(a, b Fact) int {
	if a.Relation != b.Relation {
		return strings.Compare(a.Relation.Name, b.Relation.Name)
	}
	return s.Values.CompareAll(a.Values, b.Values)
}

// CompareItems orders items by what they say: facts and pointers before
// constraints, and the items of one thing by level.
func (s *Schema) CompareItems(a, b Item) int {
	var order int
	switch aFact, bFact := a.Fact.Relation != nil, b.Fact.Relation != nil; {
	case aFact && bFact:
		order = s.CompareFacts(a.Fact, b.Fact)
	case aFact != bFact:
		order = cmp.Compare(a.Kind, b.Kind)
	default:
		order = strings.Compare(a.Name, b.Name)
	}
	if order != 0 {
		return order
	}
	order = cmp.Or(s.Lattice.Compare(a.Level, b.Level), cmp.Compare(a.Kind, b.Kind))
	if order != 0 {
		return order
	}
	if a.Kind == ConstraintCopy {
		return strings.Compare(a.Constraint.Tokens, b.Constraint.Tokens)
	}
	return s.Lattice.Compare(a.From, b.From)
}
