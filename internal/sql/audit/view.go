package audit

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// checkViews compares what each reader gets from each view with the view's own definition
// over the rows that she may read. It returns the views that this cannot settle, for
// checkFunctions to try against a changed database.
func (a *auditor) checkViews() ([]*pgschema.Relation, error) {
	var unsettled []*pgschema.Relation
	for _, view := range a.schema.Relations {
		if !view.IsView() || view.Extension || view.Locked {
			continue
		}
		for _, r := range a.readers {
			if !r.rights.On(view).Allows(pgschema.Select) || a.findings.wasCutOff(view.String()) {
				continue
			}
			doubt, err := a.checkView(r, view)
			switch {
			case err != nil:
				return nil, err
			case doubt == "":
			case !a.options.Scratch || view.Kind == pgschema.MaterializedView:
				a.findings.skip(gapView, view.String(), a.in.Place(view, nil), doubt, nil)
			case !slices.Contains(unsettled, view):
				unsettled = append(unsettled, view)
			}
		}
	}
	return unsettled, nil
}

func viewQuery(r *reader, view *pgschema.Relation, from string) string {
	return "SELECT " + view.ColumnList("", r.rights.On(view).Select) + " FROM " + from
}

// checkView returns why the view is not settled for a reader, or "".
func (a *auditor) checkView(r *reader, view *pgschema.Relation) (doubt string, err error) {
	c, rule := cause{result.FindingView, view.String(), "", r.Kind}, a.in.ReadRule(view)
	if a.findings.has(c, result.High) && !r.writer {
		return "", nil
	}
	reach := a.schema.Reach(view.Definition)
	if slices.ContainsFunc(reach.Relations, func(t *pgschema.Relation) bool { return t.Kind == pgschema.ForeignTable }) {
		a.findings.skip(gapOutside, view.String(), a.in.Place(view, nil), "it reads rows that are on another server", nil)
		return "", nil
	}
	actual, refusal := a.bagOf(r.Do(viewQuery(r, view, view.SQL)))
	if refusal.Is("55000") { // it was never refreshed
		a.findings.cutOff(view, "reading it", refusal)
	}
	if refusal != nil {
		a.noteRefusal(r, view, "reading it", refusal)
		return "", nil
	}
	r.viewRows[view] = actual.len()
	if rule.Admits(r.Kind.Name) || a.findings.has(c, result.High) {
		return "", nil
	}
	if !rule.Owner && len(actual) > 0 {
		a.reportView(r, view, bag{}, "read a view that the audit file closes to her")
		return "", nil
	}
	for _, f := range reach.Functions {
		if f.Definer && (a.options.Scratch || !r.rights.Executes(f)) && view.Kind == pgschema.View {
			doubt = "it calls " + f.String() + ", which has its owner's rights; only --scratch tests that"
		}
	}
	narrow, err := a.rewriteView(r, view, true)
	if err != nil || len(narrow.exposed) == 0 {
		return doubt, err
	}
	a.exposing[view] = true
	permitted, refusal := a.bagOf(r.WithSettings(viewQuery(r, view, narrow.sql)))
	if refusal.Inconclusive() {
		a.findings.cutOff(view, "running its definition", refusal)
		return "", nil
	}
	if refusal == nil && maps.Equal(actual, permitted) {
		return doubt, nil
	}
	wide, err := a.rewriteView(r, view, false)
	if err != nil {
		return "", err
	}
	whole, wholeRefusal := a.bagOf(r.WithSettings(viewQuery(r, view, wide.sql)))
	stale := view.Kind == pgschema.MaterializedView
	switch {
	case refusal != nil || wholeRefusal != nil || !stale && !maps.Equal(actual, whole):
		return "its definition does not give the same rows when run apart from it; only --scratch tests such a view", nil
	case !maps.Equal(whole, permitted) && len(actual) > 0 || !stale:
		a.reportView(r, view, permitted, "get an answer that depends on hidden rows of "+enumerate(narrow.exposed))
	}
	return "", nil
}

// reportView shows the rows of a view that she would not get from permitted rows alone.
func (a *auditor) reportView(r *reader, view *pgschema.Relation, permitted bag, effect string) {
	readable := r.rights.On(view).Select
	f := &finding{
		cause: cause{result.FindingView, view.String(), "", r.Kind}, severity: result.High, confirmed: true, table: view,
		effects: []string{effect}, fixes: viewFix(r, view),
	}
	var rows []*pgschema.Row
	blank := &pgschema.Row{Table: view, Values: make([]pgsession.Value, len(view.Columns))}
	_ = a.session.Stream(func(cells [][]byte) { // it has just been read; without examples the finding still stands
		if hash := hashRow(cells); permitted[hash] > 0 {
			permitted[hash]--
			return
		}
		f.count++
		if len(rows) < mostExamples {
			values := map[string]pgsession.Value{}
			for i, name := range readable {
				values[name] = pgsession.Value{Text: string(cells[i]), Valid: cells[i] != nil}
			}
			rows = append(rows, blank.With(values))
		}
	}, r.Do(viewQuery(r, view, view.SQL))...)
	query := viewQuery(r, view, view.SQL)
	if len(rows) > 0 {
		columns := telling(rows[0], readable)
		f.rows = examples(rows, columns)
		if r.viewRows[view] > 1 {
			query += " WHERE " + rows[0].Matching(columns[:1])
		}
	}
	var refresh []string
	for _, v := range append(slices.Clone(a.schema.Reach(view.Definition).Relations), view) {
		if v.Kind == pgschema.MaterializedView && len(a.made) > 0 {
			refresh = append(refresh, "REFRESH MATERIALIZED VIEW "+v.SQL)
		}
	}
	f.script = &script{reader: r, statements: append(refresh, r.Do(query+" LIMIT 10")...)}
	a.findings.add(f)
}
