package gen

import (
	"slices"

	"github.com/coverstory/coverstory/internal/model"
)

// A Rule is one kind of constraint on a fleet, and its name in the spec.
type Rule string

// The rules.
const (
	Key        Rule = "key"
	Pairs      Rule = "pairs"      // the same key, spelt as a forall
	Dependency Rule = "dependency" // one column decides another
	References Rule = "references"
	Exists     Rule = "exists"
	Sum        Rule = "sum"
	Count      Rule = "count"
	RowCheck   Rule = "check"
)

// Rules lists the rules.
var Rules = []Rule{Key, Pairs, Dependency, References, Exists, Sum, Count, RowCheck}

var formulas = map[Rule]string{
	Key:        "key Cargo(ship)",
	Pairs:      "forall s, a, b. Cargo(s, a) and Cargo(s, b) -> a = b",
	Dependency: "forall c, p, q. Sails(_, c, p) and Sails(_, c, q) -> p = q",
	References: "Cargo(ship) references Ship(name)",
	Exists:     "forall s. Ship(s) -> exists t. Cargo(s, t)",
	Sum:        "forall c, most. Convoy(c, most, _) -> sum(t for s, t. Sails(s, c, _) and Cargo(s, t)) <= most",
	Count:      "forall c, most. Convoy(c, _, most) -> count(s. Sails(s, c, _)) <= most",
	RowCheck:   "check Cargo(tonnes > 0)",
}

// A fleet is ships with cargoes, in convoys that have limits. Each fault has a ship
// or a convoy to itself, so faults do not interact and their answers add up.
type fleet struct {
	writer                         *writer
	lattice                        *model.Lattice
	ships, cargoes, sails, convoys table
	shipCount, convoyCount         int
	updatable                      []row // cargoes of ships without a fault
}

// A convoy is a group of ships that share limits, while it is being generated.
type convoy struct {
	corners
	number, port  int
	ships, tonnes int // totals over all labels, so no world holds more
}

func (w *writer) fleet() {
	f := &fleet{writer: w}
	f.lattice, w.err = model.NewLattice(levelsOf(w.options.Shape), numbered("K", w.options.Compartments))
	if w.err != nil {
		return
	}
	f.ships = table{relation: "Ship", columns: []column{{"name", "ship"}}}
	f.cargoes = table{relation: "Cargo", columns: []column{{"ship", "ship"}, {"tonnes", ""}}}
	f.sails = table{relation: "Sails", columns: []column{{"ship", "ship"}, {"convoy", "convoy"}, {"port", "port"}}}
	f.convoys = table{relation: "Convoy", columns: []column{{"name", "convoy"}, {"tonnes", ""}, {"ships", ""}}}
	for size := w.options.Skew; f.facts() < w.options.Size && !w.stopped(); size = 10 + w.rng.IntN(40) {
		c := f.newConvoy()
		for c.ships < size && f.facts() < w.options.Size && !w.stopped() {
			f.addShip(c)
		}
		f.convoys.add(c.low, model.NoLabel, c.number, c.tonnes, c.ships)
	}
	w.answer.Facts = f.facts()
	f.save()
	f.saveTransactions()
}

func (f *fleet) tables() []*table { return []*table{&f.ships, &f.cargoes, &f.sails, &f.convoys} }

func (f *fleet) facts() int {
	return len(f.ships.rows) + len(f.cargoes.rows) + len(f.sails.rows) + len(f.convoys.rows)
}

func (f *fleet) has(r Rule) bool { return slices.Contains(f.writer.options.Mix, r) }

func (f *fleet) newConvoy() *convoy {
	f.convoyCount++
	return &convoy{corners: f.corners(), number: f.convoyCount, port: f.writer.rng.IntN(500)}
}

// addEmptyShip adds a ship with no cargo yet, known at the given labels.
func (f *fleet) addEmptyShip(c *convoy, at ...model.Label) (ship int) {
	f.shipCount++
	c.ships++
	for _, label := range at {
		f.ships.add(label, model.NoLabel, f.shipCount)
		f.sails.add(label, model.NoLabel, f.shipCount, c.number, c.port)
	}
	return f.shipCount
}

const lightest = 1000

// addCargo gives a ship its nth cargo. Its first and second never weigh the same.
func (f *fleet) addCargo(c *convoy, ship, nth int, at, cover model.Label) row {
	tonnes := lightest + 2*f.writer.rng.IntN(4000) + nth
	c.tonnes += tonnes
	return f.cargoes.add(at, cover, ship, tonnes)
}

func (f *fleet) addShip(c *convoy) {
	high := []model.Label{c.left, c.right, c.top}[f.writer.rng.IntN(3)]
	var cargo row
	switch draw := f.writer.rng.Float64(); {
	case draw < f.writer.options.Leaks && f.plant(c, high, leaks):
		return
	case draw >= f.writer.options.Leaks && draw < f.writer.options.Leaks+f.writer.options.Conflicts && f.plant(c, high, conflicts):
		return
	case 1-draw <= f.writer.options.Covers:
		ship := f.addEmptyShip(c, c.low)
		cargo = f.addCargo(c, ship, 0, c.low, high)
		f.addCargo(c, ship, 1, high, model.NoLabel)
	default:
		at := c.low
		if f.writer.rng.IntN(10) < 3 {
			at = high
		}
		cargo = f.addCargo(c, f.addEmptyShip(c, at), 0, at, model.NoLabel)
	}
	if len(f.updatable) < f.writer.options.Transactions {
		f.updatable = append(f.updatable, cargo)
	}
}
