package prove

import (
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/model"
)

// A secret is a declared one, with the formulas that a proof asks of it.
type secret struct {
	declared *model.Secret
	reads    []*model.Relation

	// These take an answer.
	ask, denial, tells *ground.Rule
	// classifies takes a row of the first atom's relation, and fits takes an answer and then a row.
	classifies, fits *ground.Rule
	// With each-side, these take an answer and then a value, and compare that with the margin.
	notAbove, notBelow *ground.Rule
}

func (p *Prover) newSecret(declared *model.Secret) *secret {
	formula := func(body *model.Expr, vars ...[]*model.Var) *ground.Rule {
		return p.grounder.Formula("secret "+model.Quote(declared.Name), slices.Concat(vars...), body)
	}
	answer, body := declared.Ask.Vars, declared.Ask.Body
	row, _ := model.NewAtom(declared.Atom.Relation)
	equalities, _ := declared.Fits(row)
	s := &secret{
		declared: declared, ask: formula(body, answer), denial: formula(model.Apply(model.OpNot, body), answer),
		tells:      formula(tells(declared, p.policy.Values), answer),
		classifies: formula(classifies(declared, row), row), fits: formula(allOf(equalities...), answer, row),
	}
	s.reads, _ = body.Relations()
	p.noteTexts(body)
	if declared.EachSide {
		value := row[declared.Column]
		s.notAbove = formula(withMargin(declared, p.policy.Values, func(_, high *model.Expr) *model.Expr {
			return model.Apply(model.OpNot, model.Apply(model.OpGt, model.Use(value), high))
		}), answer, []*model.Var{value})
		s.notBelow = formula(withMargin(declared, p.policy.Values, func(low, _ *model.Expr) *model.Expr {
			return model.Apply(model.OpNot, model.Apply(model.OpLt, model.Use(value), low))
		}), answer, []*model.Var{value})
	}
	return s
}

// classifiers returns the secrets that can raise a row of a relation above the lowest level.
func (p *Prover) classifiers(r *model.Relation) []*secret {
	return slices.DeleteFunc(slices.Clone(p.secrets), func(s *secret) bool {
		level := s.declared.Level
		return s.declared.Atom.Relation != r || level == model.NoLabel || level == p.policy.Lattice.Bottom()
	})
}
