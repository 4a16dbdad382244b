package blank

import (
	"context"
	"math"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Tracer finds what a change to some rows may move, at any label. It grounds in a world where
// every row may or may not exist. It serves one goroutine, until the database changes.
type Tracer struct {
	set      *Set
	gates    *circuit.Circuit
	symbolic *ground.Symbolic
}

// storedTag is that of the inputs of stored rows. Those of blanks have their IDs.
const storedTag = math.MaxInt32

// NewTracer returns a new tracer.
func (s *Set) NewTracer(ctx context.Context, g *ground.Grounder) *Tracer {
	gates := circuit.New()
	world := func(t *model.Table, row model.Row) circuit.Bit {
		if s.Unknowns.Owns(t) {
			return gates.Input(int(s.idOf(t.Ref(row))))
		}
		return gates.Input(storedTag)
	}
	return &Tracer{s, gates, g.Symbolic(ctx, gates, s.Unknowns, world)}
}

// appendNamed appends the blanks that have the names of some stored rows.
func (s *Set) appendNamed(ids []ID, refs []model.Ref) []ID {
	for _, ref := range refs {
		if id, ok := s.Named(s.db.FactOf(ref)); ok {
			ids = append(ids, id)
		}
	}
	return ids
}

// Instances yields, perhaps more than once, the instances of a rule that some stored rows or some blanks
// bear on. A search of the stored rows alone would miss those that are reached through a blank. A binding
// may hold unknown values, and is valid until yield returns.
func (t *Tracer) Instances(rule *ground.Rule, refs []model.Ref, ids []ID, yield func(ground.Instance) bool) error {
	for _, ref := range refs {
		if err := t.symbolic.Touching(rule, t.set.db.TableOf(ref), ref.Row, yield); err != nil {
			return err
		}
	}
	for _, id := range ids {
		ref := t.set.Ref(id)
		if err := t.symbolic.Touching(rule, t.set.Unknowns.TableOf(ref), ref.Row, yield); err != nil {
			return err
		}
	}
	return nil
}

// Touching yields the instances of a rule that some stored rows bear on, or the blanks with their names.
func (s *Set) Touching(ctx context.Context, g *ground.Grounder, rule *ground.Rule, refs []model.Ref, yield func(ground.Instance) bool) error {
	return s.NewTracer(ctx, g).Instances(rule, refs, s.appendNamed(nil, refs), yield)
}

// Blanks returns the blanks with the names of some stored rows, and those that share an instance of some
// rules with either. So it holds a blank of each group that a change to the rows alters.
func (t *Tracer) Blanks(rules []*ground.Rule, refs []model.Ref) ([]ID, error) {
	named := t.set.appendNamed(nil, refs)
	instances := map[ground.Key]ground.Instance{}
	for _, rule := range rules {
		if !t.set.Concerns(rule) {
			continue
		}
		err := t.Instances(rule, refs, named, func(i ground.Instance) bool {
			instances[i.Key()] = i.Clone()
			return true
		})
		if err != nil {
			return nil, err
		}
	}
	ids := named
	var walker circuit.Walker
	for _, instance := range instances {
		holds, err := t.symbolic.Build(instance)
		if err != nil {
			return nil, err
		}
		for _, use := range walker.Uses(nil, t.gates, holds) {
			if use.Tag >= 0 && use.Tag != storedTag {
				ids = append(ids, ID(use.Tag))
			}
		}
	}
	slices.Sort(ids)
	return slices.Compact(ids), nil
}
