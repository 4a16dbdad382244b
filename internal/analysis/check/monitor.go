package check

import (
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/stats"
)

// A Monitor holds all violations of a database, probes aside, and keeps up with
// its edits by looking again only at what they touch. It must not be used after an error.
type Monitor struct {
	checker   *Checker
	instances map[ground.Key]*Violation
	byLowest  map[model.Label]map[*Violation]bool // the same
	rows      map[model.Ref][]*Violation          // faults of facts
	rules     []*Violation                        // faults of constraints
	pointers  []*Violation
}

// NewMonitor checks the whole database.
func (c *Checker) NewMonitor(ctx context.Context) (*Monitor, error) {
	violations, err := c.Violations(ctx)
	if err != nil {
		return nil, err
	}
	m := &Monitor{
		checker:   c,
		instances: make(map[ground.Key]*Violation, len(violations)),
		byLowest:  map[model.Label]map[*Violation]bool{},
		rows:      map[model.Ref][]*Violation{},
	}
	for _, v := range violations {
		m.add(v)
	}
	return m, nil
}

// Secure reports whether there is no violation.
func (m *Monitor) Secure() bool {
	return len(m.instances)+len(m.rows)+len(m.rules)+len(m.pointers) == 0
}

// Faults returns the duplicates, and the covers and pointers that dangle.
func (m *Monitor) Faults() []*Violation {
	faults := slices.Concat(m.rules, m.pointers)
	for _, more := range m.rows {
		faults = append(faults, more...)
	}
	return faults
}

// Levels yields each label that is lowest for some false instance.
func (m *Monitor) Levels() iter.Seq[model.Label] { return maps.Keys(m.byLowest) }

// Instances returns the false instances, in no useful order.
func (m *Monitor) Instances() []*Violation { return slices.Collect(maps.Values(m.instances)) }

// LowestAt yields the false instances for which a label is lowest.
func (m *Monitor) LowestAt(level model.Label) iter.Seq[*Violation] {
	return maps.Keys(m.byLowest[level])
}

func (m *Monitor) add(v *Violation) {
	if v.Rule == result.RuleConstraint {
		m.instances[v.Instance.Key()] = v
		for _, level := range v.Lowest {
			if m.byLowest[level] == nil {
				m.byLowest[level] = map[*Violation]bool{}
			}
			m.byLowest[level][v] = true
		}
		return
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
	v := m.instances[key]
	if v == nil {
		return
	}
	delete(m.instances, key)
	for _, level := range v.Lowest {
		delete(m.byLowest[level], v)
		if len(m.byLowest[level]) == 0 {
			delete(m.byLowest, level)
		}
	}
}

// Update catches up with edits that have been made to the database. It returns the
// violations that they touch, which include all that are new at any label.
func (m *Monitor) Update(ctx context.Context, edits []model.Edit) ([]*Violation, error) {
	refs, names := m.touched(edits)
	for _, ref := range refs {
		m.checker.blanks.Note(ref)
	}
	found := m.recheckFaults(edits, refs, len(names) > 0)

	// From here on, names are those of the constraints to check from scratch.
	var instances []ground.Instance
	onlyCovered := !slices.ContainsFunc(edits, func(e model.Edit) bool { return e.Remove || e.Item.IsCopy() })
	rules, finder := m.checker.Ground.Rules(), m.checker.Ground.Finder(ctx)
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
	failures, err := m.checker.falseAmong(ctx, instances)
	found = append(found, failures...)
	if err == nil && len(names) > 0 {
		for key, v := range m.instances {
			if names[v.Instance.Rule.Name] {
				m.forget(key)
			}
		}
		failures, err = m.checker.failures(ctx, slices.DeleteFunc(rules, func(r *ground.Rule) bool { return !names[r.Name] }))
		found = append(found, failures...)
	}
	for _, v := range found {
		m.add(v)
	}
	return found, err
}

// touched returns the facts and the names of constraints that edits bear on.
func (m *Monitor) touched(edits []model.Edit) (refs []model.Ref, names map[string]bool) {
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
		delete(m.rows, ref)
		found = append(found, rowFaults(m.checker.DB, m.checker.DB.TableOf(ref), ref.Row)...)
	}
	if rules {
		m.rules, found = nil, append(found, ruleFaults(m.checker.DB)...)
	}
	edits = slices.DeleteFunc(slices.Clone(edits), func(e model.Edit) bool { return e.Item.Kind != model.FactCopy && e.Item.Kind != model.Pointer })
	if len(edits) == 0 {
		return found
	}
	touches := func(pointer model.Item) bool {
		return slices.ContainsFunc(edits, func(e model.Edit) bool {
			return e.Item.Same(pointer) || e.Item.Kind == model.FactCopy && e.Item.Level == pointer.From && pointer.Fact.Matches(e.Item.Fact)
		})
	}
	m.pointers = slices.DeleteFunc(m.pointers, func(v *Violation) bool { return touches(v.Items[0]) })
	for pointer := range m.checker.DB.Pointers() {
		if touches(pointer) {
			found = append(found, pointerFaults(m.checker.DB, pointer)...)
		}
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
