package model

import "iter"

// An Op says what an [Expr] is, and which of its fields are in use.
type Op uint8

// The operators. A formula is true or false; a term has a value. A term never
// stands where a formula does: the parser turns a Boolean b there into b = true.
const (
	OpConst Op = iota // term: Value, which is Wildcard for an atom's _
	OpVar             // term: Var
	OpAdd             // term: Args[0] + Args[1]; null if either is
	OpSub             // term: likewise; -x is 0 - x
	OpMul             // term: likewise
	OpSum             // term: Args[1] over the distinct bindings of Vars that make Args[0] true; skips null
	OpCount           // term: the number of those bindings; no Args[1]

	OpTrue    // formula
	OpFalse   // formula
	OpAtom    // formula: Relation, with a term in Args for each column
	OpNot     // formula: Args[0]
	OpAnd     // formula: two or more Args
	OpOr      // formula: two or more Args
	OpImplies // formula: Args[0] -> Args[1]
	OpIff     // formula: Args[0] <-> Args[1]
	OpForall  // formula: Vars, Args[0]; never directly around another OpForall
	OpExists  // formula: Vars, Args[0]

	OpEq // formula: two terms; null is an ordinary value
	OpNe // formula: likewise
	OpLt // formula: two terms of one kind; false if either is null
	OpLe // formula: likewise
	OpGt // formula: likewise
	OpGe // formula: likewise
)

// IsComparison reports whether op compares two terms.
func (op Op) IsComparison() bool { return op >= OpEq }

// Accepts reports whether a comparison holds of two values that are not null,
// given the sign of their difference.
func (op Op) Accepts(sign int) bool {
	switch op {
	case OpEq:
		return sign == 0
	case OpNe:
		return sign != 0
	case OpLt:
		return sign < 0
	case OpLe:
		return sign <= 0
	case OpGt:
		return sign > 0
	default:
		return sign >= 0
	}
}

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

// HasTotal reports whether a count or a sum stands in e.
func (e *Expr) HasTotal() bool {
	for part := range e.All() {
		if part.Op == OpSum || part.Op == OpCount {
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
