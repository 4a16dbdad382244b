package audit

import (
	"slices"
	"strconv"

	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
)

// A table of up to poolSize rows is taken whole. Of a larger one, each writer adds
// poolShare rows of each sort that she has.
const poolSize, poolShare = 200, 10

// pool returns the rows of a table from which writes and arguments are made.
func (a *auditor) pool(table *pgschema.Relation) []*pgschema.Row {
	if rows, ok := a.pools[table]; ok || !table.Readable || table.Locked {
		return rows
	}
	limit := poolSize
	if a.count(table) > poolSize {
		limit = poolSize / 4
	}
	ids, refusal := table.IDs(a.session, "true LIMIT "+strconv.Itoa(limit))
	if refusal != nil {
		a.findings.cutOff(table, "reading its rows", refusal)
	}
	for _, r := range a.writers() {
		mayWrite := a.mayWrite(r, table)
		for _, some := range []pgschema.RowSet{r.Owned(table), mayWrite.rows, mayWrite.excess(r.seen[table])} {
			ids.AddAll(some.Spread(poolShare))
		}
	}
	a.pools[table] = a.fetch(table, ids, ids.Len())
	return a.pools[table]
}

// pick returns at most n rows of a table's pool that pass a test. It takes a row of each sort before a second of any.
func (a *auditor) pick(table *pgschema.Relation, n int, test func(*pgschema.Row) bool) []*pgschema.Row {
	picked := slices.Concat(a.rounds(table, test)...)
	return picked[:min(len(picked), n)]
}

// pickSorts is pick, but never takes two rows of one sort.
func (a *auditor) pickSorts(table *pgschema.Relation, n int, test func(*pgschema.Row) bool) []*pgschema.Row {
	picked := append(a.rounds(table, test), nil)[0]
	return picked[:min(len(picked), n)]
}

// rounds returns the first row of each sort, then the second of each, and so on.
func (a *auditor) rounds(table *pgschema.Relation, test func(*pgschema.Row) bool) [][]*pgschema.Row {
	var rounds [][]*pgschema.Row
	taken := map[string]int{}
	for _, row := range a.pool(table) {
		if !test(row) {
			continue
		}
		sort := a.sortOf(row)
		round := taken[sort]
		taken[sort]++
		if round == len(rounds) {
			rounds = append(rounds, nil)
		}
		rounds[round] = append(rounds[round], row)
	}
	return rounds
}

// sortOf returns a text that two rows share unless a policy or a function is likely to treat them differently.
func (a *auditor) sortOf(row *pgschema.Row) string {
	if sort, ok := a.sorts[row]; ok {
		return sort
	}
	table := row.Table
	sort := strconv.AppendUint(nil, uint64(row.ID.Table), 10)
	for i, c := range table.Columns {
		deciding := slices.Contains(a.in.Deciding(table), c.Name) && c.Category != pgschema.Time && !table.InKey(c.Name)
		if c.Choices() != nil || deciding && !a.in.Linked(table, c.Name) {
			sort = strconv.AppendQuote(sort, row.Values[i].Text)
		}
	}
	for _, l := range a.in.Links(table) {
		sort = strconv.AppendBool(sort, row.Get(l.Columns[0]).Valid)
	}
	for _, r := range a.readers {
		if r.writer {
			sort = strconv.AppendBool(strconv.AppendBool(sort, r.Owns(row)), r.seen[table].Has(row.ID))
		}
	}
	for _, l := range a.in.LinksTo(table) {
		if a.options.Scratch { // only a trial can tell whether children matter
			sort = strconv.AppendBool(sort, slices.ContainsFunc(a.pool(l.Child), func(child *pgschema.Row) bool { return l.Joins(child, row) }))
		}
	}
	a.sorts[row] = string(sort)
	return a.sorts[row]
}
