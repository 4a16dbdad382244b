package check

import (
	"context"
	"slices"

	"github.com/coverstory/coverstory/ground"
	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// Probes returns, for each enforced key and foreign key, the hidden rows that a
// writer can find by trying values. A writer above the level of the constraint
// finds no row that one at that level does not, so only that level is reported.
func (c *Checker) Probes(ctx context.Context) ([]*Violation, error) {
	var probes []*Violation
	for _, r := range c.Ground.Rules() {
		if !r.Enforced {
			continue
		}
		var levels []model.Label
		for _, item := range c.DB.ItemsOf(r.Constraint) {
			if item.IsCopy() {
				levels = append(levels, item.Level)
			}
		}
		for _, at := range c.DB.Lattice.Lowest(levels) {
			writers := c.DB.Policy.Writers[r.Name]
			if writers == nil {
				writers = []model.Label{at}
			}
			p := &prober{ctx: ctx, db: c.DB, seen: map[model.Ref]bool{}}
			for _, writer := range writers {
				p.at = writer
				p.probe(r.Constraint)
			}
			if p.exposed != nil {
				probes = append(probes, &Violation{
					Rule: result.RuleProbe, Instance: ground.Instance{Rule: r}, Items: p.exposed, Lowest: []model.Label{at},
				})
			}
		}
	}
	return probes, ctx.Err()
}

// A prober is a writer at one level. The database system goes by the rows that are
// stored, so covers play no part.
type prober struct {
	ctx     context.Context
	db      *model.Database
	at      model.Label
	marks   []model.Mark
	seen    map[model.Ref]bool
	exposed []model.Item
}

// A keyed is the rows of an atom, grouped by the columns that its variables stand in.
type keyed struct {
	table   *model.Table
	columns []int
	vars    []*model.Var
	index   *model.Index
}

func (p *prober) keyedBy(atom *model.Expr) keyed {
	k := keyed{table: p.db.Table(atom.Relation)}
	for column, arg := range atom.Args {
		if arg.Op == model.OpVar {
			k.columns, k.vars = append(k.columns, column), append(k.vars, arg.Var)
		}
	}
	k.index = k.table.Index(k.columns, nil)
	return k
}

// keyFor returns a row's values in the order of other's columns.
func (k keyed) keyFor(other keyed, row model.Row, key []model.Value) []model.Value {
	for _, v := range other.vars {
		key = append(key, k.table.Value(row, k.columns[slices.Index(k.vars, v)]))
	}
	return key
}

func (p *prober) probe(c *model.Constraint) {
	subject := p.keyedBy(c.Subject)
	if c.Form == model.FormKey {
		p.expose(subject, subject, false) // an insert is refused
		return
	}
	parent := p.keyedBy(c.Parent)
	p.expose(subject, parent, true) // a delete is refused
	p.expose(parent, parent, false) // an insert succeeds
}

// expose notes each hidden row of from whose key has, or has not, a visible row in to.
func (p *prober) expose(from, to keyed, visible bool) {
	if p.blanksShow(from) {
		return
	}
	var key []model.Value
	for leader := range model.Row(from.table.Len()) {
		if !from.index.Leads(leader) {
			continue
		}
		if p.ctx.Err() != nil {
			return
		}
		key = from.keyFor(to, leader, key[:0])
		if slices.Contains(key, model.Null) || p.anyVisible(to, to.index.First(key)) != visible {
			continue
		}
		for row := leader; row != model.NoRow; row = from.index.Next(row) {
			if ref := from.table.Ref(row); !p.visible(from.table, row) && !p.seen[ref] {
				p.seen[ref] = true
				copies := copiesOf(p.db, ref, p.db.Lattice.Top())
				p.exposed = append(p.exposed, copies[:min(len(copies), 1)]...) // one copy stands for the row
			}
		}
	}
}

// blanksShow reports whether the writer is told of the hidden rows, with no cell of the key withheld.
func (p *prober) blanksShow(k keyed) bool {
	withheld := k.table.Relation.Withheld
	return withheld.Tells(p.db.Lattice, p.at) &&
		!slices.ContainsFunc(k.columns, func(column int) bool { return slices.Contains(withheld.Columns, column) })
}

func (p *prober) anyVisible(k keyed, row model.Row) bool {
	for row != model.NoRow && !p.visible(k.table, row) {
		row = k.index.Next(row)
	}
	return row != model.NoRow
}

func (p *prober) visible(t *model.Table, row model.Row) bool {
	p.marks = t.Marks(p.marks[:0], row)
	return slices.ContainsFunc(p.marks, func(m model.Mark) bool { return m.IsCopy() && p.db.Lattice.Leq(m.Level, p.at) })
}
