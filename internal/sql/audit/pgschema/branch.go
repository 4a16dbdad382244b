package pgschema

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A Branch is one way for a condition to hold: its terms all do.
type Branch []string

// String returns the branch as SQL.
func (b Branch) String() string { return strings.Join(b, " AND ") }

// Branches splits a condition at each OR. The condition must be as the server prints it, with each
// operation in parentheses. Under an AND, one OR is split at a time and the others stay whole.
func Branches(condition string) []Branch {
	return branchesOf(condition, sqltext.Lex(sqltext.Postgres, condition))
}

func branchesOf(sql string, whole sqltext.Tokens) []Branch {
	tokens := whole.Bare()
	unsplit := []Branch{{"(" + tokens.In(sql) + ")"}}
	switch {
	case len(tokens) == 0:
		return nil
	case len(tokens) == 1: // such as true
		return []Branch{{tokens.In(sql)}}
	case tokens[0].Is("select"), tokens[0].Is("with"):
		return unsplit
	}
	var branches []Branch
	if sides := tokens.Split("or"); len(sides) > 1 {
		for _, side := range sides {
			branches = append(branches, branchesOf(sql, side)...)
		}
		return branches
	}
	sides := tokens.Split("and")
	if len(sides) == 1 {
		return unsplit
	}
	terms, split := make([]Branch, len(sides)), make([][]Branch, len(sides))
	for i, side := range sides {
		terms[i], split[i] = Branch{side.In(sql)}, branchesOf(sql, side)
		if len(split[i]) == 1 {
			terms[i], split[i] = split[i][0], nil
		}
	}
	for i := range sides {
		for _, b := range split[i] {
			branches = append(branches, slices.Concat(slices.Concat(terms[:i]...), b, slices.Concat(terms[i+1:]...)))
		}
	}
	if branches == nil {
		return []Branch{slices.Concat(terms...)}
	}
	return branches
}
