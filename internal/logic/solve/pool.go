// Package solve hands out solvers of the kind that the user chose, and counts
// their work.
package solve

import (
	"context"
	"errors"
	"math/big"
	"os/exec"
	"sync"

	"github.com/coverstory/coverstory/giniback"
	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
	"github.com/coverstory/coverstory/z3backend"
)

// A Name is a kind of solver.
type Name string

// The solvers. The empty Name is Gini.
const (
	Gini Name = "gini"
	Z3   Name = "z3"
)

// Available says how to install a solver that is missing.
func Available(name Name) error {
	if name == Z3 {
		if _, err := exec.LookPath("z3"); err != nil {
			return smt.ErrNotInstalled
		}
	}
	return nil
}

// A Pool makes solvers. It starts a Z3 child only when none is idle, and is safe
// for concurrent use.
type Pool struct {
	name Name
	mu   sync.Mutex
	idle []*z3backend.Process
}

// NewPool returns a pool of the named solver.
func NewPool(name Name) *Pool { return &Pool{name: name} }

// Close ends the idle children. Close every solver first.
func (p *Pool) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	var err error
	for _, child := range p.idle {
		err = errors.Join(err, child.Close())
	}
	p.idle = nil
	return err
}

// Open returns an empty solver, which the caller must close.
func (p *Pool) Open(ctx context.Context, recorder *stats.Recorder) (mus.Solver, error) {
	if p.name != Z3 {
		return &counted{Solver: giniback.New(), stats: recorder}, nil
	}
	child, err := p.child(ctx)
	if err != nil {
		return nil, err
	}
	return &counted{Solver: child.New(), stats: recorder, pool: p, child: child}, nil
}

// child returns an idle Z3, or else starts one.
func (p *Pool) child(ctx context.Context) (*z3backend.Process, error) {
	child := p.take()
	if child != nil {
		return child, nil
	}
	return z3backend.Start(ctx)
}

func (p *Pool) take() *z3backend.Process {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.idle) == 0 {
		return nil
	}
	child := p.idle[len(p.idle)-1]
	p.idle = p.idle[:len(p.idle)-1]
	return child
}

// counted is a solver whose work is recorded.
type counted struct {
	mus.Solver
	stats   *stats.Recorder
	clauses int
	failed  bool

	pool  *Pool
	child *z3backend.Process
}

func (s *counted) AddClause(lits ...mus.Lit) {
	s.clauses++
	s.Solver.AddClause(lits...)
}

func (s *counted) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	s.clauses++
	return s.Solver.AtLeast(terms, bound)
}

func (s *counted) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	return s.ask(ctx, s.Solver.Solve, assume)
}

// Refute is Solve with no need of an assignment, which Z3 is slow to hand over.
func (s *counted) Refute(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	return s.ask(ctx, RefuteOf(s.Solver), assume)
}

func (s *counted) ask(ctx context.Context, call Call, assume []mus.Lit) (mus.Result, error) {
	defer s.startCall()()
	r, err := call(ctx, assume)
	s.failed = s.failed || err != nil
	return r, err
}

// startCall counts a question, and times it until stop is called.
func (s *counted) startCall() (stop func()) {
	s.stats.Count(stats.SolverCalls, 1)
	return s.stats.Time(stats.Solve)
}

// Close gives a child back to the pool, unless it failed.
func (s *counted) Close() error {
	s.stats.Count(stats.Clauses, s.clauses)
	err := s.Solver.Close()
	switch {
	case s.child == nil:
	case s.failed || err != nil:
		err = errors.Join(err, s.child.Close())
	default:
		s.pool.mu.Lock()
		defer s.pool.mu.Unlock()
		s.pool.idle = append(s.pool.idle, s.child)
	}
	return err
}
