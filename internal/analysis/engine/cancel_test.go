package engine_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/testkit/spectest"
)

// A fuse is a context that ends once it has been asked so many times whether it has.
type fuse struct {
	context.Context
	cancel context.CancelFunc
	left   atomic.Int64
}

func (f *fuse) Err() error {
	if f.left.Add(-1) < 0 {
		f.cancel()
	}
	return f.Context.Err()
}

// everyPhase has a leak, a probe, a duplicate, and parts that are forced, pending
// and blocked.
const everyPhase = `levels: [U, C, S]
relations: {P: [n int], Q: [n int]}
constraints:
  U: {leak: P(7) -> Q(1), probe: key Q(n) enforced, needs: P(5)}
  C: {few: count(n. P(n) and n < 5) < 3}
  S: {never: not P(5), forced: not P(6)}
facts: {U: [P(1), P(2), P(3), P(5), P(6), P(7)], C: [Q(1)], S: [P(2), Q(2)]}`

func TestCancellingAtAnyMomentNeverGivesAnotherAnswer(t *testing.T) {
	settle := engine.RestoreOptions{Choose: engine.Fewest, CoverConstraints: true}
	for name, work := range map[string]func(context.Context, *engine.Engine) (string, error){
		"check": func(ctx context.Context, e *engine.Engine) (string, error) {
			answer, err := e.Check(ctx, engine.CheckOptions{})
			return text(answer), err
		},
		"secure": func(ctx context.Context, e *engine.Engine) (string, error) {
			secure, err := e.Secure(ctx)
			return fmt.Sprint(secure), err
		},
		"view": func(ctx context.Context, e *engine.Engine) (string, error) {
			answer, err := e.View(ctx)
			return text(answer), err
		},
		"query": func(ctx context.Context, e *engine.Engine) (string, error) {
			answer, err := e.Query(ctx, must(formula.ParseQuery(e.DB().Schema, formula.Plain("query", "P(n)"), nil)))
			return fmt.Sprint(answer), err
		},
		"export": func(ctx context.Context, e *engine.Engine) (string, error) {
			var out strings.Builder
			err := e.ExportDIMACS(ctx, &out)
			return out.String(), err
		},
		"repair": func(ctx context.Context, e *engine.Engine) (string, error) {
			answer, err := e.Repair(ctx, settle)
			return text(answer), err
		},
		"apply": func(ctx context.Context, e *engine.Engine) (string, error) {
			const written = "transactions: [{level: U, do: [{delete: P(5)}]}, {level: U, do: [{insert: P(4)}]}]"
			answer, err := e.Apply(ctx, spectest.Transactions(t, e.DB(), written), engine.RestoreOptions{})
			return text(answer), err
		},
	} {
		t.Run(name, func(t *testing.T) {
			db := spectest.Load(t, everyPhase)
			for _, solverOnly := range []bool{false, true} {
				cancelAtEachMoment(t, func(ctx context.Context) (string, error) {
					return work(ctx, engine.New(db.View(db.Lattice.Top()), engine.Options{SolverOnly: solverOnly}))
				})
			}
		})
	}
}

func cancelAtEachMoment(t *testing.T, work func(context.Context) (string, error)) {
	t.Helper()
	want := must(work(t.Context()))
	for moment, ended := int64(0), true; ended; moment++ {
		f := &fuse{}
		f.Context, f.cancel = context.WithCancel(t.Context())
		f.left.Store(moment)
		got, err := work(f)
		ended = f.Context.Err() != nil
		f.cancel()
		if !errors.Is(err, context.Canceled) && (err != nil || got != want || moment == 0) {
			t.Fatalf("cancelled at moment %d: %v\ngot  %s\nwant %s", moment, err, got, want)
		}
	}
}
