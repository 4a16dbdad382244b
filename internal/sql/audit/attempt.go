package audit

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// A writePath is a table or a view through which one reader writes the rows of a table.
type writePath struct {
	relation, table *pgschema.Relation
	// columns gives the relation's column for each of the table's that it shows.
	columns map[string]*pgschema.Column
	// granted gives the table's columns that she may name in each command that she may issue.
	granted map[pgschema.Command][]string
}

// pathThrough returns how a reader writes through a relation, or nil if that leads to no table.
func (a *auditor) pathThrough(r *reader, relation *pgschema.Relation) *writePath {
	p := &writePath{relation: relation, granted: map[pgschema.Command][]string{}}
	p.table, p.columns = a.origin(relation)
	if p.table == nil {
		return nil
	}
	grant := r.rights.On(relation)
	for command, names := range map[pgschema.Command][]string{pgschema.Select: grant.Select, pgschema.Insert: grant.Insert, pgschema.Update: grant.Update, pgschema.Delete: nil} {
		if grant.Allows(command) {
			p.granted[command] = slices.DeleteFunc(p.table.ColumnNames(), func(name string) bool {
				return p.columns[name] == nil || !slices.Contains(names, p.columns[name].Name) || command != pgschema.Select && !p.table.Column(name).Writable()
			})
		}
	}
	return p
}

// origin asks the server which table most of a view's columns come from, and from which of its columns.
func (a *auditor) origin(relation *pgschema.Relation) (*pgschema.Relation, map[string]*pgschema.Column) {
	columns := map[string]*pgschema.Column{}
	if relation.IsTable() {
		for _, c := range relation.Columns {
			columns[c.Name] = c
		}
		return relation, columns
	}
	fields := a.session.Try("SELECT * FROM (" + relation.Definition + ") v LIMIT 0").Fields
	var source *pgschema.Relation
	shares := map[*pgschema.Relation]int{}
	for _, field := range fields {
		if from := a.schema.Relation(field.Table); from != nil {
			shares[from]++
			if shares[from] > shares[source] {
				source = from
			}
		}
	}
	if source == nil || source.Locked || source.Kind == pgschema.ForeignTable {
		return nil, nil
	}
	table, below := a.origin(source)
	for name, c := range below {
		if i := slices.IndexFunc(fields, func(f pgsession.Field) bool { return f.Table == source.ID && f.Number == c.Number }); i >= 0 {
			columns[name] = relation.Columns[i]
		}
	}
	return table, columns
}

func (p *writePath) allows(command pgschema.Command) bool {
	_, ok := p.granted[command]
	return ok
}

// A goal is what an attempt is meant to show.
type goal uint8

const (
	writeForeign goal = iota // she writes a row, or a column, that is not hers to write
	hangRow                  // she makes a row of hers refer to another's, or to nothing
	gainAccess               // she gives a row of hers a value that shows her more
	probeKey                 // a key refuses her a hidden value
	probeTrigger             // a trigger does
	probeDelete              // a hidden row keeps her from deleting hers
)

// An attempt is one write by one reader.
type attempt struct {
	path     *writePath
	goal     goal
	command  pgschema.Command
	template *pgschema.Row // the row that is updated or deleted, or that an insert copies
	changes  map[string]pgsession.Value
	source   *pgschema.Row // from which the changes come, if from any

	link     *intent.Link  // of hangRow
	victim   *reader       // an owner of its source, if one is among the readers
	key      *pgschema.Key // of probeKey
	referrer *intent.Link  // of probeDelete
	column   string        // of a column's own rule, or of probeTrigger
	rule     intent.Rule   // that keeps the template from her, for writeForeign

	target target
	exact  bool     // an insert copies even the values of keys
	clear  []string // statements of the login that first take rows out of the way
}

// A target says how an update or a delete finds its rows.
type target uint8

const (
	byKey target = iota
	// A statement with no WHERE is not held to the policies for SELECT. A cursor has the
	// same effect for one row, so that the others cannot get in the way.
	byCursor
	everyRow
)

// newRow returns the row that an insert or an update should leave.
func (a *auditor) newRow(r *reader, at *attempt) *pgschema.Row {
	table, values := at.path.table, maps.Clone(at.changes)
	if at.command != pgschema.Insert {
		return at.template.With(values)
	}
	if values == nil {
		values = map[string]pgsession.Value{}
	}
	for _, name := range a.in.Entry(table).Stamped {
		values[name] = r.Value("id")
	}
	for _, key := range table.Keys {
		if at.exact || key == at.key || slices.ContainsFunc(key.Columns, func(name string) bool { _, set := values[name]; return set && at.link == nil }) {
			continue
		}
		free := slices.DeleteFunc(slices.Clone(key.Columns), func(name string) bool {
			_, set := values[name]
			refers := slices.ContainsFunc(a.in.Links(table), func(l *intent.Link) bool { return slices.Contains(l.Columns, name) })
			return set || refers || !at.template.Get(name).Valid || at.key != nil && slices.Contains(at.key.Columns, name)
		})
		if len(free) > 0 {
			values[free[0]] = fill.Another(table.Column(free[0]).Type, at.template.Get(free[0]))
		}
	}
	return at.template.With(values)
}

// statements returns what the login does first, and then the reader's own statement.
func (a *auditor) statements(r *reader, at *attempt) []string {
	p, row := at.path, a.newRow(r, at)
	statements, where := withoutTriggers(at.clear...), ""
	switch {
	case at.command == pgschema.Insert || at.target == everyRow:
	case at.target == byCursor:
		statements = append(statements, "DECLARE target CURSOR FOR SELECT FROM "+p.table.SQL+" WHERE "+at.template.Where()+" FOR UPDATE", "MOVE target")
		where = " WHERE CURRENT OF target"
	default:
		where = " WHERE " + p.finding(at.template)
	}
	var names, values []string
	for _, name := range p.granted[at.command] {
		_, changed := at.changes[name]
		switch c := p.columns[name]; {
		case at.command == pgschema.Update && changed:
			values = append(values, c.SQL+" = "+row.Get(name).SQL())
		case at.command == pgschema.Insert && (row.Get(name).Valid || changed || p.table.Column(name).Default != ""):
			names, values = append(names, c.SQL), append(values, row.Get(name).SQL())
		}
	}
	statement := "DELETE FROM " + p.relation.SQL + where
	switch {
	case at.command == pgschema.Update:
		statement = "UPDATE " + p.relation.SQL + " SET " + strings.Join(values, ", ") + where
	case at.command == pgschema.Insert && names == nil:
		statement = "INSERT INTO " + p.relation.SQL + " DEFAULT VALUES"
	case at.command == pgschema.Insert:
		statement = "INSERT INTO " + p.relation.SQL + " (" + strings.Join(names, ", ") + ") VALUES (" + strings.Join(values, ", ") + ")"
	}
	return slices.Concat(statements, r.Do(statement), a.commitChecks())
}

// commitChecks returns what makes deferred constraints speak, as they would at a commit.
func (a *auditor) commitChecks() []string {
	if a.schema.Defers {
		return []string{"SET CONSTRAINTS ALL IMMEDIATE"}
	}
	return nil
}

// finding returns a condition that finds a row through the path, by its key or else by all that she can read of it.
func (p *writePath) finding(row *pgschema.Row) string {
	by := p.table.PrimaryKey()
	if by == nil || !sets.Subset(by, p.granted[pgschema.Select]) {
		by = p.granted[pgschema.Select]
	}
	var parts []string
	for _, name := range by {
		parts = append(parts, p.columns[name].Equals(row.Get(name)))
	}
	return cmp.Or(strings.Join(parts, " AND "), "true")
}

// adapt returns the attempt as it should be tried again after a refusal that is beside its point, or nil.
func (a *auditor) adapt(r *reader, at *attempt, refusal *pgsession.Refusal) *attempt {
	again, table := *at, at.path.table
	switch key := keyNamed(table, refusal.Constraint); {
	case refusal.Conflict() && at.command == pgschema.Insert && key != nil && (at.key == nil || key.Root != at.key.Root):
		removal := "DELETE FROM " + table.SQL + " WHERE " + a.newRow(r, at).Matching(key.Columns)
		if slices.Contains(at.clear, removal) {
			return nil
		}
		again.clear = append(slices.Clip(at.clear), removal)
	case refusal.Conflict(), refusal.Raised():
		return nil
	case refusal.Is(pgsession.ForeignKeyViolation) && at.command == pgschema.Delete && at.goal == writeForeign && at.clear == nil && at.target != everyRow:
		for _, l := range a.in.LinksTo(table) {
			child := (&pgschema.Row{Table: l.Child, Values: make([]pgsession.Value, len(l.Child.Columns))}).With(l.To(at.template))
			again.clear = append(again.clear, "DELETE FROM "+l.Child.SQL+" WHERE "+child.Matching(l.Columns))
		}
	case refusal.BadValue() && at.command == pgschema.Insert && !at.exact:
		again.exact = true
	case refusal.BadValue() && at.command == pgschema.Update && at.goal == writeForeign && !at.exact:
		again.exact, again.changes = true, map[string]pgsession.Value{}
		for name := range at.changes {
			again.changes[name] = at.template.Get(name)
		}
	case refusal.Is(pgsession.Denied) && at.command == pgschema.Update && at.target == byKey && at.path.relation.IsTable():
		again.target = byCursor
	case refusal.Is(pgsession.Denied) && at.command == pgschema.Update && at.target == byKey && at.goal == hangRow:
		again.target = everyRow
	default:
		return nil
	}
	return &again
}

// keyNamed returns the key of a table, or of one of its partitions, that has a name.
func keyNamed(table *pgschema.Relation, name string) *pgschema.Key {
	for _, member := range table.Root().Family() {
		for _, key := range member.Keys {
			if key.Name == name {
				return key
			}
		}
	}
	return nil
}
