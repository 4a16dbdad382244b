// Package lazysmt is the built-in [arith.Solver]: gini for the logic, and package
// simplex for the arithmetic.
//
// They work together in the lazy way (de Moura and Rueß, 2002). gini satisfies the
// clauses, taking each comparison for a Boolean variable. The simplex then finds
// numbers for the comparisons that matter, or a conflict among them, which goes
// back to gini as a clause. Most small problems are plain conjunctions, and never
// start gini. Each solution of Solve is checked against the whole problem.
package lazysmt

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/logic/arith"
	"github.com/coverstory/coverstory/internal/logic/simplex"
	"github.com/coverstory/coverstory/internal/support/limit"
	"github.com/coverstory/coverstory/mus"
)

// A Solver is an [arith.Solver] that runs in this process.
type Solver struct {
	limits    limit.Set
	problem   problem
	implicant implicant
	skeleton  *skeleton // nil until a question needs gini
	budget    simplex.Budget
	searched  time.Duration // by gini, for this question
	values    []arith.Rat   // the last solution, by variable of the simplex
	ranging   ranging
	targets   []simplex.Target // during Nearest
	closed    bool

	conflict []mus.Lit // scratch
	marks    []int
}

// New returns a solver with an empty problem.
func New(limits limit.Set) *Solver {
	s := &Solver{}
	s.Reset(limits)
	return s
}

// Reset empties the problem, and keeps its memory for the next.
func (s *Solver) Reset(limits limit.Set) {
	s.limits, s.skeleton, s.values, s.ranging.system = limits, nil, s.values[:0], nil
	s.closed = false
	s.problem.reset()
}

// Close frees gini, if it was started.
func (s *Solver) Close() error {
	s.skeleton, s.budget, s.closed = nil, simplex.Budget{}, true
	return nil
}

// Value returns a variable's value in the last solution.
func (s *Solver) Value(v arith.Var) arith.Rat { return s.values[s.problem.unknowns[v]] }

// Spent returns how many steps of work the last question took.
func (s *Solver) Spent() int { return s.budget.Spent() }

// Solve decides the problem under the assumptions.
func (s *Solver) Solve(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	r, err := s.Refute(ctx, assume)
	if r.Status == mus.Sat {
		return s.solution(assume)
	}
	return r, err
}

// Refute is Solve without the solution. Package mus looks for this method.
func (s *Solver) Refute(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	if err := s.begin(ctx, assume); err != nil {
		return mus.Result{}, err
	}
	return s.decide(ctx, assume)
}

// begin starts a question, unless something is wrong with it.
func (s *Solver) begin(ctx context.Context, assume []mus.Lit) error {
	if s.closed {
		return errors.New("the solver is closed")
	}
	s.budget, s.searched = simplex.NewBudget(ctx, s.limits), 0
	s.problem.bools.Known(assume...)
	return cmp.Or(s.problem.bools.Err(), ctx.Err())
}

// decide returns a verdict, and a core after Unsat. After Sat, the simplex holds the
// atoms of the implicant and a solution of them.
func (s *Solver) decide(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	p, m := &s.problem, &s.implicant
	s.ranging.system = nil
	// A guess can save starting gini. Once it runs, its choices are the better ones.
	ready := s.skeleton == nil && m.find(p, assume, nil)
	for s.budget.Spend(s.roundCost()) {
		since := s.budget.Spent()
		if ready {
			p.system.Clear()
			p.system.Aim(s.targets)
			switch consistent, err := s.check(0); {
			case err != nil:
				return mus.Result{}, err
			case consistent:
				return mus.Result{Status: mus.Sat}, nil
			case !slices.ContainsFunc(s.conflict, func(l mus.Lit) bool { return !m.isForced(l) }):
				return mus.Result{Status: mus.Unsat, Core: m.core(p, s.conflict)}, nil
			}
		}
		if s.skeleton == nil {
			s.skeleton = newSkeleton()
		}
		s.skeleton.update(p)
		if ready {
			if err := s.learn(since); err != nil {
				return mus.Result{}, err
			}
		}
		r, err := s.searchSkeleton(ctx, assume)
		if r.Status != mus.Sat {
			return r, err
		}
		ready = m.find(p, assume, r.Assignment)
		if !ready {
			return mus.Result{}, errors.New("gini gave an assignment that breaks a clause")
		}
	}
	return mus.Result{}, s.budget.Err()
}

// searchSkeleton asks gini for an assignment. gini does not count its work, so all its
// searches for one question together get the time that [Timeout] gives.
func (s *Solver) searchSkeleton(ctx context.Context, assume []mus.Lit) (mus.Result, error) {
	start := time.Now()
	bounded, cancel := context.WithTimeout(ctx, Timeout(s.limits)-s.searched)
	defer cancel()
	r, err := s.skeleton.sat.Solve(bounded, assume)
	s.searched += time.Since(start)
	if err != nil && bounded.Err() != nil && ctx.Err() == nil {
		return r, s.limits.Exceeded(limit.Search, "")
	}
	return r, err
}

// Timeout returns how long one question may take in a solver that does not count its work.
// It is some times longer than the simplex takes to pass [limit.Search].
func Timeout(limits limit.Set) time.Duration {
	const perStep, least, most = 100 * time.Nanosecond, time.Second, 1 << 53
	return least + time.Duration(min(int64(limits.Of(limit.Search)), most))*perStep
}

// roundCost returns roughly how many steps it takes to find and read an assignment.
func (s *Solver) roundCost() int { return len(s.problem.lits) + 20*len(s.problem.defs) }

// check reports whether the atoms of the implicant can hold together, and if not
// leaves a conflict. The simplex already has those before from.
func (s *Solver) check(from int) (consistent bool, err error) {
	system := &s.problem.system
	s.marks, consistent = s.marks[:from], true
	for _, l := range s.implicant.atoms[from:] {
		s.marks = append(s.marks, system.Mark())
		consistent = s.assert(l)
		if !consistent {
			break
		}
	}
	if consistent {
		consistent, err = system.Solve(&s.budget)
	}
	if !consistent && err == nil {
		s.conflict = system.Conflict(s.conflict[:0])
	}
	return consistent, err
}

func (s *Solver) assert(l mus.Lit) bool {
	system, a := &s.problem.system, &s.problem.defs[variable(l)].atom
	switch {
	case a.kind == equal && l > 0:
		return system.Bound(a.v, simplex.Lower, a.value, false, l) && system.Bound(a.v, simplex.Upper, a.value, false, l)
	case a.kind == equal:
		system.Avoid(a.v, a.value, l)
		return true
	case l > 0:
		return system.Bound(a.v, simplex.Upper, a.value, a.kind == below, l)
	}
	return system.Bound(a.v, simplex.Lower, a.value, a.kind == atMost, l)
}

// learn gives gini the conflict. It then leaves out the conflict's last atom and
// looks for another, for as long as that costs less than a new assignment would. It
// spoils the implicant.
func (s *Solver) learn(since int) error {
	m := &s.implicant
	for {
		slices.Sort(s.conflict)
		s.conflict = slices.Compact(s.conflict)
		s.skeleton.forbid(s.conflict)
		s.skeleton.triangulate(&s.problem, s.conflict)
		if len(s.targets) > 0 || s.budget.Spent()-since > s.roundCost() {
			return nil
		}
		last := slices.MaxFunc(s.conflict, func(a, b mus.Lit) int {
			return cmp.Compare(m.places[variable(a)], m.places[variable(b)])
		})
		at := slices.Index(m.atoms, last)
		s.problem.system.Undo(s.marks[at])
		m.atoms = slices.Delete(m.atoms, at, at+1)
		if consistent, err := s.check(at); consistent || err != nil {
			return err
		}
	}
}

// solution reads the values from the simplex, and checks them against the problem
// as it was given.
func (s *Solver) solution(assume []mus.Lit) (mus.Result, error) {
	p := &s.problem
	s.values = p.system.Solution(s.values)
	assignment := make(mus.Assignment, len(p.defs))
	for _, step := range s.implicant.steps {
		assignment[variable(step.lit)] = step.lit > 0
	}
	p.evaluate(assignment, s.values)
	right := !slices.ContainsFunc(assume, func(l mus.Lit) bool { return !assignment.Holds(l) })
	for _, clause := range p.clauses {
		right = right && slices.ContainsFunc(p.run(clause), assignment.Holds)
	}
	for _, v := range p.unknowns[1:] {
		right = right && (!p.system.Whole(v) || s.values[v].IsInt())
	}
	if !right {
		return mus.Result{}, errors.New("the built-in solver found values that break a constraint")
	}
	return mus.Result{Status: mus.Sat, Assignment: assignment}, nil
}
