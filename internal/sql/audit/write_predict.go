package audit

import (
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
	"github.com/coverstory/coverstory/internal/support/sets"
)

// truths holds the value of some conditions on some rows.
type truths map[string]map[*pgschema.Row]bool

func (t truths) of(condition string, row *pgschema.Row) bool {
	return condition == "true" || t[condition][row]
}

// evaluate has the server work out conditions of policies as a reader, on rows that are handed to it as values.
func (a *auditor) evaluate(r *reader, table *pgschema.Relation, conditions []string, rows []*pgschema.Row) (truths, *pgsession.Refusal) {
	conditions = slices.DeleteFunc(slices.Compact(slices.Sorted(slices.Values(conditions))), func(c string) bool { return c == "true" || c == "false" })
	found := truths{}
	if len(conditions) == 0 || len(rows) == 0 {
		return found, nil
	}
	records := make([]string, len(rows))
	for i, row := range rows {
		records[i] = pgsession.Element(pgsession.Record(row.Values))
	}
	// The login prepares it, since a policy can name a function in a schema that is closed to her.
	a.prepared++
	name := "audit" + strconv.Itoa(a.prepared)
	answer := a.session.Try(slices.Concat(r.Settings, []string{
		"PREPARE " + name + " AS SELECT " + strings.Join(conditions, ", ") + " FROM pg_catalog.unnest(" +
			pgsession.Literal("{"+strings.Join(records, ",")+"}") + "::" + table.SQL + "[]) AS " + table.Alias,
	}, r.Assume, []string{"EXECUTE " + name})...)
	a.session.Try("DEALLOCATE " + name) // no rollback undoes a PREPARE
	for j, condition := range conditions {
		found[condition] = map[*pgschema.Row]bool{}
		for i, values := range answer.Rows {
			found[condition][rows[i]] = values[j].Text == "t"
		}
	}
	return found, answer.Refusal
}

// predictAll judges attempts on one table from the values that its policies have on their rows. It writes nothing.
func (a *auditor) predictAll(r *reader, path *writePath, attempts []*attempt) {
	grant := r.rights.On(path.table)
	var conditions []string
	var rows []*pgschema.Row
	newRows := map[*attempt]*pgschema.Row{}
	for _, at := range attempts {
		if at.command != pgschema.Insert {
			conditions = append(conditions, grant.Using(at.command))
			rows = sets.Add(rows, at.template)
		}
		if at.command != pgschema.Delete {
			newRows[at] = a.newRow(r, at)
			conditions, rows = append(conditions, grant.Check(at.command)), append(rows, newRows[at])
		}
	}
	holds, refusal := a.evaluate(r, path.table, conditions, rows)
	if refusal.Is(pgsession.Denied) && strings.Contains(refusal.Message, "schema") {
		a.findings.cutOff(path.table, "working out its policies for writes, which --scratch has no need of,", refusal)
	} else if refusal != nil {
		a.noteRefusal(r, path.table, "working out its policies for writes", refusal)
	}
	for _, at := range attempts {
		finds := at.command == pgschema.Insert || holds.of(grant.Using(at.command), at.template)
		leaves := at.command == pgschema.Delete || holds.of(grant.Check(at.command), newRows[at])
		switch {
		case !finds || !leaves || refusal != nil || !a.predictable(at):
		case at.goal == gainAccess && at.command == pgschema.Update:
			a.findings.skip(gapGain, path.table.String(), a.in.Place(path.table, nil),
				r.Kind.Name+" may set her own "+enumerate(at.changed())+", which policies read; only --scratch tests what she gains by that", nil)
		default:
			a.judge(r, at, a.predict(r, at, newRows[at]))
		}
	}
}

// predictable reports whether the row that an attempt leaves is known. Defaults decide
// the columns that she may not insert, and a default for an owner is usually the writer.
func (a *auditor) predictable(at *attempt) bool {
	return at.command != pgschema.Insert || at.goal != writeForeign || !slices.ContainsFunc(a.in.Links(at.path.table), func(l *intent.Link) bool {
		return l.Owning && a.in.Ownable(l.Parent) && !sets.Subset(l.Columns, at.path.granted[pgschema.Insert])
	})
}

// predict gives the outcome of an attempt that the policies let through.
func (a *auditor) predict(r *reader, at *attempt, row *pgschema.Row) outcome {
	out := outcome{row: row, gone: pgschema.RowSet{}}
	if at.command != pgschema.Insert {
		out.gone.Add(at.template.ID)
		if at.command == pgschema.Update && !a.visibleAfter(r, at, row) {
			at.target = byCursor
		}
	}
	switch at.goal {
	case probeKey:
		return outcome{refusal: &pgsession.Refusal{Code: pgsession.UniqueViolation, Constraint: at.key.Name}}
	case probeDelete:
		return outcome{refusal: &pgsession.Refusal{Code: pgsession.ForeignKeyViolation, Constraint: at.referrer.Name}}
	case hangRow:
		out.joins = at.source != nil && r.Kind.Joins(at.link) && a.isHerSeat(r, row)
		if v := at.victim; v != nil && v.rights.On(row.Table).Allows(pgschema.Select) && !v.seen[row.Table].Has(at.template.ID) {
			using := v.rights.On(row.Table).Using(pgschema.Select)
			holds, _ := a.evaluate(v, row.Table, []string{using}, []*pgschema.Row{row}) // her own reads report a refusal
			out.victimSees = holds.of(using, row)
		}
	default:
	}
	return out
}

// visibleAfter reports whether she sees the row that an update leaves, as one with a WHERE requires.
func (a *auditor) visibleAfter(r *reader, at *attempt, row *pgschema.Row) bool {
	grant := r.rights.On(row.Table)
	using := grant.Using(pgschema.Select)
	if at.target != byKey || using == grant.Check(pgschema.Update) {
		return true
	}
	holds, _ := a.evaluate(r, row.Table, []string{using}, []*pgschema.Row{row})
	return holds.of(using, row)
}

// isHerSeat reports whether a row of a membership table names the reader as the member.
func (a *auditor) isHerSeat(r *reader, row *pgschema.Row) bool {
	return r.Kind.IsSelf(row.Table) || slices.ContainsFunc(a.in.Links(row.Table), func(l *intent.Link) bool {
		parents := a.parentsOf(l, row)
		return r.Kind.IsSelf(l.Parent) && len(parents) > 0 && len(parents.Minus(r.Owned(l.Parent))) == 0
	})
}
