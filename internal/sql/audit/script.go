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

// writeScripts gives each new finding its SQL, with few of the rows that were made up. It notes what
// each script prints with them all, takes them away, and finds those that the script must put back.
func (a *auditor) writeScripts() {
	printed := map[*finding][]answer{}
	for _, f := range a.findings.byCause {
		if f.sql == "" {
			printed[f] = nil
		}
		if f.sql == "" && len(a.made) > 0 {
			printed[f] = []answer{a.replay(f.script, nil), a.replay(f.script, nil)}
		}
	}
	a.session.Within(func() {
		a.session.Keep(withoutTriggers(a.deletes(a.made)...)...)
		for f, want := range printed {
			statements := slices.Concat([]string{"BEGIN"}, withoutTriggers(a.inserts(a.neededRows(f.script, want))...), f.script.statements, []string{"ROLLBACK"})
			f.sql = strings.Join(statements, ";\n") + ";"
		}
	})
}

// replay returns what a script prints after it has added some rows.
func (a *auditor) replay(s *script, rows []*pgschema.Row) answer {
	return answerOf(a.session.Try(slices.Concat(withoutTriggers(a.inserts(rows)...), s.statements)...))
}

// neededRows returns few of the made-up rows, with which a script prints what is wanted. It starts
// from those of the tables that the script leads to, and drops them by halves, as delta debugging does.
func (a *auditor) neededRows(s *script, want []answer) []*pgschema.Row {
	if len(a.made) == 0 {
		return nil
	}
	mentioned := idsOf(append(slices.Clip(s.rows), s.reader.Row))
	named := a.withParents(within(a.made, mentioned))
	suffice := func(rows []*pgschema.Row) bool { return !differs(a.replay(s, rows), want...) }
	if suffice(named) {
		return named
	}
	ids := idsOf(named)
	for _, t := range a.consulted(strings.Join(s.statements, ";")) {
		ids.AddAll(idsOf(a.madeIn[t.Root()]))
	}
	kept := within(a.made, ids)
	if !suffice(kept) {
		kept = a.made
		if !suffice(kept) { // no fewer would do either
			return a.withParents(within(a.made, ids))
		}
	}
	var drop func(rows []*pgschema.Row)
	drop = func(rows []*pgschema.Row) {
		switch rest := within(kept, idsOf(kept).Minus(idsOf(rows))); {
		case suffice(rest):
			kept = rest
		case len(rows) > 1:
			drop(rows[len(rows)/2:])
			drop(rows[:len(rows)/2])
		}
	}
	drop(within(kept, idsOf(kept).Minus(idsOf(named))))
	return a.withParents(kept)
}

// consulted returns the relations that some SQL names, and those that their policies and triggers lead to.
func (a *auditor) consulted(sql string) []*pgschema.Relation {
	relations := slices.Clone(a.schema.Reach(sql).Relations)
	for i := 0; i < len(relations); i++ {
		relations = sets.Add(relations, a.schema.Reach(relations[i].PolicyText()+relations[i].TriggerText()).Relations...)
	}
	return relations
}

// idsOf returns the places of some rows. It skips a nil.
func idsOf(rows []*pgschema.Row) pgschema.RowSet {
	ids := pgschema.RowSet{}
	for _, row := range rows {
		if row != nil {
			ids.Add(row.ID)
		}
	}
	return ids
}

// within returns those of some rows that are in a set.
func within(rows []*pgschema.Row, ids pgschema.RowSet) []*pgschema.Row {
	return slices.DeleteFunc(slices.Clone(rows), func(row *pgschema.Row) bool { return !ids.Has(row.ID) })
}

// withParents returns some made-up rows and all that they refer to, in the order in which they were made.
func (a *auditor) withParents(rows []*pgschema.Row) []*pgschema.Row {
	rows, ids := slices.Clip(rows), idsOf(rows)
	for i := 0; i < len(rows); i++ {
		for _, l := range a.in.Links(rows[i].Table) {
			for _, parent := range a.madeIn[l.Parent.Root()] {
				if !ids.Has(parent.ID) && l.Joins(rows[i], parent) {
					rows = append(rows, parent)
					ids.Add(parent.ID)
				}
			}
		}
	}
	return within(a.made, ids)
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
		table := group[0].Table
		statements = append(statements, "DELETE FROM "+table.SQL+" WHERE "+idsOf(group).Condition(table, table.Alias))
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
