package sqlexport

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
)

// A cell is a stored column as the views compute with it.
type cell struct {
	value string
	// exact is false where a value that is not null would be misread. It is
	// empty where none can be.
	exact string
}

// readCell reads a column of one of the tables.
func (x *exporter) readCell(stored string, base model.Base, places int) cell {
	kind := base.Kind()
	switch kind {
	case model.KindText:
		return cell{value: fill(x.dialect.asText, stored)}
	case model.KindNumber:
		return x.readNumber(stored, base, places)
	default:
	}
	text := fill(x.dialect.asText, fill(x.dialect.read[kind], stored))
	switch kind {
	case model.KindDate:
		return cell{text, text + " LIKE '____-__-__'"}
	case model.KindTimestamp:
		fraction := fill(x.dialect.rtrim, "substr("+text+", 20)", "'0123456789'")
		return cell{text, and(text+" LIKE '____-__-__T__:__:__%'", fraction+" IN ('', '.')")}
	default:
		return cell{text, or(stored+" IS NULL", text+" IS NOT NULL")}
	}
}

func (x *exporter) readNumber(stored string, base model.Base, places int) cell {
	if !x.dialect.scaled() {
		value := fill(x.dialect.asNumber, stored)
		return cell{value, value + " - " + value + " = 0"} // not so of NaN and infinity
	}
	var exact []string
	digits := stored
	if base == model.BaseDecimal {
		// Moving the point within the text is exact, as multiplying a float is not.
		text := fill(x.dialect.asText, stored)
		point := fill(x.dialect.position, text+" || '.'", "'.'")
		fraction := fill("substr($1, $2 + 1)", text, point)
		digits = fill("(substr($1, 1, $2 - 1) || substr($3 || $4, 1, $5))", text, point, fraction, zeros(places), strconv.Itoa(places))
		exact = []string{
			"length(" + fill(x.dialect.rtrim, fraction, "'0'") + ") <= " + strconv.Itoa(places),
			fill(x.dialect.rtrim, text, "'0123456789.'") + " IN ('', '-')",
			fill("$1 NOT IN ('', '-', '.', '-.') AND $1 NOT LIKE '%.%.%'", text),
		}
	}
	value := fill(x.dialect.asNumber, digits)
	if x.options.Dialect == SQLite { // its CAST clamps, and stops at the first character that is no digit
		exact = append(exact, fill("CAST($1 AS INTEGER) = $1 AND $2 >= -$3", digits, value, x.dialect.largest.String()))
	} else if base == model.BaseInt {
		exact = append(exact, value+" = "+stored)
	}
	return cell{value, and(exact...)}
}

// A source is one of a relation's tables, joined to the codes of its labels.
type source struct {
	table  string
	from   string // the table is t, and the codes are d and, for a pointer's from, f
	cells  []cell
	stored []string // the columns as they stand
}

func (p *plan) source(r *relation, table, join string) source {
	x := p.exporter
	s := source{table: table, from: x.dialect.identifier(table) + " t"}
	decode := func(column, alias string) {
		s.from += "\n  " + join + " " + p.decoder(table, column) + " " + alias +
			" ON " + alias + ".label = " + fill(x.dialect.asText, "t."+x.dialect.identifier(column))
	}
	decode(r.level, "d")
	if table == r.pointers {
		decode(r.fromLevel, "f")
	}
	for i, c := range r.Columns {
		stored := "t." + x.dialect.identifier(r.columns[i])
		s.stored, s.cells = append(s.stored, stored), append(s.cells, x.readCell(stored, c.Type.Base, r.places[i]))
	}
	return s
}

// decoder returns a table with the codes of at least the labels in a column.
func (p *plan) decoder(table, column string) string {
	x := p.exporter
	if !p.steps.shared || x.labels.listed != nil {
		return x.labels.decoder(x.storedLabels(table, column))
	}
	return p.once("labels", func() string {
		stored := x.allStoredLabels()
		for _, r := range x.relations {
			stored = append(stored, x.storedLabels(r.pointers, r.fromLevel))
		}
		return "SELECT s.* FROM " + x.labels.decoder(unionAll(stored)) + " s"
	})
}

// load returns a table with the rows of one of a relation's tables.
func (p *plan) load(r *relation, table string) string {
	if p.readsOnce(r, table) {
		level := p.labels.of("d")
		return "(SELECT " + p.exporter.factColumns(r, "d", level) + " FROM " + p.inspected(r, table) + " d WHERE " +
			and(append(p.labels.visible(level), level[0]+" IS NOT NULL")...) + ")"
	}
	return p.once("rows of "+table, func() string {
		if table != r.pointers {
			return p.readTable(r, table)
		}
		more := p.labels.of("f").named("f")
		for i, c := range r.Columns {
			if c.Optional {
				flag := p.exporter.readCell("t."+p.dialect.identifier(r.isNull[i]), model.BaseBool, 0)
				more = append(more, "COALESCE("+flag.value+", 'false') AS "+numbered("n", i))
			}
		}
		return p.readTable(r, table, more...)
	})
}

// readTable selects a table's rows, with the values as v1 and so on, the label as
// l1 and so on, and any more columns.
func (p *plan) readTable(r *relation, table string, more ...string) string {
	s := p.source(r, table, "JOIN")
	level := p.labels.of("d")
	return "SELECT " + list(slices.Concat(s.values(), level.named("l"), more)...) + "\n  FROM " + s.from +
		"\n  WHERE " + and(p.labels.visible(level)...)
}

// values selects the cells as v1 and so on.
func (s source) values() []string {
	columns := make([]string, len(s.cells))
	for i, c := range s.cells {
		columns[i] = c.value + " AS " + numbered("v", i)
	}
	return columns
}

func numbered(prefix string, i int) string { return prefix + strconv.Itoa(i+1) }

// cells returns the values of a relation's row, as [plan.readTable] names them.
func (r *relation) cells(alias string) []term {
	cells := make([]term, len(r.Columns))
	for i, c := range r.Columns {
		cells[i] = term{sql: alias + "." + numbered("v", i), kind: c.Type.Base.Kind(), scale: r.places[i], nullable: c.Optional}
	}
	return cells
}

// unreadable selects a violation for each column of a table in which the views
// would misread a row, or overlook it.
func (p *plan) unreadable(r *relation, table string) string {
	level := p.labels.of("d")
	binding := p.exporter.object([]string{"table", "column"}, []string{p.dialect.text(model.Quote(table)), "d.faulty"})
	return "SELECT " + p.exporter.findingNamed(ruleUnreadable, "d.level", null, binding) + "\n  FROM " + p.inspected(r, table) + " d" +
		"\n  WHERE " + and("d.faulty IS NOT NULL", or(level[0]+" IS NULL", and(p.labels.visible(level)...)))
}

// readsOnce reports whether one step serves both to find a table's unreadable rows and to
// read the others. That pays where the table is large, and its labels have long codes.
func (p *plan) readsOnce(r *relation, table string) bool {
	return table == r.copies && p.labels.bitStrings && p.steps.shared
}

// inspected returns a table with each stored row's level, the code of that or null, and the
// name of a faulty column or null. If [plan.readsOnce], it has the values too.
func (p *plan) inspected(r *relation, table string) string {
	s := p.source(r, table, "LEFT JOIN")
	columns := append(p.labels.of("d").named("l"), "t."+p.dialect.identifier(r.level)+" AS level", p.faultyColumn(r, s)+" AS faulty")
	if !p.readsOnce(r, table) {
		return "(SELECT " + list(columns...) + "\n  FROM " + s.from + ")"
	}
	return p.once("inspected "+table, func() string { return "SELECT " + list(append(s.values(), columns...)...) + "\n  FROM " + s.from })
}

// faultyColumn returns, as JSON, the name of a row's first column that cannot be read, or null.
func (p *plan) faultyColumn(r *relation, s source) string {
	table, column := s.table, "CASE"
	blame := func(name, fault string) { column += " WHEN " + fault + " THEN " + p.dialect.text(model.Quote(name)) }
	blame(r.level, "d.label IS NULL")
	if table == r.pointers {
		blame(r.fromLevel, "f.label IS NULL")
	}
	for i, c := range s.cells {
		if !r.Columns[i].Optional && table != r.pointers {
			blame(r.columns[i], s.stored[i]+" IS NULL")
		}
		if c.exact != "" {
			blame(r.columns[i], not(c.exact))
		}
		if domain := r.Columns[i].Type.Domain; domain != nil { // a variable that ranges over it would miss the row
			value := term{sql: c.value, kind: domain.Type().Base.Kind()}
			blame(r.columns[i], and(s.stored[i]+" IS NOT NULL", not(p.within(value, domain))))
		}
		if r.Columns[i].Optional && table == r.pointers {
			blame(r.isNull[i], not(p.exporter.readCell("t."+p.dialect.identifier(r.isNull[i]), model.BaseBool, 0).exact))
		}
	}
	return column + " END"
}
