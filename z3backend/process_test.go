package z3backend_test

import (
	"strings"
	"testing"

	"github.com/coverstory/coverstory/internal/testkit/testenv"
	"github.com/coverstory/coverstory/mus"
	"github.com/coverstory/coverstory/z3backend"
)

func TestMissingZ3SaysHowToInstallIt(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	if _, err := z3backend.Start(t.Context()); err == nil || !strings.Contains(err.Error(), "install z3") {
		t.Fatalf("got %v", err)
	}
}

func start(t *testing.T) *z3backend.Process {
	t.Helper()
	p, err := z3backend.Start(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { closeOrFail(t, p) })
	return p
}

func closeOrFail(t *testing.T, c interface{ Close() error }) {
	t.Helper()
	if err := c.Close(); err != nil {
		t.Error(err)
	}
}

func wantStatus(t *testing.T, s mus.Solver, want mus.Status) {
	t.Helper()
	if r, err := s.Solve(t.Context(), nil); r.Status != want || (err != nil) != (want == mus.Unknown) {
		t.Fatalf("got %v, %v; want status %v", r, err, want)
	}
}

func TestSolversTakeTurns(t *testing.T) {
	testenv.Program(t, "z3")
	p := start(t)
	first, early := p.New(), p.New()
	first.AddClause()
	wantStatus(t, early, mus.Unknown)
	closeOrFail(t, early)
	wantStatus(t, p.New(), mus.Unknown)
	wantStatus(t, first, mus.Unsat)
	closeOrFail(t, first)

	second := p.New()
	closeOrFail(t, first)
	wantStatus(t, first, mus.Unknown)
	wantStatus(t, second, mus.Sat)
	closeOrFail(t, p)
	wantStatus(t, second, mus.Unknown)
}
