package model

import (
	"slices"
)

// An Op says what an [Expr] is, and which of its fields are in use.
//
// A switch on an Op lists every operator and has no default branch, so that the
// linter names each place that a new operator has yet to reach.
type Op uint8

// The operators. A formula is true or false; a term has a value. A term never
// stands where a formula does: the parser turns a Boolean b there into b = true.
const (
	OpConst     Op = iota // term: Value, which is Wildcard for an atom's _
	OpVar                 // term: Var
	OpAdd                 // term: Args[0] + Args[1]; null if either is
	OpSub                 // term: likewise; -x is 0 - x
	OpMul                 // term: likewise
	OpLength              // term: how many code points the text Args[0] has; like each of the next four, null if an operand is
	OpEpoch               // term: a date as days from 1970, or a timestamp as microseconds
	OpDate                // term: the date that is Args[0] days from 1970
	OpTimestamp           // term: the timestamp that is Args[0] microseconds from 1970
	// OpQuotient is Args[0] / Args[1], rounded, and null for a divisor of 0. It stands
	// only where a value is shown; the parser multiplies it out of every comparison.
	OpQuotient
	OpSum   // term: Args[1] over the distinct bindings of Vars that make Args[0] true; skips null
	OpCount // term: the number of those bindings; no Args[1]
	OpMin   // term: the least value of Args[1] over those bindings; skips null, and is null if none is left
	OpMax   // term: likewise, the greatest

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
	OpLike    // formula: the text Args[0] fits the constant pattern Args[1]; false of null

	OpEq // formula: two terms; null is an ordinary value
	OpNe // formula: likewise
	OpLt // formula: two terms of one kind; false if either is null
	OpLe // formula: likewise
	OpGt // formula: likewise
	OpGe // formula: likewise

	operatorCount = iota
)

// A class is a group of operators that use the fields of an Expr alike.
type class uint8

const (
	classLeaf       class = iota // a term with no operand
	classFunction                // a term of terms
	classAggregate               // a term that binds variables
	classFormula                 // any formula but a comparison
	classComparison              // a formula of two terms
)

// An operator is what all stages need to know of an Op.
type operator struct {
	op     Op
	symbol string
	class  class
	// A comparison holds where its left side is less than, equal to or greater
	// than its right side.
	less, equal, greater bool
}

// operators has one line for each Op, in their order. It does not compile otherwise.
var operators [operatorCount]operator = [...]operator{
	{op: OpConst, class: classLeaf},
	{op: OpVar, class: classLeaf},
	{op: OpAdd, symbol: "+", class: classFunction},
	{op: OpSub, symbol: "-", class: classFunction},
	{op: OpMul, symbol: "*", class: classFunction},
	{op: OpLength, symbol: "length", class: classFunction},
	{op: OpEpoch, symbol: "epoch", class: classFunction},
	{op: OpDate, symbol: "date", class: classFunction},
	{op: OpTimestamp, symbol: "timestamp", class: classFunction},
	{op: OpQuotient, symbol: "/", class: classFunction},
	{op: OpSum, symbol: "sum", class: classAggregate},
	{op: OpCount, symbol: "count", class: classAggregate},
	{op: OpMin, symbol: "min", class: classAggregate},
	{op: OpMax, symbol: "max", class: classAggregate},
	{op: OpTrue, symbol: "true", class: classFormula},
	{op: OpFalse, symbol: "false", class: classFormula},
	{op: OpAtom, class: classFormula},
	{op: OpNot, symbol: "not", class: classFormula},
	{op: OpAnd, symbol: "and", class: classFormula},
	{op: OpOr, symbol: "or", class: classFormula},
	{op: OpImplies, symbol: "->", class: classFormula},
	{op: OpIff, symbol: "<->", class: classFormula},
	{op: OpForall, symbol: "forall", class: classFormula},
	{op: OpExists, symbol: "exists", class: classFormula},
	{op: OpLike, symbol: "like", class: classFormula},
	{op: OpEq, symbol: "=", class: classComparison, equal: true},
	{op: OpNe, symbol: "!=", class: classComparison, less: true, greater: true},
	{op: OpLt, symbol: "<", class: classComparison, less: true},
	{op: OpLe, symbol: "<=", class: classComparison, less: true, equal: true},
	{op: OpGt, symbol: ">", class: classComparison, greater: true},
	{op: OpGe, symbol: ">=", class: classComparison, equal: true, greater: true},
}

// Symbol returns the sign or the word with which formulas write op.
func (op Op) Symbol() string { return operators[op].symbol }

// IsTerm reports whether op has a value, rather than being true or false.
func (op Op) IsTerm() bool { return operators[op].class <= classAggregate }

// IsAggregate reports whether op makes one value of many bindings, as a sum does.
func (op Op) IsAggregate() bool { return operators[op].class == classAggregate }

// IsComparison reports whether op compares two terms.
func (op Op) IsComparison() bool { return operators[op].class == classComparison }

// Comparison returns the comparison that is written with a symbol.
func Comparison(symbol string) (Op, bool) {
	for _, o := range operators {
		if o.class == classComparison && o.symbol == symbol {
			return o.op, true
		}
	}
	return 0, false
}

// Accepts reports whether a comparison holds of two values that are not null,
// given the sign of their difference.
func (op Op) Accepts(sign int) bool {
	o := &operators[op]
	return sign < 0 && o.less || sign == 0 && o.equal || sign > 0 && o.greater
}

// Converse returns the comparison that holds when the two sides change places.
func (op Op) Converse() Op { return comparisonThat(op.Accepts(1), op.Accepts(0), op.Accepts(-1)) }

// Opposite returns the comparison that holds, of values that are not null, where op does not.
func (op Op) Opposite() Op { return comparisonThat(!op.Accepts(-1), !op.Accepts(0), !op.Accepts(1)) }

func comparisonThat(less, equal, greater bool) Op {
	return operators[slices.IndexFunc(operators[:], func(o operator) bool {
		return o.class == classComparison && o.less == less && o.equal == equal && o.greater == greater
	})].op
}

// Misplaced is the value to panic with where an operator stands that the parser
// never puts there, such as a formula in place of a term.
func (op Op) Misplaced() string {
	return "internal error: the operator " + op.Symbol() + " is misplaced"
}
