package postgres

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/sqldb/sqltext"
)

// A policy is a row of pg_policy.
type policy struct {
	ID, Relation oid
	Command      command
	Permissive   bool
	Using, Check string
}

type command string

const (
	forAll    command = "*"
	forSelect command = "r"
	forInsert command = "a"
	forUpdate command = "w"
	forDelete command = "d"
)

const policiesQuery = `
SELECT oid AS id, polrelid AS relation, polcmd AS command, polpermissive AS permissive,
	pg_get_expr(polqual, polrelid) AS using, pg_get_expr(coalesce(polwithcheck, polqual), polrelid) AS check
FROM pg_policy ORDER BY polname`

func (v *survey) readPolicies(ctx context.Context) error {
	policies, err := list[policy](ctx, v.session, policiesQuery)
	for _, p := range policies {
		r := v.byID[p.Relation]
		if r == nil {
			continue
		}
		if r.policies = append(r.policies, p); r.table != nil {
			for _, name := range r.mentioned(sqltext.Lex(sqltext.Postgres, p.Using)) {
				r.table.Policed = append(r.table.Policed, r.table.Column(name))
			}
		}
	}
	return err
}

func (p *policy) readsSessionUser() bool {
	return sqltext.Lex(sqltext.Postgres, p.Using).Has("session_user")
}

// A gate is a list of conditions, all of which a row must meet.
type gate []sqltext.Tokens

// A side is the row that a policy judges.
type side bool

const (
	oldRow side = false // USING
	newRow side = true  // WITH CHECK
)

// gates returns the ways in which a row gets past the policies on a reader's
// command: any one permissive policy, with all the restrictive ones.
func (r *relation) gates(reader int, c command, judged side) []gate {
	granted := r.rights[reader]
	if !granted.Filtered {
		return []gate{nil}
	}
	var gates []gate
	var always gate
	for _, p := range r.policies {
		sql := p.Using
		if judged == newRow {
			sql = p.Check
		}
		if sql == "" || p.Command != c && p.Command != forAll || !slices.Contains(granted.Policies, p.ID) {
			continue
		}
		if conditions := conjuncts(sqltext.Lex(sqltext.Postgres, sql)); p.Permissive {
			gates = append(gates, conditions)
		} else {
			always = append(always, conditions...)
		}
	}
	for i := range gates {
		gates[i] = append(gates[i], always...)
	}
	return slices.DeleteFunc(gates, func(g gate) bool {
		return slices.ContainsFunc(g, func(c sqltext.Tokens) bool { return len(c) == 1 && c[0].Is("false") })
	})
}

// operands splits a condition at AND or OR. PostgreSQL writes each operation in
// parentheses of its own, but not a subquery's clauses or a CASE.
func operands(condition sqltext.Tokens, operator string) []sqltext.Tokens {
	if condition = condition.Bare(); condition.Index("select") >= 0 {
		return []sqltext.Tokens{condition}
	}
	return condition.Split(operator)
}

func conjuncts(condition sqltext.Tokens) gate {
	parts := operands(condition, "and")
	if len(parts) == 1 {
		return parts
	}
	var all gate
	for _, part := range parts {
		all = append(all, conjuncts(part)...)
	}
	return all
}

// implies reports whether every row that passes g is sure to meet a condition.
// It goes by spelling, so it may say no where the answer is yes, but not the reverse.
func (g gate) implies(condition sqltext.Tokens) bool {
	condition = condition.Bare()
	if len(condition) == 1 && condition[0].Is("true") || slices.ContainsFunc(g, condition.Equal) {
		return true
	}
	if parts := operands(condition, "and"); len(parts) > 1 {
		return g.impliesAll(parts)
	}
	parts := operands(condition, "or")
	return len(parts) > 1 && slices.ContainsFunc(parts, g.implies)
}

func (g gate) impliesAll(conditions gate) bool {
	return !slices.ContainsFunc(conditions, func(c sqltext.Tokens) bool { return !g.implies(c) })
}

// shows reports whether the reader is sure to see every row of r that passes g.
func (g gate) shows(r *relation, reader int) bool {
	return len(r.rights[reader].Select) > 0 && slices.ContainsFunc(r.gates(reader, forSelect, oldRow), g.impliesAll)
}

// on returns the conditions that read no column of r but the given ones. They
// hold of every row that agrees there with a row that passes g.
func (g gate) on(r *relation, columns []string) gate {
	return slices.DeleteFunc(slices.Clone(g), func(condition sqltext.Tokens) bool {
		return slices.ContainsFunc(r.mentioned(condition), func(name string) bool { return !slices.Contains(columns, name) })
	})
}

// carried rewrites conditions on columns of one table for the matching columns of another.
func (g gate) carried(from *relation, columns []string, to *relation, matching []string) gate {
	var carried gate
	for _, condition := range g.on(from, columns) {
		rewritten := slices.Clone(condition)
		for i, t := range condition {
			place := slices.IndexFunc(columns, func(name string) bool { return sqltext.Postgres.Names(t, name) })
			if place < 0 || !from.isColumn(condition, i) {
				continue
			}
			if rewritten[i].Text = matching[place]; condition.At(i - 1).Is(".") {
				rewritten[i-2].Text = to.Bare
			}
		}
		carried = append(carried, rewritten)
	}
	return carried
}

// pins reports whether g leaves a column one value, as tenant = current_user does.
func (g gate) pins(r *relation, column string) bool {
	return slices.ContainsFunc(g, func(condition sqltext.Tokens) bool {
		sides := operands(condition, "=")
		isColumn := func(ts sqltext.Tokens) bool {
			ts = uncast(ts)
			return len(ts) == 1 && sqltext.Postgres.Names(ts[0], column)
		}
		isFixed := func(ts sqltext.Tokens) bool {
			return len(r.mentioned(ts)) == 0 && !ts.At(0).Is("any") && !ts.At(0).Is("all")
		}
		return len(sides) == 2 && (isColumn(sides[0]) && isFixed(sides[1]) || isColumn(sides[1]) && isFixed(sides[0]))
	})
}

// uncast takes off the ::text that PostgreSQL puts on a varchar.
func uncast(ts sqltext.Tokens) sqltext.Tokens {
	if parts := ts.Split("::"); len(parts) == 2 && len(parts[1]) == 1 && parts[1][0].Is("text") {
		return parts[0].Bare()
	}
	return ts.Bare()
}
