package diff

import (
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/analysis/result"
	"github.com/coverstory/coverstory/internal/model"
)

// side makes a version with one relation, R(name), and no findings.
func side(levels []model.Level, compartments ...string) Side {
	lattice, err := model.NewLattice(levels, compartments)
	if err != nil {
		panic(err)
	}
	schema := model.NewSchema(lattice)
	schema.AddRelation("R", []model.Column{{Name: "name"}})
	return Side{DB: model.NewDatabase(schema), Check: &result.Check{Level: lattice.Text(lattice.Top())}}
}

func (s Side) fact(name string) model.Fact {
	return model.Fact{Relation: s.DB.Relations[0], Values: []model.Value{s.DB.Values.Intern(name)}}
}

func (s Side) label(text string) model.Label {
	label, err := s.DB.Lattice.Parse(text)
	if err != nil {
		panic(err)
	}
	return label
}

func (s Side) store(kind model.ItemKind, name, level string) Side {
	s.DB.Add(model.Item{Kind: kind, Fact: s.fact(name), Level: s.label(level)})
	return s
}

func (s Side) everyLabel() []model.Label {
	labels, _ := s.DB.Lattice.Closure(s.DB.Lattice.Generators(), 1000)
	return labels
}

var names = []string{"a", "b"}

// randomSide orders the same four levels, and the same three compartments, in any way.
func randomSide(t *rapid.T) Side {
	l := rapid.Permutation([]string{"P", "Q", "R", "S"}).Draw(t, "levels")
	levels := model.Chain(l...)
	if rapid.Bool().Draw(t, "diamond") {
		levels[2].Below, levels[3].Below = l[:1], l[1:3]
	}
	s := side(levels, rapid.Permutation([]string{"X", "Y", "Z"}).Draw(t, "compartments")...)
	for range rapid.IntRange(0, 10).Draw(t, "items") {
		kind := rapid.SampledFrom([]model.ItemKind{model.FactCopy, model.FactCover}).Draw(t, "kind")
		s.store(kind, rapid.SampledFrom(names).Draw(t, "fact"), s.DB.Lattice.Text(rapid.SampledFrom(s.everyLabel()).Draw(t, "label")))
	}
	return s
}

// onlyIn tries every clearance.
func onlyIn(here, there Side, truth bool) []string {
	var lines []string
	for _, name := range names {
		labels := slices.DeleteFunc(here.everyLabel(), func(at model.Label) bool {
			return !here.DB.Holds(here.fact(name), at) || there.DB.Holds(there.fact(name), there.label(here.DB.Lattice.Text(at)))
		})
		for _, at := range here.DB.Lattice.Lowest(labels) {
			lines = append(lines, fmt.Sprintf("R(%s) %v at %s", name, truth, here.DB.Lattice.Text(at)))
		}
	}
	return lines
}

func linesOf(lists ...[]result.FactChange) []string {
	var lines []string
	for _, f := range slices.Concat(lists...) {
		lines = append(lines, fmt.Sprintf("%s %v at %s", f.Fact, f.True, f.Level))
	}
	slices.Sort(lines)
	return lines
}

func TestAgreesWithTryingEveryClearance(t *testing.T) {
	rapid.Check(t, func(rt *rapid.T) {
		before, after := randomSide(rt), randomSide(rt)
		d, err := Compare(t.Context(), before, after, Options{})
		if err != nil {
			rt.Fatal(err)
		}
		want := slices.Sorted(slices.Values(slices.Concat(onlyIn(after, before, true), onlyIn(before, after, false))))
		if got := linesOf(d.Downgrades, d.Visible, d.Hidden); !slices.Equal(got, want) {
			rt.Fatalf("got %q, want %q", got, want)
		}
	})
}
