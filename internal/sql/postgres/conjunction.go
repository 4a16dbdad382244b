package postgres

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A conjunction is a list of conditions, all of which a row must meet.
type conjunction []sqltext.Tokens

func (g conjunction) unsatisfiable() bool {
	return slices.ContainsFunc(g, func(condition sqltext.Tokens) bool { return len(condition) == 0 })
}

// splitConnective splits a condition at its outermost AND or OR.
func splitConnective(condition sqltext.Tokens) (operator string, parts []sqltext.Tokens) {
	parts = operands(condition, "and")
	if len(parts) > 1 {
		return "and", parts
	}
	return "or", operands(condition, "or")
}

// operands splits a condition at AND or OR. PostgreSQL writes each operation in
// parentheses of its own, but not a subquery's clauses or a CASE.
func operands(condition sqltext.Tokens, operator string) []sqltext.Tokens {
	condition = condition.Bare()
	if condition.Index("select") >= 0 {
		return []sqltext.Tokens{condition}
	}
	return condition.Split(operator)
}

func conjuncts(condition sqltext.Tokens) conjunction {
	parts := operands(condition, "and")
	if len(parts) == 1 {
		return parts
	}
	var all conjunction
	for _, part := range parts {
		all = append(all, conjuncts(part)...)
	}
	return all
}

// implies reports whether every row that meets g is sure to meet a condition.
// It goes by spelling, so it may say no where the answer is yes, but not the reverse.
func (g conjunction) implies(condition sqltext.Tokens) bool {
	if slices.ContainsFunc(g, condition.Bare().Equal) {
		return true
	}
	operator, parts := splitConnective(condition)
	if operator == "and" {
		return g.impliesAll(parts)
	}
	return len(parts) > 1 && slices.ContainsFunc(parts, g.implies)
}

func (g conjunction) impliesAll(conditions conjunction) bool {
	return !slices.ContainsFunc(conditions, func(c sqltext.Tokens) bool { return !g.implies(c) })
}

// provesVisible reports whether the reader is sure to see every row of r that meets g.
func (g conjunction) provesVisible(r *relation, reader int) bool {
	return r.rights[reader].reads() && slices.ContainsFunc(r.policyConditions(reader, forSelect, usingClause), g.impliesAll)
}

// on returns the conditions that read no column of r but the given ones. They hold
// of every row that agrees there with a row that meets g. A column whose equal values
// can differ, as under a collation that ignores case, proves nothing.
func (g conjunction) on(r *relation, columns []string) conjunction {
	return slices.DeleteFunc(slices.Clone(g), func(condition sqltext.Tokens) bool {
		return slices.ContainsFunc(r.mentioned(condition), func(name string) bool {
			return !slices.Contains(columns, name) || r.attribute(name).loose
		})
	})
}

// translated rewrites conditions on columns of one table for the matching columns of another.
func (g conjunction) translated(from *relation, columns []string, to *relation, matching []string) conjunction {
	var carried conjunction
	for _, condition := range g.on(from, columns) {
		rewritten := slices.Clone(condition)
		for i, t := range condition {
			place := slices.IndexFunc(columns, func(name string) bool { return sqltext.Postgres.Names(t, name) })
			if place < 0 || !from.isColumn(condition, i) {
				continue
			}
			rewritten[i].Text = matching[place]
			if condition.At(i - 1).Is(".") {
				rewritten[i-2].Text = to.Bare
			}
		}
		carried = append(carried, rewritten)
	}
	return carried.on(to, matching)
}

// uncast takes off the ::text that PostgreSQL puts on a varchar.
func uncast(ts sqltext.Tokens) sqltext.Tokens {
	if parts := ts.Split("::"); len(parts) == 2 && len(parts[1]) == 1 && parts[1][0].Is("text") {
		return parts[0].Bare()
	}
	return ts.Bare()
}
