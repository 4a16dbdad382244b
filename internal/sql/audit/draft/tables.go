package draft

import (
	"regexp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

var (
	stampColumn     = lazy.Regexp(`(?i)(^|_)(updated|modified|edited|changed|created|invited|added|deleted|approved|reviewed)_?by`)
	ownerColumn     = lazy.Regexp(`(?i)^(user|owner|author|tenant)(_?id)?$`)
	membershipTable = lazy.Regexp(`(?i)member|seat`)
)

// ownTables returns those that the draft may speak of.
func ownTables(in *intent.Intent) []*pgschema.Relation {
	return slices.DeleteFunc(slices.Clone(in.Tables), func(t *pgschema.Relation) bool {
		return t.Parent != nil || t.Extension || in.Entry(t).Name.Preset
	})
}

// guessOwners keeps columns such as updated_by from conferring ownership, and finds those
// that hold a reader's key with no foreign key.
func (d *drafter) guessOwners(in *intent.Intent) {
	for _, table := range ownTables(in) {
		var kept, stamps []string
		hasOther := false
		for _, l := range in.Links(table) {
			if stampColumn().MatchString(l.Columns[0]) && in.Ownable(l.Parent) {
				stamps = append(stamps, l.Columns[0])
			} else {
				kept = append(kept, l.Columns[0])
				hasOther = hasOther || in.Ownable(l.Parent) || in.LinksTo(l.Parent) != nil && l.Parent.RowSecurity
			}
		}
		for _, k := range in.Kinds {
			if k.Each == nil || len(k.Each.PrimaryKey()) != 1 || k.CanOwn(table) {
				continue
			}
			key := k.Each.Column(k.Each.PrimaryKey()[0])
			for _, name := range table.Mentioned(table.PolicyText()) {
				usual := slices.ContainsFunc(in.LinksTo(k.Each), func(l *intent.Link) bool {
					return slices.Equal(l.Columns, []string{name}) && name != "id" && !stampColumn().MatchString(name)
				})
				if (usual || ownerColumn().MatchString(name) || name == key.Name && key.Name != "id") && table.Column(name).Like(key.Type) && !slices.Contains(kept, name) {
					d.say(table, field{key: "owner", value: list(append(kept, name)), guess: name + " holds a reader's key, though it has no foreign key"})
				}
			}
		}
		if stamps != nil && hasOther {
			d.say(table, field{key: "owner", value: list(slices.Compact(kept)), guess: "not " + strings.Join(stamps, " or ") + ", which only records who did something"})
		}
	}
}

// guessMemberships finds the tables that join readers to groups, and that policies consult.
func (d *drafter) guessMemberships(in *intent.Intent) {
	var policies strings.Builder
	for _, table := range in.Tables {
		policies.WriteString(table.PolicyText())
	}
	consulted := d.schema.Reach(policies.String())
	for _, k := range in.Kinds {
		var through []string
		for _, table := range ownTables(in) {
			groups := d.groupsOf(in, k, table, consulted)
			for _, l := range groups {
				through = append(through, d.name(table)+"."+l.Columns[0])
				d.widen(table, "it was taken to make its members owners of "+l.Parent.String())
			}
			if len(groups) > 0 && k.IsSelf(table) {
				d.narrowSelf(in, k, table, groups[0])
			}
		}
		if through != nil {
			r := d.reader(k.Name)
			r.fields = append(r.fields, field{key: "through", value: list(through), guess: "she owns what such rows of hers refer to"})
		}
	}
}

// groupsOf returns the links by which a table seems to make readers members of something.
func (d *drafter) groupsOf(in *intent.Intent, k *intent.Kind, table *pgschema.Relation, consulted *pgschema.Reach) []*intent.Link {
	links := in.Links(table)
	member := slices.IndexFunc(links, func(l *intent.Link) bool {
		return k.IsSelf(l.Parent) && l.Owning && !l.Optional() && !stampColumn().MatchString(l.Columns[0])
	})
	if k.Each == nil || member < 0 && table != k.Each || strings.Contains(strings.ToLower(table.Name), "invit") {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(links), func(l *intent.Link) bool {
		// A lookup table, such as one of roles, is open to all or holds nothing else.
		isGroup := !k.IsSelf(l.Parent) && (l.Parent.RowSecurity && !alwaysOpen(l.Parent) || len(in.LinksTo(l.Parent)) > 1)
		if k.IsSelf(table) {
			return !isGroup || !consulted.Names(l.Columns...) || len(in.LinksTo(l.Parent)) < 2
		}
		byName := membershipTable().MatchString(table.Name) && !l.Optional()
		byUse := table.UniqueOver(slices.Concat(links[member].Columns, l.Columns)) && consulted.Reads(table)
		return !isGroup || !byName && !byUse
	})
}

func alwaysOpen(table *pgschema.Relation) bool {
	return slices.ContainsFunc(table.Policies, func(p *pgschema.Policy) bool { return p.Permissive && p.Covers(pgschema.Select) && p.Using == "true" })
}

// narrowSelf keeps a reader from owning her colleagues, and with them all that is theirs.
func (d *drafter) narrowSelf(in *intent.Intent, k *intent.Kind, table *pgschema.Relation, group *intent.Link) {
	var kept []string
	for _, l := range in.Links(table) {
		if k.IsSelf(l.Parent) && l.Parent != table && table.UniqueOver(l.Columns) {
			kept = append(kept, l.Columns[0])
		}
	}
	d.say(table, field{key: "owner", value: list(kept), guess: "she does not own her colleagues"})
	column, hers := table.Column(group.Columns[0]), "{"+group.Columns[0]+"}"
	if kept != nil && k.Each.PrimaryKey() != nil {
		hers = "(SELECT " + column.SQL + " FROM " + table.SQL + " me WHERE me." + table.Column(kept[0]).SQL + " = {" + k.Each.PrimaryKey()[0] + "})"
	}
	if slices.Contains(table.Mentioned(table.PolicyText()), column.Name) {
		d.say(table, field{key: "read", value: "[owner, " + model.Quote(column.SQL+" = "+hers) + "]", guess: "she may see her colleagues"})
		d.widen(table, "readers were taken to be meant to see their colleagues")
	}
}

// guessPublic finds lookup tables, and the rows that policies publish by a column.
func (d *drafter) guessPublic(in *intent.Intent) {
	published := map[*pgschema.Relation]bool{}
	conditions := map[*pgschema.Relation][]string{}
	for range 3 { // a policy may publish the rows under those that another publishes
		for _, table := range ownTables(in) {
			for _, p := range table.Policies {
				if condition := oneLine(p.Using); d.publishes(table, p, published) && !slices.Contains(conditions[table], condition) {
					published[table], conditions[table] = true, append(conditions[table], condition)
				}
			}
		}
	}
	for _, table := range ownTables(in) {
		readable := slices.ContainsFunc(in.Kinds, func(k *intent.Kind) bool {
			rights, err := d.schema.RightsOf(d.session, k.Entry.Role.Value)
			return err == nil && rights.On(table).Allows(pgschema.Select)
		})
		open := !table.RowSecurity || alwaysOpen(table)
		switch {
		case !readable && !in.Ownable(table) && !table.RowSecurity && in.LinksTo(table) != nil && in.Links(table) == nil && d.hasRows(table):
			d.say(table, field{key: "read", value: "anyone", guess: "a lookup table, which other rows refer to"})
			d.widen(table, "it was taken for a public lookup table")
		case !readable:
		case conditions[table] != nil:
			rule := "[owner"
			for _, condition := range conditions[table] {
				rule += ", " + model.Quote(condition)
			}
			d.say(table, field{key: "read", value: rule + "]", guess: "a policy shows these rows to everyone"})
			d.widen(table, "rows that a policy shows to everyone were taken to be public")
			d.guessSecretColumns(table)
		case open && !in.Ownable(table) && !d.holdsUsersData(in, table):
			d.say(table, field{key: "read", value: "anyone", guess: "it has no owner, and looks like a lookup table"})
			d.say(table, field{key: "write", value: "nobody"})
			d.widen(table, "it was taken for a public lookup table")
		case open:
			d.say(table, field{key: "read", value: "anyone", off: true, guess: "every row can be read; take off the # only if that is meant"})
		}
	}
}

var secretColumn = lazy.Regexp(`(?i)(^|_)(api_?key|secret|password|token)(_hash)?$`)

// guessSecretColumns keeps credentials to their owners, in a table of which some rows are public.
func (d *drafter) guessSecretColumns(table *pgschema.Relation) {
	var rules []string
	for _, c := range table.Columns {
		if secretColumn().MatchString(c.Name) && c.Category == pgschema.String {
			rules = append(rules, scalar(c.Name)+": {read: owner}")
		}
	}
	if rules != nil {
		d.say(table, field{key: "columns", value: "{" + strings.Join(rules, ", ") + "}", guess: "by its name, it is a secret even in a public row"})
	}
}

func (d *drafter) hasRows(table *pgschema.Relation) bool {
	return len(d.session.Try("SELECT FROM "+table.SQL+" LIMIT 1").Rows) > 0
}

var personalColumn = lazy.Regexp(`(?i)user|owner|author|tenant|account|customer|org|team|mail|phone|password|secret|token|_key`)

// holdsUsersData reports whether a table with no owner seems to be more than a lookup table:
// a trigger or a function writes to it, or its columns speak of people.
func (d *drafter) holdsUsersData(in *intent.Intent, table *pgschema.Relation) bool {
	inserts := regexp.MustCompile(`(?i)insert\s+into\s+[\w".]*\b` + regexp.QuoteMeta(table.Name) + `\b`)
	return slices.ContainsFunc(d.schema.Functions, func(f *pgschema.Function) bool { return inserts.MatchString(f.Source) }) ||
		slices.ContainsFunc(table.Columns, func(c *pgschema.Column) bool {
			return personalColumn().MatchString(c.Name) && c.Category != pgschema.Boolean
		}) ||
		slices.ContainsFunc(in.Links(table), func(l *intent.Link) bool { return in.Ownable(l.Parent) }) ||
		table.RowSecurity && slices.ContainsFunc(in.LinksTo(table), func(l *intent.Link) bool { return membershipTable().MatchString(l.Child.Name) })
}

// publishes reports whether a policy admits everyone to some rows, by the values in them or in published parents.
func (d *drafter) publishes(table *pgschema.Relation, p *pgschema.Policy, published map[*pgschema.Relation]bool) bool {
	reach := d.schema.Reach(p.Using)
	if !p.Permissive || p.Command != pgschema.Select || len(reach.Functions) > 0 || reach.Names("current_setting", "current_user", "session_user", "current_role") {
		return false
	}
	tokens := sqltext.Lex(sqltext.Postgres, p.Using)
	hasLiteral := slices.ContainsFunc(tokens, func(t sqltext.Token) bool { return t.Kind == sqltext.String })
	hasFlag := func(t *pgschema.Relation) bool {
		return slices.ContainsFunc(t.Mentioned(p.Using), func(name string) bool {
			c := t.Column(name)
			return c.Category == pgschema.Boolean || c.Category == pgschema.Time
		})
	}
	if len(reach.Relations) == 0 {
		return hasLiteral && len(table.Mentioned(p.Using)) > 0 || hasFlag(table)
	}
	// A subquery is subject to policies of its own, so it may mean "hers" as well as "public".
	others := slices.ContainsFunc(table.Policies, func(other *pgschema.Policy) bool {
		return other != p && other.Permissive && other.Covers(pgschema.Select)
	})
	return others && (hasLiteral || slices.ContainsFunc(reach.Relations, hasFlag)) &&
		!slices.ContainsFunc(reach.Relations, func(t *pgschema.Relation) bool { return !published[t] })
}

// oneLine writes a policy's condition without its outer parentheses and line breaks.
func oneLine(condition string) string {
	bare := sqltext.Lex(sqltext.Postgres, condition).Bare().In(condition)
	return auditfile.FillSQL(bare, func(string) pgsession.Value { return pgsession.Value{} })
}
