package model

import "slices"

// An Origin is where something was read. The zero Origin is nowhere: the tool
// made the thing itself.
type Origin struct {
	File FileID
	Line int32
}

// A FileID is a file that a database was read from; see [Database.AddFile].
type FileID int32

// A Fact is a row of a relation or, with a Wildcard among its values, a pattern.
type Fact struct {
	Relation *Relation
	Values   []Value
}

// Equal reports whether f and g are one fact.
func (f Fact) Equal(g Fact) bool { return f.Relation == g.Relation && slices.Equal(f.Values, g.Values) }

// An ItemKind says what an [Item] is, and which of its fields are in use.
type ItemKind uint8

// The kinds of item.
const (
	FactCopy        ItemKind = iota // Fact
	FactCover                       // Fact, Follow
	Pointer                         // Fact as a pattern, From
	ConstraintCopy                  // Constraint, and its Name
	ConstraintCover                 // Name
)

// An Item is one thing stored at one level: a copy, a cover or a pointer.
type Item struct {
	Kind       ItemKind
	Level      Label
	Fact       Fact
	From       Label
	Follow     bool
	Constraint *Constraint
	Name       string
	Origin     Origin
}

// IsCopy reports whether the item states something, rather than calling it a lie.
func (i Item) IsCopy() bool { return i.Kind == FactCopy || i.Kind == ConstraintCopy }

func (i Item) ruleName() string {
	if i.Constraint != nil {
		return i.Constraint.Name
	}
	return i.Name
}

// Same reports whether i and j are one item. Origin and Follow do not count.
func (i Item) Same(j Item) bool {
	if i.Kind != j.Kind || i.Level != j.Level {
		return false
	}
	switch i.Kind {
	case ConstraintCopy:
		return i.Constraint.Same(j.Constraint)
	case ConstraintCover:
		return i.Name == j.Name
	default:
		return i.From == j.From && i.Fact.Equal(j.Fact)
	}
}

// An Edit adds one item to a database, or removes it. A cover starts or stops
// following by being removed and added again.
type Edit struct {
	Item   Item
	Remove bool
	// Becomes is set on the removal of a fact's copy whose record lives on, as after an
	// update. It is the copy that a later edit adds for that record. A file uses it to
	// keep what it holds beside the fact, such as the other columns of a row.
	Becomes *Item
}

// Inverse returns the edit that undoes e.
func (e Edit) Inverse() Edit { return Edit{Item: e.Item, Remove: !e.Remove} }

// A Verb says what an [Operation] does.
type Verb uint8

// The verbs. Insert, cover and constrain store; delete, uncover and unconstrain erase.
const (
	Store  Verb = iota
	Erase       // of a ConstraintCopy, only the Name is given
	Update      // erases the FactCopy and stores one of To
)

// An Operation is one step of a transaction. Its item is at the transaction's level.
type Operation struct {
	Verb Verb
	Item Item
	To   Fact
}

// A Transaction changes what is stored at exactly one level.
type Transaction struct {
	Level      Label
	User       string // empty, or one of Policy.Users
	Operations []Operation
	Origin     Origin
}
