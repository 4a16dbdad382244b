package z3backend

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/mus"
)

// The solver is an arith.Decider too. That is for this module alone, so New does not say so.
var _ arith.Decider = (*solver)(nil)

func (s *solver) Or(lits ...mus.Lit) mus.Lit { return s.problem.Or(lits...) }

func (s *solver) NewVar(sort arith.Sort) arith.Var { return s.problem.NewVar(sort) }

func (s *solver) Compare(sum []arith.Term, op model.Op) mus.Lit { return s.problem.Compare(sum, op) }

func (s *solver) Value(v arith.Var) arith.Rat { return s.values[v-1] }

// LimitWork bounds each search by Z3's own count of its work, and also by time, since Z3
// does not count all of it. A search that passes either bound ends in exceeded.
func (s *solver) LimitWork(units int, timeout time.Duration, exceeded error) {
	s.limit = &workLimit{min(units, math.MaxInt32), timeout, exceeded}
}

type workLimit struct {
	units    int
	timeout  time.Duration
	exceeded error
}

// check sends a problem's new commands and a query, and reports whether the answer is sat.
func (s *solver) check(ctx context.Context, commands, query string) (sat bool, err error) {
	if s.limit == nil {
		return s.process.child.Check(ctx, commands+query)
	}
	bounded, cancel := context.WithTimeout(ctx, s.limit.timeout)
	defer cancel()
	sat, err = s.process.child.Check(bounded, fmt.Sprintf("%s(set-option :rlimit %d)\n%s\n(set-option :rlimit 0)", commands, s.limit.units, query))
	if errors.Is(err, smt.ErrUnknown) || err != nil && bounded.Err() != nil && ctx.Err() == nil {
		return false, s.limit.exceeded
	}
	return sat, err
}

// readValues fetches the numbers of a solution.
func (s *solver) readValues(ctx context.Context) error {
	sorts := s.problem.Sorts()
	for len(s.varNames) < len(sorts) {
		s.varNames = append(s.varNames, smt.VarName(arith.Var(len(s.varNames)+1)))
	}
	replies, err := s.process.child.Values(ctx, s.varNames)
	if err != nil {
		return err
	}
	s.values = s.values[:0]
	for i, reply := range replies {
		value, err := reply.Rat()
		if err != nil {
			return err
		}
		if sorts[i] == arith.Integer && !value.IsInt() {
			return errors.New("z3 gave a fraction for an integer")
		}
		s.values = append(s.values, value)
	}
	return nil
}
