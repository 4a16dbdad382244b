package solve_test

import (
	"context"
	"errors"
	"testing"

	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/internal/logic/solve"
	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/mus"
)

// ask opens a solver, requires a literal to have each of some values, and closes it.
func ask(ctx context.Context, t *testing.T, pool *solve.Pool, values ...bool) (mus.Status, error) {
	t.Helper()
	solver, err := pool.Open(t.Context(), nil)
	if err != nil {
		t.Fatal(err)
	}
	lit := solver.NewLit()
	for _, value := range values {
		solver.AddClause(map[bool]mus.Lit{true: lit, false: lit.Not()}[value])
	}
	answer, err := solver.Solve(ctx, nil)
	return answer.Status, errors.Join(err, solver.Close())
}

func TestASolverInheritsNeitherClausesNorFailure(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for _, name := range []solve.Name{solve.Gini, solve.Z3} {
		t.Run(string(name), func(t *testing.T) {
			if name == solve.Z3 {
				testenv.Program(t, "z3")
			}
			pool := solve.NewPool(name)
			for i, step := range []struct {
				ctx    context.Context
				values []bool
				want   mus.Status
			}{
				{t.Context(), []bool{true, false}, mus.Unsat},
				{t.Context(), []bool{true}, mus.Sat},
				{cancelled, []bool{true}, mus.Unknown},
				{t.Context(), []bool{false}, mus.Sat},
			} {
				if got, err := ask(step.ctx, t, pool, step.values...); got != step.want || !errors.Is(err, step.ctx.Err()) {
					t.Errorf("step %d: got %v, %v; want %v", i, got, err, step.want)
				}
			}
			if err := pool.Close(); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestOnlyZ3CanBeMissing(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if err := solve.Available(solve.Gini); err != nil {
		t.Error(err)
	}
	_, opening := solve.NewPool(solve.Z3).Open(t.Context(), nil)
	if err := solve.Available(solve.Z3); !errors.Is(err, smt.ErrNotInstalled) || !errors.Is(opening, smt.ErrNotInstalled) {
		t.Errorf("got %v and %v", err, opening)
	}
}
