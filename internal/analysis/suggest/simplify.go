package suggest

import (
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// simplified returns the choice that is left once each goal has been put into the
// others, and the inputs which that forces. Most choices fall apart this way.
func (c choice) simplified() (choice, verdict) {
	const mostRounds = 64
	forced := verdict{ok: true}
	for range mostRounds {
		r := &rebuilder{from: c.gates, known: map[int]circuit.Bit{}}
		pending := slices.Clone(c.goals)
		c.goals = nil
		for i := 0; i < len(pending); i++ {
			goal := pending[i]
			g, value := goal.Gate(), circuit.Const(!goal.Negated())
			was, known := r.known[g]
			switch kind := c.gates.Kind(g); {
			case goal == circuit.False, known && was != value:
				return c, verdict{}
			case goal == circuit.True, known:
				continue
			case kind == circuit.And && !goal.Negated():
				pending = append(pending, c.gates.Args(g)...)
			case kind != circuit.Input:
				c.goals = append(c.goals, goal)
			case !goal.Negated():
				forced.tags = append(forced.tags, c.gates.Tag(g))
			}
			r.known[g] = value
		}
		c = c.rebuilt(r)
		if !r.progress {
			break
		}
	}
	return c, forced
}

// A rebuilder copies gates into a new circuit, with constants for some.
type rebuilder struct {
	from, to *circuit.Circuit
	known    map[int]circuit.Bit
	copies   map[int]circuit.Bit
	progress bool // a goal has become simpler
}

// rebuilt copies a choice. A goal does not take its own gate for known.
func (c choice) rebuilt(r *rebuilder) choice {
	r.to, r.copies = circuit.New(), map[int]circuit.Bit{}
	out := choice{gates: r.to, soft: make([][]circuit.Bit, len(c.soft))}
	for _, goal := range c.goals {
		out.goals = append(out.goals, r.gate(goal.Gate())^circuit.Const(goal.Negated()))
	}
	progress := r.progress
	for i, group := range c.soft {
		for _, goal := range group {
			if bit := r.bit(goal); !bit.IsConst() {
				out.soft[i] = append(out.soft[i], bit)
			}
		}
	}
	r.progress = progress
	return out
}

func (r *rebuilder) bit(b circuit.Bit) circuit.Bit {
	bit, known := r.known[b.Gate()]
	if known {
		r.progress = true
	} else {
		bit = r.gate(b.Gate())
	}
	return bit ^ circuit.Const(b.Negated())
}

func (r *rebuilder) gate(g int) circuit.Bit {
	bit, done := r.copies[g]
	if done {
		return bit
	}
	args := lists.Map(r.from.Args(g), r.bit)
	switch r.from.Kind(g) {
	case circuit.Zero:
	case circuit.Input:
		bit = r.to.Input(r.from.Tag(g))
	case circuit.And:
		bit = r.to.And(args...)
	default:
		bit = r.threshold(g, args)
	}
	r.copies[g] = bit
	return bit
}

// threshold copies a threshold gate, as a conjunction if it can spare no argument.
func (r *rebuilder) threshold(g int, args []circuit.Bit) circuit.Bit {
	bound, weights := r.from.Threshold(g)
	op := model.OpGe
	if r.from.Kind(g) == circuit.Above {
		op = model.OpGt
	}
	terms, spare := []circuit.Term{{Bit: circuit.True, Weight: bound.Neg()}}, bound.Neg()
	for i, arg := range args {
		terms, spare = append(terms, circuit.Term{Bit: arg, Weight: weights[i]}), spare.Add(weights[i])
	}
	if !op.Accepts(spare.Cmp(slices.MinFunc(weights, model.Number.Cmp))) {
		r.progress = true
		return r.to.And(args...)
	}
	return r.to.Compare(terms, op)
}
