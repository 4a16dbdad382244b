package pgschema

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

const userSchema = `n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`

const relationsQuery = `
SELECT c.oid::int8 AS id, n.nspname AS schema, c.relname AS name, format('%I.%I', n.nspname, c.relname) AS sql,
	quote_ident(c.relname) AS alias, c.relkind AS kind, pg_get_userbyid(c.relowner) AS owner,
	EXISTS (SELECT FROM pg_depend WHERE (classid, objid, deptype) = ('pg_class'::regclass, c.oid, 'e')) AS extension,
	c.relrowsecurity AS rowsecurity, c.relispartition AS partition,
	(SELECT inhparent::int8 FROM pg_inherits WHERE inhrelid = c.oid AND inhseqno = 1) AS parentid,
	EXISTS (SELECT FROM pg_inherits WHERE inhparent = c.oid AND inhseqno > 1) AS secondparent,
	EXISTS (SELECT FROM pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1') AS rules,
	has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT') AS readable, row_security_active(c.oid) AS filtered,
	(SELECT option_value::bool FROM pg_options_to_table(c.reloptions) WHERE option_name = 'security_invoker') AS invoker,
	(SELECT option_value::bool FROM pg_options_to_table(c.reloptions) WHERE option_name = 'security_barrier') AS barrier
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm') AND ` + userSchema + `
ORDER BY n.nspname <> 'public', n.nspname, c.relname`

// typeFields are those of a Type, for the type t. It follows two levels of domains.
const typeFields = `b.typname AS base, b.typcategory AS category, b.typrelid::int8 AS rowof,
	(SELECT typname FROM pg_type WHERE oid = b.typelem) AS element,
	(SELECT array_agg(enumlabel ORDER BY enumsortorder) FROM pg_enum WHERE enumtypid = b.oid) AS labels,
	CASE WHEN t.typtype = 'd' THEN (SELECT string_agg(pg_get_expr(conbin, 0), ' AND ') FROM pg_constraint WHERE contypid IN (t.oid, d.oid)) END AS domain`

const typeJoins = `LEFT JOIN pg_type d ON d.oid = t.typbasetype JOIN pg_type b ON b.oid = coalesce(nullif(d.typbasetype, 0), d.oid, t.oid)`

func columnNames(numbers, relation string) string {
	return `ARRAY(SELECT attname FROM unnest(` + numbers + `) WITH ORDINALITY k (number, place)
		JOIN pg_attribute ON (attrelid, attnum) = (` + relation + `, number) ORDER BY place)`
}

// definitionsQuery takes a lock on each relation, to print its definitions.
var definitionsQuery = `
SELECT c.oid::int8 AS id, CASE WHEN c.relispartition THEN pg_get_partition_constraintdef(c.oid) END AS bound,
	CASE WHEN c.relkind IN ('v', 'm') THEN rtrim(pg_get_viewdef(c.oid), ';') END AS definition,
	CASE WHEN c.relkind = 'v' THEN pg_relation_is_updatable(c.oid, true) END AS updatable,
	(SELECT json_agg(q ORDER BY number) FROM (
		SELECT a.attname AS name, quote_ident(a.attname) AS sql, a.attnum AS number, format_type(a.atttypid, a.atttypmod) AS typesql, ` + typeFields + `,
			a.attnotnull OR t.typnotnull AS notnull, a.attgenerated <> '' AS generated, a.attidentity AS identity,
			coalesce((SELECT pg_get_expr(adbin, adrelid) FROM pg_attrdef WHERE (adrelid, adnum) = (c.oid, a.attnum)), t.typdefault) AS default,
			greatest(a.atttypmod, t.typtypmod) - CASE WHEN b.typname IN ('varchar', 'bpchar') THEN 4 ELSE 0 END AS maxlength
		FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid ` + typeJoins + `
		WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped) q) AS columns,
	(SELECT json_agg(q ORDER BY NOT q.primary, name) FROM (
		SELECT x.relname AS name, (SELECT relname FROM pg_class WHERE oid = coalesce(pg_partition_root(x.oid), x.oid)) AS root,
			` + columnNames("i.indkey[0:i.indnkeyatts - 1]", "c.oid") + ` AS columns,
			pg_get_expr(i.indexprs, c.oid) AS expressions, pg_get_expr(i.indpred, c.oid) AS predicate,
			i.indisprimary AS primary, i.indisexclusion AS exclusion, NOT i.indimmediate AS deferrable,
			EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND conindid = x.oid AND contype <> 'f') AS constraint
		FROM pg_index i JOIN pg_class x ON x.oid = i.indexrelid WHERE i.indrelid = c.oid AND (i.indisunique OR i.indisexclusion)) q) AS keys,
	(SELECT json_agg(q ORDER BY name) FROM (
		SELECT conname AS name, confrelid::int8 AS parentid, condeferrable AS deferrable, confdeltype IN ('a', 'r') AS restricts,
			` + columnNames("conkey", "conrelid") + ` AS columns, ` + columnNames("confkey", "confrelid") + ` AS parentcolumns
		FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f' AND conparentid = 0) q) AS foreignkeys,
	(SELECT json_agg(q ORDER BY name) FROM (
		SELECT conname AS name, pg_get_expr(conbin, c.oid) AS condition FROM pg_constraint WHERE conrelid = c.oid AND contype = 'c') q) AS checks,
	(SELECT json_agg(q ORDER BY name) FROM (
		SELECT oid::int8 AS id, polname AS name, quote_ident(polname) AS sql, polcmd AS command, polpermissive AS permissive,
			pg_get_expr(polqual, c.oid) AS using, pg_get_expr(polwithcheck, c.oid) AS check
		FROM pg_policy WHERE polrelid = c.oid) q) AS policies,
	(SELECT json_agg(q ORDER BY name) FROM (
		SELECT tgname AS name, tgfoid::int8 AS functionid, tgdeferrable AS deferrable
		FROM pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal AND tgenabled <> 'D') q) AS triggers
FROM pg_class c WHERE c.oid IN (%s)`

const functionsQuery = `
SELECT p.oid::int8 AS id, n.nspname AS schema, p.proname AS name, format('%I.%I', n.nspname, p.proname) AS sql,
	pg_get_function_identity_arguments(p.oid) AS signature, l.lanname AS language, e.extname AS extension,
	CASE WHEN p.prosrc = '' THEN pg_get_functiondef(p.oid) WHEN l.lanname NOT IN ('c', 'internal') THEN p.prosrc END AS source,
	p.prosecdef AS definer, p.prokind = 'p' AS procedure, p.prorettype IN ('trigger'::regtype, 'event_trigger'::regtype) AS trigger,
	p.prorettype = 'void'::regtype AS void, 'refcursor'::regtype = ANY (p.proallargtypes || p.prorettype) AS cursor,
	p.proconfig AS settings, p.pronargdefaults AS defaults,
	CASE WHEN e.extname IS NULL OR p.prosecdef THEN (SELECT json_agg(q ORDER BY place) FROM (
		SELECT place, nullif(a.name, '') AS name, quote_ident(nullif(a.name, '')) AS sql, coalesce(a.mode, 'i') AS mode,
			format_type(t.oid, NULL) AS typesql, ` + typeFields + `
		FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]), p.proargnames, p.proargmodes) WITH ORDINALITY a (type, name, mode, place)
		JOIN pg_type t ON t.oid = a.type ` + typeJoins + `
		WHERE coalesce(a.mode, 'i') IN ('i', 'b', 'v') OR p.prokind = 'p') q) END AS parameters
FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang
	LEFT JOIN pg_depend x ON (x.classid, x.objid, x.deptype) = ('pg_proc'::regclass, p.oid, 'e') LEFT JOIN pg_extension e ON e.oid = x.refobjid
WHERE p.prokind IN ('f', 'p') AND ` + userSchema + `
ORDER BY n.nspname <> 'public', n.nspname, p.proname, 5`

// rolesQuery also finds what ALTER ROLE sets at login, as far as a policy is likely
// to read it. What is set for this database comes last.
const rolesQuery = `
SELECT r.rolname AS name, quote_ident(r.rolname) AS sql, r.rolcanlogin AS login, r.rolsuper OR r.rolbypassrls AS bypasses,
	r.oid IN (SELECT (aclexplode(relacl)).grantee FROM pg_class WHERE relowner <> r.oid
		UNION SELECT (aclexplode(attacl)).grantee FROM pg_attribute WHERE attacl IS NOT NULL) AS granted,
	(SELECT json_agg(json_build_object('name', name, 'value', substr(s, length(name) + 2)) ORDER BY d.setdatabase)
		FROM pg_db_role_setting d, unnest(d.setconfig) s, split_part(s, '=', 1) name
		WHERE d.setrole = r.oid AND d.setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))
			AND name ~ '\.|^search_path$|^role$' AND name NOT IN (SELECT g.name FROM pg_settings g WHERE context <> 'user')) AS settings
FROM pg_roles r WHERE r.rolname !~ '^pg_' ORDER BY 1`

// list reads each row of a query into the fields that bear its columns' names.
func list[Row any](s *pgsession.Session, query string) ([]*Row, error) {
	// With this path, definitions come with the schema of each name that is not built in.
	answer := s.Try("SET LOCAL search_path = pg_catalog", "SELECT to_json(q) FROM ("+query+") q")
	if answer.Refusal != nil {
		return nil, &refusedError{answer.Refusal, s.Failure("reading the catalog", answer.Refusal)}
	}
	rows := make([]*Row, len(answer.Rows))
	for i, cells := range answer.Rows {
		if err := json.Unmarshal([]byte(cells[0].Text), &rows[i]); err != nil {
			return nil, fmt.Errorf("%s: reading the catalog: %w", s.Name, err)
		}
	}
	return rows, nil
}

type refusedError struct {
	refusal *pgsession.Refusal
	worded  error
}

func (e *refusedError) Error() string { return e.worded.Error() }
func (e *refusedError) Unwrap() error { return e.worded }

// Read describes the database.
func Read(session *pgsession.Session) (*Schema, error) {
	s := &Schema{
		byID: map[OID]*Relation{}, relationsOf: map[string][]*Relation{}, functionsOf: map[string][]*Function{},
		mentions: map[string]*Reach{}, rights: map[string]*Rights{},
	}
	var err error
	s.Relations, err = list[Relation](session, relationsQuery)
	if err != nil {
		return nil, err
	}
	for _, r := range s.Relations {
		s.byID[r.ID], s.relationsOf[r.Name] = r, append(s.relationsOf[r.Name], r)
	}
	s.Functions, err = list[Function](session, functionsQuery)
	if err != nil {
		return nil, err
	}
	s.Roles, err = list[Role](session, rolesQuery)
	if err != nil {
		return nil, err
	}
	if err := s.define(session, s.Relations); err != nil {
		return nil, err
	}
	s.connect()
	s.Defers = s.defers()
	return s, nil
}

// define reads the definitions of some relations. Where another session holds a lock,
// it reads them one at a time, and marks those that it cannot have.
func (s *Schema) define(session *pgsession.Session, relations []*Relation) error {
	ids := []string{"0"}
	for _, r := range relations {
		ids = append(ids, strconv.FormatUint(uint64(r.ID), 10))
	}
	defined, err := list[Relation](session, fmt.Sprintf(definitionsQuery, strings.Join(ids, ", ")))
	if refused, ok := errors.AsType[*refusedError](err); ok && refused.refusal.Is("55P03") {
		if len(relations) == 1 {
			relations[0].Locked = true
			return nil
		}
		for i := range relations {
			if err := s.define(session, relations[i:i+1]); err != nil {
				return err
			}
		}
		return nil
	}
	for _, d := range defined {
		r := s.byID[d.ID]
		r.Bound, r.Definition, r.Updatable = d.Bound, d.Definition, d.Updatable
		r.Columns, r.Keys, r.ForeignKeys, r.Checks, r.Policies, r.Triggers = d.Columns, d.Keys, d.ForeignKeys, d.Checks, d.Policies, d.Triggers
	}
	return err
}

// connect turns numbers into pointers.
func (s *Schema) connect() {
	functions := map[OID]*Function{}
	for _, f := range s.Functions {
		functions[f.ID], s.functionsOf[f.Name] = f, append(s.functionsOf[f.Name], f)
	}
	for _, r := range s.Relations {
		r.Parent = s.byID[r.ParentID]
		if r.Parent != nil {
			r.Parent.Children = append(r.Parent.Children, r)
		}
		for _, k := range r.ForeignKeys {
			k.Parent = s.byID[k.ParentID]
		}
		r.ForeignKeys = slices.DeleteFunc(r.ForeignKeys, func(k *ForeignKey) bool { return k.Parent == nil })
		for _, t := range r.Triggers {
			t.Function = functions[t.FunctionID]
		}
		for _, k := range r.Keys {
			for _, name := range r.Mentioned(k.Expressions) {
				k.Columns = sets.Add(k.Columns, name)
			}
		}
	}
}
