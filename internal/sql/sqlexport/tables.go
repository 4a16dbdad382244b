package sqlexport

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

const rowsPerInsert = 500

// items yields the copies and covers of a relation's facts, then its pointers.
func (x *exporter) items(r *relation) iter.Seq[model.Item] {
	return func(yield func(model.Item) bool) {
		t := x.db.Table(r.Relation)
		for row := range model.Row(t.Len()) {
			for _, item := range x.db.ItemsOn(t, row) {
				if item.Kind != model.Pointer && !yield(item) {
					return
				}
			}
		}
		for pointer := range x.db.Pointers() {
			if pointer.Fact.Relation == r.Relation && !yield(pointer) {
				return
			}
		}
	}
}

// eachValue calls f on every stored value of a relation.
func (x *exporter) eachValue(ctx context.Context, r *relation, f func(column int, v model.Value, origin model.Origin)) error {
	for item := range x.items(r) {
		if err := ctx.Err(); err != nil {
			return err
		}
		for i, v := range item.Fact.Values {
			f(i, v, item.Origin)
		}
	}
	return nil
}

// fitColumns gives each column its decimal places, and refuses the values that the
// engine cannot hold.
func (x *exporter) fitColumns(ctx context.Context, r *relation) error {
	r.places = make([]int, len(r.Columns))
	if x.dialect.scaled() {
		for i, c := range r.Columns {
			if c.Type.Base == model.BaseDecimal {
				r.places[i] = x.options.Places
			}
		}
		err := x.eachValue(ctx, r, func(i int, v model.Value, _ model.Origin) {
			if v.Kind() == model.KindNumber {
				r.places[i] = max(r.places[i], x.db.Values.Number(v).Scale())
			}
		})
		if err != nil {
			return err
		}
		for i, places := range r.places {
			if places > len(x.dialect.largest.String()) {
				x.refuse(r.Origin, x.dialect.title+" cannot compute exactly with the %s decimal places of column %s",
					"use --dialect postgres, or fewer --places", strconv.Itoa(places), model.QuoteName(r.Columns[i].Name))
			}
		}
	}
	if x.options.SchemaOnly {
		return nil
	}
	return x.eachValue(ctx, r, func(i int, v model.Value, origin model.Origin) { x.checkValue(v, r.places[i], origin) })
}

// writeTables writes the three tables of a relation, and their rows.
func (x *exporter) writeTables(ctx context.Context, w *bufio.Writer, r *relation) error {
	x.writeDefinitions(w, r)
	if x.options.SchemaOnly {
		return nil
	}
	// Lower levels go first, so that a row's place in its table counts none above it.
	// The order of reading would.
	items := slices.SortedFunc(x.items(r), func(a, b model.Item) int {
		if ctx.Err() != nil {
			return 0
		}
		return cmp.Or(cmp.Compare(a.Kind, b.Kind), x.db.Lattice.Compare(a.Level, b.Level),
			x.db.Lattice.Compare(a.From, b.From), x.db.Values.CompareAll(a.Fact.Values, b.Fact.Values))
	})
	tables := map[model.ItemKind]string{model.FactCopy: r.copies, model.FactCover: r.covers, model.Pointer: r.pointers}
	for len(items) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		n := 1
		for n < min(len(items), rowsPerInsert) && items[n].Kind == items[0].Kind {
			n++
		}
		rows := each(items[:n], func(item model.Item) string { return "(" + list(x.row(r, item)...) + ")" })
		fmt.Fprintf(w, "INSERT INTO %s VALUES\n  %s;\n", x.dialect.identifier(tables[items[0].Kind]), strings.Join(rows, ",\n  "))
		items = items[n:]
	}
	return nil
}

func (x *exporter) writeDefinitions(w *bufio.Writer, r *relation) {
	define := func(name string, base model.Base, places int) string {
		return x.dialect.identifier(name) + " " + fill(x.dialect.types[base], strconv.Itoa(places))
	}
	var facts, patterns, flags []string
	fmt.Fprintf(w, "\n-- The copies, covers and pointers of %s.\n", comment(r.Name))
	if r.copies != r.Name {
		fmt.Fprintf(w, "-- Here it is called %s.\n", comment(r.copies))
	}
	for i, c := range r.Columns {
		if r.columns[i] != c.Name {
			fmt.Fprintf(w, "-- Its column %s is called %s.\n", comment(c.Name), comment(r.columns[i]))
		}
		column := define(r.columns[i], c.Type.Base, r.places[i])
		patterns = append(patterns, column)
		if c.Optional {
			flags = append(flags, define(r.isNull[i], model.BaseBool, 0))
		} else {
			column += " NOT NULL"
		}
		facts = append(facts, column)
	}
	level, from := define(r.level, model.BaseString, 0)+" NOT NULL", define(r.fromLevel, model.BaseString, 0)+" NOT NULL"
	create := "CREATE TABLE IF NOT EXISTS"
	table := func(name string, columns []string) {
		fmt.Fprintf(w, "%s %s (%s, %s)%s;\n", create, x.dialect.identifier(name), list(columns...), level, x.dialect.tableEnd)
	}
	if !x.options.SchemaOnly {
		create = "CREATE TABLE"
		table(r.copies, facts)
	}
	table(r.covers, facts)
	table(r.pointers, slices.Concat(patterns, flags, []string{from}))
}

// row returns the literals of an item, in the order of its table's columns.
func (x *exporter) row(r *relation, item model.Item) []string {
	var cells []string
	for i, v := range item.Fact.Values {
		cells = append(cells, x.literal(v, r.places[i]))
	}
	if item.Kind == model.Pointer {
		for i, c := range r.Columns {
			if c.Optional {
				cells = append(cells, x.literal(model.Bool(item.Fact.Values[i] == model.Null), 0))
			}
		}
		cells = append(cells, x.dialect.text(x.db.Lattice.Text(item.From)))
	}
	return append(cells, x.dialect.text(x.db.Lattice.Text(item.Level)))
}

// literal writes a value for its column.
func (x *exporter) literal(v model.Value, places int) string {
	text := x.db.Values.Plain(v)
	switch v.Kind() {
	case model.KindNull, model.KindWildcard:
		return null
	case model.KindBool:
		return strings.ToUpper(text)
	case model.KindTimestamp:
		text = strings.Replace(strings.TrimSuffix(text, "Z"), "T", " ", 1)
	default:
	}
	// A number goes as text too: as a literal, some engines would make it a float.
	return fill(cmp.Or(x.dialect.typed[v.Kind()], "$1"), x.dialect.text(text), strconv.Itoa(places))
}
