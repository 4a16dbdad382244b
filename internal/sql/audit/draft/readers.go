package draft

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/sqltext"
	"github.com/coverstory/coverstory/internal/support/lazy"
)

// A comparison is a column that a policy, or a function that one calls, compares with a setting.
type comparison struct {
	table   *pgschema.Relation
	column  string
	setting string
	claim   string // the key within the setting, if that is JSON
}

// holder returns the table and column whose values the setting takes, if keys tell.
func (c comparison) holder() (*pgschema.Relation, string) {
	for _, k := range c.table.ForeignKeys {
		if slices.Equal(k.Columns, []string{c.column}) {
			return k.Parent, k.ParentColumns[0]
		}
	}
	if c.table.UniqueOver([]string{c.column}) {
		return c.table, c.column
	}
	return nil, ""
}

// template writes the setting's value, for a reader's value of some name.
func (c comparison) template(name string) string {
	if c.claim != "" {
		return "{" + model.Quote(c.claim) + `: "{` + name + `}"}`
	}
	return "{" + name + "}"
}

func (d *drafter) comparisons() []comparison {
	var found []comparison
	for _, table := range d.schema.Relations {
		for i, text := range d.schema.Reach(table.PolicyText()).Texts {
			tables := d.schema.Reach(text).Relations
			if i == 0 {
				tables = append([]*pgschema.Relation{table}, tables...)
			}
			tokens := sqltext.Lex(sqltext.Postgres, text)
			for at := range tokens {
				c, ok := d.settingAt(text, tokens, at)
				if !ok {
					continue
				}
				c.column = otherSide(tokens, at)
				if j := slices.IndexFunc(tables, func(t *pgschema.Relation) bool { return t.IsTable() && t.Column(c.column) != nil }); j >= 0 {
					c.table = tables[j]
					found = append(found, c)
				}
			}
		}
	}
	return found
}

var (
	settingCall = lazy.Regexp(`(?i)current_setting\s*\(\s*'([\w$]+(?:\.[\w$]+)+)'`)
	claimKey    = lazy.Regexp(`(?i)json[^=]*?->>\s*'([^']+)'`)
)

// settingAt reports whether a call starts at a token whose value is that of a setting.
func (d *drafter) settingAt(text string, tokens sqltext.Tokens, at int) (comparison, bool) {
	if !tokens[at].IsName() || !tokens.At(at+1).Is("(") {
		return comparison{}, false
	}
	source := text[tokens[at].Start:]
	if !tokens[at].Is("current_setting") {
		reach := d.schema.Reach(tokens[at : at+2].In(text))
		if len(reach.Relations) > 0 {
			return comparison{}, false
		}
		source = ""
		for _, f := range slices.Backward(reach.Functions) {
			source += f.Source + "\n"
		}
	}
	setting := settingCall().FindStringSubmatch(source)
	if setting == nil {
		return comparison{}, false
	}
	c := comparison{setting: setting[1]}
	if claim := claimKey().FindStringSubmatch(source); claim != nil {
		c.claim = claim[1]
	}
	return c, true
}

// otherSide returns the name across the = that stands before a call or, failing that, after it.
func otherSide(tokens sqltext.Tokens, at int) string {
	i := at - 1
	for slices.ContainsFunc([]string{"(", ".", "select", "nullif", "coalesce"}, tokens.At(i).Is) || tokens.At(i+1).Is(".") {
		i--
	}
	if tokens.At(i).Is("=") {
		for i--; tokens.At(i).Is(")") || tokens.At(i).Is("::") || tokens.At(i-1).Is("::"); {
			i--
		}
		return pgschema.NameOf(tokens.At(i))
	}
	for i = at; i < len(tokens) && !slices.ContainsFunc([]string{"and", "or", ";"}, tokens[i].Is); i++ {
		if tokens[i].Is("=") {
			for i++; tokens.At(i).Is("(") || tokens.At(i).Is(".") || tokens.At(i+1).Is("."); {
				i++
			}
			return pgschema.NameOf(tokens.At(i))
		}
	}
	return ""
}

var (
	guestRole    = lazy.Regexp(`(?i)anon|guest|public|nobody`)
	sessionTable = lazy.Regexp(`(?i)session|login|token`)
)

// guessReaders makes a kind of each role that is granted a table, and gives those that
// sign in the settings that the policies read.
func (d *drafter) guessReaders() {
	var guests, members []*pgschema.Role
	for _, role := range d.schema.Roles {
		switch {
		case !role.Granted || role.Bypasses:
		case !role.Login && slices.ContainsFunc(d.schema.Relations, func(r *pgschema.Relation) bool { return r.IsView() && r.Owner == role.Name }):
			// It stands between an API's views and the tables, and no user has it.
		case guestRole().MatchString(role.Name):
			guests = append(guests, role)
		default:
			members = append(members, role)
		}
	}
	comparisons := d.comparisons()
	identity := d.identity(comparisons)
	add := func(name string, roles []*pgschema.Role, role *pgschema.Role, why string, fields ...field) {
		if len(roles) > 1 {
			name += "_" + role.Name
		}
		d.reader(name).fields = append([]field{{key: "role", value: scalar(role.Name), guess: why}}, fields...)
	}
	for _, role := range guests {
		add("guest", guests, role, "by its name, it is for those who have not signed in")
	}
	for _, role := range members {
		if guests == nil && comparisons != nil {
			add("guest", members, role, "the same role with no setting, as before signing in")
		}
		if identity != nil || comparisons == nil {
			add("member", members, role, "it is granted tables", identity...)
			continue
		}
		for i, fields := range d.namedTenants(comparisons) {
			add("tenant"+strconv.Itoa(i+1), members, role, "it is granted tables", fields...)
		}
	}
}

// identity returns the fields that make one reader of each row of the table that the most policies go by.
func (d *drafter) identity(comparisons []comparison) []field {
	votes := map[*pgschema.Relation]int{}
	var best *pgschema.Relation
	for _, c := range comparisons {
		if holder, _ := c.holder(); holder != nil {
			votes[holder]++
			// Of a user and her tenant, the user is the reader.
			refers := slices.ContainsFunc(holder.ForeignKeys, func(k *pgschema.ForeignKey) bool { return k.Parent == best })
			if refers || votes[holder] > votes[best] && (best == nil || !slices.ContainsFunc(best.ForeignKeys, func(k *pgschema.ForeignKey) bool { return k.Parent == holder })) {
				best = holder
			}
		}
	}
	if best == nil {
		return nil
	}
	each, with, set, known := best, "", "", map[string]bool{}
	for _, c := range comparisons {
		holder, column := c.holder()
		value := ""
		switch i := slices.IndexFunc(best.ForeignKeys, func(k *pgschema.ForeignKey) bool { return k.Parent == holder && len(k.Columns) == 1 }); {
		case holder == best && sessionTable().MatchString(best.Name) && len(best.ForeignKeys) > 0:
			k := best.ForeignKeys[0]
			query := "SELECT " + best.Column(column).SQL + " FROM " + best.SQL + " WHERE " + best.Column(k.Columns[0]).SQL + " = {" + k.ParentColumns[0] + "}"
			each, with, value = k.Parent, "{session: "+model.Quote(query)+"}", "session"
		case holder == best:
			value = column
		case i >= 0:
			value = best.ForeignKeys[i].Columns[0]
		}
		if value != "" && !known[c.setting] {
			known[c.setting], set = true, set+", "+scalar(c.setting)+": "+model.Quote(c.template(value))
		}
	}
	fields := []field{{key: "each", value: scalar(d.name(each)), guess: "one reader for each row, since the policies go by its key"}}
	if with != "" {
		fields = append(fields, field{key: "with", value: with, guess: "her row of " + best.String() + " says who she is"})
	}
	return append(fields, field{key: "set", value: "{" + set[len(", "):] + "}", guess: "the policies read this"})
}

// namedTenants returns two readers for a database that has no table of them, and gives each
// table whose policy compares a column with their setting that rule.
func (d *drafter) namedTenants(comparisons []comparison) [][]field {
	first := comparisons[0]
	column := first.table.Column(first.column)
	for _, c := range comparisons {
		if c.setting == first.setting {
			for _, key := range []string{"read", "write"} {
				d.say(c.table, field{key: key, value: model.Quote(c.table.Column(c.column).SQL + " = {tenant}"), guess: "this column names the tenant"})
			}
		}
	}
	stored := d.session.Try("SELECT DISTINCT " + column.SQL + " FROM " + first.table.SQL + " WHERE " + column.SQL + " IS NOT NULL ORDER BY 1 LIMIT 2").Rows
	var tenants [][]field
	for i := range 2 {
		value := fill.Sample(column.Type, column.Name, i+1)
		if i < len(stored) {
			value = stored[i][0]
		}
		tenants = append(tenants, []field{
			{key: "with", value: "{tenant: " + model.Quote("SELECT "+pgsession.Literal(value.Text)) + "}", guess: "no table lists the tenants, so two are named here"},
			{key: "set", value: "{" + scalar(first.setting) + ": " + model.Quote(first.template("tenant")) + "}", guess: "the policies read this"},
		})
	}
	return tenants
}
