package deduce

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// rulesByRelation returns, for each withheld relation, the constraints that may restrict its blanks.
func rulesByRelation(schema *model.Schema, all []*ground.Rule) [][]*ground.Rule {
	rules := make([][]*ground.Rule, len(schema.Relations))
	for _, rule := range all {
		for _, r := range rule.Relations() {
			if r.Withheld != nil && !isKeyOnName(rule, r) && (rule.IsRecursive() || !onlyHelps(rule.Body, rule.Body, r, true)) {
				rules[r.Number] = append(rules[r.Number], rule)
			}
		}
	}
	return rules
}

// isKeyOnName reports whether a rule is a key that holds the whole name of a relation. No blank can
// break it, since no other row has a blank's name.
func isKeyOnName(rule *ground.Rule, r *model.Relation) bool {
	if rule.Form != model.FormKey {
		return false
	}
	for column, arg := range rule.Subject.Args {
		if arg.IsWildcard() && !slices.Contains(r.Withheld.Columns, column) {
			return false
		}
	}
	return true
}

// onlyHelps reports whether the blanks of a relation can only help a part of a formula to come out as
// wanted, and do so whatever their cells are, as in Employee(x) -> Salary(x, _).
func onlyHelps(formula, part *model.Expr, r *model.Relation, want bool) bool {
	op := part.Op
	if op == model.OpAtom && part.Relation == r && (!want || picksByWithheldValue(formula, part)) {
		return false
	}
	isConnective := op == model.OpNot || op == model.OpImplies || op == model.OpAnd || op == model.OpOr || op == model.OpForall || op == model.OpExists
	for i, arg := range part.Args {
		flips := op == model.OpNot || op == model.OpImplies && i == 0
		if isConnective && !onlyHelps(formula, arg, r, want != flips) {
			return false
		}
		if stored, _ := arg.Relations(); !isConnective && slices.Contains(stored, r) {
			return false
		}
	}
	return true
}

// picksByWithheldValue reports whether an atom has, in a withheld column, a constant or a variable
// that the formula tests.
func picksByWithheldValue(formula, atom *model.Expr) bool {
	return slices.ContainsFunc(atom.Relation.Withheld.Columns, func(column int) bool {
		arg := atom.Args[column]
		if arg.Op != model.OpVar {
			return !arg.IsWildcard()
		}
		uses := 0
		for e := range formula.All() {
			if e.Op == model.OpVar && e.Var == arg.Var {
				uses++
			}
		}
		return uses > 1 || arg.Var.Range != nil
	})
}
