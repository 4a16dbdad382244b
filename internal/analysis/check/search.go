package check

import (
	"context"
	"errors"
	"fmt"
	"math"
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

// search fills in the lowest labels of an instance. They come in an order that does not
// depend on the solver, nor on how many of them [lowestSets] finds without it.
func (c *Checker) search(ctx context.Context, v *Violation) error {
	stop := c.Stats.Time(stats.Encode)
	s := c.newLabelCircuit(ctx, c.SolverOnly)
	fails, err := s.fails(v.Instance)
	stop()
	if err != nil || fails == circuit.False {
		return err
	}
	goal := s.gates.And(fails, s.label.Valid())
	parts, inputs := s.partsInOrder()
	most := max(1, min(c.Limits.Of(limit.Levels), math.MaxInt-1))
	var sets [][]int
	finished := false
	if !c.SolverOnly {
		stop = c.Stats.Time(stats.Ground)
		sets, finished = lowestSets(ctx, s.gates, goal, inputs, most+1)
		stop()
	}
	if !finished {
		sets, err = c.solveLowestSets(ctx, s.gates, goal, inputs, sets, most+1)
	}
	if err != nil {
		return err
	}
	v.Truncated = len(sets) > most
	for _, set := range sets[:min(len(sets), most)] {
		v.Lowest = append(v.Lowest, joinOf(c.DB.Lattice, parts, set))
	}
	slices.SortFunc(v.Lowest, c.DB.Lattice.Compare)
	return nil
}

// partsInOrder returns the levels and then the compartments that the circuit reads, each from
// the highest down, and their inputs. The search does without the earlier ones where it can.
func (s *labelCircuit) partsInOrder() (parts []model.Label, inputs []circuit.Bit) {
	var compartments []model.Label
	for _, part := range slices.Backward(s.label.Parts()) {
		if len(s.db.Lattice.CompartmentsOf(part)) == 0 {
			parts = append(parts, part)
		} else {
			compartments = append(compartments, part)
		}
	}
	parts = append(parts, compartments...)
	for _, part := range parts {
		inputs = append(inputs, s.label.Input(part))
	}
	return parts, inputs
}

// joinOf returns the join of the parts at some places.
func joinOf(lattice *model.Lattice, parts []model.Label, places []int) model.Label {
	level, compartments := lattice.Bottom(), make([]int, 0, len(places))
	for _, i := range places {
		own := lattice.CompartmentsOf(parts[i])
		if len(own) == 0 {
			level = lattice.Join(level, parts[i])
		}
		compartments = append(compartments, own...)
	}
	return lattice.Make(lattice.LevelOf(level), compartments)
}

// solveLowestSets goes on from some sets that [lowestSets] found. It takes a least set of
// inputs that makes the goal true, blocks all that hold it, and asks again.
func (c *Checker) solveLowestSets(
	ctx context.Context, gates *circuit.Circuit, goal circuit.Bit, inputs []circuit.Bit, sets [][]int, most int,
) (_ [][]int, err error) {
	solver, err := c.Solvers.Open(ctx, c.Stats)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, solver.Close()) }()

	stop := c.Stats.Time(stats.Encode)
	encoder := encode.New(solver, gates)
	encoder.Require(goal)
	isFalse, placeOf := make([]mus.Lit, len(inputs)), map[mus.Lit]int{}
	for i, input := range inputs {
		isFalse[i] = encoder.Lit(^input)
		placeOf[isFalse[i]] = i
	}
	for _, set := range sets {
		var clause []mus.Lit
		for _, i := range set {
			clause = append(clause, isFalse[i])
		}
		solver.AddClause(clause...)
	}
	stop()

	for len(sets) < most {
		needed, err := mus.MinimalCorrection(ctx, solver, isFalse)
		if errors.Is(err, mus.ErrUnsatisfiable) {
			break
		}
		if err != nil {
			return nil, err
		}
		var set []int
		for _, lit := range needed {
			set = append(set, placeOf[lit])
		}
		sets = append(sets, set)
		solver.AddClause(needed...)
	}
	return sets, nil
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
