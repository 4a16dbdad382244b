package simplex

import (
	"context"

	"github.com/coverstory/coverstory/internal/support/limit"
)

// pollEvery is how many steps pass between two looks at the context.
const pollEvery = 1 << 16

// A Budget is the work that one question may take. It is counted in steps and not
// in time, so that a question passes or fails alike on every machine.
type Budget struct {
	ctx      context.Context
	limits   limit.Set
	spent    int
	most     int
	nextPoll int
	err      error
}

// NewBudget returns the budget that limits give, which also ends with ctx.
func NewBudget(ctx context.Context, limits limit.Set) Budget {
	most := limits.Of(limit.Search)
	return Budget{ctx: ctx, limits: limits, most: most, nextPoll: min(most, pollEvery)}
}

// Spend counts some steps, and reports whether the work may go on.
func (b *Budget) Spend(steps int) bool {
	b.spent += steps
	if b.spent > b.nextPoll && b.err == nil {
		b.nextPoll, b.err = min(b.most, b.spent+pollEvery), b.ctx.Err()
		if b.spent > b.most && b.err == nil {
			b.err = b.limits.Exceeded(limit.Search, "")
		}
	}
	return b.err == nil
}

// Spent returns the steps so far.
func (b *Budget) Spent() int { return b.spent }

// Err says why the work may not go on.
func (b *Budget) Err() error { return b.err }
