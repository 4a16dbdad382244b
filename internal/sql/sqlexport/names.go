package sqlexport

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/coverstory/coverstory/internal/model"
)

// A namer gives out names that the engine can hold and tell apart.
type namer struct {
	dialect *dialect
	bad     func(rune) bool
	taken   map[string]bool
}

func (d *dialect) tableNamer() *namer { return &namer{d, d.badInName, map[string]bool{}} }

func (d *dialect) columnNamer() *namer {
	n := &namer{d, unicode.IsControl, map[string]bool{}}
	for _, name := range d.reserved {
		n.taken[name] = true
	}
	return n
}

func (n *namer) key(name string) string {
	if n.dialect.caseBlind {
		return strings.ToLower(name)
	}
	return name
}

// clean replaces what cannot stand in a name, and cuts it to leave room for suffix.
func (n *namer) clean(name, suffix string) string {
	name = strings.Map(func(r rune) rune {
		if n.bad(r) {
			return '_'
		}
		return r
	}, strings.ReplaceAll(name, "${", "_{"))
	name = strings.ToValidUTF8(name[:min(len(name), n.dialect.nameBytes-len(suffix))], "")
	return cmp.Or(name+suffix, "_")
}

// take returns name and suffix, or else the nearest to them that is free.
func (n *namer) take(name, suffix string) string {
	found := n.clean(name, suffix)
	for i := 2; n.taken[n.key(found)]; i++ {
		found = n.clean(name, suffix+"_"+strconv.Itoa(i))
	}
	n.taken[n.key(found)] = true
	return found
}

// takeAll takes first the names that need no change, so that no other displaces them.
func (n *namer) takeAll(names []string) []string {
	found := make([]string, len(names))
	for i, name := range names {
		if n.clean(name, "") == name && !n.taken[n.key(name)] {
			found[i] = n.take(name, "")
		}
	}
	for i, name := range names {
		if found[i] == "" {
			found[i] = n.take(name, "")
		}
	}
	return found
}

// A relation has its names in SQL, not yet quoted.
type relation struct {
	*model.Relation
	copies, covers, pointers string // tables
	world                    string // a view

	columns          []string
	isNull           []string // a pointer's flag for each optional column
	level, fromLevel string
	clearance        string // of the world

	readerRows string // in PostgreSQL, a view of the current user's rows; already quoted

	places []int // how many decimal places each column has room for
}

// ownPrefixes start the names of our own views, and those of the engines.
var ownPrefixes = []string{"coverstory_", "sqlite_", "pg_"}

func (x *exporter) nameRelations() {
	n := x.dialect.tableNamer()
	tables := n.takeAll(each(x.db.Relations, func(r *model.Relation) string {
		name := strings.ToLower(n.clean(r.Name, "")) + "_"
		if slices.ContainsFunc(ownPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) }) {
			return "r_" + r.Name
		}
		return r.Name
	}))
	for i, table := range tables {
		r := &relation{
			Relation: x.db.Relations[i], copies: table,
			covers: n.take(table, "_covers"), pointers: n.take(table, "_pointers"), world: n.take(table, "_world"),
			readerRows: x.dialect.identifier(n.take("coverstory_shown_"+table, "")),
		}
		r.nameColumns(x.dialect.columnNamer())
		x.relations = append(x.relations, r)
	}
}

func (r *relation) nameColumns(n *namer) {
	r.columns = n.takeAll(each(r.Columns, func(c model.Column) string { return c.Name }))
	r.level, r.fromLevel, r.clearance = n.take("level", ""), n.take("from_level", ""), n.take("clearance", "")
	r.isNull = make([]string, len(r.Columns))
	for i, c := range r.Columns {
		if c.Optional {
			r.isNull[i] = n.take(r.columns[i], "_is_null")
		}
	}
}
