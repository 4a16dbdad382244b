package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// The groups of a search's wishes, the weightiest first.
const (
	dropsTruth = iota
	dropsLie   // one that was there before
	invents
	dropsOurs
	usesBundle
	wishGroups
)

// cost returns the group of the wish that a candidate stay as it is.
func (x *search) cost(ref model.Ref) int {
	switch {
	case !x.believed(ref):
		return invents
	case x.ours(ref):
		return dropsOurs
	case x.DB.True(x.DB.TableOf(ref), ref.Row, x.top):
		return dropsTruth
	default:
		return dropsLie
	}
}

// solve returns the best story among the candidates, or nil. An input of its circuit says
// that a fact changes: it is invented, or dropped.
func (x *search) solve() *story {
	refs, bundled := x.candidates()
	c := choice{gates: circuit.New(), wishes: make([][]circuit.Bit, wishGroups)}
	changes := make(map[model.Ref]circuit.Bit, len(refs))
	for tag, ref := range slices.Backward(refs) {
		changes[ref] = c.gates.Input(tag)
		c.wishes[x.cost(ref)] = append(c.wishes[x.cost(ref)], ^changes[ref])
	}
	x.requireStandIns(&c, refs, changes)
	if bundled {
		x.requireBundles(&c, refs, changes)
	}
	builder := x.Ground.Builder(x.ctx, c.gates, func(t *model.Table, row model.Row) circuit.Bit {
		return changes[t.Ref(row)] ^ circuit.Const(x.DB.True(t, row, x.level))
	})
	for _, instance := range slices.Concat(x.leaks, x.guarded(x.touching(refs, circuit.Both))) {
		c.goals = append(c.goals, x.build(builder, instance))
	}
	v, err := x.chooser.choose(x.ctx, c)
	if x.fail(err); !v.ok || x.err != nil {
		return nil
	}
	slices.Sort(v.tags)
	var found story
	for _, tag := range v.tags {
		switch {
		case tag >= len(refs):
		case x.believed(refs[tag]):
			found.dropped = append(found.dropped, refs[tag])
		default:
			found.invented = append(found.invented, refs[tag])
		}
	}
	return &found
}

// requireStandIns makes a relation gain a fact for each truth that it loses, or lie that may
// stand in for one. To hide a fact without a story is the other way's work.
func (x *search) requireStandIns(c *choice, refs []model.Ref, changes map[model.Ref]circuit.Bit) {
	surplus := map[int32][]circuit.Term{}
	var losers []int32
	for _, ref := range refs {
		switch cost := x.cost(ref); {
		case cost == invents:
			surplus[ref.Relation] = append(surplus[ref.Relation], circuit.Term{Bit: changes[ref], Weight: model.Int(1)})
		case cost == dropsTruth, cost == dropsOurs && !x.inherited(ref) && x.movedIn(x.DB.TableOf(ref).Relation):
			surplus[ref.Relation] = append(surplus[ref.Relation], circuit.Term{Bit: changes[ref], Weight: model.Int(-1)})
			losers = appendNew(losers, ref.Relation)
		}
	}
	for _, relation := range losers {
		c.goals = append(c.goals, c.gates.Compare(surplus[relation], model.OpGe))
	}
}

// mostLoose is how many candidates may feed sums before they must come in bundles.
const mostLoose = 10

// candidates returns the facts that may change. Where many of them feed sums, it keeps only
// those that come in bundles: to try all their subsets would take for ever, and seldom find more.
func (x *search) candidates() (refs []model.Ref, bundled bool) {
	refs = slices.Concat(x.offers, x.droppable)
	if len(x.feedingSums(refs)) <= mostLoose || x.listed {
		return refs, false
	}
	inBundle := map[model.Ref]bool{}
	for _, ref := range slices.Concat(x.bundles...) {
		inBundle[ref] = true
	}
	return slices.DeleteFunc(refs, func(ref model.Ref) bool { return !inBundle[ref] && x.feedsSum(x.DB.TableOf(ref).Relation) }), true
}

func (x *search) feedingSums(refs []model.Ref) []model.Ref {
	return slices.DeleteFunc(slices.Clone(refs), func(ref model.Ref) bool { return !x.feedsSum(x.DB.TableOf(ref).Relation) })
}

// requireBundles lets the facts that feed sums change only as one or two bundles do.
func (x *search) requireBundles(c *choice, refs []model.Ref, changes map[model.Ref]circuit.Bit) {
	const mostPaired = 24
	most := int64(1)
	if len(x.bundles) <= mostPaired {
		most = 2
	}
	used := []circuit.Term{{Bit: circuit.True, Weight: model.Int(-most)}}
	within := map[model.Ref][]circuit.Bit{}
	for i, bundle := range slices.Backward(x.bundles) {
		bit := c.gates.Input(len(refs) + i)
		used, c.wishes[usesBundle] = append(used, circuit.Term{Bit: bit, Weight: model.Int(1)}), append(c.wishes[usesBundle], ^bit)
		for _, ref := range bundle {
			within[ref] = append(within[ref], bit)
		}
	}
	c.goals = append(c.goals, c.gates.Compare(used, model.OpLe))
	for _, ref := range x.feedingSums(refs) {
		bundled := c.gates.Or(within[ref]...)
		c.goals = append(c.goals, c.gates.Or(^bundled, changes[ref]), c.gates.Or(bundled, ^changes[ref]))
	}
}
