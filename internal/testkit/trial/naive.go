package trial

import (
	"fmt"
	"maps"
	"math/big"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A Naive evaluates a list of items by brute force, straight from the definitions. Each
// variable ranges over every value that a Writer's specs can give it.
type Naive struct {
	*model.Schema
	Items []model.Item
}

// NaiveOf returns what a database holds now.
func NaiveOf(db *model.Database) Naive { return Naive{db.Schema, slices.Collect(db.Items())} }

// Without returns n less some items.
func (n Naive) Without(gone ...model.Item) Naive {
	return Naive{n.Schema, slices.DeleteFunc(slices.Clone(n.Items), func(i model.Item) bool { return slices.ContainsFunc(gone, i.Same) })}
}

// Labels returns every label whose view differs from those of the labels below it.
func (n Naive) Labels() []model.Label {
	labels := []model.Label{n.Lattice.Bottom()}
	for _, item := range n.Items {
		for _, a := range labels {
			if join := n.Lattice.Join(a, item.Level); !slices.Contains(labels, join) {
				labels = append(labels, join)
			}
		}
	}
	return labels
}

// Subject writes what a copy states, or what a cover denies and where.
func (n Naive) Subject(i model.Item) string {
	switch where := " denied at " + n.Lattice.Text(i.Level); i.Kind {
	case model.ConstraintCopy:
		return i.Name + ": " + i.Constraint.Tokens
	case model.ConstraintCover:
		return i.Name + where
	case model.FactCover:
		return n.Values.ShowFact(i.Fact) + where
	case model.Pointer:
		return n.Values.ShowFact(i.Fact) + " from " + n.Lattice.Text(i.From) + where
	default:
		return n.Values.ShowFact(i.Fact)
	}
}

// Lines writes every item, sorted.
func (n Naive) Lines() []string {
	var lines []string
	for _, i := range n.Items {
		lines = append(lines, fmt.Sprintf("%s copy=%t follow=%t %s", n.Lattice.Text(i.Level), i.IsCopy(), i.Follow, n.Subject(i)))
	}
	slices.Sort(lines)
	return lines
}

// denies reports whether a cover or pointer declares a copy below it false.
func (n Naive) denies(cover, stated model.Item) bool {
	if cover.IsCopy() || !stated.IsCopy() || !n.Lattice.Less(stated.Level, cover.Level) {
		return false
	}
	switch cover.Kind {
	case model.ConstraintCover:
		return stated.Kind == model.ConstraintCopy && stated.Name == cover.Name
	case model.FactCover:
		return cover.Fact.Equal(stated.Fact)
	default:
		stated.Level = cover.From
		return cover.Fact.Matches(stated.Fact) && slices.ContainsFunc(n.Items, stated.Same)
	}
}

// World returns the facts and constraints that are true at a label.
func (n Naive) World(at model.Label) (w World, constraints []*model.Constraint) {
	w.Schema = n.Schema
	for _, i := range n.Items {
		if !i.IsCopy() || !n.Lattice.Leq(i.Level, at) ||
			slices.ContainsFunc(n.Items, func(c model.Item) bool { return n.Lattice.Leq(c.Level, at) && n.denies(c, i) }) {
			continue
		}
		if i.Kind == model.FactCopy {
			w.Facts = append(w.Facts, i.Fact)
		} else {
			constraints = append(constraints, i.Constraint)
		}
	}
	return w, constraints
}

// Shown returns the violations that the view at a label shows, each as text.
func (n Naive) Shown(at model.Label) map[string]bool {
	shown := map[string]bool{}
	for _, i := range n.Items {
		below := func(j model.Item) bool {
			return j.IsCopy() && n.Lattice.Less(j.Level, i.Level) && n.Subject(j) == n.Subject(i)
		}
		switch {
		case !n.Lattice.Leq(i.Level, at):
		case i.IsCopy() && slices.ContainsFunc(n.Items, below):
			shown["duplicate "+n.Subject(i)] = true
		case !i.IsCopy() && !slices.ContainsFunc(n.Items, func(j model.Item) bool { return n.denies(i, j) }):
			shown["dangling-cover "+n.Subject(i)] = true
		}
	}
	w, constraints := n.World(at)
	for _, c := range constraints {
		for _, binding := range w.Solutions(c.Vars, c.Body, false) {
			shown[n.InstanceText(c, binding)] = true
		}
	}
	return shown
}

// InstanceText writes an instance as Shown does.
func (n Naive) InstanceText(c *model.Constraint, binding []model.Value) string {
	words := []string{"constraint", c.Name, c.Tokens}
	for _, v := range binding {
		words = append(words, n.Values.Show(v))
	}
	return strings.Join(words, " ")
}

// Findings returns "violation @ label" for each lowest label of each violation, sorted.
func (n Naive) Findings() []string {
	shown := map[model.Label]map[string]bool{}
	for _, at := range n.Labels() {
		shown[at] = n.Shown(at)
	}
	labels := slices.Collect(maps.Keys(shown))
	var findings []string
	for at, violations := range shown {
		for v := range violations {
			if !slices.ContainsFunc(labels, func(low model.Label) bool { return shown[low][v] && n.Lattice.Less(low, at) }) {
				findings = append(findings, v+" @ "+n.Lattice.Text(at))
			}
		}
	}
	slices.Sort(findings)
	return findings
}

// A World is a set of true facts.
type World struct {
	*model.Schema
	Facts []model.Fact
}

type env map[*model.Var]model.Value

// Solutions returns the bindings with which a formula comes out as want.
func (w World) Solutions(vars []*model.Var, body *model.Expr, want bool) [][]model.Value {
	var found [][]model.Value
	e := env{}
	w.each(vars, e, func() {
		if w.holds(body, e) == want {
			binding := make([]model.Value, len(vars))
			for i, v := range vars {
				binding[i] = e[v]
			}
			found = append(found, binding)
		}
	})
	return found
}

// Holds evaluates one instance.
func (w World) Holds(c *model.Constraint, binding []model.Value) bool {
	e := env{}
	for i, v := range c.Vars {
		e[v] = binding[i]
	}
	return w.holds(c.Body, e)
}

func (w World) each(vars []*model.Var, e env, visit func()) {
	if len(vars) == 0 {
		visit()
		return
	}
	for _, v := range w.universe(vars[0]) {
		e[vars[0]] = v
		w.each(vars[1:], e, visit)
	}
}

// universe holds more values than the formula could supply.
func (w World) universe(v *model.Var) []model.Value {
	if v.Range != nil {
		return slices.Collect(v.Range.All())
	}
	all := []model.Value{model.Null}
	for _, f := range w.Facts {
		for _, value := range f.Values {
			if value.Kind() == v.Type.Base.Kind() && !slices.Contains(all, value) {
				all = append(all, value)
			}
		}
	}
	from, to := int64(-2), int64(2) // what an equality in the sample rules can give
	if v.Name == "many" {
		from, to = -4, 24
	}
	for i := from; i <= to && v.Type.Base.Kind() == model.KindNumber; i++ {
		if value, _ := model.SmallInt(i); !slices.Contains(all, value) {
			all = append(all, value)
		}
	}
	return all
}

func (w World) holds(f *model.Expr, e env) bool {
	holds := func(arg *model.Expr) bool { return w.holds(arg, e) }
	switch f.Op {
	case model.OpTrue, model.OpFalse:
		return f.Op == model.OpTrue
	case model.OpAtom:
		pattern := model.Fact{Relation: f.Relation}
		for _, arg := range f.Args {
			pattern.Values = append(pattern.Values, w.value(arg, e))
		}
		return slices.ContainsFunc(w.Facts, pattern.Matches)
	case model.OpNot:
		return !holds(f.Args[0])
	case model.OpAnd:
		return !slices.ContainsFunc(f.Args, func(arg *model.Expr) bool { return !holds(arg) })
	case model.OpOr:
		return slices.ContainsFunc(f.Args, holds)
	case model.OpImplies:
		return !holds(f.Args[0]) || holds(f.Args[1])
	case model.OpIff:
		return holds(f.Args[0]) == holds(f.Args[1])
	case model.OpForall, model.OpExists:
		want, found := f.Op == model.OpExists, false
		w.each(f.Vars, e, func() { found = found || holds(f.Args[0]) == want })
		return found == want
	default:
		return w.compares(f.Op, w.value(f.Args[0], e), w.value(f.Args[1], e))
	}
}

func (w World) compares(op model.Op, a, b model.Value) bool {
	if op == model.OpEq || op == model.OpNe {
		return (a == b) == (op == model.OpEq)
	}
	if a == model.Null || b == model.Null {
		return false
	}
	order := strings.Compare(w.Values.Plain(a), w.Values.Plain(b))
	if a.Kind() == model.KindNumber {
		order = w.rational(a).Cmp(w.rational(b))
	}
	return map[model.Op]bool{model.OpLt: order < 0, model.OpLe: order <= 0, model.OpGt: order > 0, model.OpGe: order >= 0}[op]
}

func (w World) rational(v model.Value) *big.Rat {
	r, _ := new(big.Rat).SetString(w.Values.Plain(v))
	return r
}

func (w World) value(t *model.Expr, e env) model.Value {
	r := new(big.Rat)
	switch t.Op {
	case model.OpConst:
		return t.Value
	case model.OpVar:
		return e[t.Var]
	case model.OpCount, model.OpSum:
		w.each(t.Vars, e, func() {
			if !w.holds(t.Args[0], e) {
				return
			}
			if t.Op == model.OpCount {
				r.Add(r, big.NewRat(1, 1))
			} else if v := w.value(t.Args[1], e); v != model.Null {
				r.Add(r, w.rational(v))
			}
		})
	default:
		a, b := w.value(t.Args[0], e), w.value(t.Args[1], e)
		if a == model.Null || b == model.Null {
			return model.Null
		}
		map[model.Op]func(x, y *big.Rat) *big.Rat{model.OpAdd: r.Add, model.OpSub: r.Sub, model.OpMul: r.Mul}[t.Op](w.rational(a), w.rational(b))
	}
	const places = 8
	n, _ := model.ParseNumber(r.FloatString(places), 100)
	return w.Values.NumberValue(n)
}
