package audit

import (
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// listBlindSpots lists what readers can reach, and where no fault could have shown.
func (a *auditor) listBlindSpots() {
	for _, k := range a.in.Kinds {
		readers := a.readersOf(k)
		switch at := k.Entry.Name.Pos; {
		case len(readers) == 0 && k.Each != nil && a.count(k.Each) == 0:
			a.findings.skip(gapBlind, k.Name, at, "there is no such reader: "+k.Each.String()+" "+a.whyEmpty(), a.unfilled[k.Each])
		case len(readers) == 0:
			a.findings.skip(gapBlind, k.Name, at, "no such reader has a role that exists", nil)
		case k.SignsIn() && !slices.ContainsFunc(readers, a.seesHerOwn):
			a.findings.skip(gapBlind, k.Name, at, "no such reader sees a row of her own, so the role or the settings may be wrong", nil)
		}
		for _, r := range a.schema.Relations {
			if reaching := slices.DeleteFunc(slices.Clone(readers), func(reader *reader) bool { return !reader.rights.On(r).Reaches() }); len(reaching) > 0 {
				a.listBlindSpot(r, k, reaching)
			}
		}
	}
}

func (a *auditor) whyEmpty() string {
	if a.options.Scratch {
		return "could not be filled"
	}
	return "has no row, and only --scratch adds some"
}

func (a *auditor) listBlindSpot(r *pgschema.Relation, k *intent.Kind, readers []*reader) {
	rule, at := a.in.ReadRule(r), a.in.Place(r, nil)
	if grant := readers[0].rights.On(r); !grant.Allows(pgschema.Select) || rule.Admits(k.Name) && len(grant.Writes()) > 0 {
		rule = a.in.WriteRule(r)
	}
	switch {
	case r.Extension || rule.Admits(k.Name) || a.findings.wasCutOff(r.String()):
	case r.Locked:
		a.findings.cutOff(r, "reading its definition", &pgsession.Refusal{Code: "55P03"})
	case r.Kind == pgschema.ForeignTable:
		a.findings.skip(gapOutside, r.String(), at, "its rows are on another server", nil)
	case r.SecondParent:
		a.findings.skip(gapSecondParent, r.String(), at, "it shows the rows of a table that has another parent too", nil)
	case a.exposing[r] && !slices.ContainsFunc(a.readers, func(reader *reader) bool { return reader.viewRows[r] > 0 }) && a.mayLackValues(r.Definition):
		a.findings.skip(gapNoAnswer, r.String(), at, "it shows none of the made-up rows to any reader, so whose rows it would show was not seen", nil)
	case r.IsView():
		for _, table := range a.schema.Reach(r.Definition).Relations {
			if table.IsTable() && !table.Extension && a.count(table) == 0 && !a.in.ReadRule(table).Admits(k.Name) {
				a.findings.skip(gapNoHidden, r.String(), at, "it reads "+table.String()+", which "+a.whyEmpty(), a.unfilled[table])
			}
		}
	case a.count(r) == 0:
		a.findings.skip(gapNoHidden, r.String(), at, "it "+a.whyEmpty(), a.unfilled[r])
	case rule != a.in.ReadRule(r):
	case !slices.ContainsFunc(readers, func(reader *reader) bool { return a.mayRead(reader, r).rows.Len() < a.count(r) }):
		a.findings.skip(gapNoHidden, r.String(), at, "it has no row that is hidden from "+k.Name+", so a policy that is too wide would not show", nil)
	}
}

// allBlind reports whether there are readers who sign in, and the settings work for none. That is
// listed, and what follows from it is not.
func (a *auditor) allBlind() bool {
	signedIn := slices.DeleteFunc(slices.Clone(a.readers), func(r *reader) bool { return !r.Kind.SignsIn() })
	return len(signedIn) > 0 && !slices.ContainsFunc(signedIn, a.seesHerOwn)
}

// mayLackValues reports whether some SQL may give nothing only because the made-up rows lack the values that it asks for.
func (a *auditor) mayLackValues(sql string) bool {
	return slices.ContainsFunc(a.schema.Reach(sql).Relations, func(t *pgschema.Relation) bool { return a.countMade(t) > 0 }) && !a.allBlind()
}

// seesHerOwn reports whether a reader's settings evidently work. Where her role has no table
// to show it, a row from a view or a function that she may call has to do.
func (a *auditor) seesHerOwn(r *reader) bool {
	couldShow := false
	for _, table := range a.in.Tables {
		grant, rule := r.rights.On(table), a.in.ReadRule(table)
		if !grant.Allows(pgschema.Select) || rule.Admits(r.Kind.Name) && !r.Kind.CanOwn(table) {
			continue
		}
		may := a.mayRead(r, table)
		if may.unknown != nil {
			return true
		}
		hers := r.Owned(table)
		if len(hers) == 0 {
			hers = may.rows
		}
		// What a reader with no identity sees too proves nothing.
		for _, other := range a.readers {
			if !other.Kind.SignsIn() && len(a.mayRead(other, table).excess(other.seen[table])) == 0 {
				hers = hers.Minus(other.seen[table])
			}
		}
		couldShow = couldShow || len(hers) > 0
		if hers.Minus(r.seen[table]).Len() < hers.Len() {
			return true
		}
	}
	for _, n := range r.viewRows {
		if n > 0 && !couldShow {
			return true
		}
	}
	return !couldShow && len(r.viewRows) == 0 && (len(r.seen) > 0 || len(a.callable(r)) > 0)
}

// describeAccess records who reads and writes how many rows of what.
func (a *auditor) describeAccess() {
	for _, relation := range a.schema.Relations {
		for _, k := range a.in.Kinds {
			readers := slices.DeleteFunc(a.readersOf(k), func(r *reader) bool { return !r.rights.On(relation).Reaches() })
			if len(readers) == 0 || relation.Extension || relation.Locked || relation.Kind == pgschema.ForeignTable {
				continue
			}
			most := slices.MaxFunc(readers, func(x, y *reader) int { return x.reads(relation) - y.reads(relation) })
			grant := most.rights.On(relation)
			access := result.Access{
				Object: relation.String(), Reader: k.Name, View: relation.IsView(), Select: grant.Allows(pgschema.Select),
				Reads: most.reads(relation), Commands: []string{},
			}
			for _, command := range grant.Writes() {
				access.Commands = append(access.Commands, command.String())
			}
			if relation.IsTable() {
				access.Rows, access.Writes = a.count(relation), a.countWritable(most, relation)
				for _, r := range readers {
					access.Excess = max(access.Excess, a.mayRead(r, relation).excess(r.seen[relation]).Len())
				}
			}
			a.findings.access = append(a.findings.access, access)
		}
	}
}

func (r *reader) reads(relation *pgschema.Relation) int {
	return r.seen[relation].Len() + r.viewRows[relation]
}

// countWritable counts the rows in a reader's sight that the policies let her update or delete.
func (a *auditor) countWritable(r *reader, table *pgschema.Relation) *int {
	grant, condition := r.rights.On(table), "false"
	for _, command := range []pgschema.Command{pgschema.Update, pgschema.Delete} {
		switch using := grant.Using(command); {
		case !grant.Allows(command) || using == "false" || r.reads(table) == 0:
		case using == grant.Using(pgschema.Select):
			return new(r.reads(table))
		default:
			condition += " OR " + using
		}
	}
	if condition == "false" {
		return new(0)
	}
	answer := a.session.Try(r.Do("SELECT pg_catalog.count(*) FROM " + table.SQL + " WHERE " + condition)...)
	if answer.Refusal != nil {
		return nil
	}
	return new(answer.First().Int())
}
