package restore

import (
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// This file is the cs-rule, steps 3 and 4 of the paper.
//
// Take a minimal inconsistent set of the facts and constraints that are true at a
// level: one of its members is a cover story there. Drop the constraints, which step 4
// trusts. Strike the protected facts: by theorem (5) a fact that is stored at the level
// itself is no lie there, and nor is one of a never-cover relation. What is left is a
// conflict.
//
//	no fact left    the part is blocked, since no cover on a fact mends it
//	one fact left   that fact is a forced cover
//	several left    a disjunction, which priority or a choice may settle
//
// A part's oracle takes the constraints and the protected facts as given, and has a
// selector for each other fact. So a conflict is a MUS of those selectors, and a repair
// is a correction set. A cover's whole inconsistent set is worked out in explain.go.

// A decision is the next thing to do with one part. A part with no covers is pending,
// unless it waits or is blocked.
type decision struct {
	part    *part
	waits   bool // one of its instances is still false at a lower level
	blocked bool
	reason  result.Reason
	covers  []cover
	// priorityStopped says that the facts which a priority rule trusts most cannot stay together.
	priorityStopped bool
	gap             Gap // of a choice of the fewest covers
}

// A cover is a fact that the cs-rule calls a lie.
type cover struct {
	fact     mus.Lit
	against  []mus.Lit // facts that stay, and that it cannot stay with
	conflict Conflict
}

// decide gives the part its forced covers; if it has none, those of the first priority
// rule that gives any; if none does, the choice.
func (w *partWorker) decide() (decision, error) {
	d := decision{part: w.part, reason: result.Forced}
	forced, err := mus.Forced(w.ctx, w.oracle, nil, w.oracle.selectors)
	if errors.Is(err, mus.ErrUnsatisfiable) {
		d.blocked = true
		return d, nil
	}
	if err != nil || len(forced) > 0 {
		d.covers = coversOf(forced, nil)
		return d, err
	}

	d.reason = result.Priority
	for _, rule := range w.checker.DB.Policy.Priority {
		covers, stopped, err := w.outranked(rule)
		d.covers, d.priorityStopped = covers, d.priorityStopped || stopped
		if err != nil || len(covers) > 0 {
			return d, err
		}
	}

	d.reason = result.Choice
	var chosen []mus.Lit
	switch w.opts.Choose {
	case Random:
		chosen, err = mus.MinimalCorrection(w.ctx, w.oracle, w.shuffled(w.byTrust()))
	case Fewest:
		chosen, d.gap, err = w.fewest(w.byTrust())
	default:
		return d, nil
	}
	slices.Sort(chosen)
	d.covers = coversOf(chosen, without(w.oracle.selectors, chosen))
	return d, err
}

// outranked goes from a rule's most trusted rank down, and covers each fact that cannot
// stay with the more trusted facts that still stand. It stops if those cannot stay together.
func (w *partWorker) outranked(rule model.PriorityRule) (covers []cover, stopped bool, err error) {
	var standing []mus.Lit
	for _, peers := range w.byRank(rule) {
		lost, err := mus.Forced(w.ctx, w.oracle, standing, peers)
		if errors.Is(err, mus.ErrUnsatisfiable) {
			return covers, true, nil
		} else if err != nil {
			return nil, false, err
		}
		covers = append(covers, coversOf(lost, standing)...)
		standing = append(standing, without(peers, lost)...)
	}
	return covers, false, nil
}

// disjunctions lists the conflicts of a pending part, up to most.
func (w *partWorker) disjunctions(most int) (conflicts [][]mus.Lit, complete bool, err error) {
	// MARCO notes the sets that it has tried in a solver of its own. That is no question
	// about the spec, so it is always the built-in solver, and its calls are not counted.
	return solve.NewPool(solve.Gini).Enumerate(w.ctx, nil, w.oracle, w.oracle.selectors, most)
}

func coversOf(facts, against []mus.Lit) []cover {
	covers := make([]cover, len(facts))
	for i, fact := range facts {
		covers[i] = cover{fact: fact, against: against}
	}
	return covers
}

// without returns the facts that are not among some sorted ones.
func without(facts, sorted []mus.Lit) []mus.Lit {
	return slices.DeleteFunc(slices.Clone(facts), func(fact mus.Lit) bool {
		_, found := slices.BinarySearch(sorted, fact)
		return found
	})
}
