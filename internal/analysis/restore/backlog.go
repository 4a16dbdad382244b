package restore

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A backlog tells restoration which false instances to look at. It lasts from one
// transaction to the next, and remembers the parts that were left pending, blocked or
// waiting. Such a part is set aside until an edit touches it or a new part reaches it, so
// that a transaction does not pay for all that earlier ones left.
type backlog struct {
	checker *check.Checker
	monitor *check.Monitor
	opts    Options // under which the parts were left

	edits    []model.Edit       // not yet held against the parts that are set aside
	arrivals []*check.Violation // all that the monitor has found, in order; some may be gone
	noted    int                // how many of the arrivals have made their levels due

	due       []model.Label // levels to visit, perhaps with repeats
	levels    map[model.Label]*levelBacklog
	unsettled map[model.Label]bool // levels that restoration went past with instances still false

	byFact     map[model.Ref][]*asidePart
	byInstance map[ground.Key][]*asidePart
	relations  map[*model.Relation]bool // of the facts in byFact
}

// A levelBacklog holds the violations to look at on the next visit to a level.
type levelBacklog struct {
	open []*check.Violation
	read int // how many of the arrivals were considered for open
}

// An asidePart is what is remembered of a part that is set aside.
type asidePart struct {
	level model.Label
	seeds []ground.Key // of their groups in the monitor; nil once it is reopened
}

func newBacklog(c *check.Checker, m *check.Monitor, opts Options) *backlog {
	return &backlog{
		checker: c, monitor: m, opts: opts, arrivals: m.Instances(),
		levels: map[model.Label]*levelBacklog{}, unsettled: map[model.Label]bool{},
		byFact: map[model.Ref][]*asidePart{}, byInstance: map[ground.Key][]*asidePart{}, relations: map[*model.Relation]bool{},
	}
}

// note records edits, and the violations that the monitor found for them.
func (b *backlog) note(edits []model.Edit, found []*check.Violation) {
	b.edits, b.arrivals = append(b.edits, edits...), append(b.arrivals, found...)
}

// takeDue returns the levels that have something new since the last call. It also reports
// whether some new violation has more lowest levels than were listed.
func (b *backlog) takeDue(ctx context.Context) (due []model.Label, truncated bool, err error) {
	err = b.reopenTouched(ctx)
	for _, v := range b.arrivals[b.noted:] {
		if b.monitor.Has(v) {
			b.due, truncated = append(b.due, v.Lowest...), truncated || v.Truncated
		}
	}
	slices.Sort(b.due)
	due = slices.Compact(b.due)
	b.due, b.noted, b.edits = nil, len(b.arrivals), b.edits[:0]
	return due, truncated, err
}

// isLowest reports whether a level is lowest for some false instance.
func (b *backlog) isLowest(level model.Label) bool {
	for range b.monitor.LowestAt(level) {
		return true
	}
	return false
}

// seedsAt returns the instances that are false at a level, but for those of the parts that
// are set aside. They stay open until setAside.
func (b *backlog) seedsAt(ctx context.Context, level model.Label) ([]seed, error) {
	lattice, l := b.checker.DB.Lattice, b.levels[level]
	if l == nil {
		l = &levelBacklog{open: slices.Collect(b.monitor.LowestAt(level)), read: len(b.arrivals)}
		b.levels[level] = l
		for lower := range b.unsettled {
			if lattice.Less(lower, level) {
				l.open = slices.AppendSeq(l.open, b.monitor.LowestAt(lower))
			}
		}
	}
	candidates := append(l.open, b.arrivals[l.read:]...)
	l.open, l.read = nil, len(b.arrivals)
	var seeds []seed
	reader, seen := b.checker.Reader(ctx, level), make(map[*check.Violation]bool, len(candidates))
	for _, v := range candidates {
		if seen[v] || !b.monitor.Has(v) {
			continue
		}
		seen[v] = true
		s, shows, err := seedOf(v, reader, lattice, level)
		if err != nil {
			return nil, err
		}
		if shows {
			s.instance = b.monitor.Group(s.instance)
			seeds, l.open = append(seeds, s), append(l.open, v)
		}
	}
	return seeds, nil
}

// seedOf returns a violation as a seed, and whether it shows at a reader's level.
func seedOf(v *check.Violation, reader *check.Reader, lattice *model.Lattice, level model.Label) (s seed, shows bool, err error) {
	s = seed{v.Instance, slices.ContainsFunc(v.Lowest, func(a model.Label) bool { return lattice.Less(a, level) })}
	if !s.falseBelow {
		return s, slices.Contains(v.Lowest, level), nil
	}
	shows, err = reader.Shows(v)
	return s, shows, err
}

// setAside remembers the parts of all the open instances of a level, none of which gets a cover.
func (b *backlog) setAside(level model.Label, decisions []decision) {
	b.levels[level].open = nil
	for _, d := range decisions {
		aside := &asidePart{level: level}
		for _, s := range d.part.seeds {
			aside.seeds = append(aside.seeds, b.keyOf(s.instance))
		}
		with := func(parts []*asidePart) []*asidePart {
			return append(slices.DeleteFunc(parts, func(p *asidePart) bool { return p.seeds == nil }), aside)
		}
		for _, f := range d.part.facts {
			b.byFact[f.ref], b.relations[b.checker.DB.TableOf(f.ref).Relation] = with(b.byFact[f.ref]), true
		}
		for _, n := range d.part.instances {
			key := b.keyOf(n.instance)
			b.byInstance[key] = with(b.byInstance[key])
		}
	}
}

func (b *backlog) keyOf(instance ground.Instance) ground.Key { return b.monitor.Group(instance).Key() }

// reopen takes up again those of some parts whose level suits, and reports whether there were any.
func (b *backlog) reopen(parts []*asidePart, suits func(model.Label) bool) (reopened bool) {
	for _, p := range parts {
		if p.seeds != nil && suits(p.level) {
			l := b.levels[p.level]
			for _, key := range p.seeds {
				l.open = append(l.open, b.monitor.InGroup(key)...)
			}
			b.due, p.seeds, reopened = append(b.due, p.level), nil, true
		}
	}
	return reopened
}

// reopenOverlapping reopens the parts of a level that share a fact or an instance with some
// new parts, and reports whether there were any. The new parts are then not whole.
func (b *backlog) reopenOverlapping(level model.Label, parts []*part) (reopened bool) {
	if len(b.byInstance) == 0 {
		return false
	}
	here := func(a model.Label) bool { return a == level }
	for _, p := range parts {
		for _, f := range p.facts {
			reopened = b.reopen(b.byFact[f.ref], here) || reopened
		}
		for _, n := range p.instances {
			reopened = b.reopen(b.byInstance[b.keyOf(n.instance)], here) || reopened
		}
	}
	return reopened
}

// reopenTouched reopens the parts whose answer the edits may have changed: those with an
// edited fact, those with an instance that an edited fact bears on, and those with a fact
// that such an instance may have come to need. Where finding these would cost more than
// starting again, it reopens all.
func (b *backlog) reopenTouched(ctx context.Context) error {
	if len(b.byInstance) == 0 || len(b.edits) == 0 {
		return nil
	}
	db := b.checker.DB
	levels := make([]model.Label, len(b.edits))
	for i, edit := range b.edits {
		levels[i] = edit.Item.Level
	}
	slices.Sort(levels)
	levels = slices.Compact(levels)
	seesAnEdit := func(at model.Label) bool {
		return slices.ContainsFunc(levels, func(a model.Label) bool { return db.Lattice.Leq(a, at) })
	}
	gates := circuit.New()
	mentions := b.checker.Ground.Builder(ctx, gates, func(t *model.Table, row model.Row) circuit.Bit {
		b.reopen(b.byFact[t.Ref(row)], seesAnEdit)
		return gates.Input(0)
	})
	refs, constraints := b.monitor.Touched(b.edits)
	finder, budget := b.checker.Ground.Finder(ctx), 100+len(b.byFact)+len(b.byInstance)
	if len(constraints) > 0 || b.checker.Blanks().Len() > 0 {
		budget = -1 // an edit to a blank row bears on instances that share no value with it
	}
	for _, ref := range refs {
		b.reopen(b.byFact[ref], seesAnEdit)
	}
	for _, rule := range b.monitor.Rules() {
		mayNeed := rule.Needs(db, b.relations)
		var buildErr error
		touch := func(instance ground.Instance) bool {
			b.reopen(b.byInstance[instance.Key()], seesAnEdit)
			if mayNeed {
				_, buildErr = mentions.Build(instance)
			}
			budget--
			return budget >= 0 && buildErr == nil
		}
		for i := 0; i < len(refs) && budget >= 0; i++ {
			if err := finder.Touching(rule, db.TableOf(refs[i]), refs[i].Row, circuit.Both, touch); err != nil {
				return err
			}
			if buildErr != nil {
				budget = -1 // with every row as an input, an instance can pass a limit that it keeps within at each level
			}
		}
	}
	if budget < 0 {
		for _, parts := range b.byInstance {
			b.reopen(parts, func(model.Label) bool { return true })
		}
		b.byFact, b.byInstance = map[model.Ref][]*asidePart{}, map[ground.Key][]*asidePart{}
	}
	return ctx.Err()
}
