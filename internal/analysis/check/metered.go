package check

import (
	"context"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// MeteredReader returns a [Reader] that adds one to *reads for each fact that it looks at.
func (c *Checker) MeteredReader(ctx context.Context, at model.Label, reads *int) *Reader {
	r, world := c.Reader(ctx, at), c.Ground.WorldAt(at)
	r.world = c.Ground.Builder(ctx, circuit.New(), func(t *model.Table, row model.Row) circuit.Bit {
		*reads++
		return world(t, row)
	})
	return r
}
