package fill

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// mostTries bounds the inserts of one row.
const mostTries = 6

// insert adds one row, and changes its values for as long as a refusal suggests how.
func (f *filler) insert(plan *tablePlan, p persona, reader *intent.Reader, c choice) *madeRow {
	table := plan.table
	if f.failures[table].Inconclusive() { // the next row would be as long a wait
		return nil
	}
	row, ok := f.compose(plan, p, reader, c)
	if !ok {
		if f.failures[table] == nil {
			f.failures[table] = &pgsession.Refusal{Code: pgsession.ForeignKeyViolation, Message: "a table that it must refer to has no row"}
		}
		return nil
	}
	if c.condition != "" && !f.solve(plan, row, c.condition) {
		return nil
	}
	for range mostTries {
		answer := f.write(reader, row.statement(table))
		if rows := table.RowsOf(answer); len(rows) > 0 {
			return f.remember(table, rows[0], p)
		}
		if answer.Refusal == nil { // a trigger dropped it, or sent it elsewhere
			return nil
		}
		f.failures[table] = answer.Refusal
		before := maps.Clone(row.values)
		switch refusal := answer.Refusal; {
		case refusal.Inconclusive():
		case refusal.Conflict():
			f.renew(plan, row, refusal.Constraint)
		case refusal.BadValue() && !refusal.Raised():
			f.satisfyChecks(plan, row)
		default:
			f.simplify(plan, row)
		}
		if maps.Equal(before, row.values) {
			break
		}
	}
	return nil
}

func (row *candidateRow) statement(table *pgschema.Relation) string {
	var names, values []string
	for _, c := range table.Columns {
		if value, ok := row.values[c.Name]; ok && value != byDefault && !c.Generated {
			names, values = append(names, c.SQL), append(values, value)
		}
	}
	source := "DEFAULT VALUES"
	if names != nil {
		source = "(" + strings.Join(names, ", ") + ") OVERRIDING SYSTEM VALUE VALUES (" + strings.Join(values, ", ") + ")"
	}
	return "INSERT INTO " + table.SQL + " " + source + " RETURNING " + table.RowList()
}

// renew gives other samples to the columns of a key that is taken.
func (f *filler) renew(plan *tablePlan, row *candidateRow, constraint string) {
	for _, table := range plan.table.Family() {
		for _, key := range table.Keys {
			for _, p := range plan.columns {
				if name := p.column.Name; key.Name == constraint && slices.Contains(key.Columns, name) && !row.meant[name] && !p.column.Serial() {
					row.n += 1000
					row.values[name] = p.forms(plan.table, row.n)[p.form]
				}
			}
		}
	}
}

// simplify answers a trigger, which does not say what it objects to. It first leaves out
// all that can be left out, and then tries small numbers.
func (f *filler) simplify(plan *tablePlan, row *candidateRow) {
	before := maps.Clone(row.values)
	for _, p := range plan.columns {
		if c := p.column; (c.Default != "" || !c.NotNull) && !f.in.Linked(plan.table, c.Name) {
			row.values[c.Name] = byDefault
		}
	}
	if !maps.Equal(before, row.values) {
		return
	}
	for _, p := range plan.columns {
		if p.column.Category == pgschema.Numeric && row.values[p.column.Name] != byDefault && !plan.table.InKey(p.column.Name) {
			row.values[p.column.Name] = "1"
		}
	}
}

// satisfyChecks replaces each value that its own column refuses, and then settles the checks that join columns.
func (f *filler) satisfyChecks(plan *tablePlan, row *candidateRow) {
	for _, p := range plan.columns {
		c := p.column
		if c.Serial() && p.check == "" || f.takes(p, row.values[c.Name]) {
			continue
		}
		if sql, ok := f.findForm(plan.table, p, row.n); ok {
			row.values[c.Name] = sql
		} else if c.Default != "" || !c.NotNull {
			row.values[c.Name] = byDefault
		}
	}
	for _, checks := range connected(plan.table, plan.joint) {
		f.solve(plan, row, checks)
	}
}

// connected groups the checks that share columns.
func connected(table *pgschema.Relation, checks []string) []string {
	var groups []string
	for _, check := range checks {
		check = "(" + check + ") IS NOT FALSE"
		groups = slices.DeleteFunc(groups, func(group string) bool {
			shares := sets.Overlap(table.Mentioned(group), table.Mentioned(check))
			if shares {
				check += " AND " + group
			}
			return shares
		})
		groups = append(groups, check)
	}
	return groups
}

// mostCombinations bounds the values that the server tries for one group of checks.
const mostCombinations = 50_000

// solve has the server find the least change to a row's values under which a condition holds. It reports whether there is one.
func (f *filler) solve(plan *tablePlan, row *candidateRow, condition string) bool {
	names := plan.table.Mentioned(condition)
	if len(names) == 0 {
		return false
	}
	most := max(2, int(math.Pow(mostCombinations, 1/float64(len(names)))))
	var sources, places, costs []string
	candidates := make([][]string, len(names))
	for i, name := range names {
		c := plan.table.Column(name)
		candidates[i] = f.alternatives(plan, row, c, most)
		var values []string
		for place, sql := range candidates[i] {
			cost := place
			if place > 0 && row.meant[name] {
				cost += 100
			}
			values = append(values, fmt.Sprintf("(%d, %d, %s)", place, cost, expression(c, sql)))
		}
		sources = append(sources, fmt.Sprintf("(VALUES %s) v%d (audit_place%[2]d, audit_cost%[2]d, %s)", strings.Join(values, ", "), i, c.SQL))
		places, costs = append(places, fmt.Sprintf("audit_place%d", i)), append(costs, fmt.Sprintf("audit_cost%d", i))
	}
	answer := f.session.Try(fmt.Sprintf("SELECT %s FROM %s WHERE %s ORDER BY %s, %[1]s LIMIT 1",
		strings.Join(places, ", "), strings.Join(sources, ", "), condition, strings.Join(costs, " + ")))
	for _, found := range answer.Rows {
		for i, name := range names {
			row.values[name] = candidates[i][found[i].Int()]
		}
	}
	return len(answer.Rows) > 0
}

// alternatives returns the value that a column has, and then the others that it could have.
func (f *filler) alternatives(plan *tablePlan, row *candidateRow, c *pgschema.Column, most int) []string {
	values := []string{cmp.Or(row.values[c.Name], byDefault)}
	if !c.NotNull {
		values = append(values, null)
	}
	values = append(values, row.others[c.Name]...)
	for _, p := range plan.columns {
		if p.column != c {
			continue
		}
		for _, sql := range slices.Concat(p.cases, p.forms(plan.table, row.n)) {
			if sql != "" && len(values) < most && !slices.Contains(values, sql) && f.takes(p, sql) {
				values = append(values, sql)
			}
		}
	}
	return values[:min(len(values), most)]
}
