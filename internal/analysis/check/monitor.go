package check

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/blank"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A Monitor holds all violations of a database, probes aside, and keeps up with
// its edits by looking again only at what they touch. It must not be used after an error.
type Monitor struct {
	checker   *Checker
	totals    *ground.RunningTotals
	mayGroup  bool
	grouped   map[*ground.Rule]bool       // the rules that are held in their grouped form
	instances map[ground.Key][]*Violation // by the key of their Group
	byLowest  byLabel                     // the same
	rows      map[model.Ref][]*Violation  // faults of facts
	rules     []*Violation                // faults of constraints
	pointers  []*Violation
	faultsAt  byLabel // all faults, by the levels of their items
}

// byLabel holds a set of violations for each label that has any.
type byLabel map[model.Label]map[*Violation]bool

func (sets byLabel) add(level model.Label, v *Violation) {
	if sets[level] == nil {
		sets[level] = map[*Violation]bool{}
	}
	sets[level][v] = true
}

func (sets byLabel) remove(level model.Label, v *Violation) {
	delete(sets[level], v)
	if len(sets[level]) == 0 {
		delete(sets, level)
	}
}

// NewMonitor checks the whole database.
func (c *Checker) NewMonitor(ctx context.Context) (*Monitor, error) { return c.newMonitor(ctx, false) }

func (c *Checker) newMonitor(ctx context.Context, mayGroup bool) (*Monitor, error) {
	c.blanks = blank.NewSet(c.DB)
	m := &Monitor{
		checker: c, totals: c.Ground.RunningTotals(), mayGroup: mayGroup, grouped: map[*ground.Rule]bool{},
		byLowest: byLabel{}, faultsAt: byLabel{}, rows: map[model.Ref][]*Violation{},
	}
	faults, err := c.faults(ctx)
	if err != nil {
		return nil, err
	}
	m.chooseForms()
	failures, err := m.failures(ctx, m.Rules())
	if err != nil {
		return nil, err
	}
	m.instances = make(map[ground.Key][]*Violation, len(failures))
	for _, v := range append(faults, failures...) {
		m.add(v)
	}
	return m, nil
}

// Secure reports whether there is no violation.
func (m *Monitor) Secure() bool {
	return len(m.instances)+len(m.faultsAt) == 0
}

// FaultsFrom returns the duplicates, and the covers and pointers that dangle, that have an item at or above a level.
func (m *Monitor) FaultsFrom(level model.Label) []*Violation {
	faults := map[*Violation]bool{}
	for at, some := range m.faultsAt {
		if m.checker.DB.Lattice.Leq(level, at) {
			maps.Copy(faults, some)
		}
	}
	return slices.Collect(maps.Keys(faults))
}

// Levels yields each label that is lowest for some false instance.
func (m *Monitor) Levels() iter.Seq[model.Label] { return maps.Keys(m.byLowest) }

// Instances returns the false instances, in no useful order.
func (m *Monitor) Instances() []*Violation {
	return slices.Concat(slices.Collect(maps.Values(m.instances))...)
}

// Has reports whether v is one of the false instances. An edit that touches an instance
// replaces its Violation.
func (m *Monitor) Has(v *Violation) bool { return len(v.Lowest) > 0 && m.byLowest[v.Lowest[0]][v] }

// InGroup returns the false instances whose Group has a key.
func (m *Monitor) InGroup(key ground.Key) []*Violation { return m.instances[key] }

// LowestAt yields the false instances for which a label is lowest.
func (m *Monitor) LowestAt(level model.Label) iter.Seq[*Violation] {
	return maps.Keys(m.byLowest[level])
}

func (m *Monitor) add(v *Violation) {
	if v.Rule == result.RuleConstraint {
		key := m.Group(v.Instance).Key()
		m.instances[key] = append(m.instances[key], v)
		for _, level := range v.Lowest {
			m.byLowest.add(level, v)
		}
		return
	}
	for _, item := range v.Items {
		m.faultsAt.add(item.Level, v)
	}
	switch item := v.Items[0]; item.Kind {
	case model.FactCopy, model.FactCover:
		ref := m.checker.DB.RefOf(item.Fact)
		m.rows[ref] = append(m.rows[ref], v)
	case model.Pointer:
		m.pointers = append(m.pointers, v)
	default:
		m.rules = append(m.rules, v)
	}
}

func (m *Monitor) forget(key ground.Key) {
	for _, v := range m.instances[key] {
		for _, level := range v.Lowest {
			m.byLowest.remove(level, v)
		}
	}
	delete(m.instances, key)
}

func (m *Monitor) forgetFaults(faults ...*Violation) {
	for _, v := range faults {
		for _, item := range v.Items {
			m.faultsAt.remove(item.Level, v)
		}
	}
}

// Update catches up with edits that have been made to the database. It returns the
// violations that they touch, which include all that are new at any label.
func (m *Monitor) Update(ctx context.Context, edits []model.Edit) ([]*Violation, error) {
	refs, names := m.Touched(edits)
	for _, ref := range refs {
		m.checker.blanks.Note(ref)
	}
	found := m.recheckFaults(edits, refs, len(names) > 0)

	if err := m.totals.Update(ctx, refs); err != nil {
		return nil, err
	}

	// From here on, names are those of the constraints to check from scratch.
	for _, name := range m.chooseForms() {
		names[name] = true
	}
	var instances []ground.Instance
	onlyCovered := !slices.ContainsFunc(edits, func(e model.Edit) bool { return e.Remove || e.Item.IsCopy() })
	rules, finder := m.Rules(), m.checker.Ground.Finder(ctx)
	for _, r := range rules {
		some, few, err := m.touching(ctx, finder, r, refs, onlyCovered)
		if err != nil {
			return nil, err
		}
		instances = append(instances, some...)
		if !few {
			names[r.Name] = true
		}
	}
	instances = slices.DeleteFunc(instances, func(i ground.Instance) bool { return names[i.Rule.Name] })
	for _, i := range instances {
		m.forget(i.Key())
	}
	failures, err := m.FalseAmong(ctx, instances)
	found = append(found, failures...)
	if err == nil && len(names) > 0 {
		for key, group := range m.instances {
			if names[group[0].Instance.Rule.Name] {
				m.forget(key)
			}
		}
		failures, err = m.failures(ctx, slices.DeleteFunc(rules, func(r *ground.Rule) bool { return !names[r.Name] }))
		found = append(found, failures...)
	}
	for _, v := range found {
		m.add(v)
	}
	return found, err
}

// Touched returns the facts and the names of constraints that edits bear on.
func (m *Monitor) Touched(edits []model.Edit) (refs []model.Ref, names map[string]bool) {
	names = map[string]bool{}
	for _, e := range edits {
		switch item := e.Item; item.Kind {
		case model.FactCopy, model.FactCover:
			refs = append(refs, m.checker.DB.RefOf(item.Fact))
		case model.Pointer:
			t := m.checker.DB.Table(item.Fact.Relation)
			for _, row := range t.Matching(item.Fact.Values) {
				refs = append(refs, t.Ref(row))
			}
		case model.ConstraintCopy:
			names[item.Constraint.Name] = true
		default:
			names[item.Name] = true
		}
	}
	slices.SortFunc(refs, model.Ref.Compare)
	return slices.DeleteFunc(slices.Compact(refs), func(r model.Ref) bool { return r.Row == model.NoRow }), names
}

// recheckFaults forgets the faults that edits touch, and returns what they are now.
func (m *Monitor) recheckFaults(edits []model.Edit, refs []model.Ref, rules bool) []*Violation {
	var found []*Violation
	for _, ref := range refs {
		m.forgetFaults(m.rows[ref]...)
		delete(m.rows, ref)
		found = append(found, rowFaults(m.checker.DB, m.checker.DB.TableOf(ref), ref.Row)...)
	}
	if rules {
		m.forgetFaults(m.rules...)
		m.rules, found = nil, append(found, ruleFaults(m.checker.DB)...)
	}
	db := m.checker.DB
	var pointers []model.Item
	for _, e := range edits {
		switch e.Item.Kind {
		case model.Pointer:
			pointers = append(pointers, e.Item)
		case model.FactCopy:
			pointers = append(pointers, db.PointersTo(e.Item.Fact, e.Item.Level)...)
		default:
		}
	}
	if len(pointers) == 0 {
		return found
	}
	slices.SortFunc(pointers, db.CompareItems)
	m.pointers = slices.DeleteFunc(m.pointers, func(v *Violation) bool {
		_, touched := slices.BinarySearchFunc(pointers, v.Items[0], db.CompareItems)
		if touched {
			m.forgetFaults(v)
		}
		return touched
	})
	for _, pointer := range slices.CompactFunc(pointers, model.Item.Same) {
		found = append(found, faultsOf(db, pointer)...)
	}
	return found
}

// touching returns the instances of a rule that some facts touch, unless they are so
// many that checking the whole rule again is cheaper; few is then false. A cover can only
// make a fact false, so with onlyCovered an instance that holds is left out unless it needs
// one of the facts to be true.
func (m *Monitor) touching(
	ctx context.Context, finder *ground.Finder, r *ground.Rule, refs []model.Ref, onlyCovered bool,
) (instances []ground.Instance, few bool, err error) {
	defer m.checker.Stats.Time(stats.Ground)()
	budget, seen := 1000+m.checker.DB.Rows()/20, map[ground.Key]bool{}
	passes := []circuit.Sign{circuit.Both}
	withBlanks := m.checker.blanks.Concerns(r) // then a cover can bring a blank in, or an instance out of its group
	if onlyCovered && !withBlanks {
		passes = []circuit.Sign{circuit.Positive, circuit.Negative}
	}
	for _, signs := range passes {
		note := func(i ground.Instance) bool {
			if key := i.Key(); !seen[key] && (signs != circuit.Negative || m.instances[key] != nil) {
				seen[key], instances = true, append(instances, i.Clone())
			}
			budget--
			return budget > 0
		}
		for _, ref := range refs {
			if err := finder.Touching(r, m.checker.DB.TableOf(ref), ref.Row, signs, note); err != nil || budget <= 0 {
				return nil, false, err
			}
		}
		if !withBlanks {
			continue
		}
		known := func(i ground.Instance) bool { return slices.ContainsFunc(i.Binding, model.Value.IsUnknown) || note(i) }
		if err := m.checker.blanks.Touching(ctx, m.checker.Ground, r, refs, known); err != nil || budget <= 0 {
			return nil, false, err
		}
	}
	return instances, true, nil
}
