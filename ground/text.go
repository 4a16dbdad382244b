package ground

import (
	"math/bits"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A textEncoding decides comparisons of unknown text by the small-domain encoding
// (Pnueli, Rodeh, Shtrichman and Siegel, 1999). Each constant in play gets a code, and
// each cell a binary number that is one of those codes or a spare one, which stands for
// a fresh text. There are as many spare codes as cells; if texts are compared by order,
// there are that many after each constant.
//
// A comparison is an input until the axioms are asked for, since only then are the
// constants known. If more constants or cells come later, all comparisons are defined
// once more on new codes. The old definitions stay true, and do no harm.
type textEncoding struct {
	terms       *terms
	noted       map[model.Value]bool // the cells and the constants
	cells       []model.Value
	constants   []model.Value // sorted when codes are given
	comparisons []textComparison
	ordered     bool // some comparison is by order

	stale   bool                    // the codes lack a cell or a constant
	defined int                     // how many comparisons have axioms on these codes
	codes   []int                   // of the constants, rising
	digits  map[model.Value][]truth // of the cells and the constants, lowest first
}

type textComparison struct {
	comparisonKey
	input truth
}

// note brings a cell or a constant into play.
func (e *textEncoding) note(v model.Value) {
	if e.noted[v] {
		return
	}
	if e.noted == nil {
		e.noted = map[model.Value]bool{}
	}
	e.noted[v], e.stale = true, true
	if v.IsUnknown() {
		e.cells = append(e.cells, v)
	} else {
		e.constants = append(e.constants, v)
	}
}

// compare returns a = b or a < b.
func (e *textEncoding) compare(op model.Op, a, b model.Value) truth {
	e.note(a)
	e.note(b)
	if op == model.OpLt && !e.ordered {
		e.ordered, e.stale = true, true
		e.note(e.terms.values.Intern("")) // so that every spare code comes after a constant
	}
	input := e.terms.input(a, b)
	e.comparisons = append(e.comparisons, textComparison{comparisonKey{op, a, b}, input})
	return input
}

// define appends the axioms of the comparisons that have none.
func (e *textEncoding) define(axioms []truth) []truth {
	if e.stale {
		e.assignCodes()
	}
	gates := e.terms.gates
	for _, c := range e.comparisons[e.defined:] {
		a, b := e.digits[c.a], e.digits[c.b]
		meaning := circuit.False
		if c.op == model.OpEq {
			meaning = sameDigits(gates, a, b)
		} else {
			for i := range a {
				meaning = gates.Or(gates.And(^a[i], b[i]), gates.And(gates.Or(^a[i], b[i]), meaning))
			}
		}
		axioms = append(axioms, sameBit(gates, c.input, meaning))
	}
	e.defined = len(e.comparisons)
	return axioms
}

func sameBit(gates *circuit.Circuit, a, b truth) truth {
	return gates.And(gates.Or(^a, b), gates.Or(a, ^b))
}

func sameDigits(gates *circuit.Circuit, a, b []truth) truth {
	each := make([]truth, len(a))
	for i := range a {
		each[i] = sameBit(gates, a[i], b[i])
	}
	return gates.And(each...)
}

// fresh returns whether a cell has a spare code.
func (e *textEncoding) fresh(cell model.Value) truth {
	differs := make([]truth, len(e.constants))
	for i, constant := range e.constants {
		differs[i] = ^sameDigits(e.terms.gates, e.digits[cell], e.digits[constant])
	}
	return e.terms.gates.And(differs...)
}

func (e *textEncoding) assignCodes() {
	slices.SortFunc(e.constants, e.terms.values.Compare)
	e.codes = e.codes[:0]
	next := 0
	for i := range e.constants {
		e.codes = append(e.codes, next)
		next++
		if e.ordered && i+1 < len(e.constants) {
			next += e.roomAfter(i)
		}
	}
	width := bits.Len(uint(next + len(e.cells) - 1))
	e.digits, e.stale, e.defined = make(map[model.Value][]truth, len(e.noted)), false, 0
	for i, constant := range e.constants {
		digits := make([]truth, width)
		for place := range digits {
			digits[place] = circuit.Const(e.codes[i]>>place&1 == 1)
		}
		e.digits[constant] = digits
	}
	for _, cell := range e.cells {
		for range width {
			e.digits[cell] = append(e.digits[cell], e.terms.input(cell, model.Null))
		}
	}
}

// roomAfter returns how many spare codes lie between a constant and the next. Between
// two texts lie endlessly many, unless the second only adds zero characters to the first.
func (e *textEncoding) roomAfter(i int) int {
	values := e.terms.values
	added, extends := strings.CutPrefix(values.Text(e.constants[i+1]), values.Text(e.constants[i]))
	if extends && strings.Trim(added, "\x00") == "" {
		return min(len(e.cells), len(added)-1)
	}
	return len(e.cells)
}

// read returns the text of a cell at a point, and whether it is no constant in play.
func (e *textEncoding) read(cell model.Value, at circuit.Point) (_ model.Value, fresh bool) {
	if !e.noted[cell] {
		return e.freshText(1), true
	}
	code := 0
	for place, digit := range e.digits[cell] {
		if e.terms.holds(digit, at) {
			code |= 1 << place
		}
	}
	i, found := slices.BinarySearch(e.codes, code)
	switch {
	case found:
		return e.constants[i], false
	case !e.ordered:
		return e.freshText(code - len(e.codes) + 1), true
	}
	values := e.terms.values
	before, filler := values.Text(e.constants[i-1]), "a"
	for _, lower := range []string{"0", "\x00"} {
		if i < len(e.codes) && before+strings.Repeat(filler, len(e.cells)) >= values.Text(e.constants[i]) {
			filler = lower
		}
	}
	return values.Intern(before + strings.Repeat(filler, code-e.codes[i-1])), true
}

// freshText returns the nth of some texts that are not in play.
func (e *textEncoding) freshText(n int) model.Value {
	for text := "new" + strconv.Itoa(n); ; text += "x" {
		if v := e.terms.values.Intern(text); !e.noted[v] {
			return v
		}
	}
}
