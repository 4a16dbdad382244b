package audit

import (
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// checkReads asks which rows each reader sees of each table, and compares them with those that she may.
func (a *auditor) checkReads() {
	for _, table := range a.in.Tables {
		for _, r := range a.readers {
			if table.Extension || !r.rights.On(table).Allows(pgschema.Select) || a.findings.wasCutOff(table.String()) {
				continue
			}
			seen, refusal := a.look(r, table)
			if refusal != nil {
				a.noteRefusal(r, table, "reading it", refusal)
				continue
			}
			r.seen[table] = seen
			a.compareRead(r, a.in.ReadRule(table), "")
			for _, c := range a.in.ColumnRules(table, pgschema.Select) {
				if slices.Contains(r.rights.On(table).Select, c.Column) {
					a.compareRead(r, c.Rule, c.Column)
				}
			}
		}
	}
}

// noteRefusal lists a statement of a reader as unchecked, unless the refusal is the server's
// way to keep her out: a denial, or any error for one who is not signed in.
func (a *auditor) noteRefusal(r *reader, relation *pgschema.Relation, doing string, refusal *pgsession.Refusal) {
	if refusal.Inconclusive() || r.Kind.SignsIn() && !refusal.Is(pgsession.Denied) {
		a.findings.cutOff(relation, doing+" as "+r.Kind.Name, refusal)
	}
}

// look returns the rows that a reader's query gives.
func (a *auditor) look(r *reader, table *pgschema.Relation) (pgschema.RowSet, *pgsession.Refusal) {
	switch grant := r.rights.On(table); {
	case !grant.Filtered: // all such readers share one list
		if refusal := a.session.Try(r.Do("SELECT FROM " + table.SQL + " LIMIT 1")...).Refusal; refusal != nil {
			return nil, refusal
		}
		return a.stored(table), nil
	case grant.Whole:
		return table.IDs(a.session, "true", r.Do()...)
	default:
		return a.lookByColumns(r, table, grant.Select)
	}
}

// lookByColumns is look for a role that may select only some columns, and so not a row's
// place. Of rows that look alike to her, she is taken to see first those that she may.
func (a *auditor) lookByColumns(r *reader, table *pgschema.Relation, columns []string) (pgschema.RowSet, *pgsession.Refusal) {
	digest := "pg_catalog.md5(ROW(" + table.ColumnList("", columns) + ")::text)"
	left := map[string]int{}
	if refusal := a.session.Stream(func(cells [][]byte) { left[string(cells[0])]++ }, r.Do("SELECT "+digest+" FROM "+table.SQL)...); refusal != nil || len(left) == 0 {
		return pgschema.RowSet{}, refusal
	}
	may, seen := a.mayRead(r, table), pgschema.RowSet{}
	others := map[string][]pgschema.RowID{}
	refusal := a.session.Stream(func(cells [][]byte) {
		switch id := pgschema.ParseRowID(cells[0], cells[1]); {
		case left[string(cells[2])] == 0:
		case may.has(id):
			seen.Add(id)
			left[string(cells[2])]--
		default:
			others[string(cells[2])] = append(others[string(cells[2])], id)
		}
	}, r.WithSettings("SELECT tableoid, ctid, "+digest+" FROM "+table.SQL)...)
	for alike, ids := range others {
		for _, id := range ids[:min(len(ids), left[alike])] {
			seen.Add(id)
		}
	}
	return seen, refusal
}

// compareRead reports the rows that she sees and that a rule of the table, or of one column, keeps from her.
func (a *auditor) compareRead(r *reader, rule intent.Rule, column string) {
	table := rule.Table
	c := cause{result.FindingRead, table.String(), column, r.Kind}
	excess := a.admission(rule, r).excess(r.seen[table])
	if len(excess) == 0 || a.findings.has(c, result.High) {
		return
	}
	f := &finding{cause: c, severity: result.High, confirmed: true, table: table}
	var first []string
	if column != "" {
		// Rows that are hidden whole are another finding, and a null gives nothing away.
		filled, _ := table.IDs(a.session, table.Column(column).SQL+" IS NOT NULL")
		excess = excess.Minus(a.mayRead(r, table).excess(excess)).Minus(excess.Minus(filled))
		first = []string{column}
	}
	rows := a.fetch(table, excess, mostExamples)
	if len(rows) == 0 {
		return
	}
	switch {
	case column != "":
		f.effects, f.fixes = []string{"read " + column + " in rows where it is not meant for her"}, []string{columnFix(r, table, column)}
	case !rule.Given && !a.in.Ownable(table):
		f.effects, f.fixes = []string{"read a table that has no owner, and that the audit file opens to nobody"}, a.readFix(r, rows[0])
	default:
		f.effects, f.fixes = []string{"read rows that are not meant for her"}, a.readFix(r, rows[0])
	}
	readable := r.rights.On(table).Select
	columns := telling(rows[0], readable, first...)
	f.count, f.rows, f.script = excess.Len(), examples(rows, columns), &script{r, r.Do(selectRows(rows, columns, readable)), rows}
	a.findings.add(f)
}

// mostReferring bounds the rows of one reader whose references are followed.
const mostReferring = 2000

// checkReferences finds rows that a reader rightly sees, and that name one which she may not.
func (a *auditor) checkReferences() {
	for _, table := range a.in.Tables {
		for _, l := range a.in.Links(table) {
			shown := slices.ContainsFunc(a.readers, func(r *reader) bool { return r.rights.On(l.Parent).Allows(pgschema.Select) })
			if l.Enforced && !l.Inherited && shown && !a.impliesParent(l) {
				for _, r := range a.readers {
					a.checkReference(r, l)
				}
			}
		}
	}
}

// impliesParent reports whether whoever may read a row may read its parent by a link.
func (a *auditor) impliesParent(l *intent.Link) bool {
	another := slices.ContainsFunc(a.in.Links(l.Child), func(other *intent.Link) bool { return other != l && other.Owning && a.in.Ownable(other.Parent) })
	rooted := slices.ContainsFunc(a.in.Kinds, func(k *intent.Kind) bool { return k.Each == l.Child || k.IsGroup(l.Child) })
	parent := a.in.ReadRule(l.Parent)
	return parent.Anyone || a.in.ReadRule(l.Child).OwnerOnly() && l.Owning && !another && !rooted && parent.Owner
}

func (a *auditor) checkReference(r *reader, l *intent.Link) {
	c := cause{result.FindingReference, l.Child.String(), l.Name, r.Kind}
	seen, readable := r.seen[l.Child], r.rights.On(l.Child).Select
	rightly := seen.Minus(a.mayRead(r, l.Child).excess(seen))
	if len(rightly) == 0 || a.findings.has(c, result.Low) || !sets.Subset(l.Columns, readable) || !a.hides(r, l.Parent) {
		return
	}
	known, naming := a.known(r, l.Parent), pgschema.RowSet{}
	refusal := a.session.Stream(func(cells [][]byte) {
		if !known.has(pgschema.ParseRowID(cells[2], cells[3])) {
			naming.Add(pgschema.ParseRowID(cells[0], cells[1]))
		}
	}, fmt.Sprintf("SELECT c.tableoid, c.ctid, p.tableoid, p.ctid FROM %s c JOIN %s p ON %s WHERE %s",
		l.Child.SQL, l.Parent.SQL, l.Join(), rightly.Spread(mostReferring).Condition(l.Child, "c")))
	if refusal != nil {
		a.findings.cutOff(l.Child, "following its foreign keys", refusal)
	}
	if rows := a.fetch(l.Child, naming, mostExamples); len(rows) > 0 {
		columns := telling(rows[0], readable, l.Columns...)
		a.findings.add(&finding{
			cause: c, severity: result.Low, confirmed: true, table: l.Child, count: naming.Len(), rows: examples(rows, columns),
			effects: []string{"see the keys of hidden rows of " + l.Parent.String()},
			fixes:   []string{columnFix(r, l.Child, l.Columns...)},
			script:  &script{r, r.Do(selectRows(rows, columns, readable)), rows},
		})
	}
}
