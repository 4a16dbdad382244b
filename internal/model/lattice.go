package model

import (
	"math/big"
	"slices"
	"strings"
)

// MaxLevels is the most levels that a lattice can have, compartments aside.
const MaxLevels = 1<<10 - 1

// A Level is declared with the levels directly below it.
type Level struct {
	Name  string
	Below []string
}

// A Lattice orders labels: a level and a set of compartments. It is safe for
// concurrent use.
type Lattice struct {
	Levels       []Level // as declared
	Compartments []string

	// Levels are numbered from 1 in declared order; 0 is no level.
	joins       [][]uint16
	heights     []int // how many levels lie at or below each
	bottom, top Label
	levelOf     map[string]int
	placeOf     map[string]int // of a compartment
	wide        *compartmentSets
}

// A LatticeFault is a reason why some levels are not a lattice.
type LatticeFault string

// The faults. Each is a sentence about the names that come with it.
const (
	FaultNoLevels LatticeFault = "there are no levels"
	FaultTooMany  LatticeFault = "there are more than 1023 levels"
	FaultBadName  LatticeFault = "a name is empty, has space around it, or holds one of : + ,"
	FaultRepeated LatticeFault = "a name is declared twice"
	FaultUnknown  LatticeFault = "a level is not declared"
	FaultCycle    LatticeFault = "levels are below each other"
	FaultNoJoin   LatticeFault = "levels have no single lowest level above both"
	FaultNoBottom LatticeFault = "levels have no level below both"
)

// A LatticeError names the levels or compartments at fault.
type LatticeError struct {
	Fault LatticeFault
	Names []string
}

func (e *LatticeError) Error() string {
	if len(e.Names) == 0 {
		return string(e.Fault)
	}
	return string(e.Fault) + ": " + strings.Join(e.Names, " and ")
}

// Chain declares levels that each lie above the one before.
func Chain(names ...string) []Level {
	levels := make([]Level, len(names))
	for i, name := range names {
		levels[i] = Level{name, slices.Clone(names[max(0, i-1):i])}
	}
	return levels
}

// NewLattice checks that the levels are a lattice. Its error is a *LatticeError.
func NewLattice(levels []Level, compartments []string) (*Lattice, error) {
	switch {
	case len(levels) == 0:
		return nil, &LatticeError{Fault: FaultNoLevels}
	case len(levels) > MaxLevels:
		return nil, &LatticeError{Fault: FaultTooMany}
	}
	l := &Lattice{Levels: levels, Compartments: compartments}
	var err error
	l.levelOf, err = numberNames(l.LevelNames(), 1)
	if err != nil {
		return nil, err
	}
	l.placeOf, err = numberNames(compartments, 0)
	if err != nil {
		return nil, err
	}
	above, err := l.closeUpward()
	if err != nil {
		return nil, err
	}
	if err := l.findJoins(above); err != nil {
		return nil, err
	}
	if len(compartments) > inlineCompartments {
		l.wide = newCompartmentSets()
	}
	every := make([]int, len(compartments))
	for i := range every {
		every[i] = i
	}
	l.top = l.Make(l.LevelOf(l.top), every)
	return l, nil
}

// LevelNames returns the names of the levels, as declared.
func (l *Lattice) LevelNames() []string {
	names := make([]string, len(l.Levels))
	for i, level := range l.Levels {
		names[i] = level.Name
	}
	return names
}

func numberNames(names []string, first int) (map[string]int, error) {
	numbers := make(map[string]int, len(names))
	for i, name := range names {
		if name == "" || name != strings.TrimSpace(name) || strings.ContainsAny(name, labelSeparators) {
			return nil, &LatticeError{FaultBadName, []string{name}}
		}
		if _, ok := numbers[name]; ok {
			return nil, &LatticeError{FaultRepeated, []string{name}}
		}
		numbers[name] = first + i
	}
	return numbers, nil
}

// closeUpward returns, for each level, the set of those at or above it.
func (l *Lattice) closeUpward() ([]big.Int, error) {
	above := make([]big.Int, len(l.Levels)+1)
	for i, level := range l.Levels {
		above[i+1].SetBit(&above[i+1], i+1, 1)
		for _, name := range level.Below {
			switch lower := l.levelOf[name]; lower {
			case 0:
				return nil, &LatticeError{FaultUnknown, []string{name}}
			case i + 1:
				return nil, &LatticeError{FaultCycle, []string{name, name}}
			default:
				above[lower].SetBit(&above[lower], i+1, 1)
			}
		}
	}
	for via := range above {
		for a := range above {
			if above[a].Bit(via) == 1 {
				above[a].Or(&above[a], &above[via])
			}
		}
	}
	return above, nil
}

// findJoins uses that the join of two levels is the one whose upper set is what
// theirs have in common.
func (l *Lattice) findJoins(above []big.Int) error {
	pair := func(fault LatticeFault, a, b int) error {
		return &LatticeError{fault, []string{l.Levels[a-1].Name, l.Levels[b-1].Name}}
	}
	byAbove := map[string]int{}
	for a := 1; a < len(above); a++ {
		key := string(above[a].Bytes())
		if twin, ok := byAbove[key]; ok {
			return pair(FaultCycle, twin, a)
		}
		byAbove[key] = a
	}
	l.joins, l.heights = make([][]uint16, len(above)), make([]int, len(above))
	var common big.Int
	for a := 1; a < len(above); a++ {
		l.joins[a] = make([]uint16, len(above))
		for b := 1; b < len(above); b++ {
			join, ok := byAbove[string(common.And(&above[a], &above[b]).Bytes())]
			if !ok {
				return pair(FaultNoJoin, a, b)
			}
			l.joins[a][b] = uint16(join)
			l.heights[a] += int(above[b].Bit(a))
		}
	}
	for a := 1; a < len(above); a++ {
		if l.heights[a] == len(l.Levels) {
			l.top = Label(a)
		}
		if l.heights[a] == 1 {
			if l.bottom != NoLabel {
				return pair(FaultNoBottom, int(l.bottom), a)
			}
			l.bottom = Label(a)
		}
	}
	return nil
}

// Bottom returns the label that everyone is cleared for.
func (l *Lattice) Bottom() Label { return l.bottom }

// Top returns the label that sees everything.
func (l *Lattice) Top() Label { return l.top }

// CountBelow returns how many labels lie at or below a.
func (l *Lattice) CountBelow(a Label) *big.Int {
	return new(big.Int).Lsh(big.NewInt(int64(l.heights[a&levelMask])), uint(len(l.CompartmentsOf(a))))
}
