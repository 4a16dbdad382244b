package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// An alteration says how the rows that are hidden from a reader are changed.
type alteration bool

const (
	// changeValues gives them other values, but keeps keys, links and all that a policy reads.
	changeValues alteration = false
	// deleteAndChange first deletes those that no remaining row refers to. She knows that the others exist.
	deleteAndChange alteration = true
)

// mostRounds bounds the depth to which a tree of hidden rows is deleted.
const mostRounds = 5

// withHiddenChanged runs work on another database that a reader cannot tell from this one by
// what she may read. This is the paper's test: whatever answer of hers changes has leaked.
func (a *auditor) withHiddenChanged(r *reader, tables []*pgschema.Relation, how alteration, work func()) {
	var deletions []tableStatement
	var changes [][]tableStatement
	rounds := 1
	for i, t := range slices.Backward(tables) {
		// Children go before their parents. In a cycle, a deletion frees a parent only for the next round.
		if slices.ContainsFunc(a.in.Links(t), func(l *intent.Link) bool { return slices.Contains(tables[i:], l.Parent) }) {
			rounds = mostRounds
		}
		if a.hides(r, t) {
			hidden := "NOT " + a.known(r, t).rows.Condition(t, "p")
			if how == deleteAndChange {
				deletions = append(deletions, tableStatement{t, a.deletion(t, hidden)})
			}
			changes = append(changes, a.valueChanges(t, hidden)...)
		}
		// Last, since it moves rows that she may read, and the other statements know those by their places.
		changes = append(changes, a.columnChanges(r, t)...)
	}
	a.session.Within(func() {
		a.session.Keep(suspendTriggers)
		for round, deleted := 0, 1; deleted > 0 && round < rounds; round++ {
			deleted = 0
			for _, d := range deletions {
				answer := a.session.Keep(d.sql)
				deleted += answer.Affected
				if answer.Refusal != nil {
					a.findings.cutOff(d.table, "deleting its hidden rows for a comparison", answer.Refusal)
				}
			}
		}
		for _, alternatives := range changes {
			a.keepFirst(alternatives)
		}
		a.session.Keep(resumeTriggers)
		work()
	})
}

type tableStatement struct {
	table *pgschema.Relation
	sql   string
}

// keepFirst runs the first of some statements that the table's checks allow.
func (a *auditor) keepFirst(alternatives []tableStatement) {
	for _, s := range alternatives {
		refusal := a.session.Keep(s.sql).Refusal
		if refusal.Inconclusive() || refusal.Is(pgsession.Denied) {
			a.findings.cutOff(s.table, "changing its hidden rows for a comparison", refusal)
		}
		if !refusal.BadValue() {
			return
		}
	}
}

func (a *auditor) deletion(t *pgschema.Relation, hidden string) string {
	statement := "DELETE FROM ONLY " + t.SQL + " p WHERE " + hidden
	for _, l := range a.in.LinksTo(t) {
		if l.Child.Readable && sets.Subset(l.ParentColumns, t.ColumnNames()) {
			statement += " AND NOT EXISTS (SELECT FROM " + l.Child.SQL + " c WHERE " + l.Join() + ")"
		}
	}
	return statement
}

// valueChanges returns, for each column of a table, the ways to change it in the hidden rows.
func (a *auditor) valueChanges(t *pgschema.Relation, hidden string) [][]tableStatement {
	var changes [][]tableStatement
	for _, c := range t.Columns {
		if !c.Writable() || c.Serial() || a.in.Linked(t, c.Name) || slices.Contains(a.in.Deciding(t), c.Name) || slices.Contains(t.Mentioned(t.Bound), c.Name) {
			continue
		}
		var alternatives []tableStatement
		for _, other := range otherValues(c) {
			alternatives = append(alternatives, tableStatement{t, "UPDATE ONLY " + t.SQL + " p SET " + c.SQL + " = " + other + " WHERE " + hidden})
		}
		changes = append(changes, alternatives)
	}
	return changes
}

// columnChanges returns the ways to change the columns that their own rules hide, in rows that are not hidden.
func (a *auditor) columnChanges(r *reader, t *pgschema.Relation) [][]tableStatement {
	var alternatives []tableStatement
	for way := range 2 {
		var assignments []string
		for _, rule := range a.in.ColumnRules(t, pgschema.Select) {
			c, may := t.Column(rule.Column), a.admission(rule.Rule, r)
			granted := r.rights.On(t).Allows(pgschema.Select) && slices.Contains(r.rights.On(t).Select, c.Name)
			if others := otherValues(c); !may.all && !granted && len(others) > 0 && c.Writable() && !a.in.Linked(t, c.Name) {
				assignments = append(assignments, fmt.Sprintf("%s = CASE WHEN %s THEN %[1]s ELSE (%[3]s)::%s END", c.SQL, may.rows.Condition(t, "p"), others[way%len(others)], c.TypeSQL))
			}
		}
		if assignments != nil {
			alternatives = append(alternatives, tableStatement{t, "UPDATE ONLY " + t.SQL + " p SET " + strings.Join(assignments, ", ")})
		}
	}
	return [][]tableStatement{alternatives}
}

// otherValues returns expressions for a value that differs from a column's own.
func otherValues(c *pgschema.Column) []string {
	const plain, shifted = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789", "bcdefghijklmnopqrstuvwxyzaBCDEFGHIJKLMNOPQRSTUVWXYZA1234567890"
	switch {
	case c.Category == pgschema.String:
		return []string{fmt.Sprintf("translate(%s::text, '%s', '%s')", c.SQL, plain, shifted), c.SQL + " || 'x'"}
	case c.Category == pgschema.Numeric:
		return []string{c.SQL + "::numeric + 1", c.SQL + "::numeric - 1"}
	case c.Category == pgschema.Boolean:
		return []string{"NOT " + c.SQL}
	case c.Category == pgschema.Time:
		return []string{c.SQL + " - interval '25 hours'", c.SQL + " + interval '25 hours'"}
	case c.Category == pgschema.Array:
		return []string{c.SQL + " || " + c.SQL}
	case len(c.Labels) > 1:
		return []string{fmt.Sprintf("(CASE %s WHEN %s THEN %s ELSE %[2]s END)::%[4]s", c.SQL, pgsession.Literal(c.Labels[0]), pgsession.Literal(c.Labels[1]), c.TypeSQL)}
	case c.Base == "uuid":
		return []string{"md5(" + c.SQL + "::text)::uuid"}
	case c.Base == "json" || c.Base == "jsonb":
		return []string{`'{"changed": true}'`}
	case !c.NotNull:
		return []string{"NULL"}
	default:
		return nil
	}
}
