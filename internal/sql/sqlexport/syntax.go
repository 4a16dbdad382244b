package sqlexport

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

const null = "NULL"

// fill puts the arguments in place of $1 and $2 in one of our own templates.
func fill(template string, args ...string) string {
	var pairs []string
	for i, arg := range args {
		pairs = append(pairs, "$"+string(rune('1'+i)), arg)
	}
	return strings.NewReplacer(pairs...).Replace(template)
}

func list(items ...string) string { return strings.Join(items, ", ") }

// chain joins operands with an associative operator. Long chains are grouped,
// since engines bound the depth of an expression.
func chain(operator string, operands []string) string {
	const longest = 32
	if len(operands) == 1 {
		return operands[0]
	}
	if len(operands) <= longest {
		return "(" + strings.Join(operands, " "+operator+" ") + ")"
	}
	var groups []string
	for group := range slices.Chunk(operands, longest) {
		groups = append(groups, chain(operator, group))
	}
	return chain(operator, groups)
}

func and(conditions ...string) string {
	if len(conditions) == 0 {
		return "1 = 1"
	}
	return chain("AND", conditions)
}

func or(conditions ...string) string {
	if len(conditions) == 0 {
		return "1 = 0"
	}
	return chain("OR", conditions)
}

func not(condition string) string { return "NOT (" + condition + ")" }

func concat(texts ...string) string { return chain("||", texts) }

// unionAll joins queries, in groups where SQLite would find them too many.
func unionAll(queries []string) string {
	const most = 200
	if len(queries) <= most {
		return strings.Join(queries, "\n  UNION ALL ")
	}
	var groups []string
	for group := range slices.Chunk(queries, most) {
		groups = append(groups, "SELECT * FROM ("+unionAll(group)+") g")
	}
	return unionAll(groups)
}

// comment quotes a user's text so that it stays within a comment of one line.
// Spark would replace ${name} even there.
func comment(text string) string { return strings.ReplaceAll(model.Quote(text), "${", `\u0024{`) }

// each returns f of each item.
func each[T, U any](items []T, f func(T) U) []U {
	results := make([]U, len(items))
	for i, item := range items {
		results[i] = f(item)
	}
	return results
}
