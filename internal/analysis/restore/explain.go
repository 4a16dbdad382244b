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
	stepsPerCover    = 500  // more than a small set needs, so that all of those are found
	stepsPerConflict = 1000 // times the limit on conflicts, for the whole part
	stepsPerMember   = 20   // the cost of printing one fact of a set
)

// explain finds the minimal inconsistent set behind each cover of the part. It leaves
// assumptions in the part's oracle.
func (w *partWorker) explain(covers []cover) (err error) {
	if w.explainer == nil {
		w.explainer = newExplainer(w.ctx, w.checker)
	}
	x := w.explainer
	defer func() { err = errors.Join(err, x.oracle.finish()) }()
	steps := stepsPerCover*len(covers) + stepsPerConflict*min(w.checker.Limits.Of(limit.Conflicts), 1<<20)
	var against []mus.Lit // each cover's list begins with that of the cover before
	for i := 0; i < len(covers) && steps > 0; i++ {
		c := &covers[i]
		for _, fact := range c.against[len(against):] {
			w.oracle.Assume(fact)
		}
		against = c.against
		w.oracle.Assume(c.fact)
		instances := w.brokenInstances()
		w.oracle.Retract(c.fact)
		if i == 0 || !slices.Equal(instances, x.instances) {
			if err := x.load(instances, w.part.level); err != nil {
				return err
			}
			steps -= len(x.refs)
		}
		c.conflict, err = x.inconsistentSet(w.part, c.fact, w.assumedIn(instances, against))
		if err != nil {
			return err
		}
		steps -= len(x.candidates) + len(instances) + stepsPerMember*len(c.conflict.Facts)
		w.checker.Stats.Count(stats.MinimalSets, 1)
	}
	return nil
}

// brokenInstances returns instances that cannot hold with the oracle's assumptions. Mostly
// some instances are false even at best, and it takes those of the first such constraint.
// Otherwise it takes all those of the part.
func (w *partWorker) brokenInstances() (broken []*instanceNode) {
	for _, output := range w.oracle.bestCase.Failing() {
		broken = append(broken, w.part.instances[output])
	}
	if broken == nil {
		return w.part.instances
	}
	first := slices.MinFunc(broken, func(a, b *instanceNode) int { return compareRules(a.instance.Rule, b.instance.Rule) })
	return slices.DeleteFunc(broken, func(n *instanceNode) bool { return n.instance.Rule != first.instance.Rule })
}

// assumedIn returns, in the order of their text, assumed facts that include all those which
// some instances mention. Where that is cheaper, it just returns all the assumed facts.
func (w *partWorker) assumedIn(instances []*instanceNode, assumed []mus.Lit) []mus.Lit {
	mentions := 0
	for _, n := range instances {
		mentions += len(n.uses)
	}
	if len(assumed) <= mentions && slices.IsSorted(assumed) {
		return assumed
	}
	var facts []mus.Lit
	for _, n := range instances {
		for _, use := range w.oracle.uses[n.output] {
			if w.oracle.assumed[use.Tag] {
				facts = append(facts, mus.Lit(use.Tag))
			}
		}
	}
	slices.Sort(facts)
	return slices.Compact(facts)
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
	candidates []mus.Lit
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
	o.start(!o.checker.SolverOnly)
	return nil
}

// inconsistentSet shrinks a covered fact, the constraints, the protected facts and the facts
// that were kept. It does without the later of these where it can.
func (x *explainer) inconsistentSet(p *part, covered mus.Lit, kept []mus.Lit) (Conflict, error) {
	o := x.oracle
	candidates := append(x.candidates[:0], x.selectorOf[p.ref(covered)])
	candidates = append(append(candidates, o.selectors[:len(x.rules)]...), x.protected...)
	for _, selector := range candidates {
		o.Assume(selector)
	}
	// Once the candidates are inconsistent, Shrink would only delete any that came after.
	for i := 0; i < len(kept) && o.bestCase.Holds(); i++ {
		if selector, mentioned := x.selectorOf[p.ref(kept[i])]; mentioned {
			o.Assume(selector)
			candidates = append(candidates, selector)
		}
	}
	x.candidates = candidates
	members, err := mus.Shrink(x.ctx, o, candidates) // it retracts them all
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
