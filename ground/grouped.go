package ground

import (
	"cmp"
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
	c.Vars, c.Body, c.Totals = slices.Clone(c.Vars), &model.Expr{Op: model.OpNot, Args: []*model.Expr{breach}}, nil
	namesRow := func(arg *model.Expr) bool { return arg.Op == model.OpVar && uses[arg.Var] == 1 && arg.Var.Range == nil }
	isComputed := func(arg *model.Expr) bool { return arg.Op != model.OpVar && arg.Op != model.OpConst }
	for _, l := range Conjuncts(r.Body, false) {
		e := l.Expr
		switch {
		case !l.Want:
			e = &model.Expr{Op: model.OpNot, Args: []*model.Expr{e}}
		case e.Op == model.OpAtom && e.Relation.Definition == nil && slices.ContainsFunc(e.Args, namesRow) && !slices.ContainsFunc(e.Args, isComputed):
			gr.atoms = append(gr.atoms, e)
			e = &model.Expr{Op: model.OpAtom, Relation: e.Relation, Args: slices.Clone(e.Args)}
			for i, arg := range e.Args {
				if namesRow(arg) {
					e.Args[i] = &model.Expr{Op: model.OpConst, Value: model.Wildcard}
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

// Members yields the members of an instance of a grouped form, until yield returns false.
// Members whose rows have the same copies and covers are false at the same labels; with
// oneOfEach, just one of those is yielded. A yielded binding is valid until yield returns.
func (g *Grounder) Members(group Instance, oneOfEach bool, yield func(Instance) bool) {
	gr := group.Rule.grouping
	member := Instance{gr.rule, make([]model.Value, len(gr.rule.Vars))}
	for i, v := range group.Rule.Vars {
		member.Binding[slices.Index(gr.rule.Vars, v)] = group.Binding[i]
	}
	choices := make([]rowChoices, len(gr.atoms))
	for i, atom := range gr.atoms {
		choices[i] = g.choicesFor(atom, group, oneOfEach)
	}
	var combine func(choices []rowChoices) bool
	combine = func(choices []rowChoices) bool {
		if len(choices) == 0 {
			return yield(member)
		}
		for _, row := range choices[0].rows {
			for _, c := range choices[0].names {
				member.Binding[c.slot] = choices[0].table.Value(row, c.column)
			}
			if !combine(choices[1:]) {
				return false
			}
		}
		return true
	}
	combine(choices)
}

// rowChoices holds the ways to bind the variables that name the rows of one atom.
type rowChoices struct {
	table *model.Table
	names []cell      // their columns, and their places in a member's binding
	rows  []model.Row // one for each way
}

func (g *Grounder) choicesFor(atom *model.Expr, group Instance, oneOfEach bool) rowChoices {
	c, pattern := rowChoices{table: g.db.Table(atom.Relation)}, make([]model.Value, len(atom.Args))
	for column, arg := range atom.Args {
		shared := slices.Index(group.Rule.Vars, arg.Var)
		switch {
		case arg.Op == model.OpConst:
			pattern[column] = arg.Value
		case shared >= 0:
			pattern[column] = group.Binding[shared]
		default:
			pattern[column], c.names = model.Wildcard, append(c.names, cell{column, slices.Index(group.Rule.grouping.rule.Vars, arg.Var)})
		}
	}
	byName := func(a, b model.Row) int {
		for _, name := range c.names {
			if order := cmp.Compare(c.table.Value(a, name.column), c.table.Value(b, name.column)); order != 0 {
				return order
			}
		}
		return 0
	}
	rows := c.table.Matching(pattern)
	slices.SortFunc(rows, byName)
	seen := map[string]bool{}
	var signature []byte // the marks of the rows with one name, which a _ in the atom makes several
	var marks []model.Mark
	for i, row := range rows {
		marks = c.table.Marks(marks[:0], row)
		for _, m := range marks {
			signature = append(appendWords(signature, []model.Label{m.Level}), byte(m.Kind))
		}
		signature = appendWords(signature, []model.Label{model.NoLabel})
		if i+1 < len(rows) && byName(row, rows[i+1]) == 0 {
			continue
		}
		if !oneOfEach || !seen[string(signature)] {
			seen[string(signature)], c.rows = true, append(c.rows, row)
		}
		signature = signature[:0]
	}
	return c
}
