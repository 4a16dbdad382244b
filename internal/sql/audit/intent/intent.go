// Package intent works out who should see and change each row.
//
// An audit file and a schema go in. An [Intent] ties the file's names to tables and
// foreign keys, gives the readers of each kind, and finds the rows that each one owns
// or that a rule admits her to. It never looks at a policy.
package intent

import (
	"slices"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// An Intent is an audit file, bound to one database.
type Intent struct {
	File   *auditfile.File
	Schema *pgschema.Schema
	Kinds  []*Kind
	// Tables lists the tables whose definitions are known, each after those that it must refer to.
	Tables []*pgschema.Relation

	session  *pgsession.Session
	entries  map[*pgschema.Relation]*auditfile.Table
	links    map[*pgschema.Relation][]*Link
	linksTo  map[*pgschema.Relation][]*Link // by root
	deciding map[*pgschema.Relation][]string
	// sessionUser says whether any policy, view or function reads it. It is nil until that is asked.
	sessionUser *bool
}

// A Kind is one kind of reader.
type Kind struct {
	Name        string
	Entry       *auditfile.Reader
	Each        *pgschema.Relation // nil for a kind that is one reader
	Memberships []*Membership

	// extensions lead from Each to the tables with at most one row for each reader, such as a profile.
	extensions []*Link
	ownable    map[*pgschema.Relation]bool // by root
}

// A Membership is a table named under through.
type Membership struct {
	Table   *pgschema.Relation
	Members []*Link // to the reader; none if the table is hers alone
	Groups  []*Link // to what she owns by it
}

// A Link is a foreign key, or a column that holds a reader's key without one.
type Link struct {
	Name                   string
	Child, Parent          *pgschema.Relation
	Columns, ParentColumns []string
	Enforced               bool // it is a foreign key
	Restricts              bool // and refuses the deletion of a row that is referred to
	Owning                 bool // who owns the parent owns the child
	Inherited              bool // it was declared on a table above Child
}

// Join returns the link's condition, for a query that calls its tables c and p.
func (l *Link) Join() string {
	if !l.Enforced && !l.Child.Column(l.Columns[0]).Like(l.Parent.Column(l.ParentColumns[0]).Type) {
		return l.Child.ColumnList("c.", l.Columns) + "::text = " + l.Parent.ColumnList("p.", l.ParentColumns) + "::text"
	}
	return "(" + l.Child.ColumnList("c.", l.Columns) + ") = (" + l.Parent.ColumnList("p.", l.ParentColumns) + ")"
}

// To returns the values that make a row refer to a parent.
func (l *Link) To(parent *pgschema.Row) map[string]pgsession.Value {
	values := map[string]pgsession.Value{}
	for i, name := range l.Columns {
		values[name] = parent.Get(l.ParentColumns[i])
	}
	return values
}

// Joins reports whether a row refers to a parent by the link.
func (l *Link) Joins(child, parent *pgschema.Row) bool {
	return child.Refers(l.Columns, parent, l.ParentColumns)
}

// Links returns those of a table, with those that it inherits.
func (in *Intent) Links(table *pgschema.Relation) []*Link { return in.links[table] }

// LinksTo returns the links that refer to rows of a table.
func (in *Intent) LinksTo(table *pgschema.Relation) []*Link { return in.linksTo[table.Root()] }

// Linked reports whether a column refers to a row, or is referred to.
func (in *Intent) Linked(table *pgschema.Relation, column string) bool {
	return slices.ContainsFunc(in.links[table], func(l *Link) bool { return slices.Contains(l.Columns, column) }) ||
		slices.ContainsFunc(in.LinksTo(table), func(l *Link) bool { return slices.Contains(l.ParentColumns, column) })
}

// SignsIn reports whether readers of the kind have values of their own, and so are not guests.
func (k *Kind) SignsIn() bool { return k.Each != nil || len(k.Entry.With) > 0 }

// CanOwn reports whether any chain leads from a reader of the kind to a table.
func (k *Kind) CanOwn(table *pgschema.Relation) bool { return k.ownable[table.Root()] }

// IsSelf reports whether a row of the table stands for one reader of the kind.
func (k *Kind) IsSelf(table *pgschema.Relation) bool {
	return table == k.Each || slices.ContainsFunc(k.extensions, func(l *Link) bool { return l.Child == table })
}

// IsGroup reports whether readers of the kind own rows of the table as its members.
func (k *Kind) IsGroup(table *pgschema.Relation) bool {
	return slices.ContainsFunc(k.Memberships, func(m *Membership) bool {
		return slices.ContainsFunc(m.Groups, func(l *Link) bool { return l.Parent.Root() == table.Root() })
	})
}

// Joins reports whether a link makes readers of the kind members of its parent.
func (k *Kind) Joins(link *Link) bool {
	return slices.ContainsFunc(k.Memberships, func(m *Membership) bool {
		return m.Table.Root() == link.Child.Root() && slices.ContainsFunc(m.Groups, func(l *Link) bool { return l.Name == link.Name })
	})
}

// Ownable reports whether any chain reaches a table.
func (in *Intent) Ownable(table *pgschema.Relation) bool {
	return slices.ContainsFunc(in.Kinds, func(k *Kind) bool { return k.CanOwn(table) })
}

// Entry returns what the file says of a table, or of the nearest table above it. It is never nil.
func (in *Intent) Entry(table *pgschema.Relation) *auditfile.Table {
	entry, _ := in.nearest(table, func(*auditfile.Table) bool { return true })
	return entry
}

func (in *Intent) nearest(table *pgschema.Relation, says func(*auditfile.Table) bool) (*auditfile.Table, *pgschema.Relation) {
	for r := table; r != nil; r = r.Parent {
		if entry := in.entries[r]; entry != nil && says(entry) {
			return entry, r
		}
	}
	return &auditfile.Table{}, table
}

// Attaches reports whether the file lets a row hang, by a link, on any parent that its writer may read.
func (in *Intent) Attaches(l *Link) bool {
	return slices.ContainsFunc(in.Entry(l.Child).Attach, func(name auditfile.Text) bool { return in.names(name.Value, l) })
}

// names reports whether a word names one of a link's columns, or its parent.
func (in *Intent) names(word string, l *Link) bool {
	if l.Child.Column(word) != nil {
		return slices.Contains(l.Columns, word)
	}
	return slices.Contains(in.Schema.Find(word), l.Parent)
}

// Place returns the line of the file that bears most on an object, for a kind of reader or nil.
func (in *Intent) Place(table *pgschema.Relation, kind *Kind) diag.Pos {
	switch entry := in.Entry(table); {
	case entry.Name.Value != "":
		return entry.Name.Pos
	case kind != nil:
		return kind.Entry.Name.Pos
	default:
		return in.File.Pos
	}
}

// ordered lists tables so that each comes after its parents. In a cycle, a link that may be null gives way.
func ordered(tables []*pgschema.Relation, links func(*pgschema.Relation) []*Link) []*pgschema.Relation {
	var order []*pgschema.Relation
	placed := map[*pgschema.Relation]bool{}
	ready := func(t *pgschema.Relation, skipOptional bool) bool {
		return (t.Parent == nil || placed[t.Parent]) && !slices.ContainsFunc(links(t), func(l *Link) bool {
			return !placed[l.Parent] && l.Parent != t && (!skipOptional || !l.Optional())
		})
	}
	for left := slices.Clone(tables); len(left) > 0; {
		i := slices.IndexFunc(left, func(t *pgschema.Relation) bool { return ready(t, false) })
		if i < 0 {
			i = max(0, slices.IndexFunc(left, func(t *pgschema.Relation) bool { return ready(t, true) && inCycle(t, links) }))
		}
		order, placed[left[i]] = append(order, left[i]), true
		left = slices.Delete(left, i, i+1)
	}
	return order
}

func inCycle(table *pgschema.Relation, links func(*pgschema.Relation) []*Link) bool {
	reached := []*pgschema.Relation{table}
	for i := 0; i < len(reached); i++ {
		for _, l := range links(reached[i]) {
			if l.Parent == table && i > 0 {
				return true
			}
			reached = sets.Add(reached, l.Parent)
		}
	}
	return false
}

// Optional reports whether a row can do without the link.
func (l *Link) Optional() bool {
	return slices.ContainsFunc(l.Columns, func(name string) bool { return !l.Child.Column(name).NotNull })
}
