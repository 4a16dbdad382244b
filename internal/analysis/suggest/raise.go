package suggest

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A raiser finds the fewest copies to raise, and the lowest levels for them.
//
// A copy's new label is its old one joined with some parts: levels and compartments,
// each an input of a circuit. Each leak is a demand on those inputs. The best answer to
// the demands so far is tried on the working copy, and whatever leaks then is a further demand.
// Every demand is one that any answer must meet, so the first answer that leaves no new
// leak is the best of all.
type raiser struct {
	w          *workingCopy
	demands    []*demand
	byInstance map[ground.Key]*demand
	// ceilings holds, for each fact whose absence can mend a demand, a label with all the
	// compartments that it may need. No other fact gains by rising.
	ceilings map[model.Ref]model.Label
	pinned   bool // some fact could not be moved, so a failure proves nothing

	leaking map[ground.Key]bool           // the instances that leaked at the start
	parts   map[model.Label][]model.Label // the answers of partsUpTo
	// sparesNeverCover keeps a never-cover fact where it is, unless an earlier demand let it rise.
	sparesNeverCover bool
}

// A demand is that an instance hold at some levels. With no instance it is a concealment: that
// they lose sight of one of its facts.
type demand struct {
	instance ground.Instance
	levels   []model.Label
	facts    []reading
	stored   model.Label // the join of all labels on its facts and its constraint, at the start
	settled  bool
}

// raise closes the leaks and then the disclosures, and fills in the plan but for its steps.
func raise(w *workingCopy, plan *Plan) {
	r := &raiser{w: w, byInstance: map[ground.Key]*demand{}, ceilings: map[model.Ref]model.Label{}, leaking: map[ground.Key]bool{}, parts: map[model.Label][]model.Label{}}
	for _, f := range w.findings() {
		r.leaking[f.Instance.Key()] = true
	}
	_, deduced := w.deductions()
	disclosures, unfillable := countDeductions(deduced)
	plan.Leaks += unfillable
	r.settleAll()
	if len(deduced) > 0 || len(w.changed) > 0 { // a raise can disclose a secret too
		summary := &result.Withholding{Disclosures: disclosures}
		plan.Hopeless = r.withhold(summary)
		if disclosures > 0 || summary.Rows > 0 {
			plan.Withholding = summary
		}
	}
	for _, f := range w.findings() {
		if !r.pinned && !w.gaveUp {
			plan.Hopeless = append(plan.Hopeless, Hopeless{Finding: f})
		}
	}
}

// settleAll answers the demands, and those that the answers give rise to.
func (r *raiser) settleAll() {
	isOpen := func(d *demand) bool { return !d.settled && len(d.levels) > 0 }
	for r.gather(); r.w.going() && slices.ContainsFunc(r.demands, isOpen); r.gather() {
		for _, group := range r.groups() {
			if slices.ContainsFunc(group, isOpen) && r.w.going() {
				r.settle(group)
			}
		}
	}
}

// gather turns the present leaks into demands.
func (r *raiser) gather() {
	leaks := slices.DeleteFunc(r.w.findings(), func(f check.Finding) bool {
		return slices.Contains(r.demandOf(f.Instance).levels, f.Level)
	})
	for r.liftCeilings() {
		continue
	}
	readers := map[model.Label]*check.Reader{}
	for _, f := range leaks {
		d := r.demandOf(f.Instance)
		d.levels, d.settled = sets.Add(sets.Add(d.levels, f.Level), r.highest(d, f, readers)...), false
	}
}

func (r *raiser) demandOf(instance ground.Instance) *demand {
	if d := r.byInstance[instance.Key()]; d != nil {
		return d
	}
	w := r.w
	d := &demand{instance: instance, stored: w.lattice.Bottom()}
	d.facts = w.reads(instance, func(ref model.Ref) bool { return len(w.original(ref)) > 0 })
	d.facts = slices.DeleteFunc(d.facts, func(f reading) bool { return f.sign == 0 })
	items := w.db.ItemsOf(instance.Rule.Constraint)
	for _, f := range d.facts {
		items = append(items, w.original(f.ref)...)
	}
	for _, item := range items {
		d.stored = w.lattice.Join(d.stored, item.Level)
	}
	r.byInstance[instance.Key()], r.demands = d, append(r.demands, d)
	return d
}

// reach returns the join of a demand's labels with the ceilings of its facts of some signs.
func (r *raiser) reach(d *demand, signs circuit.Sign) model.Label {
	label := d.stored
	for _, f := range d.facts {
		if ceiling, ok := r.ceilings[f.ref]; ok && f.sign&signs != 0 {
			label = r.w.lattice.Join(label, ceiling)
		}
	}
	return label
}

// liftCeilings lets each fact that can break a demand rise as high as any that the demand needs,
// and reports whether that changed anything. A compartment beyond those would only move a leak.
func (r *raiser) liftCeilings() (lifted bool) {
	for _, d := range r.demands {
		reach := r.reach(d, circuit.Positive)
		for _, f := range d.facts {
			was, ok := r.ceilings[f.ref]
			if !ok {
				was = reach
			}
			spared := !ok && r.sparesNeverCover && r.w.db.TableOf(f.ref).Relation.NeverCover
			if f.sign&circuit.Negative != 0 && !spared {
				r.ceilings[f.ref] = r.w.lattice.Join(was, reach)
				lifted = lifted || !ok || r.ceilings[f.ref] != was
			}
		}
	}
	return lifted
}

// partsUpTo returns each level, and each compartment of a label, that is not above the top.
func (r *raiser) partsUpTo(label model.Label) []model.Label {
	lattice, parts := r.w.lattice, r.parts[label]
	if parts != nil {
		return parts
	}
	for level := range lattice.Levels {
		parts = append(parts, lattice.Make(level, nil))
	}
	for _, c := range lattice.CompartmentsOf(label) {
		parts = append(parts, lattice.Make(lattice.LevelOf(lattice.Bottom()), []int{c}))
	}
	slices.SortFunc(parts, lattice.Compare)
	r.parts[label] = slices.DeleteFunc(parts, func(part model.Label) bool { return !lattice.Leq(part, r.w.top) })
	return r.parts[label]
}

// highest returns some of the highest labels at which a leak shows. A demand there rules out all the
// parts below. It climbs by each level, and then by all compartments at once, or by halves of them.
// It then starts again with the compartments that stopped it, so that one round serves many tenants.
func (r *raiser) highest(d *demand, f check.Finding, readers map[model.Label]*check.Reader) (labels []model.Label) {
	lattice, level := r.w.lattice, f.Level
	climb := func(by model.Label) bool {
		next := lattice.Join(level, by)
		if readers[next] == nil {
			readers[next] = r.w.checker.Reader(r.w.ctx, next)
		}
		shows, err := readers[next].Shows(f.Violation)
		r.w.fail(err)
		if !shows || !lattice.Leq(next, r.w.top) {
			return false
		}
		level = next
		return true
	}
	for _, part := range r.partsUpTo(lattice.Bottom()) {
		climb(part)
	}
	var stoppers []int
	var climbAll func(compartments []int)
	climbAll = func(compartments []int) {
		switch half := len(compartments) / 2; {
		case climb(lattice.Make(lattice.LevelOf(level), compartments)):
		case half == 0:
			stoppers = append(stoppers, compartments...)
		default:
			climbAll(compartments[:half])
			climbAll(compartments[half:])
		}
	}
	inReach := lattice.CompartmentsOf(r.reach(d, circuit.Both))
	for start := level; r.w.going(); start = level {
		stoppers = nil
		climbAll(inReach)
		labels, level = append(labels, level), start
		if stoppers == nil || !climb(lattice.Make(lattice.LevelOf(level), stoppers)) {
			break
		}
	}
	return labels
}

// groups splits the demands into groups that share no fact that may rise.
func (r *raiser) groups() [][]*demand {
	linked, byFact := sets.NewPartition(len(r.demands)), map[model.Ref]int{}
	for i, d := range r.demands {
		for _, f := range d.facts {
			if j, ok := byFact[f.ref]; ok {
				linked.Join(i, j)
			} else if _, rises := r.ceilings[f.ref]; rises {
				byFact[f.ref] = i
			}
		}
	}
	return sets.Groups(linked, r.demands)
}

// A risingCopy has an input for each part that it may take.
type risingCopy struct {
	level model.Label
	parts []model.Label
	takes []circuit.Bit

	placeOf map[model.Label]int    // among the parts
	runs    map[[2]int]circuit.Bit // whether it takes none of a run of parts
	visible map[model.Label]circuit.Bit
}

// A raising is the circuit of one group of demands.
type raising struct {
	r      *raiser
	gates  *circuit.Circuit
	rises  map[model.Ref]bool // the facts of the group that may rise
	copies map[model.Ref][]*risingCopy
}

// settle answers a group of demands, and makes the answer in the working copy.
func (r *raiser) settle(group []*demand) {
	w, x := r.w, &raising{r, circuit.New(), map[model.Ref]bool{}, map[model.Ref][]*risingCopy{}}
	var unbroken, closed, concealed []circuit.Bit
	for _, d := range group {
		for _, f := range d.facts {
			_, x.rises[f.ref] = r.ceilings[f.ref]
		}
		d.settled = true
		if d.isConcealment() {
			concealed = append(concealed, x.conceals(d, d.levels[0]))
		}
	}
	group = slices.DeleteFunc(group, (*demand).isConcealment)
	slices.SortFunc(group, func(a, b *demand) int { return w.compareInstances(a.instance, b.instance) })
	for _, d := range group {
		var leaks []circuit.Bit
		for _, level := range d.levels {
			switch holds := w.build(x.gates, x.world(level), d.instance); {
			case w.holds(w.originalWorld(level), d.instance):
				unbroken = append(unbroken, holds)
			case r.leaking[d.instance.Key()]:
				leaks = append(leaks, holds)
			default: // it held thanks to a blank, which these worlds lack
				unbroken = append(unbroken, x.gates.Or(holds, ^x.conceals(d, level)))
			}
		}
		closed = append(closed, x.gates.And(leaks...))
	}
	refs := slices.SortedFunc(maps.Keys(x.copies), w.db.CompareRefs)
	soft := x.softGoals(refs)
	v := w.choose(choice{x.gates, slices.Concat(unbroken, closed, concealed), soft})
	if !v.ok { // then close as many of the leaks of the start as can be
		v = w.choose(choice{x.gates, unbroken, append([][]circuit.Bit{closed, concealed}, soft...)})
	}
	taken := map[circuit.Bit]bool{}
	for _, tag := range v.tags {
		taken[circuit.Bit(tag)] = true
	}
	for _, ref := range refs {
		x.move(ref, taken)
	}
}

// world returns the world at a level, as it depends on the parts taken.
func (x *raising) world(level model.Label) ground.World {
	w := x.r.w
	original := w.originalWorld(level)
	return func(t *model.Table, row model.Row) circuit.Bit {
		ref, was := t.Ref(row), original(t, row)
		if !x.rises[ref] || was == circuit.False {
			return was
		}
		if !movable(w.lattice, w.original(ref)) {
			x.r.pinned = true
			return was
		}
		var visible []circuit.Bit
		for _, c := range x.copiesOf(ref) {
			if w.lattice.Leq(c.level, level) {
				visible = append(visible, x.staysAt(c, level))
			}
		}
		return x.gates.Or(visible...)
	}
}

func (x *raising) items(ref model.Ref) []model.Item {
	return slices.SortedFunc(slices.Values(x.r.w.original(ref)), x.r.w.db.CompareItems)
}

func (x *raising) copiesOf(ref model.Ref) []*risingCopy {
	if x.copies[ref] != nil {
		return x.copies[ref]
	}
	w := x.r.w
	copies, _ := split(x.items(ref))
	for _, item := range copies {
		c := &risingCopy{level: item.Level, placeOf: map[model.Label]int{}, runs: map[[2]int]circuit.Bit{}, visible: map[model.Label]circuit.Bit{}}
		for _, part := range x.r.partsUpTo(x.r.ceilings[ref]) {
			if !w.lattice.Leq(part, c.level) && w.lattice.Leq(c.level, w.top) {
				c.placeOf[part] = len(c.parts)
				c.parts, c.takes = append(c.parts, part), append(c.takes, x.gates.Input(x.gates.Len())) // its tag is its bit
			}
		}
		x.copies[ref] = append(x.copies[ref], c)
	}
	return x.copies[ref]
}

// staysAt returns whether a copy takes no part that would lift it out of a level's sight.
func (x *raising) staysAt(c *risingCopy, level model.Label) circuit.Bit {
	if _, known := c.visible[level]; !known {
		seen, lattice := c.parts, x.r.w.lattice
		if below := x.r.partsUpTo(level); len(below) < len(seen) {
			seen = below
		}
		var places []int
		for _, part := range seen {
			if place, ok := c.placeOf[part]; ok && lattice.Leq(part, level) {
				places = append(places, place)
			}
		}
		c.visible[level] = x.takesNone(c, 0, len(c.parts), places)
	}
	return c.visible[level]
}

// takesNone returns whether a copy takes none of a run of parts, but for some at rising places.
// Halves of runs are shared, so that each of many tenants adds only a few gates.
func (x *raising) takesNone(c *risingCopy, from, to int, but []int) circuit.Bit {
	bit, known := c.runs[[2]int{from, to}]
	switch {
	case len(but) == to-from:
		return circuit.True
	case to-from == 1:
		return ^c.takes[from]
	case known && len(but) == 0:
		return bit
	}
	middle := (from + to) / 2
	cut, _ := slices.BinarySearch(but, middle)
	bit = x.gates.And(x.takesNone(c, from, middle, but[:cut]), x.takesNone(c, middle, to, but[cut:]))
	if len(but) == 0 {
		c.runs[[2]int{from, to}] = bit
	}
	return bit
}

// softGoals asks that few copies move, then that they pass few parts.
func (x *raising) softGoals(refs []model.Ref) [][]circuit.Bit {
	var stays, below, untaken []circuit.Bit
	for _, ref := range refs {
		for _, c := range x.copies[ref] {
			stays = append(stays, x.staysAt(c, c.level))
			for i, part := range c.parts {
				passes := []circuit.Bit{c.takes[i]} // a level is passed by taking any above it too
				for j := i + 1; j < len(c.parts) && len(x.r.w.lattice.CompartmentsOf(part)) == 0; j++ {
					passes = append(passes, x.gates.And(c.takes[j], circuit.Const(x.r.w.lattice.Leq(part, c.parts[j]))))
				}
				below = append(below, ^x.gates.Or(passes...))
				untaken = append(untaken, ^c.takes[i])
			}
		}
	}
	return [][]circuit.Bit{stays, below, untaken}
}

func (x *raising) move(ref model.Ref, taken map[circuit.Bit]bool) {
	w := x.r.w
	levels, moves := make([]model.Label, len(x.copies[ref])), false
	for i, c := range x.copies[ref] {
		levels[i] = c.level
		for j, part := range c.parts {
			if taken[c.takes[j]] {
				levels[i], moves = w.lattice.Join(levels[i], part), true
			}
		}
	}
	if moves {
		w.set(ref, raised(w.lattice, x.items(ref), levels), result.Raised)
	} else if w.changed[ref] != nil {
		w.set(ref, x.items(ref), result.Raised)
	}
}
