package ground

import (
	"cmp"
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// Transitivity yields clauses which say that the equalities of cells built so far are
// transitive. They rule out no values, and spare a solver finding them out one by one.
// The graph of the equalities is made chordal, so that its triangles are enough (Bryant
// and Velev, 2002). A clause is valid until yield returns, which returns false to stop.
func (s *Symbolic) Transitivity(yield func(clause []circuit.Bit) bool) {
	graph := s.terms.equalityGraph()
	nodes := slices.Sorted(maps.Keys(graph))
	for len(nodes) > 0 {
		a := slices.MinFunc(nodes, func(a, b model.Value) int { return cmp.Compare(len(graph[a]), len(graph[b])) })
		neighbours := slices.Sorted(maps.Keys(graph[a]))
		for i, b := range neighbours {
			delete(graph[b], a)
			for _, c := range neighbours[:i] {
				if !hasTwoUnknowns(a, b, c) {
					continue // that a cell holds one constant at most follows at once from its own encoding
				}
				if _, linked := graph[b][c]; !linked && (b.IsUnknown() || c.IsUnknown()) {
					graph.link(b, c, s.terms.input(b, c))
				}
				ab, ac, bc := graph[a][b], graph[a][c], graph[b][c]
				if !yield([]truth{^ab, ^ac, bc}) || !yield([]truth{^ab, ^bc, ac}) || !yield([]truth{^ac, ^bc, ab}) {
					return
				}
			}
		}
		nodes = slices.DeleteFunc(nodes, func(v model.Value) bool { return v == a })
	}
}

func hasTwoUnknowns(a, b, c model.Value) bool {
	return a.IsUnknown() && (b.IsUnknown() || c.IsUnknown()) || b.IsUnknown() && c.IsUnknown()
}

// An equalityGraph holds the gate that says that two values are equal, both ways round.
type equalityGraph map[model.Value]map[model.Value]truth

func (g equalityGraph) link(a, b model.Value, equal truth) {
	for _, v := range [...]model.Value{a, b} {
		if g[v] == nil {
			g[v] = map[model.Value]truth{}
		}
	}
	g[a][b], g[b][a] = equal, equal
}

// equalityGraph returns the equalities between cells, and between cells and constants.
func (t *terms) equalityGraph() equalityGraph {
	isNode := func(v model.Value) bool {
		return !v.IsUnknown() || isCell(v) && t.unknowns.Column(v).Type.Base != model.BaseBool
	}
	graph := equalityGraph{}
	for key, equal := range t.comparisons {
		if key.op == model.OpEq && isNode(key.a) && isNode(key.b) {
			graph.link(key.a, key.b, equal)
		}
	}
	return graph
}
