package model_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/coverstory/coverstory/internal/model"
)

func level(name string, below ...string) model.Level { return model.Level{Name: name, Below: below} }

func TestWhatIsNotALattice(t *testing.T) {
	for want, levels := range map[model.LatticeFault][]model.Level{
		model.FaultNoLevels: nil,
		model.FaultBadName:  {level("A+B")},
		model.FaultRepeated: {level("A"), level("A")},
		model.FaultUnknown:  {level("A", "B")},
		model.FaultCycle:    {level("A", "C"), level("B", "A"), level("C", "B")},
		model.FaultNoJoin:   {level("U"), level("A", "U"), level("B", "U"), level("C", "A", "B"), level("D", "A", "B"), level("S", "C", "D")},
		model.FaultNoBottom: {level("A"), level("B"), level("S", "A", "B")},
	} {
		_, err := model.NewLattice(levels, nil)
		if got, ok := errors.AsType[*model.LatticeError](err); !ok || got.Fault != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestOrderAndJoinOfLabels(t *testing.T) {
	pentagon := []model.Level{level("S", "C", "B"), level("A", "U"), level("U"), level("B", "U"), level("C", "A")}
	atOrAbove := map[string]string{"U": "UABCS", "A": "ACS", "B": "BS", "C": "CS", "S": "S"}
	rapid.Check(t, func(t *rapid.T) {
		compartments := make([]string, rapid.SampledFrom([]int{3, 54, 55, 130}).Draw(t, "compartments"))
		for i := range compartments {
			compartments[i] = fmt.Sprint("K", i)
		}
		l, err := model.NewLattice(pentagon, compartments)
		if err != nil {
			t.Fatal(err)
		}
		label := rapid.Custom(func(t *rapid.T) model.Label {
			held := rapid.SliceOf(rapid.SampledFrom([]int{0, len(compartments) / 2, len(compartments) - 1})).Draw(t, "held")
			return l.Make(rapid.IntRange(0, 4).Draw(t, "level"), held)
		})
		a, b, c := label.Draw(t, "a"), label.Draw(t, "b"), label.Draw(t, "c")
		want := slices.Contains([]byte(atOrAbove[l.Text(a)[:1]]), l.Text(b)[0]) &&
			!slices.ContainsFunc(l.CompartmentsOf(a), func(k int) bool { return !slices.Contains(l.CompartmentsOf(b), k) })
		if l.Leq(a, b) != want || l.Less(a, b) && l.Compare(a, b) >= 0 || !l.Leq(l.Bottom(), a) || !l.Leq(a, l.Top()) {
			t.Fatalf("%s and %s are in the wrong order", l.Text(a), l.Text(b))
		}
		if l.Leq(l.Join(a, b), c) != (l.Leq(a, c) && l.Leq(b, c)) {
			t.Fatalf("%s is not the join of %s and %s", l.Text(l.Join(a, b)), l.Text(a), l.Text(b))
		}
		if back, err := l.Parse(l.Text(a)); back != a {
			t.Fatalf("%s does not read back: %v", l.Text(a), err)
		}
	})
}
