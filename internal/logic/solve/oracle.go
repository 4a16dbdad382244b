package solve

import (
	"context"
	"errors"
	"slices"

	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// A Call is the Solve or the Refute method of a solver.
type Call func(context.Context, []mus.Lit) (mus.Result, error)

// RefuteOf returns a solver's Refute method, or Solve if it has none.
func RefuteOf(s mus.Oracle) Call {
	if refuter, ok := s.(interface {
		Refute(context.Context, []mus.Lit) (mus.Result, error)
	}); ok {
		return refuter.Refute
	}
	return s.Solve
}

// Assuming is an oracle with some literals assumed in every call, and left out of every core.
type Assuming struct {
	Oracle mus.Oracle
	Always []mus.Lit
}

// Solve gives an error in place of [mus.Unknown].
func (a Assuming) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	return a.ask(ctx, a.Oracle.Solve, assume)
}

// Refute is Solve with no need of an assignment. Package mus looks for this method.
func (a Assuming) Refute(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	return a.ask(ctx, RefuteOf(a.Oracle), assume)
}

func (a Assuming) ask(ctx context.Context, call Call, assume []mus.Lit) (mus.Result, error) {
	r, err := call(ctx, slices.Concat(a.Always, assume))
	if err == nil && r.Status == mus.Unknown {
		err = errors.New("the solver gave no verdict")
	}
	if r.Status == mus.Unsat {
		r.Core = slices.DeleteFunc(slices.Clone(assume), func(l mus.Lit) bool { return !slices.Contains(r.Core, l) })
	}
	return r, err
}

// Enumerate is [mus.Enumerate], with a solver of the pool to propose the seeds.
func (p *Pool) Enumerate(ctx context.Context, recorder *stats.Recorder, o mus.Oracle, selectors []mus.Lit, most int) (sets [][]mus.Lit, complete bool, err error) {
	seeds, err := p.Open(ctx, recorder)
	if err != nil {
		return nil, false, err
	}
	sets, complete, err = mus.Enumerate(ctx, o, seeds, selectors, most)
	return sets, complete, errors.Join(err, seeds.Close())
}
