package ground

import (
	"cmp"
	"iter"
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// In forall i, j, z, c, d. R(i, z, c) and R(j, z, d) -> c = d, the variables i and j only
// name the rows. Ten rows with one c and a thousand with another make ten thousand false
// instances, which all say one thing. The grouped form of the rule has a _ for each such
// variable, so it has one instance for each z, c and d: their conjunction. The instances of
// the rule itself are that one's members.

// A grouping relates a rule and its grouped form.
type grouping struct {
	rule, grouped *Rule
	atoms         []*model.Expr // those of the rule in which some variable only names a row
}

// groupingOf returns nil unless two atoms or more have variables that only name their rows.
func (g *Grounder) groupingOf(r *Rule) *grouping {
	if r.Form != model.FormFormula {
		return nil
	}
	uses := map[*model.Var]int{}
	for e := range r.Body.All() {
		if e.Op == model.OpVar {
			uses[e.Var]++
		}
	}
	gr, c, breach := &grouping{rule: r}, *r.Constraint, &model.Expr{Op: model.OpAnd}
	c.Vars, c.Body, c.Totals = slices.Clone(c.Vars), model.Apply(model.OpNot, breach), nil
	namesRow := func(arg *model.Expr) bool { return arg.Op == model.OpVar && uses[arg.Var] == 1 && arg.Var.Range == nil }
	for _, l := range Conjuncts(r.Body, false) {
		e := l.Expr
		switch {
		case !l.Want:
			e = model.Apply(model.OpNot, e)
		case e.Op == model.OpAtom && e.Relation.Definition == nil && slices.ContainsFunc(e.Args, namesRow) && !slices.ContainsFunc(e.Args, (*model.Expr).IsComputed):
			gr.atoms = append(gr.atoms, e)
			e = &model.Expr{Op: model.OpAtom, Relation: e.Relation, Args: slices.Clone(e.Args)}
			for i, arg := range e.Args {
				if namesRow(arg) {
					e.Args[i] = model.Const(model.Wildcard)
					c.Vars = slices.DeleteFunc(c.Vars, func(v *model.Var) bool { return v == arg.Var })
				}
			}
		}
		breach.Args = append(breach.Args, e)
	}
	if len(gr.atoms) < 2 {
		return nil
	}
	gr.grouped = g.newRule(&c, r.place)
	gr.grouped.grouping = gr
	return gr
}

// Grouped returns the grouped form of a rule, or the rule itself if it has none.
func (r *Rule) Grouped() *Rule {
	if r.grouping == nil {
		return r
	}
	return r.grouping.grouped
}

// IsGrouped reports whether a rule is the grouped form of another.
func (r *Rule) IsGrouped() bool { return r.grouping != nil && r.grouping.grouped == r }

// HasCountableMembers reports whether the findings of a rule can be counted class by class.
// Two atoms must name rows. Two members must then be mirror images exactly when their groups
// are and they name the same rows, and mirror images must be false in the same worlds.
func (r *Rule) HasCountableMembers() bool {
	if r.grouping == nil || r.IsGrouped() || len(r.grouping.atoms) != 2 {
		return false
	}
	a, b := r.grouping.atoms[0], r.grouping.atoms[1]
	for _, l := range Conjuncts(r.Body, false) {
		isOther := l.Op == model.OpAtom && l.Relation != a.Relation && l.Relation != b.Relation
		if l.Expr != a && l.Expr != b && !isOther && costOf(l.Expr) > 0 || l.HasTotal() {
			return false
		}
	}
	// The shape of an atom is the columns of its names, in the order of their variables, and then those of its _.
	shapeOf := func(atom *model.Expr) (columns []int) {
		for _, v := range r.Vars {
			column := slices.IndexFunc(atom.Args, func(arg *model.Expr) bool { return arg.Var == v })
			if column >= 0 && !slices.Contains(r.grouping.grouped.Vars, v) {
				columns = append(columns, column)
			}
		}
		for column, arg := range atom.Args {
			if arg.IsWildcard() {
				columns = append(columns, ^column)
			}
		}
		return columns
	}
	return a.Relation != b.Relation || slices.Equal(shapeOf(a), shapeOf(b))
}

// Group returns the instance of the grouped form that i is a member of, or else i itself.
func (i Instance) Group() Instance {
	group := Instance{Rule: i.Rule.Grouped()}
	if group.Rule == i.Rule {
		return i
	}
	for _, v := range group.Rule.Vars {
		group.Binding = append(group.Binding, i.Binding[slices.Index(i.Rule.Vars, v)])
	}
	return group
}

// A Class holds ways to bind the variables that name the rows of one atom in a group. The
// rows behind each way have the same copies and covers. So members that take their names
// from the same classes are false at the same labels.
type Class struct {
	Table *model.Table
	// Sample holds the rows behind one name. A _ in the atom can make them several.
	Sample []model.Row

	cells []cell      // the columns of the naming variables, and their places in a member's binding
	rows  []model.Row // one for each name
}

// Len returns the number of names.
func (c *Class) Len() int { return len(c.rows) }

// Same reports whether two sorted classes of a rule with countable members hold the same rows.
func (c *Class) Same(other *Class) bool { return c.Table == other.Table && c.rows[0] == other.rows[0] }

// Sort puts the names in the order of their text.
func (c *Class) Sort(values *model.Dictionary) { slices.SortFunc(c.rows, c.byName(values.Compare)) }

func (c *Class) byName(compare func(a, b model.Value) int) func(a, b model.Row) int {
	return func(a, b model.Row) int {
		for _, cell := range c.cells {
			if order := compare(c.Table.Value(a, cell.column), c.Table.Value(b, cell.column)); order != 0 {
				return order
			}
		}
		return 0
	}
}

// Classes yields each way to take one class for every atom of an instance of a grouped form.
func (g *Grounder) Classes(group Instance) iter.Seq[[]*Class] {
	atoms := group.Rule.grouping.atoms
	byAtom, sizes := make([][]*Class, len(atoms)), make([]int, len(atoms))
	for i, atom := range atoms {
		byAtom[i] = g.classesOf(atom, group)
		sizes[i] = len(byAtom[i])
	}
	return func(yield func([]*Class) bool) {
		for picks := range Product(sizes) {
			classes := make([]*Class, len(atoms))
			for i, pick := range picks {
				classes[i] = byAtom[i][pick]
			}
			if !yield(classes) {
				return
			}
		}
	}
}

// Product yields each list whose i-th number is below sizes[i]. It reuses the list.
func Product(sizes []int) iter.Seq[[]int] {
	return func(yield func([]int) bool) {
		picks := make([]int, len(sizes))
		for more := !slices.Contains(sizes, 0); more && yield(picks); {
			more = false
			for i := 0; i < len(picks) && !more; i++ {
				picks[i] = (picks[i] + 1) % sizes[i]
				more = picks[i] > 0
			}
		}
	}
}

// Member returns the member of a group that has the picked name of each class. With no picks
// it has the first names.
func (i Instance) Member(classes []*Class, picks ...int) Instance {
	rule := i.Rule.grouping.rule
	member := Instance{rule, make([]model.Value, len(rule.Vars))}
	for n, v := range i.Rule.Vars {
		member.Binding[slices.Index(rule.Vars, v)] = i.Binding[n]
	}
	for n, c := range classes {
		row := c.rows[0]
		if picks != nil {
			row = c.rows[picks[n]]
		}
		for _, cell := range c.cells {
			member.Binding[cell.slot] = c.Table.Value(row, cell.column)
		}
	}
	return member
}

func (g *Grounder) classesOf(atom *model.Expr, group Instance) (classes []*Class) {
	all, pattern := Class{Table: g.db.Table(atom.Relation)}, make([]model.Value, len(atom.Args))
	for column, arg := range atom.Args {
		shared := slices.Index(group.Rule.Vars, arg.Var)
		switch {
		case arg.Op == model.OpConst:
			pattern[column] = arg.Value
		case shared >= 0:
			pattern[column] = group.Binding[shared]
		default:
			pattern[column] = model.Wildcard
			all.cells = append(all.cells, cell{column, slices.Index(group.Rule.grouping.rule.Vars, arg.Var)})
		}
	}
	slices.SortFunc(all.cells, func(a, b cell) int { return a.slot - b.slot })
	rows, byName := all.Table.Matching(pattern), all.byName(cmp.Compare[model.Value])
	slices.SortFunc(rows, byName)
	classOf := map[string]*Class{}
	var signature []byte // the marks of the rows behind one name
	var marks []model.Mark
	for from, to := 0, 1; to <= len(rows); to++ {
		marks = all.Table.Marks(marks[:0], rows[to-1])
		for _, m := range marks {
			signature = append(appendWords(signature, []model.Label{m.Level}), byte(m.Kind))
		}
		signature = appendWords(signature, []model.Label{model.NoLabel})
		if to < len(rows) && byName(rows[from], rows[to]) == 0 {
			continue
		}
		class := classOf[string(signature)]
		if class == nil {
			class = &Class{Table: all.Table, Sample: rows[from:to], cells: all.cells}
			classOf[string(signature)], classes = class, append(classes, class)
		}
		class.rows = append(class.rows, rows[from])
		from, signature = to, signature[:0]
	}
	return classes
}
