package audit

import (
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// A refusedAttempt is one that a trigger refused. It is a probe if that comes of hidden rows.
type refusedAttempt struct {
	attempt *attempt
	refusal *pgsession.Refusal
}

// mostAdaptations bounds the retries of one attempt.
const mostAdaptations = 4

// tryAll runs attempts for real, and undoes each.
func (a *auditor) tryAll(r *reader, attempts []*attempt) (refused []*refusedAttempt) {
	filtered := map[*pgschema.Row]bool{} // rows that the policies for UPDATE keep from her
	for _, at := range attempts {
		if a.findings.wasCutOff(at.path.relation.String()) {
			break
		}
		if a.settled(r, at) || at.command == pgschema.Update && at.target != everyRow && filtered[at.template] {
			continue
		}
		out := a.try(r, at)
		for tries := 0; out.refusal != nil && tries < mostAdaptations; tries++ {
			again := a.adapt(r, at, out.refusal)
			if again == nil {
				break
			}
			at, out = again, a.try(r, again)
		}
		switch {
		case out.refusal.Inconclusive():
			a.findings.cutOff(at.path.relation, "a write as "+r.Kind.Name, out.refusal)
		case at.goal == probeTrigger && out.refusal.Raised():
			refused = append(refused, &refusedAttempt{at, out.refusal})
		case out.refusal == nil && len(out.gone) == 0 && at.command == pgschema.Update && len(at.path.table.Triggers) == 0:
			filtered[at.template] = true
		default:
			a.judge(r, at, out)
		}
	}
	return refused
}

// settled reports whether an attempt could add nothing to what has been found.
func (a *auditor) settled(r *reader, at *attempt) bool {
	switch at.goal {
	case writeForeign:
		return a.reported(at.writeCause(r), at.foreignEffect())
	case probeKey:
		return a.findings.has(cause{result.FindingProbe, at.path.relation.String(), at.key.Root, r.Kind}, probeSeverity(at))
	default:
		return false
	}
}

func (a *auditor) try(r *reader, at *attempt) outcome {
	statements, table := a.statements(r, at), at.path.table
	if at.goal == probeKey || at.goal == probeTrigger || at.goal == probeDelete { // only the refusal matters
		return outcome{refusal: a.session.Try(statements...).Refusal}
	}
	var out outcome
	var seen map[*pgschema.Relation]pgschema.RowSet
	before := a.stored(table)
	a.session.Within(func() {
		answer := a.session.Keep(append(statements, r.Resume...)...)
		out.refusal = answer.Refusal
		if out.refusal != nil || answer.Affected == 0 && at.path.relation.IsTable() && len(table.Triggers) == 0 {
			return
		}
		var added []*pgschema.Row
		out.gone, added = a.changes(table, before)
		intended := a.newRow(r, at)
		if len(added) > 0 && at.command != pgschema.Delete {
			out.row = slices.MaxFunc(added, func(x, y *pgschema.Row) int {
				return agreement(x, intended, table.ColumnNames()) - agreement(y, intended, table.ColumnNames())
			})
		}
		if out.row == nil || at.goal == writeForeign {
			return
		}
		seen = a.lookAgain(r, a.dependents(table))
		out.victimSees = at.victim != nil && len(a.session.Try(a.victimsLook(r, at, out.row)...).Rows) > 0
	})
	// A row that the victim saw where it was, such as a public one, shows nothing.
	if out.victimSees && at.path.relation.IsView() {
		out.victimSees = len(a.session.Try(a.victimsLook(r, at, at.template)...).Rows) == 0
	}
	out.victimSees = out.victimSees && !at.victim.seen[table].Has(at.template.ID)
	out.gained = a.gained(r, seen)
	return out
}

// mostAdded bounds the new rows that are looked at after one write.
const mostAdded = 100

// changes compares a table with the rows that it had. An update is one row gone and one added.
func (a *auditor) changes(table *pgschema.Relation, before pgschema.RowSet) (gone pgschema.RowSet, added []*pgschema.Row) {
	after, refusal := table.IDs(a.session, "true")
	if refusal != nil {
		a.findings.cutOff(table, "listing its rows", refusal)
		return nil, nil
	}
	return before.Minus(after), a.fetch(table, after.Minus(before), mostAdded)
}

// dependents returns the tables whose policies may read one of some others.
func (a *auditor) dependents(changed ...*pgschema.Relation) []*pgschema.Relation {
	var found []*pgschema.Relation
	for known := -1; known < len(found); {
		known = len(found)
		for _, t := range a.in.Tables {
			if reach := a.schema.Reach(t.PolicyText()); !slices.Contains(found, t) && (slices.ContainsFunc(changed, reach.Reads) || slices.ContainsFunc(found, reach.Reads)) {
				found = append(found, t)
			}
		}
	}
	return found
}

// lookAgain returns what a reader sees of some tables while a write is in effect.
func (a *auditor) lookAgain(r *reader, tables []*pgschema.Relation) map[*pgschema.Relation]pgschema.RowSet {
	seen := map[*pgschema.Relation]pgschema.RowSet{}
	for _, t := range tables {
		if _, looked := r.seen[t]; looked && r.rights.On(t).Filtered {
			seen[t], _ = a.look(r, t) // if she is refused, she has gained nothing
		}
	}
	return seen
}

// gained returns some of the hidden rows among those that lookAgain saw. The write must have been undone.
func (a *auditor) gained(r *reader, seen map[*pgschema.Relation]pgschema.RowSet) []*pgschema.Row {
	for _, t := range a.in.Tables {
		if len(seen[t]) == 0 {
			continue
		}
		hidden := a.known(r, t).excess(seen[t])
		if rows := a.fetch(t, hidden.Minus(hidden.Minus(a.stored(t))), mostAdded); len(rows) > 0 {
			return rows
		}
	}
	return nil
}

// confirmProbes reports the refused attempts that go otherwise once the hidden rows are changed.
func (a *auditor) confirmProbes(r *reader, refused []*refusedAttempt) {
	alike := func(x, y *pgsession.Refusal) bool { return y != nil && x.Code == y.Code && x.Message == y.Message }
	// A trigger that refuses any value alike tells her nothing.
	refused = slices.DeleteFunc(refused, func(f *refusedAttempt) bool {
		control, column := *f.attempt, f.attempt.path.table.Column(f.attempt.column)
		control.changes = map[string]pgsession.Value{column.Name: fill.Another(column.Type, fill.Another(column.Type, f.attempt.changes[column.Name]))}
		return alike(f.refusal, a.try(r, &control).refusal)
	})
	if len(refused) == 0 {
		return
	}
	var confirmed []*refusedAttempt
	a.withHiddenChanged(r, a.leafTables(), deleteAndChange, func() {
		for _, f := range refused {
			again := a.try(r, f.attempt).refusal
			if !alike(f.refusal, again) && !again.Inconclusive() {
				confirmed = append(confirmed, f)
			}
		}
	})
	for _, f := range confirmed {
		at := f.attempt
		name := "trigger"
		for _, t := range slices.Concat(at.path.table.Triggers, at.path.relation.Triggers) {
			if t.Function != nil && strings.Contains(f.refusal.Where, t.Function.Name+"(") {
				name = t.Name
			}
		}
		a.reportProbe(r, at, name, "learn whether a hidden row has a given "+at.column+", by having a trigger refuse a write",
			[]string{advice("Have the trigger answer alike whether or not the hidden row exists, or keep the column from her:"), withhold(r, at)})
	}
}
