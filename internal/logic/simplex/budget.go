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
	left     int
	nextPoll int
	err      error
}

// NewBudget returns the budget that limits give, which also ends with ctx.
func NewBudget(ctx context.Context, limits limit.Set) Budget {
	left := limits.Of(limit.Search)
	return Budget{ctx: ctx, limits: limits, left: left, nextPoll: max(0, left-pollEvery)}
}

// Spend counts some steps, and reports whether the work may go on.
func (b *Budget) Spend(steps int) bool {
	b.left -= steps
	if b.left < b.nextPoll && b.err == nil {
		b.nextPoll, b.err = max(0, b.left-pollEvery), b.ctx.Err()
		if b.left < 0 && b.err == nil {
			b.err = b.limits.Exceeded(limit.Search, "")
		}
	}
	return b.err == nil
}

// Err says why the work may not go on.
func (b *Budget) Err() error { return b.err }
