package z3backend

import (
	"context"
	"errors"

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

// LimitWork bounds each search by Z3's own count of its work. One that passes the
// bound ends in exceeded.
func (s *solver) LimitWork(units int, exceeded error) { s.work, s.exceeded = units, exceeded }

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
