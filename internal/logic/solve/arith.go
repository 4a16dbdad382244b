package solve

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/lazysmt"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/internal/support/stats"
	"github.com/coverstory/coverstory/mus"
)

// stepsPerZ3Unit is about how many steps of the built-in simplex take as long as one
// unit of Z3's resource count.
const stepsPerZ3Unit = 20

// recycled holds built-in solvers that have been closed, so that each of many
// small problems need not allocate one.
var recycled = sync.Pool{New: func() any { return lazysmt.New(nil) }}

// OpenArith returns an empty solver with arithmetic, which the caller must close.
// Each question to it is bounded by [limit.Search].
func (p *Pool) OpenArith(ctx context.Context, recorder *stats.Recorder, limits limit.Set) (arith.Solver, error) {
	if p.name != Z3 {
		builtin := recycled.Get().(*lazysmt.Solver)
		builtin.Reset(limits)
		return &countedArith{counted: counted{Solver: builtin, stats: recorder}, numeric: builtin}, nil
	}
	child, err := p.child(ctx)
	if err != nil {
		return nil, err
	}
	z3, ok := child.New().(interface {
		arith.Decider
		LimitWork(units int, timeout time.Duration, exceeded error)
	})
	if !ok {
		panic(fmt.Sprintf("%T has no arithmetic", z3))
	}
	z3.LimitWork(1+limits.Of(limit.Search)/stepsPerZ3Unit, lazysmt.Timeout(limits), limits.Exceeded(limit.Search, ""))
	return &countedArith{
		counted: counted{Solver: z3, stats: recorder, pool: p, child: child},
		numeric: lazysmt.Optimizing(z3, limits),
	}, nil
}

// countedArith is a counted solver that has arithmetic too.
type countedArith struct {
	counted
	numeric arith.Solver // the same problem; nil once closed
}

func (s *countedArith) Or(lits ...mus.Lit) mus.Lit {
	s.clauses++
	return s.numeric.Or(lits...)
}

func (s *countedArith) NewVar(sort arith.Sort) arith.Var { return s.numeric.NewVar(sort) }

func (s *countedArith) Compare(sum []arith.Term, op model.Op) mus.Lit {
	s.clauses++
	return s.numeric.Compare(sum, op)
}

func (s *countedArith) Value(v arith.Var) arith.Rat { return s.numeric.Value(v) }

func (s *countedArith) Minimize(ctx context.Context, assume []mus.Lit, sum []arith.Term) (mus.Result, arith.Bound, error) {
	defer s.startCall()()
	r, bound, err := s.numeric.Minimize(ctx, assume, sum)
	s.failed = s.failed || err != nil
	return r, bound, err
}

func (s *countedArith) Range(ctx context.Context, assume []mus.Lit, v arith.Var) (arith.Range, error) {
	defer s.startCall()()
	r, err := s.numeric.Range(ctx, assume, v)
	s.failed = s.failed || err != nil
	return r, err
}

// Close ends the use of the solver, whose memory may go to another.
func (s *countedArith) Close() error {
	if s.numeric == nil {
		return nil
	}
	err := s.counted.Close()
	if builtin, ok := s.numeric.(*lazysmt.Solver); ok {
		recycled.Put(builtin)
	}
	s.Solver, s.numeric = nil, nil
	return err
}
