package suggest

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/coverstory/coverstory/encode"
	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/support/sets"
	"github.com/coverstory/coverstory/mus"
)

// solveTimeout is how long the solver may take over one search for the fewest changes.
const solveTimeout = 10 * time.Second

// dropFewest gives up as few soft literals as it can: of the first group, then of the second,
// and so on; among equals, the earlier stay. Out of time, it settles for a set from which none
// can be spared. It reports whether it found a solution at all.
func (w *workingCopy) dropFewest(solver mus.Solver, soft [][]mus.Lit) (dropped map[mus.Lit]bool, found bool) {
	solvable := false
	searches := []func(context.Context) ([]mus.Lit, error){
		func(ctx context.Context) ([]mus.Lit, error) {
			r, err := solver.Solve(ctx, nil)
			solvable = r.Status == mus.Sat
			if !solvable {
				return nil, cmp.Or(err, mus.ErrUnsatisfiable)
			}
			return mus.SmallestCorrection(ctx, solver, soft)
		},
		func(ctx context.Context) ([]mus.Lit, error) {
			return mus.MinimalCorrection(ctx, solver, slices.Concat(soft...))
		},
	}
	for _, search := range searches {
		ctx, cancel := context.WithTimeout(w.ctx, solveTimeout)
		lits, err := search(ctx)
		late := err != nil && ctx.Err() != nil && w.going()
		cancel()
		w.gaveUp = w.gaveUp || late
		if late && solvable {
			continue
		}
		if !late && !errors.Is(err, mus.ErrUnsatisfiable) {
			w.fail(err)
		}
		dropped = map[mus.Lit]bool{}
		for _, lit := range lits {
			dropped[lit] = true
		}
		return dropped, err == nil
	}
	return nil, false
}

// A choice asks which inputs of a circuit to make true. All goals must hold, and as many of
// the soft goals as can, group by group. The negation of each input is a soft goal, so there is
// one answer, whichever solver finds it.
type choice struct {
	gates *circuit.Circuit
	goals []circuit.Bit
	soft  [][]circuit.Bit
}

// A verdict is the tags of the true inputs, if the goals can hold.
type verdict struct {
	tags []int
	ok   bool
}

func (w *workingCopy) choose(c choice) verdict {
	if w.checker.SolverOnly {
		return w.solveChoice(c)
	}
	c, all := c.simplified()
	if !all.ok {
		return all
	}
	idle := c.gates.Evaluate(nil, func(int) circuit.Bit { return circuit.False })
	for _, piece := range c.pieces() {
		if !slices.ContainsFunc(slices.Concat(append(piece.soft, piece.goals)...), func(b circuit.Bit) bool { return b.In(idle) == circuit.False }) {
			continue // all is well with no input true
		}
		v := w.solveChoice(piece.rebuilt(&rebuilder{from: c.gates}))
		if !v.ok {
			return v
		}
		all.tags = append(all.tags, v.tags...)
	}
	return all
}

func (w *workingCopy) solveChoice(c choice) (v verdict) {
	solver, err := w.checker.Solvers.Open(w.ctx, w.checker.Stats)
	if err != nil {
		w.fail(err)
		return v
	}
	defer func() { w.fail(solver.Close()) }()
	encoder := encode.New(solver, c.gates)
	for _, goal := range c.goals {
		encoder.Require(goal)
	}
	dropped, ok := w.dropFewest(solver, litsOf(encoder, c.soft...))
	for _, goal := range slices.Concat(c.soft...) {
		if g := goal.Gate(); goal.Negated() && c.gates.Kind(g) == circuit.Input && dropped[encoder.Lit(goal)] {
			v.tags = append(v.tags, c.gates.Tag(g))
		}
	}
	v.ok = ok
	return v
}

func litsOf(encoder *encode.Encoder, groups ...[]circuit.Bit) [][]mus.Lit {
	lits := make([][]mus.Lit, len(groups))
	for i, group := range groups {
		for _, bit := range group {
			lits[i] = append(lits[i], encoder.Lit(bit))
		}
	}
	return lits
}

// pieces splits a choice into some that share no gate.
func (c choice) pieces() []choice {
	linked := sets.NewPartition(c.gates.Len())
	for g := range c.gates.Len() {
		for _, arg := range c.gates.Args(g) {
			linked.Join(g, arg.Gate())
		}
	}
	var pieces []choice
	placeOf := map[int]int{}
	pieceOf := func(bit circuit.Bit) *choice {
		set := linked.Find(bit.Gate())
		if _, ok := placeOf[set]; !ok {
			placeOf[set] = len(pieces)
			pieces = append(pieces, choice{gates: c.gates, soft: make([][]circuit.Bit, len(c.soft))})
		}
		return &pieces[placeOf[set]]
	}
	for _, goal := range c.goals {
		piece := pieceOf(goal)
		piece.goals = append(piece.goals, goal)
	}
	for i, group := range c.soft {
		for _, goal := range group {
			piece := pieceOf(goal)
			piece.soft[i] = append(piece.soft[i], goal)
		}
	}
	return pieces
}
