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
// or a convoy to itself, so faults do not meet and their answers add up.
type fleet struct {
	*writer
	lattice                      *model.Lattice
	ships, cargoes, sails, limit table
	shipCount, convoyCount       int
	updatable                    []row // cargoes of ships without a fault
}

// A convoy is one that is being filled.
type convoy struct {
	corners
	number, port  int
	ships, tonnes int // no world holds more
}

func (w *writer) fleet() {
	f := &fleet{writer: w}
	if f.lattice, w.err = model.NewLattice(levelsOf(w.Shape), numbered("K", w.Compartments)); w.err != nil {
		return
	}
	f.ships = table{relation: "Ship", columns: []column{{"name", "ship"}}}
	f.cargoes = table{relation: "Cargo", columns: []column{{"ship", "ship"}, {"tonnes", ""}}}
	f.sails = table{relation: "Sails", columns: []column{{"ship", "ship"}, {"convoy", "convoy"}, {"port", "port"}}}
	f.limit = table{relation: "Convoy", columns: []column{{"name", "convoy"}, {"tonnes", ""}, {"ships", ""}}}
	for size := w.Skew; f.facts() < w.Size && !w.stopped(); size = 10 + w.IntN(40) {
		c := f.newConvoy()
		for c.ships < size && f.facts() < w.Size && !w.stopped() {
			f.addShip(c)
		}
		f.limit.add(c.low, model.NoLabel, c.number, c.tonnes, c.ships)
	}
	w.answer.Facts = f.facts()
	f.save()
	f.saveTransactions()
}

func (f *fleet) tables() []*table { return []*table{&f.ships, &f.cargoes, &f.sails, &f.limit} }

func (f *fleet) facts() int {
	return len(f.ships.rows) + len(f.cargoes.rows) + len(f.sails.rows) + len(f.limit.rows)
}

func (f *fleet) has(r Rule) bool { return slices.Contains(f.Mix, r) }

func (f *fleet) newConvoy() *convoy {
	f.convoyCount++
	return &convoy{corners: f.corners(), number: f.convoyCount, port: f.IntN(500)}
}

// enlist adds a ship with no cargo yet, known at the given labels.
func (f *fleet) enlist(c *convoy, at ...model.Label) (ship int) {
	f.shipCount++
	c.ships++
	for _, label := range at {
		f.ships.add(label, model.NoLabel, f.shipCount)
		f.sails.add(label, model.NoLabel, f.shipCount, c.number, c.port)
	}
	return f.shipCount
}

const lightest = 1000

// load gives a ship a cargo. Its nth differs from its others.
func (f *fleet) load(c *convoy, ship, nth int, at, cover model.Label) row {
	tonnes := lightest + 2*f.IntN(4000) + nth
	c.tonnes += tonnes
	return f.cargoes.add(at, cover, ship, tonnes)
}

func (f *fleet) addShip(c *convoy) {
	high := []model.Label{c.left, c.right, c.top}[f.IntN(3)]
	var cargo row
	switch lot := f.Float64(); {
	case lot < f.Leaks && f.plant(c, high, leaks):
		return
	case lot >= f.Leaks && lot < f.Leaks+f.Conflicts && f.plant(c, high, conflicts):
		return
	case 1-lot <= f.Covers:
		ship := f.enlist(c, c.low)
		cargo = f.load(c, ship, 0, c.low, high)
		f.load(c, ship, 1, high, model.NoLabel)
	default:
		at := c.low
		if f.IntN(10) < 3 {
			at = high
		}
		cargo = f.load(c, f.enlist(c, at), 0, at, model.NoLabel)
	}
	if len(f.updatable) < f.Transactions {
		f.updatable = append(f.updatable, cargo)
	}
}
