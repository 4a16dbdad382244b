// Package catalog describes a live database in terms that SQLite and PostgreSQL
// share: tables, rules, rows, and notes on whatever does not fit those.
//
// A rule that compares anything but plain columns, such as a unique index on
// lower(email), is put in plain terms by giving its table a computed column.
package catalog

import (
	"context"
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lists"
)

// A Source is one read-only snapshot of a database.
type Source interface {
	// Catalog describes the database. It is called once, before any Scan.
	Catalog(ctx context.Context) (*Catalog, error)
	// CheckLabel says what is wrong with the SQL that gives a table's labels.
	CheckLabel(ctx context.Context, t *Table, sql string) error
	// Scan visits each row of a table. The row is valid only during the visit.
	// label is SQL that CheckLabel passed, or empty.
	Scan(ctx context.Context, t *Table, label string, visit func(*Row) error) error
	Close() error
}

// A Catalog is the shape of a database.
type Catalog struct {
	Dialect  sqltext.Dialect
	Tables   []*Table
	Bytewise bool // the database has no encoding, and counts bytes as characters
	Unseen   bool // some row is seen by no [Reader]
	Notes
}

// A Reader is a role, with the settings of its session.
type Reader struct {
	Role     string
	Settings []Setting
}

// A Setting is a PostgreSQL parameter and its value.
type Setting struct{ Name, Value string }

// A Table is a stored table.
type Table struct {
	Name       string
	Columns    []*Column
	Keys       []*Key
	References []*Reference
	Checks     []Check
	// PolicyColumns lists the columns that policies on the table read.
	PolicyColumns []*Column
	// Audience returns the places of the Readers that see the rows with the given
	// [Row.Audience].
	Audience func(int) []int
	Exempt   []Exemption
	Filtered []Filtering
}

// An Exemption says that a [Reader] reads a table past its policies, as its owner does.
type Exemption struct {
	Reader  int
	Through []string // the partitions and parents that no policy guards, if that is why
}

// A Filtering says that policies keep some rows of a table from a [Reader].
type Filtering struct {
	Reader int
	Seen   int // how many they let through
}

// A Type is what a column is declared to hold.
type Type uint8

// The types.
const (
	Untyped Type = iota // whatever its cells turn out to be
	Text
	Int
	Decimal
	Double
	Single
	Bool
	Date
	Timestamp
	Bytes
	Other  // read as the database prints it
	Record // likewise; it counts as null when all its fields are
)

// A Column is stored in its table, or computed from those that are.
type Column struct {
	Name     string
	SQL      string // selects it
	Type     Type
	TypeName string // PostgreSQL's, for an enum, a type of time, or one that text stands in for
	Enum     []string
	NotNull  bool
	Computed bool
	// Loose says that values which differ may compare equal, as under a collation
	// that ignores case.
	Loose  bool
	Padded bool // it is a char(n), and is read without its padding
}

// A Key says that no two rows agree in all of Columns, rows with a null aside.
type Key struct {
	Name    string
	Columns []*Column
	Primary bool
	Probers []int // the Readers that can test it against rows that they do not see
}

// A Reference is a foreign key.
type Reference struct {
	Name          string
	Columns       []*Column
	Parent        *Table
	ParentColumns []*Column
	Probers       []int // as for a Key
}

// A Check is a condition on each row.
type Check struct {
	Name, SQL string
	Value     *Column // what VALUE stands for in the check of a domain
}

// Column returns the stored column of that exact name, or nil.
func (t *Table) Column(name string) *Column {
	return lists.Find(t.Columns, func(c *Column) bool { return c.Name == name && !c.Computed })
}

// Compute returns the table's column for c.SQL, which it adds if need be.
func (t *Table) Compute(c Column) *Column {
	if i := slices.IndexFunc(t.Columns, func(have *Column) bool { return have.SQL == c.SQL }); i >= 0 {
		return t.Columns[i]
	}
	c.Computed = true
	t.Columns = append(t.Columns, &c)
	return &c
}

// Unique returns name or, if that is taken, name with a number after it.
func Unique(name string, taken func(string) bool) string {
	candidate := name
	for n := 2; taken(candidate); n++ {
		candidate = name + "_" + strconv.Itoa(n)
	}
	return candidate
}
