package sqltext

// A Sort says how the database compares the values of a column.
type Sort uint8

// The sorts.
const (
	Opaque   Sort = iota // in a way of its own: only tests for null carry over
	Numeric              // by size
	Textual              // equal when the bytes are, and in an order of its own
	Boolean              // false before true
	Temporal             // by time
	duration             // not a column but an interval of PostgreSQL, in days
	truth                // not a column but a condition
)

// An Operand is a column that a condition may name.
type Operand struct {
	SQLName, Name string // in the condition; in the formula
	Sort          Sort
	// Spelling is the same for values that can be compared: PostgreSQL's name for
	// an enum or a type of time, or the [Spelling] of an SQLite column of times.
	Spelling string
	Whole    bool // no value has a fraction
	Float    bool // the database holds it in floating point
	Rounded  bool // some value was read as a decimal that is only near it
	Padded   bool // LIKE sees spaces at its end, which were not read
	Bytewise bool // the database counts its bytes as characters
	Digits   int  // of its longest number
}

// How tightly a formula's outermost operator binds.
const (
	bindsIff = iota
	bindsOr
	bindsAnd
	bindsNot
	bindsComparison
	bindsSum
	bindsProduct
	bindsAtom
)

// A value is a translated part of a condition.
type value struct {
	Operand
	text     string
	binding  int
	raw      string // of a text constant
	constant bool
	definite bool // a condition that is never unknown
}

// within writes v as the operand of an operator that binds so tightly.
func (v value) within(binding int) string {
	if v.binding < binding {
		return "(" + v.text + ")"
	}
	return v.text
}

func comparison(left value, op, right string) value {
	return value{Operand: Operand{Sort: truth}, text: left.text + " " + op + " " + right, binding: bindsComparison}
}

func (p *checkParser) compare(a value, op string, b value) value {
	a, b = p.asTime(a, b), p.asTime(b, a)
	equality := op == "=" || op == "!="
	switch {
	case a.Sort != b.Sort || a.Sort == Opaque || a.Spelling != b.Spelling && (!a.isLocalTime() || !b.isLocalTime()):
		return p.fail(errCompare)
	case !equality && a.Sort != Numeric && a.Sort != Temporal && a.Sort != duration:
		return p.fail(errCompare)
	case a.Sort == truth:
		return p.equivalence(a, op, b)
	case a.Sort == Numeric && !comparesExactly(a, b):
		return p.fail(errInexact)
	}
	return comparison(a, op, b.text)
}

// asTime reads an SQLite text as a time where it is spelt like the other side.
// Only then is the order of the texts that of the times.
func (p *checkParser) asTime(v, other value) value {
	if p.dialect == SQLite && v.constant && v.Sort == Textual && other.Sort == Temporal {
		if spelling := TimeSpelling([]byte(v.raw)); spelling != 0 {
			v.Sort, v.Spelling = Temporal, spelling.String()
		}
	}
	return v
}

func comparesExactly(a, b value) bool {
	isZero := func(v value) bool { return v.constant && v.text == "0" }
	if !a.Float && !b.Float || isZero(a) || isZero(b) {
		return true
	}
	return !a.Rounded && !b.Rounded && max(a.Digits, b.Digits) <= floatDigits
}

// equivalence compares two conditions, as in (a IS NULL) = (b IS NULL).
func (p *checkParser) equivalence(a value, op string, b value) value {
	if !a.definite || !b.definite {
		return p.fail(errCompare)
	}
	same := value{Operand: a.Operand, text: a.within(bindsAtom) + " <-> " + b.within(bindsAtom), binding: bindsIff, definite: true}
	if op == "!=" {
		return p.not(same)
	}
	return same
}
