package postgres

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
)

// A lookup is a condition that some row of a table exists, in one of two forms:
//
//	column IN (SELECT alias.other FROM table alias WHERE ...)
//	EXISTS (SELECT ... FROM table alias WHERE alias.other = this.column AND ...)
//
// In a policy it finds only rows that the reader sees.
type lookup struct {
	table, alias sqltext.Tokens
	equal        [][2]sqltext.Tokens
	filtered     bool // it has conditions besides those equalities
}

func parseLookup(condition sqltext.Tokens) (lookup, bool) {
	var l lookup
	var column sqltext.Tokens
	if in := condition.Index("in"); in > 0 {
		column, condition = uncast(condition[:in]), condition[in:]
	} else if !condition.At(0).Is("exists") {
		return l, false
	}
	query, after := condition.Group()
	from := query.Index("from")
	if len(after) > 0 || !query.At(0).Is("select") || from < 0 || query[:from].Has("(") { // an aggregate always gives a row
		return l, false
	}
	if column != nil {
		l.equal = append(l.equal, [2]sqltext.Tokens{column, query[1:from]})
	}
	clauses := query[from+1:].Split("where")
	if source := clauses[0]; len(clauses) > 2 || len(source) < 3 || len(source) > 4 || !source[1].Is(".") {
		return l, false
	}
	l.table, l.alias = clauses[0][:3], clauses[0][len(clauses[0])-1:]
	if len(clauses) == 1 {
		return l, true
	}
	if _, after := clauses[1].Group(); len(after) > 0 || !clauses[1].At(0).Is("(") { // UNION, LIMIT and the like
		return l, false
	}
	for _, part := range conjuncts(clauses[1]) {
		if sides := operands(part, "="); len(sides) == 2 {
			l.equal = append(l.equal, [2]sqltext.Tokens{uncast(sides[0]), uncast(sides[1])})
		} else {
			l.filtered = true
		}
	}
	return l, true
}

// follows reports whether the lookup finds the row that a foreign key refers to,
// and whether it asks nothing more of that row.
func (l lookup) follows(c *constraint, child, parent *relation) (finds, alone bool) {
	spelt := func(ts sqltext.Tokens, parts ...string) bool {
		return slices.EqualFunc(ts, parts, func(t sqltext.Token, part string) bool { return t.Text == part && t.Kind != sqltext.String })
	}
	if !spelt(l.table, parent.Schema, ".", parent.Bare) {
		return false, false
	}
	for i, name := range c.Columns {
		links := func(own, theirs sqltext.Tokens) bool {
			return (spelt(own, name) || spelt(own, child.Bare, ".", name)) && spelt(theirs, l.alias[0].Text, ".", c.ParentColumns[i])
		}
		if !slices.ContainsFunc(l.equal, func(e [2]sqltext.Tokens) bool { return links(e[0], e[1]) || links(e[1], e[0]) }) {
			return false, false
		}
	}
	return true, !l.filtered && len(l.equal) == len(c.Columns)
}
