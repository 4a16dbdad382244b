package pgschema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// A Command is pg_policy.polcmd.
type Command string

// The commands.
const (
	Select Command = "r"
	Insert Command = "a"
	Update Command = "w"
	Delete Command = "d"
	all    Command = "*"
)

// String returns the command's keyword, in lower case.
func (c Command) String() string {
	return map[Command]string{Select: "select", Insert: "insert", Update: "update", Delete: "delete", all: "all"}[c]
}

// A Policy is one of row-level security.
type Policy struct {
	ID           OID
	Name, SQL    string
	Command      Command
	Permissive   bool
	Using, Check string
}

// Covers reports whether the policy applies to a command.
func (p *Policy) Covers(c Command) bool { return p.Command == c || p.Command == all }

// Rights are all that one role may do.
type Rights struct {
	grants   map[OID]*Grant
	executes map[OID][]string // the roles through which it holds the privilege, as in Grant.Holders
}

// A Grant is what one role may do with one relation.
type Grant struct {
	Relation               OID
	Usage                  bool // of its schema; without that, only a view can name it
	Whole                  bool // SELECT on the table, and not just on columns
	Select, Insert, Update []string
	Delete                 bool
	Truncate, References   bool
	Filtered               bool // policies apply to the role
	// Holders gives, for a privilege such as SELECT, the grantees from which the role has it, as SQL: PUBLIC, its groups or itself.
	Holders   map[string][]string
	PolicyIDs []OID
	Policies  []*Policy // those that name the role
}

// holder names a grantee g, and heldByRole says that the role r has its privileges.
const (
	holder     = `CASE g.grantee WHEN 0 THEN 'PUBLIC' ELSE g.grantee::regrole::text END`
	heldByRole = `CASE g.grantee WHEN 0 THEN true ELSE pg_has_role(r.oid, g.grantee, 'USAGE') END`
)

const grantsQuery = `
SELECT c.oid::int8 AS relation, has_schema_privilege(r.oid, n.oid, 'USAGE') AS usage, has_table_privilege(r.oid, c.oid, 'SELECT') AS whole,
	a.select, a.insert, a.update, has_table_privilege(r.oid, c.oid, 'DELETE') AS delete,
	has_table_privilege(r.oid, c.oid, 'TRUNCATE') AS truncate, has_any_column_privilege(r.oid, c.oid, 'REFERENCES') AS references,
	c.relrowsecurity AND NOT (r.rolsuper OR r.rolbypassrls) AND (c.relforcerowsecurity OR NOT pg_has_role(r.oid, c.relowner, 'USAGE')) AS filtered,
	(SELECT json_object_agg(privilege_type, names) FROM (
		SELECT privilege_type, array_agg(DISTINCT ` + holder + `) AS names
		FROM (SELECT c.relacl UNION ALL SELECT attacl FROM pg_attribute WHERE attrelid = c.oid) acls (acl), aclexplode(acl) g
		WHERE ` + heldByRole + ` GROUP BY 1) q) AS holders,
	ARRAY(SELECT p.oid::int8 FROM pg_policy p WHERE p.polrelid = c.oid
		AND EXISTS (SELECT FROM unnest(p.polroles) g WHERE CASE g WHEN 0 THEN true ELSE pg_has_role(r.oid, g, 'USAGE') END)) AS policyids
FROM pg_roles r, pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace, LATERAL (
	SELECT array_agg(attname ORDER BY attnum) FILTER (WHERE has_column_privilege(r.oid, c.oid, attnum, 'SELECT')) AS select,
		array_agg(attname ORDER BY attnum) FILTER (WHERE has_column_privilege(r.oid, c.oid, attnum, 'INSERT')) AS insert,
		array_agg(attname ORDER BY attnum) FILTER (WHERE has_column_privilege(r.oid, c.oid, attnum, 'UPDATE')) AS update
	FROM pg_attribute WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) a
WHERE c.relkind IN ('r', 'p', 'f', 'v', 'm') AND ` + userSchema + ` AND r.rolname = `

const executesQuery = `
SELECT p.oid::int8 AS id, ARRAY(SELECT ` + holder + ` FROM aclexplode(p.proacl) g WHERE ` + heldByRole + ` ORDER BY 1) AS holders
FROM pg_roles r, pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace
WHERE ` + userSchema + ` AND has_schema_privilege(r.oid, n.oid, 'USAGE') AND has_function_privilege(r.oid, p.oid, 'EXECUTE') AND r.rolname = `

// RightsOf asks the server what a role may do.
func (s *Schema) RightsOf(session *pgsession.Session, role string) (*Rights, error) {
	if known := s.rights[role]; known != nil {
		return known, nil
	}
	grants, err := list[Grant](session, grantsQuery+pgsession.Literal(role))
	if err != nil {
		return nil, err
	}
	functions, err := list[struct {
		ID      OID
		Holders []string
	}](session, executesQuery+pgsession.Literal(role))
	if err != nil {
		return nil, err
	}
	rights := &Rights{grants: map[OID]*Grant{}, executes: map[OID][]string{}}
	for _, g := range grants {
		r := s.byID[g.Relation]
		if r == nil {
			continue
		}
		rights.grants[r.ID] = g
		for _, p := range r.Policies {
			if slices.Contains(g.PolicyIDs, p.ID) {
				g.Policies = append(g.Policies, p)
			}
		}
	}
	for _, f := range functions {
		rights.executes[f.ID] = f.Holders
	}
	s.rights[role] = rights
	return rights, nil
}

// On returns the role's grant on a relation.
func (r *Rights) On(relation *Relation) *Grant {
	if g := r.grants[relation.ID]; g != nil {
		return g
	}
	return &Grant{}
}

// Executes reports whether the role can call a function by name.
func (r *Rights) Executes(f *Function) bool {
	_, ok := r.executes[f.ID]
	return ok && !f.Trigger
}

// Executors returns the grantees from which the role has the privilege to call a function. It omits what is granted by default.
func (r *Rights) Executors(f *Function) []string { return r.executes[f.ID] }

// Allows reports whether the role can issue a command on the relation.
func (g *Grant) Allows(c Command) bool { return g.Usage && g.Has(c) }

// Has reports whether the role has the privilege for a command, even if it cannot name the relation.
func (g *Grant) Has(c Command) bool {
	return c == Select && len(g.Select) > 0 || c == Insert && len(g.Insert) > 0 || c == Update && len(g.Update) > 0 || c == Delete && g.Delete
}

// Writes returns those of the writing commands that the role can issue.
func (g *Grant) Writes() []Command {
	return slices.DeleteFunc([]Command{Insert, Update, Delete}, func(c Command) bool { return !g.Allows(c) })
}

// Reaches reports whether the role can issue any command on the relation.
func (g *Grant) Reaches() bool { return g.Allows(Select) || len(g.Writes()) > 0 }

// Using returns the condition that the policies put on the stored rows of a command.
func (g *Grant) Using(c Command) string {
	return g.combine(c, func(p *Policy) string { return p.Using })
}

// Check returns the condition that the policies put on the new rows of a command.
func (g *Grant) Check(c Command) string {
	return g.combine(c, func(p *Policy) string { return cmp.Or(p.Check, p.Using) })
}

// combine joins policies as the server does: any permissive one, and all the restrictive ones.
func (g *Grant) combine(c Command, condition func(*Policy) string) string {
	if !g.Filtered {
		return "true"
	}
	var permissive, restrictive []string
	for _, p := range g.Policies {
		switch {
		case !p.Covers(c) || condition(p) == "":
		case p.Permissive:
			permissive = append(permissive, "("+condition(p)+")")
		default:
			restrictive = append(restrictive, "("+condition(p)+")")
		}
	}
	if permissive == nil {
		return "false"
	}
	return strings.Join(append(restrictive, "("+strings.Join(permissive, " OR ")+")"), " AND ")
}
