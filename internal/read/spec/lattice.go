package spec

import (
	"errors"
	"slices"
	"strings"

	"github.com/coverstory/coverstory/internal/model"
	"github.com/coverstory/coverstory/internal/read/formula"
	"github.com/coverstory/coverstory/internal/read/yamlfile"
)

// A latticeBuilder gathers the levels and compartments of all documents.
type latticeBuilder struct {
	levels       []model.Level
	compartments []string
	levelAt      map[string]int
	// Where each was first declared; an absent node for those of a given database.
	levelNodes, compartmentNodes map[string]yamlfile.Node
	lower                        []name // each mention of a level as below another
	fromDatabase                 bool   // the lattice is given
}

// readLattice returns the lattice, or nil after a mistake in it.
func (l *loader) readLattice() *model.Lattice {
	d := latticeBuilder{levelAt: map[string]int{}, levelNodes: map[string]yamlfile.Node{}, compartmentNodes: map[string]yamlfile.Node{}}
	before := l.mistakeCount()
	if l.reader.db != nil {
		d.start(l.reader.db.Lattice)
	}
	for _, section := range l.sections("levels") {
		d.readLevels(section)
	}
	for _, section := range l.sections("compartments") {
		for _, n := range distinctNames(section) {
			d.addCompartment(n)
		}
	}
	if l.reader.db != nil {
		return l.reader.db.Lattice
	}
	d.checkLower()
	if l.mistakeCount() > before {
		return nil
	}
	lattice, err := model.NewLattice(d.levels, d.compartments)
	if fault, ok := errors.AsType[*model.LatticeError](err); ok {
		l.reportLatticeError(&d, fault)
	}
	return lattice
}

func (d *latticeBuilder) start(given *model.Lattice) {
	for _, level := range given.Levels {
		d.addLevel(name{text: level.Name}, level.Below)
	}
	for _, text := range given.Compartments {
		d.addCompartment(name{text: text})
	}
	d.fromDatabase = true
}

func (d *latticeBuilder) readLevels(section yamlfile.Node) {
	if section.Kind != yamlfile.Mapping {
		var below []string
		for _, n := range distinctNames(section) {
			d.addLevel(n, below)
			below = []string{n.text}
		}
		return
	}
	for key, list := range section.Pairs() {
		var below []string
		for _, n := range distinctNames(list) {
			below, d.lower = append(below, n.text), append(d.lower, n)
		}
		if text, ok := key.Text(); ok {
			d.addLevel(name{text, key}, below)
		}
	}
}

func (d *latticeBuilder) addLevel(n name, below []string) {
	sorted := func(names []string) []string { return slices.Sorted(slices.Values(names)) }
	switch at, known := d.levelAt[n.text]; {
	case !known && d.fromDatabase:
		reportNotInDatabase("level", n)
	case !known:
		d.levelAt[n.text], d.levelNodes[n.text] = len(d.levels), n.node
		d.levels = append(d.levels, model.Level{Name: n.text, Below: below})
	case !slices.Equal(sorted(below), sorted(d.levels[at].Below)):
		reportConflict("level", n, d.levelNodes[n.text])
	}
}

func (d *latticeBuilder) addCompartment(n name) {
	if _, known := d.compartmentNodes[n.text]; !known && d.fromDatabase {
		reportNotInDatabase("compartment", n)
	} else if !known {
		d.compartmentNodes[n.text], d.compartments = n.node, append(d.compartments, n.text)
	}
}

func (d *latticeBuilder) checkLower() {
	known := make([]string, min(len(d.levels), model.MaxLevels))
	for i := range known {
		known[i] = d.levels[i].Name
	}
	for _, n := range d.lower {
		if _, ok := d.levelAt[n.text]; !ok {
			n.node.Mistake("unknown level %s", n.text).Suggest(n.text, known, `declare it under "levels"`)
		}
	}
}

var latticeRemedies = map[model.LatticeFault]string{
	model.FaultNoLevels: `list them lowest first, as in "levels: [U, C, S]"`,
	model.FaultTooMany:  `use "compartments" for what can be combined freely`,
	model.FaultBadName:  `rename it; a label joins a level and its compartments with those signs`,
	model.FaultCycle:    "list for each level only those directly below it",
	model.FaultNoJoin:   "add a level directly above both, and below all else that is above both",
	model.FaultNoBottom: "add a level below both",
}

// reportLatticeError records why the levels are no lattice, at the last name that is at fault.
func (l *loader) reportLatticeError(d *latticeBuilder, fault *model.LatticeError) {
	var e formula.Recorded
	sections, top := l.sections("levels"), l.documents[len(l.documents)-1]
	switch {
	case len(fault.Names) > 0:
		last := fault.Names[len(fault.Names)-1]
		at, isLevel := d.levelNodes[last]
		if !isLevel {
			at = d.compartmentNodes[last]
		}
		e = at.Mistake(string(fault.Fault)+": %s", strings.Join(slices.Compact(fault.Names), " and "))
	case len(sections) > 0:
		e = sections[0].Mistake(string(fault.Fault))
	default:
		e = top.file.Root.Mistake(string(fault.Fault))
	}
	e.Hint(latticeRemedies[fault.Fault])
}
