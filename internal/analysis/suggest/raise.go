package suggest

import (
	"cmp"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A raiser finds the fewest copies to raise, and the lowest levels for them.
//
// A copy's new level is its old one joined with some rungs: levels and compartments,
// each an input of a circuit. Each leak is a demand on those inputs. The best answer to
// the demands so far is tried on the bench, and whatever leaks then is a further demand.
// Every demand is one that any answer must meet, so the first answer that leaves no new
// leak is the best of all.
type raiser struct {
	*bench
	rungs    []model.Label
	gates    *circuit.Circuit
	builders map[model.Label]*ground.Builder
	facts    map[model.Ref]*riser
	owners   []*riser // by the tag of an input
	demands  []*demand
	demanded map[leak]bool
	pinned   bool // some fact could not be moved, so a failure proves nothing
}

// A riser is a fact that may be raised.
type riser struct {
	ref    model.Ref
	items  []model.Item // at the start
	copies []*risingCopy
	demand int // 1 + the place of some demand on it, or 0
}

type risingCopy struct {
	level   model.Label
	rungs   []model.Label // those that it is not above already
	takes   []circuit.Bit // by rung
	visible map[model.Label]circuit.Bit
}

// A demand is that an instance hold at one level.
type demand struct {
	instance ground.Instance
	holds    circuit.Bit
	facts    []*riser
	old      bool // it was false at the start, so it may be given up
	settled  bool
}

func raise(b *bench) ([]check.Finding, error) {
	r := &raiser{
		bench: b, gates: circuit.New(), builders: map[model.Label]*ground.Builder{},
		facts: map[model.Ref]*riser{}, demanded: map[leak]bool{},
	}
	r.rungs = slices.DeleteFunc(b.lattice.Generators(), func(l model.Label) bool { return !b.lattice.Leq(l, b.top) })
	slices.SortFunc(r.rungs, b.lattice.Compare)
	for r.gather() {
		for _, group := range r.groups() {
			if slices.ContainsFunc(group, func(d *demand) bool { return !d.settled }) && b.going() {
				r.settle(group)
			}
		}
	}
	hopeless := b.findings(func(leak) bool { return !r.pinned && !b.chooser.gaveUp })
	return hopeless, b.err
}

// gather turns the present leaks into demands, and reports whether any is new.
func (r *raiser) gather() bool {
	before := len(r.demands)
	readers := map[model.Label]*check.Reader{}
	for _, level := range r.levels() {
		for _, v := range r.leaksAt(level) {
			if !r.demanded[leak{v.Instance.Key(), level}] && r.going() {
				r.demand(v.Instance, level)
				r.demand(v.Instance, r.highest(v, level, readers))
			}
		}
	}
	return len(r.demands) > before && r.going()
}

// highest climbs from a level for as long as a violation shows. A demand there rules
// out at once all the rungs on the way.
func (r *raiser) highest(v *check.Violation, level model.Label, readers map[model.Label]*check.Reader) model.Label {
	for _, rung := range r.rungs {
		next := r.lattice.Join(level, rung)
		if next == level {
			continue
		}
		if readers[next] == nil {
			readers[next] = r.Reader(r.ctx, next)
		}
		shows, err := readers[next].Shows(v)
		if r.fail(err); shows {
			level = next
		}
	}
	return level
}

func (r *raiser) demand(instance ground.Instance, level model.Label) {
	at := leak{instance.Key(), level}
	if r.demanded[at] {
		return
	}
	r.demanded[at] = true
	if r.builders[level] == nil {
		r.builders[level] = r.Ground.Builder(r.ctx, r.gates, r.world(level))
	}
	d := &demand{instance: instance, holds: r.build(r.builders[level], instance), old: !r.held(instance, level)}
	for _, use := range r.walker.Uses(nil, r.gates, d.holds) {
		d.facts = append(d.facts, r.owners[use.Tag])
	}
	r.demands = append(r.demands, d)
}

// world returns the world at a level, as it depends on the rungs taken.
func (r *raiser) world(level model.Label) ground.World {
	original := r.originalWorld(level)
	return func(t *model.Table, row model.Row) circuit.Bit {
		if original(t, row) == circuit.False {
			return circuit.False
		}
		f := r.riser(t.Ref(row))
		if f.copies == nil {
			r.pinned = true
			return circuit.True
		}
		var visible []circuit.Bit
		for _, c := range f.copies {
			visible = append(visible, r.visible(c, level))
		}
		return r.gates.Or(visible...)
	}
}

func (r *raiser) riser(ref model.Ref) *riser {
	if f := r.facts[ref]; f != nil {
		return f
	}
	f := &riser{ref: ref, items: r.original(ref)}
	r.facts[ref] = f
	if !movable(r.lattice, f.items) {
		return f
	}
	slices.SortFunc(f.items, r.DB.CompareItems)
	copies, _ := split(f.items)
	for _, item := range copies {
		c := &risingCopy{level: item.Level, visible: map[model.Label]circuit.Bit{}}
		for _, rung := range r.rungs {
			if !r.lattice.Leq(rung, c.level) && r.lattice.Leq(c.level, r.top) {
				c.rungs, c.takes = append(c.rungs, rung), append(c.takes, r.gates.Input(len(r.owners)))
				r.owners = append(r.owners, f)
			}
		}
		f.copies = append(f.copies, c)
	}
	return f
}

func (r *raiser) visible(c *risingCopy, level model.Label) circuit.Bit {
	if !r.lattice.Leq(c.level, level) {
		return circuit.False
	}
	if _, ok := c.visible[level]; !ok {
		c.visible[level] = r.takesNone(c, func(rung model.Label) bool { return !r.lattice.Leq(rung, level) })
	}
	return c.visible[level]
}

// takesNone returns whether a copy takes none of some rungs.
func (r *raiser) takesNone(c *risingCopy, among func(model.Label) bool) circuit.Bit {
	var bits []circuit.Bit
	for i, rung := range c.rungs {
		if among(rung) {
			bits = append(bits, ^c.takes[i])
		}
	}
	return r.gates.And(bits...)
}

// groups splits the demands into groups that share no fact and no instance.
func (r *raiser) groups() [][]*demand {
	sets, byInstance := newSets(len(r.demands)), map[ground.Key]int{}
	for i, d := range r.demands {
		if j, ok := byInstance[d.instance.Key()]; ok {
			sets.join(i, j)
		}
		byInstance[d.instance.Key()] = i
		for _, f := range d.facts {
			f.demand = cmp.Or(f.demand, i+1)
			sets.join(i, f.demand-1)
		}
	}
	return groupsOf(sets, r.demands)
}

// settle answers a group of demands, and puts the answer on the bench.
func (r *raiser) settle(group []*demand) {
	c := choice{gates: r.gates}
	concerned := map[*riser]bool{}
	for _, d := range group {
		d.settled, c.goals = true, append(c.goals, d.holds)
		for _, f := range d.facts {
			concerned[f] = true
		}
	}
	facts := slices.SortedFunc(maps.Keys(concerned), func(f, g *riser) int { return r.DB.CompareRefs(f.ref, g.ref) })
	c.wishes = r.wishes(facts)
	v, err := r.chooser.choose(r.ctx, c)
	if err == nil && !v.ok {
		v, err = r.chooser.choose(r.ctx, r.relaxed(c, group))
	}
	r.fail(err)
	taken := map[int]bool{}
	for _, tag := range v.tags {
		taken[tag] = true
	}
	for _, f := range facts {
		r.place(f, taken)
	}
}

// wishes asks that few copies move, then that they pass few rungs.
func (r *raiser) wishes(facts []*riser) [][]circuit.Bit {
	var stays, below, untaken []circuit.Bit
	for _, f := range facts {
		for _, c := range f.copies {
			stays = append(stays, r.visible(c, c.level))
			for i, rung := range c.rungs {
				below = append(below, r.takesNone(c, func(other model.Label) bool { return r.lattice.Leq(rung, other) }))
				untaken = append(untaken, ^c.takes[i])
			}
		}
	}
	return [][]circuit.Bit{stays, below, untaken}
}

// relaxed turns the leaks of the start from goals into the first wishes.
func (r *raiser) relaxed(c choice, group []*demand) choice {
	slices.SortStableFunc(group, func(d, e *demand) int { return r.compareInstances(d.instance, e.instance) })
	c.goals = nil
	var closed []circuit.Bit
	var last ground.Key
	for _, d := range group {
		switch key := d.instance.Key(); {
		case !d.old:
			c.goals = append(c.goals, d.holds)
		case key == last:
			closed[len(closed)-1] = r.gates.And(closed[len(closed)-1], d.holds)
		default:
			closed, last = append(closed, d.holds), key
		}
	}
	c.wishes = append([][]circuit.Bit{closed}, c.wishes...)
	return c
}

func (r *raiser) place(f *riser, taken map[int]bool) {
	levels, moves := make([]model.Label, len(f.copies)), false
	for i, c := range f.copies {
		levels[i] = c.level
		for j, rung := range c.rungs {
			if taken[r.gates.Tag(c.takes[j].Gate())] {
				levels[i], moves = r.lattice.Join(levels[i], rung), true
			}
		}
	}
	if moves {
		r.set(f.ref, raised(r.lattice, f.items, levels), result.Raised)
	} else if r.changed[f.ref] != nil {
		r.set(f.ref, f.items, result.Raised)
	}
}
