package htmlreport

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// mostDrawn is as many clearances as a diagram can hold and still be read.
const mostDrawn = 32

// clearancesToDraw chooses the clearances of the diagram, lower first and ending with top. If they
// are not all that lie at or below top, the note says which they are.
func clearancesToDraw(db *model.Database, top model.Label, groups []result.Group) (labels []model.Label, note string) {
	lattice := db.Lattice
	generators := slices.DeleteFunc(lattice.Generators(), func(l model.Label) bool { return !lattice.Leq(l, top) })
	if labels, ok := lattice.Closure(generators, mostDrawn); ok {
		return labels, ""
	}
	used, few := db.LabelsInUse(100 * mostDrawn)
	if labels, ok := lattice.Closure(append(used, top), mostDrawn); few && ok {
		return labels, fmt.Sprintf("The %d clearances that matter are drawn: each of the others sees just what one of these sees.", len(labels))
	}
	for _, label := range slices.Concat([]model.Label{lattice.Bottom(), top}, worstFirst(lattice, groups), used) {
		if len(labels) < mostDrawn && !slices.Contains(labels, label) {
			labels = append(labels, label)
		}
	}
	slices.SortFunc(labels, lattice.Compare)
	return labels, fmt.Sprintf("Only %d clearances are drawn: those with the most findings, then the lowest that hold something. The verdict is on all.", len(labels))
}

// worstFirst returns the levels of the findings, those with the most first.
func worstFirst(lattice *model.Lattice, groups []result.Group) []model.Label {
	var labels []model.Label
	counts := map[model.Label]int{}
	for _, g := range groups {
		label := labelOf(lattice, g.Level)
		if counts[label] == 0 {
			labels = append(labels, label)
		}
		counts[label] += g.Count
	}
	slices.SortStableFunc(labels, func(a, b model.Label) int { return cmp.Compare(counts[b], counts[a]) })
	return labels
}

// labelOf reads back a label that the engine wrote.
func labelOf(lattice *model.Lattice, level string) model.Label {
	label, err := lattice.Parse(level)
	if err != nil {
		panic(err)
	}
	return label
}

// diagram places labels, which come lower first, in a Hasse diagram.
func diagram(lattice *model.Lattice, labels []model.Label) []clearance {
	nodes := make([]clearance, len(labels))
	for i, upper := range labels {
		node := clearance{Label: text(lattice.Text(upper))}
		for j, lower := range labels[:i] {
			between := func(l model.Label) bool { return lattice.Less(lower, l) && lattice.Less(l, upper) }
			if lattice.Less(lower, upper) && !slices.ContainsFunc(labels, between) {
				node.Below, node.Rank = append(node.Below, j), max(node.Rank, nodes[j].Rank+1)
			}
		}
		nodes[i] = node
	}
	return nodes
}
