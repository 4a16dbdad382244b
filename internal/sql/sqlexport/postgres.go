package sqlexport

import (
	"crypto/sha256"
	"encoding/hex"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A reader is a PostgreSQL role, and the clearance whose world it sees.
type reader struct {
	role      string
	clearance model.Label
}

// accessStatements keep the views, which see all levels, to their owner. Unless
// the tables are someone's own, they also let each role read its world in them.
func (x *exporter) accessStatements() []string {
	if x.options.SchemaOnly {
		return []string{x.guardPolicies(), x.revokeAll(x.views)}
	}
	readers := x.readers()
	x.readerViews(readers)
	var tables, statements []string
	for _, r := range x.relations {
		tables = append(tables, x.dialect.identifier(r.copies), x.dialect.identifier(r.covers), x.dialect.identifier(r.pointers))
	}
	statements = append(statements, x.revokeAll(slices.Concat(tables, x.views)), x.createRoles(readers),
		"COMMENT ON VIEW coverstory_reader IS "+x.codeStamp())
	for _, table := range tables {
		statements = append(statements, "ALTER TABLE "+table+" ENABLE ROW LEVEL SECURITY", "ANALYZE "+table)
	}
	roles := list(each(readers, func(r reader) string { return x.dialect.identifier(r.role) })...)
	for _, r := range x.relations {
		table := x.dialect.identifier(r.copies)
		statements = append(statements,
			// As an array, the places are found once, and the rows fetched by them.
			"CREATE POLICY coverstory_world ON "+table+" FOR SELECT USING (ctid = ANY (ARRAY(SELECT s.place FROM "+r.readerRows+" s)))",
			"GRANT SELECT ON "+table+", "+r.readerRows+" TO "+roles)
	}
	return statements
}

// A view reads with its owner's rights, and a member of pg_read_all_data may select from
// every view. So each view that tells of all levels first calls this function. It fails
// rather than filters, since an empty view of violations would be a pass. The argument
// is any of our views, and tells their schema and owner.
const guardFunction = `CREATE OR REPLACE FUNCTION coverstory_guard(ours regclass) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE
  SET search_path = pg_catalog, pg_temp AS $guard$ BEGIN
  IF pg_has_role('pg_read_all_data', 'USAGE') AND NOT EXISTS (
    SELECT 1 FROM pg_class v, pg_roles me WHERE v.oid = ours AND me.rolname = current_user
      AND (me.rolbypassrls OR pg_has_role(v.relowner, 'USAGE') OR EXISTS (
        SELECT 1 FROM pg_class c, aclexplode(c.relacl) a
        WHERE c.relnamespace = v.relnamespace AND c.relname = 'coverstory_violations' AND a.privilege_type = 'SELECT'
          AND CASE a.grantee WHEN 0 THEN true ELSE pg_has_role(a.grantee, 'USAGE') END)))
  THEN RAISE insufficient_privilege USING MESSAGE = 'this view shows every level, and pg_read_all_data does not open it',
    HINT = 'grant SELECT on coverstory_violations to a role that may see all levels';
  END IF; RETURN true; END $guard$;
GRANT EXECUTE ON FUNCTION coverstory_guard TO PUBLIC`

func guarded(query string) string {
	return "SELECT * FROM (" + query + ") q WHERE coverstory_guard(CAST('coverstory_labels' AS regclass))"
}

// codeStamp returns a literal that changes whenever a label's code would.
func (x *exporter) codeStamp() string {
	lattice := x.db.Lattice
	codes := each(append(lattice.Generators(), x.options.As), func(a model.Label) string { return lattice.Text(a) + list(x.labels.literal(a)...) })
	return x.dialect.text("Labels " + digest(list(codes...)))
}

// guardPolicies fails the script where an earlier one made policies for other labels.
// Those would go on with the new codes, and show rows to the wrong roles.
func (x *exporter) guardPolicies() string {
	return block("BEGIN IF obj_description(to_regclass('coverstory_reader'), 'pg_class') <> " + x.codeStamp() +
		" THEN RAISE 'the policies here were made for other labels or another --as; export the whole spec into a new schema'; END IF; END")
}

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:8])
}

// readers returns a role for each clearance, and one for each user.
func (x *exporter) readers() []reader {
	readers := each(x.clearances(), func(a model.Label) reader { return reader{x.roleOf(a), a} })
	for _, name := range slices.Sorted(maps.Keys(x.db.Policy.Users)) {
		if clearance := x.db.Policy.Users[name]; x.db.Lattice.Leq(clearance, x.options.As) {
			readers = append(readers, reader{name, clearance})
		}
	}
	names := x.dialect.tableNamer()
	for _, r := range readers {
		// A GRANT to "public", even in quotes, is one to everybody.
		if names.take(r.role, "") != r.role || r.role == "public" || r.role == "none" || strings.HasPrefix(r.role, "pg_") {
			x.refuse(model.Origin{}, "PostgreSQL cannot have a role of its own called %s",
				"rename the user, or give another --role-prefix", model.Quote(r.role))
		}
	}
	return readers
}

// roleOf names a clearance's role. Roles belong to the whole server, so a name that
// has to be cut ends in a digest, which no other label of any spec shares.
func (x *exporter) roleOf(clearance model.Label) string {
	name, names := x.options.RolePrefix+x.db.Lattice.Text(clearance), x.dialect.tableNamer()
	if names.clean(name, "") == name {
		return name
	}
	return names.clean(name, "_"+digest(name))
}

// readerViews adds the current user's clearance, and the rows of its world.
func (x *exporter) readerViews(readers []reader) {
	p, held := x.newPlan(model.Origin{}), x.labels.of("h")
	all := p.values(append([]string{"role", "label"}, x.labels.columns("l")...), each(readers, func(r reader) []string {
		return append([]string{x.dialect.text(r.role), x.dialect.text(x.db.Lattice.Text(r.clearance))}, x.labels.literal(r.clearance)...)
	}))
	own := p.step("SELECT DISTINCT h.label, " + list(held...) + " FROM " + all +
		" h JOIN pg_catalog.pg_roles r ON r.rolname = h.role WHERE pg_catalog.pg_has_role(r.oid, 'USAGE')")
	j := p.newJoin(own + " h")
	j.without(own, func(other string) []string { return []string{not(x.labels.of(other).leq(held))} })
	x.addView("coverstory_reader", "The highest clearance among the current user's roles, if one is above all the others.", p.finish(j.selecting("h.*")))

	for _, r := range x.relations {
		p := x.newPlan(r.Origin)
		rows := p.trueCopies(r, "coverstory_reader", []string{"t.ctid AS place"}, []string{"s.place"})
		// OFFSET keeps a reader's own conditions from being tried on hidden rows.
		x.addView(r.readerRows, "Where the rows of the current user's world stand in "+comment(r.copies)+".",
			p.finish("SELECT w.place FROM "+rows+" w WHERE w.n = 1 OFFSET 0"))
	}
}

func (x *exporter) createRoles(readers []reader) string {
	roles := list(each(readers, func(r reader) string { return x.dialect.text(r.role) })...)
	return forEach("SELECT format('CREATE ROLE %I NOLOGIN', w.name) FROM unnest(ARRAY[" + roles + "]) w(name)" +
		" WHERE NOT EXISTS (SELECT 1 FROM pg_catalog.pg_roles r WHERE r.rolname = w.name)")
}

// revokeAll undoes what default privileges have granted on new tables and views.
func (x *exporter) revokeAll(quotedNames []string) string {
	return forEach("SELECT DISTINCT format('REVOKE ALL ON %s FROM %s', CAST(c.oid AS regclass)," +
		" CASE WHEN a.grantee = 0 THEN 'PUBLIC' ELSE CAST(CAST(a.grantee AS regrole) AS text) END)" +
		" FROM pg_catalog.pg_class c, aclexplode(c.relacl) a WHERE a.grantee <> c.relowner" +
		" AND c.oid = ANY (CAST(ARRAY[" + list(each(quotedNames, x.dialect.text)...) + "] AS regclass[]))")
}

// forEach runs each statement that a query selects.
func forEach(query string) string {
	return block("DECLARE statement text; BEGIN FOR statement IN " + query + " LOOP EXECUTE statement; END LOOP; END")
}

// block runs PL/pgSQL, between tags that it does not hold.
func block(body string) string {
	tag := "$do$"
	for strings.Contains(body, tag) {
		tag = "$do_" + tag[len("$do"):]
	}
	return "DO " + tag + " " + body + " " + tag
}

// hiddenRowsView adds a violation for each table of which row-level security keeps
// rows from our views, which would then see no fault in them. Where the table is a view
// itself, it follows what that reads: as its owner, or under security_invoker as the caller.
func (x *exporter) hiddenRowsView() {
	var tables []string
	for _, r := range x.relations {
		for _, table := range []string{r.copies, r.covers, r.pointers} {
			tables = append(tables, "("+list(x.dialect.text(model.Quote(table)), "CAST("+x.dialect.text(x.dialect.identifier(table))+" AS regclass)")+")")
		}
	}
	if len(tables) == 0 {
		return
	}
	finding := x.finding(ruleUnreadable, null, null, x.object([]string{"table", "hidden"}, []string{"s.name", "'true'"}))
	x.addView("coverstory_hidden", "The tables of which these views cannot see all rows.", fill(hiddenRowsQuery, strings.Join(tables, ",\n    "), finding))
	x.findings = append(x.findings, "coverstory_hidden")
}

const hiddenRowsQuery = `WITH RECURSIVE sources(name, source, reader) AS (
  SELECT t.name, CAST(t.source AS oid), v.relowner FROM (VALUES $1) t(name, source)
    JOIN pg_catalog.pg_class v ON v.oid = CAST('coverstory_labels' AS regclass)
  UNION SELECT s.name, d.refobjid, CASE WHEN (SELECT CAST(o.option_value AS boolean)
      FROM pg_catalog.pg_options_to_table(v.reloptions) o WHERE o.option_name = 'security_invoker')
    THEN (SELECT o.oid FROM pg_catalog.pg_roles o WHERE o.rolname = current_user) ELSE v.relowner END
  FROM sources s JOIN pg_catalog.pg_class v ON v.oid = s.source AND v.relkind IN ('v', 'm')
    JOIN pg_catalog.pg_rewrite w ON w.ev_class = v.oid AND w.ev_type = '1'
    JOIN pg_catalog.pg_depend d ON d.classid = w.tableoid AND d.objid = w.oid AND d.refclassid = v.tableoid)
SELECT DISTINCT $2
  FROM sources s JOIN pg_catalog.pg_class t ON t.oid = s.source JOIN pg_catalog.pg_roles o ON o.oid = s.reader
  WHERE t.relrowsecurity AND NOT o.rolsuper AND NOT o.rolbypassrls
    AND (t.relforcerowsecurity OR NOT pg_catalog.pg_has_role(o.oid, t.relowner, 'USAGE'))`

// withHashJoins returns a query that gets the violations from a function, since
// only that can carry settings. The planner knows too little of the steps of a
// check: it would guess at one row and loop, or spend longer compiling than running.
func (x *exporter) withHashJoins(query string) string {
	x.addView("coverstory_findings", "The violations, under the session's own planner settings.", query)
	x.define("The violations, under settings that suit them.",
		"CREATE OR REPLACE FUNCTION coverstory_find() RETURNS SETOF coverstory_findings LANGUAGE sql STABLE"+
			"\n  SET enable_nestloop = off SET jit = off BEGIN ATOMIC SELECT * FROM coverstory_findings; END")
	return "SELECT * FROM coverstory_find()"
}
