package audit

import (
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/sql/catalog"
	"github.com/coverstory/coverstory/internal/support/diag"
)

// A reader is one that is tried, with what is known of her so far.
type reader struct {
	*intent.Reader
	rights   *pgschema.Rights
	made     bool // up, by package fill
	writer   bool // her writes and calls are tried too
	seen     map[*pgschema.Relation]pgschema.RowSet
	viewRows map[*pgschema.Relation]int
	admitted map[intent.Rule]admission
}

// An admission is the rows of one table that a rule admits one reader to.
type admission struct {
	all     bool
	rows    pgschema.RowSet
	unknown *pgsession.Refusal // why they could not be found; all is then set, so that nothing is held against her
}

func (m admission) has(id pgschema.RowID) bool { return m.all || m.rows.Has(id) }

// excess returns those of some rows that she is not admitted to.
func (m admission) excess(rows pgschema.RowSet) pgschema.RowSet {
	if m.all {
		return nil
	}
	return rows.Minus(m.rows)
}

// Each reader scans every table. So a kind has as many readers as share sampleBudget rows
// between them, within these bounds. The first few of the stored ones also write and call.
const (
	sampleBudget               = 6_000_000
	fewestReaders, mostReaders = 6, 50
	mostWriters                = 4
)

func (a *auditor) sampleSize() int {
	if a.options.Readers > 0 {
		return a.options.Readers
	}
	rows := 1
	for _, t := range a.in.Tables {
		if t.Parent == nil && a.in.Ownable(t) {
			rows += a.count(t)
		}
	}
	return min(max(sampleBudget/rows, fewestReaders), mostReaders)
}

func (a *auditor) chooseReaders(kinds []*intent.Kind) error {
	var all []*intent.Reader
	a.findings.kinds = nil
	for _, k := range kinds {
		rows, stored, err := a.readerRows(k)
		if err != nil {
			return err
		}
		summary := result.ReaderKind{Name: k.Name, Role: k.Entry.Role.Value, Count: 1}
		if k.Each != nil {
			summary.Count = a.count(k.Each)
		}
		for i, row := range rows {
			// The stranger among the made-up readers is there to be the others' victim, and would do as the first.
			writer := i < min(stored, mostWriters) || i >= stored && i != stored+fill.Stranger
			r := &reader{
				Reader: a.in.NewReader(k, row, a.used), made: i >= stored, writer: writer, seen: map[*pgschema.Relation]pgschema.RowSet{},
				viewRows: map[*pgschema.Relation]int{}, admitted: map[intent.Rule]admission{},
			}
			if r.Role == nil {
				continue
			}
			if err := a.admit(r); err != nil {
				return err
			}
			a.readers, all = append(a.readers, r), append(all, r.Reader)
			summary.Tried++
			if r.writer {
				summary.Writers++
			}
		}
		a.findings.kinds = append(a.findings.kinds, summary)
	}
	a.unknown = a.in.FindOwners(all)
	return nil
}

// readerRows returns a sample of a kind's stored readers and then all the made-up ones. It counts the former.
func (a *auditor) readerRows(k *intent.Kind) (rows []*pgschema.Row, stored int, err error) {
	if k.Each == nil {
		return []*pgschema.Row{nil}, 1, nil
	}
	made := idsOf(a.made)
	rows, refusal := a.in.Sample(k, "NOT "+made.Condition(k.Each, k.Each.Alias), a.sampleSize())
	if refusal != nil {
		return nil, 0, a.session.Failure("reading "+catalog.Printable(k.Each.String()), refusal)
	}
	return slices.Concat(rows, a.fetch(k.Each, made, mostReaders)), len(rows), nil
}

// admit makes sure that the login can act as a reader, and finds her rights.
func (a *auditor) admit(r *reader) (err error) {
	if refusal := a.session.Try(r.Do()...).Refusal; refusal != nil {
		if refusal.Inconclusive() {
			return a.session.Failure("acting as "+catalog.Printable(r.Kind.Name), refusal)
		}
		return diag.New(r.Kind.Entry.Name.Pos, "the server refused this reader's role or settings: %s", catalog.Printable(refusal.Message)).
			Hint("grant the role to the login, with the SET option; a setting of your own has a dot in its name, as in app.user")
	}
	r.rights, err = a.schema.RightsOf(a.session, r.Role.Name)
	return err
}

func (a *auditor) writers() []*reader {
	return slices.DeleteFunc(slices.Clone(a.readers), func(r *reader) bool { return !r.writer })
}

func (a *auditor) readersOf(k *intent.Kind) []*reader {
	return slices.DeleteFunc(slices.Clone(a.readers), func(r *reader) bool { return r.Kind != k })
}

// admission returns the rows that a rule admits a reader to. It must not first be
// asked while a write is in effect; nor must count, stored, pool and parentsOf.
func (a *auditor) admission(rule intent.Rule, r *reader) admission {
	m, ok := r.admitted[rule]
	if ok {
		return m
	}
	switch unknown := a.unknown[rule.Table.Root()]; {
	case rule.Admits(r.Kind.Name):
		m.all = true
	case unknown != nil && rule.Owner && r.Kind.Each != nil:
		m.unknown = unknown
	default:
		m.rows, m.unknown = a.in.Admitted(rule, r.Reader)
	}
	if m.unknown != nil {
		m.all = true
		a.findings.cutOff(rule.Table, "finding who may have its rows", m.unknown)
	}
	r.admitted[rule] = m
	return m
}

func (a *auditor) mayRead(r *reader, table *pgschema.Relation) admission {
	return a.admission(a.in.ReadRule(table), r)
}

func (a *auditor) mayWrite(r *reader, table *pgschema.Relation) admission {
	return a.admission(a.in.WriteRule(table), r)
}

// known returns the rows of a table that she may read, or that she sees anyway. What
// comes of the latter is not reported again: it has one cause, and that is a read.
func (a *auditor) known(r *reader, table *pgschema.Relation) admission {
	may := a.mayRead(r, table)
	if may.all {
		return may
	}
	rows := pgschema.RowSet{}
	rows.AddAll(may.rows)
	for _, member := range table.Root().Family() {
		rows.AddAll(r.seen[member])
	}
	return admission{rows: rows.In(table)}
}

// hides reports whether any row of a table is hidden from her.
func (a *auditor) hides(r *reader, table *pgschema.Relation) bool {
	known := a.known(r, table)
	return !known.all && known.rows.Len() < a.count(table)
}

// hiddenColumns returns the columns of a row that their own rules keep from her.
func (a *auditor) hiddenColumns(r *reader, row *pgschema.Row) []string {
	var names []string
	for _, c := range a.in.ColumnRules(row.Table, pgschema.Select) {
		if !a.admission(c.Rule, r).has(row.ID) {
			names = append(names, c.Column)
		}
	}
	return names
}

func (a *auditor) count(table *pgschema.Relation) int {
	n, ok := a.counts[table]
	if !ok && table.Readable {
		answer := a.session.Try("SELECT pg_catalog.count(*) FROM " + table.SQL)
		if answer.Refusal != nil {
			a.findings.cutOff(table, "counting its rows", answer.Refusal)
		}
		n = answer.First().Int()
		a.counts[table] = n
	}
	return n
}

// stored returns all the rows of a table.
func (a *auditor) stored(table *pgschema.Relation) pgschema.RowSet {
	if a.storedRows[table] == nil {
		rows, refusal := table.IDs(a.session, "true")
		if refusal != nil {
			a.findings.cutOff(table, "listing its rows", refusal)
		}
		a.storedRows[table] = rows
	}
	return a.storedRows[table]
}

// fetch returns at most n rows of a set.
func (a *auditor) fetch(table *pgschema.Relation, ids pgschema.RowSet, n int) []*pgschema.Row {
	rows, refusal := table.Fetch(a.session, ids.In(table).Spread(n))
	if refusal != nil {
		a.findings.cutOff(table, "reading its rows", refusal)
	}
	return rows
}

// parentsOf returns the stored rows that a row refers to by a link. The row need not be stored.
func (a *auditor) parentsOf(l *intent.Link, row *pgschema.Row) pgschema.RowSet {
	values, whole := row.Tuple(l.Columns)
	if !whole {
		return nil
	}
	named := map[string]pgsession.Value{}
	for i, name := range l.ParentColumns {
		named[name] = values[i]
	}
	blank := &pgschema.Row{Table: l.Parent, Values: make([]pgsession.Value, len(l.Parent.Columns))}
	condition := blank.With(named).Matching(l.ParentColumns)
	if a.parents[l.Parent.SQL+condition] == nil {
		a.parents[l.Parent.SQL+condition], _ = l.Parent.IDs(a.session, condition) // a value of another type names no row
	}
	return a.parents[l.Parent.SQL+condition]
}
