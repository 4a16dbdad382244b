package intent

import (
	"fmt"

	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// A walk follows links for several readers at once, so that a table is read once for them all.
type walk struct {
	in      *Intent
	readers []*Reader
	// pending holds, by root, the owned rows whose children have yet to be found.
	pending map[*pgschema.Relation]rowsByReader
	unknown map[*pgschema.Relation]*pgsession.Refusal
}

type rowsByReader map[*Reader]pgschema.RowSet

func (rows rowsByReader) add(r *Reader, id pgschema.RowID) {
	if rows[r] == nil {
		rows[r] = pgschema.RowSet{}
	}
	rows[r].Add(id)
}

// FindOwners finds the rows that each reader owns. It returns the tables, by root, for
// which that is not known because a statement was refused.
func (in *Intent) FindOwners(readers []*Reader) map[*pgschema.Relation]*pgsession.Refusal {
	w := &walk{in, readers, map[*pgschema.Relation]rowsByReader{}, map[*pgschema.Relation]*pgsession.Refusal{}}
	for _, k := range in.Kinds {
		if k.Each != nil {
			w.start(k)
		}
	}
	for len(w.pending) > 0 {
		for _, table := range in.Tables {
			parents := w.pending[table]
			if parents == nil {
				continue
			}
			delete(w.pending, table)
			for _, l := range in.LinksTo(table) {
				if l.Owning && l.Child.Readable {
					w.own(l.Child, w.follow(l, parents, down))
				}
			}
		}
	}
	w.spreadUnknown()
	return w.unknown
}

// start gives each reader of a kind her own row, and the groups that she is a member of.
func (w *walk) start(k *Kind) {
	selves := map[*pgschema.Relation]rowsByReader{k.Each: {}}
	for _, r := range w.readers {
		if r.Kind == k {
			selves[k.Each].add(r, r.Row.ID)
		}
	}
	w.own(k.Each, selves[k.Each])
	if len(k.Memberships) == 0 {
		return
	}
	for _, l := range k.extensions {
		selves[l.Child] = w.follow(l, selves[l.Parent], down)
	}
	for _, m := range k.Memberships {
		seats := []rowsByReader{selves[m.Table]}
		for _, l := range m.Members {
			seats = append(seats, w.follow(l, selves[l.Parent], down))
		}
		for _, l := range m.Groups {
			for _, rows := range seats {
				w.own(l.Parent, w.follow(l, rows, up))
			}
			if refusal := w.unknown[m.Table.Root()]; refusal != nil {
				w.unknown[l.Parent.Root()] = refusal
			}
		}
	}
}

func (w *walk) own(table *pgschema.Relation, rows rowsByReader) {
	root := table.Root()
	for r, ids := range rows {
		fresh := ids.Minus(r.owned[root])
		if len(fresh) == 0 {
			continue
		}
		if r.owned[root] == nil {
			r.owned[root] = pgschema.RowSet{}
		}
		r.owned[root].AddAll(fresh)
		if w.pending[root] == nil {
			w.pending[root] = rowsByReader{}
		}
		fresh.AddAll(w.pending[root][r])
		w.pending[root][r] = fresh
	}
}

type direction bool

const (
	down direction = false // from parents to their children
	up   direction = true
)

// follow returns the rows at the far end of a link from each reader's rows. The server
// does the join, so values compare as they do for the foreign key.
func (w *walk) follow(l *Link, from rowsByReader, way direction) rowsByReader {
	near, far, nearAlias, farAlias := l.Parent, l.Child, "p", "c"
	if way == up {
		near, far, nearAlias, farAlias = far, near, farAlias, nearAlias
	}
	all, found := pgschema.RowSet{}, rowsByReader{}
	for _, ids := range from {
		all.AddAll(ids)
	}
	if len(all) == 0 {
		return found
	}
	query := fmt.Sprintf("SELECT %[1]s.tableoid, %[1]s.ctid, %[2]s.tableoid, %[2]s.ctid FROM %s c JOIN %s p ON %s WHERE %s",
		nearAlias, farAlias, l.Child.SQL, l.Parent.SQL, l.Join(), all.Condition(near, nearAlias))
	refusal := w.in.session.Stream(func(cells [][]byte) {
		start, end := pgschema.ParseRowID(cells[0], cells[1]), pgschema.ParseRowID(cells[2], cells[3])
		for _, r := range w.readers {
			if from[r].Has(start) {
				found.add(r, end)
			}
		}
	}, query)
	if refusal != nil {
		w.unknown[far.Root()] = refusal
	}
	return found
}

// spreadUnknown marks each table whose owners come by way of one that could not be read.
func (w *walk) spreadUnknown() {
	locked := &pgsession.Refusal{Code: "55P03", Message: "another session holds a lock on a table that it refers to"}
	for _, table := range w.in.Tables {
		for _, k := range table.ForeignKeys {
			if k.Parent.Locked {
				w.unknown[table.Root()] = locked
			}
		}
	}
	for known := -1; known < len(w.unknown); {
		known = len(w.unknown)
		for _, table := range w.in.Tables {
			for _, l := range w.in.links[table] {
				if refusal := w.unknown[l.Parent.Root()]; refusal != nil && l.Owning {
					w.unknown[table.Root()] = refusal
				}
			}
		}
	}
}
