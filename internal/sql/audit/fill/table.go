package fill

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/coverstory/coverstory/internal/sql/audit/auditfile"
	"github.com/coverstory/coverstory/internal/sql/audit/intent"
	"github.com/coverstory/coverstory/internal/sql/audit/pgschema"
	"github.com/coverstory/coverstory/internal/sql/audit/pgsession"
)

// A tablePlan is what the rows of one table, or of one of its partitions, must meet.
type tablePlan struct {
	table   *pgschema.Relation
	links   []*intent.Link // those to the latest tables first, whose rows settle the others
	columns []*columnPlan
	joint   []string // the checks that read several columns, or one of a link; and the partition's bound
}

// fill inserts each persona's rows in a table, and in each of its partitions.
func (f *filler) fill(table *pgschema.Relation) {
	leaves := []*pgschema.Relation{table}
	if table.Kind == pgschema.PartitionedTable {
		leaves = slices.DeleteFunc(table.Family(), func(r *pgschema.Relation) bool { return r.Kind != pgschema.Table })
	}
	isReaders := slices.ContainsFunc(f.in.Kinds, func(k *intent.Kind) bool { return k.Each == table })
	signsIn := slices.ContainsFunc(f.in.Kinds, func(k *intent.Kind) bool { return slices.Contains(f.identityTables(k), table) })
	for _, leaf := range leaves {
		plan, before := f.plan(table, leaf), len(f.rows[table])
		for p := first; p <= loner; p++ {
			switch {
			case isReaders:
				f.addReader(plan, p)
			case p == loner && signsIn:
				f.addRows(plan, p, true)
			case p != loner && (p != teammate || !f.isGroup(table)):
				f.addRows(plan, p, len(leaves) > 2)
			}
		}
		if !isReaders && !f.isSelf(table) {
			f.addBranchRows(plan, leaf)
		}
		if len(f.rows[table]) > before {
			delete(f.failures, table)
		} else if leaf != table {
			f.failures[leaf] = f.failures[table]
		}
	}
}

func (f *filler) isGroup(table *pgschema.Relation) bool {
	return slices.ContainsFunc(f.in.Kinds, func(k *intent.Kind) bool { return k.IsGroup(table) })
}

func (f *filler) isSelf(table *pgschema.Relation) bool {
	return slices.ContainsFunc(f.in.Kinds, func(k *intent.Kind) bool { return k.IsSelf(table) })
}

func (f *filler) isMembership(table *pgschema.Relation) bool {
	return slices.ContainsFunc(f.in.Kinds, func(k *intent.Kind) bool {
		return slices.ContainsFunc(k.Memberships, func(m *intent.Membership) bool { return m.Table == table })
	})
}

func (f *filler) plan(table, leaf *pgschema.Relation) *tablePlan {
	plan := &tablePlan{table: table, links: slices.Clone(f.in.Links(table))}
	slices.SortStableFunc(plan.links, func(a, b *intent.Link) int {
		return slices.Index(f.in.Tables, b.Parent) - slices.Index(f.in.Tables, a.Parent)
	})
	var checks []string
	for _, c := range leaf.Checks {
		checks = append(checks, c.Condition)
	}
	if leaf.Bound != "" {
		checks = append(checks, leaf.Bound)
	}
	decidingText := f.decidingText(table)
	for _, c := range table.Columns {
		if c.Writable() && !plan.linked(c.Name) {
			plan.columns = append(plan.columns, f.planColumn(table, c, checks, decidingText))
		}
	}
	plan.joint = slices.DeleteFunc(checks, func(check string) bool {
		read := table.Mentioned(check)
		return len(read) == 1 && !plan.linked(read[0])
	})
	return plan
}

func (plan *tablePlan) linked(column string) bool {
	return slices.ContainsFunc(plan.links, func(l *intent.Link) bool { return slices.Contains(l.Columns, column) })
}

// decidingText returns all the SQL that may treat rows of a table differently by their values.
func (f *filler) decidingText(table *pgschema.Relation) string {
	var texts []string
	add := func(sql string, own bool) {
		if reach := f.in.Schema.Reach(sql); own || reach.Reads(table) {
			texts = append(texts, reach.Texts...)
		}
	}
	for _, r := range f.in.Schema.Relations {
		add(r.PolicyText()+f.in.ConditionText(r)+r.Definition, r.Root() == table.Root())
	}
	for _, k := range table.Keys {
		texts = append(texts, k.Predicate)
	}
	for _, function := range f.in.Schema.Functions {
		if function.Definer && !function.Trigger {
			add(function.Source, false)
		}
	}
	return strings.Join(texts, ";\n")
}

// mostParents bounds the rows of one persona, and the stored rows, that a link runs through.
const mostParents, mostStoredParents = 4, 8

// parents returns the rows that a persona's row can refer to by a link.
func (f *filler) parents(l *intent.Link, p persona) []*madeRow {
	table := holder(l.Parent)
	of := func(p persona, most int) (rows []*madeRow) {
		for _, made := range f.rows[table] {
			// A group with nothing in it still has members.
			wanted := made.childless && f.isMembership(l.Child) || !made.childless && len(rows) < most
			if _, whole := made.row.Tuple(l.ParentColumns); made.persona == p && wanted && whole {
				rows = append(rows, made)
			}
		}
		return rows
	}
	switch own := of(p, mostParents); {
	case p == teammate && (f.isGroup(table) || len(own) == 0 && !f.isSelf(table)) && len(of(first, 1)) > 0:
		return of(first, mostParents)
	case len(own) > 0:
		return own
	case p == loner && l.Optional():
		return nil
	case p == loner && len(of(stranger, 1)) > 0:
		return of(stranger, 1)
	default:
		return of(nobody, mostStoredParents)
	}
}

// A choice picks one parent for each link and one case for each column, by their places.
// A place past the end of an optional link's parents stands for null.
type choice struct {
	links, columns []int
	condition      string // that the values are then changed to meet, if any
}

func (plan *tablePlan) firstChoice() choice {
	return choice{links: make([]int, len(plan.links)), columns: make([]int, len(plan.columns))}
}

// addReader inserts the row of one persona. The loner has the other side of each condition.
func (f *filler) addReader(plan *tablePlan, p persona) {
	c := plan.firstChoice()
	for i, column := range plan.columns {
		if p == loner || p == teammate && column.column.Default == "" && column.column.NotNull {
			c.columns[i] = 1
		}
	}
	f.insert(plan, p, f.reader(plan.table, p), c)
}

// mostRows bounds the rows of one persona in one table.
const mostRows = 10

// addRows inserts a persona's rows, so that each parent and each case comes up, and
// some of their combinations. One more row is left without children.
func (f *filler) addRows(plan *tablePlan, p persona, few bool) {
	var sizes []int
	for _, l := range plan.links {
		size := len(f.parents(l, p))
		if f.mayOmit(plan, l) {
			size++
		}
		sizes = append(sizes, max(size, 1))
	}
	for _, column := range plan.columns {
		sizes = append(sizes, max(len(column.cases), 1))
	}
	reader := f.reader(plan.table, p)
	seat := f.isMembership(plan.table)
	combined := combinations(sizes, few || seat)
	if !seat && !few && p != first { // so that no two counts agree for every persona by chance
		combined = append(combined, combined[int(p)%2])
	}
	for i, places := range combined {
		c := choice{links: places[:len(plan.links)], columns: places[len(plan.links):]}
		for j := range c.columns {
			if seat { // the two who share a group have different roles in it
				c.columns[j] = i + int(p)%2
			}
		}
		f.insert(plan, p, reader, c)
	}
	if f.in.LinksTo(plan.table) != nil && !f.isSelf(plan.table) {
		made := f.insert(plan, p, reader, plan.firstChoice())
		if made != nil {
			made.childless = true
		}
	}
}

// addBranchRows gives the stranger a row for each branch of a policy that asks for values which no row has together.
func (f *filler) addBranchRows(plan *tablePlan, leaf *pgschema.Relation) {
	table := plan.table
	asksForMore := func(term string) bool {
		read := table.Mentioned(term)
		return len(read) == 0 || slices.ContainsFunc(read, plan.linked) || len(f.in.Schema.Reach(term).Relations) > 0
	}
	for _, policy := range table.Policies {
		if !policy.Permissive {
			continue
		}
		for _, terms := range slices.Concat(pgschema.Branches(policy.Using), pgschema.Branches(policy.Check)) {
			c := plan.firstChoice()
			c.condition = slices.DeleteFunc(terms, asksForMore).String()
			if c.condition == "" {
				continue
			}
			if rows, refusal := leaf.IDs(f.session, c.condition+" LIMIT 1"); refusal == nil && len(rows) == 0 {
				f.insert(plan, stranger, f.reader(table, stranger), c)
			}
		}
	}
}

// mayOmit reports whether some rows should lack a link: where they still have an owner
// without it, or where a policy expects such rows.
func (f *filler) mayOmit(plan *tablePlan, l *intent.Link) bool {
	hasOwner := slices.ContainsFunc(plan.links, func(other *intent.Link) bool {
		return other != l && other.Owning && f.in.Ownable(other.Parent) && !other.Optional()
	})
	return l.Optional() && l.Enforced && (hasOwner || testedForNull(l.Columns[0], plan.table.PolicyText()))
}

// combinations returns at least two tuples of places. The first run along the diagonal, so
// that every place of each size comes up. Unless few are wanted, some others follow.
func combinations(sizes []int, few bool) [][]int {
	var tuples [][]int
	for i := range max(2, slices.Max(append([]int{0}, sizes...))) {
		tuple := make([]int, len(sizes))
		for d, size := range sizes {
			tuple[d] = i % size
		}
		tuples = append(tuples, tuple)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for tries, most := 0, min(len(tuples)+4, mostRows); !few && len(tuples) < most && tries < 50; tries++ {
		tuple := make([]int, len(sizes))
		for d, size := range sizes {
			tuple[d] = random.IntN(size)
		}
		if !slices.ContainsFunc(tuples, func(known []int) bool { return slices.Equal(known, tuple) }) {
			tuples = append(tuples, tuple)
		}
	}
	return tuples
}

// A candidateRow is the SQL of each value of a row that is about to be tried.
type candidateRow struct {
	n      int
	values map[string]string
	meant  map[string]bool     // the values that a choice picked, which are the last to be changed
	others map[string][]string // what else the column of a link could hold
}

// compose turns a choice into values. It fails if a link that cannot be null has no parent.
func (f *filler) compose(plan *tablePlan, p persona, reader *intent.Reader, c choice) (*candidateRow, bool) {
	f.counts[plan.table.Root()]++
	row := &candidateRow{f.counts[plan.table.Root()], map[string]string{}, map[string]bool{}, map[string][]string{}}
	if !f.composeLinks(plan, p, c, row) {
		return nil, false
	}
	for i, column := range plan.columns {
		name, value := column.column.Name, column.usual
		if len(column.cases) > 0 {
			value, row.meant[name] = column.cases[c.columns[i]%len(column.cases)], true
		}
		if hers, ok := readerValueOf(name, f.in.ConditionText(plan.table)); ok && reader != nil && reader.Value(hers).Valid {
			value, row.meant[name] = reader.Value(hers).SQL(), true
		}
		if template, ok := f.in.Entry(plan.table).Samples[name]; ok && reader != nil {
			value = pgsession.Literal(auditfile.FillText(template, reader.Value) + strconv.Itoa(row.n))
		}
		if value == "" {
			value = column.forms(plan.table, row.n)[column.form]
		}
		row.values[name] = value
	}
	return row, true
}

// composeLinks picks parents that agree with one another: a task's project is in the task's team.
func (f *filler) composeLinks(plan *tablePlan, p persona, c choice, row *candidateRow) bool {
	lineage, used := map[*pgschema.Relation]*madeRow{}, map[*pgschema.Relation]int{}
	agrees := func(l *intent.Link, parent *madeRow, strictly bool) bool {
		for name, v := range l.To(parent.row) {
			if set, ok := row.values[name]; ok && set != null && set != v.SQL() {
				return false
			}
		}
		for table, ancestor := range parent.lineage {
			if known := lineage[table]; strictly && known != nil && known != ancestor && !f.isSelf(table) {
				return false
			}
		}
		return true
	}
	for i, l := range plan.links {
		table, all := holder(l.Parent), f.parents(l, p)
		omitted := c.links[i] >= len(all) && f.mayOmit(plan, l)
		if known := lineage[table]; known != nil && !f.isSelf(table) {
			all = append([]*madeRow{known}, all...)
		}
		fitting := slices.DeleteFunc(slices.Clone(all), func(parent *madeRow) bool { return !agrees(l, parent, true) })
		if len(fitting) == 0 {
			fitting = slices.DeleteFunc(all, func(parent *madeRow) bool { return !agrees(l, parent, false) })
		}
		if omitted || len(fitting) == 0 {
			if !l.Optional() {
				return false
			}
			for _, name := range l.Columns {
				if !plan.table.Column(name).NotNull {
					row.values[name] = cmp.Or(row.values[name], null)
				}
			}
			continue
		}
		parent := fitting[(c.links[i]+used[table])%len(fitting)]
		used[table]++
		for name, v := range l.To(parent.row) {
			row.values[name], row.meant[name] = v.SQL(), true
		}
		for t, ancestor := range parent.lineage {
			if t != table {
				lineage[t] = cmp.Or(lineage[t], ancestor)
			}
		}
		if len(l.Columns) == 1 { // for a check such as sender <> recipient
			for _, other := range slices.Concat(fitting, f.parents(l, map[persona]persona{first: teammate, stranger: loner}[p])) {
				row.others[l.Columns[0]] = append(row.others[l.Columns[0]], other.row.Get(l.ParentColumns[0]).SQL())
			}
		}
	}
	return true
}
