package ground

import (
	"context"
	"slices"
	"sync"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

// A recursive relation is grounded in two steps. Its table holds every row that the stored
// rows could derive in any world, found by semi-naive evaluation, so that joins can scan it
// like any other. Whether such a row is true in a world is then a least fixed point, which
// fixpoint.go works out on demand.

// derivations holds the recursive relations of one grounder.
type derivations struct {
	mu     sync.Mutex // held while the tables are brought up to date
	tables map[*model.Relation]*derivedTable
}

// A derivedTable holds the rows that a recursive relation may have.
type derivedTable struct {
	table *model.Table
	whole *model.Index // on all columns
	// clauses has a rule for each disjunct of the definition. The binding of each
	// instance starts with a row.
	clauses []*Rule
	reads   []*model.Table
	read    []int // how many rows of each of those the clauses have been given; nil at first

	slots int
	body  formula

	// These are worked out anew when any table has grown.
	components []*component // by row
	dependents *dependents
}

type tableRow struct {
	table *model.Table
	row   model.Row
}

// dependents holds the rows of a recursive relation whose truth reads each given row. A check
// never asks for them, so they are sorted only when a transaction does.
type dependents struct {
	byTable map[*model.Table][]uint64 // a row that is read, above the row that reads it
	sorted  sync.Once
}

func (d *dependents) add(read tableRow, by model.Row) {
	if d.byTable == nil {
		d.byTable = map[*model.Table][]uint64{}
	}
	d.byTable[read.table] = append(d.byTable[read.table], uint64(read.row)<<32|uint64(by))
}

func (d *dependents) of(read tableRow) (rows []model.Row) {
	d.sorted.Do(func() {
		for _, pairs := range d.byTable {
			slices.Sort(pairs)
		}
	})
	pairs := d.byTable[read.table]
	i, _ := slices.BinarySearch(pairs, uint64(read.row)<<32)
	for ; i < len(pairs) && model.Row(pairs[i]>>32) == read.row; i++ {
		rows = append(rows, model.Row(uint32(pairs[i])))
	}
	return rows
}

func newDerivations(schema *model.Schema) *derivations {
	all := &derivations{tables: map[*model.Relation]*derivedTable{}}
	for _, d := range schema.Definitions {
		if d.Recursive {
			all.tables[d.Relation] = &derivedTable{table: schema.NewTable(d.Relation)}
		}
	}
	return all
}

// table returns the rows of a stored or a recursive relation.
func (g *Grounder) table(r *model.Relation) *model.Table {
	if r.Definition != nil {
		return g.derivations.tables[r].table
	}
	return g.db.Table(r)
}

// derive brings the tables of some recursive relations up to date with the database. They
// must include all that any of them rests on.
func (ev *evaluator) derive(relations []*model.Relation) {
	if len(relations) == 0 || ev.deriving || ev.err != nil {
		return
	}
	all := ev.g.derivations
	all.mu.Lock()
	defer all.mu.Unlock()
	for grown := true; grown && ev.err == nil; {
		grown = false
		for _, r := range relations {
			d := all.tables[r]
			before := d.table.Len()
			ev.fail(ev.g.extend(ev.ctx, d))
			grown = grown || d.table.Len() > before
		}
	}
	if ev.err == nil && slices.ContainsFunc(relations, func(r *model.Relation) bool { return all.tables[r].dependents == nil }) {
		ev.fail(ev.g.findComponents(ev.ctx, relations))
	}
	ev.facts = ev.g.db.Rows() // for the limits, derived rows count as facts
	for _, r := range relations {
		ev.facts += all.tables[r].table.Len()
	}
}

func placeOf(r *model.Relation) string { return "the derived relation " + model.QuoteName(r.Name) }

// compileDefinition makes the plans of a recursive relation.
func (g *Grounder) compileDefinition(d *derivedTable) error {
	r := d.table.Relation
	body := liftTotals(withoutExtrema(r.Definition.Body))
	k := newCompiler(g, numberVariables(r.Definition.Vars, body), placeOf(r))
	k.noMemos = true // a result may rest on rows whose truth is still growing
	d.slots, d.body = len(k.slots), k.formula(body, boundSet(r.Definition.Vars))
	d.clauses, d.reads = nil, nil
	for _, c := range clausesOf(body) {
		clause := g.newRule(&model.Constraint{Vars: slices.Concat(r.Definition.Vars, c.Vars), Body: model.Apply(model.OpNot, c.Args[0])}, placeOf(r))
		clause.isClause, d.clauses = true, append(d.clauses, clause)
	}
	for e := range body.All() {
		if e.Op == model.OpAtom && !slices.Contains(d.reads, g.table(e.Relation)) {
			d.reads = append(d.reads, g.table(e.Relation))
		}
	}
	columns := make([]int, len(r.Columns))
	for i := range columns {
		columns[i] = i
	}
	d.whole = d.table.Index(columns, nil)
	return k.err
}

// clausesOf splits a formula at its outermost "or", and moves the "exists" of each part to the front.
func clausesOf(e *model.Expr) []*model.Expr {
	if e.Op == model.OpOr || e.Op == model.OpExists {
		var clauses []*model.Expr
		for _, arg := range e.Args {
			clauses = append(clauses, clausesOf(arg)...)
		}
		for _, c := range clauses {
			c.Vars = slices.Concat(e.Vars, c.Vars)
		}
		return clauses
	}
	clause, conjunction := model.Apply(model.OpExists), model.Apply(model.OpAnd)
	for todo := Conjuncts(e, true); len(todo) > 0; todo = todo[1:] {
		switch l := todo[0]; {
		case l.Op == model.OpExists && l.Want && !slices.Contains(clause.Vars, l.Vars[0]):
			clause.Vars, todo = append(clause.Vars, l.Vars...), append(todo, Conjuncts(l.Args[0], true)...)
		case l.Want:
			conjunction.Args = append(conjunction.Args, l.Expr)
		default:
			conjunction.Args = append(conjunction.Args, model.Apply(model.OpNot, l.Expr))
		}
	}
	clause.Args = []*model.Expr{conjunction}
	return []*model.Expr{clause}
}

// extend adds the rows that follow from those which the clauses have not been given yet.
func (g *Grounder) extend(ctx context.Context, d *derivedTable) error {
	const rowsPerFact = 10
	if d.read != nil && slices.EqualFunc(d.reads, d.read, func(t *model.Table, read int) bool { return t.Len() == read }) {
		return nil
	}
	d.dependents = nil
	finder, width := g.Finder(ctx), len(d.table.Relation.Columns)
	finder.ev.deriving = true
	var found []model.Value
	keep := func(instance Instance) bool {
		if row := instance.Binding[:width]; d.whole.First(row) == model.NoRow {
			found = append(found, row...)
		}
		return true
	}
	// add runs a search for each clause. It waits for the end of each, since a table must
	// not change under a join.
	add := func(search func(clause *Rule) error) error {
		for _, clause := range d.clauses {
			found = found[:0]
			if err := search(clause); err != nil {
				return err
			}
			for row := range slices.Chunk(found, width) {
				if d.whole.First(row) == model.NoRow {
					d.table.Append(row)
				}
			}
		}
		if d.table.Len()-rowsPerFact*finder.ev.facts > g.limits.Of(limit.Findings) {
			return g.limits.Exceeded(limit.Findings, placeOf(d.table.Relation))
		}
		return nil
	}
	if d.read == nil {
		if err := g.compileDefinition(d); err != nil {
			return err
		}
		var read []int
		for _, t := range d.reads {
			read = append(read, t.Len())
		}
		if err := add(func(clause *Rule) error { return finder.All(clause, keep) }); err != nil {
			return err
		}
		d.read = read
	}
	for i, t := range d.reads {
		for ; d.read[i] < t.Len(); d.read[i]++ {
			err := add(func(clause *Rule) error {
				finder.touchingDirectly(clause, t, model.Row(d.read[i]), circuit.Both, keep)
				return finder.ev.err
			})
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// dependentsOf returns the rows of some recursive relations whose truth may change with a row's.
func (g *Grounder) dependentsOf(start tableRow, relations []*model.Relation) []tableRow {
	reached, seen := []tableRow{start}, map[tableRow]bool{}
	for i := 0; i < len(reached); i++ {
		for _, r := range relations {
			d := g.derivations.tables[r]
			for _, row := range d.dependents.of(reached[i]) {
				if next := (tableRow{d.table, row}); !seen[next] {
					seen[next], reached = true, append(reached, next)
				}
			}
		}
	}
	return reached[1:]
}
