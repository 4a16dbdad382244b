package suggest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/mus"
)

// A choice asks which inputs of a circuit to make true. All goals must hold. As few
// wishes as possible are given up: of the first group, then of the second, and so on;
// among equals, the earlier stay. The negation of each input is a wish, so there is
// one answer, whichever solver finds it.
type choice struct {
	gates  *circuit.Circuit
	goals  []circuit.Bit
	wishes [][]circuit.Bit
}

// A chooser settles choices, and remembers the answers to small ones by their shape.
type chooser struct {
	*check.Checker
	known  map[string]verdict
	gaveUp bool // some choice outlasted its patience, so nothing is proved
}

// patience is how long the solver may take over one choice.
var patience = 10 * time.Second

// A verdict is the tags of the true inputs, if the goals can hold.
type verdict struct {
	tags []int
	ok   bool
}

func newChooser(c *check.Checker) *chooser { return &chooser{Checker: c, known: map[string]verdict{}} }

func (h *chooser) choose(ctx context.Context, c choice) (verdict, error) {
	if h.SolverOnly {
		return h.recall(ctx, c)
	}
	c, all := c.simplified()
	if !all.ok {
		return all, nil
	}
	for _, piece := range c.pieces() {
		v, err := h.recall(ctx, piece)
		if err != nil || !v.ok {
			return v, err
		}
		all.tags = append(all.tags, v.tags...)
	}
	return all, nil
}

// recall solves a choice, unless it has solved one of the same shape.
func (h *chooser) recall(ctx context.Context, c choice) (verdict, error) {
	const mostRemembered = 2000 // gates and wires
	var tags []int
	own := c.rebuilt(&rebuilder{from: c.gates, retag: func(tag int) int {
		tags = append(tags, tag)
		return len(tags) - 1
	}})
	shape := ""
	if !h.SolverOnly && own.gates.Size() <= mostRemembered {
		shape = own.shape()
	}
	v, known := h.known[shape]
	if !known {
		var err error
		if v, err = h.solve(ctx, own); err != nil {
			return v, err
		}
		if shape != "" {
			h.known[shape] = v
		}
	}
	out := verdict{ok: v.ok}
	for _, tag := range v.tags {
		out.tags = append(out.tags, tags[tag])
	}
	return out, ctx.Err()
}

func (h *chooser) solve(ctx context.Context, c choice) (_ verdict, err error) {
	solver, err := h.Solvers.Open(ctx, h.Stats)
	if err != nil {
		return verdict{}, err
	}
	defer func() { err = errors.Join(err, solver.Close()) }()
	encoder := encode.New(solver, c.gates)
	for _, goal := range c.goals {
		encoder.Require(goal)
	}
	groups, tagOf := make([][]mus.Lit, len(c.wishes)), map[mus.Lit]int{}
	for i, group := range c.wishes {
		for _, wish := range group {
			lit := encoder.Lit(wish)
			groups[i] = append(groups[i], lit)
			if g := wish.Gate(); wish.Negated() && c.gates.Kind(g) == circuit.Input {
				tagOf[lit] = c.gates.Tag(g)
			}
		}
	}
	bounded, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	var dropped []mus.Lit
	some, err := solver.Solve(bounded, nil)
	if some.Status == mus.Sat {
		dropped, err = mus.SmallestCorrection(bounded, solver, groups)
	}
	if err != nil && ctx.Err() == nil && bounded.Err() != nil {
		h.gaveUp = true
		return c.thinned(some, tagOf), nil
	}
	v := verdict{ok: some.Status == mus.Sat}
	for _, lit := range dropped {
		if tag, isInput := tagOf[lit]; isInput {
			v.tags = append(v.tags, tag)
		}
	}
	return v, err
}

// thinned turns any solution into one from which no single input can go.
func (c choice) thinned(some mus.Result, tagOf map[mus.Lit]int) verdict {
	if some.Status != mus.Sat {
		return verdict{}
	}
	isTrue := map[int]bool{}
	for wish, tag := range tagOf {
		isTrue[tag] = !some.Assignment.Holds(wish)
	}
	var sim circuit.Simulator
	var inputs []circuit.Bit
	sim.Start(c.gates, c.goals)
	for g := range c.gates.Len() {
		if c.gates.Kind(g) == circuit.Input {
			if sim.Set(circuit.Bit(g), isTrue[c.gates.Tag(g)]); sim.Value(circuit.Bit(g)) {
				inputs = append(inputs, circuit.Bit(g))
			}
		}
	}
	sim.Shrink(slices.Clone(inputs))
	v := verdict{ok: true}
	for _, input := range inputs {
		if sim.Value(input) {
			v.tags = append(v.tags, c.gates.Tag(input.Gate()))
		}
	}
	return v
}

// shape writes a choice as text.
func (c choice) shape() string {
	text := fmt.Append(nil, c.goals, c.wishes)
	for g := range c.gates.Len() {
		kind := c.gates.Kind(g)
		text = fmt.Append(text, kind, c.gates.Args(g))
		if kind == circuit.AtLeast || kind == circuit.Above {
			bound, weights := c.gates.Threshold(g)
			text = fmt.Append(text, bound, weights)
		}
	}
	return string(text)
}

// pieces splits a choice into some that share no gate.
func (c choice) pieces() []choice {
	sets := newSets(c.gates.Len())
	for g := range c.gates.Len() {
		for _, arg := range c.gates.Args(g) {
			sets.join(g, arg.Gate())
		}
	}
	var pieces []choice
	placeOf := map[int]int{}
	pieceOf := func(bit circuit.Bit) *choice {
		set := sets.find(bit.Gate())
		if _, ok := placeOf[set]; !ok {
			placeOf[set] = len(pieces)
			pieces = append(pieces, choice{gates: c.gates, wishes: make([][]circuit.Bit, len(c.wishes))})
		}
		return &pieces[placeOf[set]]
	}
	for _, goal := range c.goals {
		piece := pieceOf(goal)
		piece.goals = append(piece.goals, goal)
	}
	for i, group := range c.wishes {
		for _, wish := range group {
			piece := pieceOf(wish)
			piece.wishes[i] = append(piece.wishes[i], wish)
		}
	}
	return pieces
}
