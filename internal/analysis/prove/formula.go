package prove

import (
	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/model"
)

// This file writes the formulas that a proof needs beside those of the spec.

func allOf(parts ...*model.Expr) *model.Expr { return junction(model.OpAnd, model.OpTrue, parts) }
func anyOf(parts ...*model.Expr) *model.Expr { return junction(model.OpOr, model.OpFalse, parts) }

func junction(op, empty model.Op, parts []*model.Expr) *model.Expr {
	switch len(parts) {
	case 0:
		return model.Apply(empty)
	case 1:
		return parts[0]
	}
	return model.Apply(op, parts...)
}

// keyByPairs spells a key as "two rows that agree in it agree in all". Its usual form counts
// distinct rows, which costs a comparison of every pair for each row.
func keyByPairs(key *model.Constraint) ([]*model.Var, *model.Expr) {
	vars, first := model.NewAtom(key.Subject.Relation)
	others, second := model.NewAtom(key.Subject.Relation)
	given, agree := []*model.Expr{first, second}, []*model.Expr{}
	for i, arg := range key.Subject.Args {
		if arg.IsWildcard() {
			vars, agree = append(vars, others[i]), append(agree, model.Apply(model.OpEq, first.Args[i], second.Args[i]))
		} else {
			second.Args[i] = first.Args[i]
			given = append(given, model.Apply(model.OpNe, first.Args[i], model.Const(model.Null)))
		}
	}
	return vars, model.Apply(model.OpImplies, allOf(given...), allOf(agree...))
}

// classifies returns the formula which says, of a row that exists, that a secret classifies it.
func classifies(s *model.Secret, row []*model.Var) *model.Expr {
	equalities, whole := s.Fits(row)
	rest := s.Ask.Body.Rewrite(func(e *model.Expr) *model.Expr {
		if e == s.Atom && whole {
			return model.Apply(model.OpTrue) // the row itself makes it so
		}
		return e
	})
	return model.Quantify(model.OpExists, s.Ask.Vars, allOf(append(equalities, rest)...)).Substitute(nil)
}

// withMargin returns what test says of the lowest and the highest value that count as the true
// one, which is the variable s.Value.
func withMargin(s *model.Secret, values *model.Dictionary, test func(low, high *model.Expr) *model.Expr) *model.Expr {
	truth := model.Use(s.Value)
	number := func(n model.Number) *model.Expr { return model.Const(values.NumberValue(n)) }
	around := func(middle, distance *model.Expr) (low, high *model.Expr) {
		return model.Apply(model.OpSub, middle, distance), model.Apply(model.OpAdd, middle, distance)
	}
	switch {
	case s.Within.Amount.Sign() == 0:
		return test(truth, truth)
	case s.Value.Type.Base == model.BaseDate:
		low, high := around(model.Apply(model.OpEpoch, truth), number(arith.FromNumber(s.Within.Amount).RoundDown(0)))
		return test(model.Apply(model.OpDate, low), model.Apply(model.OpDate, high))
	case !s.Within.Percent:
		return test(around(truth, number(s.Within.Amount)))
	}
	less, more := around(truth, model.Apply(model.OpMul, number(s.Within.Around(model.Int(1))), truth))
	negative := model.Apply(model.OpLt, truth, number(model.Int(0)))
	return anyOf(allOf(model.Apply(model.OpNot, negative), test(less, more)), allOf(negative, test(more, less)))
}

// tells returns the formula that is true, given an answer, in a world that tells it.
func tells(s *model.Secret, values *model.Dictionary) *model.Expr {
	if s.Value == nil {
		return s.Ask.Body
	}
	near := s.Near()
	ends := near.Vars[len(s.Ask.Vars):]
	return withMargin(s, values, func(low, high *model.Expr) *model.Expr {
		return near.Body.Substitute(map[*model.Var]*model.Expr{ends[0]: low, ends[1]: high})
	})
}
