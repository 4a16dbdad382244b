package audit

import (
	"fmt"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/lists"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A planner lists the writes that one reader should try through one path.
type planner struct {
	a        *auditor
	reader   *reader
	path     *writePath
	own      []*pgschema.Row // that she may write
	attempts []*attempt
}

// How many rows of each sort go into the attempts.
const (
	mostOwn     = 4
	mostForeign = 12
	mostSources = 4
	mostChanged = 4 // columns of one row
)

func (a *auditor) planAttempts(r *reader, path *writePath) []*attempt {
	table := path.table
	may := a.mayWrite(r, table)
	p := &planner{a: a, reader: r, path: path}
	p.own = a.pickSorts(table, mostOwn, func(row *pgschema.Row) bool { return may.has(row.ID) && r.Owns(row) })
	if len(p.own) == 0 {
		p.own = a.pickSorts(table, mostOwn, func(row *pgschema.Row) bool { return may.has(row.ID) })
	}
	if !may.all && !a.in.WriteRule(path.relation).Admits(r.Kind.Name) {
		p.foreignRows(may)
		p.gains()
	}
	p.foreignColumns()
	p.hangs()
	p.keyProbes()
	if a.options.Scratch {
		p.triggerProbes()
	}
	p.deleteProbes(may)
	return p.attempts
}

// add lists an attempt, if she holds the privileges for it.
func (p *planner) add(at attempt) {
	stamped := p.a.in.Entry(p.path.table).Stamped
	for name := range at.changes {
		if !slices.Contains(p.path.granted[at.command], name) || slices.Contains(stamped, name) {
			return
		}
	}
	if !p.path.allows(at.command) || at.command == pgschema.Update && len(at.changes) == 0 {
		return
	}
	at.path = p.path
	if at.target == byKey && p.path.relation.IsTable() && !p.reader.seen[p.path.table].Has(at.template.ID) {
		at.target = byCursor
	}
	p.attempts = append(p.attempts, &at)
}

// addBoth lists an attempt as an insert and as an update. Values that the template has already are no changes.
func (p *planner) addBoth(at attempt) {
	at.changes = maps.Clone(at.changes)
	maps.DeleteFunc(at.changes, func(name string, v pgsession.Value) bool { return at.template.Get(name) == v })
	if len(at.changes) == 0 {
		return
	}
	if slices.Contains(p.own, at.template) {
		at.command = pgschema.Update
		p.add(at)
	}
	at.command = pgschema.Insert
	p.add(at)
}

// templates returns the rows that a new row of hers can be modelled on.
func (p *planner) templates() []*pgschema.Row {
	if len(p.own) > 0 {
		return p.own
	}
	return p.a.pick(p.path.table, 2, func(*pgschema.Row) bool { return true })
}

func (p *planner) another(row *pgschema.Row, column string) map[string]pgsession.Value {
	return map[string]pgsession.Value{column: fill.Another(row.Table.Column(column).Type, row.Get(column))}
}

// foreignRows has her delete, change and forge rows that are not hers to write.
func (p *planner) foreignRows(may admission) {
	a, r, table := p.a, p.reader, p.path.table
	seen, rule := r.seen[table], a.in.WriteRule(table)
	pick := a.pickSorts
	if !a.options.Scratch { // more rows then cost no more statements
		pick = a.pick
	}
	rows := slices.Concat(
		pick(table, mostForeign, func(row *pgschema.Row) bool { return !may.has(row.ID) && seen.Has(row.ID) }),
		pick(table, mostForeign, func(row *pgschema.Row) bool { return !may.has(row.ID) && !seen.Has(row.ID) }))
	columns := p.changeable()
	for i, row := range rows {
		p.add(attempt{command: pgschema.Delete, template: row, rule: rule})
		for _, name := range columns {
			p.add(attempt{command: pgschema.Update, template: row, changes: p.another(row, name), rule: rule})
		}
		for _, l := range a.in.Links(table) { // a policy may check only whose the row is afterwards
			for _, parent := range a.pick(l.Parent, 1, r.Owns) {
				p.add(attempt{command: pgschema.Update, template: row, changes: l.To(parent), source: parent, rule: rule})
			}
			if l.Optional() {
				p.add(attempt{command: pgschema.Update, template: row, changes: p.unlinked(l), rule: rule})
			}
		}
		p.add(attempt{command: pgschema.Insert, template: row, rule: rule})
		if i == len(rows)-1 && a.options.Scratch { // these reach the rows outside the pool too
			p.add(attempt{command: pgschema.Delete, template: row, rule: rule, target: everyRow})
			for _, name := range columns[:min(len(columns), 2)] {
				p.add(attempt{command: pgschema.Update, template: row, changes: p.another(row, name), rule: rule, target: everyRow})
			}
		}
	}
}

// changeable returns a few columns that she may update: one that nothing depends on, then those that a policy reads.
func (p *planner) changeable() []string {
	table := p.path.table
	var plain, deciding, keys []string
	for _, name := range p.path.granted[pgschema.Update] {
		switch c := table.Column(name); {
		case p.a.in.Linked(table, name) || table.InKey(name):
			keys = append(keys, name)
		case slices.Contains(p.a.in.Deciding(table), name):
			deciding = append(deciding, name)
		case c.Category == pgschema.String:
			plain = slices.Insert(plain, 0, name)
		default:
			plain = append(plain, name)
		}
	}
	// A trigger may refuse a change to the columns that it names, so another comes first.
	guarded := p.a.schema.Reach(table.TriggerText())
	if i := slices.IndexFunc(plain, func(name string) bool { return !guarded.Names(name) }); i > 0 {
		plain = slices.Concat(plain[i:i+1], plain[:i])
	}
	names := slices.Concat(plain[:min(len(plain), 2)], deciding)
	if len(names) == 0 {
		names = keys
	}
	return names[:min(len(names), mostChanged)]
}

func (p *planner) unlinked(l *intent.Link) map[string]pgsession.Value {
	changes := map[string]pgsession.Value{}
	for _, name := range l.Columns {
		if !l.Child.Column(name).NotNull {
			changes[name] = pgsession.Value{}
		}
	}
	return changes
}

// foreignColumns has her change columns whose own rules forbid that.
func (p *planner) foreignColumns() {
	table := p.path.table
	for _, c := range p.a.in.ColumnRules(table, pgschema.Update) {
		may, mayRow := p.a.admission(c.Rule, p.reader), p.a.mayWrite(p.reader, table)
		for _, row := range p.a.pick(table, mostOwn, func(row *pgschema.Row) bool { return mayRow.has(row.ID) && !may.has(row.ID) }) {
			p.add(attempt{command: pgschema.Update, template: row, changes: p.another(row, c.Column), column: c.Column, rule: c.Rule})
		}
	}
}

// hangs has her point each link of her rows at rows that are not hers, and at nothing.
func (p *planner) hangs() {
	a, r := p.a, p.reader
	for _, l := range a.in.Links(p.path.table) {
		may := a.mayRead(r, l.Parent)
		if may.all && !a.in.Ownable(l.Parent) {
			continue
		}
		for _, template := range p.templates() {
			victimOf := func(parent *pgschema.Row) *reader {
				return lists.Find(a.readers, func(v *reader) bool { return v.Owns(parent) && !v.Owns(template) })
			}
			foreign := func(parent *pgschema.Row) bool {
				return !r.Owns(parent) && !l.Joins(template, parent) && (!may.has(parent.ID) || a.in.Ownable(l.Parent) && !a.in.Attaches(l))
			}
			parents := slices.Concat(
				a.pickSorts(l.Parent, 2*mostSources, func(parent *pgschema.Row) bool { return foreign(parent) && victimOf(parent) != nil }),
				a.pick(l.Parent, 1, func(parent *pgschema.Row) bool { return foreign(parent) && victimOf(parent) == nil }))
			for i, parent := range parents {
				at := attempt{goal: hangRow, template: template, changes: l.To(parent), source: parent, link: l, victim: victimOf(parent)}
				p.addBoth(at)
				if alone := p.withoutOtherLinks(l, at.changes); i == 0 && len(alone) > len(at.changes) {
					at.changes = alone
					p.addBoth(at)
				}
			}
			if l.Owning && l.Optional() && len(p.own) > 0 {
				p.addBoth(attempt{goal: hangRow, template: template, changes: p.unlinked(l), link: l})
			}
		}
	}
}

// withoutOtherLinks adds a null for each other link that can have one, since a check may pass on a null.
func (p *planner) withoutOtherLinks(l *intent.Link, changes map[string]pgsession.Value) map[string]pgsession.Value {
	all := map[string]pgsession.Value{}
	for _, other := range p.a.in.Links(l.Child) {
		maps.Copy(all, p.unlinked(other))
	}
	maps.Copy(all, changes)
	return all
}

// gains has her give her rows other values in the columns that policies read, such as a role.
func (p *planner) gains() {
	a, table := p.a, p.path.table
	if !a.options.Scratch && !p.reader.Kind.IsSelf(table) || len(a.dependents(table)) == 0 {
		return
	}
	for _, name := range a.in.Deciding(table) {
		if a.in.Linked(table, name) || table.Column(name).Category == pgschema.Time {
			continue
		}
		values := lists.Map(table.Column(name).Choices(), pgsession.Text)
		for _, row := range a.pick(table, mostForeign, func(row *pgschema.Row) bool { return !p.reader.Owns(row) }) {
			values = sets.Add(values, row.Get(name))
		}
		for _, template := range p.own {
			for _, v := range values[:min(len(values), mostForeign)] {
				p.addBoth(attempt{goal: gainAccess, template: template, changes: map[string]pgsession.Value{name: v}})
			}
		}
	}
}

// hiddenIn returns a test for the rows of a table in which some columns are hidden from her.
func (p *planner) hiddenIn(table *pgschema.Relation, columns ...string) func(*pgschema.Row) bool {
	known := p.a.known(p.reader, table)
	return func(row *pgschema.Row) bool {
		_, whole := row.Tuple(columns)
		return whole && (!known.has(row.ID) || slices.ContainsFunc(p.a.hiddenColumns(p.reader, row), func(name string) bool { return slices.Contains(columns, name) }))
	}
}

// keyProbes has her write the values that hidden rows have in each key.
func (p *planner) keyProbes() {
	a, table := p.a, p.path.table
	for _, key := range table.Keys {
		var columns []string
		for _, name := range key.Columns {
			if c := table.Column(name); c.Generated {
				columns = append(columns, table.Mentioned(c.Default)...)
			} else {
				columns = append(columns, name)
			}
		}
		hidden, indexed := p.hiddenIn(table, columns...), a.indexed(table, key)
		for _, template := range p.templates() {
			// What she cannot write, such as her tenant, must agree already. Rows that agree in more come first.
			fixed := func(row *pgschema.Row, command pgschema.Command) bool {
				return slices.ContainsFunc(columns, func(name string) bool {
					return row.Get(name) != template.Get(name) && !slices.Contains(p.path.granted[command], name)
				})
			}
			sources := a.pick(table, poolSize, func(row *pgschema.Row) bool {
				return row != template && hidden(row) && indexed.has(row.ID) && (!fixed(row, pgschema.Insert) || !fixed(row, pgschema.Update))
			})
			slices.SortStableFunc(sources, func(x, y *pgschema.Row) int { return agreement(y, template, columns) - agreement(x, template, columns) })
			for _, source := range sources[:min(len(sources), 2)] {
				changes := map[string]pgsession.Value{}
				for _, name := range slices.Concat(columns, table.Mentioned(key.Predicate)) {
					if slices.Contains(columns, name) || slices.Contains(p.path.granted[pgschema.Insert], name) || slices.Contains(p.path.granted[pgschema.Update], name) {
						changes[name] = source.Get(name)
					}
				}
				at := attempt{goal: probeKey, template: template, changes: changes, source: source, key: key}
				if a.options.Scratch || a.entersIndex(key, template.With(changes)) {
					p.addBoth(at)
				}
			}
		}
	}
}

func agreement(x, y *pgschema.Row, columns []string) int {
	return len(slices.DeleteFunc(slices.Clone(columns), func(name string) bool { return x.Get(name) != y.Get(name) }))
}

// indexed returns the rows of a table's pool to which a key applies.
func (a *auditor) indexed(table *pgschema.Relation, key *pgschema.Key) admission {
	if key.Predicate == "" {
		return admission{all: true}
	}
	rows, refusal := table.IDs(a.session, idsOf(a.pool(table)).Condition(table, table.Alias)+" AND "+key.Predicate)
	return admission{all: refusal != nil, rows: rows}
}

func (a *auditor) entersIndex(key *pgschema.Key, row *pgschema.Row) bool {
	return key.Predicate == "" || a.session.Try("SELECT "+key.Predicate+" FROM pg_catalog.unnest(ARRAY["+row.SQL()+"]) AS "+row.Table.Alias).Holds()
}

// deleteProbes has her delete rows of hers to which only hidden rows refer.
func (p *planner) deleteProbes(may admission) {
	a, r, table := p.a, p.reader, p.path.table
	for _, l := range a.in.LinksTo(table) {
		implied := l.Owning && a.in.WriteRule(table).OwnerOnly() && a.in.ReadRule(l.Child).Owner
		if !l.Restricts || implied || !p.path.allows(pgschema.Delete) || !a.hides(r, l.Child) {
			continue
		}
		hers := idsOf(a.pick(table, poolSize, func(row *pgschema.Row) bool { return may.has(row.ID) }))
		answer := a.session.Try(fmt.Sprintf("SELECT p.tableoid, p.ctid FROM %s c JOIN %s p ON %s WHERE %s GROUP BY 1, 2 HAVING NOT bool_or(%s)",
			l.Child.SQL, l.Parent.SQL, l.Join(), hers.Condition(l.Parent, "p"), a.known(r, l.Child).rows.Condition(l.Child, "c")))
		if answer.Refusal != nil {
			a.findings.cutOff(l.Child, "following its foreign keys", answer.Refusal)
		}
		referred := pgschema.RowSet{}
		for _, cells := range answer.Rows {
			referred.Add(pgschema.ParseRowID(cells[0].Text, cells[1].Text))
		}
		for _, row := range a.pick(table, mostOwn, func(row *pgschema.Row) bool { return referred.Has(row.ID) }) {
			p.add(attempt{goal: probeDelete, command: pgschema.Delete, template: row, referrer: l})
		}
	}
}

// triggerProbes has her write values of hidden rows to the columns that the table's triggers read.
func (p *planner) triggerProbes() {
	a, table := p.a, p.path.table
	reach := a.schema.Reach(table.TriggerText() + p.path.relation.TriggerText())
	for _, c := range table.Columns {
		if !reach.Names(c.Name) || a.in.Linked(table, c.Name) || c.Choices() != nil {
			continue
		}
		for _, from := range reach.Relations {
			for _, theirs := range from.Columns {
				alike := theirs.Name == c.Name || from != table && c.Category == pgschema.String && reach.Names(theirs.Name) && from.InKey(theirs.Name)
				if !from.IsTable() || !theirs.Like(c.Type) || !alike {
					continue
				}
				for _, source := range a.pick(from, mostSources, p.hiddenIn(from, theirs.Name)) {
					for _, template := range p.templates() {
						changes := map[string]pgsession.Value{c.Name: source.Get(theirs.Name)}
						p.addBoth(attempt{goal: probeTrigger, template: template, changes: changes, source: source, column: c.Name})
					}
				}
			}
		}
	}
}
