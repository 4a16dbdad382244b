package z3backend

import (
	"context"
	"errors"
	"math/big"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/mus"
)

// A solver keeps the text of its problem and sends what is new with each
// Solve. So building never waits for Z3, and a lost Z3 can be replaced.
type solver struct {
	process *Process
	problem smt.Problem
	names   []string // of the variables, from 1
	entered bool     // whether the child's problem is this one
	sent    int      // how many bytes of it the child has
	err     error    // why the solver may not use the process

	varNames []string    // of the numeric variables
	values   []arith.Rat // of those, in the last solution
	limit    *workLimit  // nil if there is none
}

func (s *solver) NewLit() mus.Lit { return s.problem.NewLit() }

func (s *solver) AddClause(lits ...mus.Lit) { s.problem.AddClause(lits...) }

func (s *solver) AtLeast(terms []mus.Term, bound *big.Int) mus.Lit {
	return s.problem.AtLeast(terms, bound)
}

func (s *solver) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	r, err := s.Refute(ctx, assume)
	if r.Status == mus.Sat {
		return s.discardOnError(s.assignment(ctx, assume))
	}
	return r, err
}

// Refute is Solve without the assignment. Package mus looks for this method.
func (s *solver) Refute(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	s.problem.Vars.Known(assume...)
	switch {
	case s.err != nil:
		return mus.Result{}, s.err
	case s.process.closed:
		return mus.Result{}, errors.New("the z3 process is closed")
	case s.problem.Vars.Err() != nil:
		return mus.Result{}, s.problem.Vars.Err()
	case ctx.Err() != nil:
		return mus.Result{}, ctx.Err()
	}
	return s.discardOnError(s.decide(ctx, assume))
}

// discardOnError returns its arguments. After an error it ends the child, whose state is unknown.
func (s *solver) discardOnError(result mus.Result, err error) (mus.Result, error) {
	if err != nil {
		s.process.discardChild()
		s.entered, s.sent = false, 0
	}
	return result, err
}

func (s *solver) Close() error {
	if s.process.open == s {
		s.process.open = nil
	}
	*s = solver{process: s.process, err: errors.New("the solver is closed")}
	return nil
}

func (s *solver) decide(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	var commands []byte
	if !s.entered {
		first, err := s.process.enter(ctx)
		if err != nil {
			return mus.Result{}, err
		}
		commands, s.entered = []byte(first), true
	}
	commands = append(commands, s.problem.Commands()[s.sent:]...)
	s.sent = len(s.problem.Commands())
	query := []byte("(check-sat-assuming (")
	for _, l := range assume {
		query = append(smt.AppendLit(query, l), ' ')
	}
	switch sat, err := s.check(ctx, string(commands), string(query)+"))"); {
	case err != nil:
		return mus.Result{}, err
	case sat:
		return mus.Result{Status: mus.Sat}, nil
	default:
		return s.refutation(ctx, assume)
	}
}

func (s *solver) assignment(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	for v := mus.Lit(len(s.names)) + 1; v <= s.problem.Vars.Last(); v++ {
		s.names = append(s.names, smt.Name(v))
	}
	values, err := s.process.child.Values(ctx, s.names)
	if err != nil {
		return mus.Result{}, err
	}
	assignment := make(mus.Assignment, len(values)+1)
	for i, value := range values {
		assignment[i+1], err = value.Bool()
		if err != nil {
			return mus.Result{}, err
		}
	}
	for _, l := range assume {
		if !assignment.Holds(l) {
			return mus.Result{}, errors.New("z3 gave an assignment that breaks an assumption")
		}
	}
	if err := s.readValues(ctx); err != nil {
		return mus.Result{}, err
	}
	return mus.Result{Status: mus.Sat, Assignment: assignment}, nil
}

func (s *solver) refutation(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	blamed, err := s.process.child.Core(ctx)
	if err != nil {
		return mus.Result{}, err
	}
	failed := make([]mus.Lit, len(blamed))
	for i, term := range blamed {
		failed[i], err = term.Lit()
		if err != nil {
			return mus.Result{}, err
		}
	}
	core, ok := cnf.Core(assume, failed)
	if !ok {
		return mus.Result{}, errors.New("z3 blamed a literal that was not assumed")
	}
	return mus.Result{Status: mus.Unsat, Core: core}, nil
}
