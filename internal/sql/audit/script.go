package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A script shows one finding. Its last statement prints the effect.
type script struct {
	reader     *reader
	statements []string
	rows       []*pgschema.Row // that it names
}

// selectRows returns a query for some columns of some rows. It finds them by those columns if she may not read the key.
func selectRows(rows []*pgschema.Row, columns, readable []string) string {
	table := rows[0].Table
	by := table.PrimaryKey()
	if by == nil || !sets.Subset(by, readable) {
		by = columns
	}
	var conditions []string
	for _, row := range rows[:min(len(rows), mostExamples)] {
		conditions = append(conditions, row.Matching(by))
	}
	return "SELECT " + table.ColumnList("", columns) + " FROM " + table.SQL + " WHERE " + strings.Join(slices.Compact(conditions), " OR ")
}

// withoutTriggers returns the statements that run some others with no trigger and no foreign key.
func withoutTriggers(statements ...string) []string {
	if len(statements) == 0 {
		return nil
	}
	return slices.Concat([]string{suspendTriggers}, statements, []string{resumeTriggers})
}

// writeScripts gives each new finding its SQL, while the rows that were made up are still there.
func (a *auditor) writeScripts() {
	for _, f := range a.findings.byCause {
		if f.sql == "" {
			statements := slices.Concat([]string{"BEGIN"}, withoutTriggers(a.inserts(a.neededRows(f.script))...), f.script.statements, []string{"ROLLBACK"})
			f.sql = strings.Join(statements, ";\n") + ";"
		}
	}
}

// neededRows returns few of the made-up rows, with which a script prints what it does with them all.
// It drops them by halves, as delta debugging does.
func (a *auditor) neededRows(s *script) []*pgschema.Row {
	if len(a.made) == 0 {
		return nil
	}
	named := pgschema.RowSet{}
	for _, row := range append(slices.Clip(s.rows), s.reader.Row) {
		if row != nil {
			named.Add(row.ID)
		}
	}
	kept := a.withParents(slices.DeleteFunc(slices.Clone(a.made), func(row *pgschema.Row) bool { return !named.Has(row.ID) }))
	a.session.Within(func() {
		first, second := answerOf(a.session.Try(s.statements...)), answerOf(a.session.Try(s.statements...))
		var drop func(rows []*pgschema.Row)
		drop = func(rows []*pgschema.Row) {
			removal := withoutTriggers(a.deletes(rows)...)
			switch {
			case !differs(answerOf(a.session.Try(slices.Concat(removal, s.statements)...)), first, second):
				a.session.Keep(removal...)
			case len(rows) <= 1:
				kept = append(kept, rows...)
			default:
				drop(rows[len(rows)/2:])
				drop(rows[:len(rows)/2])
			}
		}
		drop(slices.DeleteFunc(slices.Clone(a.made), func(row *pgschema.Row) bool { return slices.Contains(kept, row) }))
	})
	return a.withParents(kept)
}

// withParents returns some made-up rows and all that they refer to, in the order in which they were made.
func (a *auditor) withParents(rows []*pgschema.Row) []*pgschema.Row {
	for i := 0; i < len(rows); i++ {
		for _, l := range a.in.Links(rows[i].Table) {
			for _, parent := range a.made {
				if parent.Table.Root() == l.Parent.Root() && l.Joins(rows[i], parent) && !slices.Contains(rows, parent) {
					rows = append(rows, parent)
				}
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(a.made), func(row *pgschema.Row) bool { return !slices.Contains(rows, row) })
}

// byTable cuts rows that are in order into those of each table.
func byTable(rows []*pgschema.Row) [][]*pgschema.Row {
	var groups [][]*pgschema.Row
	for i, row := range rows {
		if i == 0 || rows[i-1].Table != row.Table {
			groups = append(groups, nil)
		}
		groups[len(groups)-1] = append(groups[len(groups)-1], row)
	}
	return groups
}

func (a *auditor) deletes(rows []*pgschema.Row) []string {
	var statements []string
	for _, group := range byTable(rows) {
		table, ids := group[0].Table, pgschema.RowSet{}
		for _, row := range group {
			ids.Add(row.ID)
		}
		statements = append(statements, "DELETE FROM "+table.SQL+" WHERE "+ids.Condition(table, table.Alias))
	}
	return statements
}

// inserts writes rows as they came to be, after all defaults and triggers. A stored row
// that a trigger changed, such as a grand total, gives way to its new version.
func (a *auditor) inserts(rows []*pgschema.Row) []string {
	var statements []string
	for _, group := range byTable(rows) {
		table := group[0].Table
		names := slices.DeleteFunc(table.ColumnNames(), func(name string) bool {
			c := table.Column(name)
			byDefault := func(row *pgschema.Row) bool {
				v := row.Get(name)
				return c.Default == "" && !v.Valid || strings.HasPrefix(c.Default, v.SQL()+"::") ||
					c.Default == "now()" && v.Valid && !table.InKey(name) && !table.Partition && !slices.Contains(a.in.Deciding(table), name)
			}
			return c.Generated || c != table.Columns[0] && !slices.ContainsFunc(group, func(row *pgschema.Row) bool { return !byDefault(row) })
		})
		var tuples, keys []string
		for _, row := range group {
			values := lists.Map(names, func(name string) string { return row.Get(name).SQL() })
			tuples, keys = append(tuples, "("+strings.Join(values, ", ")+")"), append(keys, row.Where())
		}
		if a.replaced[table] && table.PrimaryKey() == nil {
			keys = []string{"true"}
		}
		if a.replaced[table] {
			statements = append(statements, "DELETE FROM "+table.SQL+" WHERE "+strings.Join(keys, " OR "))
		}
		overriding := ""
		if slices.ContainsFunc(table.Columns, func(c *pgschema.Column) bool { return c.Identity == "a" }) {
			overriding = " OVERRIDING SYSTEM VALUE"
		}
		statements = append(statements, fmt.Sprintf("INSERT INTO %s (%s)%s VALUES\n  %s", table.SQL, table.ColumnList("", names), overriding, strings.Join(tuples, ",\n  ")))
	}
	return statements
}

// countOld counts the rows of a table that this transaction has not written.
func (a *auditor) countOld(table *pgschema.Relation) int {
	return a.session.Try("SELECT pg_catalog.count(*) FROM ONLY " + table.SQL + " WHERE NOT " + fill.Made).First().Int()
}
