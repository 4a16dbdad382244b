package formula

import "github.com/coverstory/coverstory/internal/model"

// Dates and timestamps are added to and subtracted in days. The parser spells that
// out as arithmetic on whole numbers, so that later stages know only those.

func isTime(t model.Type) bool { return t == dateType || t == timestampType }

// operandType returns the type of a term beside + or -. A quoted constant there is
// a date or a timestamp, and null is a number.
func (p *parser) operandType(e *model.Expr) model.Type {
	text, quoted := p.quoted[e]
	if !quoted {
		t, _ := p.typeOf(e)
		return t
	}
	for _, t := range []model.Type{dateType, timestampType} {
		value, err := p.schema.Values.Parse(text, t, 0)
		if err == nil && (e.Value == model.Null || e.Value == value) {
			return t
		}
	}
	return stringType
}

func (p *parser) typeOfAddition(e *model.Expr) (model.Type, bool) {
	for _, arg := range e.Args {
		if arg.Op == model.OpVar && !p.variables[arg.Var].typed {
			return intType, false
		}
	}
	left, right := p.operandType(e.Args[0]), p.operandType(e.Args[1])
	switch {
	case left == dateType && right == dateType && e.Op == model.OpSub:
		return intType, true
	case isTime(left) && isTime(right) && e.Op == model.OpSub:
		return decimalType, true
	case isTime(left):
		return left, true
	case isTime(right):
		return right, true
	case left.Base == model.BaseDecimal || right.Base == model.BaseDecimal:
		return decimalType, true
	}
	return intType, true
}

func (p *parser) checkAddition(e *model.Expr) {
	left, right := p.operandType(e.Args[0]), p.operandType(e.Args[1])
	switch {
	case isTime(left) && isTime(right) && e.Op == model.OpAdd:
		p.about(e)("two dates cannot be added").Hint("add a number of days to one, or subtract one from the other")
	case !isTime(left) && isTime(right) && e.Op == model.OpSub:
		p.about(e)("a date cannot be subtracted from %s", p.written(e.Args[0])).Hint("subtract it from a date, or subtract days from it")
	}
	for i, t := range []model.Type{left, right} {
		arg := e.Args[i]
		switch {
		case isTime(t):
			p.fit(arg, t)
		case !isTime(left) && !isTime(right):
			p.checkNumber(arg)
		case t.Base != model.BaseInt:
			p.about(arg)("%s is not a whole number of days", p.written(arg)).
				Hint("add whole days; for less than a day, subtract two timestamps and compare, as in (b - a) * 24 < 3")
		}
	}
}

// spellOutDates rewrites, in place, each sum, difference and comparison of dates and timestamps.
func (p *parser) spellOutDates(root *model.Expr) {
	root.Rewrite(func(e *model.Expr) *model.Expr {
		if e.Op != model.OpAdd && e.Op != model.OpSub && !e.Op.IsComparison() {
			return e
		}
		left, right := p.operandType(e.Args[0]), p.operandType(e.Args[1])
		switch {
		case !isTime(left) && !isTime(right):
		case !e.Op.IsComparison():
			p.spellOutAddition(e, left, right)
		case left == dateType && right == timestampType:
			e.Args[0] = model.Apply(model.OpTimestamp, microseconds(e.Args[0], left))
		case left == timestampType && right == dateType:
			e.Args[1] = model.Apply(model.OpTimestamp, microseconds(e.Args[1], right))
		}
		return e
	})
}

func (p *parser) spellOutAddition(e *model.Expr, left, right model.Type) {
	measure := days
	if left == timestampType || right == timestampType {
		measure = microseconds
	}
	number := model.Apply(e.Op, measure(e.Args[0], left), measure(e.Args[1], right))
	switch {
	case left == dateType && right == dateType:
		e.Args = number.Args
	case isTime(left) && isTime(right):
		e.Op, e.Args = model.OpQuotient, []*model.Expr{number, model.Const(microsecondsPerDay)}
	case left == dateType || right == dateType:
		e.Op, e.Args = model.OpDate, []*model.Expr{number}
	default:
		e.Op, e.Args = model.OpTimestamp, []*model.Expr{number}
	}
}

var microsecondsPerDay, _ = model.SmallInt(model.MicrosecondsPerDay)

// days returns a date, or a number of days, as a number of days.
func days(e *model.Expr, t model.Type) *model.Expr {
	if t == dateType {
		return epoch(e)
	}
	return e
}

// microseconds returns a timestamp, a date or a number of days as microseconds.
func microseconds(e *model.Expr, t model.Type) *model.Expr {
	if t == timestampType {
		return epoch(e)
	}
	return model.Apply(model.OpMul, days(e, t), model.Const(microsecondsPerDay))
}

func epoch(e *model.Expr) *model.Expr {
	if e.Op == model.OpDate || e.Op == model.OpTimestamp {
		return e.Args[0]
	}
	return model.Apply(model.OpEpoch, e)
}
