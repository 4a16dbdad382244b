package fill

import (
	"slices"
	"strings"
	"time"

	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// The SQL of the two values that are no literal.
const (
	null      = "NULL"
	byDefault = "DEFAULT"
)

// A columnPlan says what values a column that is not part of a link gets.
type columnPlan struct {
	column    *pgschema.Column
	constants []constant
	check     string   // the conditions on it alone
	cases     []string // as SQL, each side of the conditions that read it; nil if none does
	usual     string   // null or byDefault; empty for a sample
	form      int      // the place in samples of the last form that the server took
}

func (f *filler) planColumn(table *pgschema.Relation, c *pgschema.Column, checks []string, decidingText string) *columnPlan {
	p := &columnPlan{column: c, constants: append(constantsOf(c.Name, strings.Join(checks, ";")), constantsOf("value", c.Domain)...)}
	own := slices.DeleteFunc(slices.Clone(checks), func(check string) bool { return !slices.Equal(table.Mentioned(check), []string{c.Name}) })
	if len(own) > 0 {
		p.check = "(" + strings.Join(own, ") AND (") + ")"
	}
	p.usual = f.usualValue(table, c)
	if !c.Serial() && !table.UniqueOver([]string{c.Name}) {
		p.cases = f.cases(table, p, decidingText)
	}
	return p
}

// usualValue leaves to the database what it generates, maintains or gives a meaning to. It
// replaces a default that would make all rows alike, and so hide a leak.
func (f *filler) usualValue(table *pgschema.Relation, c *pgschema.Column) string {
	maintained := c.Category == pgschema.Numeric && slices.ContainsFunc(f.in.Tables, func(by *pgschema.Relation) bool {
		return f.in.Schema.Maintained(by, table, c.Name)
	})
	switch known := c.Base == "uuid" || strings.Contains("BENS", string(c.Category)); {
	case c.Serial():
		return byDefault
	case c.Default == "" && !c.NotNull && !known && !table.InKey(c.Name):
		return null
	case c.Default == "", c.Base == "uuid", c.Category == pgschema.String && table.InKey(c.Name), c.Category == pgschema.Numeric && !maintained:
		return ""
	default:
		return byDefault
	}
}

// mostCases bounds the values that one column runs through.
const mostCases = 5

func (f *filler) cases(table *pgschema.Relation, p *columnPlan, decidingText string) []string {
	c := p.column
	deciding := slices.Contains(f.in.Deciding(table), c.Name)
	compared := constantsOf(c.Name, decidingText)
	var values []string
	switch {
	case c.Choices() != nil:
		values = slices.Clone(c.Choices())
		slices.SortStableFunc(values, func(a, b string) int { // the default, then those that SQL names
			rank := func(v string) int {
				return slices.Index([]bool{isDefault(c, v), slices.Contains(compared, constant{text: v}), true}, true)
			}
			return rank(a) - rank(b)
		})
	case c.Category == pgschema.Time && (deciding || comparedWith(c.Name, decidingText, "now", "current_date", "current_timestamp", "interval")):
		values = slices.DeleteFunc(times(c, 0, compared), func(v string) bool { return strings.HasPrefix(v, longAgo().Format("2006")) })
		if comparedWith(c.Name, decidingText, "interval") { // nothing else tells an age of decades apart
			values = slices.Insert(values, 1, longAgo().Format(time.DateOnly))
		}
	case c.Category == pgschema.Numeric && (deciding || p.usual == "") && compared != nil:
		values = numbers(0, compared)[2:]
	case c.Category != pgschema.Numeric && c.Category != pgschema.Time:
		listed := slices.DeleteFunc(slices.Clone(p.constants), func(k constant) bool { return !strings.Contains(p.check, "ANY (") || k.pattern != noPattern })
		for _, k := range append(compared, listed...) {
			switch {
			case k.pattern == likePattern:
				k.text = strings.ReplaceAll(k.text, "%", "a")
			case k.pattern == regexPattern:
				k.text = matching(k.text, 0)
			case c.Category == pgschema.Array && !strings.HasPrefix(k.text, "{"):
				k.text = "{" + pgsession.Element(k.text) + "}"
			}
			if !isDefault(c, k.text) && (k.text != "" || deciding) {
				values = append(values, k.text)
			}
		}
	}
	var cases []string
	nullable := !c.NotNull && testedForNull(c.Name, decidingText)
	if nullable && c.Default == "" {
		cases = append(cases, null)
	}
	plain := c.Choices() == nil && (values != nil || nullable || c.Category == pgschema.String && compared != nil)
	if plain && c.Default != "" {
		cases = append(cases, byDefault)
	}
	for _, v := range values {
		if sql := pgsession.Literal(v); len(cases) < mostCases-1 && !slices.Contains(cases, sql) && f.takes(p, sql) {
			cases = append(cases, sql)
		}
	}
	if plain && !strings.Contains(p.check, "ANY (") && (c.Default == "" || len(cases) < 2) {
		cases = append(cases, "") // a sample, which equals none of them
	}
	if nullable && c.Default != "" {
		cases = append(cases, null)
	}
	return cases
}

func isDefault(c *pgschema.Column, value string) bool {
	return strings.HasPrefix(c.Default, pgsession.Literal(value)+"::") || c.Category == pgschema.Boolean && strings.HasPrefix(c.Default, value)
}

// takes asks the server whether a column's type, and the checks on it alone, admit a value.
func (f *filler) takes(p *columnPlan, sql string) bool {
	check := p.check
	if check == "" {
		check = "true"
	}
	return f.session.Try("SELECT (" + check + ") IS NOT FALSE, t FROM (SELECT " + p.expression(sql) + " AS " + p.column.SQL + ") t").Holds()
}

// expression writes a value with the column's type.
func (p *columnPlan) expression(sql string) string { return expression(p.column, sql) }

func expression(c *pgschema.Column, sql string) string {
	if sql == byDefault {
		sql = null
		if c.Default != "" && !c.Generated {
			sql = "(" + c.Default + ")"
		}
	}
	return sql + "::" + c.TypeSQL
}

// forms returns the column's samples for a row, as SQL.
func (p *columnPlan) forms(table *pgschema.Relation, n int) []string {
	forms := slices.Clone(samples(p.column, table.String()+"."+p.column.Name, n, p.constants))
	for i, form := range forms {
		forms[i] = pgsession.Literal(form)
	}
	return forms
}

// findForm returns the first sample that the server takes, and remembers its form for later rows.
func (f *filler) findForm(table *pgschema.Relation, p *columnPlan, n int) (string, bool) {
	for i, sql := range p.forms(table, n) {
		if f.takes(p, sql) {
			p.form = i
			return sql, true
		}
	}
	return "", false
}
