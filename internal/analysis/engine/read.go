package engine

import (
	"context"
	"io"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/check"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/logic/cnf"
	"github.com/coverstory/coverstory/internal/logic/smt"
	"github.com/coverstory/coverstory/internal/model"
)

// View returns the reader's world, the cover stories that they know of, and the
// disjunctions pending at or below their level. It changes the database and puts it
// back, so nobody else may read that meanwhile.
func (e *Engine) View(ctx context.Context) (*result.View, error) {
	outlook, err := e.Outlook(ctx)
	if err != nil {
		return nil, err
	}
	view, err := e.World(ctx)
	if err != nil {
		return nil, err
	}
	view.Pending, view.Truncated = outlook.Pending, outlook.Truncated
	return view, nil
}

// World is View without the disjunctions, which take a trial restoration to find.
func (e *Engine) World(ctx context.Context) (*result.View, error) {
	db := e.db
	view := &result.View{
		Level: db.Lattice.Text(e.at), Facts: []string{}, Constraints: []string{}, Blanks: e.blankRows(),
		Stored: []result.Item{}, Covers: []result.Item{}, Pending: []result.Disjunction{},
	}
	refs, err := e.sortedFacts(ctx)
	if err != nil {
		return nil, err
	}
	for _, ref := range refs {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		e.addFact(view, ref)
	}
	for _, item := range slices.SortedFunc(slices.Values(slices.AppendSeq(slices.Clone(db.Rules()), db.Pointers())), db.CompareItems) {
		if !item.IsCopy() {
			view.Covers = append(view.Covers, Describe(db, item))
		} else if db.Applies(item.Constraint, e.at) {
			view.Constraints = append(view.Constraints, item.Name)
		}
	}
	view.Constraints = slices.Compact(view.Constraints)
	return view, nil
}

func (e *Engine) sortedFacts(ctx context.Context) ([]model.Ref, error) {
	refs := make([]model.Ref, 0, e.db.Rows())
	for _, r := range e.db.Relations {
		t := e.db.Table(r)
		for row := range model.Row(t.Len()) {
			refs = append(refs, t.Ref(row))
		}
	}
	slices.SortFunc(refs, func(a, b model.Ref) int {
		if ctx.Err() != nil {
			return 0
		}
		return e.db.CompareRefs(a, b)
	})
	return refs, ctx.Err()
}

func (e *Engine) addFact(view *result.View, ref model.Ref) {
	t := e.db.TableOf(ref)
	items := e.db.ItemsOn(t, ref.Row)
	slices.SortFunc(items, e.db.CompareItems)
	for _, item := range items {
		switch item.Kind {
		case model.FactCopy:
			view.Stored = append(view.Stored, Describe(e.db, item))
		case model.FactCover:
			view.Covers = append(view.Covers, Describe(e.db, item))
		default:
		}
	}
	if e.db.True(t, ref.Row, e.at) {
		view.Facts = append(view.Facts, view.Stored[len(view.Stored)-1].Fact)
	}
}

// Evaluate returns the values that make a formula true in the reader's world.
func (e *Engine) Evaluate(ctx context.Context, q *model.Query) (*result.Answer, error) {
	rows, err := e.checker.Ground.Query(ctx, q, e.checker.Ground.WorldAt(e.at))
	if err != nil {
		return nil, err
	}
	answer := &result.Answer{Level: e.db.Lattice.Text(e.at), Holds: len(rows) > 0, Columns: []string{}, Rows: [][]result.Value{}}
	for _, v := range q.Vars {
		answer.Columns = append(answer.Columns, v.Name)
	}
	for _, row := range rows {
		cells := make([]result.Value, len(row))
		for i, v := range row {
			cells[i] = e.value(v)
		}
		if len(cells) > 0 {
			answer.Rows = append(answer.Rows, cells)
		}
	}
	return answer, ctx.Err()
}

// ExportDIMACS writes the security query as clauses.
func (e *Engine) ExportDIMACS(ctx context.Context, w io.Writer) error {
	return e.export(ctx, w, cnf.NewDIMACS())
}

// ExportSMTLIB writes the security query as an SMT-LIB 2 script.
func (e *Engine) ExportSMTLIB(ctx context.Context, w io.Writer) error {
	return e.export(ctx, w, smt.NewScript())
}

type problemFile interface {
	check.Problem
	io.WriterTo
}

func (e *Engine) export(ctx context.Context, w io.Writer, problem problemFile) error {
	disclosures, err := e.Deducer(ctx).Export(problem)
	if err != nil {
		return err
	}
	if err := e.checker.Export(ctx, problem, disclosures); err != nil {
		return err
	}
	_, err = problem.WriteTo(w)
	return err
}
