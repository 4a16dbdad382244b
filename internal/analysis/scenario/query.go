package scenario

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
	"github.com/coverstory/coverstory/internal/support/limit"
)

func (r reader) query(n yamlfile.Node) expectation {
	fields, ok := n.Fields("ask", "as", "holds", "rows")
	if ok && n.Require(fields, "ask") && fields.Has("holds") == fields.Has("rows") {
		n.Mistake("a query needs one answer").Hint(`give either "holds" or "rows"`)
	}
	x := expectation{what: "the answer at the top", place: placeOf(n), want: boolLine(fields["holds"].Bool())}
	as := r.items.Label(fields["as"])
	if as != model.NoLabel {
		x.what = "the answer at " + r.db.Lattice.Text(as)
	}
	source, ok := fields["ask"].Source()
	if !ok {
		return x
	}
	query, err := formula.ParseQuery(r.db.Schema, source, r.limits)
	if err != nil {
		fields["ask"].Report(err)
		return x
	}
	lines := func(a *result.Answer) []string { return boolLine(a.Holds) }
	if fields.Has("rows") {
		x.want, lines = r.rows(fields["rows"], query.Vars), answerRows
	}
	x.observe = func(ctx context.Context, end *finalState) ([]string, error) {
		opts := end.options
		opts.As = as
		e := engine.New(end.db, opts)
		defer e.Close()
		answer, err := e.Evaluate(ctx, query)
		if err != nil {
			return nil, err
		}
		return lines(answer), nil
	}
	return x
}

func answerRows(a *result.Answer) []string {
	lines := make([]string, len(a.Rows))
	for i, row := range a.Rows {
		cells := make([]string, len(row))
		for j, v := range row {
			cells[j] = a.Columns[j] + " = " + v.Shown
		}
		lines[i] = strings.Join(cells, ", ")
	}
	return lines
}

func (r reader) rows(list yamlfile.Node, vars []*model.Var) []string {
	if len(vars) == 0 {
		list.Mistake("this query has no free variable, so it has no rows").Hint(`write "holds: true" or "holds: false"`)
		return nil
	}
	wanted := &result.Answer{}
	for _, v := range vars {
		wanted.Columns = append(wanted.Columns, v.Name)
	}
	for n := range list.Items() {
		cells := slices.Collect(n.Items())
		if len(cells) == len(vars) {
			row := make([]result.Value, len(cells))
			for i, cell := range cells {
				row[i].Shown = r.db.Values.Show(r.value(cell, vars[i].Type))
			}
			wanted.Rows = append(wanted.Rows, row)
		} else if n.Kind == yamlfile.List || n.IsEmpty() {
			n.Mistake(fmt.Sprint("this row has ", len(cells), " values, not ", len(vars))).Hint("give one for each of %s", strings.Join(wanted.Columns, ", "))
		}
	}
	return answerRows(wanted)
}

// value reads a cell by its variable's type. A bare null is null.
func (r reader) value(n yamlfile.Node, t model.Type) model.Value {
	text, ok := n.Text()
	if !ok || n.Style == yamlfile.Plain && text == "null" {
		return model.Null
	}
	v, err := r.db.Values.Parse(text, t, r.limits.Of(limit.Digits))
	if err != nil {
		n.Mistake("%s is not of type %s", model.Quote(text), t.String()).Hint("write it as it stands in a fact")
		return model.Null
	}
	return v
}
