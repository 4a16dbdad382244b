package gen

import (
	"fmt"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
)

func levelsOf(shape Shape) []model.Level {
	if shape == Chain {
		return model.Chain("U", "C", "S", "TS")
	}
	sides := numbered("C", map[Shape]int{Diamond: 2, Fan: 6}[shape])
	levels := []model.Level{{Name: "U"}}
	for _, side := range sides {
		levels = append(levels, model.Level{Name: side, Below: []string{"U"}})
	}
	return append(levels, model.Level{Name: "S", Below: sides})
}

// numbered returns prefix1 to prefixN.
func numbered(prefix string, n int) []string {
	names := make([]string, n)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i+1)
	}
	return names
}

// header writes the start of a spec.
func header(levels []model.Level, compartments []string) string {
	text := "coverstory: 1\nlevels:\n"
	for _, level := range levels {
		text += fmt.Sprintf("  %s: [%s]\n", level.Name, strings.Join(level.Below, ", "))
	}
	if len(compartments) > 0 {
		text += "compartments: [" + strings.Join(compartments, ", ") + "]\n"
	}
	return text
}

// corners are the labels of one convoy: left and right lie strictly above low, and
// top is their join. In a chain they may be comparable.
type corners struct{ low, left, right, top model.Label }

func (f *fleet) corners() corners {
	for {
		low := f.lattice.Bottom()
		if f.writer.options.Compartments > 2 || f.writer.rng.IntN(4) == 0 {
			low = f.label()
		}
		left, right := f.lattice.Join(low, f.label()), f.lattice.Join(low, f.label())
		if left != low && right != low && left != right {
			return corners{low, left, right, f.lattice.Join(left, right)}
		}
	}
}

// label returns a level, more often a low one, with at most one compartment.
func (f *fleet) label() model.Label {
	var compartments []int
	if f.writer.options.Compartments > 0 && f.writer.rng.IntN(4) > 0 {
		compartments = []int{f.writer.rng.IntN(f.writer.options.Compartments)}
	}
	levels := len(f.lattice.Levels)
	return f.lattice.Make(min(f.writer.rng.IntN(levels), f.writer.rng.IntN(levels)), compartments)
}
