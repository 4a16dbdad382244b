package coverstory

import (
	"context"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/formula"
)

// A View is what one reader believes and sees. Its lists are sorted.
type View struct {
	Level       string
	Facts       []string // those that are true for the reader
	Constraints []string // the names of those that apply
	Stored      []Item   // the copies of facts, lies among them
	Covers      []Item
	Pending     []Disjunction
	Truncated   bool     // there are more disjunctions
	Blanks      []string // the hidden rows that the reader is told of, as in "Salary(Bob, ?)"
}

// View returns the reader's world, with the cover stories that the reader knows of.
func (s *Spec) View(ctx context.Context) (*View, error) {
	e := s.scratch() // what is pending is found by a trial repair
	defer e.Close()
	v, err := e.View(ctx)
	if err != nil {
		return nil, public(err)
	}
	return &View{v.Level, v.Facts, v.Constraints, each(v.Stored, newItem), each(v.Covers, newCover), each(v.Pending, newDisjunction), v.Truncated, v.Blanks}, nil
}

// An Answer holds the values that make a formula true.
type Answer struct {
	Holds   bool     // for some values
	Columns []string // the free variables, in order of first use
	Rows    [][]Value
	// Pending holds the choices that are still to be made over the relations that the
	// formula reads. The answer treats all their facts as true, so it may change.
	Pending   []Disjunction
	Truncated bool // there may be more of those
}

// Query evaluates a formula in the reader's world, as in Salary("Dupont", amount).
func (s *Spec) Query(ctx context.Context, text string) (*Answer, error) {
	query, err := formula.ParseQuery(s.db.Schema, formula.Plain("query", text), s.engine.Limits)
	if err != nil {
		return nil, public(err)
	}
	e := engine.New(s.db, s.engine)
	defer e.Close()
	a, err := e.Evaluate(ctx, query)
	if err != nil {
		return nil, public(err)
	}
	all, err := s.allPending(ctx)
	if err != nil {
		return nil, public(err)
	}
	open := engine.ChoicesOver(all, engine.PatternsOf(query.Body))
	rows := each(a.Rows, func(row []result.Value) []Value { return each(row, newValue) })
	return &Answer{a.Holds, a.Columns, rows, each(open.Pending, newDisjunction), open.Truncated}, nil
}

// allPending returns every pending choice. That takes a trial repair, so the answer is kept
// for the queries that follow.
func (s *Spec) allPending(ctx context.Context) (result.OpenChoices, error) {
	if known := s.pending.Load(); known != nil {
		return *known, nil
	}
	e := s.scratch()
	defer e.Close()
	all, err := e.AllPending(ctx)
	if err == nil {
		s.pending.Store(&all)
	}
	return all, err
}
