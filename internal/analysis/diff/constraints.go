package diff

import (
	"context"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/imply"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// An earlierRule is a constraint of the earlier version, and what the later one makes of it.
type earlierRule struct {
	*model.Constraint
	restated *model.Constraint   // in the later version's terms; nil if it cannot be
	same     []*model.Constraint // the later constraints that say just what it said
}

func closed(c *model.Constraint) *model.Expr { return model.Quantify(model.OpForall, c.Vars, c.Body) }

func (c *comparison) earlierRules() []earlierRule {
	later := map[string][]*model.Constraint{}
	for _, constraint := range c.after.DB.Constraints() {
		form := imply.NormalForm(closed(constraint))
		later[form] = append(later[form], constraint)
	}
	var rules []earlierRule
	for _, constraint := range c.before.DB.Constraints() {
		rule := earlierRule{Constraint: constraint, restated: c.translator().constraint(constraint)}
		if rule.restated != nil {
			rule.same = later[imply.NormalForm(closed(rule.restated))]
		}
		for _, item := range c.after.DB.RulesNamed(constraint.Name) {
			// These two forms name their columns, so they mean the same whatever became of the others.
			byName := constraint.Form == model.FormKey || constraint.Form == model.FormReferences
			if byName && item.IsCopy() && item.Constraint.Same(constraint) {
				rule.same = append(slices.Clip(rule.same), item.Constraint)
			}
		}
		rules = append(rules, rule)
	}
	return rules
}

// isKept reports whether the earlier version has a later constraint, by name and meaning.
func (c *comparison) isKept(later *model.Constraint) bool {
	return slices.ContainsFunc(c.rules, func(r earlierRule) bool { return r.Name == later.Name && slices.ContainsFunc(r.same, later.Same) })
}

// weakerConstraints finds the lowest clearances at which an earlier constraint was in force, and
// the later ones that are in force there are not shown to imply it.
func (c *comparison) weakerConstraints(ctx context.Context) ([]result.Weakening, error) {
	var all []result.Weakening
	for _, rule := range c.rules {
		lost, err := c.lostAt(ctx, rule)
		if err != nil {
			return nil, err
		}
		for _, at := range lost {
			w, err := c.describeLoss(ctx, rule, at)
			if err != nil {
				return nil, err
			}
			all = append(all, w)
		}
	}
	slices.SortStableFunc(all, func(a, b result.Weakening) int { return strings.Compare(a.Name, b.Name) })
	return all, nil
}

// lostAt starts where a rule comes into force. Where later constraints uphold it, it goes on
// to the lowest clearances above at which the rule stands and one of those does not.
func (c *comparison) lostAt(ctx context.Context, rule earlierRule) ([]model.Label, error) {
	marks := c.before.DB.MarksOf(rule.Constraint)
	open, err := c.losses.onlyHere(ctx, marks, nil)
	if err != nil {
		return nil, err
	}
	var lost []model.Label
	for tried := map[model.Label]bool{}; len(open) > 0; open = open[1:] {
		at := open[0]
		if tried[at] {
			continue
		}
		tried[at] = true
		if len(tried) > c.opts.Limits.Of(limit.Levels) {
			return nil, c.opts.Limits.Exceeded(limit.Levels, "")
		}
		grounds, upheld, err := c.upholding(ctx, rule, at, rule.Enforced)
		if err != nil {
			return nil, err
		}
		if !upheld {
			lost = append(lost, at)
		}
		for _, later := range grounds {
			for _, copied := range copiesFrom(c.losses.here, marks, at) {
				higher, err := c.losses.onlyHere(ctx, copied, c.after.DB.MarksOf(later))
				if err != nil {
					return nil, err
				}
				open = append(open, higher...)
			}
		}
	}
	return c.losses.here.Lowest(lost), nil
}

// copiesFrom returns, for each copy among some marks, marks that stand where it does, but only
// from a label upward.
func copiesFrom(lattice *model.Lattice, marks []model.Mark, at model.Label) [][]model.Mark {
	var all [][]model.Mark
	for _, m := range marks {
		from := lattice.Join(m.Level, at)
		if !lattice.CopyStands(marks, m, from) {
			continue
		}
		raised := []model.Mark{{Kind: m.Kind, Level: from}}
		for _, cover := range marks {
			if isCover(cover) && lattice.Less(m.Level, cover.Level) {
				raised = append(raised, model.Mark{Kind: cover.Kind, Level: lattice.Join(cover.Level, from)})
			}
		}
		all = append(all, raised)
	}
	return all
}

// inForce returns the later constraints that a clearance of the earlier version is held to.
func (c *comparison) inForce(constraints []*model.Constraint, at model.Label) []*model.Constraint {
	lattice := c.after.DB.Lattice
	return slices.DeleteFunc(slices.Clone(constraints), func(later *model.Constraint) bool {
		return !lattice.Stands(c.losses.visible(c.after.DB.MarksOf(later), at), lattice.Top())
	})
}

// upholding returns later constraints that are in force at a clearance and imply a rule, if it finds any.
func (c *comparison) upholding(ctx context.Context, rule earlierRule, at model.Label, enforced bool) ([]*model.Constraint, bool, error) {
	// A constraint with an accepted finding is known to be false, so it vouches for no other.
	unfit := func(later *model.Constraint) bool {
		return enforced && !enforces(later, rule.Constraint) || later.Name != rule.Name && c.excused[later.Name]
	}
	if same := slices.DeleteFunc(c.inForce(rule.same, at), unfit); len(same) > 0 {
		return same[:1], true, nil
	}
	if rule.restated == nil {
		return nil, false, nil
	}
	related := slices.DeleteFunc(c.inForce(c.after.DB.Constraints(), at), func(later *model.Constraint) bool {
		return unfit(later) || !shareRelation(later, rule.restated)
	})
	if enforced && len(related) == 0 { // a key of all the columns holds with no premise, and can be probed all the same
		return nil, false, nil
	}
	// The fewer the premises, the further the search for a proof gets, so the new ones go first.
	changed := slices.DeleteFunc(slices.Clone(related), c.isKept)
	for _, premises := range slices.CompactFunc([][]*model.Constraint{changed, related}, slices.Equal) {
		proved, err := c.prover.Proves(ctx, lists.Map(premises, closed), closed(rule.restated))
		if err != nil || proved {
			return premises, proved, err
		}
	}
	return nil, false, nil
}

// enforces reports whether a later constraint is enforced in the same form as an earlier one, on
// its columns or on some of them.
func enforces(later, earlier *model.Constraint) bool {
	if !later.Enforced || later.Form != earlier.Form || later.Subject.Relation.Name != earlier.Subject.Relation.Name {
		return false
	}
	named := map[int]bool{}
	for column, arg := range earlier.Subject.Args {
		if !arg.IsWildcard() {
			named[laterColumn(earlier.Subject.Relation, later.Subject.Relation, column)] = true
		}
	}
	for column, arg := range later.Subject.Args {
		if !arg.IsWildcard() && !named[column] {
			return false
		}
	}
	return true
}

func shareRelation(a, b *model.Constraint) bool {
	ours, _ := a.Body.Relations()
	theirs, _ := b.Body.Relations()
	return sets.Overlap(ours, theirs)
}

// describeLoss says in what way a rule is not upheld at a clearance.
func (c *comparison) describeLoss(ctx context.Context, rule earlierRule, at model.Label) (result.Weakening, error) {
	w := result.Weakening{Kind: result.DeclaredConstraint, Name: rule.Name, Level: c.before.DB.Lattice.Text(at)}
	var namesakes []*model.Constraint
	for _, item := range c.after.DB.RulesNamed(rule.Name) {
		if item.IsCopy() {
			namesakes, w.Place = append(namesakes, item.Constraint), c.after.place(item.Origin)
		}
	}
	if rule.Enforced {
		_, upheld, err := c.upholding(ctx, rule, at, false)
		if err != nil || upheld && len(namesakes) > 0 {
			w.How, w.Message = result.Unenforced, "is no longer enforced at "+w.Level
			return w, err
		}
	}
	switch {
	case len(namesakes) == 0:
		w.How, w.Message = result.Dropped, "is dropped at "+w.Level
	case len(c.inForce(namesakes, at)) == 0:
		w.How, w.Message = result.OutOfSight, "is no longer in force at "+w.Level+": it is raised out of sight, or covered"
		return w, nil
	case rule.restated == nil:
		w.How, w.Message = result.NotImplied, "cannot be compared at "+w.Level+": a relation, column or recursive definition that it rests on has changed"
	default:
		w.How, w.Message = result.NotImplied, "is changed at "+w.Level+", and not shown to follow from the new rules at every size"
	}
	if rule.restated == nil {
		return w, nil
	}
	example, err := c.example(ctx, rule.restated, at)
	if example != nil && w.How == result.NotImplied {
		w.How, w.Message = result.Loosened, "is weaker at "+w.Level
	}
	if !c.opts.Redact { // its values come from the formulas
		w.Example = example
	}
	return w, err
}
