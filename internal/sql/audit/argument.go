package audit

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// An argument is the value of one parameter. The zero argument is left to its default.
type argument struct {
	given  bool
	value  pgsession.Value
	row    *pgschema.Row // that it was taken from, if any
	column string        // empty for the whole row
	hidden bool          // that row is hidden from the caller
}

func plain(v pgsession.Value) argument { return argument{given: true, value: v} }

// mostCalls bounds the calls of one function by one reader.
const mostCalls = 120

// argumentLists returns those to call a function with: from her own rows, from hidden rows and from no row.
func (a *auditor) argumentLists(r *reader, f *pgschema.Function) [][]argument {
	rows := a.argumentRows(r, f)
	base, options := make([]argument, len(f.Parameters)), make([][]argument, len(f.Parameters))
	for i, p := range f.Parameters {
		options[i] = append(a.matches(r, p, rows), a.documents(r, f, p, rows)...)
		switch own := slices.IndexFunc(options[i], func(o argument) bool { return r.Owns(o.row) }); {
		case p.Mode == "o":
			base[i], options[i] = plain(pgsession.Value{}), nil
		case i >= len(f.Parameters)-f.Defaults && p.Name != "":
		case own >= 0:
			base[i] = options[i][own]
		default:
			base[i] = plain(looseValues(p)[0])
		}
	}
	lists := [][]argument{base}
	vary := func(list []argument, i int, o argument) {
		varied := slices.Clone(list)
		varied[i] = o
		lists = append(lists, varied)
	}
	// Values of one row go together, as an invitation does with its code.
	for _, row := range rows {
		list := slices.Clone(base)
		for i := range list {
			if j := slices.IndexFunc(options[i], func(o argument) bool { return o.row == row }); j >= 0 {
				list[i] = options[i][j]
			}
		}
		lists = append(lists, list)
	}
	lists = distinct(f, lists)
	byRow := slices.Clone(lists)
	for i := range base {
		for _, o := range options[i] {
			vary(base, i, o)
		}
	}
	for i, p := range f.Parameters { // such as 'all' for a scope
		if p.Mode == "o" || p.Name == "" {
			continue
		}
		for _, text := range fill.Compared(p.Name, f.Source) {
			vary(base, i, plain(pgsession.Text(text)))
		}
	}
	for _, list := range byRow {
		for i, p := range f.Parameters {
			for _, v := range looseValues(p) {
				if p.Mode != "o" && (!list[i].hidden || !v.Valid && len(list) > 1) {
					vary(list, i, plain(v))
				}
			}
		}
	}
	lists = distinct(f, lists)
	return lists[:min(len(lists), mostCalls)]
}

func distinct(f *pgschema.Function, lists [][]argument) [][]argument {
	seen := map[string]bool{}
	return slices.DeleteFunc(lists, func(list []argument) bool {
		statement := callStatement(f, list)
		again := seen[statement]
		seen[statement] = true
		return again
	})
}

// looseValues returns values of a parameter that come from no row. The last is null.
func looseValues(p *pgschema.Parameter) []pgsession.Value {
	texts := p.Choices()
	switch {
	case texts != nil:
	case p.Category == pgschema.Numeric:
		texts = []string{"10", "0"}
	case p.Category == pgschema.String:
		texts = []string{fill.Sample(p.Type, p.Name, 9001).Text, "", "%"}
	case p.Category == pgschema.Time && p.Base != "time" && p.Base != "timetz":
		texts = []string{"2000-01-01", "2100-01-01"}
	case p.RowOf == 0:
		texts = []string{fill.Sample(p.Type, p.Name, 9001).Text}
	}
	var values []pgsession.Value
	for _, text := range texts {
		values = append(values, pgsession.Text(text))
	}
	return append(values, pgsession.Value{})
}

// argumentRows returns rows of each sort from the tables that a function names, and from their parents.
func (a *auditor) argumentRows(r *reader, f *pgschema.Function) []*pgschema.Row {
	tables := slices.Clone(a.schema.Reach(f.Source).Relations)
	for _, p := range f.Parameters {
		tables = append(tables, a.schema.Relation(p.RowOf))
	}
	tables = slices.DeleteFunc(tables, func(t *pgschema.Relation) bool { return t == nil || !t.IsTable() })
	if len(tables) == 0 || a.schema.Reach(f.Source).Names("execute") { // it may build the name of any table
		tables = append(tables, a.leafTables()...)
	}
	for _, t := range slices.Clone(tables) {
		for _, l := range a.in.Links(t) {
			tables = append(tables, l.Parent)
		}
	}
	var rows []*pgschema.Row
	for i, t := range tables {
		if slices.Contains(tables[:i], t) {
			continue
		}
		known := a.known(r, t)
		rows = slices.Concat(rows, a.pick(t, 2*mostSources, r.Owns),
			a.pick(t, mostSources, func(row *pgschema.Row) bool { return !known.has(row.ID) }),
			a.pick(t, 2, func(row *pgschema.Row) bool { return known.has(row.ID) && !r.Owns(row) }))
	}
	return rows
}

// How well a column fits a parameter.
const (
	fitsType = iota + 1
	fitsPartly
	fitsName
)

// matches returns the values in some rows that fit a parameter best.
func (a *auditor) matches(r *reader, p *pgschema.Parameter, rows []*pgschema.Row) []argument {
	var found []argument
	best := fitsType
	for _, row := range rows {
		hidden := !a.known(r, row.Table).has(row.ID)
		if p.RowOf == row.Table.ID {
			found = append(found, argument{true, pgsession.Text(pgsession.Record(row.Values)), row, "", hidden})
		}
		for _, c := range row.Table.Columns {
			fit, v := a.fit(p, row.Table, c), row.Get(c.Name)
			if fit < best || !v.Valid {
				continue
			}
			if fit > best {
				best, found = fit, nil
			}
			if p.Category == pgschema.Array && c.Category != pgschema.Array {
				v.Text = "{" + pgsession.Element(v.Text) + "}"
			}
			found = append(found, argument{true, v, row, c.Name, hidden || slices.Contains(a.hiddenColumns(r, row), c.Name)})
		}
	}
	return found
}

// documents returns, for a parameter that is JSON, objects with the keys that the function reads.
// Each key is matched to columns as a parameter is. Each object has one match, and her own values otherwise.
func (a *auditor) documents(r *reader, f *pgschema.Function, p *pgschema.Parameter, rows []*pgschema.Row) []argument {
	if p.Base != "json" && p.Base != "jsonb" {
		return nil
	}
	usual, byKey := map[string]string{}, map[string][]argument{}
	for _, match := range jsonKey().FindAllStringSubmatch(f.Source, -1) {
		key := match[1]
		usual[key] = "1"
		for _, t := range []pgschema.Type{{Base: "uuid"}, {Category: pgschema.Numeric}, {Category: pgschema.String}} {
			member := &pgschema.Parameter{Name: key, Type: t}
			byKey[key] = append(byKey[key], slices.DeleteFunc(a.matches(r, member, rows), func(o argument) bool {
				return a.fit(member, o.row.Table, o.row.Table.Column(o.column)) < fitsPartly
			})...)
		}
		if i := slices.IndexFunc(byKey[key], func(o argument) bool { return r.Owns(o.row) }); i >= 0 {
			usual[key] = byKey[key][i].value.Text
		}
	}
	var found []argument
	for _, key := range slices.Sorted(maps.Keys(byKey)) {
		for _, o := range byKey[key] {
			object := maps.Clone(usual)
			object[key] = o.value.Text
			text, _ := json.Marshal(object) // a map of strings always has a JSON form
			o.value = pgsession.Text(string(text))
			found = append(found, o)
		}
	}
	return found
}

var jsonKey = lazy.Regexp(`->>?\s*'([^']+)'`)

var parameterAffix = lazy.Regexp(`^(_|p_|v_|in_|arg_|the_)|(_in|_param|_arg|_input)$`)

func (a *auditor) fit(p *pgschema.Parameter, table *pgschema.Relation, c *pgschema.Column) int {
	if !p.Like(c.Type) && (p.Category != pgschema.Array || p.Element != c.Base) || p.Choices() != nil {
		return 0
	}
	name := parameterAffix().ReplaceAllString(strings.ToLower(p.Name), "")
	stem := func(name string) string {
		return strings.TrimSuffix(strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(name), "s"), "_id"), "s")
	}
	isKey, names := slices.Equal(table.PrimaryKey(), []string{c.Name}), []string{c.Name, stem(table.Name) + "_" + c.Name}
	if isKey {
		names = append(names, table.Name)
	}
	for _, l := range a.in.Links(table) {
		if slices.Equal(l.Columns, []string{c.Name}) {
			isKey, names = true, append(names, l.Parent.Name)
		}
	}
	switch {
	case slices.ContainsFunc(names, func(n string) bool { return stem(n) == stem(name) }):
		return fitsName
	case len(stem(name)) > 2 && slices.ContainsFunc(names, func(n string) bool {
		return len(stem(n)) > 2 && (strings.HasSuffix(stem(name), "_"+stem(n)) || strings.HasSuffix(stem(n), "_"+stem(name)))
	}):
		return fitsPartly
	case isKey, c.Category == pgschema.String, c.Base == "uuid":
		return fitsType
	default:
		return 0
	}
}

// callStatement writes a call. After an argument that is left out, the others go by name.
func callStatement(f *pgschema.Function, arguments []argument) string {
	var written []string
	byName := false
	for i, p := range f.Parameters {
		text := arguments[i].value.SQL() + "::" + p.TypeSQL
		if byName {
			text = p.SQL + " => " + text
		}
		if p.Mode == "v" {
			text = "VARIADIC " + text
		}
		if arguments[i].given {
			written = append(written, text)
		} else {
			byName = true
		}
	}
	if f.Procedure {
		return "CALL " + f.SQL + "(" + strings.Join(written, ", ") + ")"
	}
	return "SELECT " + f.SQL + "(" + strings.Join(written, ", ") + ")"
}

var (
	tokenColumn = lazy.Regexp(`(?i)token|secret|nonce|api_?key`)
	tokenTable  = lazy.Regexp(`(?i)invit|token`)
	codeColumn  = lazy.Regexp(`(?i)(^|_)code$`)
	idColumn    = lazy.Regexp(`(?i)id$`)
)

// isToken reports whether an argument is a secret that exists to be handed over, and not just an id.
func (a *auditor) isToken(o argument) bool {
	if !o.hidden || o.column == "" {
		return false
	}
	table := o.row.Table
	isKey, handed := slices.Contains(table.PrimaryKey(), o.column), tokenTable().MatchString(table.Name)
	refers := a.in.Linked(table, o.column) && !isKey
	return tokenColumn().MatchString(o.column) || handed && codeColumn().MatchString(o.column) ||
		fill.Unguessable(o.value) && !refers && (handed && isKey || !isKey && !idColumn().MatchString(o.column))
}
