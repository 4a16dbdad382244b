package postgres

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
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

func (cr *catalogReader) readPolicies(ctx context.Context) error {
	policies, err := list[policy](ctx, cr.session, policiesQuery)
	for _, p := range policies {
		r := cr.byID[p.Relation]
		if r == nil {
			continue
		}
		r.policies = append(r.policies, p)
		if r.table != nil {
			for _, name := range r.mentioned(sqltext.Lex(sqltext.Postgres, p.Using)) {
				r.table.PolicyColumns = append(r.table.PolicyColumns, r.table.Column(name))
			}
		}
	}
	return err
}

// A policyClause is one of the two conditions of a policy.
type policyClause bool

const (
	usingClause policyClause = false // tests the row as it is stored
	checkClause policyClause = true  // tests the row as it would be written
)

// policyConditions returns the ways in which a row gets past the policies on a reader's
// command: any one permissive policy, with all the restrictive ones.
func (r *relation) policyConditions(reader int, c command, clause policyClause) []conjunction {
	granted := r.rights[reader]
	if !granted.Filtered {
		return []conjunction{nil}
	}
	var alternatives []conjunction
	var always conjunction
	for _, p := range r.policies {
		sql := p.Using
		if clause == checkClause {
			sql = p.Check
		}
		if sql == "" || p.Command != c && p.Command != forAll || !slices.Contains(granted.Policies, p.ID) {
			continue
		}
		if conditions := granted.simplified(sql, sqltext.Lex(sqltext.Postgres, sql)); p.Permissive {
			alternatives = append(alternatives, conditions)
		} else {
			always = append(always, conditions...)
		}
	}
	for i := range alternatives {
		alternatives[i] = append(alternatives[i], always...)
	}
	return slices.DeleteFunc(alternatives, conjunction.unsatisfiable)
}

// evaluateConstantParts asks a reader's session for the parts of its policies that are
// the same for every row. One that fails stays unknown.
func (r *relation) evaluateConstantParts(ctx context.Context, s *session, reader int) error {
	granted := r.rights[reader]
	granted.known = map[string]bool{}
	if !granted.Filtered || r.table == nil {
		return nil
	}
	for _, p := range r.policies {
		for _, sql := range []string{p.Using, p.Check} {
			if sql == "" || !slices.Contains(granted.Policies, p.ID) {
				continue
			}
			for _, part := range r.constantParts(sqltext.Lex(sqltext.Postgres, sql)) {
				answer, refusal, err := s.try(ctx, "SELECT ("+part.In(sql)+") IS TRUE")
				if err != nil {
					return err
				}
				if refusal == nil {
					granted.known[part.In(sql)] = answer == "t"
				}
			}
		}
	}
	return nil
}

func (r *relation) constantParts(condition sqltext.Tokens) []sqltext.Tokens {
	if len(r.mentioned(condition)) == 0 {
		return []sqltext.Tokens{condition.Bare()}
	}
	var constant []sqltext.Tokens
	if _, parts := splitConnective(condition); len(parts) > 1 {
		for _, part := range parts {
			constant = append(constant, r.constantParts(part)...)
		}
	}
	return constant
}

// simplified returns a policy's conditions less the parts that are known. A
// condition that is sure to fail is empty.
func (g *rights) simplified(sql string, condition sqltext.Tokens) conjunction {
	if holds, known := g.known[condition.Bare().In(sql)]; known && holds {
		return nil
	} else if known {
		return conjunction{nil}
	}
	operator, parts := splitConnective(condition)
	if len(parts) == 1 {
		return parts
	}
	var all conjunction
	var open []conjunction
	for _, part := range parts {
		rest := g.simplified(sql, part)
		all = append(all, rest...)
		if !rest.unsatisfiable() {
			open = append(open, rest)
		}
	}
	switch {
	case operator == "and" || len(open) == 0:
		return all
	case slices.ContainsFunc(open, func(g conjunction) bool { return len(g) == 0 }):
		return nil
	case len(open) == 1:
		return open[0]
	default:
		return conjunction{condition.Bare()}
	}
}
