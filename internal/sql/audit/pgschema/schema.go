// Package pgschema describes a PostgreSQL database as an audit needs it: tables, views
// and functions with their policies, triggers and privileges, and the rows within tables.
//
// Package catalog keeps only what can become a spec. Here each definition stays SQL,
// in which every name that is not built in carries its schema, so that it can be
// handed back to the server.
package pgschema

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// An OID is the number of an object.
type OID = uint32

// A Schema is all of a database but PostgreSQL's own catalogs.
type Schema struct {
	Relations []*Relation // those of public first, then by name
	Functions []*Function
	Roles     []*Role
	Defers    bool // some constraint can wait for the end of the transaction

	byID        map[OID]*Relation
	relationsOf map[string][]*Relation // by bare name
	functionsOf map[string][]*Function
	mentions    map[string]*Reach // by text
	rights      map[string]*Rights
}

// A Kind is pg_class.relkind.
type Kind string

// The kinds of relation.
const (
	Table            Kind = "r"
	PartitionedTable Kind = "p"
	ForeignTable     Kind = "f"
	View             Kind = "v"
	MaterializedView Kind = "m"
)

// A Relation is a table, a partition or a view.
type Relation struct {
	ID           OID
	Schema, Name string
	SQL          string // its name with its schema, quoted
	Alias        string // its name alone, quoted
	Kind         Kind
	Owner        string
	Extension    bool // it belongs to one
	RowSecurity  bool
	Partition    bool
	ParentID     OID
	SecondParent bool // of a table that inherits from several, and so is not among its Children
	Readable     bool // by the login
	Filtered     bool // by policies, for the login

	Invoker, Barrier bool // the options of a view
	Rules            bool // it has some from CREATE RULE
	Updatable        int  // pg_relation_is_updatable

	Bound       string // the condition on a partition's rows
	Definition  string // of a view
	Columns     []*Column
	Keys        []*Key
	ForeignKeys []*ForeignKey
	Checks      []*Check
	Policies    []*Policy
	Triggers    []*Trigger

	Locked   bool      // another session holds it, so it has only a name
	Parent   *Relation // that it is a partition of, or inherits from
	Children []*Relation
}

// A Column is one of a table or a view.
type Column struct {
	Name, SQL string
	Number    int
	Type
	NotNull   bool
	Default   string
	Generated bool   // from other columns, by Default
	Identity  string // "a" for always, "d" for by default
	MaxLength int    // of text, or the type's modifier for a type that is not built in
}

// A Type is that of a column or a parameter.
type Type struct {
	TypeSQL  string   // as a cast writes it
	Base     string   // the bare name of the type beneath any domain
	Category Category // of the base
	Element  string   // the base's elements, for an array
	Labels   []string // of an enum
	Domain   string   // the checks of a domain
	RowOf    OID      // the relation whose row it is
}

// A Category is pg_type.typcategory.
type Category string

// The categories that are told apart.
const (
	Array   Category = "A"
	Boolean Category = "B"
	Time    Category = "D"
	Numeric Category = "N"
	Range   Category = "R"
	String  Category = "S"
)

// Like reports whether a value of one type can stand for one of the other.
func (t Type) Like(other Type) bool {
	return t.Base == other.Base || t.Category == other.Category && (t.Category == String || t.Category == Numeric)
}

// Choices returns all the values of a Boolean or an enum, and otherwise nil.
func (t Type) Choices() []string {
	if t.Category == Boolean {
		return []string{"f", "t"}
	}
	return t.Labels
}

// Serial reports whether a sequence gives the column its values.
func (c *Column) Serial() bool { return c.Identity != "" || strings.Contains(c.Default, "nextval(") }

// Writable reports whether a plain INSERT or UPDATE can name the column.
func (c *Column) Writable() bool { return !c.Generated && c.Identity != "a" }

// A Key is a unique index or an exclusion constraint.
type Key struct {
	Name        string
	Root        string // the name of the partitioned index that it is part of, or its own
	Columns     []string
	Expressions string
	Predicate   string
	Primary     bool
	Exclusion   bool
	Constraint  bool // and not just an index
	Deferrable  bool
}

// Plain reports whether the key tells rows apart by the values of its columns alone.
func (k *Key) Plain() bool { return !k.Exclusion && k.Expressions == "" && k.Predicate == "" }

// A ForeignKey is one as it was declared, not its copy on a partition.
type ForeignKey struct {
	Name                   string
	ParentID               OID
	Columns, ParentColumns []string
	Deferrable             bool
	Restricts              bool // it refuses the deletion of a row that is referred to
	Parent                 *Relation
}

// A Check is a CHECK constraint.
type Check struct {
	Name, Condition string
}

// A Trigger is one that a user made.
type Trigger struct {
	Name       string
	FunctionID OID
	Deferrable bool
	Function   *Function // nil for one that is built in
}

// A Function is a function or a procedure.
type Function struct {
	ID           OID
	Schema, Name string
	SQL          string // its name with its schema, quoted
	Signature    string // its parameters, as GRANT takes them
	Source       string
	Language     string
	Extension    string
	Definer      bool
	Procedure    bool
	Trigger      bool
	Void         bool
	Cursor       bool     // it returns one, or has a parameter that is one
	Settings     []string // name=value
	Parameters   []*Parameter
	Defaults     int // how many of the last inputs have one
}

// A Parameter is one that a call gives a value.
type Parameter struct {
	Name, SQL string
	Mode      string // pg_proc.proargmodes
	Type
}

// A Role is a row of pg_roles.
type Role struct {
	Name, SQL string
	Login     bool
	Bypasses  bool // it is a superuser, or has BYPASSRLS
	Granted   bool // it is named in the privileges of a relation that it does not own
	Settings  []Setting
}

// A Setting is a parameter and its value.
type Setting struct{ Name, Value string }

// String is what reports call the relation.
func (r *Relation) String() string { return r.Schema + "." + r.Name }

// String is what reports call the function.
func (f *Function) String() string { return f.Schema + "." + f.Name }

// IsTable reports whether r is a table whose rows are in this database.
func (r *Relation) IsTable() bool { return r.Kind == Table || r.Kind == PartitionedTable }

// IsView reports whether r is a view, materialized or not.
func (r *Relation) IsView() bool { return r.Kind == View || r.Kind == MaterializedView }

// Redirects reports whether a write to a view runs code of its own, and so can do anything.
func (r *Relation) Redirects() bool { return r.Rules || len(r.Triggers) > 0 }

// Root returns the table at the top of r's partitions or inheritance.
func (r *Relation) Root() *Relation {
	for r.Parent != nil {
		r = r.Parent
	}
	return r
}

// Family returns r and all the tables whose rows a query on it includes.
func (r *Relation) Family() []*Relation {
	family := []*Relation{r}
	for _, child := range r.Children {
		family = append(family, child.Family()...)
	}
	return family
}

// Column returns the column of that name, or nil.
func (r *Relation) Column(name string) *Column {
	return lists.Find(r.Columns, func(c *Column) bool { return c.Name == name })
}

// ColumnList writes the named columns for SQL, each after a prefix such as "t.".
func (r *Relation) ColumnList(prefix string, names []string) string {
	quoted := lists.Map(names, func(name string) string { return prefix + r.Column(name).SQL })
	return strings.Join(quoted, ", ")
}

// ColumnNames returns the names of all the columns.
func (r *Relation) ColumnNames() []string {
	return lists.Map(r.Columns, func(c *Column) string { return c.Name })
}

// PrimaryKey returns the columns of the primary key, else of a key that can stand for one, else nil.
func (r *Relation) PrimaryKey() []string {
	for _, k := range r.Keys { // the primary key is first
		if k.Plain() && !slices.ContainsFunc(k.Columns, func(name string) bool { return !r.Column(name).NotNull }) {
			return k.Columns
		}
	}
	return nil
}

// InKey reports whether a column is part of any key.
func (r *Relation) InKey(column string) bool {
	return slices.ContainsFunc(r.Keys, func(k *Key) bool { return slices.Contains(k.Columns, column) })
}

// UniqueOver reports whether no two rows agree in all of some columns.
func (r *Relation) UniqueOver(columns []string) bool {
	return slices.ContainsFunc(r.Keys, func(k *Key) bool {
		return k.Plain() && sets.Subset(k.Columns, columns)
	})
}

// Relation returns the relation of that number, or nil.
func (s *Schema) Relation(id OID) *Relation { return s.byID[id] }

// Role returns the role of that name, or nil.
func (s *Schema) Role(name string) *Role {
	return lists.Find(s.Roles, func(r *Role) bool { return r.Name == name })
}

// Find returns the relations that a user may mean by schema.name or by a name alone.
// One in public goes before those of the same name elsewhere.
func (s *Schema) Find(name string) []*Relation {
	for _, spelling := range []string{name, strings.ToLower(name)} {
		var found []*Relation
		for _, r := range s.Relations {
			if r.String() == spelling || r.SQL == spelling || r.Schema == "public" && r.Name == spelling {
				return []*Relation{r}
			}
			if r.Name == spelling || r.Alias == spelling {
				found = append(found, r)
			}
		}
		if found != nil {
			return found
		}
	}
	return nil
}

func (s *Schema) defers() bool {
	return slices.ContainsFunc(s.Relations, func(r *Relation) bool {
		return slices.ContainsFunc(r.Keys, func(k *Key) bool { return k.Deferrable }) ||
			slices.ContainsFunc(r.ForeignKeys, func(k *ForeignKey) bool { return k.Deferrable }) ||
			slices.ContainsFunc(r.Triggers, func(t *Trigger) bool { return t.Deferrable })
	})
}
