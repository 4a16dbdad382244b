package formula

import (
	"errors"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/diag"
)

var (
	intType       = model.Type{Base: model.BaseInt}
	decimalType   = model.Type{Base: model.BaseDecimal}
	stringType    = model.Type{Base: model.BaseString}
	dateType      = model.Type{Base: model.BaseDate}
	timestampType = model.Type{Base: model.BaseTimestamp}
)

func mix(a, b model.Type) bool { return a.Base.Kind() == b.Base.Kind() }

// widest returns the least type that holds the values of two types that mix.
func widest(a, b model.Type) model.Type {
	switch {
	case a == b:
		return a
	case a.Base == b.Base:
		return model.Type{Base: a.Base}
	default:
		return decimalType
	}
}

// widen lets a variable hold the values of a type too, where the two mix, and
// reports whether that changed it.
func (p *parser) widen(v *model.Var, t model.Type) bool {
	info, before := p.variables[v], v.Type
	if !info.typed {
		v.Type, info.typed = t, true
		return true
	}
	if !info.declared && mix(v.Type, t) {
		v.Type = widest(v.Type, t)
	}
	return v.Type != before
}

func (p *parser) typeByColumns(atom *model.Expr) {
	for i, arg := range atom.Args {
		column := &atom.Relation.Columns[i]
		if arg.Op != model.OpVar || p.untyped[column] {
			continue
		}
		p.widen(arg.Var, column.Type)
		p.variables[arg.Var].inAtom = true
		if column.Type.Domain != nil {
			p.variables[arg.Var].columnDomain = column.Type.Domain
		}
	}
}

// typeOf returns the type of a term. Null, _, a quoted constant and a variable
// of which nothing is known yet have none.
func (p *parser) typeOf(e *model.Expr) (model.Type, bool) {
	switch e.Op {
	case model.OpVar:
		return e.Var.Type, p.variables[e.Var].typed
	case model.OpConst:
		if e.Value.Kind() == model.KindNumber && !p.schema.Values.Number(e.Value).IsInt() {
			return decimalType, true
		}
		if e.Value.Kind() == model.KindBool {
			return model.Type{Base: model.BaseBool}, true
		}
		return intType, e.Value.Kind() == model.KindNumber
	case model.OpAdd, model.OpSub:
		return p.typeOfAddition(e)
	case model.OpMul:
		return p.numberType(e.Args), true
	case model.OpCount, model.OpLength, model.OpEpoch:
		return intType, true
	case model.OpSum:
		if p.averages[e] {
			return decimalType, true
		}
		return p.numberType(e.Args[1:]), true
	case model.OpQuotient:
		return decimalType, true
	case model.OpMin, model.OpMax:
		t, typed := p.typeOf(e.Args[1])
		_, quoted := p.quoted[e.Args[1]]
		if quoted {
			return stringType, true
		}
		return model.Type{Base: t.Base}, typed
	case model.OpDate:
		return dateType, true
	case model.OpTimestamp:
		return timestampType, true
	case model.OpTrue, model.OpFalse, model.OpAtom, model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff,
		model.OpForall, model.OpExists, model.OpLike, model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
	}
	return model.Type{}, false
}

func (p *parser) numberType(operands []*model.Expr) model.Type {
	for _, e := range operands {
		if t, _ := p.typeOf(e); t.Base == model.BaseDecimal {
			return decimalType
		}
	}
	return intType
}

// inferTypes gives types to the variables that stand in no column.
func (p *parser) inferTypes(root *model.Expr) {
	for changed := true; changed; {
		changed = false
		for e := range root.All() {
			if e.Op.IsComparison() {
				changed = p.infer(e.Op, e.Args[0], e.Args[1]) || changed
				changed = p.infer(e.Op, e.Args[1], e.Args[0]) || changed
			}
		}
	}
}

// checkTypes gives each quoted constant its type, and checks that all types fit.
func (p *parser) checkTypes(root *model.Expr) {
	for _, info := range p.variables {
		info.typed = true // what only meets quoted constants and null is a string
	}
	for e := range root.All() {
		switch e.Op {
		case model.OpAtom:
			p.checkAtom(e)
		case model.OpEq, model.OpNe, model.OpLt, model.OpLe, model.OpGt, model.OpGe:
			p.checkComparison(e)
		case model.OpAdd, model.OpSub:
			p.checkAddition(e)
		case model.OpMul:
			p.checkNumber(e.Args[0])
			p.checkNumber(e.Args[1])
		case model.OpSum:
			p.checkNumber(e.Args[1])
		case model.OpMin, model.OpMax:
			t, _ := p.typeOf(e)
			p.fit(e.Args[1], t)
		case model.OpLength, model.OpLike:
			p.checkText(e)
		case model.OpConst, model.OpVar, model.OpEpoch, model.OpDate, model.OpTimestamp, model.OpQuotient, model.OpCount,
			model.OpTrue, model.OpFalse, model.OpNot, model.OpAnd, model.OpOr, model.OpImplies, model.OpIff, model.OpForall, model.OpExists:
		}
	}
}

// infer learns of one side of a comparison from the other, and reports whether it did.
func (p *parser) infer(op model.Op, side, other *model.Expr) bool {
	if side.Op != model.OpVar {
		return false
	}
	t, ok := p.typeOf(other)
	if !ok {
		return false
	}
	if !p.variables[side.Var].typed {
		return p.widen(side.Var, model.Type{Base: t.Base})
	}
	// An equality may supply the variable's values. A constant is held to the domain.
	return isEquality(op) && (other.Op != model.OpConst || side.Var.Type.Domain == nil) && p.widen(side.Var, t)
}

func isEquality(op model.Op) bool { return op == model.OpEq || op == model.OpNe }

func (p *parser) checkAtom(atom *model.Expr) {
	for i, arg := range atom.Args {
		column := atom.Relation.Columns[i]
		t, typed := p.typeOf(arg)
		fraction := arg.Op == model.OpConst && t == decimalType && column.Type.Base == model.BaseInt
		if fraction || !p.fit(arg, column.Type) {
			kind := "a string"
			if typed {
				kind = "of type " + model.BaseNames[t.Base]
			}
			p.about(arg)("%s is "+kind+", but the column %s of %s holds %s",
				p.written(arg), model.QuoteName(column.Name), model.QuoteName(atom.Relation.Name), column.Type.String()).
				Hint(howToWrite(arg, column.Type))
		}
	}
}

// fit reports whether a term is of a kind to stand beside values of a type. A
// quoted constant takes that type.
func (p *parser) fit(e *model.Expr, want model.Type) bool {
	if text, ok := p.quoted[e]; ok {
		if kind := want.Base.Kind(); kind == model.KindNumber || kind == model.KindBool {
			return false
		}
		var err error
		e.Value, err = p.schema.Values.Parse(text, want, 0)
		if errors.Is(err, model.ErrNotInDomain) {
			p.notInDomain(e, text, want.Domain)
		} else if err != nil {
			p.about(e)("%s cannot stand here: "+err.Error(), p.written(e)).Hint(howToWrite(e, want))
		}
		return true
	}
	have, typed := p.typeOf(e)
	if typed && mix(have, want) && e.Op == model.OpConst && want.Domain != nil && !want.Domain.Contains(e.Value) {
		p.notInDomain(e, p.written(e), want.Domain)
	}
	return !typed || mix(have, want)
}

func (p *parser) notInDomain(e *model.Expr, text string, domain *model.Domain) {
	mistake := diag.New(p.pos(span{e.Start, e.End}), "%s is not in the domain %s", p.written(e), domain.Name)
	p.record(outsideDomain(mistake, p.schema.Values, text, domain))
}

func (p *parser) checkComparison(e *model.Expr) {
	side, other := e.Args[0], e.Args[1]
	if _, typed := p.typeOf(side); !typed || side.Op == model.OpConst && other.Op != model.OpConst {
		side, other = other, side
	}
	want, typed := p.typeOf(side)
	if !typed {
		want = stringType
		p.fit(side, want)
	}
	if !isEquality(e.Op) {
		want.Domain = nil
	}
	switch {
	case p.fit(other, want), isTime(want) && isTime(p.operandType(other)):
	case p.implied[e]:
		p.notFormula(side)
	default:
		p.about(e)("%s is of type "+model.BaseNames[want.Base]+", and cannot be compared with %s", p.written(side), p.written(other)).
			Hint(howToWrite(other, want))
	}
}

func (p *parser) checkNumber(e *model.Expr) {
	if !p.fit(e, decimalType) {
		p.about(e)("%s is not a number", p.written(e)).Hint("only int and decimal values can be multiplied or totalled; dates can also be added to and subtracted")
	}
}

func (p *parser) checkText(e *model.Expr) {
	for _, arg := range e.Args {
		if !p.fit(arg, stringType) {
			p.about(arg)("%s is not a string", p.written(arg)).Hint(`use "` + e.Op.Symbol() + `" on a column of text`)
		}
	}
}

// howToWrite is the remedy for a term that is not of the wanted type.
func howToWrite(e *model.Expr, want model.Type) string {
	if e.Op == model.OpVar {
		return "use another variable, or give the columns one type"
	}
	return [...]string{
		model.BaseString:    "write a string in quotes",
		model.BaseInt:       "write a whole number, with no quotes",
		model.BaseDecimal:   "write a number, with no quotes",
		model.BaseBool:      "write true or false, with no quotes",
		model.BaseDate:      `write a date in quotes, as in "2026-01-31"`,
		model.BaseTimestamp: `write a time in quotes, as in "2026-01-31T08:30:00Z"`,
	}[want.Base]
}
