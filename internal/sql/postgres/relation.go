package postgres

import (
	"context"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/diag"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// An oid is the number of an object. JSON holds it as text.
type oid string

// A relation is a row of pg_class: a table, a partition or a view.
type relation struct {
	ID          oid
	Schema      string
	Bare        string
	Kind        kind
	Partition   bool
	Bound       string // the condition on a partition's rows
	Parents     []oid
	Readable    bool // by the connection
	Filtered    bool // by policies, for the connection
	RowSecurity bool // row-level security is on
	Unfilled    bool // a materialized view that was never refreshed
	Invoker     bool // a view that runs with its reader's rights

	table       *catalog.Table // nil for what is not read; a partition has its root's
	parents     []*relation
	partitions  []*relation // of a root, at every depth
	attributes  []*attribute
	keys        []*uniqueIndex
	foreignKeys []*constraint // those that are enforced
	constrained []string      // the columns that checks, exclusion constraints, partition bounds and generated columns read
	policies    []*policy
	rights      []*rights // by reader
	visibility  rowVisibility
}

type kind string

const (
	partitionedTable kind = "p"
	foreignTable     kind = "f"
	view             kind = "v"
	materializedView kind = "m"
)

const relationsQuery = `
SELECT c.oid AS id, n.nspname AS schema, c.relname AS bare, c.relkind AS kind, c.relispartition AS partition,
	CASE WHEN c.relispartition THEN coalesce(pg_get_partition_constraintdef(c.oid), 'true') END AS bound,
	ARRAY(SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid ORDER BY inhseqno) AS parents,
	has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AS readable,
	row_security_active(c.oid) AS filtered, c.relrowsecurity AS rowsecurity, NOT c.relispopulated AS unfilled,
	(SELECT option_value::bool FROM pg_options_to_table(c.reloptions) WHERE option_name = 'security_invoker') AS invoker
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
ORDER BY n.nspname <> 'public', n.nspname, c.relname`

// name is what the spec and the flags call the relation.
func (r *relation) name() string {
	if r.Schema == "public" {
		return r.Bare
	}
	return r.Schema + "." + r.Bare
}

// isTable reports whether rows can be written to r itself.
func (r *relation) isTable() bool { return r.Kind != view && r.Kind != materializedView }

func (r *relation) quoted() string {
	return sqltext.QuoteName(r.Schema) + "." + sqltext.QuoteName(r.Bare)
}

// ownRows selects the rows that the relation's keys apply to: those of its
// partitions, but not those of tables that inherit from it.
func (r *relation) ownRows() string {
	if r.Kind == partitionedTable {
		return r.quoted()
	}
	return "ONLY " + r.quoted()
}

func (r *relation) root() *relation {
	if r.Partition && len(r.parents) > 0 {
		return r.parents[0].root()
	}
	return r
}

// ancestors returns the tables that r inherits from, at every depth.
func (r *relation) ancestors() []*relation {
	all := slices.Clone(r.parents)
	for i := 0; i < len(all); i++ {
		for _, parent := range all[i].parents {
			all = sets.Add(all, parent)
		}
	}
	return all
}

// accessPaths returns the relations through which rows of r are read and written, each with
// grants and policies of its own: r itself, its partitions, and those that it inherits from.
func (r *relation) accessPaths() []*relation {
	paths := []*relation{r}
	for _, partition := range r.root().partitions {
		if slices.Contains(partition.ancestors(), r) {
			paths = append(paths, partition)
		}
	}
	return append(paths, r.ancestors()...)
}

// A catalogReader builds the catalog.
type catalogReader struct {
	source      *Source
	session     *session // the source's own
	catalog     catalog.Catalog
	relations   []*relation
	byID        map[oid]*relation
	read        []*relation // those that became tables
	types       map[oid]*dataType
	keys        []*uniqueIndex
	foreignKeys []*constraint
}

// Catalog describes the database, and finds what each reader sees of it.
func (s *Source) Catalog(ctx context.Context) (*catalog.Catalog, error) {
	// Definitions then come with the schema of each name that is not built in.
	if err := s.session.set(ctx, catalog.Setting{Name: "search_path", Value: "pg_catalog"}); err != nil {
		return nil, err
	}
	cr := &catalogReader{source: s, session: s.session, catalog: catalog.Catalog{Dialect: sqltext.Postgres}, byID: map[oid]*relation{}}
	cr.catalog.Bytewise = s.session.conn.ParameterStatus("server_encoding") == "SQL_ASCII"
	steps := []func(context.Context) error{
		cr.readRelations, cr.lockTables, cr.checkStorage, cr.readColumns, cr.readKeys, cr.readConstraints, cr.readTriggers, cr.readPolicies, cr.queryReaders,
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	cr.noteViews()
	return &cr.catalog, s.session.run(ctx, "SET LOCAL search_path TO DEFAULT")
}

func (cr *catalogReader) readRelations(ctx context.Context) (err error) {
	cr.relations, err = list[relation](ctx, cr.session, relationsQuery)
	if err != nil {
		return err
	}
	for _, r := range cr.relations {
		cr.byID[r.ID] = r
	}
	for _, r := range cr.relations {
		for _, id := range r.Parents {
			if parent := cr.byID[id]; parent != nil {
				r.parents = append(r.parents, parent)
			}
		}
	}
	for _, r := range cr.relations {
		if root := r.root(); root != r {
			root.partitions = append(root.partitions, r)
		}
	}
	for _, r := range cr.relations {
		if r.root() == r {
			cr.addTable(r)
		}
	}
	return nil
}

// addTable makes a table of a relation, or says why not.
func (cr *catalogReader) addTable(r *relation) {
	isForeign := func(r *relation) bool { return r.Kind == foreignTable }
	switch {
	case cr.source.excluded(r.name()):
		cr.catalog.Remark("%s is left out by --exclude", r.name())
	case r.Kind == view:
	case isForeign(r) || slices.ContainsFunc(r.partitions, isForeign):
		cr.catalog.Gap("table %s is left out: rows of it are on another server", r.name())
	case r.Unfilled:
		cr.catalog.Gap("materialized view %s is left out: it has not been filled", r.name())
	default:
		name := catalog.Unique(r.name(), func(name string) bool {
			return slices.ContainsFunc(cr.catalog.Tables, func(t *catalog.Table) bool { return t.Name == name })
		})
		r.table = &catalog.Table{Name: name}
		for _, partition := range r.partitions {
			partition.table = r.table
		}
		cr.catalog.Tables, cr.read, cr.source.tables[r.table] = append(cr.catalog.Tables, r.table), append(cr.read, r), r
	}
}

// lockTables makes sure that the connection sees every row, and takes the locks
// that keep each row in its place while the readers are queried.
func (cr *catalogReader) lockTables(ctx context.Context) error {
	var mistakes diag.List
	for _, r := range cr.read {
		switch {
		case !r.Readable:
			mistakes = append(mistakes, cr.badInput("the connection may not read all of %s", r.name()).
				Hint("grant its user SELECT on the table and USAGE on the schema, or leave the table out with --exclude"))
		case r.Filtered:
			mistakes = append(mistakes, cr.badInput("the connection cannot see all rows of %s: row-level security applies to its user", r.name()).
				Hint("connect as a superuser or a role with BYPASSRLS; under FORCE ROW LEVEL SECURITY even the owner sees only some"))
		default:
			if err := cr.session.run(ctx, "SELECT FROM "+r.ownRows()+" LIMIT 0"); err != nil {
				return err
			}
		}
	}
	return mistakes.Err()
}

// The snapshot gives the file that a table had, and the function the one that it has.
const rewrittenQuery = "SELECT oid AS id FROM pg_class WHERE relkind IN ('r', 'm') AND relfilenode <> pg_relation_filenode(oid) ORDER BY 1"

// checkStorage fails if TRUNCATE or ALTER TABLE got at a table between the snapshot
// and the lock. The snapshot would then find the table empty.
func (cr *catalogReader) checkStorage(ctx context.Context) error {
	rewritten, err := list[struct{ ID oid }](ctx, cr.session, rewrittenQuery)
	for _, found := range rewritten {
		if r := cr.byID[found.ID]; r != nil && r.table != nil {
			return fmt.Errorf("%s: %s was rewritten just as the reading began; run the command again", cr.session.name, catalog.Printable(r.name()))
		}
	}
	return err
}
