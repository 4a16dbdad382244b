package diff

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/imply"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// weakerSecrets lists each way in which an earlier secret is less well kept, unless some later
// secret, of any name, keeps all of it.
func (c *comparison) weakerSecrets(ctx context.Context) ([]result.Weakening, error) {
	var all []result.Weakening
	for _, was := range c.before.DB.Policy.Secrets {
		losses, err := c.lossesOfSecret(ctx, was)
		if err != nil {
			return nil, err
		}
		all = append(all, losses...)
	}
	return all, nil
}

func (c *comparison) lossesOfSecret(ctx context.Context, was *model.Secret) ([]result.Weakening, error) {
	losses := []result.Weakening{{Kind: result.DeclaredSecret, Name: was.Name, How: result.Dropped, Message: "is dropped"}}
	if is := c.after.DB.Policy.Secret(was.Name); is != nil {
		var err error
		losses, err = c.compareSecrets(ctx, was, is)
		if err != nil || len(losses) == 0 {
			return nil, err
		}
	}
	for _, is := range c.after.DB.Policy.Secrets {
		if is.Name == was.Name || c.excused[is.Name] || is.Atom.Relation.Name != was.Atom.Relation.Name {
			continue
		}
		if others, err := c.compareSecrets(ctx, was, is); err != nil || len(others) == 0 {
			return nil, err
		}
	}
	return losses, nil
}

func (c *comparison) compareSecrets(ctx context.Context, was, is *model.Secret) ([]result.Weakening, error) {
	var losses []result.Weakening
	lose := func(how result.Loss, message string) {
		losses = append(losses, result.Weakening{Kind: result.DeclaredSecret, Name: was.Name, How: how, Message: message, Place: c.after.place(is.Origin)})
	}
	lowered, err := c.isLowered(ctx, was.Level, is.Level)
	if err != nil {
		return nil, err
	}
	if lowered {
		lose(result.Lowered, "has a lower level: it is kept from fewer clearances")
	}
	if was.Value != nil && (is.Value == nil || !isAsWide(is.Within, was.Within)) {
		lose(result.SmallerMargin, `has a smaller "within", or one that is smaller for some values`)
	}
	if was.EachSide && !is.EachSide {
		lose(result.NotEachSide, `no longer has "each-side"`)
	}
	covered, err := c.asksAsMuch(ctx, was, is)
	if !covered {
		lose(result.Narrowed, `has an "ask" that is not shown to keep all that the old one did`)
	}
	return losses, err
}

func isAsWide(is, was model.Margin) bool {
	return was.Amount.Sign() == 0 || is.Percent == was.Percent && is.Amount.Cmp(was.Amount) >= 0
}

// isLowered reports whether some clearance may know a secret of the later level, and not one of the
// earlier. With no level a secret is kept from those who do not see its facts, who may be any but the top.
func (c *comparison) isLowered(ctx context.Context, was, is model.Label) (bool, error) {
	switch {
	case is == model.NoLabel:
		return was != model.NoLabel && was != c.before.DB.Lattice.Bottom(), nil
	case was == model.NoLabel:
		return is != c.after.DB.Lattice.Top(), nil
	}
	return c.reachesFurther(ctx, []model.Label{was}, []model.Label{is})
}

// asksAsMuch reports whether it can prove that what disclosed an answer of the earlier secret
// discloses an answer of the later one.
func (c *comparison) asksAsMuch(ctx context.Context, was, is *model.Secret) (bool, error) {
	t := c.translator()
	vars, body, atom := t.variables(was.Ask.Vars), t.formula(was.Ask.Body), t.formula(was.Atom)
	if t.failed {
		return false, nil
	}
	// The prover is incomplete, so it need not find that a query with a total follows from itself.
	sameAs := func(earlier, later *model.Expr) bool {
		return imply.Same(model.Quantify(model.OpForall, vars, earlier), model.Quantify(model.OpForall, is.Ask.Vars, later))
	}
	sameValue := slices.Index(was.Ask.Vars, was.Value) == slices.Index(is.Ask.Vars, is.Value)
	if sameAs(body, is.Ask.Body) && sameAs(atom, is.Atom) && sameValue {
		return true, nil
	}
	for _, terms := range []map[*model.Var]*model.Expr{termsByColumn(atom, is, vars), termsByName(is, vars)} {
		if len(terms) < len(is.Ask.Vars) || !keepsValue(atom, t.vars[was.Value], is, terms) {
			continue
		}
		later := is.Ask.Body.Substitute(terms)
		claims := []*model.Expr{imply.Implies(later, body)}
		if is.Level == model.NoLabel {
			// It is not kept from a clearance at which it is a true answer, so it must be one at no more of them.
			claims = append(claims, imply.Implies(body, append(conditionsOnValues(body), later)...))
		}
		proved, err := c.provesAll(ctx, vars, claims)
		if err != nil || proved {
			return proved, err
		}
	}
	return false, nil
}

func (c *comparison) provesAll(ctx context.Context, vars []*model.Var, claims []*model.Expr) (bool, error) {
	for _, claim := range claims {
		if proved, err := c.prover.Proves(ctx, nil, model.Quantify(model.OpForall, vars, claim)); err != nil || !proved {
			return false, err
		}
	}
	return true, nil
}

// termsByName pairs the variables of a later secret with the earlier ones of their names and kinds.
func termsByName(is *model.Secret, earlier []*model.Var) map[*model.Var]*model.Expr {
	terms := map[*model.Var]*model.Expr{}
	for _, v := range is.Ask.Vars {
		for _, namesake := range earlier {
			if namesake.Name == v.Name && namesake.Type.Base.Kind() == v.Type.Base.Kind() && v.Range == namesake.Range {
				terms[v] = model.Use(namesake)
			}
		}
	}
	return terms
}

// termsByColumn pairs each variable in the first atom of a later secret with what stood in its
// column, and the others by name.
func termsByColumn(earlier *model.Expr, is *model.Secret, vars []*model.Var) map[*model.Var]*model.Expr {
	terms := termsByName(is, vars)
	if earlier.Relation != is.Atom.Relation {
		return terms
	}
	for i, arg := range is.Atom.Args {
		stood := earlier.Args[i]
		isFree := stood.Op == model.OpConst && !stood.IsWildcard() || slices.Contains(vars, stood.Var)
		if isFree && slices.Contains(is.Ask.Vars, arg.Var) && arg.Var.Range == nil {
			terms[arg.Var] = stood
		}
	}
	return terms
}

// keepsValue reports whether a later secret with a value guards it in the same rows as before.
// value is the earlier secret's, or nil.
func keepsValue(earlier *model.Expr, value *model.Var, is *model.Secret, terms map[*model.Var]*model.Expr) bool {
	if is.Value == nil {
		return true
	}
	later := is.Atom.Substitute(terms)
	if later.Relation != earlier.Relation || value != nil && terms[is.Value].Var != value {
		return false
	}
	return slices.EqualFunc(later.Args, earlier.Args, func(a, b *model.Expr) bool {
		return a.IsWildcard() || len(a.Args) == 0 && a.Op == b.Op && a.Var == b.Var && a.Value == b.Value
	})
}

// conditionsOnValues returns the conjuncts of a formula that read no relation, and so hold in every world or none.
func conditionsOnValues(body *model.Expr) []*model.Expr {
	var conditions []*model.Expr
	for _, l := range ground.Conjuncts(body, true) {
		switch {
		case l.Find(model.OpAtom) != nil:
		case l.Want:
			conditions = append(conditions, l.Expr)
		default:
			conditions = append(conditions, model.Apply(model.OpNot, l.Expr))
		}
	}
	return conditions
}
