package encode

import (
	"maps"
	"slices"

	"github.com/coverstory/coverstory/internal/logic/circuit"
	"github.com/coverstory/coverstory/internal/model"
)

// A Label is an unknown label within a circuit. It has an input for each level and
// each compartment that is asked about, which says that the label is at or above
// it. A label is lower than another when its true inputs are fewer.
type Label struct {
	lattice *model.Lattice
	c       *circuit.Circuit
	inputs  map[model.Label]circuit.Bit // by a level alone, or a compartment alone
	sees    map[model.Label]circuit.Bit
	marks   []model.Mark
}

// NewLabel returns an unknown label.
func NewLabel(lattice *model.Lattice, c *circuit.Circuit) *Label {
	return &Label{lattice: lattice, c: c, inputs: map[model.Label]circuit.Bit{}, sees: map[model.Label]circuit.Bit{}}
}

func (l *Label) input(part model.Label) circuit.Bit {
	if _, ok := l.inputs[part]; !ok {
		l.inputs[part] = l.c.Input(0)
	}
	return l.inputs[part]
}

// Sees returns whether the label is at or above a. Even for the bottom this is no
// constant, so that the solver decides.
func (l *Label) Sees(a model.Label) circuit.Bit {
	if _, ok := l.sees[a]; !ok {
		bits := []circuit.Bit{l.input(l.lattice.Make(l.lattice.LevelOf(a), nil))}
		for _, compartment := range l.lattice.CompartmentsOf(a) {
			bits = append(bits, l.input(l.lattice.Make(l.lattice.LevelOf(l.lattice.Bottom()), []int{compartment})))
		}
		l.sees[a] = l.c.And(bits...)
	}
	return l.sees[a]
}

// Stands returns whether a fact or constraint with these marks is in the label's world.
func (l *Label) Stands(marks []model.Mark) circuit.Bit {
	return Stands(l.c, l.lattice, marks, func(i int) circuit.Bit { return l.Sees(marks[i].Level) })
}

// Fact returns whether a row is in the label's world.
func (l *Label) Fact(t *model.Table, row model.Row) circuit.Bit {
	l.marks = t.Marks(l.marks[:0], row)
	return l.Stands(l.marks)
}

// Stands is formula (6) as gates, given whether each mark is in view.
func Stands(c *circuit.Circuit, lattice *model.Lattice, marks []model.Mark, seen func(i int) circuit.Bit) circuit.Bit {
	copies := make([]circuit.Bit, 0, 4)
	for i, m := range marks {
		if !m.IsCopy() {
			continue
		}
		believed := append(make([]circuit.Bit, 0, 4), seen(i))
		for j, cover := range marks {
			if !cover.IsCopy() && lattice.Less(m.Level, cover.Level) {
				believed = append(believed, ^seen(j))
			}
		}
		copies = append(copies, c.And(believed...))
	}
	return c.Or(copies...)
}

// Valid returns whether the inputs describe a label: its levels hold the bottom,
// and are closed downward and under join. Call it after the last new use of Sees.
func (l *Label) Valid() circuit.Bit {
	used := slices.DeleteFunc(l.Parts(), func(a model.Label) bool { return l.lattice.CompartmentsOf(a) != nil })
	levels, _ := l.lattice.Closure(used, model.MaxLevels)
	rules := []circuit.Bit{l.input(l.lattice.Bottom())}
	for i, a := range levels {
		for _, b := range levels[i+1:] {
			if join := l.lattice.Join(a, b); join == b {
				rules = append(rules, l.c.Or(^l.input(b), l.input(a)))
			} else {
				rules = append(rules, l.c.Or(^l.input(a), ^l.input(b), l.input(join)))
			}
		}
	}
	return l.c.And(rules...)
}

// Parts returns the levels and compartments that have an input, lower ones first.
// The label is the join of those that it Sees.
func (l *Label) Parts() []model.Label {
	return slices.SortedFunc(maps.Keys(l.inputs), l.lattice.Compare)
}

// Input returns the input of one of the Parts.
func (l *Label) Input(part model.Label) circuit.Bit { return l.inputs[part] }
