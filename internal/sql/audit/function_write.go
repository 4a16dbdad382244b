package audit

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/fill"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// callAll calls a function with each list of arguments, and reports what the calls change.
func (a *auditor) callAll(r *reader, f *pgschema.Function) []*call {
	tables := a.leafTables()
	for _, t := range tables {
		a.stored(t)
	}
	var calls []*call
	for _, arguments := range a.argumentLists(r, f) {
		if a.findings.wasCutOff(f.String()) {
			break
		}
		c := &call{function: f, arguments: arguments, statement: callStatement(f, arguments)}
		gone, added := map[*pgschema.Relation]pgschema.RowSet{}, map[*pgschema.Relation][]*pgschema.Row{}
		var seen map[*pgschema.Relation]pgschema.RowSet
		a.session.Within(func() {
			before := a.writeCounters(tables)
			c.answers = []answer{answerOf(a.session.Keep(slices.Concat(r.Do(c.statement), a.commitChecks(), r.Resume)...))}
			var touched []*pgschema.Relation
			for i, counter := range a.writeCounters(tables) {
				if t := tables[i]; c.answers[0].refusal == nil && i < len(before) && counter[0] != before[i][0] {
					gone[t], added[t] = a.changes(t, a.stored(t))
					touched = append(touched, t)
				}
			}
			c.wrote = len(touched) > 0
			seen = a.lookAgain(r, a.dependents(touched...))
		})
		if refusal := c.answers[0].refusal; refusal.Inconclusive() {
			a.findings.skip(gapRefused, f.String(), a.in.File.Pos, "a call as "+r.Kind.Name+" "+refusal.Cause(), refusal)
			break
		}
		calls = append(calls, c)
		for _, t := range tables {
			a.judgeCallWrites(r, c, t, gone[t], added[t])
			if len(added[t]) > 0 {
				c.written = append(c.written, writtenQueries(r, t)...)
			}
		}
		if gained := a.gained(r, seen); len(gained) > 0 {
			readable := r.rights.On(gained[0].Table).Select
			a.reportCall(r, c, a.callSeverity(c), "gain access to hidden rows of "+gained[0].Table.String()+" by calling it", gained[0],
				selectRows(gained[:1], telling(gained[0], readable), readable))
		}
	}
	return calls
}

// writtenQueries returns her query for the new rows of a table, by its own name or else by that of a table above it.
func writtenQueries(r *reader, t *pgschema.Relation) []string {
	for ; t != nil; t = t.Parent {
		switch grant := r.rights.On(t); {
		case !grant.Allows(pgschema.Select):
		case grant.Whole:
			return []string{viewQuery(r, t, t.SQL) + " WHERE " + fill.Made}
		default:
			return []string{viewQuery(r, t, t.SQL)}
		}
	}
	return nil
}

// findCopies reports the calls after which she reads values that came from hidden rows. Only values
// are changed for the comparison, so the policies show her the same rows.
func (a *auditor) findCopies(r *reader, calls []*call) {
	var looks []*call
	for _, c := range calls {
		for _, query := range c.written {
			if look := *c; !a.findings.has(a.callCause(r, c), a.callSeverity(c)) {
				look.look = query
				look.answers = []answer{a.ask(r, &look)}
				looks = append(looks, &look)
			}
		}
	}
	looks, _ = a.dependent(r, looks, changeValues)
	for _, c := range looks {
		a.reportCall(r, c, a.callSeverity(c), "have it copy values of hidden rows into rows that she reads", nil, c.look)
	}
}

// writeCounters returns a text for each table that changes whenever this transaction writes to it.
func (a *auditor) writeCounters(tables []*pgschema.Relation) [][]pgsession.Value {
	ids := make([]string, len(tables))
	for i, t := range tables {
		ids[i] = strconv.FormatUint(uint64(t.ID), 10)
	}
	return a.session.Try(`SELECT ROW(pg_stat_get_xact_tuples_inserted(t), pg_stat_get_xact_tuples_updated(t), pg_stat_get_xact_tuples_deleted(t),
		pg_relation_filenode(t), CASE WHEN NOT current_setting('track_counts')::bool THEN random() END) FROM unnest('{` + strings.Join(ids, ",") + `}'::oid[]) t`).Rows
}

// judgeCallWrites reports a call that changed another's rows, or added or moved one to them. To write her
// own rows through a function is what it is for, and a new row with no owner is a log's or a queue's.
func (a *auditor) judgeCallWrites(r *reader, c *call, t *pgschema.Relation, gone pgschema.RowSet, added []*pgschema.Row) {
	if len(gone)+len(added) == 0 || a.findings.has(a.callCause(r, c), a.callSeverity(c)) {
		return
	}
	sameKey := func(x, y *pgschema.Row) bool {
		return t.PrimaryKey() != nil && x.Refers(t.PrimaryKey(), y, t.PrimaryKey())
	}
	for _, row := range a.fetch(t, a.mayWrite(r, t).excess(gone).Minus(r.Owned(t)), mostAdded) {
		effect, shown := "delete", "SELECT count(*) AS rows_left FROM "+t.SQL+" WHERE "+row.Where()
		if i := slices.IndexFunc(added, func(after *pgschema.Row) bool { return sameKey(after, row) }); i >= 0 {
			changed := slices.DeleteFunc(t.ColumnNames(), func(name string) bool { return added[i].Get(name) == row.Get(name) || a.isBookkeeping(t, name) })
			if len(changed) == 0 {
				continue
			}
			effect, shown = "change", selectRows([]*pgschema.Row{row}, changed, t.ColumnNames())
		} else if len(added) > 0 && t.PrimaryKey() == nil {
			effect = "change"
		}
		a.reportCall(r, c, a.callSeverity(c), "have it "+effect+" rows of "+t.String()+" that are not hers", row, append(slices.Clip(r.Resume), shown)...)
		return
	}
	if !a.in.Ownable(t) {
		return
	}
	old := a.fetch(t, gone, gone.Len())
	write := &attempt{path: &writePath{relation: t, table: t}, command: pgschema.Insert}
	if len(gone) > 0 {
		write.command = pgschema.Update
	}
	for _, row := range added {
		for _, l := range a.in.Links(t) {
			stayed := slices.ContainsFunc(old, func(before *pgschema.Row) bool { return row.Refers(l.Columns, before, l.Columns) })
			if l.Owning && !stayed && a.in.Ownable(l.Parent) && len(a.parentsOf(l, row).Minus(r.Owned(l.Parent))) > 0 && !a.refersToHers(r, row) && !a.mayLeave(r, write, row) {
				shown := "SELECT count(*) AS their_rows FROM " + t.SQL + " WHERE " + row.Matching(l.Columns)
				a.reportCall(r, c, a.callSeverity(c), "have it add rows of "+t.String()+" to another's", row, append(slices.Clip(r.Resume), shown)...)
				return
			}
		}
	}
}

func (a *auditor) refersToHers(r *reader, row *pgschema.Row) bool {
	for _, l := range a.in.Links(row.Table) {
		if parents := a.parentsOf(l, row); l.Owning && len(parents) > 0 && len(parents.Minus(r.Owned(l.Parent))) == 0 {
			return true
		}
	}
	return false
}

// isBookkeeping reports whether a column is a counter or a stamp, which the writes of others rightly move.
func (a *auditor) isBookkeeping(t *pgschema.Relation, column string) bool {
	c := t.Column(column)
	counter := c.Category == pgschema.Numeric && slices.ContainsFunc(a.in.LinksTo(t), func(l *intent.Link) bool { return a.schema.Maintained(l.Child, t, column) })
	stamp := c.Category == pgschema.Time && a.schema.Reach(t.TriggerText()).Names(column)
	return counter || stamp || slices.ContainsFunc(a.totals, func(found *total) bool { return found.grouping.holder == t.Root() && found.column == column })
}
