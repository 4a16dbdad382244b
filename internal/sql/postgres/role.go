package postgres

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/catalog"
)

// rights are what one reader may do with one relation.
type rights struct {
	Relation               oid
	Usage                  bool // of its schema
	Whole                  bool // SELECT on the table, and not just on columns
	Select, Insert, Update []string
	References             []string
	ByName                 []string // the columns that it may write or refer to by a grant on the column alone
	Creates                bool     // it owns a table, or may make one
	Delete                 bool
	Filtered               bool  // policies apply to the reader
	Policies               []oid // those that do

	// known holds the truth of those parts of the policies that read no column,
	// such as is_admin(), by their spelling.
	known  map[string]bool
	hidden bool // the reader does not see every row of the table
	// indirect stands for grants that the reader, who may not name the relation,
	// can use only through a view.
	indirect bool
}

func (g *rights) reads() bool { return len(g.Select) > 0 }

func (g *rights) uses() bool { return g.reads() || len(g.Insert)+len(g.Update) > 0 || g.Delete }

const rightsQuery = `
SELECT c.oid AS relation, has_schema_privilege(n.oid, 'USAGE') AS usage,
	has_table_privilege(c.oid, 'SELECT') AS whole, has_table_privilege(c.oid, 'DELETE') AS delete,
	(SELECT has_database_privilege(current_database(), 'CREATE')
		OR EXISTS (SELECT FROM pg_namespace WHERE nspname !~ '^pg_' AND has_schema_privilege(oid, 'CREATE'))
		OR EXISTS (SELECT FROM pg_class WHERE relkind IN ('r', 'p') AND pg_has_role(relowner, 'USAGE'))) AS creates,
	a.*, row_security_active(c.oid) AS filtered,
	ARRAY(SELECT p.oid FROM pg_policy p WHERE p.polrelid = c.oid
		AND EXISTS (SELECT FROM unnest(p.polroles) r WHERE CASE r WHEN 0 THEN true ELSE pg_has_role(r, 'USAGE') END)) AS policies
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, LATERAL (
	SELECT array_agg(attname ORDER BY attnum) FILTER (WHERE has_column_privilege(c.oid, attnum, 'SELECT')) AS select,
		array_agg(attname) FILTER (WHERE has_column_privilege(c.oid, attnum, 'INSERT')) AS insert,
		array_agg(attname) FILTER (WHERE has_column_privilege(c.oid, attnum, 'UPDATE')) AS update,
		array_agg(attname) FILTER (WHERE has_column_privilege(c.oid, attnum, 'REFERENCES')) AS references,
		array_agg(attname) FILTER (WHERE EXISTS (SELECT FROM unnest(ARRAY['INSERT', 'UPDATE', 'REFERENCES']) p
			WHERE has_column_privilege(c.oid, attnum, p) AND NOT has_table_privilege(c.oid, p))) AS byname
	FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) a
WHERE c.relkind IN ('r', 'p', 'v', 'm') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`

// loginQuery finds the settings that ALTER ROLE gives a role when it logs in, as
// far as a policy is likely to read them. Those for this database come last.
const loginQuery = `
SELECT split_part(s, '=', 1) AS name, substr(s, strpos(s, '=') + 1) AS value
FROM pg_db_role_setting d JOIN pg_roles r ON r.oid = d.setrole, unnest(d.setconfig) s
WHERE r.rolname = $1 AND d.setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
	AND (split_part(s, '=', 1) ~ '\.|^search_path$|^TimeZone$|^application_name$|^role$') AND split_part(s, '=', 1) NOT IN (SELECT name FROM pg_settings WHERE context <> 'user')
	AND (s !~ '^role=' OR r.rolcanlogin AND EXISTS (SELECT FROM pg_roles o WHERE s = 'role=' || o.rolname AND pg_has_role(r.oid, o.oid, 'MEMBER')))
ORDER BY d.setdatabase`

// queryReaders finds what each reader sees, and which rules it can probe.
func (cr *catalogReader) queryReaders(ctx context.Context) error {
	if len(cr.source.readers) == 0 {
		for _, r := range cr.read {
			if r.RowSecurity {
				cr.catalog.Gap("the policies on %s are left out: only --role asks what they let a role see", r.name())
			}
		}
		return nil
	}
	if err := cr.checkIdentities(ctx); err != nil {
		return err
	}
	snapshot, err := cr.session.value(ctx, "SELECT pg_export_snapshot()")
	if err != nil {
		return err
	}
	for i := range cr.source.readers {
		if err := cr.queryReader(ctx, i, snapshot); err != nil {
			return err
		}
	}
	for _, r := range cr.read {
		if err := cr.countHiddenRows(ctx, r); err != nil {
			return err
		}
	}
	cr.findProbers()
	cr.noteIndirectGrants()
	if !slices.ContainsFunc(cr.relations, func(r *relation) bool { return r.table != nil && slices.ContainsFunc(r.rights, (*rights).reads) }) {
		cr.catalog.Gap("no role may read any table, so there is no reader to give anything away to: check --role and the grants")
	}
	return nil
}

func (cr *catalogReader) superuser() bool {
	return cr.session.conn.ParameterStatus("is_superuser") == "on"
}

// queryReader opens a new session for a reader. One that had served another would keep
// that one's settings as empty text, where a policy may expect null.
func (cr *catalogReader) queryReader(ctx context.Context, reader int, snapshot string) (err error) {
	s, err := connect(ctx, cr.source.config)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, s.close()) }()
	if err := s.run(ctx, "SET TRANSACTION SNAPSHOT '"+strings.ReplaceAll(snapshot, "'", "''")+"'"); err != nil {
		return err
	}
	if err := cr.assumeRole(ctx, s, reader); err != nil {
		return err
	}
	for _, r := range cr.relations {
		if err := r.evaluateConstantParts(ctx, s, reader); err != nil {
			return err
		}
	}
	for _, r := range cr.read {
		if err := cr.findVisibleRows(ctx, s, reader, r); err != nil {
			return during(err, "reading "+r.name()+" as "+cr.source.readers[reader].Role, "if a policy needs a setting, give it with --set LABEL=NAME=VALUE")
		}
	}
	return nil
}

// assumeRole takes on a reader's role and settings, and records its rights.
func (cr *catalogReader) assumeRole(ctx context.Context, s *session, reader int) error {
	name := cr.source.readers[reader].Role
	settings, err := cr.settingsOf(ctx, cr.source.readers[reader])
	if err != nil {
		return err
	}
	identity := []catalog.Setting{
		{Name: "search_path", Value: "pg_catalog"},
		{Name: "row_security", Value: "on"},
		// The first session's locks must not keep this one queued for ever behind a third.
		{Name: "lock_timeout", Value: "30s"},
	}
	if cr.superuser() {
		identity = append(identity, catalog.Setting{Name: "session_authorization", Value: name})
	}
	// A policy may read the setting "role", and a role may change to another as it logs in.
	identity = append(identity, catalog.Setting{Name: "role", Value: name})
	for _, setting := range settings {
		if strings.EqualFold(setting.Name, "role") {
			identity = append(identity, setting)
		}
	}
	if err := s.set(ctx, identity...); err != nil {
		return during(err, "acting as "+name, "grant that role to the connection's user, with the SET option")
	}
	if err := cr.noteFunctions(ctx, s); err != nil {
		return err
	}
	granted, err := list[rights](ctx, s, rightsQuery)
	if err != nil {
		return err
	}
	for _, r := range cr.relations {
		r.rights = append(r.rights, &rights{})
	}
	for _, g := range granted {
		if r := cr.byID[g.Relation]; r != nil && g.Usage {
			r.rights[reader] = g
		} else if r != nil {
			r.rights[reader].indirect = g.uses()
		}
	}
	if err := s.run(ctx, "SET LOCAL search_path TO DEFAULT"); err != nil {
		return err
	}
	return during(s.set(ctx, settings...), "the settings of "+name, "give --set a parameter that the role may change; your own have a dot, as in app.tenant")
}

// settingsOf returns those that a reader's role logs in with, and then the reader's own.
func (cr *catalogReader) settingsOf(ctx context.Context, reader catalog.Reader) ([]catalog.Setting, error) {
	atLogin, err := list[catalog.Setting](ctx, cr.session, loginQuery, reader.Role)
	var settings []catalog.Setting
	for _, setting := range atLogin {
		settings = append(settings, *setting)
	}
	return append(settings, reader.Settings...), err
}
