package trial

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// A Naive evaluates a list of items by brute force, straight from the definitions. Each
// variable ranges over every value that a Writer's specs can give it.
type Naive struct {
	Schema *model.Schema
	Items  []model.Item
}

// NaiveOf returns what a database holds now.
func NaiveOf(db *model.Database) Naive { return Naive{db.Schema, slices.Collect(db.Items())} }

// Without returns n less some items.
func (n Naive) Without(gone ...model.Item) Naive {
	return Naive{n.Schema, slices.DeleteFunc(slices.Clone(n.Items), func(i model.Item) bool { return slices.ContainsFunc(gone, i.Same) })}
}

// Labels returns every label whose view differs from those of the labels below it.
func (n Naive) Labels() []model.Label {
	labels := []model.Label{n.Schema.Lattice.Bottom()}
	for _, item := range n.Items {
		for _, a := range labels {
			if join := n.Schema.Lattice.Join(a, item.Level); !slices.Contains(labels, join) {
				labels = append(labels, join)
			}
		}
	}
	return labels
}

// Subject writes what a copy states, or what a cover denies and where.
func (n Naive) Subject(i model.Item) string {
	switch where := " denied at " + n.Schema.Lattice.Text(i.Level); i.Kind {
	case model.ConstraintCopy:
		return i.Name + ": " + i.Constraint.Tokens
	case model.ConstraintCover:
		return i.Name + where
	case model.FactCover:
		return n.Schema.Values.ShowFact(i.Fact) + where
	case model.Pointer:
		return n.Schema.Values.ShowFact(i.Fact) + " from " + n.Schema.Lattice.Text(i.From) + where
	default:
		return n.Schema.Values.ShowFact(i.Fact)
	}
}

// Lines writes every item, sorted.
func (n Naive) Lines() []string {
	var lines []string
	for _, i := range n.Items {
		lines = append(lines, fmt.Sprintf("%s copy=%t follow=%t %s", n.Schema.Lattice.Text(i.Level), i.IsCopy(), i.Follow, n.Subject(i)))
	}
	slices.Sort(lines)
	return lines
}

// denies reports whether a cover or pointer declares a copy below it false.
func (n Naive) denies(cover, stated model.Item) bool {
	if cover.IsCopy() || !stated.IsCopy() || !n.Schema.Lattice.Less(stated.Level, cover.Level) {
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
		if !i.IsCopy() || !n.Schema.Lattice.Leq(i.Level, at) ||
			slices.ContainsFunc(n.Items, func(c model.Item) bool { return n.Schema.Lattice.Leq(c.Level, at) && n.denies(c, i) }) {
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
			return j.IsCopy() && n.Schema.Lattice.Less(j.Level, i.Level) && n.Subject(j) == n.Subject(i)
		}
		switch {
		case !n.Schema.Lattice.Leq(i.Level, at):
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
		words = append(words, n.Schema.Values.Show(v))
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
			if !slices.ContainsFunc(labels, func(low model.Label) bool { return shown[low][v] && n.Schema.Lattice.Less(low, at) }) {
				findings = append(findings, v+" @ "+n.Schema.Lattice.Text(at))
			}
		}
	}
	slices.Sort(findings)
	return findings
}
