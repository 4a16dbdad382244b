package audit

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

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

// pick returns at most n rows of a table's pool that pass a test. It takes rows that a policy
// could tell apart before it takes a second of one sort.
func (a *auditor) pick(table *pgschema.Relation, n int, test func(*pgschema.Row) bool) []*pgschema.Row {
	var telling []string
	for _, c := range table.Columns {
		deciding := slices.Contains(a.in.Deciding(table), c.Name) && c.Category != pgschema.Time && !table.InKey(c.Name)
		if c.Choices() != nil || deciding && !a.in.Linked(table, c.Name) {
			telling = append(telling, c.Name)
		}
	}
	var rounds [][]*pgschema.Row
	taken := map[string]int{}
	for _, row := range a.pool(table) {
		if !test(row) {
			continue
		}
		var sort strings.Builder
		values, _ := row.Tuple(telling)
		fmt.Fprint(&sort, row.ID.Table, values)
		for _, l := range a.in.Links(table) {
			fmt.Fprint(&sort, row.Get(l.Columns[0]).Valid)
		}
		for _, r := range a.readers {
			if r.writer && r.Kind.Each != nil {
				fmt.Fprint(&sort, r.seen[table].Has(row.ID) && !r.Owns(row))
			}
		}
		round := taken[sort.String()]
		taken[sort.String()]++
		if round == len(rounds) {
			rounds = append(rounds, nil)
		}
		rounds[round] = append(rounds[round], row)
	}
	picked := slices.Concat(rounds...)
	return picked[:min(len(picked), n)]
}
