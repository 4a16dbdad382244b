package check

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A labelCircuit is a circuit whose unknown is the label.
type labelCircuit struct {
	db      *model.Database
	gates   *circuit.Circuit
	label   *encode.Label
	builder *ground.Builder
	applies map[*ground.Rule]circuit.Bit
}

// newLabelCircuit returns an empty circuit. Unfolded, each fact has a gate of its own,
// so that no instance is settled but by the solver.
func (c *Checker) newLabelCircuit(ctx context.Context, unfolded bool) *labelCircuit {
	s := &labelCircuit{db: c.DB, gates: circuit.New(), applies: map[*ground.Rule]circuit.Bit{}}
	s.label = encode.NewLabel(c.DB.Lattice, s.gates)
	world := s.label.Fact
	if unfolded {
		facts := map[model.Ref]circuit.Bit{}
		world = func(t *model.Table, row model.Row) circuit.Bit {
			ref := t.Ref(row)
			if _, ok := facts[ref]; !ok {
				facts[ref] = s.gates.Opaque(s.label.Fact(t, row))
			}
			return facts[ref]
		}
	}
	s.builder = c.Ground.Builder(ctx, s.gates, world)
	return s
}

// fails returns whether an instance applies at the label, and is false there.
func (s *labelCircuit) fails(instance ground.Instance) (circuit.Bit, error) {
	if _, ok := s.applies[instance.Rule]; !ok {
		s.applies[instance.Rule] = s.label.Stands(s.db.MarksOf(instance.Rule.Constraint))
	}
	holds, err := s.builder.Build(instance)
	return s.gates.And(s.applies[instance.Rule], ^holds), err
}

// search fills in the lowest labels of an instance with the solver. It takes a
// lowest label at which the instance is false, blocks all above it, and asks again.
// The labels come in an order that does not depend on the solver.
func (c *Checker) search(ctx context.Context, v *Violation) (err error) {
	stop := c.Stats.Time(stats.Encode)
	s := c.newLabelCircuit(ctx, c.SolverOnly)
	fails, err := s.fails(v.Instance)
	stop()
	if err != nil || fails == circuit.False {
		return err
	}
	solver, err := c.Solvers.Open(ctx, c.Stats)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, solver.Close()) }()

	stop = c.Stats.Time(stats.Encode)
	encoder := encode.New(solver, s.gates)
	encoder.Require(fails)
	encoder.Require(s.label.Valid())
	var below []mus.Lit // each says that the label is not at or above a part
	partOf := map[mus.Lit]model.Label{}
	for _, part := range slices.Backward(s.label.Parts()) {
		lit := encoder.Lit(^s.label.Input(part))
		below, partOf[lit] = append(below, lit), part
	}
	stop()

	for {
		needed, err := mus.MinimalCorrection(ctx, solver, below)
		exhausted := errors.Is(err, mus.ErrUnsatisfiable)
		if err != nil && !exhausted {
			return err
		}
		v.Truncated = !exhausted && len(v.Lowest) >= max(1, c.Limits.Of(limit.Levels))
		if exhausted || v.Truncated {
			slices.SortFunc(v.Lowest, c.DB.Lattice.Compare)
			return nil
		}
		lowest := c.DB.Lattice.Bottom()
		for _, lit := range needed {
			lowest = c.DB.Lattice.Join(lowest, partOf[lit])
		}
		v.Lowest = append(v.Lowest, lowest)
		solver.AddClause(needed...)
	}
}

// A Problem is a file for another solver.
type Problem interface {
	mus.Builder
	Comment(text string)
}

// Export writes the security query, unfolded: is there a label whose view shows a
// violation, or is one of some further literals true? Where a rule reads a relation that has
// blanks, its instances that depend on none are decided here, and the others left to those literals.
func (c *Checker) Export(ctx context.Context, to Problem, further []mus.Lit) error {
	faults, err := c.faults(ctx)
	if err != nil {
		return err
	}
	nearBlanks, err := c.failures(ctx, slices.DeleteFunc(c.Ground.Rules(), func(r *ground.Rule) bool { return !c.Blanks().Concerns(r) }))
	if err != nil {
		return err
	}
	faults = append(faults, nearBlanks...)
	instances, err := c.unfolded(ctx, slices.DeleteFunc(c.Ground.Rules(), c.Blanks().Concerns))
	if err != nil {
		return err
	}
	c.Stats.Count(stats.Instances, len(instances))
	defer c.Stats.Time(stats.Encode)()
	s := c.newLabelCircuit(ctx, true)
	encoder := encode.New(to, s.gates)
	some := slices.Clone(further)
	for _, fault := range faults {
		for _, level := range fault.Lowest {
			some = append(some, encoder.Lit(s.label.Sees(level)))
		}
	}
	for _, instance := range instances {
		fails, err := s.fails(instance.Instance)
		if err != nil {
			return err
		}
		if fails != circuit.False {
			some = append(some, encoder.Lit(fails))
		}
	}
	to.AddClause(append(some, encoder.Lit(circuit.False))...)
	encoder.Require(s.label.Valid())
	to.Comment("coverstory: is there a clearance whose view shows a violation? Unsatisfiable means secure.")
	for _, part := range s.label.Parts() {
		to.Comment(fmt.Sprintf("variable %d: the clearance is at or above %s", encoder.Lit(s.label.Input(part)), c.DB.Lattice.Text(part)))
	}
	return ctx.Err()
}
