// Package audit finds what the readers of a PostgreSQL database can learn or change,
// beyond what an audit file says that they may.
//
// An address and a file go in, and a [result.Audit] comes out. Package intent says who
// should have each row. Here the server is asked, as each reader, who does: policies are
// run and never imitated. All happens in one transaction that is rolled back, and that is
// read-only unless the database is a scratch one.
package audit

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/draft"
	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// Options are the flags of the same names.
type Options struct {
	Scratch, Strict  bool
	Readers          int // of each kind; 0 goes by the size of the database
	StatementTimeout time.Duration
	// Unreviewed are guesses in the file that nobody has seen. Each is listed as unchecked.
	Unreviewed []draft.Widening
}

// An auditor is one pass over the database, with one set of rows and readers.
type auditor struct {
	ctx      context.Context
	session  *pgsession.Session
	schema   *pgschema.Schema
	in       *intent.Intent
	options  Options
	findings *findings

	used     bool // the connection has had every kind's settings, so those that a reader lacks are empty
	readers  []*reader
	counts   map[*pgschema.Relation]int
	unknown  map[*pgschema.Relation]*pgsession.Refusal // by root: why its owners could not be found
	unfilled map[*pgschema.Relation]*pgsession.Refusal
	made     []*pgschema.Row                        // by package fill
	madeIn   map[*pgschema.Relation][]*pgschema.Row // the same rows, by root
	replaced map[*pgschema.Relation]bool            // some of its made rows are new versions of stored ones
	totals   []*total
	exposing map[*pgschema.Relation]bool // the views that get rows which are hidden from some reader

	storedRows map[*pgschema.Relation]pgschema.RowSet
	pools      map[*pgschema.Relation][]*pgschema.Row
	sorts      map[*pgschema.Row]string
	parents    map[string]pgschema.RowSet // by the query that finds them
	prepared   int                        // statements so far, which numbers them
}

// Run audits a database.
func Run(ctx context.Context, address string, file *auditfile.File, o Options) (*result.Audit, error) {
	session, err := pgsession.Open(ctx, address, pgsession.Options{Writable: o.Scratch, StatementTimeout: o.StatementTimeout})
	if err != nil {
		return nil, err
	}
	defer session.Close()
	if o.Scratch {
		if err := checkScratch(session); err != nil {
			return nil, err
		}
	}
	schema, err := pgschema.Read(session)
	if err != nil {
		return nil, err
	}
	in, err := intent.Bind(session, schema, file)
	if err != nil {
		return nil, err
	}
	found := newFindings(in)
	pass := func(kinds []*intent.Kind, used bool) (err error) {
		a := &auditor{
			ctx: ctx, session: session, schema: schema, in: in, options: o, findings: found, used: used,
			exposing: map[*pgschema.Relation]bool{},
			counts:   map[*pgschema.Relation]int{}, storedRows: map[*pgschema.Relation]pgschema.RowSet{},
			pools: map[*pgschema.Relation][]*pgschema.Row{}, sorts: map[*pgschema.Row]string{}, parents: map[string]pgschema.RowSet{},
		}
		session.Within(func() { err = a.run(kinds) })
		return cmp.Or(session.Err(), err)
	}
	// A setting is null until a connection first has it, and empty from then on. So
	// readers with none go first, and then again with the others.
	bare := slices.DeleteFunc(slices.Clone(in.Kinds), func(k *intent.Kind) bool { return len(k.Entry.Set) > 0 })
	if 0 < len(bare) && len(bare) < len(in.Kinds) {
		if err := pass(bare, false); err != nil {
			return nil, err
		}
	}
	if err := pass(in.Kinds, true); err != nil {
		return nil, err
	}
	return found.answer(session.Name, o), nil
}

func (a *auditor) run(kinds []*intent.Kind) error {
	if err := a.checkLogin(); err != nil {
		return err
	}
	if a.options.Scratch {
		if err := a.fill(); err != nil {
			return err
		}
	}
	if err := a.chooseReaders(kinds); err != nil {
		return err
	}
	a.checkReads()
	a.checkReferences()
	if err := a.checkTotals(); err != nil {
		return err
	}
	views, err := a.checkViews()
	if err != nil {
		return err
	}
	a.checkWrites()
	a.checkFunctions(views)
	a.checkAnySQL()
	if a.used {
		a.listBlindSpots()
		a.listUntestedBranches()
		a.describeAccess()
	}
	a.writeScripts()
	return a.checkStorage()
}

const (
	suspendTriggers = "SET LOCAL session_replication_role = replica"
	resumeTriggers  = "SET LOCAL session_replication_role = origin"
)

// checkScratch makes sure that the login can change hidden rows behind the backs of triggers.
func checkScratch(session *pgsession.Session) error {
	if session.Try(suspendTriggers).Refusal.Is(pgsession.Denied) {
		return diag.New(diag.Pos{File: session.Name}, "--scratch needs a login that may set session_replication_role").
			Hint("connect as a superuser, or GRANT SET ON PARAMETER session_replication_role to this one")
	}
	return session.Err()
}

// kindRights returns the rights of each kind whose role is the same for all its readers.
func (a *auditor) kindRights() ([]*pgschema.Rights, error) {
	var all []*pgschema.Rights
	for _, k := range a.in.Kinds {
		rights, err := a.schema.RightsOf(a.session, k.Entry.Role.Value)
		if err != nil {
			return nil, err
		}
		all = append(all, rights)
	}
	return all, nil
}

// relevant returns the tables that a reader can reach, by name or through a view, a function or a policy.
func (a *auditor) relevant() ([]*pgschema.Relation, error) {
	all, err := a.kindRights()
	reached := map[*pgschema.Relation]bool{}
	add := func(sql string) {
		for _, r := range a.schema.Reach(sql).Relations {
			reached[r] = true
		}
	}
	for _, rights := range all {
		for _, r := range a.schema.Relations {
			if rights.On(r).Reaches() && !r.Extension {
				reached[r] = true
				add(r.Definition + ";" + r.PolicyText())
			}
		}
		for _, f := range a.schema.Functions {
			if rights.Executes(f) && f.Definer && f.Extension == "" {
				add(f.Source)
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(a.in.Tables), func(t *pgschema.Relation) bool { return !reached[t] && !a.in.Ownable(t) || t.Extension }), err
}

// checkLogin makes sure that the connection sees every row.
func (a *auditor) checkLogin() error {
	tables, err := a.relevant()
	var mistakes diag.List
	for _, t := range tables {
		name := catalog.Printable(t.String())
		switch {
		case !t.Readable:
			mistakes = append(mistakes, diag.New(diag.Pos{File: a.session.Name}, "the connection may not read all of %s", name).
				Hint("grant its user SELECT on the table and USAGE on the schema"))
		// With this off, a query that a policy would filter fails instead.
		case t.Filtered, a.session.Try("SET LOCAL row_security = off", "SELECT FROM "+t.SQL+" LIMIT 0").Refusal.Is(pgsession.Denied):
			mistakes = append(mistakes, diag.New(diag.Pos{File: a.session.Name}, "the connection cannot see all rows of %s: row-level security applies to its user", name).
				Hint("connect as a superuser or a role with BYPASSRLS; under FORCE ROW LEVEL SECURITY even the owner sees only some"))
		}
	}
	return cmp.Or(err, mistakes.Err())
}

func (a *auditor) fill() error {
	tables, err := a.relevant()
	if err != nil {
		return err
	}
	// fill.Made compares with the transaction's id, so there must be one before it is first asked.
	a.session.Keep("SELECT pg_catalog.pg_current_xact_id()")
	before := map[*pgschema.Relation]int{}
	for _, t := range a.leafTables() {
		before[t] = a.countOld(t)
	}
	a.unfilled = fill.Tables(a.session, a.in, tables, a.used)
	a.madeIn, a.replaced = map[*pgschema.Relation][]*pgschema.Row{}, map[*pgschema.Relation]bool{}
	for _, t := range a.leafTables() {
		rows, _ := t.Rows(a.session, fmt.Sprintf("tableoid = %d AND %s", t.ID, fill.Made)) // only scripts need them
		a.made, a.madeIn[t.Root()] = append(a.made, rows...), append(a.madeIn[t.Root()], rows...)
		a.replaced[t] = len(rows) > 0 && a.countOld(t) < before[t]
	}
	for _, v := range a.schema.Relations {
		if v.Kind == pgschema.MaterializedView && len(a.made) > 0 {
			a.session.Keep("REFRESH MATERIALIZED VIEW " + v.SQL) // one that stays unfilled is reported when it is read
		}
	}
	a.findings.rowsAdded = len(a.made)
	return nil
}

// countMade counts the made-up rows that a query on a table includes.
func (a *auditor) countMade(table *pgschema.Relation) int {
	return idsOf(a.madeIn[table.Root()]).In(table).Len()
}

// leafTables returns those that hold the application's own rows, and that the login sees whole.
func (a *auditor) leafTables() []*pgschema.Relation {
	return slices.DeleteFunc(slices.Clone(a.in.Tables), func(t *pgschema.Relation) bool {
		return t.Kind != pgschema.Table || !t.Readable || t.Filtered || t.Extension
	})
}

// The snapshot gives the file that a table had, and the function the one that it has.
const rewrittenQuery = `SELECT oid FROM pg_catalog.pg_class WHERE relkind = 'r' AND relfilenode NOT IN (0, pg_catalog.pg_relation_filenode(oid))`

// checkStorage fails if another session rewrote a table, which moves its rows. Locks would
// prevent that, but they would also hold up the application's migrations.
func (a *auditor) checkStorage() error {
	for _, row := range a.session.Try(rewrittenQuery).Rows {
		r := a.schema.Relation(pgschema.OID(row[0].Int()))
		if _, counted := a.counts[r]; counted {
			return fmt.Errorf("%s: %s was rewritten during the audit; run the command again", a.session.Name, catalog.Printable(r.String()))
		}
	}
	return nil
}
