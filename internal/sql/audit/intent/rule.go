package intent

import (
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// A Rule says who may read, or who may write, the rows of one table. Rules are comparable.
type Rule struct {
	*auditfile.Rule
	Table *pgschema.Relation
	Given bool   // by the file, and not by default
	alias string // what its conditions call the table
}

var ownerOnly = &auditfile.Rule{Owner: true}

// ReadRule returns who may read a table or a view.
func (in *Intent) ReadRule(table *pgschema.Relation) Rule {
	return in.rule(table, func(e *auditfile.Table) *auditfile.Rule { return e.Read })
}

// WriteRule returns who may write a table or a view.
func (in *Intent) WriteRule(table *pgschema.Relation) Rule {
	return in.rule(table, func(e *auditfile.Table) *auditfile.Rule { return e.Write })
}

func (in *Intent) rule(table *pgschema.Relation, of func(*auditfile.Table) *auditfile.Rule) Rule {
	entry, at := in.nearest(table, func(e *auditfile.Table) bool { return of(e) != nil })
	if of(entry) == nil {
		return Rule{Rule: ownerOnly, Table: table, alias: table.Alias}
	}
	return Rule{of(entry), table, true, at.Alias}
}

// A ColumnRule applies to one column, on top of its table's rule.
type ColumnRule struct {
	Column string
	Rule   Rule
}

// ColumnRules returns the rules that some columns of a table have for a command.
func (in *Intent) ColumnRules(table *pgschema.Relation, command pgschema.Command) []ColumnRule {
	entry, at := in.nearest(table, func(e *auditfile.Table) bool { return e.Columns != nil })
	var rules []ColumnRule
	for _, c := range entry.Columns {
		rule := c.Write
		if command == pgschema.Select {
			rule = c.Read
		}
		if rule != nil {
			rules = append(rules, ColumnRule{c.Name.Value, Rule{rule, table, true, at.Alias}})
		}
	}
	return rules
}

// condition returns the rule's conditions for one reader, or "" if it has none.
func (rule Rule) condition(r *Reader) string {
	var parts []string
	for _, c := range rule.Conditions {
		parts = append(parts, "("+auditfile.FillSQL(c.Value, r.Value)+")")
	}
	return strings.Join(parts, " OR ")
}

// Admitted returns the stored rows to which a rule admits a reader. Its conditions are
// judged with every row in sight. The rule must not admit her whole kind.
func (in *Intent) Admitted(rule Rule, r *Reader) (pgschema.RowSet, *pgsession.Refusal) {
	ids := pgschema.RowSet{}
	if rule.Owner {
		ids = r.Owned(rule.Table)
	}
	if len(rule.Conditions) == 0 {
		return ids, nil
	}
	query := "SELECT tableoid, ctid FROM " + rule.Table.SQL + " AS " + rule.alias + " WHERE " + rule.condition(r)
	refusal := in.session.Stream(func(cells [][]byte) { ids.Add(pgschema.ParseRowID(cells[0], cells[1])) }, r.WithSettings(query)...)
	return ids, refusal
}

// Holds reports whether one of a rule's conditions is true of a row that is not stored.
func (in *Intent) Holds(rule Rule, r *Reader, row *pgschema.Row) bool {
	if len(rule.Conditions) == 0 {
		return false
	}
	query := "SELECT " + rule.condition(r) + " FROM pg_catalog.unnest(ARRAY[" + row.SQL() + "]) AS " + rule.alias
	return in.session.Try(r.WithSettings(query)...).Holds()
}

// ConditionText returns all the conditions that the file puts on a table.
func (in *Intent) ConditionText(table *pgschema.Relation) string {
	rules := []Rule{in.ReadRule(table), in.WriteRule(table)}
	for _, c := range append(in.ColumnRules(table, pgschema.Select), in.ColumnRules(table, pgschema.Update)...) {
		rules = append(rules, c.Rule)
	}
	var b strings.Builder
	for _, rule := range rules {
		for _, c := range rule.Conditions {
			b.WriteString(c.Value + ";\n")
		}
	}
	return b.String()
}

// Deciding returns the columns of a table that a policy, or a condition of the file, may read.
func (in *Intent) Deciding(table *pgschema.Relation) []string {
	if known, ok := in.deciding[table]; ok {
		return known
	}
	var text strings.Builder
	for _, t := range in.Tables {
		reach := in.Schema.Reach(t.PolicyText() + in.ConditionText(t))
		if t.Root() == table.Root() || reach.Reads(table) {
			text.WriteString(strings.Join(reach.Texts, ";\n"))
		}
	}
	columns := table.Mentioned(text.String())
	for _, k := range in.Kinds {
		if k.Each == table {
			columns = append(columns, in.valuesUsed(k)...)
		}
	}
	in.deciding[table] = columns
	return columns
}

// valuesUsed returns the columns of a reader's row that a condition of the file asks for.
func (in *Intent) valuesUsed(k *Kind) []string {
	var names []string
	for _, t := range in.Tables {
		for _, name := range auditfile.NamesIn(in.ConditionText(t), auditfile.FillSQL) {
			if k.Each.Column(name) != nil {
				names = append(names, name)
			}
		}
	}
	return names
}

// OwnerOnly reports whether the rule admits owners and no one else.
func (rule Rule) OwnerOnly() bool {
	return rule.Owner && !rule.Anyone && len(rule.Kinds)+len(rule.Conditions) == 0
}
