package gen

import (
	"bufio"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

// colouring stores all three colours for every vertex of a graph at U, while S knows that
// each has one and that neighbours differ. So a repair is a 3-colouring. The graph has a
// planted colouring, and is near the density at which finding one is hardest.
func (w *writer) colouring() {
	const colours, edgesPerTenVertices = 3, 22
	planted := make([]int, w.options.Size)
	for i, v := range w.rng.Perm(w.options.Size) {
		planted[v] = i % colours
	}
	edges := map[[2]int]bool{}
	for len(edges) < min(w.options.Size*edgesPerTenVertices/10, w.options.Size*w.options.Size/4) {
		if a, b := w.rng.IntN(w.options.Size), w.rng.IntN(w.options.Size); a < b && planted[a] != planted[b] {
			edges[[2]int{a, b}] = true
		}
	}
	w.answer.Facts, w.answer.Repair.Covers = w.options.Size*(1+colours)+len(edges), w.options.Size*(colours-1)
	w.file(SpecFile, func(out *bufio.Writer) {
		fmt.Fprint(out, header(model.Chain("U", "S"), nil), `relations:
  Vertex: [name]
  Edge: [one, other]
  Painted: [vertex, colour int]
constraints:
  S:
    some-colour: forall v. Vertex(v) -> Painted(v, 0) or Painted(v, 1) or Painted(v, 2)
    one-colour: key Painted(vertex)
    apart: forall a, b, c. Edge(a, b) and Painted(a, c) -> not Painted(b, c)
facts:
  U: |
`)
		for v := range w.options.Size {
			for c := range colours {
				fmt.Fprintf(out, "    Painted(v%d, %d)\n", v, c)
			}
		}
		fmt.Fprint(out, "  S: |\n")
		for v := range w.options.Size {
			fmt.Fprintf(out, "    Vertex(v%d)\n", v)
			w.answer.Violations = append(w.answer.Violations, Violation{"one-colour", "S", fmt.Sprint("v", v), false})
		}
		for _, e := range slices.SortedFunc(maps.Keys(edges), func(a, b [2]int) int { return slices.Compare(a[:], b[:]) }) {
			fmt.Fprintf(out, "    Edge(v%d, v%d)\n", e[0], e[1])
			for range colours {
				w.answer.Violations = append(w.answer.Violations, Violation{"apart", "S", fmt.Sprint("v", e[0]), false})
			}
		}
	})
}

// pigeonhole puts each seat of each pigeon in a compartment of its own. The spec is
// secure because no clearance sees more pigeons than holes all seated apart.
func (w *writer) pigeonhole() {
	holes, pigeons := w.options.Size, w.options.Size+1
	compartments := numbered("K", holes*pigeons)
	w.answer.Facts = pigeons + holes*pigeons
	w.file(SpecFile, func(out *bufio.Writer) {
		fmt.Fprint(out, header(model.Chain("U"), compartments), `relations:
  Pigeon: [name]
  Seat: [pigeon, hole]
constraints:
  U:
    crowded: (forall p. Pigeon(p) -> Seat(p, _)) -> (exists h. Seat(_, h) and count(p. Seat(p, h)) > 1)
facts:
  U: |
`)
		for p := range pigeons {
			fmt.Fprintf(out, "    Pigeon(p%d)\n", p)
		}
		for i, seat := range w.rng.Perm(len(compartments)) {
			fmt.Fprintf(out, "  U:%s: |\n    Seat(p%d, h%d)\n", compartments[i], seat/holes, seat%holes)
		}
	})
}

// subsetSum puts each parcel in a compartment of its own, and forbids one total.
// The leaks are the sets of compartments whose parcels add up to it.
func (w *writer) subsetSum() {
	compartments, weights, target := numbered("K", w.options.Size), make([]int64, w.options.Size), int64(0)
	for i := range weights {
		weights[i] = 1 + w.rng.Int64N(1<<w.options.Size)
	}
	for _, i := range w.rng.Perm(w.options.Size)[:w.options.Size/2] {
		target += weights[i]
	}
	w.answer.Facts, w.answer.Repair = w.options.Size, nil
	for _, set := range subsetsThatSum(weights, target) {
		var held []string
		for i, c := range compartments {
			if set>>i&1 == 1 {
				held = append(held, c)
			}
		}
		w.answer.Violations = append(w.answer.Violations, Violation{"uneven", "U:" + strings.Join(held, "+"), "", true})
	}
	w.file(SpecFile, func(out *bufio.Writer) {
		fmt.Fprint(out, header(model.Chain("U"), compartments), "relations:\n  Parcel: [name, grams int]\n")
		fmt.Fprintf(out, "constraints:\n  U:\n    uneven: sum(g for p, g. Parcel(p, g)) != %d\nfacts:\n", target)
		for i, grams := range weights {
			fmt.Fprintf(out, "  U:%s: |\n    Parcel(p%d, %d)\n", compartments[i], i+1, grams)
		}
	})
}

// subsetsThatSum meets in the middle, as Horowitz and Sahni do. A set is a bit mask.
func subsetsThatSum(weights []int64, target int64) (sets []uint64) {
	sums := func(weights []int64) []int64 {
		all := []int64{0}
		for _, weight := range weights {
			for _, sum := range all {
				all = append(all, sum+weight)
			}
		}
		return all
	}
	half, lower := len(weights)/2, map[int64][]int{}
	for set, sum := range sums(weights[:half]) {
		lower[sum] = append(lower[sum], set)
	}
	for upper, sum := range sums(weights[half:]) {
		for _, set := range lower[target-sum] {
			sets = append(sets, uint64(upper)<<half|uint64(set))
		}
	}
	return sets
}
