package audit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/engine"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/read/spec"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
)

// checkTotals finds stored counts and sums, and reports those that include rows hidden from their readers.
func (a *auditor) checkTotals() error {
	for _, holder := range a.in.Tables {
		columns := a.amounts(holder)
		readers := slices.DeleteFunc(slices.Clone(a.readers), func(r *reader) bool { return len(r.seen[holder]) == 0 })
		if len(columns) == 0 || len(readers) == 0 || holder.Parent != nil {
			continue
		}
		for _, g := range a.groupings(holder) {
			implied := g.owning && a.in.ReadRule(holder).OwnerOnly() && a.in.ReadRule(g.parts).Owner
			if implied || !slices.ContainsFunc(readers, func(r *reader) bool { return a.hides(r, g.parts) }) {
				continue
			}
			for _, t := range a.discoverTotals(g, columns) {
				a.totals = append(a.totals, t)
				for _, r := range readers {
					if err := a.checkTotal(r, t); err != nil {
						return err
					}
				}
			}
		}
	}
	return nil
}

// totalSpec is the multilevel database that one reader makes of one total. A holder has
// two parts: what she may read of its rows, and the rest.
const totalSpec = `levels: [Reader, Hidden]
relations:
  Stored: [holder int, value decimal]
  Part: [holder int, part int, amount decimal]
constraints:
  Reader:
    adds-up: forall h, t. Stored(h, t) -> t = sum(a for p, a. Part(h, p, a))
facts:
  Reader: |
%s  Hidden: |
%s`

// mostHolders bounds the rows of one reader whose totals are checked.
const mostHolders = 2000

func (a *auditor) checkTotal(r *reader, t *total) error {
	g := t.grouping
	c, readable := cause{result.FindingTotal, g.holder.String(), t.column, r.Kind}, r.rights.On(g.holder).Select
	if a.findings.has(c, result.Medium) || !slices.Contains(readable, t.column) || !a.hides(r, g.parts) {
		return nil
	}
	seen := r.seen[g.holder]
	holders := a.fetch(g.holder, seen.Minus(a.mayRead(r, g.holder).excess(seen)), mostHolders)
	if len(holders) == 0 {
		return nil
	}
	// It is a leak only if it is one by each measure that the column may hold.
	var leaking []*pgschema.Row
	for _, m := range slices.Backward(t.measures) {
		var err error
		leaking, err = a.leaks(r, t, m, holders)
		if err != nil || len(leaking) == 0 {
			return err
		}
	}
	what := "counts"
	if t.measures[0].summed != "" {
		what = "adds up " + t.measures[0].summed + " over"
	}
	columns := telling(leaking[0], readable, slices.Concat(g.holderColumns, []string{t.column})...)
	a.findings.add(&finding{
		cause: c, severity: result.Medium, confirmed: true, table: g.holder, count: len(leaking), rows: examples(leaking, columns),
		effects: []string{fmt.Sprintf("read %s, which %s hidden rows of %s too", t.column, what, g.parts)},
		fixes:   []string{advice("Leave the hidden rows out of the total, or keep the column from her:"), columnFix(r, g.holder, t.column)},
		script:  &script{r, r.Do(a.totalQuery(r, t, leaking[0], columns)), leaking[:1]},
	})
	return nil
}

// leaks has the checker find the holders whose totals a reader sees broken.
func (a *auditor) leaks(r *reader, t *total, m measure, holders []*pgschema.Row) ([]*pgschema.Row, error) {
	known := a.known(r, t.grouping.parts).rows.Condition(t.grouping.parts, "c")
	var low, high strings.Builder
	for i, sums := range a.aggregate(t.grouping, holders, []string{m.sql(""), m.sql(known), m.sql("NOT " + known)}) {
		if closeTo(number(holders[i].Get(t.column).Text), number(sums[0])) {
			fmt.Fprintf(&low, "    Stored(%d, %s)\n    Part(%[1]d, 0, %[3]s)\n", i, sums[0], sums[1])
			fmt.Fprintf(&high, "    Part(%d, 1, %s)\n", i, sums[2])
		}
	}
	db, err := spec.Parse(a.ctx, "total", fmt.Appendf(nil, totalSpec, low.String(), high.String()), nil)
	if err != nil {
		return nil, fmt.Errorf("checking a total: %v", err) //nolint:errorlint // it is no mistake of the user's
	}
	e := engine.New(db, engine.Options{})
	defer e.Close()
	checked, err := e.Check(a.ctx, engine.CheckOptions{})
	if err != nil {
		return nil, err
	}
	var leaking []*pgschema.Row
	for _, v := range checked.Violations {
		if i, err := strconv.Atoi(v.Binding[0].Value.Plain); err == nil && v.Kind == result.Leak {
			leaking = append(leaking, holders[i])
		}
	}
	return leaking, nil
}

// totalQuery prints a stored total beside the same measure of the rows that she sees.
func (a *auditor) totalQuery(r *reader, t *total, holder *pgschema.Row, columns []string) string {
	g := t.grouping
	query := selectRows([]*pgschema.Row{holder}, columns, r.rights.On(g.holder).Select)
	if !r.rights.On(g.parts).Whole || g.from != g.parts.SQL+" c" {
		return query
	}
	where := "true"
	for i, key := range g.keys {
		where += " AND " + key + " = " + holder.Get(g.holderColumns[i]).SQL()
	}
	return fmt.Sprintf("SELECT *, (SELECT %s FROM %s WHERE %s) AS of_visible_rows FROM (%s) stored",
		t.measures[0].sql(""), g.from, strings.TrimPrefix(where, "true AND "), query)
}
