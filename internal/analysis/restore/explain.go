package restore

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A Conflict is the minimal inconsistent set from which the cs-rule derived a cover. It
// is empty where the covers of one large part outran the limit on conflicts.
type Conflict struct {
	Constraints []string     // sorted
	Facts       []model.Item // a copy of each, the covered fact among them; sorted
}

// Under one large sum, the set behind each cover holds most of the part, so all of them
// together are quadratic. A part may therefore spend only so many steps on its sets.
const (
	stepsPerCover    = 1000 // more than a small set needs, so that all of those are found
	stepsPerConflict = 1000 // times the limit on conflicts, for the whole part
	stepsPerMember   = 20   // the cost of printing one fact of a set
)

// explain finds the minimal inconsistent set behind each cover of the part. It shrinks
// the cover and the facts that it cannot stay with to a conflict, and then finds the
// constraints and the protected facts that this conflict needs.
func (w *partWorker) explain(covers []cover) (err error) {
	if w.explainer == nil {
		w.explainer = newExplainer(w.ctx, w.checker)
	}
	x := w.explainer
	defer func() { err = errors.Join(err, x.oracle.finish()) }()
	steps := stepsPerCover*len(covers) + stepsPerConflict*min(w.checker.Limits.Of(limit.Conflicts), 1<<20)
	for i := 0; i < len(covers) && steps > 0; i++ {
		c := &covers[i]
		conflict := []mus.Lit{c.fact}
		if len(c.against) > 0 {
			conflict, err = mus.Shrink(w.ctx, w.oracle, append(conflict, c.against...))
			if err != nil {
				return err
			}
		}
		if instances := w.brokenBy(conflict); i == 0 || !slices.Equal(instances, x.instances) {
			if err := x.load(instances, w.part.level); err != nil {
				return err
			}
			steps -= len(x.refs)
		}
		c.conflict, err = x.inconsistentSet(w.part.refs(conflict))
		if err != nil {
			return err
		}
		steps -= len(c.against) + len(x.protected) + len(x.instances) + stepsPerMember*len(c.conflict.Facts)
		w.checker.Stats.Count(stats.MinimalSets, 1)
	}
	return nil
}

// brokenBy returns instances that cannot hold with a conflict: the first that is enough
// by itself, as one mostly is, or else all those of the part.
func (w *partWorker) brokenBy(conflict []mus.Lit) []*instanceNode {
	for _, fact := range conflict {
		w.oracle.Assume(fact)
		defer w.oracle.Retract(fact)
	}
	instances := w.part.instances
	if w.oracle.bestCase.Holds() {
		return instances
	}
	first := slices.MinFunc(w.oracle.bestCase.Failing(), func(i, j int32) int {
		a, b := instances[i].instance, instances[j].instance
		return cmp.Or(compareRules(a.Rule, b.Rule), w.checker.DB.Values.CompareAll(a.Binding, b.Binding))
	})
	return instances[first : first+1]
}

func compareRules(a, b *ground.Rule) int {
	return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.Tokens, b.Tokens))
}

// An explainer grounds some instances again, with a selector for each constraint and
// for each true fact, protected or not.
type explainer struct {
	ctx     context.Context
	db      *model.Database
	oracle  *partOracle
	builder *ground.Builder

	level      model.Label
	instances  []*instanceNode
	rules      []*ground.Rule // sorted; these have the first selectors
	refs       []model.Ref    // the facts of the other selectors
	selectorOf map[model.Ref]mus.Lit
	protected  []mus.Lit // in the order of their facts' text
}

func newExplainer(ctx context.Context, c *check.Checker) *explainer {
	x := &explainer{ctx: ctx, db: c.DB, oracle: newPartOracle(c), selectorOf: map[model.Ref]mus.Lit{}}
	x.builder = c.Ground.Builder(ctx, x.oracle.gates, x.fact)
	return x
}

func (x *explainer) fact(t *model.Table, row model.Row) circuit.Bit {
	if !x.db.True(t, row, x.level) {
		return circuit.False
	}
	selector, known := x.selectorOf[t.Ref(row)]
	if !known {
		selector = x.oracle.newSelector()
		x.selectorOf[t.Ref(row)], x.refs = selector, append(x.refs, t.Ref(row))
		if isProtected(t, row, x.level) {
			x.protected = append(x.protected, selector)
		}
	}
	return x.oracle.inputs[selector]
}

func (x *explainer) ref(selector mus.Lit) model.Ref { return x.refs[int(selector)-1-len(x.rules)] }

func (x *explainer) load(instances []*instanceNode, level model.Label) error {
	o := x.oracle
	if err := o.finish(); err != nil {
		return err
	}
	for _, ref := range x.refs {
		delete(x.selectorOf, ref)
	}
	x.level, x.instances, x.rules, x.refs, x.protected = level, instances, x.rules[:0], x.refs[:0], x.protected[:0]
	x.builder.Reset()
	o.reset()
	for _, n := range instances {
		if !slices.Contains(x.rules, n.instance.Rule) {
			x.rules = append(x.rules, n.instance.Rule)
			o.newSelector()
		}
	}
	slices.SortFunc(x.rules, compareRules)
	for _, n := range instances {
		holds, err := x.builder.Build(n.instance)
		if err != nil {
			return err
		}
		applies := o.inputs[1+slices.Index(x.rules, n.instance.Rule)]
		o.outputs = append(o.outputs, o.gates.Or(^applies, holds))
	}
	slices.SortFunc(x.protected, func(a, b mus.Lit) int { return x.db.CompareRefs(x.ref(a), x.ref(b)) })
	o.start()
	return nil
}

// inconsistentSet completes a conflict with the constraints and protected facts that it needs.
func (x *explainer) inconsistentSet(conflict []model.Ref) (Conflict, error) {
	candidates := make([]mus.Lit, 0, len(conflict)+len(x.rules)+len(x.protected))
	for _, ref := range conflict {
		candidates = append(candidates, x.selectorOf[ref])
	}
	candidates = append(append(candidates, x.oracle.selectors[:len(x.rules)]...), x.protected...)
	members, err := mus.Shrink(x.ctx, x.oracle, candidates)
	set := Conflict{Facts: make([]model.Item, 0, len(members))}
	for _, selector := range members {
		if int(selector) <= len(x.rules) {
			set.Constraints = append(set.Constraints, x.rules[selector-1].Name)
		} else {
			set.Facts = append(set.Facts, x.believedCopy(x.ref(selector)))
		}
	}
	set.Constraints = slices.Compact(set.Constraints)
	slices.SortFunc(set.Facts, func(a, b model.Item) int { return x.db.CompareFacts(a.Fact, b.Fact) })
	return set, err
}

// believedCopy returns a copy by which a fact is true at the level: of several, the last
// in the order of labels.
func (x *explainer) believedCopy(ref model.Ref) model.Item {
	lattice, marks := x.db.Lattice, x.db.TableOf(ref).Marks(make([]model.Mark, 0, 4), ref.Row)
	last := -1
	for i, m := range marks {
		if lattice.CopyStands(marks, m, x.level) && (last < 0 || lattice.Compare(marks[last].Level, m.Level) < 0) {
			last = i
		}
	}
	return x.db.ItemOf(x.db.FactOf(ref), marks[last])
}
