package audit

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A grouping says which rows of one table, the parts, belong to each row of another.
type grouping struct {
	holder, parts *pgschema.Relation
	from          string   // a FROM clause in which the parts are called c
	keys          []string // SQL over from; none where all the parts belong to the one holder
	holderColumns []string // that equal the keys
	owning        bool     // who owns a holder owns its parts
}

// A measure is a count of parts, or a sum over them.
type measure struct {
	summed string // a column, as SQL; empty for a count
	filter string // a condition on the parts; empty for none
}

func (m measure) sql(also string) string {
	aggregate, filter := "count(*)", strings.Join(slices.DeleteFunc([]string{m.filter, also}, func(c string) bool { return c == "" }), " AND ")
	if m.summed != "" {
		aggregate = "sum(c." + m.summed + "::numeric)"
	}
	if filter != "" {
		aggregate += " FILTER (WHERE " + filter + ")"
	}
	return "coalesce(pg_catalog." + aggregate + ", 0)"
}

// A total is a column that was found to hold a measure.
type total struct {
	grouping grouping
	measures []measure // all that fit the stored values equally well
	column   string
}

// groupings returns the ways in which rows of other tables may be added up in a table.
func (a *auditor) groupings(holder *pgschema.Relation) []grouping {
	var all []grouping
	add := func(l *intent.Link, holderColumns []string, owning bool) {
		g := grouping{holder: holder, parts: l.Child, from: l.Child.SQL + " c", holderColumns: holderColumns, owning: owning && l.Owning}
		for _, name := range l.Columns {
			g.keys = append(g.keys, "c."+l.Child.Column(name).SQL)
		}
		all = append(all, g)
		for _, deeper := range a.in.LinksTo(l.Child) {
			far := grouping{holder, deeper.Child, deeper.Child.SQL + " c JOIN " + l.Child.SQL + " p ON " + deeper.Join(), nil, holderColumns, g.owning && deeper.Owning}
			for _, name := range l.Columns {
				far.keys = append(far.keys, "p."+l.Child.Column(name).SQL)
			}
			all = append(all, far)
		}
	}
	for _, l := range a.in.LinksTo(holder) {
		add(l, l.ParentColumns, true)
	}
	for _, own := range a.in.Links(holder) { // a row of statistics beside its subject
		for _, l := range a.in.LinksTo(own.Parent) {
			if holder.UniqueOver(own.Columns) && l.Child != holder && slices.Equal(l.ParentColumns, own.ParentColumns) {
				add(l, own.Columns, len(a.in.Links(holder)) == 1)
			}
		}
	}
	if a.count(holder) == 1 {
		for _, parts := range a.in.Tables {
			if parts != holder && parts.Parent == nil && parts.Readable && !parts.Extension {
				all = append(all, grouping{holder: holder, parts: parts, from: parts.SQL + " c"})
			}
		}
	}
	return all
}

// amounts returns the columns of a table that hold a quantity, and not a key.
func (a *auditor) amounts(table *pgschema.Relation) []string {
	return slices.DeleteFunc(table.ColumnNames(), func(name string) bool {
		c := table.Column(name)
		return c.Category != pgschema.Numeric || c.Serial() || c.Base == "oid" || table.UniqueOver([]string{name}) || a.in.Linked(table, name)
	})
}

// mostMeasures bounds those that are tried for one grouping.
const mostMeasures = 300

func (a *auditor) measures(parts *pgschema.Relation) []measure {
	filters := []string{""}
	for _, c := range parts.Columns {
		for _, choice := range c.Choices() {
			filters = append(filters, "c."+c.Equals(pgsession.Text(choice)))
		}
		if c.Category == pgschema.Time && !c.NotNull {
			filters = append(filters, "c."+c.SQL+" IS NULL")
		}
	}
	var all []measure
	for _, filter := range filters {
		all = append(all, measure{filter: filter})
		for _, name := range a.amounts(parts) {
			all = append(all, measure{parts.Column(name).SQL, filter})
		}
	}
	return all[:min(len(all), mostMeasures)]
}

// aggregate returns, for each of some holders, the values of some aggregates over its parts.
func (a *auditor) aggregate(g grouping, holders []*pgschema.Row, aggregates []string) [][]string {
	var tuples []string
	for i, row := range holders {
		tuple := strconv.Itoa(i)
		for _, name := range g.holderColumns {
			tuple += ", " + row.Get(name).SQL() + "::" + g.holder.Column(name).TypeSQL
		}
		tuples = append(tuples, "("+tuple+")")
	}
	on := "true"
	for i, key := range g.keys {
		on += fmt.Sprintf(" AND %s = holder.column%d", key, i+2)
	}
	answer := a.session.Try(fmt.Sprintf("SELECT holder.column1, %s FROM %s JOIN (VALUES %s) holder ON %s GROUP BY 1",
		strings.Join(aggregates, ", "), g.from, strings.Join(tuples, ", "), on))
	if answer.Refusal.Inconclusive() {
		a.findings.cutOff(g.holder, "looking for totals in it", answer.Refusal)
	}
	values := make([][]string, len(holders))
	for i := range values {
		values[i] = slices.Repeat([]string{"0"}, len(aggregates))
	}
	for _, row := range answer.Rows {
		for j, cell := range row[1:] {
			values[row[0].Int()][j] = cell.Text
		}
	}
	return values
}

var totalName = lazy.Regexp(`(?i)count|total|sum|^n(um|b)?_|balance`)

// discoverTotals finds the columns of a holder that agree with a measure of its parts.
func (a *auditor) discoverTotals(g grouping, columns []string) []*total {
	const sample = "true LIMIT 50"
	var holders []*pgschema.Row
	if len(a.made) > 0 { // a made-up row has no total that the application keeps
		holders, _ = g.holder.Rows(a.session, "NOT "+fill.Made+" AND "+sample)
	}
	if len(holders) == 0 {
		holders, _ = g.holder.Rows(a.session, sample) // if it cannot be read, that has been reported
	}
	if len(holders) == 0 {
		return nil
	}
	measures := a.measures(g.parts)
	aggregates := lists.Map(measures, func(m measure) string { return m.sql("") })
	values := a.aggregate(g, holders, aggregates)
	var totals []*total
	for _, column := range columns {
		t, best := &total{grouping: g, column: column}, 0.0
		for j, m := range measures {
			switch share := a.fitOf(t, m, holders, values, j); {
			case share < leastFit || share < best:
			case share > best:
				t.measures, best = []measure{m}, share
			default:
				t.measures = append(t.measures, m)
			}
		}
		if t.measures != nil {
			totals = append(totals, t)
		}
	}
	return totals
}

// leastFit is below 1 because counters drift.
const leastFit = 0.8

// fitOf returns the share of holders whose column has the value of measure j, those with neither
// aside. It is 0 where that could be chance: with few values, and no trigger or name to suggest it.
func (a *auditor) fitOf(t *total, m measure, holders []*pgschema.Row, values [][]string, j int) float64 {
	agreeing, telling, several, distinct := 0, 0, false, map[float64]bool{}
	for i, row := range holders {
		stored, measured := number(row.Get(t.column).Text), number(values[i][j])
		if stored != 0 || measured != 0 {
			telling++
		}
		if measured != 0 && closeTo(stored, measured) {
			agreeing++
			distinct[stored], several = true, several || number(values[i][0]) > 1
		}
	}
	g := t.grouping
	named := totalName().MatchString(t.column) || strings.Contains(t.column, g.parts.Name)
	likely := m.summed != "" && several || len(distinct) > 2 || named && (several || len(distinct) > 1)
	if slices.ContainsFunc(a.in.Tables, func(by *pgschema.Relation) bool { return by != g.holder && a.schema.Maintained(by, g.holder, t.column) }) {
		likely = a.schema.Maintained(g.parts, g.holder, t.column)
	}
	if agreeing == 0 || !likely {
		return 0
	}
	return float64(agreeing) / float64(telling)
}

// number reads a value of any numeric type, money too. A null is 0.
func number(text string) float64 {
	n, _ := strconv.ParseFloat(strings.NewReplacer("$", "", ",", "").Replace(text), 64)
	return n
}

func closeTo(x, y float64) bool { return math.Abs(x-y) <= 1e-6*math.Abs(y) && math.Abs(x-y) < 0.5 }
