package model

import (
	"iter"
	"maps"
	"slices"
)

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

// IsComputed reports whether a term is worked out from others, as i - 1 is.
func (e *Expr) IsComputed() bool { return e.Op != OpVar && e.Op != OpConst }

// NewAtom returns a new variable for each column of a relation, and the atom that they make.
func NewAtom(r *Relation) ([]*Var, *Expr) {
	var vars []*Var
	atom := &Expr{Op: OpAtom, Relation: r}
	for _, column := range r.Columns {
		v := &Var{Name: column.Name, Type: column.Type}
		vars, atom.Args = append(vars, v), append(atom.Args, Use(v))
	}
	return vars, atom
}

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

// Find returns the first part of e that has one of some operators, or nil.
func (e *Expr) Find(ops ...Op) *Expr {
	for part := range e.All() {
		if slices.Contains(ops, part.Op) {
			return part
		}
	}
	return nil
}

// DirectExtrema returns each min and max among e's operands, or under their arithmetic, from left to right.
func (e *Expr) DirectExtrema() []*Expr {
	var extrema []*Expr
	for _, arg := range e.Args {
		if arg.Op == OpMin || arg.Op == OpMax {
			extrema = append(extrema, arg)
		} else if arg.Op.IsTerm() && !arg.Op.IsAggregate() {
			extrema = append(extrema, arg.DirectExtrema()...)
		}
	}
	return extrema
}

// Substitute returns a copy of e with terms in place of some free variables. The
// copy binds new variables, and has no place in any text.
func (e *Expr) Substitute(terms map[*Var]*Expr) *Expr {
	if term, ok := terms[e.Var]; ok {
		return term
	}
	copied := &Expr{Op: e.Op, Value: e.Value, Var: e.Var, Relation: e.Relation}
	if len(e.Vars) > 0 {
		outer := terms
		terms = map[*Var]*Expr{}
		maps.Copy(terms, outer)
	}
	for _, v := range e.Vars {
		renamed := new(*v)
		copied.Vars, terms[v] = append(copied.Vars, renamed), Use(renamed)
	}
	for _, arg := range e.Args {
		copied.Args = append(copied.Args, arg.Substitute(terms))
	}
	return copied
}

// Rewrite returns e with each part replaced by what replace makes of it, inner
// parts first. Parts in which nothing changes are shared with e.
func (e *Expr) Rewrite(replace func(*Expr) *Expr) *Expr {
	rewritten := e
	for i, arg := range e.Args {
		replaced := arg.Rewrite(replace)
		if replaced == arg {
			continue
		}
		if rewritten == e {
			rewritten = new(*e)
			rewritten.Args = slices.Clone(e.Args)
		}
		rewritten.Args[i] = replaced
	}
	return replace(rewritten)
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
	// Tokens is the text with spacing and notation made uniform, followed by the
	// definitions that it rests on. Two constraints are the same when Name and Tokens agree.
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

	// Totals holds the aggregates that are written in a plain formula and use no
	// variable but Vars, for a finding to show their values.
	Totals []WrittenTerm
}

// A WrittenTerm is a term, and the text that it was read from.
type WrittenTerm struct {
	Text string
	Term *Expr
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
