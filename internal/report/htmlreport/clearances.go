package htmlreport

import (
	"slices"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/report"
)

// A mark says what is false in the world of one clearance.
type mark string

const (
	markSecure       mark = "secure"
	markAccepted     mark = "accepted"
	markInconsistent mark = "inconsistent"
	markLeaking      mark = "leaking"
	markUnjudged     mark = "unjudged"
)

func markOf(c result.Clearance) mark {
	switch {
	case c.Leaks > 0:
		return markLeaking
	case c.Inconsistencies > 0:
		return markInconsistent
	case c.Partial:
		return markUnjudged
	case c.Accepted > 0:
		return markAccepted
	default:
		return markSecure
	}
}

// addClearances lists the clearances of a survey, and lays them out as a diagram if that can be read.
func (s *section) addClearances(survey *result.Survey, labels *labelTable) {
	partial := 0
	for _, c := range survey.Clearances {
		labels.index(c.Label)
		s.Clearances = append(s.Clearances, clearance{Mark: markOf(c), Count: c.Leaks + c.Inconsistencies + c.Accepted, Partial: c.Partial})
		if c.Partial {
			partial++
		}
	}
	switch survey.Extent {
	case result.EveryClearance:
		s.Diagram = diagram(labels.lattice, survey.Clearances)
	case result.EveryView:
		s.ClearancesNote = "Each clearance that is not listed sees just what one of these sees. "
	case result.SomeClearances:
		s.ClearancesNote = "Not every clearance is listed, but the level of each finding is. The verdict is on them all. "
	}
	if partial > 0 {
		s.ClearancesNote += "At " + report.Count(partial, "clearance") + ", only the findings of that very level are counted; check --as gives the rest."
	}
}

// widestRank is as many boxes as stand side by side on a phone.
const widestRank = 4

// diagram places clearances, which come lower first, in a Hasse diagram. It returns nil if that is too wide.
// An edge that would pass a rank goes through an empty node there, so no edge runs behind a box.
func diagram(lattice *model.Lattice, clearances []result.Clearance) []node {
	nodes := make([]node, len(clearances))
	for i, upper := range clearances {
		for j, lower := range clearances[:i] {
			between := func(c result.Clearance) bool {
				return lattice.Less(lower.Label, c.Label) && lattice.Less(c.Label, upper.Label)
			}
			if lattice.Less(lower.Label, upper.Label) && !slices.ContainsFunc(clearances, between) {
				nodes[i].Below, nodes[i].Rank = append(nodes[i].Below, j), max(nodes[i].Rank, nodes[j].Rank+1)
			}
		}
	}
	for i := range clearances {
		for k, lower := range nodes[i].Below {
			for nodes[lower].Rank+1 < nodes[i].Rank {
				nodes = append(nodes, node{Rank: nodes[lower].Rank + 1, Below: list[int]{lower}})
				lower = len(nodes) - 1
			}
			nodes[i].Below[k] = lower
		}
	}
	widths := map[int]int{}
	for _, n := range nodes {
		widths[n.Rank]++
		if widths[n.Rank] > widestRank {
			return nil
		}
	}
	return nodes
}

// A labelTable numbers the labels that a page names. The clearances come first.
type labelTable struct {
	lattice    *model.Lattice
	generators []model.Label
	labels     pool[model.Label]
}

func newLabelTable(lattice *model.Lattice) *labelTable {
	return &labelTable{lattice: lattice, generators: lattice.Generators()}
}

func (t *labelTable) index(l model.Label) int { return t.labels.add(l) }

// indexOfText is index, for a label that the engine wrote.
func (t *labelTable) indexOfText(level string) int {
	l, err := t.lattice.Parse(level)
	if err != nil {
		panic(err)
	}
	return t.index(l)
}

func (t *labelTable) data() list[label] {
	var all list[label]
	for _, l := range t.labels.list {
		entry := label{Text: text(t.lattice.Text(l))}
		for i, generator := range t.generators {
			if t.lattice.Leq(generator, l) {
				entry.Parts = append(entry.Parts, i)
			}
		}
		all = append(all, entry)
	}
	return all
}
