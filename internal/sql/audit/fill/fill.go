// Package fill gives rows to the empty tables of a scratch database.
//
// It makes up a few users, and inserts what each would have, through the real constraints
// and triggers and with her settings. The first two share their groups, the third has her
// own, and the fourth has nothing. Columns that a policy reads take a value on each side of
// its conditions. Values are guessed from types, names and checks; the server has the last word.
package fill

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// Made is a condition that is true of the rows that this transaction wrote. The transaction
// must have its id before the condition is first asked.
const Made = "pg_catalog.age(xmin) <= 0"

// A persona is one of the made-up users.
type persona int

const (
	first persona = iota
	teammate
	stranger
	loner
	nobody persona = -1 // of a row that was stored before, which all may refer to
)

// Stranger is the place, among the made-up users, of the one who shares nothing with the others.
const Stranger = int(stranger)

// A madeRow is one that other rows can refer to.
type madeRow struct {
	row       *pgschema.Row
	persona   persona
	childless bool
	// lineage holds the row itself and those that it refers to, at every depth.
	lineage map[*pgschema.Relation]*madeRow
}

type filler struct {
	session     *pgsession.Session
	in          *intent.Intent
	useSettings bool
	rows        map[*pgschema.Relation][]*madeRow // by table; a partition's are its root's
	counts      map[*pgschema.Relation]int        // of the rows tried, by root, which numbers their values
	failures    map[*pgschema.Relation]*pgsession.Refusal
}

// Tables fills those of some tables that are empty, and gives their parents the rows that
// they need. The rows stay until the caller rolls back. Without settings, it leaves the
// connection as new. It returns the last refusal on each table that took no row.
func Tables(session *pgsession.Session, in *intent.Intent, wanted []*pgschema.Relation, useSettings bool) map[*pgschema.Relation]*pgsession.Refusal {
	f := &filler{
		session: session, in: in, useSettings: useSettings,
		rows: map[*pgschema.Relation][]*madeRow{}, counts: map[*pgschema.Relation]int{}, failures: map[*pgschema.Relation]*pgsession.Refusal{},
	}
	order := f.order(f.needed(wanted))
	for _, table := range order {
		if !in.Ownable(table) && f.count(table, 1) > 0 {
			f.adopt(table, "true")
			continue
		}
		f.fill(table)
		f.adopt(table, Made)
	}
	f.closeCycles(order)
	return f.failures
}

// count returns the number of rows of a table, up to a limit.
func (f *filler) count(table *pgschema.Relation, limit int) int {
	rows, _ := table.IDs(f.session, "true LIMIT "+strconv.Itoa(limit)) // a table that cannot be read takes no row either
	return rows.Len()
}

// needed returns the tables to fill: the empty ones, the readers' own, and all that those refer to.
func (f *filler) needed(wanted []*pgschema.Relation) []*pgschema.Relation {
	fewReaders := slices.ContainsFunc(f.in.Kinds, func(k *intent.Kind) bool { return k.Each != nil && f.count(k.Each, 2) < 2 })
	var needed []*pgschema.Relation
	add := func(table *pgschema.Relation) { needed = sets.Add(needed, holder(table)) }
	for _, table := range wanted {
		if fewReaders && f.in.Ownable(table) || f.count(table, 1) == 0 {
			add(table)
		}
	}
	if slices.ContainsFunc(needed, f.in.Ownable) {
		for _, k := range f.in.Kinds {
			for _, table := range f.identityTables(k) {
				add(table)
			}
			for _, m := range k.Memberships {
				add(m.Table)
			}
		}
	}
	for i := 0; i < len(needed); i++ {
		for _, l := range f.in.Links(needed[i]) {
			add(l.Parent)
		}
	}
	return needed
}

// holder returns the table through which rows get into a partition, or any other table itself.
func holder(table *pgschema.Relation) *pgschema.Relation {
	for table.Partition && table.Parent != nil {
		table = table.Parent
	}
	return table
}

// identityTables returns those that the settings of a kind's readers come from.
func (f *filler) identityTables(k *intent.Kind) []*pgschema.Relation {
	if k.Each == nil {
		return nil
	}
	tables := []*pgschema.Relation{k.Each}
	for _, with := range k.Entry.With {
		tables = append(tables, f.in.Schema.Reach(with.Value.Value).Relations...)
	}
	return slices.DeleteFunc(tables, func(t *pgschema.Relation) bool { return !t.IsTable() })
}

// order puts readers and their memberships as early as their parents allow, since triggers
// on other tables ask who is writing. A log, which triggers may fill, comes last.
func (f *filler) order(tables []*pgschema.Relation) []*pgschema.Relation {
	var early, order []*pgschema.Relation
	for _, k := range f.in.Kinds {
		early = append(early, f.identityTables(k)...)
		for _, m := range k.Memberships {
			early = append(early, m.Table)
		}
	}
	late := func(t *pgschema.Relation) bool { return !f.in.Ownable(t) && f.in.LinksTo(t) == nil }
	var place func(*pgschema.Relation)
	place = func(table *pgschema.Relation) {
		if !slices.Contains(tables, table) || slices.Contains(order, table) {
			return
		}
		for _, l := range f.in.Links(table) {
			if slices.Index(f.in.Tables, holder(l.Parent)) < slices.Index(f.in.Tables, table) {
				place(holder(l.Parent))
			}
		}
		order = append(order, table)
	}
	for _, table := range slices.Concat(early, slices.DeleteFunc(slices.Clone(f.in.Tables), late), f.in.Tables) {
		place(table)
	}
	return order
}

// mostAdopted bounds the rows that are taken over from triggers or from before.
const mostAdopted = 100

// adopt takes rows that were not inserted here as parents too, each for the persona that it refers to.
func (f *filler) adopt(table *pgschema.Relation, condition string) {
	referrers := f.in.LinksTo(table)
	if len(referrers) == 0 {
		return
	}
	rows, _ := table.Rows(f.session, condition+" LIMIT "+strconv.Itoa(mostAdopted)) // with none, its children are reported as unfilled
	for _, row := range rows {
		key := referrers[0].ParentColumns
		if !slices.ContainsFunc(f.rows[table], func(known *madeRow) bool { return known.row.Refers(key, row, key) }) {
			f.remember(table, row, nobody)
		}
	}
}

// remember records a row, and finds its lineage by its values, which a trigger may have changed.
func (f *filler) remember(table *pgschema.Relation, row *pgschema.Row, p persona) *madeRow {
	made := &madeRow{row: row, persona: p, lineage: map[*pgschema.Relation]*madeRow{}}
	for _, l := range f.in.Links(table) {
		for _, parent := range f.rows[holder(l.Parent)] {
			if !l.Joins(row, parent.row) {
				continue
			}
			for t, ancestor := range parent.lineage {
				made.lineage[t] = cmp.Or(made.lineage[t], ancestor)
			}
			if made.persona == nobody && l.Owning {
				made.persona = parent.persona
			}
		}
	}
	made.lineage[table] = made
	f.rows[table] = append(f.rows[table], made)
	return made
}

// reader returns a persona as a reader who can own rows of a table, or nil.
func (f *filler) reader(table *pgschema.Relation, p persona) *intent.Reader {
	kinds := slices.DeleteFunc(slices.Clone(f.in.Kinds), func(k *intent.Kind) bool { return k.Each == nil || k.Each == table })
	if i := slices.IndexFunc(kinds, func(k *intent.Kind) bool { return k.CanOwn(table) }); i > 0 {
		kinds = kinds[i:]
	}
	for _, k := range kinds {
		for _, made := range f.rows[holder(k.Each)] {
			if made.persona == p {
				return f.in.NewReader(k, made.row, true)
			}
		}
	}
	// Where no table lists the readers, the file names them one by one.
	named := slices.DeleteFunc(slices.Clone(f.in.Kinds), func(k *intent.Kind) bool { return k.Each != nil || !k.SignsIn() })
	if len(named) == 0 {
		return nil
	}
	return f.in.NewReader(named[int(p)%len(named)], nil, true)
}

// write runs a statement as the login, with a reader's settings for its length.
func (f *filler) write(r *intent.Reader, statement string) pgsession.Answer {
	statements := []string{statement}
	if f.in.Schema.Defers {
		statements = append(statements, "SET CONSTRAINTS ALL IMMEDIATE", "SET CONSTRAINTS ALL DEFERRED")
	}
	if r != nil && f.useSettings {
		statements = r.WithSettings(statements...)
		for _, entry := range r.Kind.Entry.Set {
			statements = append(statements, "SET LOCAL "+sqltext.QuoteName(entry.Name.Value)+" TO DEFAULT")
		}
	}
	return f.session.Keep(statements...)
}

// closeCycles sets the links that had to stay null because their parents came later.
func (f *filler) closeCycles(order []*pgschema.Relation) {
	for i, table := range order {
		for _, l := range f.in.Links(table) {
			if slices.Index(order, holder(l.Parent)) <= i || table.PrimaryKey() == nil {
				continue
			}
			for _, made := range f.rows[table] {
				parents := f.parents(l, made.persona)
				if made.persona == nobody || len(parents) == 0 {
					continue
				}
				var assignments []string
				for _, name := range l.Columns {
					assignments = append(assignments, table.Column(name).SQL+" = "+l.To(parents[0].row)[name].SQL())
				}
				f.write(f.reader(table, made.persona), "UPDATE "+table.SQL+" SET "+strings.Join(assignments, ", ")+" WHERE "+made.row.Where())
			}
		}
	}
}
