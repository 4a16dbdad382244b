package intent

import (
	"cmp"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A binder collects the mistakes that it finds while it builds an Intent.
type binder struct {
	in       *Intent
	mistakes diag.List
	locked   *pgschema.Relation // one that the file names, and that could not be read
}

// Bind ties a file to a database. Each name that the database lacks, and each piece
// of SQL that it refuses, is a mistake at its line.
func Bind(session *pgsession.Session, schema *pgschema.Schema, file *auditfile.File) (*Intent, error) {
	in := &Intent{
		File: file, Schema: schema, session: session, entries: map[*pgschema.Relation]*auditfile.Table{},
		links: map[*pgschema.Relation][]*Link{}, linksTo: map[*pgschema.Relation][]*Link{}, deciding: map[*pgschema.Relation][]string{},
	}
	b := &binder{in: in}
	for _, entry := range file.Readers {
		in.Kinds = append(in.Kinds, b.kind(entry))
	}
	for _, entry := range file.Tables {
		b.table(entry)
	}
	tables := slices.DeleteFunc(slices.Clone(schema.Relations), func(r *pgschema.Relation) bool { return !r.IsTable() || r.Locked })
	for _, table := range tables {
		in.links[table] = b.links(table)
	}
	in.Tables = ordered(tables, in.Links)
	for _, table := range in.Tables {
		for _, l := range in.links[table] {
			if !l.Inherited {
				in.linksTo[l.Parent.Root()] = append(in.linksTo[l.Parent.Root()], l)
			}
		}
		b.checkAttach(table)
	}
	for _, k := range in.Kinds {
		b.chains(k)
	}
	if b.locked != nil {
		return nil, session.Failure("reading "+catalog.Printable(b.locked.String()), &pgsession.Refusal{Code: "55P03", Message: "another session holds a lock on it"})
	}
	return in, cmp.Or(session.Err(), b.mistakes.Err())
}

func (b *binder) mistake(at auditfile.Text, cause string, quoted ...string) *diag.Error {
	for i, text := range quoted {
		quoted[i] = catalog.Printable(text)
	}
	e := at.Mistake(cause, quoted...)
	b.mistakes = append(b.mistakes, e)
	return e
}

func suggest(e *diag.Error, word string, known []string, otherwise string) {
	if near, ok := diag.Nearest(word, known); ok {
		_ = e.Hint("did you mean %s?", catalog.Printable(near))
	} else {
		_ = e.Hint(otherwise)
	}
}

func (b *binder) relation(name auditfile.Text) *pgschema.Relation {
	found := b.in.Schema.Find(name.Value)
	switch len(found) {
	case 1:
		return found[0]
	case 0:
		var known []string
		for _, r := range b.in.Schema.Relations {
			known = append(known, r.Name, r.String())
		}
		suggest(b.mistake(name, "the database has no table %s", name.Value), name.Value, known, "check the name, and that the migrations have run")
	default:
		_ = b.mistake(name, "more than one schema has a table %s", name.Value).Hint("write its schema too, as in %s", catalog.Printable(found[0].String()))
	}
	return nil
}

// storedTable is relation, for a table from which ownership starts.
func (b *binder) storedTable(name auditfile.Text) *pgschema.Relation {
	switch r := b.relation(name); {
	case r == nil:
	case r.Locked:
		b.locked = r
	case !r.IsTable():
		_ = b.mistake(name, "%s is not a table of this database", name.Value).Hint("name a table, and not a view")
	default:
		return r
	}
	return nil
}

func (b *binder) hasColumn(r *pgschema.Relation, name auditfile.Text) bool {
	if r.Column(name.Value) == nil && !name.Preset {
		suggest(b.mistake(name, "%s has no column %s", r.String(), name.Value), name.Value, r.ColumnNames(), "name one of its columns")
	}
	return r.Column(name.Value) != nil
}

func (b *binder) kind(entry *auditfile.Reader) *Kind {
	k := &Kind{Name: entry.Name.Value, Entry: entry, ownable: map[*pgschema.Relation]bool{}}
	if entry.Each.Value != "" {
		k.Each = b.storedTable(entry.Each)
		if k.Each == nil {
			return k
		}
	}
	for i, with := range entry.With {
		if b.checkNames(with.Value, auditfile.FillSQL, k.valueNames(i)) {
			b.checkSQL(with.Value, "SELECT FROM (%s) q LIMIT 0", "give a query that returns one value")
		}
	}
	known := k.valueNames(len(entry.With))
	for _, setting := range entry.Set {
		b.checkNames(setting.Value, auditfile.FillText, known)
	}
	b.checkNames(entry.Role, auditfile.FillText, known)
	if role := entry.Role.Value; auditfile.NamesIn(role, auditfile.FillText) == nil && b.in.Schema.Role(role) == nil {
		var roles []string
		for _, r := range b.in.Schema.Roles {
			roles = append(roles, r.Name)
		}
		suggest(b.mistake(entry.Role, "the server has no role %s", role), role, roles, "name the role that the application's queries run as")
	}
	return k
}

// valueNames returns the columns of a reader's row, and the first n names under with.
func (k *Kind) valueNames(n int) []string {
	var names []string
	if k.Each != nil {
		names = k.Each.ColumnNames()
	}
	for _, with := range k.Entry.With[:n] {
		names = append(names, with.Name.Value)
	}
	return names
}

func (b *binder) checkNames(template auditfile.Text, fill func(string, auditfile.Values) string, known []string) bool {
	for _, name := range auditfile.NamesIn(template.Value, fill) {
		if !slices.Contains(known, name) && !template.Preset {
			suggest(b.mistake(template, "{%s} is no value of a reader", name), name, known, `name a column of the table under "each", or an entry under "with"`)
			return false
		}
	}
	return true
}

// checkSQL has the server plan some SQL, in the place of the last %s of a query.
func (b *binder) checkSQL(sql auditfile.Text, query, remedy string) bool {
	at := strings.LastIndex(query, "%s")
	filled := auditfile.FillSQL(sql.Value, func(string) pgsession.Value { return pgsession.Value{} })
	refusal := b.in.session.Try(query[:at] + filled + query[at+2:]).Refusal
	// A null has no type, so it can make a call ambiguous where a reader's value would not.
	if refusal == nil || refusal.Inconclusive() || refusal.Is("42725") {
		return true
	}
	if !sql.Preset {
		_ = b.mistake(sql, "the server refused this SQL: %s", refusal.Message).Hint(remedy)
	}
	return false
}

// table records an entry. What it leaves out stays as the preset has it.
func (b *binder) table(given *auditfile.Table) {
	if given.Name.Preset && b.in.Schema.Find(given.Name.Value) == nil {
		return
	}
	r := b.relation(given.Name)
	if r == nil || r.Locked {
		return
	}
	entry := *given
	entry.Read, entry.Write = b.rule(r, entry.Read), b.rule(r, entry.Write)
	if entry.Owner != nil {
		entry.Owner = slices.DeleteFunc(slices.Clone(entry.Owner), func(name auditfile.Text) bool { return !b.hasColumn(r, name) })
	}
	for _, c := range entry.Columns {
		b.hasColumn(r, c.Name)
		b.rule(r, c.Read)
		b.rule(r, c.Write)
	}
	if !r.IsTable() && (entry.Owner != nil || len(entry.Attach)+len(entry.Columns) > 0) {
		_ = b.mistake(entry.Name, `%s is not a table, so it takes only "read" and "write"`, entry.Name.Value).Hint("put the rest under the tables that it shows")
	}
	if earlier := b.in.entries[r]; earlier != nil {
		if !earlier.Name.Preset {
			_ = b.mistake(entry.Name, "%s is named twice", r.String()).Hint("merge the two entries")
		}
		entry.Read, entry.Write = cmp.Or(entry.Read, earlier.Read), cmp.Or(entry.Write, earlier.Write)
		entry.Stamped, entry.Samples = earlier.Stamped, earlier.Samples
		if entry.Owner == nil {
			entry.Owner = earlier.Owner
		}
	}
	b.in.entries[r] = &entry
}

// rule checks a rule's conditions, and returns it without those that are refused.
func (b *binder) rule(r *pgschema.Relation, given *auditfile.Rule) *auditfile.Rule {
	if given == nil {
		return nil
	}
	var known []string
	for _, k := range b.in.Kinds {
		if k.Each == nil && k.Entry.Each.Value != "" {
			return given // its names cannot be known
		}
		known = append(known, k.valueNames(len(k.Entry.With))...)
	}
	rule := *given
	rule.Conditions = slices.DeleteFunc(slices.Clone(rule.Conditions), func(c auditfile.Text) bool {
		if !r.IsTable() {
			_ = b.mistake(c, "%s is not a table, so its rule cannot be a condition", r.String()).Hint("write anyone, or list kinds of reader")
			return true
		}
		return !b.checkNames(c, auditfile.FillSQL, known) || r.Readable && !b.checkSQL(c, "SELECT FROM "+r.SQL+" WHERE (%s) LIMIT 0",
			"write anyone, nobody, owner, a list of readers, or a condition on the table's columns")
	})
	return &rule
}

// links returns a table's foreign keys, and its columns that the file says hold a reader's key.
func (b *binder) links(table *pgschema.Relation) []*Link {
	entry, narrowedAt := b.in.nearest(table, func(e *auditfile.Table) bool { return e.Owner != nil })
	var links []*Link
	for r := table; r != nil; r = r.Parent {
		for _, k := range r.ForeignKeys {
			owning := entry.Owner == nil || slices.ContainsFunc(entry.Owner, func(name auditfile.Text) bool { return slices.Contains(k.Columns, name.Value) })
			if !k.Parent.Locked {
				links = append(links, &Link{
					Name: k.Name, Child: table, Parent: k.Parent, Columns: k.Columns, ParentColumns: k.ParentColumns,
					Enforced: true, Restricts: k.Restricts, Owning: owning, Inherited: r != table,
				})
			}
		}
	}
	foreignKeys := len(links)
	for _, name := range entry.Owner {
		if slices.ContainsFunc(links[:foreignKeys], func(l *Link) bool { return slices.Contains(l.Columns, name.Value) }) {
			continue
		}
		holds := false
		for _, k := range b.in.Kinds {
			if k.Each == nil || len(k.Each.PrimaryKey()) != 1 {
				continue
			}
			holds = true
			known := slices.ContainsFunc(links, func(l *Link) bool { return l.Name == name.Value && l.Parent == k.Each })
			if !known && (k.Each != table.Root() || k.Each.PrimaryKey()[0] != name.Value) {
				links = append(links, &Link{
					Name: name.Value, Child: table, Parent: k.Each, Columns: []string{name.Value}, ParentColumns: k.Each.PrimaryKey(),
					Owning: true, Inherited: narrowedAt != table,
				})
			}
		}
		if !holds && !name.Preset && len(b.mistakes) == 0 {
			_ = b.mistake(name, "%s has no foreign key, and no kind of reader has a key of one column for it to hold", name.Value).
				Hint(`give "read" and "write" a condition, such as "tenant = {tenant}"`)
		}
	}
	return links
}

func (b *binder) checkAttach(table *pgschema.Relation) {
	if entry := b.in.entries[table]; entry != nil {
		for _, name := range entry.Attach {
			if !slices.ContainsFunc(b.in.links[table], func(l *Link) bool { return b.in.names(name.Value, l) }) {
				_ = b.mistake(name, "%s has no foreign key on or to %s", table.String(), name.Value).Hint("name a column that has one, or the table that it refers to")
			}
		}
	}
}

// chains finds the tables in which readers of a kind can own rows.
func (b *binder) chains(k *Kind) {
	if k.Each == nil {
		return
	}
	for _, table := range b.in.Tables {
		for _, l := range b.in.links[table] {
			if l.Owning && !l.Inherited && k.IsSelf(l.Parent) && !k.IsSelf(table) && table.UniqueOver(l.Columns) {
				k.extensions = append(k.extensions, l)
			}
		}
	}
	reached := []*pgschema.Relation{k.Each.Root()}
	for _, name := range k.Entry.Through {
		if m := b.membership(k, name); m != nil {
			k.Memberships = append(k.Memberships, m)
			for _, l := range m.Groups {
				reached = append(reached, l.Parent.Root())
			}
		}
	}
	for i := 0; i < len(reached); i++ {
		if k.ownable[reached[i]] {
			continue
		}
		k.ownable[reached[i]] = true
		for _, l := range b.in.LinksTo(reached[i]) {
			if l.Owning {
				reached = append(reached, l.Child.Root())
			}
		}
	}
}

// membership reads TABLE or TABLE.COLUMN.
func (b *binder) membership(k *Kind, name auditfile.Text) *Membership {
	table, column := name, name
	column.Value = ""
	if dot := strings.LastIndex(name.Value, "."); dot > 0 && b.in.Schema.Find(name.Value) == nil && b.in.Schema.Find(name.Value[:dot]) != nil {
		table.Value, column.Value = name.Value[:dot], name.Value[dot+1:]
	}
	m := &Membership{Table: b.storedTable(table)}
	if m.Table == nil || column.Value != "" && !b.hasColumn(m.Table, column) {
		return nil
	}
	for _, l := range b.in.links[m.Table] {
		switch {
		case slices.Contains(l.Columns, column.Value), column.Value == "" && !k.IsSelf(l.Parent):
			m.Groups = append(m.Groups, l)
		case k.IsSelf(l.Parent) && l.Owning && !k.IsSelf(m.Table):
			m.Members = append(m.Members, l)
		}
	}
	// A seat may also say who added it. The link in its key is the one to the member.
	keyed := slices.DeleteFunc(slices.Clone(m.Members), func(l *Link) bool { return !m.Table.InKey(l.Columns[0]) })
	if len(keyed) > 0 {
		m.Members = keyed
	}
	switch {
	case m.Members == nil && !k.IsSelf(m.Table):
		_ = b.mistake(name, "%s has no foreign key to %s that confers ownership", m.Table.String(), k.Each.String()).
			Hint(`name the table that joins readers to their teams; if it lacks the key, list the column under its "owner"`)
	case m.Groups == nil:
		_ = b.mistake(name, "%s refers to nothing but the reader", name.Value).Hint("name a table, or a column, with a foreign key to her team")
	default:
		return m
	}
	return nil
}
