package model

import "iter"

// A Var is one variable, known by its address: two quantifiers never share one.
type Var struct {
	Name string
	Type Type
	// Range is the domain that the variable ranges over: the one written after
	// "in" or, where nothing supplies its values, that of its column. When it is
	// nil, the formula supplies them.
	Range *Domain
}

// An Expr is a typed, range-restricted formula or term. It never changes once made.
type Expr struct {
	Op       Op
	Args     []*Expr
	Value    Value
	Var      *Var
	Vars     []*Var
	Relation *Relation
	// Start and End are byte offsets in the formula's text; both 0 for a part
	// that the parser made up.
	Start, End int
}

// IsWildcard reports whether e is an atom's _.
func (e *Expr) IsWildcard() bool { return e.Op == OpConst && e.Value == Wildcard }

// All yields e and all that is within it, outer parts first.
func (e *Expr) All() iter.Seq[*Expr] {
	return func(yield func(*Expr) bool) { e.walk(yield) }
}

func (e *Expr) walk(yield func(*Expr) bool) bool {
	if !yield(e) {
		return false
	}
	for _, arg := range e.Args {
		if !arg.walk(yield) {
			return false
		}
	}
	return true
}

// Free returns the variables that e uses and does not bind, in order of first use.
func (e *Expr) Free() []*Var {
	var free []*Var
	seen := map[*Var]bool{}
	for part := range e.All() {
		for _, v := range part.Vars {
			seen[v] = true
		}
		if part.Op == OpVar && !seen[part.Var] {
			seen[part.Var] = true
			free = append(free, part.Var)
		}
	}
	return free
}

// HasTotal reports whether an aggregate, such as a count or a sum, stands in e.
func (e *Expr) HasTotal() bool {
	for part := range e.All() {
		if part.Op.IsAggregate() {
			return true
		}
	}
	return false
}

// A Form is the way in which a constraint was written.
type Form uint8

// The forms.
const (
	FormFormula Form = iota
	FormKey
	FormReferences
	FormCheck
)

// A Constraint is a named rule. It never changes once made.
type Constraint struct {
	Name string
	Text string // as written
	// Tokens is the text with spacing and notation made uniform. Two constraints
	// are the same when Name and Tokens agree.
	Tokens string

	// An instance binds Vars, and is false where Body is. This holds of every
	// form, since the short forms are spelt out here, with their rules for null:
	//
	//	key         R(v, _) and v != null -> count(w. R(v, w)) <= 1
	//	references  R(v, _) and v != null -> P(_, v)
	//	check       R(v, _) -> the condition is not false, in SQL's three values
	Vars []*Var
	Body *Expr

	// Writers holds the labels of those who can try an enforced rule, where a live database tells.
	Writers []Label

	Form      Form
	Subject   *Expr // of a short form: the atom R(v, _)
	Parent    *Expr // of references: the atom P(_, v)
	Condition *Expr // of check: as written
	Enforced  bool
}

// Same reports whether c and other are one constraint.
func (c *Constraint) Same(other *Constraint) bool {
	return c.Name == other.Name && c.Tokens == other.Tokens
}

// A Query asks for the bindings of Vars that make Body true.
type Query struct {
	Vars []*Var // the free variables, in order of first use
	Body *Expr
}
