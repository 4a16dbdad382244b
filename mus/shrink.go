package mus

import (
	"context"
	"errors"
)

// Shrink reduces a core to a MUS, in the core's order. The MUS is empty if the
// problem fails with nothing assumed. Where the core holds several, which one
// comes out depends on the solver; [Enumerate] with a limit of one does not.
//
// It is an error if the literals can hold together.
func Shrink(ctx context.Context, s Oracle, core []Lit) (mus []Lit, err error) {
	core = distinct(core)
	r, err := refute(ctx, s, core)
	if err != nil {
		return nil, err
	}
	if r.Status == Sat {
		return nil, errors.New("the literals to shrink can hold together")
	}
	return shrink(ctx, s, nil, setOf(r.Core).among(core))
}

// shrink finds a minimal subset of core that cannot hold with fixed, by
// deletion with core refinement (Marques-Silva and Lynce, 2011).
func shrink(ctx context.Context, s Oracle, fixed, core []Lit) ([]Lit, error) {
	// Invariant: core cannot hold, and all of core[:i] is necessary.
	for i := 0; i < len(core); {
		r, err := refute(ctx, s, fixed, core[:i], core[i+1:])
		switch {
		case err != nil:
			return nil, err
		case r.Status == Sat:
			i++
		default:
			core = append(core[:i:i], setOf(r.Core).among(core[i+1:])...)
		}
	}
	return core, nil
}

// earliestMUS returns the MUS that deleting from the end of lits backwards
// would leave, which no solver's answer can sway. The literals of core are
// among lits, and cannot hold.
func earliestMUS(ctx context.Context, s Oracle, lits, core []Lit) ([]Lit, error) {
	var needed []Lit
	for {
		// Find the shortest prefix that cannot hold with needed. Invariant:
		// those shorter than low can, and core shows that lits[:high] cannot.
		low, high := 0, reach(lits, core)
		for probes := 0; low < high; probes++ {
			// Cores soon lead to the right place; halving bounds the worst case.
			probe := high - 1
			if probes%8 == 7 {
				probe = (low + high) / 2
			}
			r, err := refute(ctx, s, needed, lits[:probe])
			switch {
			case err != nil:
				return nil, err
			case r.Status == Sat:
				low = probe + 1
			default:
				core, high = r.Core, reach(lits[:probe], r.Core)
			}
		}
		if high == 0 {
			return needed, nil
		}
		needed, lits = append(needed, lits[high-1]), lits[:high-1]
	}
}

// reach returns the length of the shortest prefix of lits that has all that lits has of core.
func reach(lits, core []Lit) int {
	blamed := setOf(core)
	n := len(lits)
	for n > 0 && !blamed[lits[n-1]] {
		n--
	}
	return n
}
