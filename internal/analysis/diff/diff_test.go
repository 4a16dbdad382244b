package diff

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/support/limit"
)

const (
	copyOf  = model.FactCopy
	coverOn = model.FactCover
)

func chain(levels ...string) Side { return side(model.Chain(levels...)) }

func withCompartments(n int) Side {
	var compartments []string
	for i := range n {
		compartments = append(compartments, fmt.Sprint("K", i))
	}
	return side(model.Chain("U", "S"), compartments...)
}

func coveredInEach(s Side) Side {
	for _, name := range s.DB.Lattice.Compartments {
		s.store(coverOn, "a", "U:"+name)
	}
	return s
}

func TestDowngradesAreToldFromOtherChanges(t *testing.T) {
	diamond := []model.Level{{Name: "U"}, {Name: "A", Below: []string{"U"}}, {Name: "B", Below: []string{"U"}}, {Name: "S", Below: []string{"A", "B"}}}
	split := append(slices.Clone(diamond[:3]), model.Level{Name: "AB", Below: []string{"A", "B"}}, model.Level{Name: "S", Below: []string{"AB"}})
	for name, c := range map[string]struct {
		before, after     Side
		downgrades, other []string
	}{
		"lowered":  {chain("U", "S").store(copyOf, "a", "S"), chain("U", "S").store(copyOf, "a", "U"), []string{"R(a) true at U"}, nil},
		"raised":   {chain("U", "S").store(copyOf, "a", "U"), chain("U", "S").store(copyOf, "a", "S"), nil, []string{"R(a) false at U"}},
		"added":    {chain("U", "S"), chain("U", "S").store(copyOf, "a", "U"), nil, []string{"R(a) true at U"}},
		"sideways": {side(diamond).store(copyOf, "a", "A"), side(diamond).store(copyOf, "a", "B"), []string{"R(a) true at B"}, []string{"R(a) false at A"}},
		"covered": {
			chain("U", "S").store(copyOf, "a", "U"), chain("U", "S").store(copyOf, "a", "U").store(coverOn, "a", "S"),
			nil, []string{"R(a) false at S"},
		},
		"uncovered": {
			chain("U", "S").store(copyOf, "a", "U").store(coverOn, "a", "S"), chain("U", "S").store(copyOf, "a", "U"),
			nil, []string{"R(a) true at S"},
		},
		"a cover lowered": {
			chain("U", "C", "S").store(copyOf, "a", "U").store(coverOn, "a", "S"), chain("U", "C", "S").store(copyOf, "a", "U").store(coverOn, "a", "C"),
			[]string{"R(a) false at C"}, nil,
		},
		"a level declared":       {chain("U", "S").store(copyOf, "a", "U"), chain("U", "C", "S", "T").store(copyOf, "a", "U"), nil, nil},
		"a compartment declared": {withCompartments(1).store(copyOf, "a", "S:K0"), withCompartments(2).store(copyOf, "a", "S:K0"), nil, nil},
		"lowered to a new level": {chain("U", "S").store(copyOf, "a", "S"), chain("U", "C", "S").store(copyOf, "a", "C"), []string{"R(a) true at C"}, nil},
		"lowered to a new join":  {side(diamond).store(copyOf, "a", "S"), side(split).store(copyOf, "a", "AB"), []string{"R(a) true at AB"}, nil},
		"levels swapped": {
			chain("U", "C", "S").store(copyOf, "a", "S"), chain("U", "S", "C").store(copyOf, "a", "S"),
			[]string{"R(a) true at C"}, nil,
		},
		"a compartment dropped": {withCompartments(2).store(copyOf, "a", "S:K1"), withCompartments(1).store(copyOf, "a", "S"), []string{"R(a) true at S"}, nil},
		"seventy compartments": {
			withCompartments(70).store(copyOf, "a", "S:K3+K69"), withCompartments(70).store(copyOf, "a", "S:K69"),
			[]string{"R(a) true at S:K69"}, nil,
		},
		"forty covers kept": {coveredInEach(withCompartments(40).store(copyOf, "a", "U")), coveredInEach(withCompartments(40).store(copyOf, "a", "U")), nil, nil},
	} {
		d, err := Compare(t.Context(), c.before, c.after, Options{})
		if err != nil {
			t.Fatal(name, err)
		}
		if downgrades, other := linesOf(d.Downgrades), linesOf(d.Visible, d.Hidden); !slices.Equal(downgrades, c.downgrades) || !slices.Equal(other, c.other) {
			t.Errorf("%s: downgrades %q and others %q, want %q and %q", name, downgrades, other, c.downgrades, c.other)
		}
	}
}

func TestALongSearchEnds(t *testing.T) {
	// Each of twenty copies has two covers of its own, so all are covered at a million lowest labels.
	before, after := withCompartments(60), withCompartments(60)
	everyCopy := "U"
	for i := range 20 {
		own := fmt.Sprint("U:K", i)
		everyCopy += fmt.Sprint("+K", i)
		before.store(copyOf, "a", own).store(coverOn, "a", fmt.Sprint(own, "+K", 20+i)).store(coverOn, "a", fmt.Sprint(own, "+K", 40+i))
	}
	after.store(copyOf, "a", everyCopy)
	if _, err := Compare(t.Context(), before, after, Options{Limits: limit.Set{limit.Findings: 500}}); !errors.As(err, new(*limit.Error)) {
		t.Errorf("past a limit: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Compare(ctx, before, after, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("when cancelled: %v", err)
	}
}
