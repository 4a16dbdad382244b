package explain

import (
	"cmp"
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A factExplainer says what each clearance makes of one fact.
type factExplainer struct {
	engine *engine.Engine
	fact   model.Fact
	items  []model.Item
	marks  []model.Mark // the same
	// withoutCovers checks a copy of the database in which nothing covers the fact. It is
	// made when first needed.
	withoutCovers *check.Checker
}

// levels returns the clearances that matter: the joins of the levels of the fact's items, and
// the asker's own. Where the joins are too many it leaves them out, and says so.
func (s *factExplainer) levels() (levels []model.Label, whole bool) {
	const most = 16
	if len(s.items) == 0 {
		return []model.Label{s.engine.Level()}, true
	}
	lattice := s.engine.DB().Lattice
	seeds := []model.Label{lattice.Bottom(), s.engine.Level()}
	for _, item := range s.items {
		seeds = append(seeds, item.Level)
	}
	levels, whole = lattice.Closure(seeds, most)
	if whole {
		return levels, true
	}
	slices.SortFunc(seeds, lattice.Compare)
	return slices.Compact(seeds), false
}

func (s *factExplainer) standing(ctx context.Context, level model.Label) (result.Standing, error) {
	lattice := s.engine.DB().Lattice
	var believed, visible, copies []model.Item
	for i, item := range s.items {
		if lattice.CopyStands(s.marks, s.marks[i], level) {
			believed = append(believed, item)
		}
		if lattice.Leq(item.Level, level) {
			visible = append(visible, item)
		}
		if item.IsCopy() {
			copies = append(copies, item)
		}
	}
	out := result.Standing{Level: lattice.Text(level), Clashes: []result.Clash{}}
	var err error
	switch {
	case believed != nil:
		out.Belief, out.Because = result.Believed, s.engine.Placed(believed)
	case slices.ContainsFunc(visible, model.Item.IsCopy):
		out.Belief, out.Because = result.Lie, s.engine.Placed(visible)
		out.Clashes, err = s.clashes(ctx, level)
	case copies != nil:
		out.Belief, out.Because = result.Hidden, s.engine.Placed(copies)
	default:
		out.Belief, out.Because = result.Absent, s.engine.Placed(visible)
	}
	return out, err
}

// clashes returns, for each constraint that believing the fact at a level would break, the
// first instance of that.
func (s *factExplainer) clashes(ctx context.Context, level model.Label) ([]result.Clash, error) {
	c := s.uncovered()
	ref, now, then := c.DB.RefOf(s.fact), s.engine.Checker().Reader(ctx, level), c.Reader(ctx, level)
	clashes := []result.Clash{}
	for _, rule := range c.Ground.Rules() {
		var touched []*check.Violation
		err := c.Ground.Finder(ctx).Touching(rule, c.DB.TableOf(ref), ref.Row, circuit.Negative, func(i ground.Instance) bool {
			touched = append(touched, &check.Violation{Rule: result.RuleConstraint, Instance: i.Clone()})
			return true
		})
		if err != nil {
			return nil, err
		}
		slices.SortFunc(touched, func(a, b *check.Violation) int { return check.Compare(c.DB, a, b) })
		for _, v := range touched {
			actual := *v
			actual.Instance.Rule = s.engine.Checker().Ground.Rule(rule.Constraint)
			would, err := then.Shows(v)
			does, errNow := now.Shows(&actual)
			if err := cmp.Or(err, errNow); err != nil {
				return nil, err
			}
			if would && !does {
				clash, err := s.clash(ctx, v, level)
				if err != nil {
					return nil, err
				}
				clashes = append(clashes, clash)
				break
			}
		}
	}
	slices.SortStableFunc(clashes, func(a, b result.Clash) int { return cmp.Compare(a.Constraint, b.Constraint) })
	return clashes, nil
}

func (s *factExplainer) clash(ctx context.Context, v *check.Violation, level model.Label) (result.Clash, error) {
	with, err := s.uncovered().Explainer(ctx).Evidence(v, level)
	with = slices.DeleteFunc(with, func(i model.Item) bool { return i.Fact.Equal(s.fact) })
	clash := result.Clash{Constraint: v.Instance.Rule.Name, With: s.engine.Placed(with)}
	clash.Place, clash.Formula = s.engine.Stated(v.Instance.Rule.Constraint, level)
	return clash, err
}

// uncovered returns a checker of the database as it would be if the fact were no lie.
func (s *factExplainer) uncovered() *check.Checker {
	if s.withoutCovers != nil {
		return s.withoutCovers
	}
	c := *s.engine.Checker()
	c.DB = s.engine.DB().View(s.engine.Level())
	c.Ground = ground.New(c.DB, c.Limits)
	for _, item := range s.items {
		if item.IsCopy() {
			continue
		}
		c.DB.Remove(item)
		if item.Kind != model.Pointer {
			continue
		}
		for _, row := range c.DB.Targets(item) {
			if other := c.DB.Table(s.fact.Relation).Fact(row); !other.Equal(s.fact) {
				c.DB.Add(model.Item{Kind: model.FactCover, Level: item.Level, Fact: other})
			}
		}
	}
	s.withoutCovers = &c
	return s.withoutCovers
}
