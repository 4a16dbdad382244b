package audit

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lazy"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A fix is SQL that can be run as it stands. What is only advice is a comment.

func advice(text string) string { return "-- " + catalog.Printable(text) }

func routine(f *pgschema.Function) string { return f.SQL + "(" + f.Signature + ")" }

// holders returns the grantees from which she has any of some privileges on a relation.
func holders(r *reader, relation *pgschema.Relation, privileges ...string) []string {
	var names []string
	for _, privilege := range privileges {
		names = sets.Add(names, r.rights.On(relation).Holders[privilege]...)
	}
	if names == nil {
		return []string{r.Role.SQL}
	}
	return names
}

// revoke takes some privileges from her, and so from PUBLIC or a group if she has them by that.
func revoke(r *reader, relation *pgschema.Relation, privileges ...string) string {
	return "REVOKE " + strings.Join(privileges, ", ") + " ON " + relation.SQL + " FROM " + strings.Join(holders(r, relation, privileges...), ", ") + ";"
}

// identity returns SQL for one of a reader's values, as a policy can get it from her settings.
func (a *auditor) identity(k *intent.Kind, name string) (string, bool) {
	if k.Each == nil || k.Each.Column(name) == nil {
		return "", false
	}
	for _, l := range a.in.LinksTo(k.Each) { // the application's own function, if its policies have one
		pattern := `\(` + regexp.QuoteMeta(l.Child.ColumnList("", l.Columns)) + ` = ([\w.]+\(\))\)`
		if found := regexp.MustCompile(pattern).FindStringSubmatch(l.Child.PolicyText()); found != nil && l.ParentColumns[0] == name {
			return "(SELECT " + found[1] + ")", true
		}
	}
	for _, entry := range k.Entry.Set {
		if entry.Value.Preset && name == "id" {
			return "(SELECT auth.uid())", true
		}
		if entry.Value.Value == "{"+name+"}" {
			return fmt.Sprintf("nullif(current_setting(%s, true), '')::%s", pgsession.Literal(entry.Name.Value), k.Each.Column(name).TypeSQL), true
		}
	}
	return "current_user", k.Entry.Role.Value == "{"+name+"}"
}

// ownedBy returns a condition that a row is the reader's own, by the shortest chain that her role can follow.
func (a *auditor) ownedBy(r *reader, table *pgschema.Relation, depth int) (string, bool) {
	k := r.Kind
	if key := table.PrimaryKey(); table == k.Each && len(key) == 1 {
		me, ok := a.identity(k, key[0])
		return table.ColumnList("", key) + " = " + me, ok
	}
	for _, l := range a.in.Links(table) {
		if me, ok := a.identity(k, l.ParentColumns[0]); ok && l.Owning && k.IsSelf(l.Parent) && !k.Joins(l) && !a.isMembership(k, table) {
			return table.ColumnList("", l.Columns) + " = " + me, true
		}
	}
	for _, m := range k.Memberships {
		for _, l := range m.Groups {
			if l.Parent != table || len(m.Members) == 0 || !r.rights.On(m.Table).Whole || queries(m.Table, table) {
				continue
			}
			me, ok := a.identity(k, m.Members[0].ParentColumns[0])
			return fmt.Sprintf("%s IN (SELECT %s FROM %s m WHERE %s = %s)", tuple(table, "", l.ParentColumns), m.Table.ColumnList("m.", l.Columns),
				m.Table.SQL, m.Table.ColumnList("m.", m.Members[0].Columns), me), ok
		}
	}
	for _, l := range a.in.Links(table) {
		if l.Owning && k.CanOwn(l.Parent) && l.Parent != table && !k.IsSelf(l.Parent) {
			if condition, ok := a.parentOwnedBy(r, l, depth); ok {
				return condition, true
			}
		}
	}
	return "", false
}

func (a *auditor) isMembership(k *intent.Kind, table *pgschema.Relation) bool {
	return slices.ContainsFunc(k.Memberships, func(m *intent.Membership) bool { return m.Table == table })
}

// parentOwnedBy returns a condition that a row refers to one of the reader's own by a link.
func (a *auditor) parentOwnedBy(r *reader, l *intent.Link, depth int) (string, bool) {
	const deepest = 4
	if me, ok := a.identity(r.Kind, l.ParentColumns[0]); ok && l.Parent == r.Kind.Each {
		return l.Child.ColumnList("", l.Columns) + " = " + me, true
	}
	grant := r.rights.On(l.Parent)
	if depth > deepest || !grant.Whole || l.Parent == l.Child || queries(l.Parent, l.Child) {
		return "", false
	}
	query := fmt.Sprintf("%s IN (SELECT %s FROM %s", tuple(l.Child, "", l.Columns), l.Parent.ColumnList("", l.ParentColumns), l.Parent.SQL)
	if grant.Filtered && a.in.ReadRule(l.Parent).OwnerOnly() { // the parent's own policies do the rest
		return query + ")", true
	}
	owned, ok := a.ownedBy(r, l.Parent, depth+1)
	return query + " WHERE " + owned + ")", ok
}

// queries reports whether a policy on one table has a subquery on another. A policy on
// that one must not query the first in turn: the server refuses the recursion.
func queries(table, other *pgschema.Relation) bool {
	return regexp.MustCompile(regexp.QuoteMeta(other.SQL) + `[\s)]`).MatchString(table.PolicyText())
}

func tuple(table *pgschema.Relation, prefix string, columns []string) string {
	if len(columns) == 1 {
		return table.ColumnList(prefix, columns)
	}
	return "(" + table.ColumnList(prefix, columns) + ")"
}

// intended writes a rule as a policy's condition, for the readers who share a role.
func (a *auditor) intended(r *reader, rule intent.Rule) (string, bool) {
	sharing := slices.DeleteFunc(slices.Clone(a.readers), func(other *reader) bool { return other.Role != r.Role })
	if i := slices.IndexFunc(sharing, func(other *reader) bool { return other.Kind.Each != nil }); i >= 0 && r.Kind.Each == nil {
		r = sharing[i]
	}
	var parts []string
	if rule.Owner && r.Kind.CanOwn(rule.Table) {
		owned, ok := a.ownedBy(r, rule.Table, 0)
		if !ok {
			return "", false
		}
		parts = append(parts, owned)
	}
	for _, c := range rule.Conditions {
		condition := c.Value
		for _, name := range auditfile.NamesIn(c.Value, auditfile.FillSQL) {
			me, ok := a.identity(r.Kind, name)
			if r.Kind.Each == nil {
				me = "NULL"
			} else if !ok || c.Preset {
				return "", false
			}
			condition = strings.ReplaceAll(condition, "{"+name+"}", me)
		}
		parts = append(parts, auditfile.FillSQL(condition, r.Value))
	}
	return strings.Join(parts, " OR "), parts != nil
}

// policing returns what it takes for policies to apply to her on a table, if they do not.
func policing(r *reader, table *pgschema.Relation) []string {
	switch {
	case r.rights.On(table).Filtered:
		return nil
	case r.Role.Bypasses:
		return []string{"ALTER ROLE " + r.Role.SQL + " NOSUPERUSER NOBYPASSRLS;"}
	case table.RowSecurity:
		return []string{advice("The role owns the table, so its policies pass it by."), "ALTER TABLE " + table.SQL + " FORCE ROW LEVEL SECURITY;"}
	case table.Parent != nil:
		return []string{advice("The policies of " + table.Parent.String() + " do not apply to a query that names this table."), revoke(r, table, "SELECT", "INSERT", "UPDATE", "DELETE")}
	default:
		return []string{"ALTER TABLE " + table.SQL + " ENABLE ROW LEVEL SECURITY;"}
	}
}

// policyName returns a name that no policy on a table has, and that no fix for another role or purpose gets.
func policyName(r *reader, table *pgschema.Relation, purpose ...string) string {
	const longest = 63 // bytes, at which the server cuts a name
	name := strings.Join(slices.Concat([]string{r.Role.Name}, purpose, []string{"own"}), "_")
	for len(name) > longest || slices.ContainsFunc(table.Policies, func(p *pgschema.Policy) bool { return p.Name == name }) {
		name = "policy_" + idOf(name) + "_own"
	}
	return quoteName(name)
}

// compoundName needs no quotes: no reserved word of SQL ends so.
var compoundName = lazy.Regexp(`^[a-z][a-z0-9_]*_(own|key|excl|unique)$`)

func quoteName(name string) string {
	if compoundName().MatchString(name) {
		return name
	}
	return sqltext.QuoteName(name)
}

func (a *auditor) readFix(r *reader, row *pgschema.Row) []string {
	table, rule := row.Table, a.in.ReadRule(row.Table)
	grant := r.rights.On(table)
	condition, known := a.intended(r, rule)
	if !rule.Given && !a.in.Ownable(table) {
		return []string{advice(`If its rows are public, give the table "read: anyone" in the audit file. Otherwise:`), revoke(r, table, "SELECT")}
	}
	fixes := policing(r, table)
	switch {
	case !grant.Filtered && (table.RowSecurity || table.Parent != nil || len(grant.Policies) > 0):
		return fixes
	case !grant.Filtered && known:
		return append(fixes, fmt.Sprintf("CREATE POLICY %s ON %s TO %s USING (%s);", policyName(r, table), table.SQL, r.Role.SQL, condition))
	case !grant.Filtered:
		return append(fixes, advice("Then add a policy that admits her to her own rows."))
	}
	var admitting []string
	for _, p := range grant.Policies {
		if p.Permissive && p.Covers(pgschema.Select) && p.Using != "" {
			if holds, _ := a.evaluate(r, table, []string{p.Using}, []*pgschema.Row{row}); holds.of(p.Using, row) {
				admitting = append(admitting, p.SQL)
			}
		}
	}
	if admitting != nil {
		fixes = append(fixes, advice("The policy "+enumerate(admitting)+" admits such rows. If that is meant, say so in the audit file."))
	}
	switch {
	case known && len(admitting) == 1:
		return append(fixes, fmt.Sprintf("ALTER POLICY %s ON %s USING (%s);", admitting[0], table.SQL, condition))
	case known:
		return append(fixes, fmt.Sprintf("CREATE POLICY %s ON %s AS RESTRICTIVE FOR SELECT TO %s USING (%s);", policyName(r, table, "select"), table.SQL, r.Role.SQL, condition))
	case a.ownsNothing(r, rule):
		return append(fixes, revoke(r, table, "SELECT"))
	default:
		return append(fixes, advice("Narrow the policy to the rows that are meant for her."))
	}
}

// ownsNothing reports whether a rule admits no reader with her role to any row.
func (a *auditor) ownsNothing(r *reader, rule intent.Rule) bool {
	return len(rule.Conditions) == 0 && !slices.ContainsFunc(a.in.Kinds, func(k *intent.Kind) bool {
		return k.Entry.Role.Value == r.Kind.Entry.Role.Value && (rule.Admits(k.Name) || rule.Owner && k.CanOwn(rule.Table))
	})
}

// regrant takes some columns out of a privilege. A grant on the table must go first, since it covers them all.
func regrant(r *reader, table *pgschema.Relation, command pgschema.Command, granted, without []string) string {
	keyword := strings.ToUpper(command.String())
	fix, grantee := revoke(r, table, keyword), r.Role.SQL
	if all := holders(r, table, keyword); len(all) == 1 { // several may each have had other columns
		grantee = all[0]
	}
	if rest := slices.DeleteFunc(slices.Clone(granted), func(name string) bool { return slices.Contains(without, name) }); len(rest) > 0 {
		fix += "\nGRANT " + keyword + " (" + table.ColumnList("", rest) + ") ON " + table.SQL + " TO " + grantee + ";"
	}
	return fix
}

func columnFix(r *reader, table *pgschema.Relation, columns ...string) string {
	return regrant(r, table, pgschema.Select, r.rights.On(table).Select, columns)
}

// withhold takes the columns that an attempt changes out of her privileges to write.
func withhold(r *reader, at *attempt) string {
	relation, grant := at.path.relation, r.rights.On(at.path.relation)
	var changed, fixes []string
	for _, name := range at.probed() {
		changed = append(changed, at.path.columns[name].Name)
	}
	for i, granted := range [][]string{grant.Insert, grant.Update} {
		if sets.Overlap(changed, granted) {
			fixes = append(fixes, regrant(r, relation, []pgschema.Command{pgschema.Insert, pgschema.Update}[i], granted, changed))
		}
	}
	return strings.Join(fixes, "\n")
}

func viewFix(r *reader, view *pgschema.Relation) []string {
	if view.Kind == pgschema.MaterializedView || view.Invoker {
		return []string{advice(`If it is public, give it "read: anyone" in the audit file. Otherwise:`), revoke(r, view, "SELECT")}
	}
	return []string{
		advice(`The view reads with its owner's rights. If it is public, give it "read: anyone" in the audit file.`),
		"ALTER VIEW " + view.SQL + " SET (security_invoker = true);",
	}
}

func functionFix(r *reader, f *pgschema.Function) []string {
	return []string{
		advice("Have it check its caller, or make it SECURITY INVOKER. If she need not call it:"),
		"REVOKE EXECUTE ON ROUTINE " + routine(f) + " FROM " + strings.Join(sets.Add([]string{"PUBLIC", r.Role.SQL}, r.rights.Executors(f)...), ", ") + ";",
	}
}

// restrict returns a policy that puts a condition on one command, on top of the others.
func restrict(r *reader, at *attempt, condition string) string {
	table, clause := at.path.table, "USING"
	if at.command == pgschema.Insert {
		clause = "WITH CHECK"
	}
	return fmt.Sprintf("CREATE POLICY %s ON %s AS RESTRICTIVE FOR %s TO %s %s (%s);",
		policyName(r, table, at.command.String()), table.SQL, strings.ToUpper(at.command.String()), r.Role.SQL, clause, condition)
}

func (a *auditor) writeFix(r *reader, at *attempt) []string {
	relation, rule := at.path.relation, a.in.WriteRule(at.path.table)
	revocation, asOwner := revoke(r, relation, strings.ToUpper(at.command.String())), relation.IsView() && !relation.Invoker
	switch {
	case relation.IsView() && relation.Redirects():
		return []string{advice("Have the view's trigger or rule check who writes. If she need not write through it:"), revocation}
	case asOwner && a.ownerIsFiltered(relation, at.path.table):
		return []string{advice("The view writes under the policies that " + at.path.table.String() + " has for " + relation.Owner + ". Narrow those.")}
	case asOwner:
		return []string{advice("The view writes with its owner's rights."), "ALTER VIEW " + relation.SQL + " SET (security_invoker = true);"}
	case at.goal == gainAccess || at.column != "":
		return []string{withhold(r, at)}
	case a.ownsNothing(r, rule):
		return []string{revocation}
	case !r.rights.On(at.path.table).Filtered:
		return policing(r, at.path.table)
	case at.link != nil:
		return a.linkFix(r, at)
	}
	if condition, ok := a.intended(r, rule); ok {
		return []string{restrict(r, at, condition)}
	}
	return []string{advice("Narrow the policies for " + strings.ToUpper(at.command.String()) + " to the rows that are hers to write.")}
}

func (a *auditor) ownerIsFiltered(view, table *pgschema.Relation) bool {
	rights, err := a.schema.RightsOf(a.session, view.Owner)
	return err == nil && rights.On(table).Filtered
}

// linkFix makes a write name a parent of her own.
func (a *auditor) linkFix(r *reader, at *attempt) []string {
	l := at.link
	condition, ok := a.parentOwnedBy(r, l, 0)
	if !ok {
		return []string{advice("Have the policy's WITH CHECK require that the row of " + l.Parent.String() + " which it refers to is hers.")}
	}
	if l.Optional() && at.source != nil {
		condition = l.Child.Column(l.Columns[0]).SQL + " IS NULL OR " + condition
	}
	return []string{fmt.Sprintf("CREATE POLICY %s ON %s AS RESTRICTIVE TO %s USING (true) WITH CHECK (%s);",
		policyName(r, l.Child, l.Columns[0]), l.Child.SQL, r.Role.SQL, condition)}
}

// keyFix puts the owner in a key, or else keeps her from writing it.
func (a *auditor) keyFix(r *reader, at *attempt) []string {
	table, key := at.path.table, at.key
	for _, l := range a.in.Links(table) {
		if l.Owning && a.in.Ownable(l.Parent) && !sets.Subset(l.Columns, key.Columns) && !table.UniqueOver(l.Columns) && key.Plain() && key.Constraint && !key.Primary &&
			!a.in.Linked(table, key.Columns[0]) {
			return []string{
				advice("If the value need only be unique for each owner:"),
				fmt.Sprintf("ALTER TABLE %s DROP CONSTRAINT %s, ADD UNIQUE (%s);", table.Root().SQL, quoteName(key.Root), table.ColumnList("", slices.Concat(l.Columns, key.Columns))),
			}
		}
	}
	return []string{advice("If such values are public anyway, accept this. Otherwise let only the server's own code write them:"), withhold(r, at)}
}
