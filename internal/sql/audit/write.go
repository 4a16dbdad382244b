package audit

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// An outcome is what came of an attempt or, without --scratch, what the policies say would.
type outcome struct {
	refusal    *pgsession.Refusal
	gone       pgschema.RowSet // the rows of its table that were updated or deleted
	row        *pgschema.Row   // the row that was left; nil for none
	victimSees bool
	gained     []*pgschema.Row // hidden rows that she then sees
	joins      bool            // she became a member of another's group; only predicted
}

// checkWrites finds what each writer can change, and what she can learn by being refused.
func (a *auditor) checkWrites() {
	for _, r := range a.writers() {
		var refused []*refusedAttempt
		for _, relation := range a.schema.Relations {
			path := a.writablePath(r, relation)
			switch {
			case path == nil || a.isOutsider(r, path.table):
			case a.options.Scratch:
				refused = append(refused, a.tryAll(r, a.planAttempts(r, path))...)
			default:
				a.predictAll(r, path, a.planAttempts(r, path))
			}
		}
		a.confirmProbes(r, refused)
	}
}

// isOutsider reports whether a table has only made-up rows and a reader is a stored one, or the
// other way round. Other writers then stand nearer to its rows, and can try all that she could.
func (a *auditor) isOutsider(r *reader, table *pgschema.Relation) bool {
	if r.Row == nil {
		return false
	}
	made := a.countMade(table)
	apart := r.made && made == 0 || !r.made && made == a.count(table)
	return apart && slices.ContainsFunc(a.readersOf(r.Kind), func(other *reader) bool { return other.made != r.made })
}

func (a *auditor) writablePath(r *reader, relation *pgschema.Relation) *writePath {
	if len(r.rights.On(relation).Writes()) == 0 || relation.Extension || relation.Locked || a.findings.wasCutOff(relation.String()) {
		return nil
	}
	if relation.IsTable() {
		return a.pathThrough(r, relation)
	}
	if relation.Updatable == 0 || a.addsNoWrite(r, relation) || a.in.WriteRule(relation).Admits(r.Kind.Name) {
		return nil
	}
	if !a.options.Scratch {
		a.findings.skip(gapViewWrite, relation.String(), a.in.Place(relation, nil), r.Kind.Name+" may write through it, which only --scratch tries", nil)
		return nil
	}
	path := a.pathThrough(r, relation)
	if path == nil {
		a.findings.skip(gapViewWrite, relation.String(), a.in.Place(relation, nil), r.Kind.Name+" may write through it, and none of its columns is a table's", nil)
	}
	return path
}

// addsNoWrite reports whether a view lets her do only what she can do by naming the relations beneath it.
func (a *auditor) addsNoWrite(r *reader, view *pgschema.Relation) bool {
	closed := func(beneath *pgschema.Relation) bool {
		return !r.rights.On(beneath).Usage && strings.Contains(view.Definition, beneath.SQL)
	}
	return view.Invoker && !view.Redirects() && !slices.ContainsFunc(a.schema.Reach(view.Definition).Relations, closed)
}

func (at *attempt) writeCause(r *reader) cause {
	return cause{result.FindingWrite, at.path.relation.String(), at.column, r.Kind}
}

// judge reports what an outcome shows.
func (a *auditor) judge(r *reader, at *attempt, out outcome) {
	switch at.goal {
	case writeForeign:
		a.judgeForeign(r, at, out)
	case hangRow:
		a.judgeHang(r, at, out)
	case gainAccess:
		if len(out.gained) > 0 {
			a.reportGain(r, at, out, "by setting "+enumerate(at.changed()))
		}
	case probeKey:
		if key := keyNamed(at.path.table, constraintOf(out.refusal)); out.refusal.Conflict() && key != nil && key.Root == at.key.Root {
			a.reportProbe(r, at, at.key.Root, "learn whether a hidden row has a given "+enumerate(at.probed())+", by having a write refused", a.keyFix(r, at))
		}
	case probeDelete:
		if l := at.referrer; out.refusal.Is(pgsession.ForeignKeyViolation) && out.refusal.Constraint == l.Name {
			a.reportProbe(r, at, l.Name, "learn that a hidden row of "+l.Child.String()+" refers to one of hers, by having its deletion refused",
				[]string{advice("Give the foreign key ON DELETE CASCADE or SET NULL, or keep hidden rows from referring to hers.")})
		}
	case probeTrigger: // confirmProbes judges it
	}
}

func constraintOf(refusal *pgsession.Refusal) string {
	if refusal == nil {
		return ""
	}
	return refusal.Constraint
}

// changed returns the columns that an attempt sets, in the table's order.
func (at *attempt) changed() []string {
	return slices.DeleteFunc(at.path.table.ColumnNames(), func(name string) bool { _, ok := at.changes[name]; return !ok })
}

// probed returns the columns whose values an attempt tests.
func (at *attempt) probed() []string {
	switch {
	case at.link != nil:
		return at.link.Columns
	case at.key != nil && sets.Overlap(at.changed(), at.key.Columns):
		return slices.DeleteFunc(at.changed(), func(name string) bool { return !slices.Contains(at.key.Columns, name) })
	default:
		return at.changed()
	}
}

func (at *attempt) foreignEffect() string {
	switch {
	case at.column != "":
		return "change " + at.column + " where it is not hers to write"
	case at.command == pgschema.Update:
		return "change rows that are not hers to write"
	default:
		return at.command.String() + " rows that are not hers to write"
	}
}

func (a *auditor) judgeForeign(r *reader, at *attempt, out outcome) {
	table := at.path.table
	if at.command == pgschema.Insert {
		if out.row != nil && !a.mayLeave(r, at, out.row) {
			a.reportWrite(r, at, at.foreignEffect(), out.row, 1, a.afterwards(r, at, out.row))
		}
		return
	}
	foreign, row := a.admission(at.rule, r).excess(out.gone), at.template
	if at.target == everyRow && len(foreign) > 0 && !foreign.Has(row.ID) {
		row = append(a.fetch(table, foreign, 1), row)[0]
	}
	if !foreign.Has(row.ID) {
		return
	}
	shown := "SELECT count(*) AS rows_left FROM " + table.SQL + " WHERE " + row.Where()
	if at.command == pgschema.Update {
		// A trigger may have put the old values back.
		if !at.exact && at.target != everyRow && out.row != nil && agreement(out.row, row, at.changed()) == len(at.changes) && agreement(a.newRow(r, at), row, at.changed()) < len(at.changes) {
			return
		}
		after := row.With(at.changes)
		shown = selectRows([]*pgschema.Row{after}, telling(after, table.ColumnNames(), at.changed()...), table.ColumnNames())
	}
	a.reportWrite(r, at, at.foreignEffect(), row, foreign.Len(), append(slices.Clip(r.Resume), shown))
}

// mayLeave reports whether a new row is hers to write, by what she owned before it.
func (a *auditor) mayLeave(r *reader, at *attempt, row *pgschema.Row) bool {
	table := at.path.table
	rule := a.in.WriteRule(table)
	if a.mayWrite(r, table).all || a.in.WriteRule(at.path.relation).Admits(r.Kind.Name) || a.in.Holds(rule, r.Reader, row) {
		return true
	}
	rooted := r.Kind.IsGroup(table) || table == r.Kind.Each
	if !rule.Owner || at.command == pgschema.Update && rooted {
		return rule.Owner
	}
	attached, foreign := false, false
	for _, l := range a.in.Links(table) {
		if !l.Owning || !a.in.Ownable(l.Parent) {
			continue
		}
		switch parents := a.parentsOf(l, row); {
		case len(parents) == 0:
		case len(parents.Minus(r.Owned(l.Parent))) == 0:
			return true
		case a.in.Attaches(l) && len(a.mayRead(r, l.Parent).excess(parents)) == 0:
			attached = true
		default:
			foreign = true
		}
	}
	return !foreign && (attached || r.Kind.IsGroup(table)) // a new team has no member yet
}

func (a *auditor) judgeHang(r *reader, at *attempt, out outcome) {
	l, open := at.link, a.mayWrite(r, at.path.table).all
	if out.row == nil || agreement(out.row, at.template.With(at.changes), l.Columns) < len(l.Columns) {
		return
	}
	parent := "another's row of " + l.Parent.String()
	switch {
	case open:
	case len(out.gained) > 0 || out.joins:
		a.reportGain(r, at, out, "by pointing "+enumerate(l.Columns)+" at "+parent)
		return
	case !a.mayLeave(r, at, out.row) && at.source == nil:
		a.reportWrite(r, at, "leave a row with no owner, by a null in "+enumerate(l.Columns), out.row, 1, a.afterwards(r, at, out.row))
		return
	case !a.mayLeave(r, at, out.row) && at.command == pgschema.Insert:
		a.reportWrite(r, at, at.foreignEffect(), out.row, 1, a.afterwards(r, at, out.row))
		return
	case !a.mayLeave(r, at, out.row):
		a.reportWrite(r, at, "move a row of hers to "+parent, out.row, 1, a.afterwards(r, at, out.row))
		return
	case out.victimSees:
		a.reportWrite(r, at, "hang a row on "+parent+", whose owner then sees it", out.row, 1, slices.Concat(r.Resume, a.victimsLook(r, at, out.row)))
		return
	}
	if at.source != nil && l.Enforced && !a.known(r, l.Parent).has(at.source.ID) {
		a.reportProbe(r, at, l.Name, "learn whether a hidden row of "+l.Parent.String()+" has a given key, since only then does the foreign key take it", a.linkFix(r, at))
	}
}

// selectNew returns a query for the row that an attempt left. What the database draws, such as a key, will differ in a replay.
func (a *auditor) selectNew(r *reader, at *attempt, row *pgschema.Row, readable []string) string {
	table := at.path.table
	columns, by := telling(row, readable, at.changed()...), table.PrimaryKey()
	if at.command == pgschema.Insert && (by == nil || !sets.Subset(by, at.path.granted[pgschema.Insert]) || agreement(row, a.newRow(r, at), by) < len(by)) {
		intended := a.newRow(r, at)
		by = slices.DeleteFunc(slices.Clone(at.path.granted[pgschema.Insert]), func(name string) bool {
			return table.Column(name).Category == pgschema.Time || row.Get(name) != intended.Get(name)
		})
		if steady := slices.DeleteFunc(slices.Clone(by), func(name string) bool { return !slices.Contains(readable, name) }); len(steady) > 0 {
			columns = telling(row, steady, at.changed()...)
		}
	}
	if len(by) == 0 || !sets.Subset(by, readable) {
		by = columns
	}
	return "SELECT " + table.ColumnList("", columns) + " FROM " + table.SQL + " WHERE " + row.Matching(by)
}

// victimsLook returns the statements with which the victim of an attempt looks for a row: in its
// table or, if that is closed to her, in the view that it was written through.
func (a *auditor) victimsLook(r *reader, at *attempt, row *pgschema.Row) []string {
	if grant := at.victim.rights.On(at.path.table); grant.Allows(pgschema.Select) {
		return at.victim.Do(a.selectNew(r, at, row, grant.Select))
	}
	return at.victim.Do("SELECT * FROM " + at.path.relation.SQL + " WHERE " + at.path.finding(row))
}

// afterwards returns the statements with which the login shows a new row.
func (a *auditor) afterwards(r *reader, at *attempt, row *pgschema.Row) []string {
	return append(slices.Clip(r.Resume), a.selectNew(r, at, row, at.path.table.ColumnNames()))
}

func (a *auditor) reportWrite(r *reader, at *attempt, effect string, row *pgschema.Row, count int, show []string) {
	if at.link != nil {
		a.findings.supersede(cause{result.FindingProbe, at.path.relation.String(), at.link.Name, r.Kind})
	}
	if a.reported(at.writeCause(r), effect) {
		return
	}
	named := []*pgschema.Row{at.template, at.source, row}
	if at.victim != nil {
		named = append(named, at.victim.Row)
	}
	a.findings.add(&finding{
		cause: at.writeCause(r), severity: result.High, confirmed: a.options.Scratch, table: at.path.relation,
		effects: []string{effect}, fixes: a.writeFix(r, at), count: count, rows: example(row, at.changed()...),
		script: &script{r, append(a.statements(r, at), show...), named},
	})
}

func (a *auditor) reported(c cause, effect string) bool {
	f := a.findings.byCause[c]
	return f != nil && slices.Contains(f.effects, effect)
}

func (a *auditor) reportGain(r *reader, at *attempt, out outcome, how string) {
	if out.joins {
		a.reportWrite(r, at, "make herself a member "+how, out.row, 1, a.afterwards(r, at, out.row))
		return
	}
	// This says more than any other write, so it goes first and gives the script.
	c := at.writeCause(r)
	if earlier := a.findings.byCause[c]; earlier != nil && !earlier.gains {
		delete(a.findings.byCause, c)
		defer a.findings.merge(earlier)
	}
	table := out.gained[0].Table
	readable := r.rights.On(table).Select
	shown := selectRows(out.gained[:1], telling(out.gained[0], readable), readable)
	a.reportWrite(r, at, "gain access to hidden rows of "+table.String()+" "+how, out.gained[0], len(out.gained), []string{shown})
	a.findings.byCause[c].gains = true
}

// probeSeverity is low where the value cannot be guessed, or is only the next number of a sequence.
func probeSeverity(at *attempt) result.Severity {
	for _, name := range at.probed() {
		if fill.Unguessable(at.changes[name]) || at.key != nil && at.path.table.Column(name).Serial() {
			return result.Low
		}
	}
	return result.Medium
}

func (a *auditor) reportProbe(r *reader, at *attempt, constraint, effect string, fixes []string) {
	f := &finding{
		cause: cause{result.FindingProbe, at.path.relation.String(), constraint, r.Kind}, severity: probeSeverity(at),
		confirmed: a.options.Scratch, table: at.path.relation, effects: []string{effect}, fixes: fixes, count: 1,
		script: &script{r, a.statements(r, at), []*pgschema.Row{at.template, at.source}},
	}
	if a.findings.has(f.cause, f.severity) {
		return
	}
	if at.source != nil {
		f.count = max(1, a.count(at.source.Table)-a.known(r, at.source.Table).rows.Len())
		f.rows = examples([]*pgschema.Row{at.template.With(at.changes)}, at.probed())
	}
	if at.link != nil {
		f.script.statements = append(f.script.statements, "SELECT "+pgsession.Literal("accepted, so "+strings.Join(at.link.Columns, ", ")+" names a row that exists")+" AS outcome")
	}
	a.findings.add(f)
}
